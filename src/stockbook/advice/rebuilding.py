"""How long a stock takes to reach its target, and the harvest that gets it there in time."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from stockbook.arrays import Floats
from stockbook.models.forecast import Forecast, HarvestRule, Projection

HORIZON = 100
# Effort that holds a stock at its target only ever approaches it. This near counts as there.
NEAR_ENOUGH = 0.995
COLLAPSED = 0.01


def depletion(projection: Projection, basis: str) -> Floats:
    return getattr(projection, f"{basis}_depletion")


def final_depletion(forecast: Forecast, rule: HarvestRule, deviations: Floats, basis: str) -> float:
    """Depletion in the last year of ``deviations``; zero if the stock has collapsed."""
    return float(np.nan_to_num(depletion(forecast.project(rule, deviations), basis)[-1]))


def years_to_rebuild(path: Floats, now: float, target: float) -> int | None:
    """Years until depletion is at the target to stay: 0 if it is already, None if it ends below."""
    below = np.flatnonzero(~(np.append(now, path) >= NEAR_ENOUGH * target))
    if not len(below):
        return 0
    return None if below[-1] == len(path) else int(below[-1]) + 1


def years_to_collapse(path: Floats) -> int | None:
    """The year, counted from 1, from which depletion stays below ``COLLAPSED``; or None."""
    alive = np.flatnonzero(np.append(1.0, path) >= COLLAPSED)[-1]
    return None if alive == len(path) else int(alive) + 1


def largest_harvest(
    forecast: Forecast, deviations: Floats, basis: str, target: float, guess: float
) -> float:
    """The most tonnes a year that leave the stock at ``target`` in the last year of ``deviations``.

    Minus infinity if even no harvest falls short, and infinity if no harvest is too much.
    """

    def surplus(harvest: float) -> float:
        return final_depletion(forecast, HarvestRule(tonnes=harvest), deviations, basis) - target

    if surplus(0.0) < 0:
        return -math.inf
    low, high = 0.0, guess
    for _ in range(12):
        if surplus(high) < 0:
            return brentq(surplus, low, high, xtol=1e-6 * guess, rtol=1e-6)
        low, high = high, 3 * high
    return math.inf


class Rebuilding(NamedTuple):
    """The largest constant harvest that leaves the stock at its target in ``year``.

    ``tonnes`` has the asked ``probability`` of doing so. It is None if no harvest has, and infinite
    if every harvest has. ``closed_probability`` is the chance with no harvest at all. ``limits``
    holds each projection's own largest harvest.
    """

    year: int
    probability: float
    tonnes: float | None
    closed_probability: float
    limits: Floats

    def chances(self, points: int = 80) -> pd.DataFrame:
        """The probability of the target for constant harvests from zero up, in tonnes."""
        most = self.limits[np.isfinite(self.limits)].max(initial=0.0)
        harvests = np.linspace(0, 1.05 * most, points if most else 1)
        met = self.limits >= harvests[:, None]
        return pd.DataFrame({"tonnes": harvests, "probability": met.mean(axis=1)})


def rebuilding(limits: Floats, year: int, probability: float) -> Rebuilding:
    """From each projection's ``largest_harvest``. The harvest is rounded down to three figures."""
    needed = math.ceil(probability * len(limits) - 1e-9)
    harvest = float(np.sort(limits)[-max(needed, 1)])
    if 0 < harvest < math.inf:
        unit = 10.0 ** (math.floor(math.log10(harvest)) - 2)
        harvest = round(math.floor(harvest * (1 - 1e-5) / unit) * unit, 12)
    closed = float((limits >= 0).mean())
    return Rebuilding(year, probability, harvest if harvest >= 0 else None, closed, limits)


def first_harvest(forecast: Forecast, rate: float) -> float:
    """The tonnes that a harvest rate takes in the year after the data."""
    return float(forecast.project(HarvestRule(rate=rate), np.zeros(1)).harvest[0])


def rate_for_harvest(forecast: Forecast, tonnes: float) -> float | None:
    """The harvest rate that takes ``tonnes`` in the year after the data; None if none can."""
    if not first_harvest(forecast, forecast.largest_rate) >= tonnes:
        return None
    return brentq(lambda rate: first_harvest(forecast, rate) - tonnes, 0, forecast.largest_rate)
