# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - model:schaefer or model:age or model:age-length
# ---

# %% [markdown]
# # Production and age-structured models
#
# These models follow @leigh2004, and their equations are in @sec-age-methods. Each has one fishery
# and no random recruitment, so it cannot follow a run of strong or weak year classes.

# %% tags=["parameters"]
stock = "tailor"
effort = "quick"

# %%
import numpy as np
import pandas as pd

from stockbook.advice.age_models import mortality_cases, per_recruit_by_limit, without_indices
from stockbook.advice.equilibria import discard_mortalities, sizes_in_force, sizes_to_try
from stockbook.biology.conversions import total_length
from stockbook.charts import age_models as charts
from stockbook.charts.diagnostics import profile_panels
from stockbook.charts.fit import growth_chart, index_chart, vulnerability_chart
from stockbook.charts.samples import yearly_fit_chart
from stockbook.inference.diagnostics.profile import RISE_95
from stockbook.models import build_model
from stockbook.report import escape, open_page, significant
from stockbook.report.pages.uncertainty import model_fits
from stockbook.report.tabular import model_tables as tables

# %%
page = open_page(stock, effort)
settings = page.stock.settings
chosen = settings.age_structured and settings.age_structured.age_one_selectivity

MODELS = ["schaefer", "age", "age-length"]
fits = model_fits(page, MODELS)
schaefer, by_age, by_length = map(fits.get, MODELS)
# The main model's cautions, selectivity and fit to the indices are in the chapter on its fit.
others = {name: fit for name, fit in fits.items() if name != settings.model}

# %%
# The fuller of the two models with ages serves for the last sections.
fuller = by_length or by_age
sources = set(fuller.components if fuller else ()) - {"harvest_not_taken"}

# %%
STATUS = ["age_one_selectivity", "spawning_depletion", "exploitable_depletion", "harvest_rate"]
SERIES = ["exploitable_biomass", "harvest_rate", "spawning_depletion", "exploitable_depletion"]
PARAMETERS = [
    *("log_r0", "natural_mortality", "vulnerability_50", "vulnerability_diff"),
    *("length_at_one", "length_sd", "growth_increment"),
]


def show_runs(label, runs, names, heading, caption):
    table = tables.run_table(runs, names, heading)
    page.table(label, table, caption, headers=tables.headers(names))


# %%
def show_samples(name):
    fit = fits[name]
    page.warnings(fit.cautions.values() if name in others else [])
    for kind, rows in fit.model.sample_fit(fit.values, by_weight=True).groupby("kind"):
        page.figure(
            f"{name}-{kind}s",
            yearly_fit_chart(rows),
            f"The {name} model's fit to the {kind}s, as shares of each sample's weight, which is "
            "how they are fitted. Bars are observed and lines predicted.",
        )


# %%
def show_selectivity_and_indices(name):
    fit = fits[name]
    for kind, rows in fit.model.vulnerability(fit.values).groupby("kind"):
        caption = f"Selectivity by {kind} in the {name} model."
        page.figure(f"{name}-selectivity-{kind}", vulnerability_chart(rows), caption)
    if len(indices := fit.model.index_fit(fit.values)):
        caption = f"The indices (points, with 95% limits) and the {name} model (line)."
        page.figure(f"{name}-indices", index_chart(indices), caption)


# %%
def vary_mortality(fit):
    """Profile M, then refit at each of its 95% limits and at any chosen selectivity of age 1."""
    cases = page.cached(mortality_cases, fit, chosen, any_effort=True)
    return cases, tables.mortality_runs(fit, cases, chosen)


def eggs_in(runs):
    return pd.Series({name: run.derived.estimate.spawning_depletion for name, run in runs.items()})


def limit(value):
    return significant(value) if value else "beyond the values tried"


