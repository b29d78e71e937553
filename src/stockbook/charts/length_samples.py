"""Charts of sampled lengths."""

import altair as alt
import pandas as pd

from stockbook.charts import theme
from stockbook.charts.axes import whole_years


def boxes_chart(
    boxes: pd.DataFrame, title: str, by: str | None = None
) -> alt.LayerChart | alt.FacetChart:
    """Box plots by year from ``box_summary``, with a panel for each value of ``by``."""
    width = theme.WIDTH / 2 - 14 if by else theme.WIDTH
    size = min(18.0, 0.65 * width / (boxes["year"].max() - boxes["year"].min() + 1))
    base = alt.Chart().encode(
        whole_years(boxes["year"], most_ticks=6 if by else 12), tooltip=list(boxes.columns)
    )
    y = alt.Y("least:Q", title=title, scale=alt.Scale(zero=False))
    chart = alt.layer(
        base.mark_rule().encode(y, y2="most:Q"),
        base.mark_bar(size=size, color=theme.SKY).encode(y="lower:Q", y2="upper:Q"),
        base.mark_tick(
            size=size, thickness=2, color=theme.INK, orient="horizontal", opacity=1
        ).encode(y="median:Q"),
        data=boxes,
    ).properties(width=width, height=110 if by else 170)
    return chart.facet(alt.Facet(f"{by}:N", title=None, sort=None), columns=2) if by else chart


def weighted_lengths_chart(frequencies: pd.DataFrame) -> alt.FacetChart:
    """Length frequencies (weighting, year, length, proportion), with a line for each weighting."""
    order = list(dict.fromkeys(frequencies["weighting"]))
    return (
        alt.Chart(frequencies.round(4))
        .mark_line(strokeWidth=1.1)
        .encode(
            alt.X("length:Q", title="Length (cm)", scale=alt.Scale(zero=False, nice=False)),
            alt.Y("proportion:Q", title="Proportion"),
            alt.Color("weighting:N", title=None, sort=order),
        )
        .properties(width=theme.WIDTH / 4 - 14, height=66)
        .facet(alt.Facet("year:O", title=None), columns=4)
    )
