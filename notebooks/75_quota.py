# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - setting:quota
# ---

# %% [markdown]
# # Quota
#
# The control rule compares each indicator's recent mean $\bar I$ with its target, and scales a
# base tonnage $B$ by the result, up to a maximum [@oneill2016]:
#
# $$ Q = \min(B\,\theta,\ Q_{\max}), \qquad \theta = \left(\bar I / I_\text{target}\right)^{1/x}. $$ {#eq-quota}
#
# The base is the previous quota under the first rule, and the average harvest under the second.
# The multiplier $\theta$ is linear ($x = 1$), or is damped by a square root ($x = 2$) or cube
# root ($x = 3$). The overall multiplier is the mean of the indicators' (@sec-quota-methods).

# %% tags=["parameters"]
stock = "stout-whiting"
effort = "quick"

# %%
from dataclasses import replace

import pandas as pd

from stockbook.advice.quota import (
    RULES,
    TRANSFORMATIONS,
    format_tonnes,
    quota_advice,
    quota_scenarios,
)
from stockbook.charts.quota import indicators_chart, options_chart
from stockbook.cohorts.survival.analysis import RESAMPLES, estimate_survival
from stockbook.confidentiality.withheld import Withheld
from stockbook.report import escape, listed, open_page, percent, rounded, tonnes

page = open_page(stock, effort, applies_rule=True)
quota = page.stock.settings.quota

survival = None
if any(indicator.source == "survival" for indicator in quota.indicators):
    survival = page.cached(estimate_survival, page.stock, RESAMPLES[effort])
advice = page.cached(quota_advice, page.stock, survival)
page.record(quota=advice.summary())

# The quota is proportional to its indicators and its base, so it would give a withheld one away.
if page.withheld.quota:
    page.withhold_rest("the quota, and its indicators and options")
rates = {each.name: each.series for each in quota.indicators if each.source == "catch_rates"}
page.say_withheld(page.withheld.index_phrases(rates.values()))
history = advice.history.assign(series=advice.history["indicator"].map(rates))
advice = replace(advice, history=page.withheld.of_indices(history))

if not advice.converged:
    page.caveat("A fit behind this quota has not converged.", "Do not act on it.")
page.text(f"**{escape(advice.sentence())}**")
if page.stock.simulated and not advice.simulated:
    page.text("This quota uses none of the stock's simulated tables.")
if advice.notes:
    page.warning("\n".join(f"- {escape(note)}" for note in advice.notes))

# %% [markdown]
# ## Indicators

# %%
status = advice.indicators
recent = (
    f"averaged over its last {quota.recent_years} values"
    if quota.recent_years > 1
    else "taken at its latest value"
)
below = int((status["ratio"] < 1).sum())
page.text(f"""
    Each indicator is {recent}. Of the {len(status)}
    indicators, {below} {"is" if below == 1 else "are"} below
    target (@tbl-indicators, @fig-indicators). They stand at {percent(status["ratio"].min())} to
    {percent(status["ratio"].max())} of their targets.
""")
for table in advice.tables:
    entry = page.stock.settings.tables.get(table)
    if entry and entry.source:
        page.text(
            f"The {escape(table.replace('_', ' '))} are {entry.origin}: {escape(entry.source)}"
        )


def basis(indicator):
    """How an indicator's target was set."""
    if indicator.target_mortality:
        return f"Survival at {indicator.target_mortality:g} × M"
    return (
        f"Mean of {listed(map(str, indicator.target_years))}" if indicator.target_years else "Given"
    )


indicators = {
    "Indicator": status["indicator"],
    "Years": [
        "–".join(map(str, sorted({row.first_year, row.last_year}))) for row in status.itertuples()
    ],
    "Mean": status["mean"],
    "Target": status["target"],
    "Basis of target": [basis(indicator) for indicator in quota.indicators],
    "Ratio": status["ratio"],
}
mortality = (
    f" Natural mortality, M, is {quota.natural_mortality:g} a year."
    if quota.natural_mortality
    else ""
)
page.table(
    "indicators",
    pd.DataFrame(indicators),
    f"The indicators against their targets.{mortality}",
    formats={"Mean": ".4f", "Target": ".4f", "Ratio": ".3f"},
    rests_on=advice.tables,
)
page.figure(
    "indicators",
    indicators_chart(advice.history, status),
    "The indicators by year, with 95% intervals where known. The solid line is the target, and a "
    "dashed line is a limit.",
    rests_on=advice.tables,
)

