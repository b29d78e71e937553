# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - model:paloheimo
# ---

# %% [markdown]
# # The Paloheimo model and its forecasts
#
# The modified Paloheimo model predicts the catch $C$ of age $a$ in year $y$ from the numbers $N$
# left in the cohort, effort $E$, catchability $q$, selectivity $S$ and natural mortality $M$:
#
# $$ C_{y,a} = N_{y,a} \frac{F_{y,a}}{Z_{y,a}} \left(1 - e^{-Z_{y,a}}\right), \qquad F_{y,a} = q E_y S_a, \qquad Z_{y,a} = F_{y,a} + M . $$ {#eq-paloheimo-catch}
#
# It is fitted with a recruitment for every year, and with one for all years. Each is shown in
# the corrected form above, and in the form that @bell2005 published (@sec-paloheimo-methods).

# %% tags=["parameters"]
stock = "sea-mullet"
effort = "quick"

# %%
from itertools import product

import numpy as np

from stockbook.advice.effort_forecast import effort_forecasts
from stockbook.advice.status import NO_ADVICE
from stockbook.charts import cohorts as charts
from stockbook.cohorts.catch_curves import longitudinal_curves
from stockbook.errors import InputError
from stockbook.inference import fit
from stockbook.inputs.effort import abundance_index
from stockbook.models import build_model
from stockbook.models.paloheimo.regression import Regression, recruitment_test
from stockbook.report import escape, open_page, percent
from stockbook.report.tabular import cohort_model_tables as tables

# %%
page = open_page(stock, effort)
chosen = page.fit(model="paloheimo")
model, data, seed = chosen.model, chosen.model.data, page.stock.settings.seed
form, recruitment = data.settings.paloheimo.form, data.settings.paloheimo.recruitment
chosen


# %%
def refit(inputs, recruitment, form):
    changes = {"catch_at_age": {"paloheimo": {"form": form, "recruitment": recruitment}}}
    return fit(build_model(inputs.with_settings(changes), "paloheimo"))


# %%
# Only the fits that converge are shown.
fits = {}
for case in product(["annual", "constant"], ["corrected", "published"]):
    try:
        result = chosen if case == (recruitment, form) else page.cached(refit, page.inputs, *case)
        trouble = " ".join(result.failures)
    except InputError as error:
        trouble = str(error)
    if trouble:
        which = f"{case[0]} recruitment in the {case[1]} form"
        page.warning(f"There is no usable fit with {which}. {escape(trouble)}")
    else:
        fits[case] = Regression(result)

# %%
annual, constant, main = (fits.get((each, form)) for each in ("annual", "constant", recruitment))
in_form = {f"{r.capitalize()} recruitment": one.fit for (r, f), one in fits.items() if f == form}
gross = {year: data.harvest[year] for year in model.design.observations.query("age.isna()").year}

# %% [markdown]
# ## Estimates
#
# The model covers {{ model.years[0] }} to {{ model.years[-1] }}, and is fitted to
# {{ len(model.design.observations) }} catches. The stock's results use the {{ form }} form with
# {{ recruitment }} recruitment.

# %% [markdown] tags=["when: gross", "continues"]
# In a year with no ages, only the gross weight of the catch is fitted:
# {{ gross | each("tonnes", named=True) }}.

# %%
page.notes(chosen.cautions.values())

# %% tags=["when: fits"]
page.table(
    "paloheimo-estimates",
    tables.paloheimo_estimates(fits),
    "Estimates, with 95% limits, by kind of recruitment and form of the model. Recruitments are "
    f"geometric means: of all cohorts, and of the last {data.settings.forecast.recent_years}.",
)

# %% tags=["when: annual and constant and constant.df > annual.df"]
test = recruitment_test(constant.fit, annual.fit)
test

# %% [markdown] tags=["when: test"]
# Annual recruitment takes the sum of squares from {{ constant.rss | ".1f" }} to
# {{ annual.rss | ".1f" }} (@tbl-paloheimo-estimates). That is
# {{ "more" if test.p_value < 0.05 else "no more" }} than its extra parameters would gain by chance:
# $F$ is {{ test.statistic | ".2f" }} on {{ test.extra_parameters }} and {{ test.residual_df }}
# degrees of freedom, and $p$ is {{ test.p_value | p_value }}.

