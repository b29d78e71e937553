"""Stochastic projections: every strategy meets the same parameter draws and recruitments."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from stockbook.advice.rebuilding import largest_harvest
from stockbook.advice.strategies import Strategy
from stockbook.arrays import Floats, Integers
from stockbook.models.forecast import Forecast, Forecasting, Projection, random_deviations
from stockbook.parallel import run_tasks

Result = TypeVar("Result")

_BATCH = 100
_SHORTFALL = 0.99
STATES = ("low", "middle", "high")


@dataclass(frozen=True, eq=False)
class Futures:
    """For each projection: its row of the draws, its ``values``, and normal ``noise`` by year."""

    model: Forecasting
    rows: Integers
    values: Floats
    noise: Floats
    years: range

    def each(self, work: Callable[[Forecast, Floats], Result]) -> list[Result]:
        """``work`` applied to each projection's population and recruitment deviations."""
        batches = [
            (self.values[first : first + _BATCH], self.noise[first : first + _BATCH])
            for first in range(0, len(self.values), _BATCH)
        ]
        done = run_tasks(partial(_batch, self.model, work), batches)
        return [result for batch in done for result in batch]

    def largest_harvests(self, year: int, basis: str, target: float, guess: float) -> Floats:
        """For each projection, the most tonnes a year that leave it at ``target`` in ``year``."""
        years = self.years.index(year) + 1
        return np.array(self.each(partial(_largest, years, basis, target, guess)))

    def under(self, strategies: Sequence[Strategy]) -> "Projections":
        paths = np.array(self.each(partial(_projected, strategies)))
        return Projections(tuple(strategies), self.years, paths.transpose(1, 2, 0, 3))


def futures(model: Forecasting, draws: Floats, count: int, years: range, seed: int) -> Futures:
    """``count`` projections, spread evenly over ``draws``, which has a row of values for each."""
    rows = np.arange(count) * len(draws) // count
    # Drawn year by year, so that a longer projection begins as a shorter one does.
    noise = np.random.default_rng([seed, count]).normal(size=(len(years), count)).T
    return Futures(model, rows, draws[rows], noise, years)


def _batch(
    model: Forecasting, work: Callable[[Forecast, Floats], Result], batch: tuple[Floats, Floats]
) -> list[Result]:
    results = []
    for values, noise in zip(*batch, strict=True):
        forecast = model.forecast(values)
        results.append(work(forecast, random_deviations(forecast, noise)))
    return results


def _largest(
    years: int, basis: str, target: float, guess: float, forecast: Forecast, deviations: Floats
) -> float:
    return largest_harvest(forecast, deviations[:years], basis, target, guess)


def _projected(strategies: Sequence[Strategy], forecast: Forecast, deviations: Floats) -> Floats:
    return np.array([forecast.project(strategy.rule, deviations) for strategy in strategies])


@dataclass(frozen=True, eq=False)
class Projections:
    """``paths`` is indexed by strategy, field of a Projection, projection and year."""

    strategies: tuple[Strategy, ...]
    years: range
    paths: Floats

    def split(self, count: int) -> tuple["Projections", "Projections"]:
        """Those of the first ``count`` strategies, and those of the rest."""
        first = Projections(self.strategies[:count], self.years, self.paths[:count])
        return first, Projections(self.strategies[count:], self.years, self.paths[count:])

    def series(self, field: str) -> Floats:
        """One field, by strategy, projection and year."""
        return self.paths[:, Projection._fields.index(field)]

    def bands(self, field: str) -> pd.DataFrame:
        """Columns strategy, kind, year, median, lower and upper (the central 95%)."""
        limits = np.quantile(self.series(field), [0.5, 0.025, 0.975], axis=1)
        rows = [
            (strategy.name, strategy.kind, year, *limits[:, i, j])
            for i, strategy in enumerate(self.strategies)
            for j, year in enumerate(self.years)
        ]
        return pd.DataFrame(rows, columns=["strategy", "kind", "year", "median", "lower", "upper"])

    def performance(self, basis: str, target: float, limit: float, year: int) -> pd.DataFrame:
        """By strategy: the mean harvest, median depletion in ``year``, and four probabilities.

        These are at_target (in ``year``), at_target_end (in the last year), below_limit (in any
        year) and shortfall (a constant harvest cannot all be taken in some year).
        """
        ratio, harvest = self.series(f"{basis}_depletion"), self.series("harvest")
        then = ratio[:, :, self.years.index(year)]
        asked = np.array([strategy.rule.tonnes for strategy in self.strategies])[:, None, None]
        columns = {
            "harvest": harvest.mean(axis=(1, 2)),
            "depletion": np.median(then, axis=1),
            "at_target": (then >= target).mean(axis=1),
            "at_target_end": (ratio[:, :, -1] >= target).mean(axis=1),
            "below_limit": (~(ratio >= limit)).any(axis=2).mean(axis=1),
            "shortfall": (harvest < _SHORTFALL * asked).any(axis=2).mean(axis=1),
        }
        return pd.DataFrame(columns, index=self._names)

    def decision_table(self, now: Floats, basis: str, target: float, year: int) -> pd.DataFrame:
        """Median depletion and the chance of the target in ``year``, by strategy and state.

        The states are the lowest quarter, middle half and highest quarter of depletion ``now``.
        """
        order, quarter = np.argsort(now, kind="stable"), len(now) // 4
        then = self.series(f"{basis}_depletion")[:, :, self.years.index(year)]
        states = np.split(order, [quarter, len(now) - quarter])
        tables = [
            pd.DataFrame(
                {
                    "state": state,
                    "now": np.median(now[members]),
                    "depletion": np.median(then[:, members], axis=1),
                    "at_target": (then[:, members] >= target).mean(axis=1),
                },
                index=self._names,
            )
            for state, members in zip(STATES, states, strict=True)
        ]
        return pd.concat(tables).reset_index()

    @property
    def _names(self) -> pd.Index:
        return pd.Index([strategy.name for strategy in self.strategies], name="strategy")
