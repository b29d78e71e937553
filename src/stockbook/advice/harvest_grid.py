"""Projections at evenly spaced harvests, among which a reader of the report can choose."""

import math
from typing import NamedTuple

import pandas as pd

from stockbook.advice.projections import Projections
from stockbook.advice.strategies import Strategy
from stockbook.models.forecast import HarvestRule
from stockbook.stock.sections.assessment import Targets

_MOST_STEPS = 32


class HarvestGrid(NamedTuple):
    """Results by constant harvest, in ``tonnes``. Nothing between two harvests is interpolated.

    ``bands`` has tonnes, year, median, lower and upper, for the depletion that the targets measure.
    ``risks`` has tonnes, at_target (in ``year``), below_limit and shortfall. ``usual`` is the
    harvest to show first.
    """

    bands: pd.DataFrame
    risks: pd.DataFrame
    year: int
    usual: float
    projections: int


def grid_strategies(most: float) -> list[Strategy]:
    """Constant harvests in round steps, from zero to ``most`` or just above."""
    unit = 10.0 ** math.floor(math.log10(most / _MOST_STEPS))
    step = next(unit * n for n in (1, 2, 2.5, 5, 10) if unit * n * _MOST_STEPS >= most)
    harvests = [float(f"{i * step:.6g}") for i in range(math.ceil(most / step - 1e-9) + 1)]
    return [Strategy(repr(t), "constant harvest", HarvestRule(tonnes=t)) for t in harvests]


def harvest_grid(projected: Projections, targets: Targets, year: int, usual: float) -> HarvestGrid:
    """From the projections of ``grid_strategies``. It starts at the harvest nearest ``usual``."""
    tonnes = {strategy.name: strategy.rule.tonnes for strategy in projected.strategies}
    bands = projected.bands(f"{targets.basis}_depletion")
    risks = projected.performance(targets.basis, targets.biomass, targets.limit, year)
    risks = risks[["at_target", "below_limit", "shortfall"]].rename(index=tonnes)
    return HarvestGrid(
        bands.assign(tonnes=bands["strategy"].map(tonnes)).drop(columns=["strategy", "kind"]),
        risks.rename_axis("tonnes").reset_index(),
        year,
        min(tonnes.values(), key=lambda value: abs(value - usual)),
        projected.paths.shape[2],
    )
