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

from stockbook.advice import equilibria
from stockbook.advice.outlook import outlook
from stockbook.advice.published import all_cautions
from stockbook.advice.standing import stock_standing
from stockbook.advice.strategies import recent_harvest
from stockbook.charts import advice as charts
from stockbook.charts.harvest_slider import harvest_slider
from stockbook.models.forecast import SizeLimited, bias_corrected
from stockbook.models.reference import reference_points
from stockbook.report import escape, open_page, percent
from stockbook.report.pages.ensemble import advised_posterior
from stockbook.report.pages.uncertainty import why_not_sampled
from stockbook.report.tabular import advice_tables as tables

page = open_page(stock, effort)
settings = page.stock.settings

# %%
fit = page.fit()
standing = stock_standing(fit, advised_posterior(page, fit), settings.targets)
posterior, targets, basis = standing.posterior, standing.targets, standing.targets.basis
for caution in all_cautions(fit, settings):
    page.warning(escape(caution))
standing.table

# %%
recent = recent_harvest(page.inputs, fit)
ahead = times = None
conditions = getattr(fit.model, "conditions", "")
recent

# %% tags=["when: not standing.no_outlook"]
# Each strategy is projected many times with chance, and once from the best fit without it.
ahead = page.cached(outlook, page.inputs, fit, posterior, recent, effort)
forecast = fit.model.forecast(fit.values)
times = equilibria.rebuilding_times(
    forecast, ahead.strategies, basis, standing.depletion, targets.biomass
)
ahead.performance

# %% [markdown]
# ## Advice

# %%
advice = standing.advice(recent, ahead, times)

# %% tags=["needs: model:vpa", "when: not ahead and not standing.undetermined"]
advice.append(standing.catch_limits(page.fit(model="vpa")))

# %%
page.text("\n\n".join(map(escape, advice)))
page.record(
    undetermined=standing.undetermined,
    advice=standing.summary(recent, ahead) | {"sentences": advice},
)

# %% [markdown] tags=["when: standing.pooled"]
# Status, projections and advice pool the scenarios {{ standing.pooled }} (@sec-ensemble). Whatever
# is said to be at the best fit, as the yield curve is, comes from the base case alone.

# %% [markdown] tags=["needs: model:paloheimo", "when: not ahead and not standing.undetermined"]
# For forecasts at other levels of effort, see @sec-effort-forecasts.

# %% [markdown] tags=["needs: model:vpa", "when: not ahead and not standing.undetermined"]
# For the working behind the catch limits, see @sec-vpa-limits.

# %% [markdown] tags=["when: fit.series('spawning_output')"]
# For this stock, spawning biomass means spawning output: the production of eggs.

# %% tags=["when: targets != settings.targets"]
page.note("The model has no spawning biomass, so the targets are set on exploitable biomass.")

# %% tags=["when: ahead and not posterior"]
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
summary = tables.summary_table(standing.table, recent, ahead, times, settings, basis)
track, cloud = standing.kobe()

# %% tags=["when: summary"]
sources = tables.summary_caption(standing, summary, settings)
page.table("summary", summary, f"Stock status and reference points. {sources}")

# %% tags=["when: settings.published and settings.published.note"]
page.note(escape(settings.published.note), title="On the published values")

# %% [markdown] tags=["when: track"]
# ## Status against MSY
#
# At the best fit, {{ basis }} biomass in {{ standing.year }} was
# {{ track.biomass.iloc[-1] | ".2f" }} times its level at the maximum sustainable yield (MSY), and
# the harvest rate was {{ track.harvest_rate.iloc[-1] | ".2f" }} times the rate at MSY (@fig-kobe).

# %% [markdown] tags=["when: posterior", "continues"]
# The probability that biomass was below its level at MSY is {{ standing.chance("below_bmsy") }},
# and that the harvest rate was above its level is {{ standing.chance("overfishing") }}.

# %% [markdown] tags=["when: 'msy_at_largest_rate' in fit.cautions", "continues"]
# MSY is at the highest rate tried and not at a peak of yield, so it is a weak guide.

# %% [markdown] tags=["continues"]
# {{ standing.doubts }}

