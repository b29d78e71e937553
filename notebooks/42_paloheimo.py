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
import pandas as pd

from stockbook.advice.effort_forecast import LONG_TERM, RECENT, effort_forecasts
from stockbook.advice.status import NO_ADVICE
from stockbook.charts import cohorts as charts
from stockbook.cohorts.catch_curves import longitudinal_curves
from stockbook.errors import InputError
from stockbook.inference import fit
from stockbook.inputs.effort import abundance_index
from stockbook.models import build_model
from stockbook.models.paloheimo.regression import Regression, recruitment_test
from stockbook.report import escape, number, open_page, percent, rounded, significant, tonnes

page = open_page(stock, effort)
chosen = page.fit(model="paloheimo")
model, data, seed = chosen.model, chosen.model.data, page.stock.settings.seed
form, recruitment = data.settings.paloheimo.form, data.settings.paloheimo.recruitment


def refit(inputs, form, recruitment):
    changes = {"catch_at_age": {"paloheimo": {"form": form, "recruitment": recruitment}}}
    return fit(build_model(inputs.with_settings(changes), "paloheimo"))


# Only the fits that converge are shown.
fits = {}
for case in product(["annual", "constant"], ["corrected", "published"]):
    try:
        result = (
            chosen
            if case == (recruitment, form)
            else page.cached(refit, page.inputs, case[1], case[0])
        )
        trouble = " ".join(result.failures)
    except InputError as error:
        trouble = str(error)
    if trouble:
        page.warning(
            f"There is no usable fit with {case[0]} recruitment in the {case[1]} form. {escape(trouble)}"
        )
    else:
        fits[case] = Regression(result)
annual, constant = fits.get(("annual", form)), fits.get(("constant", form))
main = fits.get((recruitment, form))
in_form = {f"{r.capitalize()} recruitment": found for (r, f), found in fits.items() if f == form}

# %% [markdown]
# ## Estimates

# %%
gross = model.design.observations.query("age.isna()")
points = [
    f"Only the gross weight of the catch is fitted in {year}: {tonnes(data.harvest[year])}."
    for year in gross["year"]
]
points += [escape(caution) for caution in chosen.cautions.values()]
page.text(
    f"The model covers {model.years[0]} to {model.years[-1]}, and is fitted to {len(model.design.observations)} catches. "
    f"The stock's results use the {form} form with {recruitment} recruitment.\n\n"
    + "\n".join(f"- {point}" for point in points)
)


def described(found):
    limits, derived = found.limits(), found.fit.derived["estimate"]

    def interval(name, scale=1.0):
        estimate, *ends = limits.loc[name] * scale
        return rounded(estimate, significant, ends, "–")

    def to_four(value):
        return rounded(value, lambda x: significant(x, 4))

    return {
        "Fishing mortality at mean effort": interval(
            "catchability", model.effort.loc[list(model.years)].mean()
        ),
        "Age at 50% selectivity": interval("age_50"),
        "Age at 95% selectivity": interval("age_95"),
        "Catchability": to_four(found.fit.estimates["catchability"]),
        "Geometric mean recruitment (million)": to_four(derived["mean_recruitment"] / 1e6),
        "Recent recruitment (million)": to_four(derived["recent_recruitment"] / 1e6),
        "Residual sum of squares": rounded(found.rss, ".3f"),
        "Degrees of freedom": rounded(found.df, "g"),
    }


if fits:
    estimates = pd.DataFrame(
        {f"{r.capitalize()}, {f}": described(found) for (r, f), found in fits.items()}
    )
    page.table(
        "paloheimo-estimates",
        estimates.rename_axis("Quantity"),
        "Estimates, with 95% limits, by kind of recruitment and form of the model. Recruitments are geometric "
        f"means: of all cohorts, and of the last {data.settings.forecast.recent_years}.",
    )

# %%
if annual and constant and constant.df > annual.df:
    test = recruitment_test(constant.fit, annual.fit)
    chance = "p < 0.001" if test.p_value < 0.001 else f"p = {test.p_value:.3f}"
    page.text(
        f"Annual recruitment takes the sum of squares from {constant.rss:.1f} to {annual.rss:.1f} (@tbl-paloheimo-estimates). "
        f"That is {'more' if test.p_value < 0.05 else 'no more'} than its extra parameters would gain by chance "
        f"($F_{{{test.extra_parameters},{test.residual_df}}} = {test.statistic:.2f}$, ${chance}$)."
    )
