"""A stock's settings and harvest, arranged for the kernels."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stockbook.arrays import Floats, Integers
from stockbook.biology.conversions import maturity_at_age, weight_curve
from stockbook.biology.legal_sizes import discard_mortality, legal_fork_lengths, limits_in_force
from stockbook.compiled.lanes import pad
from stockbook.errors import InputError, Problem, setting_error
from stockbook.models.registry import require_settings
from stockbook.models.saige.records import Layout
from stockbook.models.total_harvest import model_years
from stockbook.stock import Settings, Stock

# Reference lengths reach this many standard deviations either side of the mean.
_REACH = 4.0


@dataclass(frozen=True, eq=False)
class Fishery:
    """``fleets`` lists those that fish, then the surveys. ``period`` is for each of ``years``.

    Exploitable biomass and forecasts take the limits of the period ``current``, and ``shares``.
    """

    years: range
    fleets: tuple[str, ...]
    harvest: Floats
    period: Integers
    shares: Floats
    layout: Layout
    current: int

    def with_limits(self, minimum: float, maximum: float) -> Self:
        """With one more period, in which these fork lengths are legal for every fishing fleet."""
        limits = self.layout.limits[self.current].copy()
        limits[: self.layout.fishing] = minimum, maximum
        return self._under(limits)

    def measured_as(self, other: Self) -> Self:
        """With the current limits and shares of the same fleets over other years."""
        return replace(self._under(other.layout.limits[other.current]), shares=other.shares)

    def _under(self, limits: Floats) -> Self:
        layout = replace(self.layout, limits=np.concatenate([self.layout.limits, limits[None]]))
        return replace(self, layout=layout, current=len(layout.limits) - 1)


def require_inputs(stock: Stock) -> None:
    """Refuse a stock that lacks something that SAIGE cannot do without."""
    needed = {
        "tables.harvest": "harvest" in stock.tables,
        "fleets": any(not fleet.survey for fleet in stock.settings.fleets.values()),
    }
    lacking = [name for name, present in needed.items() if not present]
    require_settings(stock, "saige", ("oldest_age", "weight", "maturity"), lacking)


def arrange_fishery(stock: Stock, youngest: int) -> Fishery:
    """``youngest`` is the first age that any fleet can catch."""
    settings, years = stock.settings, model_years(stock)
    fishing = [name for name, fleet in settings.fleets.items() if not fleet.survey]
    fleets = (*fishing, *(name for name in settings.fleets if name not in fishing))
    harvest = _harvest(stock, years, fishing)
    limits, period = _size_limits(settings, years, fleets)
    layout = _layout(settings, fleets, len(fishing), limits, youngest)
    shares = _shares(harvest, settings)
    return Fishery(years, fleets, harvest, period, shares, layout, int(period[-1]))


def _harvest(stock: Stock, years: range, fishing: list[str]) -> Floats:
    wide = stock.tables["harvest"].pivot(index="year", columns="fleet", values="tonnes")
    harvest = np.array(wide.reindex(index=years, columns=fishing), dtype=float, order="C")
    if np.isnan(harvest).any():
        t, f = np.argwhere(np.isnan(harvest))[0]
        cause = f"Fleet '{fishing[f]}' has no harvest in {years[t]}."
        raise InputError(Problem(cause, "Add the row, with 0 if it took none.", "harvest.csv"))
    if not harvest.any():
        cause = "Every harvest is zero, so nothing tells the size of the stock."
        raise InputError(Problem(cause, "Enter the harvests.", "harvest.csv"))
    return harvest


def _shares(harvest: Floats, settings: Settings) -> Floats:
    """Each fleet's share of the harvest in the most recent years that had any."""
    recent = harvest[harvest.any(axis=1)][-settings.targets.recent_years :].sum(axis=0)
    return recent / recent.sum()


def _size_limits(
    settings: Settings, years: range, fleets: tuple[str, ...]
) -> tuple[Floats, Integers]:
    """The distinct sets of limits, and the set in force in each year."""
    in_force = (limits_in_force(settings, year, fleets).values() for year in years)
    yearly = [[legal_fork_lengths(settings, *sizes) for sizes in each] for each in in_force]
    limits, period = np.unique(yearly, axis=0, return_inverse=True)
    return np.ascontiguousarray(limits), period.reshape(-1).astype(np.int64)


def curve_owner(settings: Settings, fleet: str) -> str:
    """The fleet whose vulnerability curve ``fleet`` uses."""
    seen = [fleet]
    while (other := settings.fleets[seen[-1]].same_as) is not None:
        if other in seen or other not in settings.fleets:
            cause = "It does not lead to a fleet with a curve of its own."
            raise setting_error(f"fleets.{fleet}.same_as", cause, "Name such a fleet.")
        seen.append(other)
    return seen[-1]


def _layout(
    settings: Settings, fleets: tuple[str, ...], fishing: int, limits: Floats, youngest: int
) -> Layout:
    biology, saige = settings.biology, settings.saige
    ages = np.arange((biology.oldest_age or 0) + 1)
    thresholds = {"random": ages[-1], "deterministic": 0, "hybrid": saige.threshold_age or 0}
    threshold = int(min(thresholds[saige.growth], ages[-1]))
    pairs = np.where(ages <= threshold, np.maximum(ages - youngest, 0), 0)
    z = np.linspace(-_REACH, _REACH, saige.reference_lengths)
    share = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
    weights = [weight_curve(biology, sex) for sex in ("female", "male")[: biology.sexes]]
    fecundity, maturity = biology.fecundity or weights[0], biology.maturity
    by_length = maturity is not None and maturity.length_50 is not None
    shapes = np.array([settings.fleets[curve_owner(settings, f)].vulnerability for f in fleets])
    return Layout(
        lengths=len(z),
        z=pad(z, "edge"),
        share=pad(share),
        per_share=pad(1 / share),
        youngest=youngest,
        threshold=threshold,
        first_pair=np.concatenate([[0], np.cumsum(pairs)]).astype(np.int64),
        weight=np.array([[curve.coefficient, curve.exponent] for curve in weights], dtype=float),
        fecundity=np.array([fecundity.coefficient, fecundity.exponent], dtype=float),
        maturity_age=np.array(maturity_at_age(biology, ages), dtype=float),
        maturity_length=np.array(
            [maturity.length_50, maturity.length_diff] if maturity and by_length else [-np.inf, 1]
        ),
        falls=np.isin(shapes, ["dome", "double_logistic"]),
        limits=limits,
        retention_diff=float(settings.discards.retention_diff),
        discard_mortality=np.array([discard_mortality(settings, name) for name in fleets]),
        fishing=fishing,
        as_published=saige.harvest_equation == "published",
    )
