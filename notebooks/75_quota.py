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

from stockbook.advice.quota import (
    RULES,
    TRANSFORMATIONS,
    quota_advice,
    quota_scenarios,
    quota_uptake,
)
from stockbook.charts.quota import indicators_chart, options_chart, uptake_chart
from stockbook.cohorts.survival.analysis import RESAMPLES, estimate_survival
from stockbook.confidentiality.withheld import Withheld
from stockbook.report import escape, open_page, percent, tonnes
from stockbook.report.tabular import quota_tables as tabulate
from stockbook.report.tabular.biology_tables import source_of

page = open_page(stock, effort, applies_rule=True)

# %%
quota, survival = page.stock.settings.quota, None
if any(indicator.source == "survival" for indicator in quota.indicators):
    survival = page.cached(estimate_survival, page.stock, RESAMPLES[effort])
advice = page.cached(quota_advice, page.stock, survival)
page.record(quota=advice.summary())

# %% tags=["when: page.withheld.quota"]
# The quota is proportional to its indicators and its base, so it would give a withheld one away.
page.withhold_rest("the quota, and its indicators and options")

# %%
rates = {each.name: each.series for each in quota.indicators if each.source == "catch_rates"}
page.say_withheld(page.withheld.index_phrases(rates.values()))
history = advice.history.assign(series=advice.history.indicator.map(rates))
advice = replace(advice, history=page.withheld.of_indices(history))
status, public = advice.indicators, not page.withheld.quota

# %% tags=["when: public and not advice.converged"]
page.caveat("A fit behind this quota has not converged.", "Do not act on it.")

# %% [markdown] tags=["when: public"]
# **{{ advice.sentence() }}**

# %% [markdown] tags=["when: public and page.stock.simulated and not advice.simulated"]
# This quota uses none of the stock's simulated tables.

# %%
page.warnings(advice.notes)

# %% [markdown] tags=["when: public"]
# ## Indicators

# %% [markdown] tags=["when: quota.recent_years > 1"]
# Each indicator is averaged over its last {{ quota.recent_years }} values.

# %% [markdown] tags=["when: quota.recent_years == 1"]
# Each indicator is taken at its latest value.

# %% [markdown] tags=["continues"]
# Of the {{ len(status) | plural("indicator") }}, {{ (status.ratio < 1).sum() }}
# {{ "is" if (status.ratio < 1).sum() == 1 else "are" }} below target (@tbl-indicators,
# @fig-indicators). They stand at {{ status.ratio.min() | percent }} to
# {{ status.ratio.max() | percent }} of their targets.

# %%
for name in advice.tables:
    if (entry := page.stock.settings.tables.get(name)) and entry.source:
        page.text(escape(f"The {name.replace('_', ' ')} are {entry.origin}: {entry.source}"))

# %%
caption = "The indicators against their targets."
if quota.natural_mortality:
    caption += f" Natural mortality, M, is {quota.natural_mortality:g} a year."
table, formats = tabulate.indicators_table(advice), {"Mean": ".4f", "Target": ".4f", "Ratio": ".3f"}
page.table("indicators", table, caption, formats=formats, rests_on=advice.tables)

caption = """The indicators by year, with 95% intervals where known. The solid line is the target, and
a dashed line is a limit."""
page.figure("indicators", indicators_chart(advice.history, status), caption, rests_on=advice.tables)

# %% [markdown] tags=["needs: table:past_quotas", "when: public"]
# ## Harvest against past quotas

# %%
secret = page.withheld.harvest
unseen = secret.years | {year for fleet, year in secret.fleets if fleet in (quota.fleets or ())}
uptake, uptake_tables = quota_uptake(page.stock, unseen)
known = uptake.dropna()

# %% [markdown] tags=["when: known"]
# In {{ known.year | spans }}, the fleet took {{ known.harvest.sum() / known.quota.sum() | percent }}
# of its quota (@fig-uptake). Where a quota is not filled, a cut in it may leave the harvest as it was.

# %%
caption = "Harvests and quotas. A year with no bar has no harvest that can be shown."
page.figure("uptake", uptake_chart(uptake), caption, rests_on=uptake_tables)
page.table(
    "uptake",
    uptake.rename(columns=str.capitalize),
    f"The share of each quota that was taken. {source_of(page.stock.settings, 'past_quotas')}",
    formats={"Quota": tonnes, "Harvest": tonnes, "Taken": percent},
    rests_on=uptake_tables,
)

# %% [markdown] tags=["when: public"]
# ## Options
#
# The spread among the options in @fig-options shows how much the choice of indicator and rule
# matters. It is not a confidence interval: error in the indicators comes on top of it.

# %% [markdown] tags=["when: not advice.interval", "continues"]
# None of them has a known error, so the quota has no interval.

# %% [markdown] tags=["when: quota.maximum_tonnes", "continues"]
# No quota may exceed {{ quota.maximum_tonnes | tonnes }}, which holds down
# {{ advice.options.capped.sum() or "none" }} of the {{ len(advice.options) }} options.

# %%
rules = {rule: f"From the {RULES[rule]}" for rule in advice.bases}
transformations = {name: words.capitalize() for name, words in TRANSFORMATIONS.items()}
options = advice.options.replace({"rule": rules, "transformation": transformations})
chart = options_chart(options, {rules[rule]: base for rule, base in advice.bases.items()})
caption = (
    f"The quota for {quota.year} by indicator and transformation. A dashed line marks each base."
)
page.figure("options", chart, caption, rests_on=advice.tables)

# %% [markdown]
# The tables below work through @eq-quota for each base and each transformation.

# %%
for rule, base in advice.bases.items():
    page.text(f"### {rules[rule]}, {tonnes(base)}")
    for transformation, words in TRANSFORMATIONS.items():
        page.table(
            f"{rule}-{transformation}",
            tabulate.steps_table(advice, rule, transformation),
            f"The quota for {quota.year} from the {RULES[rule]}, with the {words} multiplier. "
            "$I_k$ is an indicator's latest value.",
            markdown=["Step"],
            rests_on=advice.tables,
        )

# %%
scenarios = {name: page.stock.with_scenario(name) for name in quota_scenarios(page.stock)}

# %% [markdown] tags=["when: scenarios"]
# ## Scenarios
#
# @tbl-scenarios repeats the calculation with other indicators or settings.

# %%
described = {name: page.stock.settings.scenarios[name].get("description", "") for name in scenarios}
page.text("\n".join(f"- **{escape(name)}**. {escape(words)}" for name, words in described.items()))

# %%
hidden = [name for name, changed in scenarios.items() if Withheld(changed).quota]
page.say_withheld(f"the quota in scenario {name}" for name in hidden)
results = {"Base case": advice}
for name in (name for name in scenarios if name not in hidden):
    changed, survival = scenarios[name], None
    if any(indicator.source == "survival" for indicator in changed.settings.quota.indicators):
        # A scenario that changes only the quota shares the base case's fit.
        alike = set(page.stock.settings.scenarios[name]) <= {"description", "quota"}
        survival = page.cached(
            estimate_survival, page.stock if alike else changed, RESAMPLES[effort]
        )
    results[name] = page.cached(quota_advice, changed, survival)
    page.warnings((n for n in results[name].notes if n not in advice.notes), f"About {name}")

# %%
page.table(
    "scenarios",
    tabulate.quota_scenarios_table(results),
    "The overall quota (t) in each scenario, with a 95% interval where its indicators have errors.",
    rests_on=sorted({table for result in results.values() for table in result.tables}),
)