if in_form:
    curves = [
        found.model.vulnerability(found.fit.values).assign(case=case)
        for case, found in in_form.items()
    ]
    page.figure(
        "paloheimo-selectivity",
        charts.selectivity_curves(
            pd.concat(curves).rename(columns={"x": "age", "vulnerability": "selectivity"})
        ),
        f"Selectivity at age, in the {form} form.",
        alt="Curves of selectivity that rise with age towards one.",
    )

# %% [markdown]
# ## Recruitment and biomass

# %%
if annual:
    recruits = []
    for (r, f), found in fits.items():
        years, logs = (
            annual.model.design.estimated_years,
            found.limits().filter(like="log_recruitment", axis=0),
        )
        if r == "annual" or f == form:
            millions = np.exp(logs if r == "annual" else logs.iloc[[0] * len(years)]) / 1e6
            banded = millions if f == form else millions[["estimate"]]
            recruits.append(banded.assign(year=years, case=f"{r.capitalize()}, {f}"))
    recruits = pd.concat(recruits)
    yearly = recruits[recruits["case"] == f"Annual, {form}"].set_index("year")["estimate"]
    page.text(
        f"Recruitment at age {data.ages[0]} was highest in {yearly.idxmax()}, at {significant(yearly.max(), 3)} million, "
        f"and lowest in {yearly.idxmin()}, at {significant(yearly.min(), 3)} million (@fig-paloheimo-recruitment). "
        "The newest cohorts have been caught in few years, and are the least certain."
    )
    page.figure(
        "paloheimo-recruitment",
        charts.compared_series(recruits, "Recruits (million)"),
        f"Recruitment, with 95% intervals for the {form} form.",
        alt="Lines of recruitment by year, with bands.",
    )

# %%
if main:
    series = main.trajectories(1000, seed)
    names = {"total_biomass": "All recruited fish", "exploitable_biomass": "Exploitable"}
    biomass = series[series["quantity"].isin(names)].assign(
        case=lambda rows: rows["quantity"].map(names)
    )
    best, end = (
        chosen.trajectories.query("quantity == 'exploitable_biomass'")["estimate"],
        biomass.query("case == 'Exploitable'").iloc[-1],
    )
    page.text(
        f"Exploitable biomass went from {tonnes(best.iloc[0])} at the start of {model.years[0]} to {tonnes(best.iloc[-1])} "
        f"at the start of {end.year} (95% interval {tonnes(end.lower)} to {tonnes(end.upper)}; @fig-paloheimo-biomass)."
    )
    page.figure(
        "paloheimo-biomass",
        charts.compared_series(biomass, "Biomass (t)"),
        "Biomass at the start of each year: the median and 95% interval of 1,000 draws of the parameters.",
        alt="Lines of total and exploitable biomass by year, with bands.",
    )

# %%
if main:
    steady, derived = model.steady_state(chosen.values), chosen.derived["estimate"]
    sentences = [
        f"Held at its mean fishing mortality of {derived['mean_fishing_mortality']:.2f}, the stock would settle at "
        f"{percent(derived['equilibrium_biomass_ratio'])} of its unfished biomass (@eq-biomass-ratio)."
    ]
    index = abundance_index(page.inputs, data)
    if index is not None:
        try:
            indexed = data.table[data.table["year"].isin(index.index)]
            total = longitudinal_curves(
                indexed, index, data.curve_ages[0], data.curve_ages[-1]
            ).total_mortality
            if (
                fishing := total - data.natural_mortalities(data.years, data.curve_ages).mean()
            ) > 0:
                sentences.append(
                    f"At the {fishing:.2f} that the catch curves imply, it would settle at {percent(steady.biomass_ratio(fishing))}."
                )
        except InputError as error:
            sentences.append(f"The catch curves give nothing to compare. {escape(str(error))}")
    page.text(
        " ".join(sentences)
        + " This is not depletion. It counts young fish that the gear seldom takes, and it assumes that "
        "fishing has not reduced recruitment, so the spawning stock is likely to be lower against its unfished level."
    )

# %% [markdown]
# ## Goodness of fit

