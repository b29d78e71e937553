"""A stock's catch at age, weights, maturity and natural mortality, as cohort models read them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbook.arrays import Flags, Floats
from stockbook.biology.keyed_catch import keyed_catch
from stockbook.biology.mortality import hoenig_mortality
from stockbook.errors import InputError, Problem, setting_error
from stockbook.stock import Stock
from stockbook.stock.sections.catch_at_age import CatchAtAge

# How far past a plus group a population is followed, where no oldest age says more.
_AGES_PAST_PLUS_GROUP = 15


@dataclass(frozen=True, eq=False)
class CatchData:
    """Fish caught by year and fitted age. In ``numbers``, NaN is a gap and zero is no fish.

    With ``plus_group`` the last of ``ages`` holds older fish too. ``table`` (year, age, number) has
    every age before any were pooled or left out. ``harvest`` is in tonnes, by year, and may run
    beyond ``years``. ``notes`` are sentences, by kind, on what was assumed or left out.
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
    _weights: pd.DataFrame | None
    _mortality: list[float]
    _maturity: list[float] | None

    @property
    def population_ages(self) -> range:
        """The fitted ages, and the older ones that the population has."""
        return range(self.ages[0], self.oldest_age + 1)

    @property
    def curve_ages(self) -> range:
        """The fully selected ages: by default from just past the commonest to the last true age."""
        if self.settings.curve_ages is not None:
            return range(self.settings.curve_ages[0], self.settings.curve_ages[1] + 1)
        last = self.ages[-1] - self.plus_group
        first = self.ages[int(np.nansum(self.numbers, axis=0).argmax())] + 1
        return range(max(min(first, last - 2), self.ages[0]), last + 1)

    def natural_mortality(self, ages: Iterable[int]) -> Floats:
        return _carried_on(self._mortality, ages)

    def maturity(self, ages: Iterable[int]) -> Floats | None:
        """The proportion mature, or None where the stock gives none by age."""
        return None if self._maturity is None else _carried_on(self._maturity, ages)

    def mean_weights(self, ages: Iterable[int]) -> Floats:
        """Kilograms at age over all years: interpolated between ages, and level beyond them."""
        rows = self._weight_rows()
        general = rows[rows["year"].isna()].set_index("age")["weight"]
        means = general.combine_first(rows.groupby("age")["weight"].mean()).sort_index()
        return np.interp(list(ages), means.index.to_numpy(float), means.to_numpy(float))

    def weights(self, years: Iterable[int], ages: Iterable[int]) -> Floats:
        """Kilograms by year and age; where a year has none of its own, the mean weight."""
        ages = list(ages)
        yearly = self._weight_rows().dropna(subset="year").astype({"year": int})
        own = _matrix(yearly, "weight", years, ages)
        return np.where(np.isnan(own), self.mean_weights(ages), own)

    def catch_weights(self) -> Floats:
        """Kilograms in the shape of ``numbers``; a plus group's is the mean of the fish in it."""
        weights = self.weights(self.years, self.ages)
        pooled = range(self.ages[-1], int(self.table["age"].max()) + 1)
        fish = np.nan_to_num(_matrix(self.table, "number", self.years, pooled))
        if fish.sum() > 0:
            fish = np.where(fish.sum(axis=1, keepdims=True) > 0, fish, fish.sum(axis=0))
            weights[:, -1] = np.average(self.weights(self.years, pooled), axis=1, weights=fish)
        return weights

    def _weight_rows(self) -> pd.DataFrame:
        if self._weights is None or self._weights.empty:
            cause = "Numbers of fish cannot be turned into tonnes without weights at age."
            raise setting_error("tables.weight_at_age", cause, "Add a weight_at_age table.")
        return self._weights


def _carried_on(by_age: list[float], ages: Iterable[int]) -> Floats:
    return np.array([by_age[min(age, len(by_age) - 1)] for age in ages], dtype=float)


def _matrix(rows: pd.DataFrame, column: str, years: Iterable[int], ages: Iterable[int]) -> Floats:
    wide = rows.pivot(index="year", columns="age", values=column)
    return wide.reindex(index=list(years), columns=list(ages)).to_numpy(float, copy=True)


def listed_cells(flags: Flags, years: range, ages: range, most: int = 6) -> str:
    """The flagged cells of a year-by-age table, in words."""
    cells = [f"age {ages[a]} in {years[y]}" for y, a in np.argwhere(flags)]
    return ", ".join(cells[:most]) + (f" and {len(cells) - most} more" if cells[most:] else "")


