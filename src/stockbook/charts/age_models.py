"""Charts of the surplus-production and age-structured models, and of models side by side."""

import altair as alt
import pandas as pd

from stockbook.charts.axes import colour_by, value_axis, year_axis
from stockbook.charts.quantities import title
from stockbook.charts.theme import BAND_OPACITY, DASH, FITTED, OBSERVED, WIDTH

_LEGEND = {"columns": 3, "labelLimit": 320}
_HALF = WIDTH // 2 - 20


def production_chart(curve: pd.DataFrame, trajectories: pd.DataFrame) -> alt.LayerChart:
    """The equilibrium ``curve`` has harvest_rate and yield_tonnes; ``trajectories`` are a fit's."""
    curve = curve[["harvest_rate"]].assign(tonnes=curve["yield_tonnes"])
    wide = trajectories.pivot(index="year", columns="quantity", values="estimate")
    years = wide[["harvest_rate"]].assign(tonnes=wide["harvest_taken"]).reset_index()
    x = alt.X("harvest_rate:Q", title=title("harvest_rate"))
    y = alt.Y("tonnes:Q", title="Harvest (t a year)")
    path = alt.Chart(years).encode(x, y, order="year:Q")
    ends = alt.Chart(years.iloc[[0, -1]]).mark_text(align="left", dx=6, dy=8)
    return alt.LayerChart(
        layer=[
            alt.Chart(curve).mark_line(color=FITTED).encode(x, y),
            path.mark_line(color=OBSERVED, strokeWidth=0.5),
            path.mark_point(color=OBSERVED, size=16),
            ends.encode(x, y, text="year:N"),
        ],
        height=200,
    )


def per_recruit_panels(curves: pd.DataFrame, in_force: float | None) -> alt.HConcatChart:
    """Columns case, minimum, yield_kg and eggs. A rule marks the limit ``in_force``."""
    x = alt.X("minimum:Q", title="Minimum legal total length (cm)").scale(zero=False, nice=False)
    base = alt.Chart(curves, width=_HALF, height=190).mark_line()
    panels = []
    for column, words in (
        ("yield_kg", "Yield per recruit (kg)"),
        ("eggs", "Eggs per recruit / unfished"),
    ):
        layers = [
            base.encode(x, alt.Y(f"{column}:Q", title=words), colour_by(curves, "case", **_LEGEND))
        ]
        if in_force is not None:
            rule = alt.Chart(pd.DataFrame({"minimum": [in_force]})).mark_rule(strokeDash=DASH)
            layers.append(rule.encode(x))
        panels.append(alt.layer(*layers))
    return alt.hconcat(*panels)


def scenario_panels(results: pd.DataFrame) -> alt.ConcatChart:
    """Columns scenario, model, quantity and estimate: a panel for each quantity."""
    x = alt.X("scenario:N", title="Scenario", sort=None, axis=alt.Axis(labelOverlap=False))
    x = x.axis(labelAngle=0 if results["scenario"].str.len().max() <= 3 else -40)
    colour = colour_by(results, "model", **_LEGEND)
    shape = alt.Shape(
        "model:N", title=None, scale=alt.Scale(domain=list(results["model"].unique()))
    )
    panels = [
        alt.Chart(rows, width=_HALF, height=150)
        .mark_point(opacity=0.9, size=45)
        .encode(x, alt.Y("estimate:Q", title=title(str(name))), colour, shape)
        for name, rows in results.groupby("quantity", sort=False)
    ]
    return alt.concat(*panels, columns=2)


def model_panels(series: pd.DataFrame, titles: dict[str, str] | None = None) -> alt.ConcatChart:
    """Columns fit, quantity, year, estimate, lower and upper: a panel for each quantity.

    A band is cut off at twice the panel's highest estimate, so that it cannot flatten the lines.
    """
    colour, panels = colour_by(series, "fit", **_LEGEND), []
    for name, rows in series.groupby("quantity", sort=False):
        rows = rows.assign(upper=rows["upper"].clip(upper=2 * rows["estimate"].max()))
        words = (titles or {}).get(str(name), title(str(name)))
        base = alt.Chart(rows, width=_HALF, height=170).encode(year_axis(6), colour)
        y = alt.Y("estimate:Q", title=words, axis=value_axis(rows["estimate"]))
        band = base.mark_area(opacity=BAND_OPACITY / 2)
        panels.append(
            band.encode(alt.Y("lower:Q", title=words, stack=None), y2="upper:Q")
            + base.mark_line(strokeWidth=1.5).encode(y)
        )
    return alt.concat(*panels, columns=2)
