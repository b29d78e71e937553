"""Keeping a stock's records to its ``first_year`` and ``last_year``."""

import math

import pandas as pd

from stockbook.stock.folder import Stock
from stockbook.stock.settings import Years

_SERIES = ("harvest", "indices", "lengths", "ages", "catch_at_age", "effort")


def within_years(stock: Stock) -> Stock:
    """The stock without the harvest, indices, effort and samples of other years."""
    years = stock.settings.years
    if years == Years():
        return stock
    given = [name for name in _SERIES if name in stock.tables]
    return stock.with_tables(**{name: years.of(stock.tables[name]) for name in given})


def outside_years(stock: Stock, year: pd.Series) -> pd.Series:
    """Which years the stock leaves out. A blank is none of them."""
    first, last = stock.settings.first_year or -math.inf, stock.settings.last_year or math.inf
    return year.astype(float).pipe(lambda years: (years < first) | (years > last))


def study_years(stock: Stock, rows: pd.DataFrame, what: str) -> tuple[pd.DataFrame, list[str]]:
    """The rows of a study of the fish that are in the stock's years, and a note on any others.

    A study that lies wholly outside them is kept, since it is all that is known.
    """
    outside = outside_years(stock, rows["year"])
    if not outside.any():
        return rows, []
    if outside.all():
        return rows, [f"All the {what} lie outside first_year and last_year, and are used."]
    count = f"{outside.sum():,} of {len(rows):,} {what}"
    return rows[~outside], [f"{count} lie outside first_year and last_year, and are left out."]
