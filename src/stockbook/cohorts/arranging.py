"""Arranging a stock's catch at age, given or raised, as the ``CatchData`` of cohort models."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockbook.biology.natural_mortality import hoenig_mortality
from stockbook.cohorts import catch_units
from stockbook.cohorts.catch_data import CatchData
from stockbook.cohorts.raising import keyed_catch, keyed_plus_group
from stockbook.cohorts.schedules import AtAge, year_by_age
from stockbook.errors import InputError, Problem, setting_error
from stockbook.stock import Stock
from stockbook.stock.sections.catch_at_age import CatchAtAge
from stockbook.stock.years import outside_years, study_years
from stockbook.words import briefly

# How far past a plus group a population is followed, where no oldest age says more.
_AGES_PAST_PLUS_GROUP = 15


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
        in_catch=weights,
        mortality=_mortality(stock, section, longevity, notes),
        mature=_maturity(stock, notes),
        in_stock=_schedule(stock, "stock_weight_at_age", "weight"),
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
    return AtAge.of(study_years(stock, rows, table)[0], column) if len(rows) else None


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
        ("weights", "weight_at_age", "weight", data.in_catch, data.numbers > 0),
        ("stock_weights", "stock_weight_at_age", "stock weight", data.in_stock, everywhere),
        ("maturity", "maturity_at_age", "maturity", data.mature, everywhere),
        ("mortality", "natural_mortality_at_age", "natural mortality", data.mortality, everywhere),
    ):
        if schedule and table in stock.tables:
            notes[f"{kind}_filled"] = schedule.filled_in(what, data.years, data.ages, needed)
    plus, weights = data.table_plus_group, data.in_catch
    if plus and weights and weights.oldest > plus:
        notes["plus_group_weight"] = (
            f"The weights go on past the plus group, {plus}+. Its weight is their mean, over ages "
            "that fall away as fast as its share of the catch implies."
        )
    if data.mature and weights and not data.in_stock:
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
    if data.in_catch is None:
        return data
    if data.in_stock:
        catch_units.refuse_unlike_weights(stock, data.in_catch, data.in_stock, data.ages)
    young = range(int(data.table["age"].min()), data.ages[0])
    left_out = np.nan_to_num(year_by_age(data.table, "number", data.years, young))
    fish = np.hstack([left_out, data.spread_catch()])
    kilograms = fish * data.weights(data.years, [*young, *data.population_ages])
    columns = {"fish": fish.sum(axis=1), "tonnes": kilograms.sum(axis=1) / 1000}
    weighed = pd.DataFrame({**columns, "whole": ~np.isnan(data.numbers).any(axis=1)}, data.years)
    notes, fault = catch_units.weighed_against(stock, weighed.query("fish > 0"), data.harvest)
    return replace(data, notes=data.notes | notes, unit_fault=fault)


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
            f"catch_at_age.unsampled_years names {briefly(idle)}, with no ages to set aside."
        )
    return catch, weights, notes


def _all_fleets(catch: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """The sum over any fleets. A blank in one of them is a gap in the sum."""
    if "fleet" not in catch or catch["fleet"].nunique() < 2:
        return catch, {}
    total = catch.groupby(["year", "age"], as_index=False)["number"].sum(skipna=False)
    present = pd.crosstab(catch["fleet"].to_numpy(), catch["year"].to_numpy()) > 0
    absent = [
        f"{fleet} ({briefly(years.index[~years], 6)})"
        for fleet, years in present.iterrows()
        if not years.all()
    ]
    note = f"A fleet is taken to have caught nothing where it has no ages: {briefly(absent)}."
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
