"""Recruits against the spawners that produced them, for any model that follows both."""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.inference import Fit

_MEASURES = ("spawning_output", "spawning_biomass", "spawning_depletion")
_FEWEST_YEARS = 3


@runtime_checkable
class Recruiting(Protocol):
    """A model whose recruitment in a year was spawned ``recruitment_lag`` years before."""

    @property
    def recruitment_lag(self) -> int: ...


@runtime_checkable
class Renewing(Protocol):
    """A model with a stock–recruitment curve."""

    def recruitment_curve(self, values: Floats, depletion: Floats) -> Floats:
        """Recruits, with no deviation, from these shares of the unfished stock's spawning."""
        ...


class StockRecruitment(NamedTuple):
    """``points`` has year (of spawning), spawning and recruitment, and ``curve`` the last two.

    ``measure`` is the trajectory that spawning is taken from. A model with no curve has None.
    """

    points: pd.DataFrame
    curve: pd.DataFrame | None
    measure: str
    lag: int

    @property
    def correlation(self) -> float:
        """Spearman's, of recruits with spawners; NaN if either is constant."""
        ranks = self.points[["spawning", "recruitment"]].rank()
        return float(ranks.corr().iloc[0, 1])


def stock_recruitment(fit: Fit) -> StockRecruitment | None:
    """The best fit's spawners and recruits, or None if the model has too few pairs of them."""
    model = fit.model
    series = fit.trajectories.pivot(index="year", columns="quantity", values="estimate")
    series = series.dropna(axis="columns", how="all")
    measure = next((name for name in _MEASURES if name in series), None)
    if measure is None or "recruitment" not in series or not isinstance(model, Recruiting):
        return None
    recruits = series["recruitment"].shift(-model.recruitment_lag)
    points = pd.DataFrame({"spawning": series[measure], "recruitment": recruits}).dropna()
    if len(points) < _FEWEST_YEARS:
        return None
    curve = None
    if isinstance(model, Renewing) and "spawning_depletion" in series:
        depletion = series["spawning_depletion"]
        shares = max(depletion.max(), 1.0) * np.linspace(0, 1, 61) ** 2
        unfished = series[measure].max() / depletion.max()
        expected = model.recruitment_curve(fit.values, shares)
        curve = pd.DataFrame({"spawning": shares * unfished, "recruitment": expected})
    return StockRecruitment(points.reset_index(), curve, measure, model.recruitment_lag)
