# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - model
# ---

# %% [markdown]
# # Diagnostics {#sec-diagnostics}
#
# These tests ask whether the fit is the best one, whether it holds as data are added, and which data
# drive it. The methods are in @sec-diagnostic-methods.

# %% tags=["parameters"]
stock = "bream"
effort = "quick"

# %%
from stockbook.advice.equilibria import unlike_measures
from stockbook.advice.status import unreliable, usable_targets
from stockbook.charts import diagnostics as charts
from stockbook.inference.diagnostics import checks, hindcast, residuals
from stockbook.inference.diagnostics.index_only import bare_model, index_only_fit
from stockbook.inference.diagnostics.jitter import SAME_OBJECTIVE, jitter
from stockbook.inference.diagnostics.profile import RISE_95, profiles
from stockbook.inference.diagnostics.retrospective import retrospective
from stockbook.inference.effort import effort_level
from stockbook.inference.sampling.mcmc import why_no_posterior
from stockbook.models import build_model
from stockbook.report import escape, number, open_page, significant
from stockbook.report.pages.uncertainty import scenario_fits
from stockbook.report.tabular import diagnostic_tables as tables

# %%
page = open_page(stock, effort)
settings, inputs = page.stock.settings, page.inputs
fit = page.fit()
last_year, basis = fit.model.years[-1], usable_targets(fit, settings.targets).basis
searchable, doubts = why_no_posterior(fit) is None, unreliable(fit)

# %%
# The effort says how many refits to make, unless the stock's [diagnostics] do.
options, level = settings.diagnostics, effort_level(effort)
starts = level.jitters if options.jitters is None else options.jitters
peels = level.peels if options.peels is None else options.peels
jitters, retro, profiled = None, None, []

# %% tags=["when: searchable and starts"]
# Start the search again from scattered points.
jitters = page.cached(jitter, fit, starts, size=options.jitter_size, seed=settings.seed)
jitters.runs


# %% tags=["when: peels"]
# Refit without the last year, then the last two, and so on.
def ending_in(year):
    return build_model(inputs.with_settings({"last_year": year}))


retro = page.cached(retrospective, fit, ending_in, peels)
retro.errors

# %% tags=["when: searchable"]
# Hold each key parameter at other values, and refit the rest.
profiled = page.cached(profiles, fit, options.profiles, level.profile_points)

# %%
# Count the runs of one sign in each series of residuals.
misses = residuals.residual_series(fit)
runs = residuals.runs_tests(misses)
runs

# %%
results = [
    *checks.fit_checks(fit),
    checks.jitter_check(jitters),
    checks.retrospective_check(retro, options.mohn_rho_limits),
    checks.profile_check(profiled),
    checks.runs_check(runs),
    checks.hindcast_check(retro),
]
verdicts = [check.passed for check in results if check.passed is not None]
failed = [check.name for check in results if check.passed is False]

# %% [markdown]
# ## Checks
#
# Of the {{ len(verdicts) }} checks that reach a verdict, the fit passes {{ sum(verdicts) }}
# (@tbl-checks).

# %% [markdown] tags=["when: failed", "continues"]
# It fails on: {{ failed | listed | lower }}.

# %% [markdown] tags=["continues"]
# A check gives no verdict where it does not apply, or where chance could explain a poor score.
# {{ doubts }}

# %%
page.table("checks", tables.check_table(results), "Checks of the fit.")
scores = {
    "mohn_rho": retro and retro.mohn_rho,
    "jitter_agreement": jitters and jitters.agreement,
    "mase": retro and hindcast.mase(retro.hindcasts),
}
passed = {check.name: check.passed for check in results}
page.record(diagnostics=scores | {"failed": failed, "checks": passed})

# %% [markdown]
# ## Jittered starts

# %% [markdown] tags=["when: not jitters"]
# {{ "No jitters were asked for." if searchable else "The model has no search to restart." }}

# %% tags=["when: jitters"]
finding, tolerance = checks.jitter_check(jitters).finding, SAME_OBJECTIVE

# %% [markdown] tags=["when: jitters"]
# A search can stop at a point that is better than its neighbours but is not the best. So it was
# restarted from {{ starts | plural("scattered point") }} (@tbl-jitter). A run agrees with the fit if
# its objective ends within {{ tolerance | "g" }} of it. {{ finding }} {{ doubts }}

