"""Explanatory variables made from dates and gear measurements."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stockbook.arrays import Floats

_NEW_MOON = np.datetime64("2000-01-06T14:20")  # A mean new moon, in universal time.
_SYNODIC_DAYS = 29.530588853


def fishing_year(dates: pd.Series, first_month: int = 1) -> pd.Series:
    """The year in which each date's fishing year ends."""
    return dates.dt.year + ((dates.dt.month >= first_month) & (first_month > 1))


def seasonal_harmonics(dates: pd.Series, cycles: int = 2) -> dict[str, Floats]:
    """Cosines and sines of the day of the year, with 1 to ``cycles`` cycles a year."""
    angle = 2 * np.pi * (dates.dt.day_of_year / (365 + dates.dt.is_leap_year)).to_numpy(float)
    return {
        f"{wave.__name__}{k}": wave(k * angle)
        for k in range(1, cycles + 1)
        for wave in (np.cos, np.sin)
    }


def luminance(dates: pd.Series, advance: float | Floats = 0.0) -> Floats:
    """The lit share of the moon's disc ``advance`` days after noon, from the mean lunar month."""
    noon = dates.dt.tz_localize(None).dt.normalize().to_numpy() + np.timedelta64(12, "h")
    age = (noon - _NEW_MOON) / np.timedelta64(1, "D") + advance
    return (1 - np.cos(2 * np.pi * age / _SYNODIC_DAYS)) / 2


def experience(fishers: pd.Series, dates: pd.Series) -> pd.Series:
    """log(v / (1 + v)), where v is a fisher's days at sea so far, this one included, in years."""
    years = dates.dt.normalize().groupby(fishers).rank(method="dense") / 365.25
    return np.log(years / (1 + years))


def binned(values: pd.Series, centres: int | Sequence[float]) -> pd.Series:
    """Each value as the nearest of ``centres``, or of that many of the commonest values.

    A value half-way between two goes to the lower. The result is a factor.
    """
    if isinstance(centres, int):
        counts = values.value_counts().sort_index().sort_values(ascending=False, kind="stable")
        centres = counts.index[:centres].tolist()
    points = np.unique(np.asarray(centres, float))
    codes = np.searchsorted((points[1:] + points[:-1]) / 2, values.to_numpy(float))
    levels = pd.Categorical.from_codes(np.where(values.isna(), -1, codes), pd.Index(points))
    return pd.Series(levels, index=values.index)