# %% tags=["when: in_form"]
page.figure(
    "paloheimo-selectivity",
    charts.selectivity_curves(tables.selectivities(in_form)),
    f"Selectivity at age, in the {form} form.",
    alt="Curves of selectivity that rise with age towards one.",
)

# %% [markdown] tags=["when: annual or main"]
# ## Recruitment and biomass

# %% tags=["when: annual"]
recruits = tables.paloheimo_recruits(fits, form)
yearly = recruits[recruits.case == f"Annual, {form}"].set_index("year").estimate

# %% [markdown] tags=["when: annual"]
# Recruitment at age {{ data.ages[0] }} was highest in {{ yearly.idxmax() }}, at
# {{ yearly.max() | significant }} million, and lowest in {{ yearly.idxmin() }}, at
# {{ yearly.min() | significant }} million (@fig-paloheimo-recruitment). The newest cohorts have been
# caught in few years, and are the least certain.

# %% tags=["when: annual"]
page.figure(
    "paloheimo-recruitment",
    charts.compared_series(recruits, "Recruits (million)"),
    f"Recruitment, with 95% intervals for the {form} form.",
    alt="Lines of recruitment by year, with bands.",
)

# %% tags=["when: main"]
names = {"total_biomass": "All recruited fish", "exploitable_biomass": "Exploitable"}
biomass = tables.named_series(main.trajectories(1000, seed), names)
best, end = chosen.series("exploitable_biomass"), biomass[biomass.case == "Exploitable"].iloc[-1]

# %% [markdown] tags=["when: main"]
# Exploitable biomass went from {{ best.estimate.iloc[0] | tonnes }} at the start of
# {{ model.years[0] }} to {{ best.estimate.iloc[-1] | tonnes }} at the start of {{ end.year }}
# (95% interval {{ end.lower | tonnes }} to {{ end.upper | tonnes }}; @fig-paloheimo-biomass).

# %% tags=["when: main"]
page.figure(
    "paloheimo-biomass",
    charts.compared_series(biomass, "Biomass (t)"),
    "Biomass at the start of each year: the median and 95% interval of 1,000 draws of the "
    "parameters.",
    alt="Lines of total and exploitable biomass by year, with bands.",
)

# %% tags=["when: main"]
steady, derived = model.steady_state(chosen.values), chosen.derived.estimate
index, ages = abundance_index(page.inputs, data), data.curve_ages
by_curves, no_curves = 0, None

# %% tags=["when: main and index is not None"]
# Catch curves give a second estimate of fishing mortality: total mortality, less natural.
try:
    indexed = data.table[data.table.year.isin(index.index)]
    total = longitudinal_curves(indexed, index, ages[0], ages[-1]).total_mortality
    by_curves = total - data.natural_mortalities(data.years, ages).mean()
except InputError as error:
    no_curves = str(error)

# %% [markdown] tags=["when: main"]
# Held at its mean fishing mortality of {{ derived.mean_fishing_mortality | ".2f" }}, the stock would
# settle at {{ derived.equilibrium_biomass_ratio | percent }} of its unfished biomass
# (@eq-biomass-ratio).

# %% [markdown] tags=["when: main and by_curves > 0", "continues"]
# At the {{ by_curves | ".2f" }} that the catch curves imply, it would settle at
# {{ steady.biomass_ratio(by_curves) | percent }}.

# %% [markdown] tags=["when: no_curves", "continues"]
# The catch curves give nothing to compare. {{ no_curves }}

# %% [markdown] tags=["when: main", "continues"]
# This is not depletion. It counts young fish that the gear seldom takes, and it assumes that fishing
# has not reduced recruitment, so the spawning stock is likely to be lower against its unfished level.

# %% tags=["when: main"]
residuals = main.residuals()
factor = np.exp(np.sqrt(main.rss / main.df))
by_age = residuals.groupby("age").residual.agg(lambda r: np.sqrt((r**2).mean()))
weighed = np.exp(residuals[residuals.age.isna()].set_index("year").predicted) / 1000

