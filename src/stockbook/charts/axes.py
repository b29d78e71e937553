"""The axes and legends that charts share."""

from typing import Any

import altair as alt
import pandas as pd

_SHORT_FROM = 1e5


def year_axis(ticks: int | None = None, padding: float | None = None) -> alt.X:
    """Years, with about so many ``ticks``, and ``padding`` in pixels at each end."""
    axis = alt.Axis(format="d", tickMinStep=1, tickCount=ticks or alt.Undefined)
    scale = alt.Scale(zero=False, nice=False, padding=padding or alt.Undefined)
    return alt.X("year:Q", title="Year", axis=axis, scale=scale)


def whole_years(years: pd.Series, title: str = "Year", most_ticks: int = 12) -> alt.X:
    """An axis of whole years, with half a year's room at each end."""
    first, last = int(years.min()), int(years.max())
    step = next((s for s in (1, 2, 5, 10, 20) if (last - first) / s <= most_ticks), 50)
    ticks = [year for year in range(first, last + 1) if year % step == 0]
    scale = alt.Scale(domain=[first - 0.5, last + 0.5], nice=False)
    return alt.X("year:Q", title=title, scale=scale, axis=alt.Axis(format="d", values=ticks))


def number_format(values: pd.Series) -> Any:
    """The format that writes millions short, where the values are that large."""
    return "~s" if values.abs().max() >= _SHORT_FROM else alt.Undefined


def value_axis(values: pd.Series) -> alt.Axis:
    return alt.Axis(format=number_format(values), tickCount=5)


def colour_by(rows: pd.DataFrame, column: str, **legend: Any) -> alt.Color:
    """A colour for each value of ``column``, in the order of the rows."""
    scale = alt.Scale(domain=list(rows[column].unique()))
    key = alt.Legend(symbolOpacity=1, **legend)
    return alt.Color(f"{column}:N", title=None, scale=scale, legend=key)
