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
# # Recommendations {#sec-recommendations}
#
# This chapter sets the stock against its reference points and tries out future harvests. The methods
# are in @sec-advice-methods.

# %% tags=["parameters"]
stock = "bream"
effort = "quick"

# %%
import math

from stockbook.advice import equilibria, sentences
from stockbook.advice.outlook import outlook, why_no_outlook
from stockbook.advice.published import far_from_published
from stockbook.advice.rebuilding import HORIZON
from stockbook.advice.status import (
    NO_ADVICE,
    kobe_draws,
    kobe_track,
    status_probabilities,
    status_table,
    usable_targets,
    why_undetermined,
)
from stockbook.advice.strategies import recent_harvest
from stockbook.charts import advice as charts
from stockbook.models.forecast import SizeLimited, bias_corrected
from stockbook.models.reference import reference_points
from stockbook.report import escape, listed, open_page, percent, significant, tonnes
from stockbook.report.pages.uncertainty import flagged, posterior_of, why_not_sampled
from stockbook.report.tabular import advice_tables

page = open_page(stock, effort)
settings = page.stock.settings
fit = page.fit()
targets = usable_targets(fit, settings.targets)
posterior = posterior_of(page, fit)
last_year = fit.model.years[-1]
undetermined = why_undetermined(fit, posterior)
for caution in filter(None, [*fit.cautions.values(), far_from_published(fit, settings)]):
    page.warning(escape(caution))

# %%
status = status_table(fit, posterior)
if undetermined:
    status, posterior = status.iloc[:0], None
chances = status_probabilities(posterior, targets) if posterior else {}
recent = recent_harvest(page.inputs, fit)
ahead = times = None
if not (no_outlook := NO_ADVICE if undetermined else why_no_outlook(fit, targets.basis)):
    forecast = fit.model.forecast(fit.values)
    now = status.loc[f"{targets.basis}_depletion", "estimate"]
    ahead = page.cached(outlook, page.inputs, fit, posterior, recent, effort)
    times = equilibria.rebuilding_times(
        forecast, ahead.strategies, targets.basis, now, targets.biomass
    )

# %% [markdown]
# ## Advice

# %%
advice = [
    (sentences.status_sentences(status, posterior, last_year, targets), posterior),
    (sentences.yield_sentences(status, recent), posterior if ahead else None),
]
if ahead:
    advice.append((sentences.harvest_sentences(status, ahead, times, recent, targets), posterior))
advice = [flagged(" ".join(words), fit, rests_on) for words, rests_on in advice if words]
advice += [no_outlook] if no_outlook else []
models = [settings.model, *settings.other_models]
if undetermined:
    advice, models = [NO_ADVICE, *sentences.yield_sentences(status, recent)], []
if no_outlook and "vpa" in models:
    vpa, words = page.fit(model="vpa"), []
    if settings.model != "vpa":
        words = sentences.status_sentences(
            status_table(vpa, None), None, vpa.model.years[-1], targets
        )
    advice.append(flagged(" ".join(words + sentences.catch_limit_sentences(vpa)), vpa))
page.text("\n\n".join(map(escape, advice)))
elsewhere = {"paloheimo": "@sec-effort-forecasts", "vpa": "@sec-vpa-limits"}
if no_outlook and (sections := [elsewhere[name] for name in models if name in elsewhere]):
    page.text(f"For the outlook that this stock's models can give, see {listed(sections)}.")
if fit.trajectories["quantity"].eq("spawning_output").any():
    page.text("For this stock, spawning biomass means spawning output: the production of eggs.")
if targets != settings.targets:
    page.note("The model has no spawning biomass, so the targets are set on exploitable biomass.")
if ahead and not posterior:
    page.caveat(
        "Projections leave out the uncertainty of the parameters.",
        f"{why_not_sampled(page, fit)} They start from the best fit, and only recruitment varies, "
        "so their probabilities are too near 0 and 100%.",
    )

# %%
# The scientist's own words for this stock go in advice.md, in its folder.
own_words = page.stock.folder / "advice.md"
if own_words.is_file():
    page.text(own_words.read_text("utf-8-sig", errors="replace"))

# %%
summary = advice_tables.summary_table(status, recent, ahead, times, settings, targets.basis)
caption = (
    "Stock status and reference points. Harvests are yearly, and estimates are the best fit's. "
    + (
        "Medians and intervals are from the posterior."
        if posterior
        else f"Any intervals are from {'a bootstrap' if fit.hessian is None else 'the curvature of the fit'}."
    )
)
if settings.published and "Published" in summary:
    caption += f" Published values are from {escape(settings.published.source)}."
if len(summary):
    page.table("summary", summary, caption)
if settings.published and settings.published.note:
    page.note(escape(settings.published.note), title="On the published values")