# %% [markdown]
# ## Options

# %%
capped = int(advice.options["capped"].sum())
if quota.maximum_tonnes:
    page.text(f"""
        No quota may exceed {tonnes(quota.maximum_tonnes)}, which holds down {capped or "none"} of
        the {len(advice.options)} options in @fig-options.
    """)
page.text("""
    The spread among the options shows how much the choice of indicator and rule matters. It is not
    a confidence interval: error in the indicators comes on top of it.
""")
rule_names = {rule: f"From the {RULES[rule]}" for rule in advice.bases}
transformation_names = {name: words.capitalize() for name, words in TRANSFORMATIONS.items()}
options = advice.options.replace({"rule": rule_names, "transformation": transformation_names})
page.figure(
    "options",
    options_chart(options, {rule_names[rule]: base for rule, base in advice.bases.items()}),
    f"The quota for {quota.year} by indicator and transformation. A dashed line marks each base.",
    rests_on=advice.tables,
)

# %%
symbols = {
    **{f"lag_{lag}": f"$I_{{k-{lag}}}$" if lag else "$I_k$" for lag in range(quota.recent_years)},
    "mean": r"$\bar I$",
    "target": r"$I_\text{target}$",
    "multiplier": r"$\theta$",
    "tonnes": "$Q$ (t)",
}
for rule, base in advice.bases.items():
    page.text(f"### {rule_names[rule]}, {tonnes(base)}")
    for transformation, words in TRANSFORMATIONS.items():
        steps = advice.table(rule, transformation)
        shown = steps.map(rounded, write=",.4f")
        shown.loc["tonnes"] = steps.loc["tonnes"].map(rounded, write=format_tonnes)
        page.table(
            f"{rule}-{transformation}",
            shown.rename(index=symbols).rename_axis(index="Step", columns=None),
            f"The quota for {quota.year} from the {RULES[rule]}, with the {words} multiplier. "
            "$I_k$ is an indicator's latest value.",
            markdown=["Step"],
            rests_on=advice.tables,
        )

# %%
if scenarios := quota_scenarios(page.stock):
    results = {"Base case": advice} | {
        name: page.cached(quota_advice, page.stock.with_scenario(name), any_effort=True)
        for name in scenarios
    }
    hidden = [name for name in scenarios if Withheld(page.stock.with_scenario(name)).quota]
    described = page.stock.settings.scenarios
    page.text("## Scenarios")
    page.text("@tbl-scenarios repeats the calculation with other indicators or settings.")
    page.text(
        "\n".join(
            f"- **{escape(name)}**. {escape(described[name].get('description', ''))}"
            for name in scenarios
        )
    )
    page.say_withheld(f"the quota in scenario {name}" for name in hidden)
    results = {name: result for name, result in results.items() if name not in hidden}
    for name in list(results)[1:]:
        if notes := [note for note in results[name].notes if note not in advice.notes]:
            page.warning("\n".join(f"- {escape(note)}" for note in notes), title=f"About {name}")
    rows = [
        {
            "Scenario": name + ("" if result.converged else " (not converged)"),
            "Data": "Simulated" if result.simulated else "Real",
            "Base": RULES[rule].capitalize(),
            **{
                words: result.overall["tonnes"][rule, key]
                for key, words in transformation_names.items()
            },
        }
        for name, result in results.items()
        for rule in result.bases
    ]
    page.table(
        "scenarios",
        pd.DataFrame(rows),
        "The overall quota (t) in each scenario.",
        formats=dict.fromkeys(transformation_names.values(), format_tonnes),
        rests_on=sorted({table for result in results.values() for table in result.tables}),
    )
