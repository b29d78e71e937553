"""Keeping a stock's records to its ``first_year`` and ``last_year``."""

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
