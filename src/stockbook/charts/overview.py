"""The status of several stocks at a glance."""

import altair as alt
import pandas as pd

from stockbook.charts import theme


def status_chart(status: pd.DataFrame) -> alt.LayerChart:
    """``status`` has stock, depletion, lower, upper, target and published; some may be missing."""
    marks = {"depletion": "This assessment", "target": "Target", "published": "Published"}
    points = status.rename(columns=marks).melt("stock", list(marks.values()), "mark").dropna()
    domain = list(points["mark"].unique())
    y = alt.Y("stock:N", title=None, sort=list(status["stock"]), axis=alt.Axis(labelLimit=400))
    title = "Biomass, as a share of unfished"
    interval = alt.Chart(status).mark_rule(color=theme.FITTED, strokeWidth=2)
    dots = alt.Chart(points).mark_point(size=80, opacity=1)
    return alt.LayerChart(
        layer=[
            interval.encode(y, alt.X("lower:Q", title=title), x2="upper"),
            dots.encode(
                y,
                alt.X("value:Q", title=title, axis=alt.Axis(format="%")),
                alt.Color("mark:N", title=None).scale(
                    domain=domain, range=[theme.FITTED, theme.TARGET, theme.ORANGE]
                ),
                alt.Shape("mark:N", title=None).scale(
                    domain=domain, range=["circle", "triangle-up", "diamond"]
                ),
            ),
        ],
        width=theme.WIDTH - 170,
        height=30 * len(status),
    )
