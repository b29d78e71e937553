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
import pandas as pd

from stockbook.charts import cohorts as charts
from stockbook.cohorts.arranging import catch_data
from stockbook.inference import fit
from stockbook.models import build_model
from stockbook.report import escape, open_page
from stockbook.report.tabular import cohort_model_tables as tables

page = open_page(stock, effort)
base = page.fit(model="catch-at-age")
data, options = catch_data(page.inputs), page.stock.settings.age_structured
years = range(data.years[0], base.model.years[-1] + 1)
base


# %%
def refit(inputs, mortality):
    return fit(build_model(inputs, "catch-at-age"), fixed={"natural_mortality": mortality})


fits = {base.estimates["natural_mortality"]: base}
for mortality in data.settings.other_natural_mortalities:
    fits[mortality] = page.cached(refit, page.inputs, mortality)

# %%
cases = {
    f"M = {m:.3g}" + " (not converged)" * (not f.converged): f for m, f in sorted(fits.items())
}
for case, result in cases.items():
    if result is not base and not result.converged:
        page.warning(f"{case}: {escape(' '.join(result.failures))}")

# %% [markdown]
# ## Results by natural mortality
#
# The model takes the harvests of {{ base.model.years[0] }} to {{ years[-1] }}.

# %% [markdown] tags=["when: options and options.warm_up_years", "continues"]
# The {{ options.warm_up_years }} years before those are filled in at the mean of the first two
# harvests.

# %% [markdown] tags=["continues"]
# It is fitted to ages {{ data.ages[0] }} to {{ data.ages[-1] }} in
# {{ data.table.year.nunique() | plural("year") }} (@tbl-statistical-estimates).

# %%
page.notes(base.cautions.values())

# %%
converged = {case: result for case, result in cases.items() if result.converged}
objectives = pd.Series({case: result.objective for case, result in converged.items()})
changes = {case: tables.biomass_change(result, years) for case, result in converged.items()}
spread = objectives.max() - objectives.min()

# %% [markdown] tags=["when: len(converged) > 1 and spread < 1.92"]
# The log-likelihoods span {{ spread | ".2f" }}, less than the 1.92 that would let the data choose
# among these rates.

# %% [markdown] tags=["when: len(converged) > 1 and spread >= 1.92"]
# The log-likelihoods span {{ spread | ".2f" }}, and favour {{ objectives.idxmin() }}.

# %% [markdown] tags=["when: len(converged) > 1", "continues"]
# Exploitable biomass in {{ years[-1] }}, against {{ years[0] }}, is
# {{ changes | each("percent", named=True) }}.

# %%
estimates = tables.statistical_estimates(cases, years)
page.table("statistical-estimates", estimates, "Results at each rate of natural mortality.")

# %% [markdown]
# @fig-statistical-recruitment, @fig-statistical-biomass and @fig-statistical-harvest-rate show how
# the history of the stock depends on $M$. Before {{ years[0] }} there are no ages, and that history
# rests largely on the assumed constant recruitment and on the early harvests. The last years rest on
# cohorts seen only briefly: weigh them by the standard errors in @tbl-statistical-estimates.

# %%
series = pd.concat(result.trajectories.assign(case=case) for case, result in cases.items())
series = series[series.year >= years[0] - len(data.ages)].drop(columns=["lower", "upper"])
recruits = series.query("quantity == 'recruitment'")
page.figure(
    "statistical-recruitment",
    charts.compared_series(recruits.assign(estimate=recruits.estimate / 1e6), "Recruits (million)"),
    "Recruitment at age 0.",
    alt="A line of recruitment by year for each natural mortality.",
)

# %%
biomass = series.query("quantity == 'exploitable_biomass'")
page.figure(
    "statistical-biomass",
    charts.compared_series(biomass, "Exploitable biomass (t)"),
    "Exploitable biomass.",
    alt="A line of biomass by year for each natural mortality.",
)

# %%
page.figure(
    "statistical-harvest-rate",
    charts.compared_series(series.query("quantity == 'harvest_rate'"), "Harvest rate (per year)"),
    "The share of fully selected fish caught each year.",
    alt="A line of harvest rate by year for each natural mortality.",
)

# %%
curves = tables.selectivities(cases)
shares = base.model.sample_fit(base.values, by_weight=True).rename(columns={"x": "age"})
worst = shares.loc[(shares.observed - shares.predicted).abs().idxmax()]

# %% [markdown]
# ## Selectivity and fit
#
# @fig-statistical-selectivity shows selectivity, and @fig-statistical-fit the fit at
# $M = {{ base.estimates["natural_mortality"] | ".3g" }}$. The largest miss is at age {{ worst.age }}
# in {{ worst.year }}: {{ worst.observed | percent }} of the catch's weight observed, and
# {{ worst.predicted | percent }} predicted.

# %%
page.figure(
    "statistical-selectivity",
    charts.selectivity_curves(curves[curves.age <= data.ages[-1]]),
    "Selectivity at age.",
    alt="Curves of selectivity that rise with age towards one.",
)
page.figure(
    "statistical-fit",
    charts.observed_and_predicted(shares, "Share of weight"),
    "Observed (points) and predicted (lines) shares of the catch's weight, by age.",
    alt="A panel for each year of shares against age.",
)