# %%
def show_mortality(name, profile, runs, unit):
    changes = {"natural_mortality": profile.changes.join(profile.results.converged)}
    caption = f"The {name} model's likelihood profile for $M$. The total meets the dashed line"
    page.figure(
        f"{name}-profile", profile_panels(changes, RISE_95), f"{caption} at the 95% limits."
    )
    caption = f"Parameters of the {name} model, with $M$ a year and sizes in {unit}."
    show_runs(f"{name}-parameters", runs, PARAMETERS, "Fit", caption)
    caption = (
        f"Results of the {name} model for {fits[name].model.years[-1]}. Biomass is exploitable."
    )
    show_runs(f"{name}-status", runs, ["natural_mortality", *STATUS], "Fit", caption)
    series = tables.stacked_series(runs, SERIES).assign(lower=np.nan, upper=np.nan)
    chart = charts.model_panels(series, {"spawning_depletion": "Egg production / unfished"})
    page.figure(f"{name}-series", chart, f"The {name} model under each value of $M$.")


# %% [markdown] tags=["when: schaefer"]
# ## Surplus production
#
# The Schaefer model uses only the harvest $C_t$ and the indices:
#
# $$ B_{t+1} = B_t + r B_t \left(1 - B_t / K\right) - C_t . $$ {#eq-schaefer}

# %%
now = tables.results(schaefer)
schaefer

# %% [markdown]
# The indices follow biomass at
# {{ "the start of the year" if settings.schaefer.biomass == "start" else "mid-year" }}.

# %% [markdown] tags=["when: settings.schaefer.warm_up_years", "continues"]
# The model starts with a warm-up of {{ settings.schaefer.warm_up_years | plural("year") }}.

# %% [markdown] tags=["continues"]
# The fit has $r$ = {{ now.intrinsic_growth_rate | significant }} a year and $K$ =
# {{ now.carrying_capacity | tonnes }}.

# %% [markdown] tags=["when: schaefer.undetermined", "continues"]
# But it does not determine the stock's size, and so gives no MSY.

# %% [markdown] tags=["when: not schaefer.undetermined", "continues"]
# So MSY is {{ now.msy_tonnes | tonnes }}, at a harvest rate of {{ now.msy_harvest_rate | percent }}.

# %% [markdown] tags=["continues"]
# In {{ schaefer.model.years[-1] }} biomass was {{ now.exploitable_depletion | percent }} of $K$ and
# the harvest rate was {{ now.harvest_rate | percent }} (@fig-production). The model has no ages, so
# it cannot allow for mature fish that the fishery does not select.

# %% tags=["needs: not main:schaefer"]
page.warnings(schaefer.cautions.values())

# %%
forecast = schaefer.model.forecast(schaefer.values)
curve = pd.DataFrame(map(forecast.equilibrium, np.linspace(0, now.intrinsic_growth_rate, 41)))
page.figure(
    "production",
    charts.production_chart(curve, schaefer.trajectories),
    "The Schaefer model's equilibrium yield (curve), and each year's harvest (points). A year "
    "above the curve took more than its harvest rate could sustain.",
)

# %% tags=["needs: not main:schaefer"]
caption = "The indices (points, with 95% limits) and the Schaefer model (line)."
page.figure("schaefer-indices", index_chart(schaefer.model.index_fit(schaefer.values)), caption)

# %% [markdown] tags=["when: by_age"]
# ## The age-structured model
#
# The fish of age $a$ that the fishery selects, a share $S_a$, are caught at the rate $U_y$:
#
# $$ N_{a+1,\,y+1} = N_{a,y} \left(1 - S_a U_y\right) e^{-M} . $$ {#eq-age}
#
# Ages and weights at age come from the samples; the model has no growth curve.

# %%
now = tables.results(by_age)
by_age

# %% [markdown]
# The fit has $M$ = {{ now.natural_mortality | significant }} a year, and the gear selects
# {{ now.age_one_selectivity | percent }} of one-year-olds. In {{ by_age.model.years[-1] }} the
# harvest rate was {{ now.harvest_rate | percent }}, exploitable biomass was
# {{ now.exploitable_depletion | percent }} of unfished, and egg production was
# {{ now.spawning_depletion | percent }}.

# %%
show_samples("age")

# %% tags=["needs: not main:age"]
show_selectivity_and_indices("age")

# %%
cases, runs = vary_mortality(by_age)
low, high = cases.profile.interval

# %% [markdown]
# ### Natural mortality
#
# Many recruits that die quickly can leave much the same harvest and samples as fewer that live
# longer. The 95% profile interval of $M$ has a lower limit of {{ low | limit }} and an upper limit
# of {{ high | limit }} (@fig-age-profile); these are the low and high $M$ of the tables.

