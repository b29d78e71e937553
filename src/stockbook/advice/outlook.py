"""The stochastic outlook for a stock: its rebuilding harvest, strategies and decision table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbook.advice.constant_effort import RebuildingEffort, rebuilding_effort
from stockbook.advice.harvest_grid import HarvestGrid, grid_strategies, harvest_grid
from stockbook.advice.projections import futures
from stockbook.advice.rebuilding import Rebuilding, rebuilding
from stockbook.advice.status import NO_ADVICE, usable_targets
from stockbook.advice.strategies import RecentHarvest, Strategy, strategies
from stockbook.errors import setting_error
from stockbook.inference import Fit
from stockbook.inference.effort import Effort, effort_level
from stockbook.inference.sampling.posterior import Posterior
from stockbook.models.forecast import Forecasting
from stockbook.stock import Stock

_USUAL_YEARS_TO_REBUILD = 10
_MOST_YEARS = 200
_PAST_GUESS = 1.25


@dataclass(frozen=True, eq=False)
class Outlook:
    """Summaries of ``count`` projections of each strategy over ``years``.

    ``bands`` holds the median and 95% limits of each field of a Projection. See ``Projections``
    for the tables. With no posterior there are no states of nature, and ``decisions`` is None.
    ``grid`` is of the same projections, at evenly spaced harvests. ``effort`` is the constant
    effort that does what the ``rebuilding`` harvest does.
    """

    years: range
    count: int
    rebuilding: Rebuilding
    strategies: list[Strategy]
    bands: dict[str, pd.DataFrame]
    performance: pd.DataFrame
    decisions: pd.DataFrame | None
    grid: HarvestGrid | None = None
    effort: RebuildingEffort | None = None


def why_no_outlook(fit: Fit, basis: str) -> str | None:
    """A sentence on why this fit cannot be projected, or None if it can."""
    if fit.undetermined:
        return NO_ADVICE
    if not isinstance(fit.model, Forecasting):
        if f"{basis}_depletion" in fit.derived.index:
            return "The main model cannot forecast, so there is no yield curve or projection."
        return (
            "The main model does not link recruitment to the stock, so it gives no "
            "MSY, biomass target or rebuilding projection."
        )
    if not np.isfinite(fit.derived["estimate"].get(f"{basis}_depletion", np.nan)):
        return f"The fit gives no {basis} depletion, on which the targets are set."
    return None


def outlook(
    stock: Stock,
    fit: Fit,
    posterior: Posterior | None,
    recent: RecentHarvest,
    effort: str | Effort = "standard",
) -> Outlook:
    """Project from the posterior; with none, from the fit with chance in recruitment only."""
    targets, options = usable_targets(fit, stock.settings.targets), stock.settings.projections
    if reason := why_no_outlook(fit, targets.basis):
        raise ValueError(reason)
    model = (posterior and posterior.model) or fit.model
    assert isinstance(model, Forecasting)
    last, year = fit.model.years[-1], options.rebuild_year
    year = last + _USUAL_YEARS_TO_REBUILD if year is None else year
    if not last < year <= last + _MOST_YEARS:
        cause = f"The data end in {last}, so the stock cannot be projected to {year}."
        remedy = f"Give a year from {last + 1} to {last + _MOST_YEARS}."
        raise setting_error("projections.rebuild_year", cause, remedy)
    years = range(last + 1, max(last + options.years, year) + 1)
    count = effort_level(effort).projections
    draws = fit.values[None] if posterior is None else posterior.values
    ahead = futures(model, draws, count, years, stock.settings.seed)

    guess = max(fit.derived["estimate"].get("msy_tonnes", 0.0), recent.tonnes or 0.0) or 1.0
    limits = ahead.largest_harvests(year, targets.basis, targets.biomass, guess)
    rebuilt = rebuilding(limits, year, options.rebuild_probability)
    bounded = rebuilt.tonnes if rebuilt.tonnes != np.inf else None
    steady = rebuilding_effort(ahead, year, targets.basis, targets.biomass, rebuilt.probability)
    tried = strategies(stock, fit, recent, bounded, steady.rate if steady else None)
    most = max(_PAST_GUESS * guess, *(strategy.rule.tonnes for strategy in tried))
    projected, spaced = ahead.under([*tried, *grid_strategies(most)]).split(len(tried))
    decisions = None
    if posterior is not None:
        now = posterior.draws[f"{targets.basis}_depletion"].to_numpy()[ahead.rows]
        decisions = projected.decision_table(now, targets.basis, targets.biomass, year)
    fields = ("harvest", "spawning_depletion", "exploitable_depletion")
    return Outlook(
        years,
        count,
        rebuilt,
        tried,
        {field: projected.bands(field) for field in fields},
        projected.performance(targets.basis, targets.biomass, targets.limit, year),
        decisions,
        harvest_grid(spaced, targets, year, recent.tonnes or bounded or 0.0),
        steady,
    )
