"""The low charts of a stock's opening summary."""

import altair as alt
import pandas as pd

from stockbook.charts import theme
from stockbook.charts.axes import year_axis

HEIGHT = 130
SHARE = "Share of unfished"


def biomass_chart(series: pd.DataFrame, title: str, levels: dict[str, float]) -> alt.LayerChart:
    """``series`` has year, estimate, lower and upper. ``levels`` are in the same unit."""
    # A limit far above the estimate would flatten the line, so the band is cut off.
    series = series.assign(upper=series["upper"].clip(upper=3 * series["estimate"].max()))
    axis = alt.Axis(format="%" if title == SHARE else ",.4~r", tickCount=5)
    base = alt.Chart(series).encode(year_axis())
    layers = [
        base.mark_area(opacity=theme.BAND_OPACITY).encode(
            alt.Y("lower:Q", title=title, axis=axis), y2="upper"
        ),
        base.mark_line().encode(alt.Y("estimate:Q", title=title, axis=axis)),
    ]
    for (name, level), colour in zip(levels.items(), (theme.TARGET, theme.LIMIT), strict=False):
        line = alt.Chart(pd.DataFrame({"label": [name], "level": [level]})).encode(y="level:Q")
        layers += [
            line.mark_rule(strokeDash=theme.DASH, color=colour, strokeWidth=1.5),
            line.mark_text(align="left", dx=4, dy=-7, x=0).encode(text="label:N"),
        ]
    return alt.LayerChart(layer=layers, height=HEIGHT + 30)


def relative_index_chart(indices: pd.DataFrame) -> alt.Chart:
    """``indices`` has series, year and index. A line is broken where a year is missing."""
    indices = indices.dropna().sort_values(["series", "year"])
    runs = indices.assign(run=indices.groupby("series")["year"].diff().ne(1).cumsum())
    return (
        alt.Chart(runs, height=HEIGHT)
        .mark_line(point=alt.OverlayMarkDef(size=16))
        .encode(
            year_axis(padding=8),
            alt.Y("index:Q", title="Relative to the mean", axis=alt.Axis(tickCount=4)),
            alt.Color("series:N", title=None, legend=alt.Legend(columns=4)),
            detail="run:N",
            tooltip=["series:N", "year:Q", alt.Tooltip("index:Q", format=".2f")],
        )
    )