# %% [markdown] tags=["when: chosen", "continues"]
# {{ "Another fit sets $M$ so that" if cases.by_selectivity else "At no $M$ within its bounds is it true that" }}
# {{ chosen | percent }} of one-year-olds are selected.

# %% [markdown] tags=["continues"]
# Over the fits in @tbl-age-status, egg production in {{ by_age.model.years[-1] }} runs from
# {{ eggs_in(runs).min() | percent }} to {{ eggs_in(runs).max() | percent }} of unfished.

# %%
show_mortality("age", cases.profile, runs, "years")

# %% [markdown] tags=["when: by_length"]
# ## The age-and-length model
#
# Here selection is by length $l$, and every fish grows by $\delta$ a year:
#
# $$ N_{l+\delta,\,a+1,\,y+1} = N_{l,a,y} \left(1 - S_l U_y\right) e^{-M} . $$ {#eq-age-length}
#
# Hard fishing leaves the short fish of each age behind, so a scarcity of long fish is evidence of a
# high harvest rate.

# %%
now, year = tables.results(by_length), by_length.model.years[-1]
by_length

# %% [markdown]
# The fit has $M$ = {{ now.natural_mortality | significant }} a year, and the gear selects
# {{ now.age_one_selectivity | percent }} of one-year-olds. In {{ year }} the harvest rate was
# {{ now.harvest_rate | percent }}, exploitable biomass was {{ now.exploitable_depletion | percent }}
# of unfished, and egg production was {{ now.spawning_depletion | percent }}.

# %%
show_samples("age-length")
caption = "Length at age in the unfished stock: the mean, and the range of 95% of fish."
page.figure("growth", growth_chart(by_length.model.growth(by_length.values)), caption)

# %% tags=["needs: not main:age-length"]
show_selectivity_and_indices("age-length")

# %%
cases, runs = vary_mortality(by_length)
low, high = cases.profile.interval

# %% [markdown]
# ### Natural mortality
#
# A higher $M$ with more recruits can explain the data almost as well as a lower $M$ with fewer. The
# 95% profile interval of $M$ has a lower limit of {{ low | limit }} and an upper limit of
# {{ high | limit }} (@fig-age-length-profile); these are the low and high $M$ of the tables.

# %% [markdown] tags=["when: chosen", "continues"]
# {{ "Another fit sets $M$ so that" if cases.by_selectivity else "At no $M$ within its bounds is it true that" }}
# {{ chosen | percent }} of one-year-olds are selected.

# %% [markdown] tags=["continues"]
# Over the fits in @tbl-age-length-status, egg production in {{ year }} runs from
# {{ eggs_in(runs).min() | percent }} to {{ eggs_in(runs).max() | percent }} of unfished.

# %%
show_mortality("age-length", cases.profile, runs, "centimetres")

# %% [markdown] tags=["when: 'indices' in sources and sources - {'indices'}"]
# ## Are the catch rates hyperstable?

# %%
unused = {name: {"use": False} for name in fuller.model.index_fit(fuller.values).series.unique()}
samples_only = build_model(page.inputs.with_settings({"indices": unused}), fuller.model.name)
test = page.cached(without_indices, fuller, samples_only, any_effort=True)
test.exponents

# %% [markdown]
# Fish that school can keep catch rates high while the stock falls. To test for this, the
# {{ fuller.model.name }} model was fitted to the samples alone, with $M$ held at
# {{ fuller.estimates["natural_mortality"] | significant }}. It then puts exploitable biomass at
# {{ test.fit.derived.estimate.exploitable_depletion | percent }} of unfished, against
# {{ fuller.derived.estimate.exploitable_depletion | percent }} with the indices.
#
# @fig-hyperstability sets its abundance $B$ beside the indices $I$ that it has not seen. In
# $I \propto B^\beta$, an exponent below 1 is hyperstability; 95% limits are in brackets.
# {{ tables.hyperstability_sentences(test.exponents) | markdown }} Every series is judged against the
# same estimate of abundance, so chance in the samples moves all the exponents together. The limits
# leave out the uncertainty of $M$, and a result just outside them is a reason to look further, not a
# finding.

# %% tags=["when: not test.fit.converged"]
reasons = escape(" ".join(test.fit.failures))
page.warning(f"The fit to the samples alone has not converged. {reasons}")