# %%
if main:
    residuals = main.residuals()
    by_age = residuals.groupby("age")["residual"].agg(lambda r: np.sqrt((r**2).mean()))
    weighed = residuals[residuals["age"].isna()]
    page.text(
        f"A typical predicted catch is out by a factor of {np.exp(np.sqrt(main.rss / main.df)):.1f} (@fig-paloheimo-fit). "
        f"The model assumes the same spread at every age. The standardised residuals have a root mean square of "
        f"{by_age.min():.1f} at age {by_age.idxmin():g}, and of {by_age.max():.1f} at age {by_age.idxmax():g} "
        "(@fig-paloheimo-residuals and @fig-paloheimo-normality). "
        + " ".join(
            f"The predicted gross catch of {row.year} is {tonnes(np.exp(row.predicted) / 1000)}."
            for row in weighed.itertuples()
        )
    )
    aged = residuals.dropna(subset="age").astype({"age": int})
    kilograms = data.catch_weights()[aged["year"] - data.years[0], aged["age"] - data.ages[0]]
    weight = (
        np.exp(aged[["observed", "predicted"]]).mul(kilograms, axis=0).groupby(aged["year"]).sum()
    )
    share = weight["predicted"] / weight["observed"]
    page.text(
        "The model is driven by effort, so it need not take the weight that was caught at the fitted ages. It predicts from "
        f"{percent(share.min())} of it, in {share.idxmin()}, to {percent(share.max())}, in {share.idxmax()}."
    )
    page.figure(
        "paloheimo-fit",
        charts.observed_and_predicted(residuals, "Log of fish caught"),
        "Observed (points) and predicted (lines) catch at age.",
        alt="A panel for each year of log catch against age.",
    )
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
if annual and constant and (annual.fit.undetermined or constant.fit.undetermined):
    page.warning(escape(NO_ADVICE))
elif annual and constant:
    found = effort_forecasts(annual.fit, constant.fit, 1000, seed)
    plan, ahead = data.settings.forecast, found.table
    page.text(
        f"Effort is a multiple of its mean for {found.base_years[0]} to {found.base_years[-1]}, which is {significant(found.base_effort, 5)}. "
        f"Under the first regime, median recruitment is that of the constant-recruitment fit, {significant(found.long_term_recruitment / 1e6, 3)} million. "
        f"Under the second it stays at its recent level, {significant(found.recent_recruitment / 1e6, 3)} million, for {plan.recent_years} years first. "
        f"Its logarithm has a standard deviation of {found.recruitment_sd:.2f} in both."
    )
    # Catch rates are shown against their past mean, since the unit of effort is arbitrary.
    taken = pd.Series(annual.model.trajectories(annual.fit.values)["harvest_taken"], model.years)
    past = pd.DataFrame({"observed": data.harvest, "estimate": taken}).div(model.effort, axis=0)
    usual = past["observed" if past["observed"].notna().any() else "estimate"].mean()
    rates = ahead.query("quantity == 'catch_rate'").copy()
    rates[["estimate", "lower", "upper"]] /= usual
    history = (past / usual).dropna(how="all").rename_axis("year").reset_index()
    opening = rates[rates["year"] == rates["year"].min()]["estimate"]
    span = " to ".join(dict.fromkeys([percent(opening.min()), percent(opening.max())]))
    page.text(
        f"In {rates['year'].min()}, the median catch rate is forecast at {span} of its past "
        "mean (@fig-paloheimo-forecasts and @tbl-paloheimo-forecasts). Schooling can hold real catch rates up as a stock falls."
    )
    page.figure(
        "paloheimo-forecasts",
        charts.forecast_panels(rates, history, "Relative catch rate"),
        "Catch rates as multiples of their past mean: observed (black), and fitted and forecast (blue). Forecasts are the median and 95% interval of 1,000 runs.",
        alt="Panels of catch rate by year, one for each effort scenario and recruitment regime.",
    )
    rows = []
    for (scenario, multiples), regime in product(plan.scenarios.items(), [LONG_TERM, RECENT]):
        harvest = ahead.query(
            "quantity == 'harvest' and scenario == @scenario and regime == @regime"
        )
        shown = harvest.iloc[sorted({0, min(2, plan.years - 1), plan.years - 1})]
        rows.append(
            {
                "Scenario": scenario,
                "Effort by year": ", ".join(f"{m:.3g}" for m in multiples),
                "Regime": regime.split()[0],
            }
            | {
                str(r.year): rounded(r.estimate, number, (r.lower, r.upper), "–")
                for r in shown.itertuples()
            }
        )
    page.table(
        "paloheimo-forecasts",
        pd.DataFrame(rows),
        "Forecast harvest in tonnes: the median and 95% interval. The last multiple of effort carries on.",
    )
else:
    page.note("Forecasts need converged fits with both annual and constant recruitment.")
