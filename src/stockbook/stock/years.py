"""The years that a stock's ``first_year`` and ``last_year`` take in."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from stockbook.reading import limits

if TYPE_CHECKING:
    import pandas as pd

    from stockbook.stock.folder import Stock
    from stockbook.stock.settings import Settings

_SERIES = ("harvest", "indices", "lengths", "ages", "catch_at_age", "effort")


class Years(NamedTuple):
    """From ``first`` to ``last``; by default, every year."""

    first: int = limits.FIRST_YEAR
    last: int = limits.LAST_YEAR

    def of(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The rows of these years, by their ``year`` or else their ``date``, and those of none."""
        years = frame["year"] if "year" in frame else frame["date"].dt.year
        outside = (years < self.first) | (years > self.last)
        return frame[~outside] if outside.any() else frame


def stock_years(settings: Settings) -> Years:
    return Years(settings.first_year or limits.FIRST_YEAR, settings.last_year or limits.LAST_YEAR)


def record_years(settings: Settings) -> Years:
    """The years of raw records to use: the stock's, stretched to any reference year it names."""
    named = [series.base_year for series in settings.catch_rates.values() if series.base_year]
    if quota := settings.quota:
        named += quota.average_period or []
        named += [year for each in quota.indicators for year in each.target_years or ()]
    first, last = stock_years(settings)
    return Years(min([first, *named]), max([last, *named]))


def within_years(stock: Stock) -> Stock:
    """The stock without the harvest, indices, effort and samples of other years."""
    years = stock_years(stock.settings)
    if years == Years():
        return stock
    given = [name for name in _SERIES if name in stock.tables]
    return stock.with_tables(**{name: years.of(stock.tables[name]) for name in given})