# %%
at_msy = standing.table.loc["bmsy_ratio", "estimate"]
page.figure(
    "kobe",
    charts.kobe(track, cloud, targets.biomass / at_msy, targets.limit / at_msy),
    f"Kobe plot of {basis} biomass and the harvest rate. The line is the best fit, against MSY "
    + ("as set out below. " if conditions else "under the present fleets and size limits. ")
    + (f"Blue points are posterior draws for {standing.year}. " if posterior else "")
    + "The dashed lines are the limit (left) and the target (right).",
)

# %% [markdown] tags=["when: ahead"]
# ## Yield and reference points
#
# A constant harvest rate $u$ leads to the equilibrium in @fig-yield. Fishing lowers both the biomass
# $b$ that each recruit gives and the number of recruits $R$, and the true biomass ratio is the
# product of the two:
#
# $$ \frac{B(u)}{B_0} = \frac{b(u)}{b_0} \, \frac{R(u)}{R_0}. $$ {#eq-true-ratio}
#
# The advice uses the true ratio. @tbl-reference gives the per-recruit one beside it, for comparison
# with assessments that report that. {{ conditions }}

# %%
page.figure(
    "yield",
    charts.yield_curves(equilibria.yield_curve(forecast), basis, targets.biomass),
    "The yield curve at the best fit, against biomass and against the harvest rate. The dashed "
    "line is the target.",
)

# %%
points = reference_points(forecast, basis, targets.biomass)
page.table(
    "reference",
    tables.reference_table(points, targets.biomass),
    "Reference points at the best fit. Biomasses are shares of unfished; harvests are yearly.",
)

# %% [markdown] tags=["when: ahead"]
# ## Years to rebuild
#
# @tbl-years runs the best fit forward with no chance in recruitment. Constant effort takes a fixed
# share of the exploitable biomass. The hockey stick takes the target's share while the stock is at
# or above {{ targets.biomass | percent }} of unfished, and less in a straight line down to nothing
# at {{ targets.limit | percent }}.

# %% [markdown] tags=["when: ahead.effort", "continues"]
# The rebuilding effort is the highest constant one that meets the target in
# {{ ahead.rebuilding.year }} with the probability asked for. Its harvest grows as the stock does.

# %% [markdown] tags=["when: any(times.index.str.startswith('Published effort'))", "continues"]
# The published advice assumed constant effort, so it is also run as the effort that takes its
# {{ settings.published.rebuild_harvest_tonnes | tonnes }} in {{ ahead.years[0] }}.

# %%
page.table(
    "years",
    tables.years_table(times, above=standing.depletion >= targets.biomass),
    f"Years until {basis} biomass reaches {percent(targets.biomass)} of unfished and stays there, "
    "at the best fit with no chance in recruitment.",
    **tables.years_layout(ahead.years[0]),
)

# %% tags=["when: ahead"]
goal, chances = ahead.rebuilding, ahead.rebuilding.chances()
above_curve = 0 if bias_corrected(forecast) else math.expm1(forecast.recruitment_sd**2 / 2)

# %% [markdown] tags=["when: ahead"]
# ## Projections
#
# Each strategy was projected {{ ahead.count | number }} times from {{ ahead.years[0] }} to
# {{ ahead.years[-1] }} (@tbl-performance), each time from
# {{ "a draw from the posterior" if posterior else "the best fit" }}. {{ conditions }}

# %% [markdown] tags=["when: forecast.recruitment_sd", "continues"]
# Log recruitment varies about the stock–recruitment curve with a standard deviation of
# {{ forecast.recruitment_sd | significant(2) }} at the best fit, and mean recruitment is
# {{ percent(above_curve, 1) + " above" if above_curve else "on" }} the curve.

# %% [markdown] tags=["when: not forecast.recruitment_sd", "continues"]
# The model has no variation in recruitment, so these projections understate the risk.

# %% [markdown] tags=["continues"]
# Harvests are taken exactly, and the rules see the true biomass, so no error in assessment or
# compliance is allowed for. @fig-harvest-slider shows where a constant harvest leads.

# %%
page.figure(
    "harvest-slider",
    harvest_slider(ahead.grid, fit.trajectories, targets),
    "A constant harvest and its risks. Above, the best fit and then the projections' median and "
    "95% interval; dashed lines are the target and the limit. Below, the chances at each harvest. "
    "In the HTML report, drag the slider to try another: each stop was projected, with the same "
    "draws as the tables.",
)

