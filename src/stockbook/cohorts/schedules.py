"""Weight, maturity or natural mortality at age, which may also change from year to year."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from stockbook.arrays import Flags, Floats
from stockbook.words import briefly


def year_by_age(
    rows: pd.DataFrame, column: str, years: Iterable[int], ages: Iterable[int]
) -> Floats:
    """A column laid out by year and age, with NaN where it has no row."""
    wide = rows.pivot(index="year", columns="age", values=column)
    return wide.reindex(index=list(years), columns=list(ages)).to_numpy(float, copy=True)


def listed_cells(flags: Flags, years: range, ages: range, most: int = 6) -> str:
    """The flagged cells of a year-by-age table, in words."""
    cells = [f"age {ages[a]} in {years[y]}" for y, a in np.argwhere(flags)]
    return briefly(cells, most)


@dataclass(frozen=True, eq=False)
class AtAge:
    """``rows`` has year, age and value. A row with no year serves every year that has none."""

    rows: pd.DataFrame

    @classmethod
    def of(cls, table: pd.DataFrame, column: str) -> Self:
        return cls(table.assign(value=table[column]).reindex(columns=["year", "age", "value"]))

    @classmethod
    def from_age_0(cls, values: Sequence[float]) -> Self:
        return cls(pd.DataFrame({"year": np.nan, "age": range(len(values)), "value": values}))

    @cached_property
    def _general(self) -> pd.Series:
        return self.rows[self.rows["year"].isna()].set_index("age")["value"]

    @cached_property
    def _means(self) -> pd.Series:
        return self._general.combine_first(self.rows.groupby("age")["value"].mean()).sort_index()

    @property
    def oldest(self) -> int:
        return int(self._means.index[-1])

    @property
    def yearly(self) -> bool:
        return len(self._general) < len(self.rows)

    def mean(self, ages: Iterable[int]) -> Floats:
        """Over all years: interpolated between ages, and level beyond them."""
        means = self._means
        return np.interp(list(ages), means.index.to_numpy(float), means.to_numpy(float))

    def _own(self, years: Iterable[int], ages: list[int]) -> Floats:
        yearly = self.rows.dropna(subset="year").astype({"year": int})
        return year_by_age(yearly, "value", years, [min(age, self.oldest) for age in ages])

    def by_year(self, years: Iterable[int], ages: Iterable[int]) -> Floats:
        """A year's own values, the oldest of which carries on; where it has none, the mean."""
        ages = list(ages)
        own = self._own(years, ages)
        return np.where(np.isnan(own), self.mean(ages), own)

    def filled_in(self, what: str, years: range, ages: range, needed: Flags) -> str:
        """Words on the ``needed`` cells that no row gives, if there are any."""
        absent = ~np.isin(ages, self._means.index)
        gaps = np.isnan(self._own(years, list(ages))) & ~np.isin(ages, self._general.index)
        words = []
        if (unlisted := absent & needed.any(axis=0)).any():
            which = ", ".join(map(str, np.array(ages)[unlisted]))
            words.append(f"There is no {what} at age {which}: the nearest ages' serve.")
        if (gaps := gaps & needed & ~absent).any():
            cells = listed_cells(gaps, years, ages)
            words.append(f"There is no {what} at {cells}: the mean of the other years serves.")
        return " ".join(words)
