"""A stock's catch at age, weights, maturity and natural mortality, as cohort models read them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.biology import catch_units
from stockbook.biology.assessed_years import outside_years, within_years
from stockbook.biology.keyed_catch import keyed_catch, keyed_plus_group
from stockbook.biology.mortality import hoenig_mortality
from stockbook.biology.schedules import AtAge, listed_cells, year_by_age
from stockbook.errors import InputError, Problem, setting_error
from stockbook.stock import Stock
from stockbook.stock.findings import listed
from stockbook.stock.sections.catch_at_age import CatchAtAge

__all__ = ["CatchData", "catch_data", "listed_cells"]

# How far past a plus group a population is followed, where no oldest age says more.
_AGES_PAST_PLUS_GROUP = 15


@dataclass(frozen=True, eq=False)
class CatchData:
    """Fish caught by year and fitted age. In ``numbers``, NaN is a gap and zero is no fish.

    With ``plus_group`` the last of ``ages`` holds older fish too. ``table`` (year, age, number) has
    every age before any were pooled or left out, and ``table_plus_group`` is its own, if any.
    ``harvest`` is in tonnes, by year, and may run beyond ``years``. ``notes`` are sentences, by
    kind, on what was assumed or left out.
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
    _weights: AtAge | None
    _mortality: AtAge
    _maturity: AtAge | None
    _stock_weights: AtAge | None = None
    table_plus_group: int | None = None
    _unit_fault: Problem | None = None

    def checked(self, *, scale: bool = True) -> "CatchData":
        """These data, if fit for a model that takes its mortality, and any ``scale``, from them."""
        if scale and self._unit_fault:
            raise InputError(self._unit_fault)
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
        return self._mortality.yearly

    def natural_mortality(self, ages: Iterable[int]) -> Floats:
        """The rate at each age, over all years."""
        return self._mortality.mean(ages)

    def natural_mortalities(self, years: Iterable[int], ages: Iterable[int]) -> Floats:
        return self._mortality.by_year(years, ages)

    def maturity(self, ages: Iterable[int]) -> Floats | None:
        """The proportion mature over all years, or None where the stock gives none by age."""
        return None if self._maturity is None else self._maturity.mean(ages)

    def mean_weights(self, ages: Iterable[int]) -> Floats:
        """Kilograms at age in the catch, over all years."""
        return self._in_catch.mean(ages)

    def weights(self, years: Iterable[int], ages: Iterable[int]) -> Floats:
        """Kilograms in the catch by year and age."""
        return self._in_catch.by_year(years, ages)

    def mean_stock_weights(self, ages: Iterable[int]) -> Floats:
        return (self._stock_weights or self._in_catch).mean(ages)

    def stock_weights(self, years: Iterable[int], ages: Iterable[int]) -> Floats:
        """Kilograms in the sea at the start of each year; failing those, in the catch."""
        return (self._stock_weights or self._in_catch).by_year(years, ages)

    def spawning_weights(self, years: range, ages: range) -> Floats | None:
        """Stock weight times maturity, or None where maturity is not known by age."""
        if self._maturity is None:
            return None
        listed_or_fitted = np.array(ages) >= min(self.ages[0], self._maturity.rows["age"].min())
        mature = self._maturity.by_year(years, ages) * listed_or_fitted
        return self.stock_weights(years, ages) * mature

    def catch_weights(self) -> Floats:
        """Kilograms in the shape of ``numbers``; a plus group's is the mean of the fish in it."""
        return self.pooled(self.weights(self.years, self.population_ages))

    def pooled(self, values: Floats) -> Floats:
        """Values by year and population age at the fitted ages, with a plus group's mean."""
        fitted, older = values[:, : len(self.ages)].copy(), values[:, len(self.ages) - 1 :]
        fish = self._spread_catch()[:, len(self.ages) - 1 :]
        if self.plus_group and fish.sum() > 0:
            fish = np.where(fish.sum(axis=1, keepdims=True) > 0, fish, fish.sum(axis=0))
            fitted[:, -1] = np.average(older, axis=1, weights=fish)
        return fitted

    def _spread_catch(self) -> Floats:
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
    def _in_catch(self) -> AtAge:
        if self._weights is None:
            cause = "Numbers of fish cannot be turned into tonnes without weights at age."
            raise setting_error("tables.weight_at_age", cause, "Add a weight_at_age table.")
        return self._weights


