"""Rebuilding under constant effort, which takes a fixed share of the exploitable biomass."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from stockbook.advice.projections import Futures
from stockbook.advice.rebuilding import final_depletion, rebuilding
from stockbook.arrays import Floats
from stockbook.models.forecast import Forecast, HarvestRule


def largest_rate(forecast: Forecast, deviations: Floats, basis: str, target: float) -> float:
    """The highest rate that leaves the stock at ``target`` in the last year of ``deviations``.

    Minus infinity if even no fishing falls short, and infinity if no rate is too high.
    """

    def surplus(rate: float) -> float:
        return final_depletion(forecast, HarvestRule(rate=rate), deviations, basis) - target

    if surplus(0.0) < 0:
        return -math.inf
    if surplus(forecast.largest_rate) >= 0:
        return math.inf
    return brentq(surplus, 0, forecast.largest_rate, xtol=1e-7, rtol=1e-6)


class RebuildingEffort(NamedTuple):
    """The highest constant harvest ``rate`` that meets the target in time, with the asked chance.

    ``first_tonnes`` is what it takes in its first year, as a median over the projections.
    """

    rate: float
    first_tonnes: float


def rebuilding_effort(
    ahead: Futures, year: int, basis: str, target: float, probability: float
) -> RebuildingEffort | None:
    """None if no rate is low enough, or none is too high. The rate is rounded down."""
    limits = ahead.each(partial(_largest, ahead.years.index(year) + 1, basis, target))
    rate = rebuilding(np.array(limits), year, probability).tonnes
    if not rate or math.isinf(rate):
        return None
    return RebuildingEffort(rate, float(np.median(ahead.each(partial(_first, rate)))))


def _largest(
    years: int, basis: str, target: float, forecast: Forecast, deviations: Floats
) -> float:
    return largest_rate(forecast, deviations[:years], basis, target)


def _first(rate: float, forecast: Forecast, deviations: Floats) -> float:
    return float(forecast.project(HarvestRule(rate=rate), deviations[:1]).harvest[0])
