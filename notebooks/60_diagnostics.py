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
import pandas as pd

from stockbook.advice.equilibria import unlike_measures
from stockbook.advice.status import usable_targets
from stockbook.charts import diagnostics as charts
from stockbook.inference.diagnostics import checks
from stockbook.inference.diagnostics.hindcast import mase
from stockbook.inference.diagnostics.index_only import index_only_fit
from stockbook.inference.diagnostics.jitter import SAME_OBJECTIVE, jitter
from stockbook.inference.diagnostics.profile import RISE_95, profiles
from stockbook.inference.diagnostics.residuals import (
    effective_sizes,
    overweighted,
    residual_series,
    runs_tests,
)
from stockbook.inference.diagnostics.retrospective import retrospective
from stockbook.inference.effort import effort_level
from stockbook.inference.sampling.mcmc import why_no_posterior
from stockbook.models import build_model
from stockbook.report import escape, listed, number, open_page, significant
from stockbook.report.pages.uncertainty import flagged, scenario_fits
from stockbook.report.tabular import diagnostic_tables

page = open_page(stock, effort)
settings, inputs = page.stock.settings, page.inputs
options, level = settings.diagnostics, effort_level(effort)
fit = page.fit()
last_year, basis = fit.model.years[-1], usable_targets(fit, settings.targets).basis

# %%
searchable = why_no_posterior(fit) is None
starts = level.jitters if options.jitters is None else options.jitters
peels = level.peels if options.peels is None else options.peels


def ending_in(year):
    return build_model(inputs.with_settings({"last_year": year}))


jitters = None
if searchable and starts:
    jitters = page.cached(jitter, fit, starts, size=options.jitter_size, seed=settings.seed)
retro = page.cached(retrospective, fit, ending_in, peels) if peels else None
profiled = page.cached(profiles, fit, options.profiles, level.profile_points) if searchable else []
residuals = residual_series(fit)
runs = runs_tests(residuals)

# %% [markdown]
# ## Checks

# %%
results = [
    *checks.fit_checks(fit),
    checks.jitter_check(jitters),
    checks.retrospective_check(retro, options.mohn_rho_limits),
    checks.profile_check(profiled),
    checks.runs_check(runs),
    checks.hindcast_check(retro),
]
failed = [check.name for check in results if check.passed is False]
judged = sum(check.passed is not None for check in results)
story = f"Of the {judged} checks that reach a verdict, the fit passes {judged - len(failed)}"
story += (
    f" (@tbl-checks). It fails on: {escape(listed(failed).lower())}."
    if failed
    else " (@tbl-checks)."
)
story += (
    " A check gives no verdict where it does not apply, or where chance could explain a poor score."
)
page.text(flagged(story, fit))
page.table("checks", diagnostic_tables.check_table(results), "Checks of the fit.")
page.record(
    diagnostics={
        "mohn_rho": retro and retro.mohn_rho,
        "jitter_agreement": jitters and jitters.agreement,
        "mase": retro and mase(retro.hindcasts),
        "failed": failed,
        "checks": {check.name: check.passed for check in results},
    }
)

# %% [markdown]
# ## Jittered starts

# %%
if jitters is None:
    page.text("No jitters were asked for." if searchable else "The model has no search to restart.")
else:
    story = (
        f"The search was restarted from {starts} scattered points (@tbl-jitter). A run agrees with the "
        f"fit if its objective ends within {SAME_OBJECTIVE} of it. {checks.jitter_check(jitters).finding}"
    )
    page.text(flagged(story, fit))
    page.table(
        "jitter",
        diagnostic_tables.jitter_table(jitters),
        "Where the jittered runs ended. Objectives are measured from the fit's, and lower is better.",
    )
    if jitters.improvement:
        better = pd.DataFrame({"The fit": fit.estimates, "Best run": jitters.best})
        page.table(
            "better",
            better[fit.parameters["estimated"]].rename_axis("Parameter"),
            "A better optimum than the fit's. Enter its values as starts in stock.toml.",
            formats=dict.fromkeys(better, ".6g"),
        )

