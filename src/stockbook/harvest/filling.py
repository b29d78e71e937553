"""Estimating the harvest in the years that have no record."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.errors import setting_error
from stockbook.stock.sections.reconstruction import Series

# How a value was obtained, from the firmest to the weakest.
METHODS = (
    "recorded",
    "converted",
    "calibrated",
    "interpolated",
    "carried over",
    "ratio",
    "hindcast",
    "ramp",
    "assumed zero",
)


class Value(NamedTuple):
    tonnes: float
    method: str
    detail: str


def log_linear(known: pd.Series, years: Sequence[int] | pd.Index) -> Floats:
    """Positive values by year, joined by straight lines on a log scale."""
    known = known.sort_index()
    return np.exp(np.interp(years, known.index, np.log(known.to_numpy(float))))


def _proxy_curve(
    key: str, series: Series, proxy: pd.Series, known: pd.Series, years: list[int]
) -> Floats:
    """The proxy times fishing power, scaled to meet the first record."""
    anchor = int(known.index[0])
    wanted = [anchor, *years]
    if proxy.empty or min(wanted) < proxy.index.min() or max(wanted) > proxy.index.max():
        cause = f"The proxy '{series.proxy}' does not cover {min(wanted)} to {max(wanted)}."
        raise setting_error(f"{key}.proxy", cause, "Extend it, or start the reconstruction later.")
    rising = np.minimum(wanted, series.power_until or max(wanted))
    curve = log_linear(proxy, wanted) * (1 + series.power_increase) ** (rising - rising[0])
    return known.iloc[0] * curve[1:] / curve[0]


def _growth_curve(key: str, series: Series, known: pd.Series, years: list[int]) -> Floats:
    """A regression of log harvest on min(year, growth_until), with its slope fixed.

    Without growth_until, growth stops at the first record.
    """
    if (known <= 0).any():
        cause = f"A harvest of zero, in {known.idxmin()}, has no logarithm to fit."
        raise setting_error(f"{key}.hindcast", cause, "Set the year aside.")
    until, rate = series.growth_until or int(known.index[0]), series.growth_rate or 0.0
    level = np.mean(np.log(known.to_numpy()) - rate * (np.minimum(known.index, until) - until))
    return np.exp(level + rate * (np.minimum(years, until) - until))


def _hindcast(
    key: str, series: Series, known: pd.Series, proxy: pd.Series, years: list[int]
) -> dict[int, Value]:
    first = known.index[0]
    if series.hindcast == "zero":
        return dict.fromkeys(years, Value(0.0, "assumed zero", f"none before {first}"))
    if series.hindcast == "constant":
        return dict.fromkeys(years, Value(known.iloc[0], "carried over", f"as in {first}"))
    if series.hindcast == "proxy":
        curve, detail = _proxy_curve(key, series, proxy, known, years), f"from {series.proxy}"
        if series.power_increase:
            detail += f", with fishing power rising {100 * series.power_increase:g}% a year"
            detail += f" to {series.power_until}" if series.power_until else ""
    elif series.hindcast == "growth":
        curve = _growth_curve(key, series, known, years)
        detail = f"growth at {series.growth_rate:g} a year to {series.growth_until or first}"
    else:
        cause = f"The records start in {first}, but the harvest starts in {years[0]}."
        remedy = 'Say how to fill the earlier years: "zero", "constant", "proxy" or "growth".'
        raise setting_error(f"{key}.hindcast", cause, remedy)
    return {year: Value(t, "hindcast", detail) for year, t in zip(years, curve, strict=True)}


def _gap(series: Series, known: pd.Series, before: int, after: int) -> dict[int, Value]:
    years, ends = range(before + 1, after), known.loc[[before, after]]
    if series.gaps == "mean":
        near = known.loc[before - series.gap_window + 1 : after + series.gap_window - 1]
        tonnes = np.full(len(years), near.mean())
        detail = f"mean of the {len(near)} records from {near.index[0]} to {near.index[-1]}"
    elif (ends > 0).all():
        tonnes, detail = log_linear(ends, years), f"log-linear from {before} to {after}"
    else:
        tonnes, detail = np.interp(years, ends.index, ends), f"linear from {before} to {after}"
    return {year: Value(t, "interpolated", detail) for year, t in zip(years, tonnes, strict=True)}


def filled(
    key: str, series: Series, records: dict[int, Value], proxy: pd.Series, years: range
) -> dict[int, Value]:
    """A value for every year: the records, and estimates before, between and after them."""
    known = pd.Series({year: value.tonnes for year, value in sorted(records.items())})
    values, last = dict(records), int(known.index[-1])
    unknown = [year for year in years if year not in records]
    end = last if series.gaps == "hindcast" else known.index[0]
    if earlier := [year for year in unknown if year < end]:
        values |= _hindcast(key, series, known, proxy, earlier)
    for before, after in itertools.pairwise(known.index):
        if series.gaps != "hindcast" and after > before + 1:
            values |= _gap(series, known, before, after)
    later = Value(known.iloc[-1], "carried over", f"as in {last}")
    return values | {year: later for year in unknown if year > last}