# %% [markdown] tags=["when: main"]
# ## Goodness of fit
#
# A typical predicted catch is out by a factor of {{ factor | ".1f" }} (@fig-paloheimo-fit). The
# model assumes the same spread at every age. The standardised residuals have a root mean square of
# {{ by_age.min() | ".1f" }} at age {{ by_age.idxmin() }}, and of {{ by_age.max() | ".1f" }} at age
# {{ by_age.idxmax() }} (@fig-paloheimo-residuals and @fig-paloheimo-normality).

# %% [markdown] tags=["when: weighed", "continues"]
# The predicted gross catch is {{ weighed | each("tonnes", named=True) }}.

# %%
aged = residuals.dropna(subset="age").astype({"age": int})
kilograms = data.catch_weights()[aged.year - data.years[0], aged.age - data.ages[0]]
weight = np.exp(aged[["observed", "predicted"]]).mul(kilograms, axis=0).groupby(aged.year).sum()
share = weight.predicted / weight.observed

# %% [markdown]
# The model is driven by effort, so it need not take the weight that was caught at the fitted ages.
# It predicts from {{ share.min() | percent }} of it, in {{ share.idxmin() }}, to
# {{ share.max() | percent }}, in {{ share.idxmax() }}.

# %%
page.figure(
    "paloheimo-fit",
    charts.observed_and_predicted(residuals, "Log of fish caught"),
    "Observed (points) and predicted (lines) catch at age.",
    alt="A panel for each year of log catch against age.",
)

# %%
page.figure(
    "paloheimo-residuals",
    charts.residual_bubbles(residuals, "Standardised residual"),
    "Residuals by year and age. A positive one is a catch above the prediction.",
    alt="Circles in a grid of years and ages, coloured by sign.",
)
page.figure(
    "paloheimo-normality",
    charts.residual_checks(residuals),
    "Residuals against predicted catch (left), and against those of a normal distribution (right).",
    alt="Two scatter plots of residuals.",
)

# %% [markdown]
# ## Forecasts {#sec-effort-forecasts}
#
# Recruitment in these forecasts does not depend on the stock, so they cannot show a collapse.
# Only their first two or three years, which rest on fish already alive, deserve much weight. If the
# records stop partway through the last year, the rest of its fishing is missed, and the forecasts
# start with too many fish.

# %%
ahead = None
if not (annual and constant):
    page.note("Forecasts need converged fits with both annual and constant recruitment.")
elif annual.fit.undetermined or constant.fit.undetermined:
    page.warning(escape(NO_ADVICE))
else:
    ahead = effort_forecasts(annual.fit, constant.fit, 1000, seed)

# %% tags=["when: ahead"]
rates, history = tables.relative_catch_rates(annual, ahead)
opening = rates[rates.year == rates.year.min()].estimate
span = " to ".join(dict.fromkeys([percent(opening.min()), percent(opening.max())]))

# %% [markdown] tags=["when: ahead"]
# Effort is a multiple of its mean for {{ ahead.base_years[0] }} to {{ ahead.base_years[-1] }}, which
# is {{ ahead.base_effort | significant(5) }}. Under the first regime, median recruitment is that of
# the constant-recruitment fit, {{ ahead.long_term_recruitment / 1e6 | significant }} million. Under
# the second it stays at its recent level, {{ ahead.recent_recruitment / 1e6 | significant }} million,
# for {{ data.settings.forecast.recent_years | plural("year") }} first. Its logarithm has a standard
# deviation of {{ ahead.recruitment_sd | ".2f" }} in both.
#
# In {{ rates.year.min() }}, the median catch rate is forecast at {{ span }} of its past mean
# (@fig-paloheimo-forecasts and @tbl-paloheimo-forecasts). Schooling can hold real catch rates up as
# a stock falls.

# %% tags=["when: ahead"]
page.figure(
    "paloheimo-forecasts",
    charts.forecast_panels(rates, history, "Relative catch rate"),
    "Catch rates as multiples of their past mean: observed (black), and fitted and forecast (blue). "
    "Forecasts are the median and 95% interval of 1,000 runs.",
    alt="Panels of catch rate by year, one for each effort scenario and recruitment regime.",
)
page.table(
    "paloheimo-forecasts",
    tables.forecast_table(annual, ahead),
    "Forecast harvest in tonnes: the median and 95% interval. The last multiple of effort carries on.",
)