# %% [markdown]
# ## Retrospective fits
#
# Each peel leaves out one more year of data. Mohn's $\rho$ compares the estimate $X$ that the peel
# ending in year $y$ makes for that year with the full fit's estimate for the same year:
#
# $$ \rho = \frac{1}{P} \sum_{y = T - P}^{T - 1} \frac{X_y^{(y)} - X_y^{(T)}}{X_y^{(T)}}. $$ {#eq-mohn}

# %%
for year, reason in retro.left_out.items() if retro else ():
    page.warning(f"The peel that ends in {year} is left out. {escape(reason)}")
if retro is None or retro.mohn_rho is None:
    page.text("No peels could be compared." if peels else "No peels were asked for.")
else:
    rho = retro.mohn_rho
    story = (
        f"Over {len(retro.errors)} peels, $\\rho$ for {retro.biomass.replace('_', ' ')} is "
        f"{number(rho, 3)} (@tbl-mohn, @fig-retrospective): on average, the latest estimate has been "
        f"revised {'down' if rho > 0 else 'up'} as data were added. "
        f"{checks.chance_sentence(retro)}"
    )
    page.text(flagged(story, fit))
    page.table(
        "mohn",
        diagnostic_tables.mohn_table(retro),
        "Each peel's estimate for its last year, as a relative difference from the full fit's.",
    )
    page.figure(
        "retrospective",
        charts.compared_fits(diagnostic_tables.peel_series(fit, retro), ends=True),
        "Fits that end in earlier years. The band is the full fit's 95% interval, where it has one.",
    )

# %% [markdown]
# ## Likelihood profiles

# %%
if not profiled:
    page.text("The model has no parameters to profile." if searchable else "None can be drawn.")
else:
    page.text(f"""
        Each parameter in @fig-profiles was held at a range of values while the others were refitted.
        Sources of data whose lowest points differ are in conflict. Values whose total lies within
        {RISE_95:.2f} of its least make a 95% interval (@tbl-profiles).
        """)
    changes = {p.parameter: p.changes.join(p.results["converged"]) for p in profiled}
    unconverged = sum((~frame["converged"]).sum() for frame in changes.values())
    page.figure(
        "profiles",
        charts.profile_panels(changes, RISE_95),
        "Likelihood profiles by source of data, each above its own least value. The dashed line "
        "marks the 95% interval."
        + (" Crosses are fits that did not converge." if unconverged else ""),
    )
    page.table(
        "profiles",
        diagnostic_tables.profile_table(profiled, f"{basis}_depletion"),
        "Profile intervals, and the range of results over the converged fits in each profile. An "
        "open end lies beyond the values tried.",
    )

# %% [markdown]
# ## Runs tests

# %%
if runs.empty:
    page.text("The model is fitted to no indices or samples whose residuals could be tested.")
else:
    page.text(f"""
        Residuals that keep one sign for years at a time show a change that the model has missed. A
        series fails if the chance of so few runs is below {significant(runs["level"].iloc[0], 2)}, which
        shares a 5% level among the series tested (@tbl-runs, @fig-runs).
        """)
    tested = diagnostic_tables.runs_table(runs)
    page.table("runs", tested, "Runs tests of the residuals.", formats={"Chance": significant})
    labels = runs[["data", "series"]].assign(panel=tested["Series"], result=tested["Result"])
    page.figure(
        "runs",
        charts.residual_panels(residuals.merge(labels)),
        "Residuals: the logarithm of observed over predicted.",
    )

# %% [markdown]
# ## Hindcast skill

# %%
if retro is None or mase(retro.hindcasts) is None:
    page.text("No index has a value in the year after a usable peel, so none could be forecast.")
