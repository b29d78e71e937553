"""The series behind a quota's indicators: given in a table, or estimated from the records."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.cohorts.survival.analysis import SurvivalAnalysis, estimate_survival, source_tables
from stockbook.errors import setting_error
from stockbook.inputs.tables import standardised_index
from stockbook.stock import Stock
from stockbook.stock.sections.quota import Indicator
from stockbook.stock.sections.reconstruction import RECORD_TABLES


class IndicatorSeries(NamedTuple):
    """``values`` has year, value, and 95% limits (lower, upper) where they are known.

    ``tables`` names those that the series rests on.
    """

    values: pd.DataFrame
    tables: set[str]
    converged: bool = True
    notes: tuple[str, ...] = ()


def harvest_tables(stock: Stock) -> set[str]:
    """The tables that the stock's harvest may rest on."""
    return (
        {"harvest"} if "harvest" in stock.tables else {*RECORD_TABLES, "effort_proxy", "logbooks"}
    )


def _tidy(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    values = frame.assign(value=frame[column]).reindex(columns=["year", "value", "lower", "upper"])
    return values.dropna(subset="value").astype({"year": int}).sort_values("year")


def _index_values(index: pd.DataFrame) -> pd.DataFrame:
    spread = np.exp(1.96 * index["cv"])
    return _tidy(
        index.assign(lower=index["index"] / spread, upper=index["index"] * spread), "index"
    )


def _from_table(stock: Stock, source: str, series: str) -> IndicatorSeries:
    table = stock.tables.get(source)
    if table is None or not (table["series"] == series).any():
        cause = f"There is no series '{series}' in a {source} table."
        raise setting_error("quota.indicators", cause, "Add it, or correct the name.")
    rows = table[table["series"] == series]
    if source == "quota_indicators":
        errors = rows.reindex(columns=["value_se"])["value_se"]
        rows = rows.assign(index=rows["value"], cv=errors / rows["value"].where(rows["value"] > 0))
    return IndicatorSeries(_index_values(rows), {source})


def _index_tables(stock: Stock, name: str) -> set[str]:
    if "indices" in stock.tables and (stock.tables["indices"]["series"] == name).any():
        return {"indices"}
    if (series := stock.settings.catch_rates.get(name)) is None:
        return {"club_trips"}
    if not series.combine:
        return {"logbooks"}
    weights = set() if series.areas else harvest_tables(stock)
    return weights.union(*(_index_tables(stock, member) for member in series.combine))


def indicator_series(
    stock: Stock, indicators: Iterable[Indicator], survival: SurvivalAnalysis | None = None
) -> list[IndicatorSeries]:
    """Each indicator's series. ``survival`` is estimated if it is needed and not given."""
    found = []
    for indicator in indicators:
        if indicator.source == "survival":
            survival = survival or estimate_survival(stock, resamples=0)
            fit = survival.model_2 if indicator.series == "model_2" else survival.model_3
            values, tables = _tidy(fit.survival, "survival"), set(source_tables(stock))
            found.append(IndicatorSeries(values, tables, fit.converged, fit.notes))
        elif indicator.source == "catch_rates":
            values = _index_values(standardised_index(stock, indicator.series))
            found.append(IndicatorSeries(values, _index_tables(stock, indicator.series)))
        else:
            found.append(_from_table(stock, indicator.source, indicator.series))
    return found
