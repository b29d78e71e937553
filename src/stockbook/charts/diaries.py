"""Bootstrap intervals from diary surveys."""

import altair as alt
import pandas as pd

from stockbook.charts.theme import DASH, GREY, WIDTH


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


def coverage_chart(cases: pd.DataFrame) -> alt.FacetChart:
    """Our coverage against the published one, for each case and method of a coverage study."""
    scale = alt.Scale(zero=False)
    place = (
        alt.X("published:Q", title="Published coverage", scale=scale).axis(format="%", tickCount=4),
        alt.Y("coverage:Q", title="Coverage here", scale=scale).axis(format="%", tickCount=4),
    )
    base = alt.Chart(width=WIDTH / 2 - 35, height=230)
    equal = base.mark_line(color=GREY, strokeDash=DASH).encode(place[0], y="published:Q")
    points = base.mark_point().encode(
        *place,
        alt.Color("method:N", title=None, sort=list(cases["method"].unique())),
        tooltip=["case", "method", "published", "coverage"],
    )
    rows = cases.assign(quantity=cases["quantity"].str.capitalize()).round(3)
    return alt.layer(points, equal, data=rows).facet(alt.Facet("quantity:N", title=None), columns=2)