else:
    scores = [
        f"{escape(series)} {number(mase(rows), 2)} (from {len(rows)})"
        for series, rows in retro.hindcasts.groupby("series")
    ]
    story = (
        "Each peel forecast the next year's indices (@fig-hindcast). The mean absolute scaled error "
        "(MASE) is below 1 if these forecasts beat the last value seen. By series it is "
        f"{listed(scores)}. From so few forecasts, a sound model often scores above 1."
    )
    page.text(flagged(story, fit))
    observed = fit.model.index_fit(fit.values)
    recent = observed["series"].isin(retro.hindcasts["series"]) & (
        observed["year"] > last_year - 15
    )
    page.figure(
        "hindcast",
        charts.hindcast_panels(observed[recent], retro.hindcasts),
        "Forecasts of each index, one year ahead.",
    )

# %% [markdown]
# ## Harvest and indices alone

# %%
has_samples = "lengths" in inputs.tables or "ages" in inputs.tables
sizes = effective_sizes(fit)
if not (searchable and has_samples and len(sizes) and len(fit.model.index_fit(fit.values))):
    page.text("This test needs a model that is fitted to both indices and length or age samples.")
else:
    bare = build_model(inputs.with_tables(lengths=None, ages=None))
    fits = {"All data": fit, "No samples": page.cached(index_only_fit, fit, bare)}
    if any(p.role == "deviation" for p in bare.parameters.estimated):
        fits["No samples, with deviations"] = page.cached(
            index_only_fit, fit, bare, deviations=True
        )
    page.text("""
        Here the lengths and ages are left out, and only the stock's scale is estimated, with growth,
        mortality, productivity and vulnerability held at the full fit. If the result is close to the
        full fit (@tbl-alone, @fig-alone), the harvest and indices support its scale. If not, the
        scale rests on the samples.
        """)
    page.table("alone", diagnostic_tables.fit_table(fits), "Fits with and without the samples.")
    page.figure(
        "alone",
        charts.compared_fits(diagnostic_tables.fit_series(fits, basis)),
        "Fits with and without the samples. The band is the full fit's 95% interval.",
    )

# %% [markdown]
# ## Effective sample sizes

# %%
if sizes.empty:
    page.text("The model is fitted to no length or age samples.")
else:
    heavy = [f"the {row.kind}s of {escape(row.fleet)}" for row in overweighted(sizes).itertuples()]
    finding = (
        f"The means scatter more than the model's size allows in {listed(heavy)}, so intervals that rest on them may be too narrow."
        if heavy
        else "No set of samples is shown to have too much weight."
    )
    page.text(f"""
        Fish caught together are alike, so a sample is worth fewer independent fish than were
        measured. @tbl-sizes sets the model's size beside two estimates from its residuals.
        With few samples these can differ severalfold by chance. {finding}
        """)
    page.table(
        "sizes",
        sizes,
        "Mean sample sizes, in fish. Raggedness measures the scatter among length or age classes, and "
        "Francis's method the scatter of the mean among samples.",
        formats=dict.fromkeys(["fish", "model", "raggedness", "francis"], number),
        headers={"kind": "Kind", "fleet": "Fleet", "samples": "Samples", "fish": "Measured",
                 "model": "By the model", "raggedness": "By raggedness", "francis": "By Francis"},
    )  # fmt: skip

# %% [markdown]
# ## Scenarios

# %%
if not settings.scenarios:
    page.text("The stock has no scenarios. Add some under `[scenarios]` to test its assumptions.")
else:
    fits = {"Base case": fit} | {f"Scenario {name}": f for name, f in scenario_fits(page).items()}
    page.text("@tbl-scenarios and @fig-scenarios set the scenarios beside the base case.")
    if note := unlike_measures(page.stock, last_year):
        page.text(escape(note))
    described = [
        f"- **{escape(name)}.** {escape(changes['description'])}"
        for name, changes in settings.scenarios.items()
        if changes.get("description")
    ]
    if described:
        page.text("\n".join(described))
    page.table(
        "scenarios",
        diagnostic_tables.fit_table(fits, objective=True),
        "The scenarios' best fits. Objectives can be compared only where the data are the same.",
    )
    page.figure(
        "scenarios",
        charts.compared_fits(diagnostic_tables.fit_series(fits, basis)),
        "The scenarios' best fits. The band is the base case's 95% interval, where it has one.",
    )
