"""Estimates with their limits, and any fitted line: shares, mean sizes and indices."""

import altair as alt
import pandas as pd

from stockbook.charts import theme
from stockbook.charts.axes import colour_by


def month_axis() -> alt.X:
    scale = alt.Scale(domain=[0.5, 12.5], nice=False)
    axis = alt.Axis(values=list(range(1, 13)), labelExpr="monthAbbrevFormat(datum.value - 1)")
    return alt.X("month:Q", title="Month", scale=scale, axis=axis)


def estimates_chart(
    rows: pd.DataFrame, x: alt.X, y: alt.Y, series: str | None = None, level: float | None = None
) -> alt.LayerChart:
    """Points with bars from lower to upper, coloured by the column ``series``.

    A ``fitted`` column is drawn as a line; without one, the points are joined. ``level`` is dashed.
    """
    base = alt.Chart(rows.round(4)).encode(x)
    if series and rows[series].nunique() > 1:
        base = base.encode(colour_by(rows, series))
    line = base.mark_line(strokeWidth=1.8 if "fitted" in rows else 0.8)
    layers = [
        base.mark_point(opacity=1).encode(y),
        base.mark_rule(color=theme.FITTED, opacity=0.6).encode(y="lower:Q", y2="upper:Q"),
        line.encode(y="fitted:Q") if "fitted" in rows else line.encode(y),
    ]
    if level is not None:
        mark = alt.Chart(pd.DataFrame({"level": [level]})).mark_rule(strokeDash=theme.DASH)
        layers.append(mark.encode(y="level:Q"))
    return alt.LayerChart(layer=layers, height=210)
