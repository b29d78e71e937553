"""Laurec–Shepherd tuning: the last year's fishing mortality is mean catchability times effort.

Every result has an axis in front for replicates, which differ in their effort.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stockbook.arrays import Flags, Floats
from stockbook.models.vpa.cohorts import Equation, back_calculate, caught_later, share_caught

MOST_ITERATIONS = 2000
# A run that ends against one of these has found no solution.
LEAST_MORTALITY, MOST_MORTALITY = 1e-8, 10.0


class Tuned(NamedTuple):
    """Replicates by years by ages, a plus group included.

    ``assumed`` is the fishing mortality that the tuning rules give, which is ``fishing`` wherever
    catches could not decide it. ``status_quo`` has no years: it is the mortality to be expected of
    the last year's recorded effort.
    """

    numbers: Floats
    fishing: Floats
    assumed: Floats
    status_quo: Floats
    converged: Flags
    iterations: int

    def only(self, replicates: Flags) -> "Tuned":
        numbers, fishing, assumed, status_quo = (table[replicates] for table in self[:4])
        converged = self.converged[replicates]
        return Tuned(numbers, fishing, assumed, status_quo, converged, self.iterations)


@dataclass(frozen=True, eq=False)
class Tuning:
    """A catch-at-age table and the rules for tuning it.

    ``effort`` is NaN in a year without one. ``gross`` is the harvest (in the units of numbers times
    ``weights``) of each year that has no catch at age, and NaN otherwise.
    """

    catch: Floats
    natural: Floats
    weights: Floats
    effort: Floats
    gross: Floats
    plus_group: bool
    averaged_ages: int
    equation: Equation

    def __post_init__(self) -> None:
        object.__setattr__(self, "natural", np.broadcast_to(self.natural, self.catch.shape))

    @property
    def oldest(self) -> int:
        """The place of the oldest true age."""
        return self.catch.shape[1] - 1 - self.plus_group

    @cached_property
    def _decided(self) -> Flags:
        """The cells below the oldest age where catches decide the mortality."""
        catch = self.catch[:, : self.oldest + 1]
        return (caught_later(catch) & (catch > 0))[:, :-1]

    @property
    def informative(self) -> Flags:
        """The cells below the oldest age that measure catchability."""
        return self._decided & (self.effort > 0)[:, None]

    def solve(
        self, errors: Floats | None = None, start: Tuned | None = None, tolerance: float = 1e-9
    ) -> Tuned:
        """Iterate to a fixed point. ``errors`` add to log effort, by replicate, year and age."""
        oldest, informative = self.oldest, self.informative
        errors = np.zeros((1, *informative.shape)) if errors is None else errors
        known = np.where(self.effort > 0, self.effort, np.nanmean(self.effort))
        log_effort = np.log(known)[:, None] + errors
        assumed = np.empty((len(errors), *self.catch.shape))
        assumed[:] = 0.5 if start is None else start.assumed
        numbers, fishing = np.empty_like(assumed), np.empty_like(assumed)
        log_q, log_scale = np.empty((len(errors), oldest)), np.zeros(assumed.shape[:2])
        gaps = np.flatnonzero(self.gross > 0)

        active, iterations = np.arange(len(errors)), 0
        while len(active) and iterations < MOST_ITERATIONS:
            iterations += 1
            numbers[active], fishing[active] = found, rates = self._rebuild(assumed[active])
            logs = np.log(np.maximum(rates[..., :oldest], LEAST_MORTALITY))
            log_q[active] = np.mean(logs - log_effort[active], axis=1, where=informative)
            taken = found[:, gaps] * share_caught(rates[:, gaps], self.natural[gaps], self.equation)
            shortfall = self.gross[gaps] / (taken * self.weights[gaps]).sum(axis=-1)
            # Damped: rebuilt backwards, a year's catch rises faster than its mortality.
            log_scale[np.ix_(active, gaps)] += np.log(shortfall) / 3

            tuned = log_q[active, None] + log_effort[active] + log_scale[active, :, None]
            new = self._with_oldest(tuned, np.where(self._decided, logs, tuned))
            new = np.clip(new, np.log(LEAST_MORTALITY), np.log(MOST_MORTALITY))
            change = np.abs(new - np.log(assumed[active])).max(axis=(1, 2))
            assumed[active] = np.exp(new)
            active = active[change > tolerance]

        inside = (assumed > 1.01 * LEAST_MORTALITY) & (assumed < 0.99 * MOST_MORTALITY)
        converged = (inside & np.isfinite(numbers)).all(axis=(1, 2))
        converged = converged & ~np.isin(np.arange(len(errors)), active)
        status_quo = np.exp(self._with_oldest(log_q, log_q)) * known[-1]
        return Tuned(numbers, fishing, assumed, status_quo, converged, iterations)

    def _with_oldest(self, logs: Floats, source: Floats) -> Floats:
        """``logs`` with the oldest age and plus group added, as the mean of the ages below."""
        mean = source[..., -self.averaged_ages :].mean(axis=-1, keepdims=True)
        return np.concatenate([logs, *[mean] * (1 + self.plus_group)], axis=-1)

    def _rebuild(self, assumed: Floats) -> tuple[Floats, Floats]:
        true = slice(self.oldest + 1)
        numbers, fishing = back_calculate(
            self.catch[:, true], self.natural[:, true], assumed[..., true], self.equation
        )
        if not self.plus_group:
            return numbers, fishing
        catch, rate = self.catch[:, -1], assumed[..., -1]
        plus = np.nan_to_num(catch) / share_caught(rate, self.natural[:, -1], self.equation)
        numbers = np.concatenate([numbers, plus[..., None]], axis=-1)
        fishing = np.concatenate([fishing, np.where(catch == 0, 0.0, rate)[..., None]], axis=-1)
        for year in np.flatnonzero(~(catch[1:] > 0)):
            survival = np.exp(-fishing[:, year, -2:] - self.natural[year, -2:])
            numbers[:, year + 1, -1] = (numbers[:, year, -2:] * survival).sum(axis=-1)
        return numbers, fishing

    def residuals(self, tuned: Tuned) -> Floats:
        """The first replicate's log catchability less its mean at that age; NaN where unused."""
        fishing = np.where(self.informative, tuned.fishing[0, :, : self.oldest], np.nan)
        catchability = tuned.status_quo[0, : self.oldest] / self.effort[-1]
        return np.log(fishing / self.effort[:, None] / catchability)

    def bootstrap(self, tuned: Tuned, count: int, rng: np.random.Generator) -> Tuned:
        """Tune again to efforts that miss the fitted mortalities by resampled residuals.

        Each age draws from its own residuals, enlarged for the mean that was taken from them. The
        last year draws too, since its catchability also departs from the mean. Catches stay exact.
        """
        residuals = self.residuals(tuned)
        errors = np.empty((count, *residuals.shape))
        for age, column in enumerate(residuals.T):
            pool = column[np.isfinite(column)]
            drawn = rng.choice(pool * np.sqrt(len(pool) / (len(pool) - 1)), errors.shape[:2])
            errors[..., age] = np.nan_to_num(column) + drawn
        return self.solve(errors, tuned, tolerance=1e-5)