# %%
page.figure(
    "hyperstability",
    index_chart(test.indices),
    "The indices (points), and the abundance from a fit that left them out (line)."
    + ("" if test.fit.converged else " That fit has not converged."),
)

# %% [markdown] tags=["when: by_length"]
# ## Yield and eggs per recruit

# %%
present = max((sizes.minimum or 0 for sizes in sizes_in_force(page.stock, year)), default=0)
half = float(total_length(settings.biology, now.vulnerability_50))
minima = np.linspace(min(0.7 * half, present or half), max(1.7 * half, present), 41)
best = per_recruit_by_limit(by_length, minima).set_index("minimum").yield_kg
near_best = best.index[best >= 0.99 * best.max()]
dying = discard_mortalities(page.stock)

# %% [markdown]
# @fig-per-recruit shows what one age-0 fish yields and spawns under each minimum legal size, if
# legal fish go on being caught at the harvest rate of {{ year }} ({{ now.harvest_rate | percent }}
# in the best fit). Yield is within 1% of its greatest for limits
# {{ "up" if near_best[0] == minima[0] else f"from {near_best[0]:.0f} cm" }} to
# {{ near_best[-1] | ".0f" }} cm. The model takes {{ dying | each("percent") if dying else "0%" }} of
# released fish to die; if more do, a higher limit protects fewer eggs than is shown.

# %%
curves = pd.concat(
    per_recruit_by_limit(run, minima).assign(case=tables.labelled(label, run))
    for label, run in runs.items()
)
page.figure(
    "per-recruit",
    charts.per_recruit_panels(curves, present or None),
    "Yield and eggs per recruit against the minimum legal size, for each value of $M$."
    + (" The dashed line is the present limit." if present else ""),
)

# %%
tried = {present or None, *(sizes.minimum for sizes in sizes_to_try(page.inputs, year))} - {None}
table = per_recruit_by_limit(by_length, sorted(tried))
caption = "Yield and eggs per recruit in the best fit."
page.table("per-recruit", table, caption, **tables.PER_RECRUIT_LAYOUT)

# %% [markdown] tags=["needs: setting:scenarios", "when: fits"]
# ## Scenarios

# %%
scenarios = {}
for scenario in settings.scenarios:
    for name, fit in model_fits(page, fits, scenario).items():
        scenarios.setdefault(name, {})[scenario] = fit

# %% [markdown] tags=["when: scenarios"]
# Each model was fitted in every scenario (@fig-scenarios). Log-likelihoods can be compared only
# where the data are the same.
#
# {{ tables.grid_levels(settings.scenario_grid) | markdown }}

# %% tags=["when: scenarios"]
results = tables.scenario_results(scenarios, ["exploitable_depletion", "harvest_rate"])
page.figure("scenarios", charts.scenario_panels(results), "The last year, by scenario and model.")

# %%
BY_AGE = ["log_r0", "natural_mortality", *STATUS]
SHOWN = {"schaefer": ["intrinsic_growth_rate", "carrying_capacity", *STATUS, "msy_tonnes"]}
for name, runs in scenarios.items():
    caption = f"The {name} model in each scenario. Biomass is exploitable, in the last year."
    show_runs(f"{name}-scenarios", runs, SHOWN.get(name, BY_AGE), "Scenario", caption)
runs = scenarios.get(fuller and fuller.model.name, {})

# %% tags=["when: len(runs) > 1"]
extremes = {
    f"{scenario}, {label[0].lower()}{label[1:]}": run
    for scenario in dict.fromkeys([eggs_in(runs).idxmax(), eggs_in(runs).idxmin()])
    for label, run in vary_mortality(runs[scenario])[1].items()
}

# %% [markdown] tags=["when: extremes"]
# @tbl-extremes takes the scenarios with the most and the least egg production, and varies $M$ within
# each. Together these put egg production between {{ eggs_in(extremes).min() | percent }} and
# {{ eggs_in(extremes).max() | percent }} of unfished.

# %% tags=["when: extremes"]
caption = f"The {fuller.model.name} model in the two extreme scenarios, for each value of $M$."
show_runs("extremes", extremes, BY_AGE, "Fit", caption)