def catch_data(stock: Stock) -> CatchData:
    """The catch_at_age table, or without one the catch worked out from landings and samples."""
    settings = stock.settings
    section = settings.catch_at_age or CatchAtAge()
    table, weights, notes = _source(stock)
    keyed = "catch_at_age" not in stock.tables
    first, last = settings.first_year or -np.inf, settings.last_year or np.inf
    table = table.dropna(subset="number").astype({"year": int, "age": int})
    table = table[table["year"].between(first, last) & ~table["year"].isin(section.unsampled_years)]
    caught = table[table["number"] > 0]
    if caught["age"].nunique() < 3:
        cause = "The catch at age has fish at fewer than three ages in the years assessed."
        remedy = "Add data, or check first_year and last_year."
        raise InputError(Problem(cause, remedy, file="ages.csv" if keyed else "catch_at_age.csv"))

    years = range(caught["year"].min(), caught["year"].max() + 1)
    ages = _fitted_ages(caught, section, keyed)
    top = int(table["age"].max())
    every = _matrix(table, "number", years, range(ages[0], top + 1))
    numbers = np.column_stack([every[:, : len(ages) - 1], every[:, len(ages) - 1 :].sum(axis=1)])
    plus_group = keyed or section.plus_group or top > ages[-1]
    if (young := caught["number"][caught["age"] < ages[0]].sum() / caught["number"].sum()) > 0:
        notes["young_fish"] = (
            f"Fish under age {ages[0]}, {100 * young:.2g}% of those caught, are left out."
        )
    if weights is not None and (unweighed := sorted(set(ages) - set(weights["age"]))):
        notes["weights_filled"] = (
            f"There is no weight at age {', '.join(map(str, unweighed))}: the nearest ages' serve."
        )

    oldest = settings.biology.oldest_age
    longevity = section.longevity or max(caught["age"].max(), oldest or 0)
    beyond = top + _AGES_PAST_PLUS_GROUP * (keyed or section.plus_group)
    mortality = section.natural_mortality
    if mortality is None:
        mortality = hoenig_mortality(longevity)
        notes["natural_mortality_assumed"] = (
            f"Natural mortality is not given, so it is Hoenig's estimate for an oldest age "
            f"of {longevity:g}: {mortality:.2f} a year. Set catch_at_age.natural_mortality."
        )
    landings = stock.tables.get("harvest", pd.DataFrame({"year": [], "tonnes": []}))
    harvest = landings[landings["year"] <= last].groupby("year")["tonnes"].sum()
    return CatchData(
        years=years,
        ages=ages,
        numbers=numbers,
        plus_group=bool(plus_group),
        table=table[["year", "age", "number"]],
        harvest=harvest,
        settings=section,
        oldest_age=max(beyond, oldest or 0),
        longevity=float(longevity),
        notes=notes,
        _weights=weights,
        _mortality=mortality if isinstance(mortality, list) else [mortality],
        _maturity=settings.biology.maturity.at_age if settings.biology.maturity else None,
    )


def _source(stock: Stock) -> tuple[pd.DataFrame, pd.DataFrame | None, dict[str, str]]:
    tables = stock.tables
    if "catch_at_age" in tables:
        return tables["catch_at_age"], tables.get("weight_at_age"), {}
    if not ({"harvest", "lengths"} <= set(tables) and {"ages", "key_readings"} & set(tables)):
        raise setting_error(
            "tables.catch_at_age",
            "The stock has no catch at age, nor the samples from which to work it out.",
            "Add a catch_at_age table, or the tables harvest, lengths and ages (or key_readings).",
        )
    catch, _, notes = keyed_catch(stock)
    return catch, tables.get("weight_at_age", catch.dropna(subset="weight")), notes


def _fitted_ages(caught: pd.DataFrame, section: CatchAtAge, keyed: bool) -> range:
    """By default every age caught; from keys, only the ages seen in every sampled year."""
    years_seen = caught.groupby("age")["year"].nunique()
    usual = years_seen.index[years_seen == caught["year"].nunique()]
    default = usual if keyed and len(usual) >= 4 else years_seen.index
    youngest = default.min() if section.youngest_age is None else section.youngest_age
    oldest = default.max() if section.oldest_age is None else section.oldest_age
    if oldest - youngest < 2 or youngest < years_seen.index[0] or oldest > years_seen.index[-1]:
        raise setting_error(
            "catch_at_age",
            f"Ages {youngest} to {oldest} cannot be fitted: fish were caught at ages "
            f"{years_seen.index[0]} to {years_seen.index[-1]}.",
            "Set youngest_age and oldest_age to span at least three of those.",
        )
    return range(youngest, oldest + 1)
