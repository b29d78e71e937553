"""Bootstrap intervals from diary surveys."""

import altair as alt
import pandas as pd

from stockbook.charts.theme import DASH, WIDTH


def diary_interval_chart(intervals: pd.DataFrame) -> alt.FacetChart:
    """The six intervals about each estimate of the latest year."""
    rows = intervals[intervals["year"] == intervals["year"].max()].sort_values(
        "quantity", kind="stable"
    )
    rows = rows.assign(
        panel=rows["quantity"].str.capitalize() + ", " + rows["stratum"],
    )
    base = alt.Chart(width=WIDTH / 2 - 60, height=100)
    spans = base.mark_bar(size=6).encode(
        alt.X("lower:Q", title="Catch", scale=alt.Scale(zero=True)).axis(tickCount=4),
        alt.X2("upper:Q"),
        alt.Y("method:N", title=None, sort=list(rows["method"].unique())),
    )
    estimate = base.mark_rule(strokeDash=DASH).encode(alt.X("estimate:Q"))
    panel = alt.Facet("panel:N", title=None, sort=list(rows["panel"].unique()))
    return (
        alt.layer(spans, estimate, data=rows).facet(panel, columns=2).resolve_scale(x="independent")
    )
