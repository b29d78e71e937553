"""A fitted SAIGE population, looking ahead."""

from copy import deepcopy

import numpy as np

from stockbook.arrays import Floats
from stockbook.models.forecast import Equilibrium, HarvestRule, Projection
from stockbook.models.saige.harvest_rates import KNEE
from stockbook.models.saige.outlook import per_recruit, project
from stockbook.models.saige.population import Population
from stockbook.models.saige.records import Past


class SaigeForecast:
    """Takes a copy of what it needs from a population. Size limits are those of ``period``."""

    largest_rate = KNEE

    def __init__(
        self,
        now: Population,
        period: int,
        basis: str,
        recruitment_sd: float,
        bias_correction: bool = True,
    ) -> None:
        self.recruitment_sd, self.bias_correction = recruitment_sd, bias_correction
        self._r0, self._compensation = now.r0, float(now.inputs.recruitment[1])
        own = deepcopy((now.inputs, now.cells, now.unfished, now.expected))
        self._stages = (now.fishery.layout, *own)
        self._period, self._shares = period, now.fishery.shares
        self._exploitable = now.exploitable(period)
        self._unfished = float(now.unfished.numbers @ self._exploitable)
        by_spawning = basis == "spawning"
        self._status = own[2].spawning if by_spawning else self._exploitable / self._unfished

        ages = now.unfished.cohort.shape[1]
        self._past = Past._make(history[-ages:].copy() for history in now.past)
        self._survivors, self._spawning = now.survivors.copy(), float(now.years.spawning[-1])
        self._escape = np.empty_like(now.years.escape[0])
        self._steady = Past(
            np.ones(ages + 1), np.zeros((ages + 1, len(self._shares))), np.full(ages + 1, period)
        )

    def equilibrium(self, harvest_rate: float) -> Equilibrium:
        harvest, spawning, biomass = per_recruit(
            *self._stages, self._steady, self._escape, self._exploitable, self._shares,
            float(harvest_rate),
        )  # fmt: skip
        r, exploitable = self._compensation, biomass / self._unfished
        recruits = max((r * spawning - 1) / ((r - 1) * max(spawning, 1e-300)), 0.0)
        return Equilibrium(
            harvest_rate=float(harvest_rate),
            yield_tonnes=harvest * recruits * self._r0,
            spawning=spawning * recruits,
            exploitable=exploitable * recruits,
            spawning_per_recruit=spawning,
            exploitable_per_recruit=exploitable,
        )

    def project(self, rule: HarvestRule, deviations: Floats) -> Projection:
        years = len(deviations)
        past = Past(
            np.concatenate([self._past.recruits, np.zeros(years)]),
            np.concatenate([self._past.rates, np.zeros((years, len(self._shares)))]),
            np.concatenate([self._past.period, np.full(years, self._period)]),
        )
        control = np.array([rule.tonnes / self._r0, rule.rate, rule.closed_at, rule.full_at])
        results = np.empty((3, years))
        project(
            *self._stages, past, self._escape, self._survivors.copy(), self._spawning,
            self._exploitable, self._shares, self._status, control,
            np.array(deviations, dtype=float), results,
        )  # fmt: skip
        taken, biomass, spawning = results
        rate = taken / np.maximum(biomass, 1e-300)
        return Projection(taken * self._r0, rate, spawning, biomass / self._unfished)
