"""Cohorts rebuilt backwards from their catches.

Tables are years by ages, though natural mortality may be by age alone.
Assumed mortalities may have further axes in front, for replicates.
"""

from typing import Literal

import numpy as np

from stockbook.arrays import Flags, Floats
from stockbook.biology.steady_state import caught_share

Equation = Literal["exact", "pope"]


def share_caught(fishing: Floats, natural: Floats, equation: Equation) -> Floats:
    """Catch as a share of the year's starting numbers. Pope takes it all at mid-year."""
    if equation == "pope":
        return -np.expm1(-fishing) * np.exp(-natural / 2)
    return caught_share(fishing, natural)


def fishing_behind(catch: Floats, survivors: Floats, natural: Floats, equation: Equation) -> Floats:
    """The fishing mortality that takes ``catch`` and leaves ``survivors``."""
    ratio = catch / survivors
    fishing = np.log1p(ratio * np.exp(-natural / 2))
    if equation == "exact":
        # Newton's method on F (exp(Z) − 1) / Z = ratio, from Pope's close approximation.
        for _ in range(4):
            total = fishing + natural
            growth = np.expm1(total) / total
            slope = growth + fishing * (growth + (1 - growth) / total)
            fishing = fishing - (fishing * growth - ratio) / slope
    return fishing


def caught_later(catch: Floats) -> Flags:
    """Whether each cell's cohort has a positive catch in some later year."""
    later = np.zeros(catch.shape, dtype=bool)
    for year in range(len(catch) - 2, -1, -1):
        later[year, :-1] = later[year + 1, 1:] | (catch[year + 1, 1:] > 0)
    return later


def unseen_cohorts(catch: Floats) -> Flags:
    """The first cell of each cohort that has no positive catch at all."""
    first = np.zeros(catch.shape, dtype=bool)
    first[0], first[:, 0] = True, True
    return first & ~(catch > 0) & ~caught_later(catch)


def back_calculate(
    catch: Floats, natural: Floats, assumed: Floats, equation: Equation = "exact"
) -> tuple[Floats, Floats]:
    """Numbers at the start of each year, and fishing mortality.

    Each cohort starts from its last positive catch, with the ``assumed`` fishing mortality of that
    cell. A gap (NaN) takes the assumed mortality too, and a zero catch means none. A cohort never
    caught starts at the geometric mean of others at its age, unless it is already past the
    youngest age and its first catch is zero: then it has no fish.
    """
    natural = np.broadcast_to(natural, catch.shape)
    later = caught_later(catch)
    known, last = later & (catch > 0), ~later & (catch > 0)
    fishing = np.where(catch == 0, 0.0, assumed)
    numbers = np.full(fishing.shape, np.nan)
    numbers[..., last] = catch[last] / share_caught(fishing, natural, equation)[..., last]
    for year in range(len(catch) - 2, -1, -1):
        ages = np.flatnonzero(known[year])
        fishing[..., year, ages] = fishing_behind(
            catch[year, ages], numbers[..., year + 1, ages + 1], natural[year, ages], equation
        )
        ages = np.flatnonzero(later[year])
        total = fishing[..., year, ages] + natural[year, ages]
        numbers[..., year, ages] = numbers[..., year + 1, ages + 1] * np.exp(total)

    rebuilt = later | last
    for year, age in np.argwhere(unseen_cohorts(catch)):
        empty = (age > 0 and catch[year, age] == 0) or not rebuilt[:, age].any()
        others = numbers[..., rebuilt[:, age], age]
        numbers[..., year, age] = 0.0 if empty else np.exp(np.log(others).mean(axis=-1))
    for year in np.flatnonzero(~rebuilt[1:, 1:].all(axis=1)).tolist():
        ages = np.flatnonzero(~rebuilt[year + 1, 1:])
        total = fishing[..., year, ages] + natural[year, ages]
        numbers[..., year + 1, ages + 1] = numbers[..., year, ages] * np.exp(-total)
    return numbers, fishing
