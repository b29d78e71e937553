"""Catch curves of aged samples, isopleths, and the uncertainty in the best size limit."""

import altair as alt
import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.charts.theme import BAND_OPACITY, DASH, FITTED, LIMIT, OBSERVED, TARGET, WIDTH

_LIMIT_TITLE = "Minimum size, total length (cm)"
_AGE = alt.X("age:Q", title="Age (years)", axis=alt.Axis(tickMinStep=1, format="d"))


def sample_catch_curves(points: pd.DataFrame) -> alt.FacetChart:
    """Numbers at age on a log scale, with a fitted line, for each sample."""
    columns = min(points["sample"].nunique(), 3)
    base = alt.Chart(width=min(WIDTH / columns - 20, 400), height=170).encode(_AGE)
    y = alt.Y("number:Q", title="Fish", scale=alt.Scale(type="log"))
    dots = base.mark_point(color=OBSERVED).encode(y.axis(values=[0.1, 1, 10, 100, 1e3, 1e4, 1e5]))
    line = base.mark_line(color=FITTED).encode(alt.Y("fitted:Q"))
    facet = alt.Facet("sample:N", title=None, sort=list(points["sample"].unique()))
    return alt.layer(line, dots, data=points.round(4)).facet(facet, columns=columns)


def contour_segments(x: Floats, y: Floats, height: Floats, level: float) -> Floats:
    """Marching squares: rows of x, y, x₂, y₂. ``height`` has a row for each x."""
    grid = np.stack([*np.meshgrid(x, y, indexing="ij"), height - level], axis=-1)
    start = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2)
    end = np.roll(start, -1, axis=2)
    crossed = (start[..., 2] > 0) != (end[..., 2] > 0)
    start, end = start[crossed], end[crossed]
    along = start[:, 2:] / (start[:, 2:] - end[:, 2:])
    return (start + along * (end - start))[:, :2].reshape(-1, 4)


def _levels(greatest: float) -> Floats:
    steps = np.array([1, 2, 2.5, 5, 10]) * 10 ** np.floor(np.log10(greatest / 12))
    step = steps[steps >= greatest / 12][0]
    return np.arange(step, 0.999 * greatest, step)


def isopleth_chart(
    surface: pd.DataFrame, value: str, now: tuple[float, float], ridge: pd.DataFrame | None = None
) -> alt.LayerChart:
    """Contours of ``value`` over mortality and limit, the present point, and the best limits."""
    grid = surface.pivot(index="mortality", columns="limit", values=value)
    rates, limits, height = grid.index.to_numpy(), grid.columns.to_numpy(), grid.to_numpy()
    lines, labels, levels = [], [], _levels(height.max())
    for place, level in enumerate(levels):
        segments = contour_segments(rates, limits, height, level)
        if len(segments):
            lines.append(pd.DataFrame(segments, columns=["mortality", "limit", "x2", "y2"]))
            inside = (segments[:, :2] - [rates[0], limits[0]]) / [np.ptp(rates), np.ptp(limits)]
            aim = [0.6 + 0.12 * (place % 3), 0.7]
            labels.append((*segments[(np.abs(inside - aim) @ [1, 0.3]).argmin(), :2], f"{level:g}"))
    x = alt.X("mortality:Q", title="Fishing mortality (per year)")
    x = x.scale(domain=[0, rates[-1]], nice=False)
    y = alt.Y("limit:Q", title=_LIMIT_TITLE).scale(domain=[limits[0], limits[-1]], nice=False)
    y = y.axis(grid=False)
    contours = alt.Chart(pd.concat(lines).round(3)).mark_rule(color=FITTED, tooltip=False)
    text = alt.Chart(pd.DataFrame(labels, columns=["mortality", "limit", "level"]))
    text = text.encode(x, y, text="level:N")
    present = alt.Chart(pd.DataFrame([now], columns=["mortality", "limit"]))
    layers = [
        contours.encode(x, y, x2="x2:Q", y2="y2:Q"),
        text.mark_text(stroke="white", strokeWidth=4),
        text.mark_text(),
        present.mark_point(color=LIMIT, size=110, opacity=1).encode(x, y),
    ]
    if ridge is not None:
        best = alt.Chart(ridge.round(3)).mark_line(color=TARGET, strokeDash=DASH, clip=True)
        layers.insert(1, best.encode(x, y))
    return alt.LayerChart(layer=layers, height=300)


def best_limit_chart(states: pd.DataFrame, now: float) -> alt.HConcatChart:
    """The distribution of the best limit, and how it depends on natural mortality."""
    fish, edges = np.histogram(states["limit"], bins=20)
    bins = pd.DataFrame({"limit": edges[:-1], "end": edges[1:], "share": fish / fish.sum()})
    x = alt.X("limit:Q", title="Best minimum size, total length (cm)", scale=alt.Scale(zero=False))
    present = alt.Chart(pd.DataFrame({"limit": [now]})).mark_rule(color=LIMIT, strokeDash=DASH)
    bars = alt.Chart(bins.round(3)).mark_rect()
    share = alt.Y("share:Q", title="Share of replicates").axis(format="%")
    dots = alt.Chart(states[["limit", "natural_mortality"]].head(1000).round(3))
    mortality = alt.Y("natural_mortality:Q", title="Natural mortality (per year)").scale(zero=False)
    panels = (
        bars.encode(x, share, x2="end:Q", y2=alt.datum(0)),
        dots.mark_point(size=14, opacity=0.5).encode(x, mortality),
    )
    size = {"width": WIDTH / 2 - 35, "height": 190}
    return alt.hconcat(*((panel + present.encode(x)).properties(**size) for panel in panels))


def gain_chart(gains: pd.DataFrame, now: float) -> alt.LayerChart:
    """The change in yield at each limit (the columns of ``gains``): median and 95% band."""
    bands = gains.quantile([0.025, 0.5, 0.975]).T.set_axis(["lower", "median", "upper"], axis=1)
    x = alt.X("limit:Q", title=_LIMIT_TITLE, scale=alt.Scale(zero=False, nice=False))
    base = alt.Chart(bands.rename_axis("limit").reset_index().round(3)).encode(x)
    y = alt.Y("median:Q", title="Change in yield per recruit").axis(format="+%")
    present = alt.Chart(pd.DataFrame({"limit": [now]})).mark_rule(color=LIMIT, strokeDash=DASH)
    band = base.mark_area(opacity=BAND_OPACITY).encode(alt.Y("lower:Q"), alt.Y2("upper:Q"))
    return alt.LayerChart(layer=[band, base.mark_line().encode(y), present.encode(x)], height=200)
