"""Charts of MCMC draws. ``draws`` is indexed by chain and draw, with a column for each quantity."""

import math
import textwrap
from collections.abc import Mapping

import altair as alt
import numpy as np
import pandas as pd

from stockbook.charts.axes import number_format, value_axis, year_axis
from stockbook.charts.quantities import title
from stockbook.charts.theme import BAND_OPACITY, DASH, FITTED, INK, RED, SKY, WIDTH

_MOST_TRACE_ROWS = 3000
_MOST_PAIRS = 250
_FREE = alt.Scale(zero=False)


def traces(draws: pd.DataFrame) -> alt.ConcatChart:
    step = math.ceil(draws.size / _MOST_TRACE_ROWS)
    shown = draws[draws.index.get_level_values("draw") % step == 0]
    panels = [
        alt.Chart(values.rename("value").reset_index(), title=title(str(name)))
        .mark_line(strokeWidth=0.7, opacity=0.8)
        .encode(
            alt.X("draw:Q", title="Draw", scale=alt.Scale(nice=False)),
            alt.Y("value:Q", title=None, scale=_FREE, axis=value_axis(values)),
            alt.Color("chain:N", title="Chain", legend=alt.Legend(symbolStrokeWidth=2)),
        )
        .properties(width=WIDTH // 2 - 20, height=90)
        for name, values in shown.items()
    ]
    return alt.concat(*panels, columns=2)


def densities(draws: pd.DataFrame, estimates: Mapping[str, float]) -> alt.ConcatChart:
    """A histogram of each quantity, with a line at the fit's estimate."""
    panels = []
    for name, values in draws.items():
        density, edges = np.histogram(values.dropna(), bins=min(len(values) // 6, 30), density=True)
        bins = pd.DataFrame({"from": edges[:-1], "to": edges[1:], "density": density, "zero": 0})
        bars = alt.Chart(bins, width=WIDTH // 3 - 10, height=100).mark_rect(color=SKY)
        bars = bars.encode(
            alt.X("from:Q", title=title(str(name)), scale=_FREE, axis=value_axis(values)),
            alt.X2("to"),
            alt.Y(
                "density:Q", title="Density", axis=alt.Axis(labels=False, ticks=False, grid=False)
            ),
            alt.Y2("zero"),
        )
        fitted = alt.Chart(pd.DataFrame({"from": [estimates[str(name)]]}))
        panels.append(bars + fitted.mark_rule(color=INK, strokeDash=DASH).encode(x="from:Q"))
    return alt.concat(*panels, columns=3)


def pairs(draws: pd.DataFrame, divergent: np.ndarray) -> alt.VConcatChart:
    """Each quantity against each other one. Divergent draws are drawn over the rest."""
    rows = draws.set_axis([f"q{i}" for i in range(draws.shape[1])], axis="columns")
    rows = rows.assign(divergent=divergent).reset_index(drop=True)
    sound = rows[~divergent].iloc[:: math.ceil(len(rows) / _MOST_PAIRS)]
    rows = pd.concat([sound, rows[divergent].head(_MOST_PAIRS)])
    count = draws.shape[1] - 1
    side = min(WIDTH // count - 20, 220)
    points = alt.Chart(rows, width=side, height=side).mark_circle(size=12, opacity=0.6)
    colour = alt.condition("datum.divergent", alt.value(RED), alt.value(FITTED))

    def axis(i: int, outer: bool) -> alt.Axis:
        lines = textwrap.wrap(title(draws.columns[i]), side // 6)
        short = number_format(draws.iloc[:, i])
        return alt.Axis(
            title=lines if outer else None, labels=outer, tickCount=3, grid=False, format=short
        )

    def panel(across: int, up: int) -> alt.Chart:
        return points.encode(
            alt.X(f"q{across}:Q", scale=_FREE, axis=axis(across, up == count)),
            alt.Y(f"q{up}:Q", scale=_FREE, axis=axis(up, across == 0)),
            color=colour,
        )

    lines = [[panel(across, up) for across in range(up)] for up in range(1, count + 1)]
    return alt.vconcat(*(alt.hconcat(*line, spacing=10) for line in lines), spacing=10)


def trajectory_bands(bands: pd.DataFrame) -> alt.ConcatChart:
    """Columns quantity, year, median, lower, upper and estimate (the fit's, dashed)."""
    panels = []
    for name, rows in bands.groupby("quantity", sort=False):
        base = alt.Chart(rows, width=WIDTH // 2 - 20, height=150).encode(year_axis(6))
        y = alt.Y("lower:Q", title=title(str(name)), axis=value_axis(rows["upper"]))
        panels.append(
            base.mark_area(opacity=BAND_OPACITY, color=FITTED).encode(y, alt.Y2("upper"))
            + base.mark_line(color=FITTED).encode(y="median:Q")
            + base.mark_line(color=INK, strokeDash=DASH, strokeWidth=1).encode(y="estimate:Q")
        )
    return alt.concat(*panels, columns=2)
