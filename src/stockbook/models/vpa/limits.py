"""Catch limits for the year after a VPA, at F0.1 and at the last year's fishing mortality."""

import numpy as np

from stockbook.arrays import Floats
from stockbook.biology.catch_at_age import CatchData
from stockbook.biology.steady_state import SteadyState, caught_share
from stockbook.models.vpa.cohorts import unseen_cohorts
from stockbook.models.vpa.tuning import Tuned, Tuning

_WEIGHT_YEARS = 3


class Limits:
    """What the catch limits of every replicate share.

    Fishing mortality is stated as its mean over the fully selected ages, and selectivity follows
    mean catchability. Weights are the means of the last three years.
    """

    def __init__(self, data: CatchData, tuning: Tuning, base: Tuned, natural: Floats) -> None:
        """``natural`` is mortality at the population's ages."""
        self._tuning, self._natural = tuning, natural
        n_years, n_ages = tuning.catch.shape
        full = [age in data.curve_ages for age in data.ages]
        self.full = np.array(full if any(full) else [True] * n_ages)
        recent = data.years[:n_years][-_WEIGHT_YEARS:]
        self._weights = tuning.weights[-_WEIGHT_YEARS:].mean(axis=0)
        self._population_weights = data.weights(recent, data.population_ages).mean(axis=0)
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
        survivors = numbers[-1] * np.exp(-fishing[-1] - self._tuning.natural)
        for age, variance in enumerate(self._tuning_variance[: self._shrunk]):
            pull = variance / max(variance + spread, 1e-300)
            survivors[age] *= np.exp(pull * (mean - recruits[-1 - age]))
        ahead = np.concatenate([[np.exp(mean)], survivors[:-1]])
        ahead[-1] += self._tuning.plus_group * survivors[-1]
        return ahead

    def results(self, numbers: Floats, fishing: Floats, status_quo: Floats) -> dict[str, float]:
        """One replicate's reference points and catch limits."""
        selectivity, steady = self.selectivity(status_quo), self.steady_state(status_quo)
        ahead, f01 = self.next_year(numbers, fishing), steady.f01()

        def tonnes(mortality: float) -> float:
            caught = ahead * caught_share(mortality * selectivity, self._tuning.natural)
            return float(caught @ self._weights / 1000)

        unfished = ahead[0] * steady.survivors(0.0) * steady.selectivity @ steady.weights
        return {
            "f01": f01,
            "f01_catch_tonnes": tonnes(f01),
            "status_quo_catch_tonnes": tonnes(status_quo[self.full].mean()),
            "mean_recruitment": float(ahead[0]),
            "unfished_ratio": float(numbers[-1] * selectivity @ self._weights / unfished),
        }
