"""A stock's per-recruit analysis: one best estimate, and the states that its data allow."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.biology import conversions, life_history
from stockbook.biology.aged_fish import monitoring_settings
from stockbook.biology.legal_sizes import limits_in_force
from stockbook.biology.life_history import FittedGrowth, GivenGrowth
from stockbook.biology.natural_mortality import hoenig_mortality, pauly_mortality
from stockbook.biology.per_recruit import (
    Fishing,
    FishingFit,
    Schedule,
    best_limit,
    fit_fishing,
    per_recruit,
)
from stockbook.biology.samples import TooFewFishError
from stockbook.cohorts.sampled_ages import CatchAges, age_tables
from stockbook.errors import setting_error
from stockbook.stock import Stock
from stockbook.stock.sections.assessment import PriorSetting

Curves = Sequence[GivenGrowth | FittedGrowth]


@dataclass(frozen=True, eq=False)
class State:
    """A possible state of the fishery. ``fit`` is None where fishing mortality is given."""

    sexes: list[Schedule]
    fishing: Fishing
    fit: FishingFit | None

    def summary(self) -> dict[str, float]:
        """Yield (kg) and spawning ratio, now and at the best limit. Limits are fork lengths."""
        best = best_limit(self.sexes, self.fishing)
        harvest, spawning = per_recruit(
            self.sexes, self.fishing, limit=[self.fishing.minimum, best]
        )
        ratio = spawning / per_recruit(self.sexes, self.fishing, 0.0)[1]
        return {
            "natural_mortality": self.sexes[0].natural_mortality,
            "fishing_mortality": self.fishing.mortality,
            "decline": self.fishing.decline,
            "proportion_female": self.sexes[0].recruits if len(self.sexes) == 2 else np.nan,
            "yield": harvest[0],
            "spawning_ratio": ratio[0],
            "best_limit": best,
            "best_yield": harvest[1],
            "best_spawning_ratio": ratio[1],
            "gain": harvest[1] / harvest[0] - 1,
            "p_value": self.fit.p_value if self.fit else np.nan,
        }


class Replicates(NamedTuple):
    """The states drawn, and how many draws were set aside for each reason.

    ``gains`` has a row for each state and a column for each size limit tried: the change in yield
    per recruit as a share of the present yield.
    """

    states: pd.DataFrame
    gains: pd.DataFrame
    rejected: dict[str, int]


def _draw_prior(prior: PriorSetting, rng: np.random.Generator) -> float:
    if prior.distribution == "lognormal":
        return rng.lognormal(prior.mean, prior.sd)
    if prior.distribution == "gamma":
        return rng.gamma((prior.mean / prior.sd) ** 2, prior.sd**2 / prior.mean)
    return rng.normal(prior.mean, prior.sd)


def _legal_sizes(stock: Stock, year: float) -> tuple[float, float]:
    """The smallest and largest total length that any fleet could keep in a year."""
    fleets = [name for name, fleet in stock.settings.fleets.items() if not fleet.survey] or [""]
    sizes = limits_in_force(stock.settings, year, fleets).values()
    return min(low or 0.0 for low, _ in sizes), max(high or np.inf for _, high in sizes)


class PerRecruitAnalysis:
    """The analysis that a stock's ``[monitoring.per_recruit]`` section asks for."""

    def __init__(self, stock: Stock) -> None:
        self.stock, self.monitoring = stock, monitoring_settings(stock)
        if (settings := self.monitoring.per_recruit) is None:
            remedy = "Add it, with natural_mortality."
            raise setting_error("monitoring.per_recruit", "This section is missing.", remedy)
        self.settings, self.biology = settings, stock.settings.biology
        self.sex_names = ["both"] if settings.sexes == 1 else ["female", "male"]
        self.growth = [life_history.growth_of(stock, sex) for sex in self.sex_names]
        self.weights = [life_history.fitted_weight(stock, sex) for sex in self.sex_names]
        self._maturity, self.maturity_source = life_history.maturity_of(stock)
        self._longevity = life_history.longevity(stock)
        steps = settings.steps_per_year
        self.age = (np.arange(settings.plus_age * steps + steps) + 0.5) / steps

        self.ages, year = None, np.inf
        if settings.fishing_mortality is None:
            self.ages = CatchAges(stock, (age_tables(stock) or ["fish"])[0], settings.area)
            self.first_age = self.ages.recruited_age
            year = float(self.ages.rows["year"].max() or np.inf)
        minimum, maximum = _legal_sizes(stock, year)
        self.size_limit = minimum if settings.size_limit is None else settings.size_limit
        low, high = conversions.fork_length(self.biology, [self.size_limit, maximum]).clip(0)
        self._fishing = Fishing(settings.fishing_mortality or 0.5, low, high, decline_from=low)
        weights = [
            np.array([line.intercept, line.slope]) if line else None for line in self.weights
        ]
        observed = self.ages.numbers() if self.ages else None
        self.estimate = self._state(self.growth, weights, self._mortality(self.growth), observed)
        self._fishing = self.estimate.fishing

    def _mortality(self, growth: Curves) -> float:
        if (given := self.settings.natural_mortality) == "hoenig":
            if self._longevity is None:
                cause = "Hoenig's formula needs the greatest age, which the records do not show."
                raise setting_error("monitoring.longevity", cause, "Give the greatest age known.")
            return hoenig_mortality(self._longevity)
        if given == "pauly":
            temperature = self.monitoring.water_temperature or 0
            return float(np.mean([pauly_mortality(*g.curve[:2], temperature) for g in growth]))
        return float(given)

    def _schedule(
        self, sex: str, growth: GivenGrowth | FittedGrowth, line: Floats | None, mortality: float
    ) -> Schedule:
        settings, length = self.settings, growth.curve.length(self.age).clip(0)
        if line is None:
            weight = conversions.weight_at_length(self.biology, length, sex)
        else:
            weight = np.exp(line[0]) * length ** line[1]
        eggs = (
            conversions.fecundity_at_length(self.biology, length)
            if self.biology.fecundity
            else weight
        )
        spawning = self._maturity(self.age, length) * eggs * (sex != "male")
        spread = growth.length_sd(self.age)
        if settings.selectivity_sd is not None:
            spread = np.full_like(spread, settings.selectivity_sd)
        female = 0.5 if settings.proportion_female == "estimate" else settings.proportion_female
        share = {"both": 1.0, "female": float(female), "male": 1 - float(female)}[sex]
        return Schedule(settings.steps_per_year, mortality, share, length, spread, weight, spawning)

    def _state(
        self, growth: Curves, weights: list[Floats | None], mortality: float, ages: Floats | None
    ) -> State:
        parts = zip(self.sex_names, growth, weights, strict=True)
        sexes = [self._schedule(*part, mortality) for part in parts]
        if ages is None:
            return State(sexes, self._fishing, None)
        observed = ages[:2] if len(sexes) == 2 else ages.sum(axis=0, keepdims=True)
        declining = self.settings.selectivity == "declining"
        fit = fit_fishing(sexes, self._fishing, observed, self.first_age, declining=declining)
        if self.settings.proportion_female == "estimate":
            sexes = [replace(s, recruits=r) for s, r in zip(sexes, fit.recruits, strict=True)]
        return State(sexes, fit.fishing, fit)

    def _draw(self, rng: np.random.Generator) -> State | str:
        """One state, or the reason why this draw gives none."""
        growth = [drawn for curve in self.growth if (drawn := curve.draw(rng))]
        if len(growth) < len(self.growth):
            return "the growth curve did not converge or was impossible"
        weights = [
            rng.multivariate_normal([line.intercept, line.slope], line.covariance) if line else None
            for line in self.weights
        ]
        prior = self.settings.natural_mortality_prior
        mortality = _draw_prior(prior, rng) if prior else self._mortality(growth)
        if mortality <= 0:
            return "natural mortality was not positive"
        ages = self.ages.draw(rng) if self.ages else None
        try:
            state = self._state(growth, weights, mortality, ages)
        except TooFewFishError:
            return "the resample had too few old fish"
        if state.fit and not state.fit.converged:
            return "the fit of fishing mortality did not converge"
        if state.fit and not state.fit.positive:
            return "natural mortality exceeded total mortality"
        return state

    def inputs(self) -> pd.DataFrame:
        """Each input, where it comes from, and whether it varies among the replicates."""
        settings, rows = self.settings, []
        for sex, growth, line in zip(self.sex_names, self.growth, self.weights, strict=True):
            of = "" if sex == "both" else f", {sex}"
            rows.append((f"Growth{of}", growth.source, growth.varies))
            source = f"fitted to {line.fish:,} fish" if line else "stock.toml"
            rows.append((f"Weight at length{of}", source, line is not None))
        formulas = {"pauly": "Pauly's formula", "hoenig": "Hoenig's formula"}
        source = formulas.get(str(settings.natural_mortality), "stock.toml")
        varies = settings.natural_mortality == "pauly" and any(g.varies for g in self.growth)
        if prior := settings.natural_mortality_prior:
            source += f"; its prior is {prior.distribution} ({prior.mean:g}, {prior.sd:g})"
        rows.append(("Maturity", self.maturity_source, False))
        rows.append(("Natural mortality", source, varies or prior is not None))
        source = "stock.toml"
        if self.ages:
            catches = f" in {len(self.ages.catches):,} catches" if self.ages.catches else ""
            fish = self.ages.rows["share"].sum()
            source = f"fitted from age {self.first_age}, to a sample of {fish:,.0f} fish{catches}"
        rows.append(("Fishing mortality", source, self.ages is not None))
        return pd.DataFrame(rows, columns=["input", "source", "varies"])

    def notes(self) -> list[str]:
        """What a reader must know of the settings."""
        notes, plus = [], self.settings.plus_age
        if idle := sorted(set(self.monitoring.growth) - set(self.sex_names)):
            which = " and ".join(idle)
            notes.append(f"With sexes = {self.settings.sexes}, the curve for {which} is not used.")
        age = np.arange(300) + 0.5
        for growth, sex in zip(self.growth, self.estimate.sexes, strict=True):
            alive = np.exp(-sex.natural_mortality * age)
            grown, held = (
                alive @ growth.curve.length(a).clip(0) ** 3 for a in (age, age.clip(max=plus + 1))
            )
            if grown > 1.05 * held:
                remedy = "Raise monitoring.per_recruit.plus_age."
                gain = f"unfished biomass would be about {grown / held - 1:.0%} greater"
                return [*notes, f"If fish grew on past the plus group at {plus}, {gain}. {remedy}"]
        return notes

    @property
    def stochastic(self) -> bool:
        """Whether anything is known of the uncertainty in growth or natural mortality."""
        prior = self.settings.natural_mortality_prior
        return prior is not None or any(growth.varies for growth in self.growth)

    @property
    def usable(self) -> bool:
        """Whether there is a fishing mortality to work with: given, or fitted and above zero."""
        fit = self.estimate.fit
        return fit is None or (fit.positive and fit.converged)

    @property
    def sampled_years(self) -> list[str]:
        """The first and last years of the ages that were fitted, or the only one."""
        years = sorted(set(self.ages.rows["year"]) - {""}) if self.ages else []
        return list(dict.fromkeys(years[:1] + years[-1:]))

    def limits(self, count: int = 31) -> Floats:
        """Size limits, as fork lengths, that span the sizes worth considering."""
        longest = max(sex.length[-1] for sex in self.estimate.sexes)
        best, now = best_limit(self.estimate.sexes, self._fishing), self._fishing.minimum
        low, high = min(0.25 * longest, 0.8 * best, now), max(0.95 * longest, now)
        return np.linspace(low, min(high, self._fishing.maximum), count)

    def replicates(self, count: int) -> Replicates:
        """Draw ageing error, samples, weight at length and natural mortality ``count`` times."""
        rng, limits = np.random.default_rng(self.stock.settings.seed), self.limits()
        states, gains, rejected = [], [], Counter[str]()
        for _ in range(count):
            if isinstance(state := self._draw(rng), str):
                rejected[state] += 1
                continue
            states.append(state.summary())
            harvest = per_recruit(state.sexes, state.fishing, limit=limits)[0]
            gains.append(harvest / states[-1]["yield"] - 1)
        return Replicates(pd.DataFrame(states), pd.DataFrame(gains, columns=limits), dict(rejected))
