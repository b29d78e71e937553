"""Charts of stock status, the yield curve and projections."""

import math

import altair as alt
import pandas as pd

from stockbook.charts.axes import year_axis
from stockbook.charts.theme import (
    BAND_OPACITY,
    DASH,
    FITTED,
    GREEN,
    GREY,
    INK,
    LIMIT,
    ORANGE,
    RED,
    TARGET,
    WIDTH,
    YELLOW,
)

_MOST_POINTS = 400


def levels(axis: str, target: float, limit: float | None = None) -> alt.Chart:
    """Dashed lines at the target and the limit, across the axis ``x`` or ``y``."""
    levels = pd.DataFrame({"level": [target, limit], "colour": [TARGET, LIMIT]}).dropna()
    rules = alt.Chart(levels).mark_rule(strokeDash=DASH, strokeWidth=1.3)
    return rules.encode(stroke=alt.Stroke("colour:N", scale=None), **{axis: "level:Q"})


def kobe(
    track: pd.DataFrame, draws: pd.DataFrame, target: float, limit: float
) -> alt.LayerChart | alt.FacetChart:
    """``track`` (by year) and ``draws`` have biomass and harvest_rate, each over its MSY level.

    ``target`` and ``limit`` are on the same scale as the biomass.
    """
    draws = draws.iloc[:: max(math.ceil(len(draws) / _MOST_POINTS), 1)].reset_index(drop=True)
    both = pd.concat([track, draws]) if len(draws) else track
    right = 1.08 * max(both["biomass"].max(), target, 1.5)
    top = 1.08 * max(both["harvest_rate"].max(), 1.4)
    x = alt.X("biomass:Q", title="Biomass / biomass at MSY").scale(domain=[0, right], nice=False)
    y = alt.Y("harvest_rate:Q", title="Harvest rate / rate at MSY").scale(
        domain=[0, top], nice=False
    )
    quadrants = pd.DataFrame(
        [
            (0, 1, 1, top, RED),
            (1, right, 1, top, ORANGE),
            (0, 1, 0, 1, YELLOW),
            (1, right, 0, 1, GREEN),
        ],
        columns=["biomass", "right", "harvest_rate", "top", "colour"],
    )
    zones = alt.Chart(quadrants).mark_rect(opacity=0.16, tooltip=None)
    rows = track.rename_axis("year").reset_index()
    path, ends = (
        alt.Chart(rows).encode(x, y, order="year:Q"),
        alt.Chart(rows.iloc[[0, -1]]).encode(x, y),
    )
    return alt.layer(
        zones.encode(x, y, x2="right", y2="top", fill=alt.Fill("colour:N", scale=None)),
        levels("x", target, limit),
        alt.Chart(draws).mark_circle(size=12, opacity=0.35, color=FITTED).encode(x, y),
        path.mark_line(color=INK, strokeWidth=1, point={"color": INK, "size": 12}),
        ends.mark_point(color="white", stroke=INK, size=70, opacity=1),
        ends.mark_text(dy=-13, fontWeight="bold").encode(text="year:N"),
    ).properties(width=WIDTH - 100, height=320)


def yield_curves(curve: pd.DataFrame, basis: str, target: float) -> alt.HConcatChart:
    """Equilibrium yield against the harvest rate, and against true and per-recruit biomass."""
    y = alt.Y("yield_tonnes:Q", title="Equilibrium harvest (t a year)")
    size = {"width": WIDTH // 2 - 20, "height": 200}
    by_rate = alt.Chart(curve[["harvest_rate", "yield_tonnes"]]).mark_line(color=INK)
    by_rate = by_rate.encode(alt.X("harvest_rate:Q", title="Harvest rate (per year)"), y)
    names = {basis: "True ratio", f"{basis}_per_recruit": "Per recruit"}
    rows = curve.rename(columns=names).melt(["harvest_rate", "yield_tonnes"], list(names.values()))
    scale = alt.Scale(domain=list(names.values()), range=[FITTED, ORANGE])
    by_biomass = (
        alt.Chart(rows)
        .mark_line()
        .encode(
            alt.X("value:Q", title=f"{basis.capitalize()} biomass / unfished"),
            y,
            alt.Color("variable:N", title=None, scale=scale),
            order="harvest_rate:Q",
        )
    )
    by_target = (by_biomass + levels("x", target)).properties(**size)
    return alt.hconcat(by_target, by_rate.properties(**size))


def projection_panels(
    bands: pd.DataFrame,
    history: pd.DataFrame,
    axis_title: str,
    target: float | None = None,
    limit: float | None = None,
) -> alt.FacetChart:
    """Each strategy (year, median, lower, upper), after ``history`` (year, estimate)."""
    order = list(bands["strategy"].unique())
    past = history[["year", "estimate"]].merge(pd.DataFrame({"strategy": order}), how="cross")
    rows = pd.concat([past, bands.drop(columns="kind")]).assign(target=target, limit=limit)
    base = alt.Chart(width=WIDTH // 3 - 15, height=95)
    series = base.encode(year_axis(6).axis(format="d", tickCount=4))
    y = alt.Y("lower:Q", title=axis_title)
    layers = [
        series.mark_area(opacity=BAND_OPACITY, color=FITTED).encode(
            y.axis(tickCount=4), y2="upper"
        ),
        series.mark_line(color=FITTED).encode(y="median:Q"),
        series.mark_line(color=INK, strokeWidth=1.2).encode(y="estimate:Q"),
    ]
    for name, level, colour in (("target", target, TARGET), ("limit", limit, LIMIT)):
        if level is not None:
            rule = base.transform_aggregate([alt.AggregatedFieldDef("min", name, **{"as": name})])
            layers.append(rule.mark_rule(color=colour, strokeDash=DASH).encode(y=f"{name}:Q"))
    facet = alt.Facet("strategy:N", title=None, sort=order, header=alt.Header(labelFontSize=10))
    return alt.layer(*layers).facet(facet, data=rows, columns=3)


def rebuilding_curve(chances: pd.DataFrame, year: int, probability: float) -> alt.LayerChart:
    """Columns tonnes and probability: the chance of being at the target in ``year``."""
    line = alt.Chart(chances, height=190).mark_line(color=FITTED)
    line = line.encode(
        alt.X("tonnes:Q", title="Constant harvest (t a year)"),
        alt.Y("probability:Q", title=f"Probability of the target in {year}")
        .scale(domain=[0, 1])
        .axis(format="%"),
    )
    asked = alt.Chart(pd.DataFrame({"probability": [probability]}))
    return line + asked.mark_rule(color=GREY, strokeDash=DASH).encode(y="probability:Q")
