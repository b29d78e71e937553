"""A fitted SAIGE population, looking ahead."""

import numpy as np

from stockbook.arrays import Floats
from stockbook.compiled.records import carve
from stockbook.models.forecast import Equilibrium, HarvestRule, Projection
from stockbook.models.saige.harvest_rates import KNEE
from stockbook.models.saige.outlook import Future, Outlook, per_recruit, project
from stockbook.models.saige.population import Population, empty_stages
from stockbook.models.saige.records import Past


class SaigeForecast:
    """Unless told to ``detach``, it is good only until its population is run again."""

    largest_rate = KNEE

    def __init__(
        self,
        population: Population,
        basis: str,
        recruitment_sd: float,
        bias_correction: bool,
        detach: bool,
    ) -> None:
        self.recruitment_sd, self.bias_correction = recruitment_sd, bias_correction
        fishery, years, now = population.fishery, population.years, population.now
        if detach:
            now = empty_stages(fishery)
            now.block[:] = population.now.block
        self._layout, self._now, period = fishery.layout, now, fishery.current
        self._r0, self._compensation = population.r0, float(now.inputs.recruitment[1])

        cells, ages = len(now.cells.weight), now.unfished.cohort.shape[1]
        shapes = [(cells,), (cells,), (2, cells), (2, cells), (cells,), (cells,)]
        self._ahead = ahead = Outlook(fishery.shares, *carve(*shapes, years.escape.shape[1:])[1])
        ahead.exploitable[:] = exploitable = population.exploitable()[period]
        self._unfished = float(now.unfished.numbers @ ahead.exploitable)
        by_spawning = basis == "spawning"
        ahead.status[:] = now.unfished.spawning if by_spawning else exploitable / self._unfished
        ahead.last[0], ahead.last[1] = years.numbers[-1], years.halfway[-1]

        self._past = [history[-ages:].copy() for history in population.past.as_dict().values()]
        self._spawning = float(years.spawning[-1])
        self._future: Future | None = None
        self._steady = Past(
            np.ones(ages + 1), np.zeros((ages + 1, len(ahead.shares))), np.full(ages + 1, period)
        )

    def equilibrium(self, harvest_rate: float) -> Equilibrium:
        harvest, spawning, biomass = per_recruit(
            self._layout, self._now, self._steady, self._ahead, float(harvest_rate)
        )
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

    def _room_for(self, years: int) -> Future:
        recruits, rates, period = self._past
        past = Past(
            np.concatenate([recruits, np.zeros(years)]),
            np.concatenate([rates, np.zeros((years, rates.shape[1]))]),
            np.concatenate([period, self._steady.period[:1].repeat(years)]),
        )
        return Future(past, np.empty(years), np.empty((4, years)))

    def project(self, rule: HarvestRule, deviations: Floats) -> Projection:
        if self._future is None or len(self._future.deviations) != len(deviations):
            self._future = self._room_for(len(deviations))
        future = self._future
        future.deviations[:] = deviations
        harvest = float(rule.tonnes / self._r0)
        control = harvest, float(rule.rate), float(rule.closed_at), float(rule.full_at)
        project(self._layout, self._now, self._ahead, self._spawning, control, future)
        taken, rate, spawning, biomass = future.results
        return Projection(taken * self._r0, rate.copy(), spawning.copy(), biomass / self._unfished)