# %% tags=["when: jitters"]
page.table(
    "jitter",
    tables.jitter_table(jitters),
    "Where the jittered runs ended. Objectives are measured from the fit's, and lower is better.",
)

# %% tags=["when: jitters and jitters.improvement"]
better = tables.better_table(fit, jitters)
caption = "A better optimum than the fit's. Enter its values as starts in stock.toml."
page.table("better", better, caption, formats=dict.fromkeys(better, ".6g"))

# %% [markdown]
# ## Retrospective fits
#
# An assessment that is revised the same way year after year is biased. To look for that, each peel
# leaves out one more year of data. Mohn's $\rho$ compares the estimate $X$ that the peel ending in
# year $y$ makes for that year with the full fit's estimate for the same year:
#
# $$ \rho = \frac{1}{P} \sum_{y = T - P}^{T - 1} \frac{X_y^{(y)} - X_y^{(T)}}{X_y^{(T)}}. $$ {#eq-mohn}

# %% tags=["when: retro"]
for year, reason in retro.left_out.items():
    page.warning(f"The peel that ends in {year} is left out. {escape(reason)}")
rho, by_chance = retro.mohn_rho, checks.chance_sentence(retro)

# %% [markdown] tags=["when: rho is None"]
# {{ "No peels could be compared." if peels else "No peels were asked for." }}

# %% [markdown] tags=["when: rho is not None"]
# Over {{ len(retro.errors) | plural("peel") }}, $\rho$ for {{ retro.biomass | words }} is
# {{ rho | number(3) }} (@tbl-mohn, @fig-retrospective): on average, the latest estimate has been
# revised {{ "down" if rho > 0 else "up" }} as data were added. {{ by_chance }} {{ doubts }}

# %% tags=["when: rho is not None"]
caption = "Each peel's estimate for its last year, as a relative difference from the full fit's."
page.table("mohn", tables.mohn_table(retro), caption)
page.figure(
    "retrospective",
    charts.compared_fits(tables.peel_series(fit, retro), ends=True),
    "Fits that end in earlier years. The band is the full fit's 95% interval, where it has one.",
)

# %% [markdown]
# ## Likelihood profiles

# %% [markdown] tags=["when: not profiled"]
# {{ "The model has no parameters to profile." if searchable else "None can be drawn." }}

# %% [markdown] tags=["when: profiled"]
# Each parameter in @fig-profiles was held at a range of values while the others were refitted. A
# steep curve means that the data fix the parameter, and a flat one that they say little of it.
# Sources of data whose lowest points differ are in conflict. Values whose total lies within
# {{ RISE_95 | ".2f" }} of its least make a 95% interval (@tbl-profiles).

# %% tags=["when: profiled"]
changes = {p.parameter: p.changes.join(p.results.converged) for p in profiled}
converged = all(p.results.converged.all() for p in profiled)
page.figure(
    "profiles",
    charts.profile_panels(changes, RISE_95),
    "Likelihood profiles by source of data, each above its own least value. The dashed line marks "
    "the 95% interval." + ("" if converged else " Crosses are fits that did not converge."),
)

# %% tags=["when: profiled"]
page.table(
    "profiles",
    tables.profile_table(profiled, f"{basis}_depletion"),
    "Profile intervals, and the range of results over the converged fits in each profile. An open "
    "end lies beyond the values tried.",
)

# %% [markdown]
# ## Runs tests

# %% [markdown] tags=["when: not runs"]
# The model is fitted to no indices or samples whose residuals could be tested.

# %% [markdown] tags=["when: runs"]
# Residuals that keep one sign for years at a time show a change that the model has missed. A series
# fails if the chance of so few runs is below {{ runs.level.iloc[0] | significant(2) }}, which shares
# a 5% level among the series tested (@tbl-runs, @fig-runs).

# %% tags=["when: runs"]
tested = tables.runs_table(runs)
page.table("runs", tested, "Runs tests of the residuals.", formats={"Chance": significant})
panels = misses.merge(runs[["data", "series"]].assign(panel=tested.Series, result=tested.Result))
caption = "Residuals: the logarithm of observed over predicted."
page.figure("runs", charts.residual_panels(panels), caption)

# %% [markdown]
# ## Hindcast skill

# %% [markdown] tags=["when: scores['mase'] is None"]
# No index has a value in the year after a usable peel, so none could be forecast.

# %% tags=["when: scores['mase'] is not None"]
skill = [
    f"{number(hindcast.mase(rows), 2)} for {series} (from {len(rows)})"
    for series, rows in retro.hindcasts.groupby("series")
]

