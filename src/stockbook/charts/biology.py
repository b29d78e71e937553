"""Conversions, maturity, growth, catches and eggs."""

import altair as alt
import pandas as pd

from stockbook.charts.theme import BAND_OPACITY, DASH, WIDTH

FORK_LENGTH = "Fork length (cm)"
_MOST_POINTS = 1500


def _thinned(points: pd.DataFrame) -> pd.DataFrame:
    return points.sample(_MOST_POINTS, random_state=1) if len(points) > _MOST_POINTS else points


def _series(frame: pd.DataFrame) -> alt.Color:
    legend = alt.Legend(symbolOpacity=1) if frame["series"].nunique() > 1 else None
    return alt.Color("series:N", title=None, legend=legend, sort=list(frame["series"].unique()))


def curve_chart(
    curves: pd.DataFrame, x_title: str, y_title: str, points: pd.DataFrame | None = None
) -> alt.LayerChart:
    """Lines, and at most 1,500 points under them. Both frames have x, y and series."""
    everything = pd.concat([curves, points])
    place = alt.X("x:Q", title=x_title), alt.Y("y:Q", title=y_title), _series(everything)
    layers = [alt.Chart(curves.round(5)).mark_line().encode(*place)]
    if points is not None:
        dots = alt.Chart(_thinned(points).round(4)).mark_point(size=12, opacity=0.35)
        layers.insert(0, dots.encode(*place))
    return alt.LayerChart(layer=layers)


def schedule_panels(panels: dict[tuple[str, str], pd.DataFrame]) -> alt.ConcatChart:
    """Small plots of x and y, named by their two axis titles. Ages are drawn as points."""
    charts = []
    for (x_title, y_title), frame in panels.items():
        chart = alt.Chart(frame, width=WIDTH / 2 - 40, height=160)
        chart = chart.mark_line(point=x_title.startswith("Age") and len(frame) < 30)
        chart = chart.encode(
            alt.X("x:Q", title=x_title).axis(tickMinStep=1), alt.Y("y:Q", title=y_title)
        )
        charts.append(chart.encode(_series(frame)) if "series" in frame else chart)
    return alt.concat(*charts, columns=2)


def ogive_chart(curves: pd.DataFrame, observed: pd.DataFrame, x_title: str) -> alt.LayerChart:
    """Ogives with their bands. Both frames have size, proportion and series."""
    x, colour = alt.X("size:Q", title=x_title), _series(curves)
    y = alt.Y("proportion:Q", title="Proportion mature")
    fitted = alt.Chart(curves.round(4)).encode(x, color=colour)
    band = fitted.mark_area(opacity=BAND_OPACITY).encode(alt.Y("lower:Q"), alt.Y2("upper:Q"))
    size = alt.Size("fish:Q", legend=None, scale=alt.Scale(range=[10, 160]))
    dots = alt.Chart(observed).mark_point(opacity=0.6).encode(x, y, colour, size)
    return alt.LayerChart(layer=[band, fitted.mark_line().encode(y), dots])


def catch_means_chart(catches: pd.DataFrame, overall: float) -> alt.LayerChart:
    """The mean length of each catch, and of all fish."""
    dots = alt.Chart(
        _thinned(catches[["fish", "mean", "series"]]).assign(
            rank=lambda frame: frame["mean"].rank(method="first")
        )
    ).mark_point()
    dots = dots.encode(
        alt.X("rank:Q", title="Catch, in order of mean length").axis(tickMinStep=1),
        alt.Y("mean:Q", title="Mean fork length (cm)", scale=alt.Scale(zero=False)),
        _series(catches),
    )
    line = alt.Chart(pd.DataFrame({"mean": [overall]})).mark_rule(strokeDash=DASH)
    return alt.LayerChart(layer=[line.encode(y="mean:Q"), dots], height=190)


def egg_density_chart(density: pd.DataFrame) -> alt.FacetChart:
    """Mean density with one standard error, by period and area, for eggs and for larvae."""
    rows = density.assign(
        lower=(density["density"] - density["se"]).clip(lower=0),
        upper=density["density"] + density["se"],
    )
    periods = list(rows["period"].unique())
    base = alt.Chart(height=190, width=WIDTH).encode(
        alt.X("period:N", title="Period", sort=periods).axis(labelAngle=0), alt.XOffset("area:N")
    )
    bars = base.mark_bar().encode(
        alt.Y("density:Q", title="Number per m²"), alt.Color("area:N", title="Area")
    )
    errors = base.mark_rule().encode(alt.Y("lower:Q"), alt.Y2("upper:Q"))
    return alt.layer(bars, errors, data=rows).facet(alt.Facet("life:N", title=None), columns=1)