# %%
page.table(
    "performance",
    tables.performance_table(ahead),
    f"How each strategy does for {basis} biomass. Probabilities are shares of the "
    f"{ahead.count:,} projections. The limit is {percent(targets.limit)} of unfished. A shortfall "
    "is a year in which the stock cannot supply the harvest.",
    **tables.performance_layout(ahead),
)

# %%
history = fit.trajectories.query("year > @standing.year - 15").set_index("quantity")
past, bands = history[history.index == f"{basis}_depletion"], ahead.bands[f"{basis}_depletion"]
by_rate = ahead.bands["harvest"].query("kind != 'constant harvest'")

# %% tags=["when: past"]
page.figure(
    f"projected-{basis}",
    charts.projection_panels(bands, past, "Share of unfished", targets.biomass, targets.limit),
    f"Projected {basis} biomass under each strategy: the median and 95% interval, after the best "
    "fit. Dashed lines are the target and the limit.",
)

# %% tags=["when: basis != 'spawning' and 'spawning_depletion' in history.index"]
past, bands = history.loc[["spawning_depletion"]], ahead.bands["spawning_depletion"]
page.figure(
    "projected-spawning",
    charts.projection_panels(bands, past, "Share of unfished"),
    "Projected spawning biomass under each strategy: the median and 95% interval, after the best "
    "fit.",
)

# %% tags=["when: by_rate"]
page.figure(
    "projected-harvest",
    charts.projection_panels(by_rate, history.query("index == 'harvest_taken'"), "Harvest (t)"),
    "Projected harvest under the strategies that set a rate: the median and 95% interval.",
)

# %% [markdown] tags=["when: len(chances) > 1"]
# A larger harvest buys a smaller chance of being at the target in {{ goal.year }}.
# @fig-rebuilding shows that trade, so that a harvest can be read off for any level of risk.

# %% tags=["when: len(chances) > 1"]
page.figure(
    "rebuilding",
    charts.rebuilding_curve(chances, goal.year, goal.probability),
    f"The probability that a constant harvest from {ahead.years[0]} leaves {basis} biomass at or "
    f"above its target in {goal.year}. The dashed line is the probability asked for.",
)

# %% [markdown] tags=["when: ahead and ahead.decisions"]
# ## Decision table
#
# @tbl-decisions shows what each strategy leads to if the stock is now lower or higher than it seems.
# The three states are the lowest quarter, the middle half and the highest quarter of the posterior
# of {{ basis }} depletion in {{ standing.year }}.

# %%
page.table(
    "decisions",
    tables.decision_table(ahead.decisions),
    f"Median {basis} biomass in {goal.year} as a share of unfished, and in brackets the "
    "probability that it is at or above the target, by the stock's present state.",
)

# %% [markdown] tags=["when: ahead"]
# ## Other size limits

# %%
has_sizes = isinstance(fit.model, SizeLimited)
options = equilibria.sizes_to_try(page.inputs, standing.year) if has_sizes else []

# %% [markdown] tags=["when: not has_sizes"]
# This model cannot try other size limits.

# %% [markdown] tags=["when: has_sizes and not options"]
# No other limits were tried. List some as `size_limits` under `[projections]`.

# %% tags=["when: options"]
rate = recent.rate or (points.target or points.msy).harvest_rate
effects = page.cached(equilibria.size_limit_effects, fit, options, rate, targets.biomass)
dying = equilibria.discard_mortalities(page.stock)
by_fleet = [f"{percent(share)} for {fleet}" for fleet, share in dying.items()]

# %% [markdown] tags=["when: options"]
# @tbl-sizes gives the long-run effect of other legal sizes for all fishing fleets, at
# {{ "the recent" if recent.rate else "an illustrative" }} harvest rate of {{ rate | significant }}
# of the legal biomass. The gear is unchanged, and fish outside the limits are released. The share
# of them that die is {{ by_fleet if len(set(dying.values())) > 1 else max(dying.values()) | percent }}.

# %% [markdown] tags=["when: options and not any(dying.values())", "continues"]
# If any do die, the gains from a limit are overstated.

# %% tags=["when: options"]
page.table(
    "sizes",
    tables.size_limit_table(effects),
    "Equilibria under other size limits, at the best fit. The last column is the yearly harvest "
    f"that holds spawning biomass at {percent(targets.biomass)} of unfished.",
)