def catch_data(stock: Stock) -> CatchData:
    """The catch_at_age table, or without one the catch worked out from landings and samples."""
    settings = stock.settings
    section = settings.catch_at_age or CatchAtAge()
    table, weights, notes = _source(stock)
    keyed = "catch_at_age" not in stock.tables
    table = table.dropna(subset="number").astype({"year": int, "age": int})
    aside = table["year"].isin(section.unsampled_years)
    table = table[~outside_years(stock, table["year"]) & ~aside]
    caught = table[table["number"] > 0]
    if caught["age"].nunique() < 3:
        cause = "The catch at age has fish at fewer than three ages in the years assessed."
        remedy = "Add data, or check first_year and last_year."
        raise InputError(Problem(cause, remedy, file="ages.csv" if keyed else "catch_at_age.csv"))

    years = range(caught["year"].min(), caught["year"].max() + 1)
    ages = _fitted_ages(caught, section, keyed)
    top = int(table["age"].max())
    marked = keyed_plus_group(stock) if keyed else stock.plus_group("catch_at_age")
    open_ended = section.plus_group or top == marked
    every = year_by_age(table, "number", years, range(ages[0], top + 1))
    numbers = np.column_stack([every[:, : len(ages) - 1], every[:, len(ages) - 1 :].sum(axis=1)])
    if (young := caught["number"][caught["age"] < ages[0]].sum() / caught["number"].sum()) > 0:
        notes["young_fish"] = (
            f"Fish under age {ages[0]}, {100 * young:.2g}% of those caught, are left out."
        )

    oldest = settings.biology.oldest_age
    longevity = section.longevity or max(top if open_ended else caught["age"].max(), oldest or 0)
    landings = stock.tables.get("harvest", pd.DataFrame({"year": [], "tonnes": []}))
    landings = landings[~outside_years(stock, landings["year"])]
    data = CatchData(
        years=years,
        ages=ages,
        numbers=numbers,
        plus_group=bool(keyed or open_ended or top > ages[-1]),
        table=table[["year", "age", "number"]],
        harvest=landings.groupby("year")["tonnes"].sum(),
        settings=section,
        oldest_age=max(top + _AGES_PAST_PLUS_GROUP * (keyed or open_ended), oldest or 0),
        longevity=float(longevity),
        notes=notes,
        _weights=weights,
        _mortality=_mortality(stock, section, longevity, notes),
        _maturity=_maturity(stock, notes),
        _stock_weights=_schedule(stock, "stock_weight_at_age", "weight"),
        table_plus_group=top if open_ended else None,
    )
    notes |= _filled_in(stock, data)
    return _with_units_checked(stock, data)


def _schedule(stock: Stock, table: str, column: str) -> AtAge | None:
    if table not in stock.tables:
        return None
    rows = stock.tables[table]
    if column == "weight":
        catch_units.refuse_grams(stock, table)
    if table == "weight_at_age":
        # Tables of catch weight often hold a zero where no fish was caught to be weighed.
        rows = rows[rows["weight"] > 0]
    return AtAge.of(within_years(stock, rows, table)[0], column) if len(rows) else None


def _mortality(stock: Stock, section: CatchAtAge, longevity: float, notes: dict[str, str]) -> AtAge:
    if tabulated := _schedule(stock, "natural_mortality_at_age", "mortality"):
        return tabulated
    if (given := section.natural_mortality) is None:
        given = hoenig_mortality(longevity)
        notes["natural_mortality_assumed"] = (
            f"Natural mortality is not given, so it is Hoenig's estimate for an oldest age "
            f"of {longevity:g}: {given:.2f} a year. Set catch_at_age.natural_mortality."
        )
    return AtAge.from_age_0(given if isinstance(given, list) else [given])


def _maturity(stock: Stock, notes: dict[str, str]) -> AtAge | None:
    if tabulated := _schedule(stock, "maturity_at_age", "maturity"):
        return tabulated
    if (given := stock.settings.biology.maturity) is None or given.at_age is None:
        return None
    if given.length_50 is not None:
        notes["maturity_by_age_alone"] = (
            "Spawning biomass from the catch at age takes biology.maturity.at_age without its "
            "factor for length, and so is too high. Add a maturity_at_age table."
        )
    return AtAge.from_age_0(given.at_age)


