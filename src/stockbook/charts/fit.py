"""Charts of a fitted model: its trajectories, indices, growth and vulnerability."""

import altair as alt
import numpy as np
import pandas as pd

from stockbook.charts import theme
from stockbook.charts.axes import year_axis


def trajectory_chart(
    series: pd.DataFrame, title: str, levels: dict[str, float] | None = None, height: int = 170
) -> alt.LayerChart:
    """``series`` has year, estimate, lower and upper. ``levels`` are labelled horizontal lines."""
    # A limit far above the estimate would flatten the line, so the band is cut off at the frame.
    ceiling = 3 * series["estimate"].abs().max()
    series = series.assign(upper=series["upper"].clip(upper=max(ceiling, 1.0)))
    base = alt.Chart(series[["year", "estimate", "lower", "upper"]]).encode(year_axis())
    layers = [
        base.mark_area(opacity=theme.BAND_OPACITY).encode(
            alt.Y("lower:Q", title=title), y2="upper"
        ),
        base.mark_line().encode(alt.Y("estimate:Q", title=title)),
    ]
    if levels:
        lines = alt.Chart(pd.DataFrame({"label": levels.keys(), "level": levels.values()}))
        lines = lines.encode(y="level:Q")
        layers += [
            lines.mark_rule(strokeDash=theme.DASH),
            lines.mark_text(align="left", dx=4, dy=-7, x=0).encode(text="label:N"),
        ]
    return alt.LayerChart(layer=layers, height=height)


def index_chart(indices: pd.DataFrame) -> alt.FacetChart:
    """``indices`` has series, year, observed and sd; with ``predicted`` too, the fit is drawn."""
    spread = np.exp(1.96 * indices["sd"])
    data = indices.assign(lower=indices["observed"] / spread, upper=indices["observed"] * spread)
    base = alt.Chart().encode(year_axis(padding=8))
    layers = [
        base.mark_rule().encode(alt.Y("lower:Q", title="Index"), y2="upper"),
        base.mark_point(color=theme.OBSERVED, opacity=1).encode(y="observed:Q"),
    ]
    if "predicted" in indices:
        layers.append(base.mark_line(color=theme.FITTED).encode(y="predicted:Q"))
    chart = alt.layer(*layers, data=data).properties(height=150)
    return chart.facet(row=alt.Row("series:N", title=None)).resolve_scale(y="independent")


def index_residual_chart(indices: pd.DataFrame) -> alt.FacetChart:
    residual = np.log(indices["observed"] / indices["predicted"]) / indices["sd"]
    return (
        alt.Chart(indices[["series", "year"]].assign(residual=residual), height=110)
        .mark_bar()
        .encode(
            year_axis(padding=8),
            alt.Y("residual:Q", title="Standardised residual"),
        )
        .facet(row=alt.Row("series:N", title=None))
    )


def growth_chart(growth: pd.DataFrame) -> alt.LayerChart:
    """``growth`` has sex, age, mean and sd. The band holds 95% of fish."""
    data = growth.assign(
        lower=(growth["mean"] - 1.96 * growth["sd"]).clip(lower=0),
        upper=growth["mean"] + 1.96 * growth["sd"],
    )
    base = alt.Chart(data).encode(alt.X("age:Q", title="Age (years)", axis=alt.Axis(tickMinStep=1)))
    if growth["sex"].nunique() > 1:
        base = base.encode(alt.Color("sex:N", title="Sex", legend=alt.Legend(symbolOpacity=1)))
    band = base.mark_area(opacity=theme.BAND_OPACITY)
    return alt.LayerChart(
        layer=[
            band.encode(alt.Y("lower:Q", title="Length (cm)"), y2="upper"),
            base.mark_line().encode(y="mean:Q"),
        ],
        height=200,
    )


def vulnerability_chart(curves: pd.DataFrame) -> alt.Chart:
    """``curves`` has fleet, kind (all length, or all age), x and vulnerability."""
    title = "Length (cm)" if (curves["kind"] == "length").all() else "Age (years)"
    return (
        alt.Chart(curves, height=180)
        .mark_line()
        .encode(
            alt.X("x:Q", title=title),
            alt.Y("vulnerability:Q", title="Vulnerability"),
            alt.Color("fleet:N", title="Fleet", sort=None),
            alt.StrokeDash("fleet:N", title="Fleet", sort=None),
        )
    )
