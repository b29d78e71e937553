"""Conversions, maturity, growth, catches and eggs."""

import altair as alt
import pandas as pd

from stockbook.biology.gonads import Fecundity, GonadIndex
from stockbook.biology.length_shares import LargeFish, SexRatios
from stockbook.charts.axes import whole_years
from stockbook.charts.estimates import estimates_chart, month_axis
from stockbook.charts.theme import BAND_OPACITY, DASH, OBSERVED, WIDTH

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
    """Mean density with one standard error, by period and area or depth, for eggs and larvae."""
    place, legend = ("depth", "Water depth (m)") if "depth" in density else ("area", "Area")
    order = list(density[place].unique())
    rows = density.assign(
        lower=(density["density"] - density["se"]).clip(lower=0),
        upper=density["density"] + density["se"],
    )
    periods = list(rows["period"].unique())
    base = alt.Chart(height=190, width=WIDTH).encode(
        alt.X("period:N", title="Period", sort=periods).axis(labelAngle=0),
        alt.XOffset(f"{place}:N", sort=order),
    )
    bars = base.mark_bar().encode(
        alt.Y("density:Q", title="Number per m²"),
        alt.Color(f"{place}:{'O' if place == 'depth' else 'N'}", title=legend, sort=order),
    )
    errors = base.mark_rule().encode(alt.Y("lower:Q"), alt.Y2("upper:Q"))
    return alt.layer(bars, errors, data=rows).facet(alt.Facet("life:N", title=None), columns=1)


def sex_ratio_chart(ratios: SexRatios) -> alt.HConcatChart:
    """The share female by length and by year, for each fleet."""
    y = alt.Y("share:Q", title="Share female").scale(domain=[0, 1]).axis(format="%", tickCount=5)
    lengths = ratios.by_length.assign(length=ratios.by_length["length"] + ratios.width / 2)
    x = alt.X("length:Q", title=FORK_LENGTH).scale(zero=False)
    panels = [estimates_chart(lengths, x, y, "fleet", 0.5)]
    if len(years := ratios.by_year):
        panels.append(
            estimates_chart(years, whole_years(years["year"], most_ticks=6), y, "fleet", 0.5)
        )
    return alt.hconcat(*(panel.properties(width=WIDTH / 2 - 35) for panel in panels))


def large_fish_chart(large: LargeFish) -> alt.LayerChart:
    y = alt.Y("share:Q", title=f"Share of {large.length:g} cm or more").axis(
        format="%", tickCount=5
    )
    return estimates_chart(large.by_year, whole_years(large.by_year["year"]), y, "fleet")


def gonad_index_chart(index: GonadIndex) -> alt.LayerChart:
    y = alt.Y("index:Q", title="Gonad weight / body weight").axis(format=".1%", tickCount=5)
    return estimates_chart(index.months, month_axis(), y, "sex")


def fecundity_chart(fecundity: Fecundity) -> alt.LayerChart:
    place = (
        alt.X("length:Q", title=FORK_LENGTH).scale(zero=False),
        alt.Y("eggs:Q", title="Eggs").axis(format="~s", tickCount=5),
    )
    points = alt.Chart(_thinned(fecundity.points)).mark_point(color=OBSERVED, size=20)
    curves = alt.Chart(fecundity.curves.round(2)).mark_line()
    return alt.LayerChart(
        layer=[points.encode(*place), curves.encode(*place, alt.Color("form:N", title=None))]
    )


def growth_types_chart(paths: pd.DataFrame) -> alt.FacetChart:
    """The same fish under each type of growth."""
    rows = paths.assign(growth=paths["growth"].str.capitalize()).round(2)
    lines = alt.Chart(rows, width=WIDTH / 3 - 20, height=210).mark_line(strokeWidth=1.2)
    return lines.encode(
        alt.X("age:Q", title="Age (years)"),
        alt.Y("length:Q", title="Length (cm)"),
        alt.Color("fish:N", legend=None),
    ).facet(alt.Facet("growth:N", title=None, sort=list(rows["growth"].unique())), columns=3)
