"""A chart in which the reader drags a harvest, and sees its projection and its risks."""

from typing import Any

import altair as alt
import pandas as pd

from stockbook.charts import theme
from stockbook.charts.advice import levels
from stockbook.charts.axes import year_axis
from stockbook.words import chance

_YEARS_BEFORE = 25


def harvest_slider(grid: Any, trajectories: pd.DataFrame, targets: Any) -> alt.VConcatChart:
    """From an outlook's ``grid``, its fit's ``trajectories`` and the ``targets`` that it used.

    The slider stops only at harvests that were projected.
    """
    harvests = grid.risks["tonnes"]
    step, most = float(harvests.iloc[1]), float(harvests.iloc[-1])
    slider = alt.binding_range(min=0, max=most, step=step, name="Harvest (t a year)")
    harvest = alt.param("harvest", grid.usual, bind=slider)
    chosen = f"abs(datum.tonnes - harvest) < {step / 2}"
    past = trajectories[trajectories["quantity"] == f"{targets.basis}_depletion"]
    history = past[["year", "estimate"]].tail(_YEARS_BEFORE)
    panels = _projection(grid.bands, history, targets, chosen), *_risks(grid, chosen)
    return alt.vconcat(*panels, spacing=8).add_params(harvest)


def _projection(bands: pd.DataFrame, history: pd.DataFrame, targets: Any, chosen: str) -> Any:
    # The axis holds still as the harvest moves.
    top = max(bands["upper"].max(), targets.biomass, 1.0)
    y = alt.Y("median:Q", title=f"{targets.basis.capitalize()} biomass / unfished")
    y = y.scale(domain={"unionWith": [0, top]}).axis(format="%", tickCount=5)
    ahead = alt.Chart(bands.round({"median": 4, "lower": 4, "upper": 4}))
    ahead = ahead.transform_filter(chosen).encode(year_axis(6))
    heading = "'At ' + format(harvest, ',~r') + ' t a year'"
    return alt.layer(
        ahead.mark_line(color=theme.FITTED).encode(y),
        ahead.mark_area(opacity=theme.BAND_OPACITY).encode(y="lower:Q", y2="upper"),
        alt.Chart(history).mark_line(color=theme.INK).encode(year_axis(6), y="estimate:Q"),
        levels("y", targets.biomass, targets.limit),
        title=alt.Title(alt.ExprRef(heading), frame="group"),
        height=170,
    )


def _risks(grid: Any, chosen: str) -> tuple[Any, Any]:
    """The chances at the chosen harvest in words, which serve as a legend; and at all, as lines."""
    names = {
        "at_target": f"of being at the target in {grid.year}",
        "below_limit": "of ever being below the limit",
        "shortfall": "that the stock cannot supply it",
    }
    order = list(names.values())
    rows = grid.risks.rename(columns=names).melt("tonnes", var_name="risk", value_name="chance")
    rows["words"] = [chance(share, grid.projections) for share in rows["chance"]]
    rows["words"] += " chance " + rows["risk"]
    scale = alt.Scale(domain=order, range=[theme.TARGET, theme.LIMIT, theme.PURPLE])
    colour = alt.Color("risk:N", scale=scale, legend=None)
    now = alt.Chart(rows).transform_filter(chosen)
    line = now.encode(alt.Y("risk:N", axis=None, scale=alt.Scale(domain=order)))
    words = alt.layer(
        line.mark_point(x=5, size=70, opacity=1).encode(colour),
        line.mark_text(x=16, align="left", fontSize=12, tooltip=None).encode(text="words:N"),
        width=theme.WIDTH,
        height=54,
    )
    x = alt.X("tonnes:Q", title="Constant harvest (t a year)", scale=alt.Scale(nice=False))
    y = alt.Y("chance:Q", title="Chance").scale(domain=[0, 1]).axis(format="%", tickCount=4)
    curves = alt.layer(
        now.mark_rule().encode(x),
        alt.Chart(rows).mark_line(strokeWidth=1, point={"size": 12}).encode(x, y, colour),
        now.mark_point(size=70, opacity=1).encode(x, y, colour),
        height=100,
    )
    return words, curves
