"""Abundance indices with lognormal error, for the models that have a single fishery.

Each series has its own catchability, the weighted geometric mean of index over abundance, and its
own variance: the squared cv times a factor that is estimated, and is never below 1.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Floats, Integers
from stockbook.compiled import kernel
from stockbook.stock import Stock
from stockbook.stock.index_errors import cv_caution
from stockbook.words import briefly


def index_table(stock: Stock, years: range) -> pd.DataFrame:
    """The rows that the model is fitted to. One year of a series says nothing of the trend."""
    table = stock.tables.get("indices", pd.DataFrame(columns=["series", "year", "index", "cv"]))
    unused = [name for name, series in stock.settings.indices.items() if not series.use]
    table = table[table["year"].isin(years) & ~table["series"].isin(unused)]
    return table[table["series"].duplicated(keep=False)].sort_values(["series", "year"])


@kernel
def _score(
    first: Integers, log_ratio: Floats, cv: Floats, residual: Floats, variance: Floats
) -> float:
    objective = 0.0
    for series in range(len(first) - 1):
        start, stop = first[series], first[series + 1]
        level = weight = squares = 0.0
        for i in range(start, stop):
            level += log_ratio[i] / (cv[i] * cv[i])
            weight += 1 / (cv[i] * cv[i])
        for i in range(start, stop):
            residual[i] = log_ratio[i] - level / weight
            squares += residual[i] * residual[i] / (cv[i] * cv[i])
        factor = max(squares / (stop - start), 1.0)
        for i in range(start, stop):
            variance[i] = factor * cv[i] * cv[i]
            objective += (math.log(variance[i]) + residual[i] * residual[i] / variance[i]) / 2
    return objective


class IndexScore(NamedTuple):
    """``pull`` is the derivative of the objective by the abundance that was scored."""

    objective: float
    pull: Floats
    residual: Floats
    variance: Floats


class LognormalIndices:
    """A stock's indices, against abundance [2, years]: in weight, then in numbers.

    ``lead`` years of abundance come before ``years``.
    """

    def __init__(self, stock: Stock, years: range, lead: int) -> None:
        self.table = table = index_table(stock, years).reset_index(drop=True)
        counted = [name for name, i in stock.settings.indices.items() if i.units == "numbers"]
        self.in_numbers = table["series"].isin(counted).to_numpy(bool)
        self._first = np.append(np.flatnonzero(~table["series"].duplicated()), len(table))
        step = table["year"].to_numpy(np.int64) - years[0] + lead
        self._place = step + self.in_numbers * (lead + len(years))
        self._index, self._cv = (table[c].to_numpy(float, copy=True) for c in ("index", "cv"))

    def __len__(self) -> int:
        return len(self._index)

    def score(self, abundance: Floats) -> IndexScore:
        seen = abundance.ravel()[self._place]
        residual, variance = np.empty(len(seen)), np.empty(len(seen))
        objective = _score(self._first, np.log(self._index / seen), self._cv, residual, variance)
        # Catchability and the variance are at their optima, so they count as constants.
        pull = np.bincount(self._place, -residual / (variance * seen), abundance.size)
        return IndexScore(objective, pull.astype(float).reshape(2, -1), residual, variance)

    def cautions(self, abundance: Floats) -> dict[str, str]:
        """Name each series that varies well beyond its cvs in a way that the model misses."""
        scores = (self.score(abundance), self.score(np.ones_like(abundance)))
        own, level = (
            pd.Series((score.residual / self._cv) ** 2).groupby(self.table["series"]).mean()
            for score in scores
        )
        if not (missed := list(own.index[(level > 4) & (own > 0.95 * level)])):
            return cv_caution(self.table)
        return cv_caution(self.table) | {
            "index_not_followed": (
                f"The model follows {briefly(missed)} no better than a level line does. Either the "
                "index does not track the stock, or the model's trend is wrong."
            )
        }

    def fitted(self, abundance: Floats) -> pd.DataFrame:
        score = self.score(abundance)
        return self.table[["series", "year"]].assign(
            observed=self._index,
            predicted=self._index * np.exp(-score.residual),
            sd=np.sqrt(score.variance),
        )
