"""Catch limits for the year after a VPA, at F0.1 and at the last year's fishing mortality."""

import numpy as np

from stockbook.arrays import Floats
from stockbook.biology.steady_state import SteadyState, caught_share
from stockbook.cohorts.catch_data import CatchData
from stockbook.models.vpa.cohorts import unseen_cohorts
from stockbook.models.vpa.tuning import Tuned, Tuning

_RECENT_YEARS = 3


class Limits:
    """What the catch limits of every replicate share.

    Fishing mortality is stated as its mean over the fully selected ages, and selectivity follows
    mean catchability. Weights and natural mortality are the means of the last three years.
    """

    def __init__(
        self, data: CatchData, tuning: Tuning, base: Tuned, natural: Floats, lifespan: int = 0
    ) -> None:
        """``natural`` is by year and population age, and ``lifespan`` any stated oldest age."""
        n_years, n_ages = tuning.catch.shape
        self._tuning = tuning
        self._yearly = np.broadcast_to(natural, (n_years, len(data.population_ages)))
        self._natural = self._yearly[-_RECENT_YEARS:].mean(axis=0)
        full = [age in data.full_ages for age in data.ages]
        self.full = np.array(full if any(full) else [True] * n_ages)
        recent = data.years[:n_years][-_RECENT_YEARS:]
        self._weights = tuning.weights[-_RECENT_YEARS:].mean(axis=0)
        self._population_weights = data.weights(recent, data.population_ages).mean(axis=0)
        # How many times each age counts in an unfished stock: a plus group has no end but its own.
        self._lived = np.ones(len(self._natural))
        if data.plus_group and lifespan > data.table["age"].max():
            self._lived[lifespan - data.ages[0] + 1 :] = 0.0
        elif data.plus_group:
            self._lived[-1] = -1 / np.expm1(-self._natural[-1])
        self._geometric = data.settings.vpa.unfished_recruitment == "geometric"
        self._shrunk = min(data.settings.vpa.shrunk_cohorts, tuning.oldest, n_years - 2)
        seen = ~unseen_cohorts(tuning.catch[:, : tuning.oldest + 1])[:, 0]
        settled = seen & (np.arange(n_years) < n_years - self._shrunk)
        self._settled = settled if settled.sum() > 1 else seen
        residuals = tuning.residuals(base)
        points = np.isfinite(residuals).sum(axis=0)
        self._tuning_variance = np.nanvar(residuals, axis=0, ddof=1) * (1 + 1 / points)

    def selectivity(self, status_quo: Floats) -> Floats:
        return status_quo / status_quo[..., self.full].mean(axis=-1, keepdims=True)

    def steady_state(self, status_quo: Floats) -> SteadyState:
        """One replicate's schedules, with the oldest age's selectivity carried on."""
        selectivity = self.selectivity(status_quo)
        carried = np.pad(selectivity, (0, len(self._natural) - len(selectivity)), mode="edge")
        return SteadyState(self._natural, carried, self._population_weights)

    def next_year(self, numbers: Floats, fishing: Floats) -> Floats:
        """One replicate's numbers a year on: mean recruitment, then the last year's survivors.

        The newest cohorts' recruitments are first drawn towards the mean, by weighting each with
        the inverse of its variance.
        """
        recruits = np.log(numbers[:, 0])
        mean, spread = recruits[self._settled].mean(), recruits[self._settled].var(ddof=1)
        survivors = numbers[-1] * np.exp(-fishing[-1] - self._tuning.natural[-1])
        for age, variance in enumerate(self._tuning_variance[: self._shrunk]):
            pull = variance / max(variance + spread, 1e-300)
            survivors[age] *= np.exp(pull * (mean - recruits[-1 - age]))
        ahead = np.concatenate([[np.exp(mean)], survivors[:-1]])
        ahead[-1] += self._tuning.plus_group * survivors[-1]
        return ahead

    def older_fish(self, numbers: Floats, fishing: Floats) -> Floats:
        """One replicate's fish in the last year that are past the fitted ages and in no plus group.

        They go on at the oldest age's fishing mortality. Those already there in the first year fall
        away from the oldest age at that year's mortality.
        """
        last = numbers.shape[1] - 1
        if self._tuning.plus_group:
            return np.zeros(len(self._natural) - last - 1)
        survival = np.exp(-fishing[:, -1:] - self._yearly[:, last:-1])
        older = numbers[0, -1] * np.cumprod(survival[0])
        for oldest, surviving in zip(numbers[:-1, -1], survival[:-1], strict=True):
            older = np.append(oldest, older)[:-1] * surviving
        return older

    def results(self, numbers: Floats, fishing: Floats, status_quo: Floats) -> dict[str, float]:
        """One replicate's reference points and catch limits."""
        selectivity, steady = self.selectivity(status_quo), self.steady_state(status_quo)
        ahead, f01 = self.next_year(numbers, fishing), steady.f01()

        def tonnes(mortality: float) -> float:
            caught = ahead * caught_share(mortality * selectivity, self._natural[: len(ahead)])
            return float(caught @ self._weights / 1000)

        selected = steady.selectivity * steady.weights
        recruits = ahead[0] if self._geometric else numbers[self._settled, 0].mean()
        unfished = recruits * steady.survivors(0.0) * self._lived @ selected
        fitted = numbers[-1] * selectivity @ self._weights
        older = self.older_fish(numbers, fishing) @ selected[len(ahead) :]
        return {
            "f01": f01,
            "f01_catch_tonnes": tonnes(f01),
            "status_quo_catch_tonnes": tonnes(status_quo[self.full].mean()),
            "mean_recruitment": float(ahead[0]),
            "unfished_ratio": float((fitted + older) / unfished),
        }