# %%
rebuilding = ahead and {
    "year": ahead.rebuilding.year,
    "probability": ahead.rebuilding.probability,
    "tonnes": None if ahead.rebuilding.tonnes == math.inf else ahead.rebuilding.tonnes,
    "reachable": ahead.rebuilding.tonnes is not None,
    "probability_with_no_harvest": ahead.rebuilding.closed_probability,
}
page.record(
    undetermined=bool(undetermined),
    advice={
        "year": last_year,
        "basis": targets.basis,
        "target": targets.biomass,
        "limit": targets.limit,
        "intervals": "posterior" if posterior else "fit",
        "reliable": fit.converged and not undetermined and (posterior is None or posterior.mixed),
        "status": status[["estimate", "median", "lower", "upper"]].to_dict("index"),
        "probabilities": chances,
        "recent_harvest_tonnes": recent.tonnes,
        "recent_years": [recent.years[0], recent.years[-1]],
        "rebuilding": rebuilding,
        "sentences": advice,
    },
)

# %%
track = kobe_track(fit, targets.basis)
if len(track) and not undetermined:
    at_msy = status.loc["bmsy_ratio", "estimate"]
    cloud = kobe_draws(posterior, targets.basis) if posterior else track.iloc[:0]
    story = (
        f"At the best fit, {targets.basis} biomass in {last_year} was "
        f"{track['biomass'].iloc[-1]:.2f} times its level at MSY, and the harvest rate was "
        f"{track['harvest_rate'].iloc[-1]:.2f} times the rate at MSY (@fig-kobe)."
    )
    if posterior:
        story += (
            " The probability that biomass was below its level at MSY is "
            f"{sentences.chance(chances['below_bmsy'], len(cloud))}, and that the harvest rate was above its "
            f"level is {sentences.chance(chances['overfishing'], len(cloud))}."
        )
    if "msy_at_largest_rate" in fit.cautions:
        story += (
            " MSY is at the highest rate tried and not at a peak of yield, so it is a weak guide."
        )
    page.text(f"## Status against MSY\n\n{flagged(story, fit, posterior)}")
    page.figure(
        "kobe",
        charts.kobe(track, cloud, targets.biomass / at_msy, targets.limit / at_msy),
        f"Kobe plot of {targets.basis} biomass and the harvest rate. The line is the best fit, "
        "against MSY under the present fleets and size limits. "
        + (f"Blue points are posterior draws for {last_year}. " if posterior else "")
        + "The dashed lines are the limit (left) and the target (right).",
    )

# %%
if ahead:
    points = reference_points(forecast, targets.basis, targets.biomass)
    page.text(r"""
        ## Yield and reference points

        A constant harvest rate $u$ leads to the equilibrium in @fig-yield. The true biomass ratio is
        the per-recruit one times the fall in recruitment $R$:

        $$ \frac{B(u)}{B_0} = \frac{b(u)}{b_0} \, \frac{R(u)}{R_0}. $$ {#eq-true-ratio}

        The advice uses the true ratio. @tbl-reference gives the per-recruit one beside it, for
        comparison with assessments that report that.
        """)
    page.figure(
        "yield",
        charts.yield_curves(equilibria.yield_curve(forecast), targets.basis, targets.biomass),
        "The yield curve at the best fit, against biomass and against the harvest rate. The dashed "
        "line is the target.",
    )
    page.table(
        "reference",
        advice_tables.reference_table(points, targets.biomass),
        "Reference points at the best fit. Biomasses are shares of unfished; harvests are yearly.",
    )

# %%
if ahead:
    page.text(f"""
        ## Years to rebuild

        @tbl-years runs the best fit forward with no chance in recruitment. Constant effort takes a fixed
        share of the exploitable biomass. The hockey stick takes the target's share while the stock is
        at or above {percent(targets.biomass)} of unfished, and less in a straight line down to
        nothing at {percent(targets.limit)}.
        """)
    page.table(
        "years",
        advice_tables.years_table(times, above=now >= targets.biomass),
        f"Years until {targets.basis} biomass reaches {percent(targets.biomass)} of unfished and "
        "stays there, at the best fit with no chance in recruitment.",
        formats=dict.fromkeys(["first_harvest", "last_harvest"], lambda t: tonnes(round(t, 4)))
        | {"depletion": percent},
        headers={
            "strategy": "Strategy",
            "years": "Years to target",
            "first_harvest": f"Harvest in {last_year + 1}",
            "last_harvest": f"Harvest after {HORIZON} years",
            "depletion": f"Biomass after {HORIZON} years",
        },
    )

