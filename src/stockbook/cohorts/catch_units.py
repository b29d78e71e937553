"""Catches and weights at age in other units than they were read in, such as thousands or grams."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from stockbook.cohorts.schedules import AtAge
from stockbook.errors import InputError, Problem
from stockbook.stock import Stock
from stockbook.words import briefly

# Two measures of one weight are remarked on past the first factor, and refused past the second.
_ROUGHLY, _OTHER_UNIT = 1.25, 20.0
# Kilograms that no fished species averages: at any age, and by the age of two.
_HEAVIEST, _HEAVIEST_YOUNG = 700.0, 100.0
_LARGE_FISH = 15.0


def _stated(stock: Stock, table: str, column: str) -> bool:
    return table in stock.settings.tables and column in stock.settings.tables[table].units


def _option(table: str, column: str, unit: str) -> str:
    return f'units = {{ {column} = "{unit}" }} under [tables.{table}]'


def refuse_grams(stock: Stock, table: str) -> None:
    """Stop at weights that no fish has in kilograms, unless stock.toml states their unit."""
    rows = stock.tables[table]
    heavy = rows[rows["weight"] > np.where(rows["age"] <= 2, _HEAVIEST_YOUNG, _HEAVIEST)]
    if len(heavy) and table in stock.settings.tables and not _stated(stock, table, "weight"):
        age, weight = heavy[["age", "weight"]].iloc[0]
        cause = f"A fish aged {age:g} would weigh {weight:,g} kg. The weights look like grams."
        remedy = f'Set {_option(table, "weight", "g")} in stock.toml (or "kg", if that is meant).'
        problem = Problem(cause, remedy, f"{table}.csv", int(heavy.index[0]), "weight")
        raise InputError(stock.in_its_files([problem]))


def refuse_unlike_weights(stock: Stock, in_catch: AtAge, in_stock: AtAge, ages: range) -> None:
    """Stop if a fish in the stock and one in the catch cannot be weighed in the same unit."""
    ratio, table = np.median(in_stock.mean(ages) / in_catch.mean(ages)), "stock_weight_at_age"
    if not 1 / _OTHER_UNIT < ratio < _OTHER_UNIT:
        cause = f"The stock weights are about {ratio:,.3g} times the catch weights."
        option = _option(table if ratio > 1 else "weight_at_age", "weight", "g")
        problem = Problem(cause, f"Give each table's unit, as with {option}.", f"{table}.csv")
        raise InputError(stock.in_its_files([problem]))


def _years(years: Iterable[float]) -> str:
    return briefly((int(year) for year in years), 6)


def weighed_against(
    stock: Stock, weighed: pd.DataFrame, harvest: pd.Series
) -> tuple[dict[str, str], Problem | None]:
    """Notes on how numbers × weights compare with the harvest, and the fault if by a whole unit.

    ``weighed`` has, by year, the catch at age in ``fish`` and ``tonnes``, and whether it is
    ``whole`` or has gaps.
    """
    both = weighed.assign(harvest=harvest).query("harvest > 0 and tonnes > 0")
    untested = both.empty or "catch_at_age" not in stock.tables
    if untested and (note := _unchecked(stock, weighed)):
        return {"units_unchecked": note}, None
    ratio = both["tonnes"] / both["harvest"]
    # A year with gaps may fall short of its harvest, though not by a whole unit.
    wild = ratio[(ratio > _OTHER_UNIT) | (ratio < np.where(both["whole"], 1 / _OTHER_UNIT, 0.002))]
    apart = ratio[(ratio > _ROUGHLY) | ((ratio < 1 / _ROUGHLY) & both["whole"])]
    if (odd := wild if len(wild) else apart).empty:
        return {}, None
    year = np.log(odd).abs().idxmax()
    cause = (
        f"In {year:.0f} the catch at age weighs {_figure(both.at[year, 'tonnes'])} t (numbers × "
        f"weights), but the harvest is {_figure(both.at[year, 'harvest'])} t."
    )
    if len(odd) > 1:
        cause += f" They disagree in {len(odd)} of {len(ratio)} years: {_years(odd.index)}."
    if wild.empty or not _checked(stock):
        effect = "Biomass and catch limits from the numbers are out by as much, unless the harvest"
        return {"catch_weight_differs": f"{cause} {effect} is of other fish."}, None
    if ratio[year] > 1:
        column, file = "weight", "weight_at_age"
        remedy = f"If the weights are in grams, set {_option(file, column, 'g')}."
    else:
        column, file = "number", "catch_at_age"
        unit = "millions" if ratio[year] < 3e-5 else "thousands"
        remedy = f"If the numbers are in {unit}, set {_option(file, column, unit)}."
    remedy += (
        " Check the harvest's unit too. If the two are not meant to agree, set "
        "catch_at_age.matches_harvest = false."
    )
    problem = Problem(cause, remedy, f"{file}.csv", column=column)
    return {"catch_weight_differs": f"{cause} {remedy}"}, stock.in_its_files([problem])[0]


def _checked(stock: Stock) -> bool:
    return stock.settings.catch_at_age is None or stock.settings.catch_at_age.matches_harvest


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _unchecked(stock: Stock, weighed: pd.DataFrame) -> str:
    """What the units imply, for a reader to judge where no harvest can test them."""
    kilograms = 1000 * weighed["tonnes"].sum() / weighed["fish"].sum()
    counted = "catch_at_age" in stock.tables
    doubts = [
        _option(table, column, unit)
        for table, column, unit, doubtful in (
            ("catch_at_age", "number", "thousands", counted),
            ("weight_at_age", "weight", "g", counted or kilograms > _LARGE_FISH),
        )
        if doubtful and table in stock.settings.tables and not _stated(stock, table, column)
    ]
    if not doubts:
        return ""
    return (
        f"No harvest can test the units of the catch at age. As read, a year's catch is about "
        f"{_figure(weighed['fish'].median())} fish and {_figure(weighed['tonnes'].median())} t, "
        f"and a fish averages {_figure(kilograms)} kg. If that is wrong, set "
        f'{" or ".join(doubts)}. If it is right, state the units as "fish" and "kg".'
    )
