"""What cohort models read: catch, weight, maturity and natural mortality by year and age."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.cohorts.schedules import AtAge, year_by_age
from stockbook.errors import InputError, Problem, setting_error
from stockbook.stock.sections.catch_at_age import CatchAtAge


@dataclass(frozen=True, eq=False)
class CatchData:
    """Fish caught by year and fitted age. In ``numbers``, NaN is a gap and zero is no fish.

    With ``plus_group`` the last of ``ages`` holds older fish too. ``table`` (year, age, number) has
    every age before any were pooled or left out, and ``table_plus_group`` is its own, if any.
    ``harvest`` is in tonnes, by year, and may run beyond ``years``. ``notes`` are sentences, by
    kind, on what was assumed or left out. ``in_catch`` and ``in_stock`` are the weights.
    """

    years: range
    ages: range
    numbers: Floats
    plus_group: bool
    table: pd.DataFrame
    harvest: pd.Series
    settings: CatchAtAge
    oldest_age: int
    longevity: float
    notes: dict[str, str]
    in_catch: AtAge | None
    mortality: AtAge
    mature: AtAge | None
    in_stock: AtAge | None = None
    table_plus_group: int | None = None
    unit_fault: Problem | None = None

    def checked(self, *, scale: bool = True) -> "CatchData":
        """These data, if fit for a model that takes its mortality, and any ``scale``, from them."""
        if scale and self.unit_fault:
            raise InputError(self.unit_fault)
        if "natural_mortality_assumed" in self.notes and not self.longevity_known:
            raise setting_error(
                "catch_at_age.natural_mortality",
                f"It is not given, and Hoenig's estimate needs the greatest age, which the plus "
                f"group {self.table_plus_group}+ hides.",
                "Give it, or catch_at_age.longevity.",
            )
        return self

    @property
    def population_ages(self) -> range:
        """The fitted ages, and the older ones that the population has."""
        return range(self.ages[0], self.oldest_age + 1)

    @property
    def full_ages(self) -> range:
        """The fully selected ages: by default from just past the commonest to the last true age."""
        if self.settings.curve_ages is not None:
            return range(self.settings.curve_ages[0], self.settings.curve_ages[1] + 1)
        last = self.ages[-1] - self.plus_group
        first = self.ages[int(np.nansum(self.numbers, axis=0).argmax())] + 1
        return range(max(min(first, last - 2), self.ages[0]), last + 1)

    @property
    def curve_ages(self) -> range:
        """The fully selected ages, short of a plus group, which would flatten a catch curve."""
        full = self.full_ages
        return range(full.start, min(full.stop, self.table_plus_group or full.stop))

    @property
    def longevity_known(self) -> bool:
        """False where the greatest age on record is a plus group's."""
        return self.settings.longevity is not None or self.longevity != self.table_plus_group

    @property
    def mortality_varies(self) -> bool:
        return self.mortality.yearly

    def natural_mortality(self, ages: Iterable[int]) -> Floats:
        """The rate at each age, over all years."""
        return self.mortality.mean(ages)

    def natural_mortalities(self, years: Iterable[int], ages: Iterable[int]) -> Floats:
        return self.mortality.by_year(years, ages)

    def maturity(self, ages: Iterable[int]) -> Floats | None:
        """The proportion mature over all years, or None where the stock gives none by age."""
        return None if self.mature is None else self.mature.mean(ages)

    def mean_weights(self, ages: Iterable[int]) -> Floats:
        """Kilograms at age in the catch, over all years."""
        return self._weights.mean(ages)

    def weights(self, years: Iterable[int], ages: Iterable[int]) -> Floats:
        """Kilograms in the catch by year and age."""
        return self._weights.by_year(years, ages)

    def mean_stock_weights(self, ages: Iterable[int]) -> Floats:
        return (self.in_stock or self._weights).mean(ages)

    def stock_weights(self, years: Iterable[int], ages: Iterable[int]) -> Floats:
        """Kilograms in the sea at the start of each year; failing those, in the catch."""
        return (self.in_stock or self._weights).by_year(years, ages)

    def spawning_weights(self, years: range, ages: range) -> Floats | None:
        """Stock weight times maturity, or None where maturity is not known by age."""
        if self.mature is None:
            return None
        listed_or_fitted = np.array(ages) >= min(self.ages[0], self.mature.rows["age"].min())
        mature = self.mature.by_year(years, ages) * listed_or_fitted
        return self.stock_weights(years, ages) * mature

    def catch_weights(self) -> Floats:
        """Kilograms in the shape of ``numbers``; a plus group's is the mean of the fish in it."""
        return self.pooled(self.weights(self.years, self.population_ages))

    def pooled(self, values: Floats) -> Floats:
        """Values by year and population age at the fitted ages, with a plus group's mean."""
        fitted, older = values[:, : len(self.ages)].copy(), values[:, len(self.ages) - 1 :]
        fish = self.spread_catch()[:, len(self.ages) - 1 :]
        if self.plus_group and fish.sum() > 0:
            fish = np.where(fish.sum(axis=1, keepdims=True) > 0, fish, fish.sum(axis=0))
            fitted[:, -1] = np.average(older, axis=1, weights=fish)
        return fitted

    def spread_catch(self) -> Floats:
        """The catch by year and population age.

        The table's own plus group is shared among its ages, which fall away by the one survival
        that its size implies: s / (1 − s) is its catch over that of the age before.
        """
        fish = np.nan_to_num(year_by_age(self.table, "number", self.years, self.population_ages))
        plus = (self.table_plus_group or 0) - self.ages[0]
        if plus > 0 and (within := fish[:, plus].sum()) > 0 < (before := fish[:, plus - 1].sum()):
            shares = (within / (within + before)) ** np.arange(fish.shape[1] - plus)
            fish[:, plus:] = np.outer(fish[:, plus], shares / shares.sum())
        return fish

    @property
    def _weights(self) -> AtAge:
        if self.in_catch is None:
            cause = "Numbers of fish cannot be turned into tonnes without weights at age."
            raise setting_error("tables.weight_at_age", cause, "Add a weight_at_age table.")
        return self.in_catch
