"""The age-structured population bound to a stock, behind the protocols that fitting uses."""

import copy
import math
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.biology.conversions import LOG_19
from stockbook.errors import setting_error
from stockbook.inference.parameters import Parameter, Parameters
from stockbook.models.age_structured import ageing, cumulative, dynamics
from stockbook.models.age_structured.design import Design, logistic
from stockbook.models.age_structured.dynamics import BIOMASS, EGGS, RATE, Life
from stockbook.models.lognormal_indices import LognormalIndices
from stockbook.models.registry import configured
from stockbook.models.total_harvest import KNEE
from stockbook.stock import Stock
from stockbook.stock.sections.age_structured import AgeStructured

Named = dict[str, float]


class Run(NamedTuple):
    """The population at some parameters. ``numbers`` [T + 1, C] starts with the unfished stock."""

    named: Named
    life: Life
    strength: Floats
    numbers: Floats
    series: Floats
    penalty: float

    @property
    def r0(self) -> float:
        return math.exp(self.named["log_r0"])

    @property
    def halfway(self) -> Floats:
        """Exploitable biomass and numbers [2, T], when half of the harvest has been taken."""
        return self.series[:2] * (1 - self.series[RATE] / 2)


class AgeStructuredModel:
    """See ``stockbook.inference.Model``. Biomass is at the start of each year, before fishing.

    As it stands the population has one length class, and recruitment is constant. A subclass
    changes these through the methods ``_growth``, ``_bend`` and ``_strength``, and their adjoints.
    """

    name: str

    def __init__(self, stock: Stock, design: Design, defaults: list[Parameter]) -> None:
        self.settings = stock.settings
        self.section = stock.settings.age_structured or AgeStructured()
        self.parameters = configured(Parameters(defaults), stock, self.name)
        self._harvest = design.harvest.with_lead(design.lead)
        self._arrange(design)
        self._indices = LognormalIndices(stock, self.years, design.lead)
        if self.parameters.estimated and not (len(self._indices) or design.compositions.samples):
            cause = f"The {self.name} model has no indices or samples to fit in the years assessed."
            raise setting_error("tables", cause, "Add indices, lengths or ages.")

    def _arrange(self, design: Design) -> None:
        self.design = design
        self._points = design.compositions.arranged(
            design.fishing, design.first_year, design.lengths, design.step, self.section.smoothing
        )

    def as_peel_of(self, full: Self) -> Self:
        """With the length classes, weights, eggs, size limits and fleet shares of ``full``."""
        own, other, peel = self.design, full.design, copy.copy(self)
        if own.ages == other.ages and self.years[0] == full.years[0]:
            years = other.fishing.period[other.lead :][: len(self.years)]
            fishing = other.fishing._replace(period=np.pad(years, (own.lead, 0)))
            cells = replace(own, size=other.size, step=other.step, mortality=other.mortality)
            peel._arrange(replace(cells, eggs=other.eggs, fishing=fishing))
        return peel

    @property
    def years(self) -> range:
        return self.design.harvest.years

    @property
    def earlier_fishing(self) -> str | None:
        harvest = self.design.harvest
        return None if harvest.warm_up_years else f"set {harvest.section}.warm_up_years"

    def _growth(self, named: Named) -> tuple[Floats, int, Floats]:
        """The ``recruits``, ``shift`` and ``spread`` of ``Life``."""
        return np.ones(1), 0, np.array([1.0, 0.0, 0.0])

    def _growth_adjoint(self, run: Run, d_life: Life, gradient: Named) -> None:
        pass

    def _bend(self, named: Named) -> float:
        return 0.0

    def _bend_adjoint(self, run: Run, d_bend: float, gradient: Named) -> None:
        pass

    def _strength(self, values: Floats) -> Floats:
        return np.ones(len(self._harvest))

    def _strength_adjoint(self, d_log_strength: Floats, gradient: Named) -> None:
        pass

    def run(self, values: Floats) -> Run:
        design = self.design
        named = dict(zip(self.parameters.names, map(float, values), strict=True))
        selectivity = logistic(design.size, named["vulnerability_50"], named["vulnerability_diff"])
        survival = np.exp(-named["natural_mortality"] * design.mortality)
        recruits, shift, spread = self._growth(named)
        numbers = np.empty((len(self._harvest) + 1, len(survival)))
        numbers[0] = 0.0
        ageing.steady(recruits, shift, spread, survival, numbers[0])
        eggs = design.eggs / (design.eggs @ numbers[0])
        bend, late = self._bend(named), float(self.section.spawning == "after_fishing")
        life = Life(selectivity, survival, recruits, shift, spread, eggs, bend, late)
        harvest, strength = self._harvest * math.exp(-named["log_r0"]), self._strength(values)
        series = np.empty((5, len(harvest)))
        penalty = dynamics.run(
            life, design.fishing, harvest, strength, np.zeros(3), eggs, numbers, series
        )
        return Run(named, life, strength, numbers, series, penalty)

    def _sample_scores(self, run: Run) -> tuple[Floats, Floats]:
        scores, d_selected = np.empty(len(cumulative.KINDS)), np.empty_like(self._points.measure)
        cumulative.score(self._points, run.numbers, run.life.selectivity, scores, d_selected)
        return scores, d_selected

    def objective(self, values: Floats) -> tuple[float, Floats]:
        run, design = self.run(values), self.design
        life, unfished, named = run.life, run.numbers[0], run.named
        indices, (scores, d_selected) = self._indices.score(run.halfway), self._sample_scores(run)

        d_selectivity, d_survival, d_first = np.zeros((3, len(unfished)))
        d_recruits, d_spread = np.zeros(design.lengths), np.zeros(3)
        d_life = Life(d_selectivity, d_survival, d_recruits, 0, d_spread, np.empty(0), 0.0, 0.0)
        d_log_strength = np.empty(len(run.strength))
        d_log_r0, d_bend, d_log_eggs = dynamics.run_adjoint(
            life, design.fishing, run.strength, run.numbers, run.series, indices.pull,
            self._points.step, d_selected, d_life, d_log_strength, d_first,
        )  # fmt: skip
        d_first -= d_log_eggs * life.eggs
        ageing.steady_adjoint(
            life.shift, life.spread, life.survival, unfished, d_first, d_recruits, d_spread,
            d_survival,
        )  # fmt: skip

        width = named["vulnerability_diff"]
        d_size = d_selectivity * life.selectivity * (1 - life.selectivity) * (LOG_19 / width)
        gradient = {
            "log_r0": d_log_r0,
            "natural_mortality": -(d_survival * life.survival) @ design.mortality,
            "vulnerability_50": -d_size.sum(),
            "vulnerability_diff": d_size @ (named["vulnerability_50"] - design.size) / width,
        }
        self._growth_adjoint(run, d_life, gradient)
        self._bend_adjoint(run, d_bend, gradient)
        self._strength_adjoint(d_log_strength, gradient)
        objective = indices.objective + float(scores.sum()) + run.penalty
        return objective, np.array([gradient[name] for name in named])

    def components(self, values: Floats) -> dict[str, float]:
        run = self.run(values)
        parts = {"indices": self._indices.score(run.halfway).objective} if self._indices else {}
        kinds = {sample.kind for sample in self.design.compositions.samples}
        scores = zip(cumulative.KINDS, self._sample_scores(run)[0], strict=True)
        parts |= {kind: float(score) for kind, score in scores if kind in kinds}
        return parts | {"harvest_not_taken": run.penalty}

    def _series(self, run: Run) -> dict[str, Floats]:
        design, own = self.design, slice(self.design.lead, len(self._harvest))
        biomass, rate = run.series[BIOMASS, own] * run.r0, run.series[RATE, own]
        series = {
            "exploitable_biomass": biomass,
            "recruitment": run.numbers[own, : design.lengths].sum(axis=1) * run.r0,
            "harvest_rate": rate,
            "harvest_taken": rate * biomass,
        }
        if design.spawning is not None:
            unfished = run.r0 * (design.eggs @ run.numbers[0])
            series[design.spawning] = run.series[EGGS, own] * unfished
        return series

    def trajectories(self, values: Floats) -> dict[str, Floats]:
        return self._series(self.run(values))

    def derived(self, values: Floats) -> dict[str, float]:
        return {"harvest_rate": float(self.run(values).series[RATE, -1])}

    def cautions(self, values: Floats) -> dict[str, str]:
        run, harvest = self.run(values), self.design.harvest
        cautions = harvest.cautions(run.series[RATE] * run.series[BIOMASS] * run.r0)
        if "harvest_not_taken" not in cautions and run.series[RATE].max() > KNEE:
            first = self.design.first_year + int((run.series[RATE] > KNEE).argmax())
            cautions["harvest_rate_at_limit"] = (
                f"The harvest rate passes {KNEE:.0%}, first in "
                f"{first if first in self.years else 'the warm-up'}. The stock's size may be set "
                "by the need to take that harvest, rather than by the indices or samples."
            )
        cautions |= self._indices.cautions(run.halfway)
        fleets, indices = self.settings.fleets, self.settings.indices
        for name in self._indices.table["series"].unique():
            fleet = fleets.get((indices[name].fleet if name in indices else None) or name)
            if fleet is not None and fleet.survey:
                cautions["survey_as_fishery"] = (
                    "The model has one selectivity, so a survey's index is taken to follow the "
                    "fish that the fishery selects."
                )
        return cautions | self.design.compositions.notes

    def index_fit(self, values: Floats) -> pd.DataFrame:
        return self._indices.fitted(self.run(values).halfway)

    def sample_fit(self, values: Floats, *, by_weight: bool = False) -> pd.DataFrame:
        """Shares of the fish; or ``by_weight``, the shares of their weight that are fitted."""
        run, design = self.run(values), self.design
        selected = run.numbers * run.life.selectivity
        return design.compositions.comparison(
            selected, design.fishing, design.first_year, design.step, by_weight
        )

    def selectivity_at_age(self, values: Floats) -> Floats:
        """The share of each age, from 0, that the gear selects in the unfished stock."""
        run = self.run(values)
        fish = run.numbers[0].reshape(self.design.ages, -1)
        return (fish * run.life.selectivity.reshape(fish.shape)).sum(axis=1) / fish.sum(axis=1)

    def vulnerability(self, values: Floats) -> pd.DataFrame:
        curve = {
            "x": np.arange(float(self.design.ages)),
            "vulnerability": self.selectivity_at_age(values),
        }
        return pd.DataFrame({"fleet": self.design.compositions.fleet, "kind": "age", **curve})

    def numbers(self, values: Floats) -> Floats:
        """Fish at the start of each year, by year, age and length class."""
        run = self.run(values)
        shape = (len(self.years), self.design.ages, -1)
        return run.numbers[self.design.lead : -1].reshape(shape) * run.r0