# %%
if ahead:
    year, sd = ahead.rebuilding.year, forecast.recruitment_sd
    start = "a draw from the posterior" if posterior else "the best fit"
    mean = "on" if bias_corrected(forecast) else f"{percent(math.exp(sd**2 / 2) - 1, 1)} above"
    recruitment = (
        f"Log recruitment varies about the stock–recruitment curve with a standard deviation of "
        f"{significant(sd, 2)} at the best fit, and mean recruitment is {mean} the curve."
        if sd
        else "The model has no variation in recruitment, so these projections understate the risk."
    )
    page.text(f"""
        ## Projections

        Each strategy was projected {ahead.count:,} times from {ahead.years[0]} to {ahead.years[-1]}
        (@tbl-performance), each time from {start}. {recruitment} Harvests are taken exactly, and the
        rules see the true biomass, so no error in assessment or compliance is allowed for.
        """)
    page.table(
        "performance",
        ahead.performance.drop(columns="at_target_end" if year == ahead.years[-1] else []),
        f"How each strategy does for {targets.basis} biomass. Probabilities are shares of the "
        f"{ahead.count:,} projections. The limit is "
        f"{percent(targets.limit)} of unfished. A shortfall is a year in which the stock cannot "
        "supply the harvest.",
        formats=dict.fromkeys(ahead.performance, percent) | {"harvest": tonnes},
        headers={
            "strategy": "Strategy",
            "harvest": "Mean harvest",
            "depletion": f"Median biomass, {year}",
            "at_target": f"At target in {year}",
            "at_target_end": f"At target in {ahead.years[-1]}",
            "below_limit": "Ever below limit",
            "shortfall": "Any shortfall",
        },
    )

# %%
if ahead:
    history = fit.trajectories.query("year > @last_year - 15").set_index("quantity")
    for basis in dict.fromkeys([targets.basis, "spawning"]):
        if (name := f"{basis}_depletion") in history.index:
            levels = (targets.biomass, targets.limit) if basis == targets.basis else ()
            page.figure(
                f"projected-{basis}",
                charts.projection_panels(
                    ahead.bands[name], history.loc[[name]], "Share of unfished", *levels
                ),
                f"Projected {basis} biomass under each strategy: the median and 95% interval, after "
                "the best fit." + (" Dashed lines are the target and the limit." if levels else ""),
            )
    if len(by_rate := ahead.bands["harvest"].query("kind != 'constant harvest'")):
        page.figure(
            "projected-harvest",
            charts.projection_panels(
                by_rate, history.query("index == 'harvest_taken'"), "Harvest (t)"
            ),
            "Projected harvest under the strategies that set a rate: the median and 95% interval.",
        )

# %%
if ahead and len(curve := ahead.rebuilding.chances()) > 1:
    page.figure(
        "rebuilding",
        charts.rebuilding_curve(curve, year, ahead.rebuilding.probability),
        f"The probability that a constant harvest from {ahead.years[0]} leaves {targets.basis} "
        f"biomass at or above its target in {year}. The dashed line is the probability asked for.",
    )

# %%
if ahead and ahead.decisions is not None:
    page.text(f"""
        ## Decision table

        @tbl-decisions shows what each strategy leads to if the stock is now lower or higher than it
        seems. The three states are the lowest quarter, the middle half and the highest quarter of
        the posterior of {targets.basis} depletion in {last_year}.
        """)
    page.table(
        "decisions",
        advice_tables.decision_table(ahead.decisions),
        f"Median {targets.basis} biomass in {year} as a share of unfished, and in brackets the "
        "probability that it is at or above the target, by the stock's present state.",
    )

# %%
if ahead:
    page.text("## Other size limits")
    if not isinstance(fit.model, SizeLimited):
        page.text("This model cannot try other size limits.")
    elif not (options := equilibria.sizes_to_try(page.inputs, last_year)):
        page.text("No other limits were tried. List some as `size_limits` under `[projections]`.")
    else:
        rate = recent.rate or (points.target or points.msy).harvest_rate
        effects = page.cached(equilibria.size_limit_effects, fit, options, rate, targets.biomass)
        dying = equilibria.discard_mortalities(page.stock)
        deaths = (
            f"{percent(max(dying.values()))} of released fish die"
            if len(set(dying.values())) == 1
            else "the share of released fish that die is "
            + listed(f"{percent(share)} for {escape(fleet)}" for fleet, share in dying.items())
        )
        page.text(f"""
            @tbl-sizes gives the long-run effect of other legal sizes for all fishing fleets, at
            {"the recent" if recent.rate else "an illustrative"} harvest rate of {significant(rate)}
            of the legal biomass. The gear is unchanged, fish outside the limits are released, and
            {deaths}. {"" if any(dying.values()) else "If any do, the gains from a limit are overstated."}
            """)
        page.table(
            "sizes",
            advice_tables.size_limit_table(effects),
            "Equilibria under other size limits, at the best fit. The last column is the yearly "
            f"harvest that holds spawning biomass at {percent(targets.biomass)} of unfished.",
        )
