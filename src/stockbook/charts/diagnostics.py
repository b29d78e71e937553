"""Charts of jitters, peels, profiles, residuals, hindcasts and alternative fits."""

from collections.abc import Mapping

import altair as alt
import numpy as np
import pandas as pd

from stockbook.charts.axes import value_axis, year_axis
from stockbook.charts.controls import checkboxes
from stockbook.charts.quantities import title
from stockbook.charts.theme import BAND_OPACITY, CATEGORIES, DASH, FITTED, GREY, INK, RED, WIDTH

_HALF = WIDTH // 2 - 20


def _colour(column: str, order: list[str], legend_title: str | None = None) -> alt.Color:
    """The first of ``order`` is in ink, as the one that the others are compared with."""
    others = [colour for colour in CATEGORIES if colour != INK]
    scale = alt.Scale(domain=order, range=[INK, *others * len(order)][: len(order)])
    legend = alt.Legend(symbolOpacity=1, symbolType="stroke", columns=4 if len(order) > 6 else 0)
    return alt.Color(f"{column}:N", title=legend_title, scale=scale, legend=legend)


def _level(value: float) -> alt.Chart:
    rule = alt.Chart(pd.DataFrame({"level": [value]})).mark_rule(strokeDash=DASH, color=GREY)
    return rule.encode(y="level:Q")


def compared_fits(series: pd.DataFrame, ends: bool = False) -> alt.ConcatChart:
    """Columns fit, quantity, year and estimate; lower and upper shade the first fit's interval.

    With ``ends``, a point marks each fit's last year. Without, the reader can pick the fits.
    """
    order, panels = list(series["fit"].unique()), []
    boxes, ticked = checkboxes("fit", [] if ends else order)
    for name, rows in series.groupby("quantity", sort=False):
        y = alt.Y("estimate:Q", title=title(str(name)), axis=value_axis(rows["estimate"]))
        base = alt.Chart(rows, width=_HALF, height=170).encode(
            year_axis(6), y, _colour("fit", order)
        )
        layers = [base.mark_line(strokeWidth=1.4)]
        if "lower" in rows and len(band := rows[rows["fit"] == order[0]].dropna(subset="lower")):
            area = alt.Chart(band).mark_area(opacity=BAND_OPACITY, color=GREY)
            layers.insert(0, area.encode(year_axis(6), y="lower:Q", y2="upper"))
        if ends:
            last = rows[rows["year"] == rows.groupby("fit")["year"].transform("max")]
            layers.append(base.properties(data=last).mark_point(opacity=1))
        panels.append(alt.layer(*(layer.transform_filter(ticked) for layer in layers)))
    return alt.concat(*panels, columns=2).add_params(*boxes)


def profile_panels(changes: Mapping[str, pd.DataFrame], rise: float) -> alt.ConcatChart:
    """For each parameter, a frame by its value, with a column for each component and converged.

    Each component is drawn above its own least value. One that barely changes is left out.
    """
    long = {}
    for name, frame in changes.items():
        parts = frame.drop(columns="converged").replace([np.inf, -np.inf], np.nan)
        parts = (parts - parts.min()).rename(columns=lambda c: c.replace("_", " ").capitalize())
        parts = parts.loc[:, (parts.max() > 0.01) | (parts.columns == "Total")]
        rows = parts.assign(converged=frame["converged"]).rename_axis("value").reset_index()
        long[name] = rows.melt(["value", "converged"], var_name="component", value_name="change")
    order = list(pd.concat(long.values())["component"].unique())
    panels = []
    for name, rows in long.items():
        base = alt.Chart(rows, width=WIDTH // 3 - 20, height=170).encode(
            alt.X("value:Q", title=title(name), scale=alt.Scale(zero=False, nice=False, padding=6))
            .axis(value_axis(rows["value"])),
            alt.Y("change:Q", title="Rise in negative log-likelihood"),
            _colour("component", order),
        )  # fmt: skip
        failed = base.transform_filter("!datum.converged").mark_point(shape="cross", size=70)
        panels.append(alt.layer(base.mark_line(point={"size": 14}), failed, _level(rise)))
    return alt.concat(*panels, columns=3)


def residual_panels(residuals: pd.DataFrame) -> alt.FacetChart:
    """Columns panel, year, residual and result (Pass, Fail or Too short)."""
    scale = alt.Scale(domain=["Pass", "Fail", "Too short"], range=[FITTED, RED, GREY])
    base = alt.Chart(width=WIDTH // 3 - 20, height=90).encode(
        year_axis(6).axis(format="d", tickMinStep=1, tickCount=4).scale(zero=False, padding=6),
        alt.Y("residual:Q", title="Log residual", axis=alt.Axis(tickCount=4)),
        alt.Color("result:N", title="Runs test", scale=scale),
    )
    layers = alt.layer(
        base.mark_rule().encode(y2=alt.datum(0)), base.mark_point(size=20, opacity=1)
    )
    panels = layers.facet(alt.Facet("panel:N", title=None), data=residuals, columns=3)
    return panels.resolve_scale(x="independent", y="independent")


def hindcast_panels(observed: pd.DataFrame, hindcasts: pd.DataFrame) -> alt.FacetChart:
    """Each index (series, year, observed), and its forecasts (series, year, predicted, naive)."""
    kinds = {"observed": "Observed", "predicted": "Model's forecast", "naive": "Last value seen"}
    forecasts = hindcasts[["series", "year", "predicted", "naive"]]
    rows = observed[["series", "year", "observed"]].merge(forecasts, how="left")
    rows = rows.rename(columns=kinds).melt(["series", "year"], var_name="kind").dropna()
    order = list(kinds.values())
    base = alt.Chart(width=_HALF, height=150).encode(
        year_axis(6).scale(zero=False, padding=8),
        alt.Y("value:Q", title="Index", scale=alt.Scale(zero=False)),
    )
    points = base.mark_point(size=50, opacity=1).encode(
        alt.Color("kind:N", title=None, scale=alt.Scale(domain=order, range=[INK, FITTED, GREY])),
        alt.Shape("kind:N", title=None, scale=alt.Scale(domain=order)),
    )
    line = base.transform_filter(alt.datum.kind == order[0]).mark_line(color=INK, strokeWidth=1)
    panels = alt.layer(line, points).facet(alt.Facet("series:N", title=None), data=rows, columns=2)
    return panels.resolve_scale(x="independent", y="independent")