def _filled_in(stock: Stock, data: CatchData) -> dict[str, str]:
    """Notes on the weights, maturity and mortality that stand in for those not given."""
    notes, everywhere = {}, np.ones(data.numbers.shape, dtype=bool)
    for kind, table, what, schedule, needed in (
        ("weights", "weight_at_age", "weight", data._weights, data.numbers > 0),
        ("stock_weights", "stock_weight_at_age", "stock weight", data._stock_weights, everywhere),
        ("maturity", "maturity_at_age", "maturity", data._maturity, everywhere),
        ("mortality", "natural_mortality_at_age", "natural mortality", data._mortality, everywhere),
    ):
        if schedule and table in stock.tables:
            notes[f"{kind}_filled"] = schedule.filled_in(what, data.years, data.ages, needed)
    plus, weights = data.table_plus_group, data._weights
    if plus and weights and weights.oldest > plus:
        notes["plus_group_weight"] = (
            f"The weights go on past the plus group, {plus}+. Its weight is their mean, over ages "
            "that fall away as fast as its share of the catch implies."
        )
    if data._maturity and weights and not data._stock_weights:
        notes["catch_weights_for_stock"] = (
            "Spawning biomass uses the weights of fish in the catch. It is too high if those are "
            "heavier than fish in the sea at the start of the year: add stock_weight_at_age."
        )
    if "natural_mortality_assumed" in data.notes and not data.longevity_known:
        notes["natural_mortality_assumed"] = (
            "Natural mortality is not given. Set catch_at_age.natural_mortality or longevity."
        )
    if data.curve_ages != data.full_ages:
        notes["curves_shortened"] = f"Catch curves stop short of the plus group, {plus}+."
    return {kind: note for kind, note in notes.items() if note}


def _with_units_checked(stock: Stock, data: CatchData) -> CatchData:
    if data._weights is None:
        return data
    if data._stock_weights:
        catch_units.refuse_unlike_weights(stock, data._weights, data._stock_weights, data.ages)
    young = range(int(data.table["age"].min()), data.ages[0])
    left_out = np.nan_to_num(year_by_age(data.table, "number", data.years, young))
    fish = np.hstack([left_out, data._spread_catch()])
    kilograms = fish * data.weights(data.years, [*young, *data.population_ages])
    columns = {"fish": fish.sum(axis=1), "tonnes": kilograms.sum(axis=1) / 1000}
    weighed = pd.DataFrame({**columns, "whole": ~np.isnan(data.numbers).any(axis=1)}, data.years)
    notes, fault = catch_units.weighed_against(stock, weighed.query("fish > 0"), data.harvest)
    return replace(data, notes=data.notes | notes, _unit_fault=fault)


def _source(stock: Stock) -> tuple[pd.DataFrame, AtAge | None, dict[str, str]]:
    tables, weights = stock.tables, _schedule(stock, "weight_at_age", "weight")
    if "catch_at_age" in tables:
        catch, notes = _all_fleets(tables["catch_at_age"])
        sampled = set(catch["year"])
    elif "harvest" in tables and {"ages", "key_readings"} & set(tables):
        catch, _, notes = keyed_catch(stock)
        weights = weights or AtAge.of(catch.dropna(subset="weight"), "weight")
        sampled = {y for name in {"ages", "key_readings"} & set(tables) for y in tables[name].year}
    else:
        raise setting_error(
            "tables.catch_at_age",
            "The stock has no catch at age, nor the samples from which to work it out.",
            "Add a catch_at_age table; or harvest and ages, with lengths or weight_at_age.",
        )
    section = stock.settings.catch_at_age or CatchAtAge()
    if idle := sorted(set(section.unsampled_years) - sampled):
        notes["unsampled_years_unmatched"] = (
            f"catch_at_age.unsampled_years names {listed(idle)}, with no ages to set aside."
        )
    return catch, weights, notes


def _all_fleets(catch: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """The sum over any fleets. A blank in one of them is a gap in the sum."""
    if "fleet" not in catch or catch["fleet"].nunique() < 2:
        return catch, {}
    total = catch.groupby(["year", "age"], as_index=False)["number"].sum(skipna=False)
    present = pd.crosstab(catch["fleet"], catch["year"]) > 0
    absent = [
        f"{fleet} ({listed(years.index[~years], 6)})"
        for fleet, years in present.iterrows()
        if not years.all()
    ]
    note = f"A fleet is taken to have caught nothing where it has no ages: {listed(absent)}."
    return total, {"fleets_absent": note} if absent else {}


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
