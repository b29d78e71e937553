"""A stock in equilibrium, by age, under continuous fishing and constant recruitment."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from stockbook.arrays import Floats

_HIGHEST_MORTALITY = 50.0


def caught_share(fishing: Floats, natural: Floats) -> Floats:
    """The share of the fish alive at the start of a year that are caught in it (Baranov)."""
    total = fishing + natural
    return -fishing / total * np.expm1(-total)


class SteadyState(NamedTuple):
    """Schedules by age from recruitment. No fish outlives the last age."""

    natural_mortality: Floats
    selectivity: Floats
    weights: Floats

    def survivors(self, fishing_mortality: float) -> Floats:
        """The share of recruits that reach each age."""
        total = self.natural_mortality + fishing_mortality * self.selectivity
        return np.exp(total - np.cumsum(total))

    def biomass_ratio(self, fishing_mortality: float) -> float:
        """Recruited biomass as a share of unfished, with the same recruitment in both."""
        fished, unfished = self.survivors(fishing_mortality), self.survivors(0.0)
        return float(fished @ self.weights / (unfished @ self.weights))

    def yield_per_recruit(self, fishing_mortality: float) -> float:
        caught = caught_share(fishing_mortality * self.selectivity, self.natural_mortality)
        return float(self.survivors(fishing_mortality) * caught @ self.weights)

    def f01(self) -> float:
        """F0.1, where yield per recruit rises a tenth as fast as it does with no fishing."""

        def slope(at: float) -> float:
            return self.yield_per_recruit(at + 1e-6) - self.yield_per_recruit(at - 1e-6)

        tenth = slope(0.0) / 10
        if not slope(_HIGHEST_MORTALITY) < tenth:
            return np.nan
        return brentq(lambda at: slope(at) - tenth, 0.0, _HIGHEST_MORTALITY, xtol=1e-8)
