"""Charts that set scenarios, or the steps from an earlier assessment, side by side."""

import altair as alt
import pandas as pd

from stockbook.charts import theme
from stockbook.charts.quantities import title

_PANEL = theme.WIDTH // 2 - 70


def _rows(column: str, frame: pd.DataFrame, first: bool) -> alt.Y:
    axis = alt.Axis(labels=first, ticks=first, labelLimit=170, grid=True)
    return alt.Y(
        f"{column}:N", title=None, scale=alt.Scale(domain=[*frame[column].unique()]), axis=axis
    )


def shift_panels(shifts: pd.DataFrame) -> alt.HConcatChart:
    """Columns scenario, quantity, base and estimate: a bar from the base case to each scenario."""
    panels = []
    for i, (quantity, rows) in enumerate(shifts.groupby("quantity", sort=False)):
        x = alt.X("estimate:Q", title=title(str(quantity)), scale=alt.Scale(zero=False, padding=10))
        base = alt.Chart(rows, width=_PANEL, height=alt.Step(22))
        rises = alt.datum.estimate > alt.datum.base
        colour = alt.when(rises).then(alt.value(theme.BLUE)).otherwise(alt.value(theme.ORANGE))
        bars = base.mark_bar(size=13).encode(
            x.axis(tickCount=5), _rows("scenario", shifts, not i), x2="base:Q", color=colour
        )
        panels.append(bars + base.mark_rule(color=theme.INK).encode(x="mean(base):Q"))
    return alt.hconcat(*panels)


def member_panels(results: pd.DataFrame, pool: str) -> alt.HConcatChart:
    """Columns member, quantity, median, lower and upper. The row named ``pool`` stands out."""
    panels = []
    for i, (quantity, rows) in enumerate(results.groupby("quantity", sort=False)):
        rows = rows.assign(pooled=rows["member"] == pool)
        colour = (
            alt.when(alt.datum.pooled).then(alt.value(theme.INK)).otherwise(alt.value(theme.BLUE))
        )
        base = alt.Chart(rows, width=_PANEL, height=alt.Step(24))
        base = base.encode(_rows("member", results, not i), color=colour)
        x = alt.X("lower:Q", title=title(str(quantity)), axis=alt.Axis(tickCount=5))
        panels.append(
            base.mark_rule(strokeWidth=2).encode(x, x2="upper:Q")
            + base.mark_point(size=60, opacity=1).encode(x="median:Q")
        )
    return alt.hconcat(*panels)


def bridge_chart(steps: pd.DataFrame, quantity: str, target: float) -> alt.TopLevelMixin:
    """Columns step, now and change: where each step leaves ``quantity``, and where it found it."""
    rows = steps.assign(before=steps["now"] - steps["change"])[["step", "now", "before"]]
    base = alt.Chart(rows, width=theme.WIDTH - 170, height=alt.Step(26))
    base = base.encode(_rows("step", rows, True))
    x = alt.X("now:Q", title=f"{title(quantity)}, in the last year", scale=alt.Scale(zero=False))
    rises = alt.datum.now > alt.datum.before
    colour = alt.when(rises).then(alt.value(theme.BLUE)).otherwise(alt.value(theme.ORANGE))
    level = alt.Chart(pd.DataFrame({"now": [target]}))
    return alt.layer(
        base.mark_bar(size=13).encode(x, x2="before:Q", color=colour),
        base.mark_point(color=theme.INK, size=50, opacity=1).encode(x),
        level.mark_rule(color=theme.TARGET, strokeDash=theme.DASH).encode(x),
    )
