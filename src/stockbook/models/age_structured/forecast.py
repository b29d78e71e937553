"""Beverton–Holt recruitment from egg production, and with it equilibria and projections."""

import math
from typing import NamedTuple

import numpy as np

from stockbook.arrays import Floats
from stockbook.models.age_structured import ageing, dynamics
from stockbook.models.age_structured.design import USUAL_REPRODUCTIVE_RATE
from stockbook.models.age_structured.dynamics import BIOMASS, EGGS, RATE, Fishing
from stockbook.models.age_structured.model import AgeStructuredModel, Named, Run
from stockbook.models.forecast import Equilibrium, HarvestRule, Projection, median_recruitment
from stockbook.models.reference import reference_points, still_rising
from stockbook.models.total_harvest import KNEE


class PerRecruit(NamedTuple):
    """The yield of one age-0 fish, with its eggs and exploitable biomass over unfished."""

    yield_kg: float
    eggs: float
    exploitable: float


class AgeForecast:
    """The end of a run, fished from then on as in the last period of ``fishing``."""

    largest_rate = KNEE

    def __init__(
        self,
        run: Run,
        fishing: Fishing,
        basis: str,
        recruitment_sd: float,
        bias_correction: bool = True,
    ) -> None:
        self.recruitment_sd, self.bias_correction = recruitment_sd, bias_correction
        self._life, self._r0, self._now = run.life, run.r0, run.numbers[-1].copy()
        self._fishing = fishing
        self._exposed = run.life.selectivity * fishing.dying[-1]
        self._exploitable = run.life.selectivity * fishing.landed[-1]
        self._unfished = max(float(self._exploitable @ run.numbers[0]), 1e-100)
        self._status = run.life.eggs if basis == "spawning" else self._exploitable / self._unfished

    def per_recruit(self, harvest_rate: float) -> PerRecruit:
        life, numbers = self._life, np.zeros(len(self._now))
        survival = life.survival * (1 - self._exposed * harvest_rate)
        ageing.steady(life.recruits, life.shift, life.spread, survival, numbers)
        spawners = numbers * (1 - life.late * self._exposed * harvest_rate)
        biomass, eggs = float(self._exploitable @ numbers), float(life.eggs @ spawners)
        return PerRecruit(1000 * harvest_rate * biomass, eggs, biomass / self._unfished)

    def equilibrium(self, harvest_rate: float) -> Equilibrium:
        kilograms, eggs, exploitable = self.per_recruit(harvest_rate)
        bend = self._life.bend
        recruits = max(eggs - bend, 0.0) / ((1 - bend) * max(eggs, 1e-300))
        return Equilibrium(
            harvest_rate=float(harvest_rate),
            yield_tonnes=kilograms / 1000 * recruits * self._r0,
            spawning=eggs * recruits,
            exploitable=exploitable * recruits,
            spawning_per_recruit=eggs,
            exploitable_per_recruit=exploitable,
        )

    def project(self, rule: HarvestRule, deviations: Floats) -> Projection:
        years, strength = len(deviations), np.exp(np.append(deviations, 0.0))
        numbers, series = np.empty((years + 1, len(self._now))), np.empty((5, years))
        numbers[0] = self._now
        numbers[0, : len(self._life.recruits)] *= strength[0]
        future = self._fishing._replace(period=np.full(years, len(self._fishing.kept) - 1))
        control = np.array([rule.rate, rule.closed_at, rule.full_at], dtype=float)
        harvest = np.full(years, rule.tonnes / self._r0)
        dynamics.run(
            self._life, future, harvest, strength[1:], control, self._status, numbers, series
        )
        rate, biomass = series[RATE], series[BIOMASS]
        return Projection(rate * biomass * self._r0, rate, series[EGGS], biomass / self._unfished)


class SelfRenewing(AgeStructuredModel):
    """A population whose recruits come from the last year's eggs.

    The compensation ratio is the maximum reproductive rate over 1 − exp(−M). Exploitable depletion
    is measured with the latest weights and size limits throughout, so that years are comparable.
    """

    recruitment_lag = 1

    def recruitment_curve(self, values: Floats, depletion: Floats) -> Floats:
        run = self.run(values)
        return run.r0 * depletion / (run.life.bend + (1 - run.life.bend) * depletion)

    def _bend(self, named: Named) -> float:
        return -math.expm1(-named["natural_mortality"]) / named["maximum_reproductive_rate"]

    def _bend_adjoint(self, run: Run, d_bend: float, gradient: Named) -> None:
        rate, mortality = run.named["maximum_reproductive_rate"], run.named["natural_mortality"]
        gradient["natural_mortality"] += d_bend * math.exp(-mortality) / rate
        gradient["maximum_reproductive_rate"] = -d_bend * run.life.bend / rate

    def _series(self, run: Run) -> dict[str, Floats]:
        own = slice(self.design.lead, len(run.strength))
        exploitable = run.numbers @ (run.life.selectivity * self.design.fishing.landed[-1])
        return super()._series(run) | {
            "spawning_depletion": run.series[EGGS, own],
            "exploitable_depletion": exploitable[own] / exploitable[0],
        }

    def _forecast(self, run: Run, fishing: Fishing) -> AgeForecast:
        section, basis = self.section, self.settings.targets.basis
        return AgeForecast(run, fishing, basis, section.recruitment_sd, section.bias_correction)

    def forecast(self, values: Floats) -> AgeForecast:
        return self._forecast(self.run(values), self.design.fishing)

    def derived(self, values: Floats) -> dict[str, float]:
        run, targets = self.run(values), self.settings.targets
        series, forecast = self._series(run), self._forecast(run, self.design.fishing)
        latest = ("spawning_depletion", "exploitable_depletion", "harvest_rate")
        one = slice(self.design.lengths, 2 * self.design.lengths)
        fish = run.numbers[0, one]
        return {
            **{name: float(series[name][-1]) for name in latest},
            **reference_points(forecast, targets.basis, targets.biomass).as_derived(),
            "steepness": 1 / (1 + 4 * run.life.bend),
            "age_one_selectivity": float(fish @ run.life.selectivity[one] / fish.sum()),
        }

    def cautions(self, values: Floats) -> dict[str, str]:
        cautions, derived = super().cautions(values), self.derived(values)
        rate = self.parameters["maximum_reproductive_rate"]
        if rate.fixed and rate.start == USUAL_REPRODUCTIVE_RATE:
            cautions["productivity_assumed"] = (
                f"Productivity is assumed, at the top of its usual range (steepness "
                f"{derived['steepness']:.2f}). MSY depends on it."
            )
        cautions |= still_rising(derived["msy_harvest_rate"], KNEE)
        if not self.section.bias_correction:
            cautions |= median_recruitment(self.section.recruitment_sd)
        return cautions
