"""The arrays that a run of the population fills, for the observations to read."""

from typing import NamedTuple

from stockbook.models.integrated.arrays import Array, Flags
from stockbook.models.integrated.fishing import Survival
from stockbook.models.integrated.recruitment import (
    StockRecruit,
)
from stockbook.models.integrated.schedules import (
    Life,
    Schedule,
    Weights,
)
from stockbook.models.integrated.selectivity import Gear, Rows


class Periods(NamedTuple):
    """Each distinct set of biology and fishing rules, once. ``life`` holds places."""

    life: Life
    by_length: Rows
    by_age: Rows
    weights: Weights | None
    changing: Flags


class Year(NamedTuple):
    """``numbers`` are those at the start, and ``recruits`` those that the year's spawning gives."""

    numbers: Array
    f: Array
    survival: Survival
    spawning: Array
    recruits: Array


class History(NamedTuple):
    """``schedules`` and the gear go by period. ``keys`` go by time of year, and first by year too
    if growth varies. ``first`` is the equilibrium before the first year.
    """

    unfished: StockRecruit
    curves: StockRecruit
    first: Year
    years: Year
    numbers_after: Array
    schedules: Schedule
    by_length: Gear
    by_age: Gear
    keys: Array
    mean_lengths: Array
