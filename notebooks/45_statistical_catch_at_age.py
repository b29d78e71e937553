# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - model:catch-at-age
# ---

# %% [markdown]
# # The statistical catch-at-age model
#
# This model removes each year's harvest from a population with a recruitment for every
# cohort, and matches the ages of the catch. It needs no effort. With harvest rate $U$ and
# selectivity $S$,
#
# $$ N_{y+1,a+1} = N_{y,a} (1 - S_a U_y) e^{-M} . $$ {#eq-statistical-survival}
#
# Ages alone say how fast cohorts die, but little about how much of that is natural mortality, $M$.
# The model is therefore fitted at fixed values of $M$ (@sec-catch-at-age-method).

# %% tags=["parameters"]
stock = "sea-mullet"
effort = "quick"

# %%
import numpy as np
import pandas as pd

from stockbook.charts import cohorts as charts
from stockbook.cohorts.arranging import catch_data
from stockbook.inference import fit
from stockbook.models import build_model
from stockbook.report import escape, listed, open_page, percent, rounded, significant

page = open_page(stock, effort)
base = page.fit(model="catch-at-age")
data = catch_data(page.inputs)


def refit(inputs, mortality):
    return fit(build_model(inputs, "catch-at-age"), fixed={"natural_mortality": mortality})


fits = {base.estimates["natural_mortality"]: base}
for mortality in data.settings.other_natural_mortalities:
    fits[mortality] = page.cached(refit, page.inputs, mortality)
cases = {
    f"M = {m:.3g}" + ("" if f.converged else " (not converged)"): f for m, f in sorted(fits.items())
}
for case, result in cases.items():
    if result is not base and not result.converged:
        page.warning(f"{case}: {escape(' '.join(result.failures))}")

# %% [markdown]
# ## Results by natural mortality

# %%
years = range(data.years[0], base.model.years[-1] + 1)
series = pd.concat(result.trajectories.assign(case=case) for case, result in cases.items())
recent = (
    series[series["year"].isin(years)]
    .set_index(["case", "quantity", "year"])["estimate"]
    .sort_index()
)


def described(case, result):
    biomass = recent[case, "exploitable_biomass"]
    half, gap = result.estimates["vulnerability_50"], result.estimates["vulnerability_diff"]
    error = result.trajectories.query("quantity == 'exploitable_biomass'")["se"].iloc[-1]
    rate, ratio = recent[case, "harvest_rate"].mean(), biomass.iloc[-1] / biomass.iloc[0]
    return {
        "Negative log-likelihood": rounded(result.objective, ",.2f"),
        "Historical recruitment (million)": rounded(np.exp(result.estimates["log_r0"]) / 1e6),
        "Age at 50% selectivity": rounded(half, ".2f"),
        "Age at 95% selectivity": rounded(half + gap, ".2f"),
        f"Mean harvest rate, {years[0]}–{years[-1]}": rounded(rate, percent),
        f"Exploitable biomass in {years[-1]} (t)": rounded(biomass.iloc[-1]),
        "Its standard error (t)": rounded(error, lambda x: significant(x, 2)),
        f"Biomass in {years[-1]} over that of {years[0]}": rounded(ratio, ".2f"),
    }


warm_up = (
    page.stock.settings.age_structured.warm_up_years if page.stock.settings.age_structured else 0
)
filled = (
    f"The {warm_up} years before those are filled in at the mean of the first two harvests. "
    if warm_up
    else ""
)
estimates = pd.DataFrame({case: described(case, result) for case, result in cases.items()})
page.text(
    f"The model takes the harvests of {base.model.years[0]} to {years[-1]}. {filled}It is fitted to ages {data.ages[0]} to {data.ages[-1]} in "
    f"{data.table['year'].nunique()} years (@tbl-statistical-estimates). "
    + " ".join(escape(caution) for caution in base.cautions.values())
)
converged = {case: result for case, result in cases.items() if result.converged}
if len(converged) > 1:
    objectives = pd.Series({case: result.objective for case, result in converged.items()})
    spread = objectives.max() - objectives.min()
    changes = [
        f"{percent(recent[case, 'exploitable_biomass', years[-1]] / recent[case, 'exploitable_biomass', years[0]])} ({case})"
        for case in converged
    ]
    page.text(
        f"The log-likelihoods span {spread:.2f}, "
        + (
            "less than the 1.92 that would let the data choose among these rates. "
            if spread < 1.92
            else f"and favour {objectives.idxmin()}. "
        )
        + f"Exploitable biomass in {years[-1]}, against {years[0]}, is {listed(changes)}."
    )
page.table(
    "statistical-estimates",
    estimates.rename_axis("Quantity"),
    "Results at each rate of natural mortality.",
)

# %%
shown = series[series["year"] >= years[0] - len(data.ages)].drop(columns=["lower", "upper"])
recruits = shown.query("quantity == 'recruitment'").assign(
    estimate=lambda rows: rows["estimate"] / 1e6
)
page.text(
    "@fig-statistical-recruitment, @fig-statistical-biomass and @fig-statistical-harvest-rate show how the history of the stock depends on $M$. "
    f"Before {years[0]} there are no ages, and that history rests largely on the assumed constant recruitment and on the early harvests. "
    "The last years rest on cohorts seen only briefly: weigh them by the standard errors in @tbl-statistical-estimates."
)
page.figure(
    "statistical-recruitment",
    charts.compared_series(recruits, "Recruits (million)"),
    "Recruitment at age 0.",
    alt="A line of recruitment by year for each natural mortality.",
)
page.figure(
    "statistical-biomass",
    charts.compared_series(
        shown.query("quantity == 'exploitable_biomass'"), "Exploitable biomass (t)"
    ),
    "Exploitable biomass.",
    alt="A line of biomass by year for each natural mortality.",
)
page.figure(
    "statistical-harvest-rate",
    charts.compared_series(shown.query("quantity == 'harvest_rate'"), "Harvest rate (per year)"),
    "The share of fully selected fish caught each year.",
    alt="A line of harvest rate by year for each natural mortality.",
)

# %% [markdown]
# ## Selectivity and fit

# %%
curves = pd.concat(
    result.model.vulnerability(result.values).assign(case=case) for case, result in cases.items()
)
curves = curves.rename(columns={"x": "age", "vulnerability": "selectivity"})
shares = base.model.sample_fit(base.values, by_weight=True).rename(columns={"x": "age"})
worst = shares.loc[(shares["observed"] - shares["predicted"]).abs().idxmax()]
page.text(
    f"@fig-statistical-selectivity shows selectivity, and @fig-statistical-fit the fit at $M = {base.estimates['natural_mortality']:.3g}$. The largest miss is at "
    f"age {worst['age']:g} in {worst['year']}: {percent(worst['observed'])} of the catch's weight observed, and {percent(worst['predicted'])} predicted."
)
page.figure(
    "statistical-selectivity",
    charts.selectivity_curves(curves[curves["age"] <= data.ages[-1]]),
    "Selectivity at age.",
    alt="Curves of selectivity that rise with age towards one.",
)
page.figure(
    "statistical-fit",
    charts.observed_and_predicted(shares, "Share of weight"),
    "Observed (points) and predicted (lines) shares of the catch's weight, by age.",
    alt="A panel for each year of shares against age.",
)
