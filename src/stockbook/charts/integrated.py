"""Charts of the integrated model: any data beside their fit, gear by year, and the bias ramp."""

import altair as alt
import pandas as pd

from stockbook.charts import theme
from stockbook.charts.axes import whole_years, year_axis


def _across(panels: pd.Series) -> int:
    return 1 if panels.nunique() == 1 else 2 if panels.nunique() < 9 else 3


def _width(across: int) -> int:
    return (theme.WIDTH + 40) // across - 45


def observation_panels(rows: pd.DataFrame, title: str, along: str = "Year") -> alt.FacetChart:
    """``rows`` has panel, x, observed, lower, upper and predicted. Each panel has its own scale."""
    across = _across(rows["panel"])
    x = alt.X("x:Q", title=along).scale(zero=False, nice=False, padding=8)
    x = whole_years(rows["x"], most_ticks=12 // across) if along == "Year" else x
    data = rows.rename(columns={"x": "year"} if along == "Year" else {})
    # The limits of a very small sample would flatten the rest, so they are cut off.
    ends = data[["observed", "predicted"]]
    high, low = (
        getattr(ends, end)(axis=1).groupby(data["panel"]).transform(end) for end in ("max", "min")
    )
    room = (high - low) + 0.2 * high.abs()
    floor = (low - room).where(low < 0, (low - room).clip(lower=0))
    data = data.assign(
        lower=data["lower"].clip(lower=floor), upper=data["upper"].clip(upper=high + room)
    )
    base = alt.Chart().encode(x)
    y = alt.Y("lower:Q", title=title, scale=alt.Scale(zero=False))
    layers = [
        base.mark_rule().encode(y, y2="upper"),
        base.mark_point(color=theme.OBSERVED, opacity=1, size=14).encode(y="observed:Q"),
        base.mark_line(color=theme.FITTED, point=alt.OverlayMarkDef(size=8)).encode(
            y="predicted:Q"
        ),
    ]
    chart = alt.layer(*layers, data=data).properties(width=_width(across), height=120)
    facets = chart.facet(alt.Facet("panel:N", title=None), columns=across)
    return facets.resolve_scale(y="independent")


def gear_panels(curves: pd.DataFrame) -> alt.FacetChart:
    """``curves`` has curve and kind (one of each), fleet, year, x and share."""
    along = "Length (cm)" if (curves["kind"] == "length").all() else "Age (years)"
    across = _across(curves["fleet"])
    return (
        alt.Chart(
            curves[["fleet", "year", "x", "share"]].round(3), width=_width(across), height=120
        )
        .mark_line(strokeWidth=1.2)
        .encode(
            alt.X("x:Q", title=along),
            alt.Y("share:Q", title=curves["curve"].iloc[0].capitalize()),
            alt.Color("year:Q", title="From", legend=alt.Legend(format="d")),
            detail="year:O",
        )
        .facet(alt.Facet("fleet:N", title=None), columns=across)
    )


def ramp_chart(shares: pd.DataFrame) -> alt.LayerChart:
    """``shares`` has year, share (from the fit's errors), and a column for each ramp."""
    points = alt.Chart(shares[["year", "share"]]).mark_point(color=theme.OBSERVED, size=18)
    ramps = shares.drop(columns="share").melt("year", var_name="ramp", value_name="share")
    lines = (
        alt.Chart(ramps)
        .mark_line()
        .encode(alt.Color("ramp:N", title=None), alt.StrokeDash("ramp:N", title=None))
    )
    y = alt.Y("share:Q", title="Share of the full correction", scale=alt.Scale(domainMin=0))
    return alt.LayerChart(
        layer=[each.encode(year_axis(), y) for each in (points, lines)], height=170
    )


def beside_original(series: pd.DataFrame, title: str) -> alt.LayerChart:
    """``series`` has source, year, estimate, lower and upper. Limits are drawn as thin lines."""
    by = [
        alt.Color("source:N", title=None, sort=None),
        alt.StrokeDash("source:N", title=None, sort=None),
    ]
    base = alt.Chart(series[["source", "year", "estimate", "lower", "upper"]]).encode(
        year_axis(), *by
    )
    limits = [base.mark_line(strokeWidth=0.6).encode(y=f"{end}:Q") for end in ("lower", "upper")]
    line = base.mark_line().encode(alt.Y("estimate:Q", title=title))
    return alt.LayerChart(layer=[line, *limits], height=190)
