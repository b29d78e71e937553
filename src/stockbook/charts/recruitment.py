"""Recruits against spawners."""

import altair as alt
import pandas as pd

from stockbook.charts import theme
from stockbook.charts.axes import value_axis
from stockbook.charts.quantities import title
from stockbook.models.recruitment import StockRecruitment

_ALL_LABELLED = 20


def stock_recruitment_chart(found: StockRecruitment) -> alt.LayerChart:
    """Each year class, shaded by its year of spawning, over any curve. The last is labelled."""
    points, both = found.points, pd.concat([found.points, found.curve])
    place = (
        alt.X("spawning:Q", title=title(found.measure), axis=value_axis(both["spawning"])),
        alt.Y("recruitment:Q", title=title("recruitment"), axis=value_axis(both["recruitment"])),
    )
    shade = alt.Color("year:Q", title="Year of spawning").legend(format="d", tickCount=4)
    named = points if len(points) <= _ALL_LABELLED else points.tail(1)
    layers = [
        alt.Chart(points).mark_point(opacity=0.9, size=45).encode(*place, shade),
        alt.Chart(named).mark_text(dy=-10, fontSize=10).encode(*place, text="year:N"),
    ]
    if found.curve is not None:
        layers.insert(0, alt.Chart(found.curve).mark_line(color=theme.GREY).encode(*place))
    return alt.LayerChart(layer=layers)
