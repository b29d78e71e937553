"""The explorer's chart: a fit over its base case."""

import altair as alt
import numpy as np
import pandas as pd

from stockbook.charts import theme
from stockbook.charts.advice import levels
from stockbook.charts.axes import value_axis, year_axis
from stockbook.charts.quantities import title

BASE, EXPLORED = "Base case", "Explored"
_WIDTH, _HEIGHT = 250, 130


def _shown(series: pd.DataFrame, basis: str) -> list[str]:
    """Four quantities: of each kind, the first that the model has, and then any others."""
    has = list(series["quantity"].unique())
    kinds = (
        [f"{basis}_depletion"],
        [f"{basis}_biomass", "spawning_biomass", "spawning_output", "total_biomass"],
        ["harvest", "harvest_taken"],
        ["harvest_rate", "fishing_mortality"],
    )
    firsts = [name for kind in kinds for name in [n for n in kind if n in has][:1]]
    return list(dict.fromkeys([*firsts, *has]))[:4]


def explored_chart(
    series: pd.DataFrame,
    indices: pd.DataFrame,
    basis: str,
    target: float,
    limit: float,
    heading: str,
) -> alt.ConcatChart:
    """``series`` has fit, quantity, year, estimate, lower and upper; the base case is first.

    ``indices`` has fit, series, year, observed and predicted, or is empty.
    """
    order = list(series["fit"].unique())
    scale = alt.Scale(domain=order, range=[theme.GREY, theme.FITTED][: len(order)])
    colour = alt.Color("fit:N", title=None, scale=scale, legend=alt.Legend(symbolType="stroke"))
    year, panels = year_axis(6).title(None), []
    for name in _shown(series, basis):
        rows = series[series["quantity"] == name].drop(columns="quantity")
        # A limit far above the estimates would flatten the lines.
        rows = rows.assign(upper=rows["upper"].clip(upper=2 * rows["estimate"].abs().max()))
        base = alt.Chart(rows.replace([np.inf, -np.inf], np.nan)).encode(year)
        y = alt.Y("estimate:Q", title=None, axis=value_axis(rows["estimate"]))
        band = base.transform_filter(alt.datum.fit == order[0]).encode(y="lower:Q", y2="upper")
        layers = [
            band.mark_area(color=theme.GREY, opacity=theme.BAND_OPACITY, tooltip=None),
            base.mark_line().encode(y, colour),
            *[levels("y", target, limit)] * (name == f"{basis}_depletion"),
        ]
        panels.append(alt.layer(*layers, title=title(name), width=_WIDTH, height=_HEIGHT))
    for name, rows in indices.groupby("series", sort=False) if len(indices) else ():
        base = alt.Chart(rows[["fit", "year", "observed", "predicted"]])
        base = base.encode(year.scale(zero=False, nice=False, padding=6))
        y = alt.Y("predicted:Q", title=None, axis=value_axis(rows["observed"]))
        seen = base.transform_filter(alt.datum.fit == rows["fit"].iloc[-1]).encode(y="observed:Q")
        layers = [
            base.mark_line().encode(y, colour),
            seen.mark_point(color=theme.OBSERVED, size=14),
        ]
        panels.append(alt.layer(*layers, title=f"Index: {name}", width=_WIDTH, height=_HEIGHT))
    chart = alt.concat(*panels, columns=2)
    key = "The band is the base case's 95% interval."
    key += " Dashed lines are the target and the limit." * any(
        series["quantity"] == f"{basis}_depletion"
    )
    return chart.properties(title=alt.Title(heading or " ", color=theme.RED, subtitle=key))