# %% [markdown] tags=["when: skill"]
# A model that is to guide next year's harvest should be able to predict next year's index, so each
# peel forecast it (@fig-hindcast). The mean absolute scaled error (MASE) is below 1 if these
# forecasts beat the last value seen. It is {{ skill }}. From so few forecasts, a sound model often
# scores above 1. {{ doubts }}

# %% tags=["when: skill"]
indices = fit.model.index_fit(fit.values)
recent = indices[indices.series.isin(retro.hindcasts.series) & (indices.year > last_year - 15)]
chart = charts.hindcast_panels(recent, retro.hindcasts)
page.figure("hindcast", chart, "Forecasts of each index, one year ahead.")

# %% [markdown]
# ## Harvest and indices alone

# %%
sizes = residuals.effective_sizes(fit)
has_both = len(sizes) and len(fit.model.index_fit(fit.values))

# %% tags=["needs: table:lengths or table:ages", "when: searchable and has_both"]
bare = bare_model(fit, lambda: build_model(inputs.with_tables(lengths=None, ages=None)))
alone = {"All data": fit, "No samples": page.cached(index_only_fit, fit, bare)}
if any(p.role == "deviation" for p in bare.parameters.estimated):
    alone["No samples, with deviations"] = page.cached(index_only_fit, fit, bare, deviations=True)

# %% [markdown] tags=["when: not alone"]
# This test needs a model that is fitted to both indices and length or age samples.

# %% [markdown] tags=["when: alone"]
# Here the lengths and ages are left out, and only the stock's scale is estimated, with growth,
# mortality, productivity and vulnerability held at the full fit. If the result is close to the full
# fit (@tbl-alone, @fig-alone), the harvest and indices support its scale. If not, the scale rests on
# the samples.

# %% tags=["when: alone"]
page.table("alone", tables.fit_table(alone), "Fits with and without the samples.")
page.figure(
    "alone",
    charts.compared_fits(tables.fit_series(alone, basis)),
    "Fits with and without the samples. The band is the full fit's 95% interval.",
)

# %% [markdown]
# ## Effective sample sizes

# %% [markdown] tags=["when: not sizes"]
# The model is fitted to no length or age samples.

# %% [markdown] tags=["when: sizes"]
# Fish caught together are alike, so a sample is worth fewer independent fish than were measured.
# @tbl-sizes sets the model's size beside two estimates from its residuals. With few samples these
# can differ severalfold by chance.

# %% tags=["when: sizes"]
heavy = [f"the {row.kind}s of {row.fleet}" for row in residuals.overweighted(sizes).itertuples()]

# %% [markdown] tags=["when: heavy", "continues"]
# The means scatter more than the model's size allows in {{ heavy }}, so intervals that rest on them
# may be too narrow.

# %% [markdown] tags=["when: sizes and not heavy", "continues"]
# No set of samples is shown to have too much weight.

# %% tags=["when: sizes"]
page.table(
    "sizes",
    sizes,
    "Mean sample sizes, in fish. Raggedness measures the scatter among length or age classes, and "
    "Francis's method the scatter of the mean among samples.",
    **tables.SIZE_LAYOUT,
)

# %% [markdown]
# ## Scenarios

# %% [markdown] tags=["needs: not setting:scenarios"]
# The stock has no scenarios. Add some under `[scenarios]` to test its assumptions.

# %% tags=["needs: setting:scenarios"]
fits = {"Base case": fit} | {f"Scenario {name}": f for name, f in scenario_fits(page).items()}
unlike = unlike_measures(page.stock, last_year)
described = tables.descriptions(settings.scenarios)

# %% [markdown] tags=["needs: setting:scenarios"]
# A scenario changes some assumption and fits the model again. @tbl-scenarios and @fig-scenarios set
# the scenarios beside the base case. {{ unlike }}
#
# {{ described | markdown }}

# %% tags=["needs: setting:scenarios"]
page.table(
    "scenarios",
    tables.fit_table(fits, objective=True),
    "The scenarios' best fits. Objectives can be compared only where the data are the same.",
)
page.figure(
    "scenarios",
    charts.compared_fits(tables.fit_series(fits, basis)),
    "The scenarios' best fits. The band is the base case's 95% interval, where it has one. In the "
    "HTML report, tick the fits to compare.",
)
