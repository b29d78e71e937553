"""Charts of quota indicators and control rules."""

from collections.abc import Mapping

import altair as alt
import numpy as np
import pandas as pd

from stockbook.charts import theme
from stockbook.charts.axes import whole_years


def indicators_chart(history: pd.DataFrame, indicators: pd.DataFrame) -> alt.FacetChart:
    """Each indicator by year, against its target and any limit."""
    data = history.merge(indicators[["indicator", "target", "limit"]], on="indicator")
    data["upper"] = data["upper"].clip(
        upper=1.5 * data.groupby("indicator")["value"].transform("max")
    )
    data["use"] = np.where(data["recent"], "Averaged for the quota", "Earlier")
    base, x = alt.Chart(), whole_years(data["year"], most_ticks=6)
    uses = alt.Scale(domain=["Averaged for the quota", "Earlier"], range=[theme.BLUE, theme.GREY])
    colour = alt.Color(
        "use:N", title=None, scale=uses, legend=alt.Legend(values=sorted(set(data["use"])))
    )
    layers = alt.layer(
        base.mark_point(opacity=1).encode(x, alt.Y("value:Q", title="Indicator"), colour),
        base.mark_rule().encode(x, colour, y="lower:Q", y2="upper:Q"),
        base.mark_rule(color=theme.TARGET).encode(y="mean(target):Q"),
        base.mark_rule(color=theme.LIMIT, strokeDash=theme.DASH).encode(y="mean(limit):Q"),
        data=data,
    ).properties(width=theme.WIDTH / 2 - 35, height=120)
    panels = alt.Facet("indicator:N", title=None, sort=list(indicators["indicator"]))
    return layers.facet(panels, columns=2).resolve_scale(y="independent")


def options_chart(options: pd.DataFrame, bases: Mapping[str, float]) -> alt.FacetChart:
    """The quota from each indicator and transformation, beside the base that each rule scales."""
    data = options.assign(base=options["rule"].map(bases))
    order = list(dict.fromkeys(data["transformation"]))
    points = (
        alt.Chart()
        .mark_point(size=60, opacity=0.85)
        .encode(
            alt.X("tonnes:Q", title="Quota (t)", scale=alt.Scale(zero=False, padding=12)),
            alt.Y(
                "indicator:N",
                title=None,
                sort=list(dict.fromkeys(data["indicator"])),
                axis=alt.Axis(labelLimit=220, grid=True),
            ),
            alt.Color("transformation:N", title=None, scale=alt.Scale(domain=order)),
            alt.Shape("transformation:N", title=None, scale=alt.Scale(domain=order)),
        )
    )
    base = alt.Chart().mark_rule(strokeDash=theme.DASH).encode(x="mean(base):Q")
    layers = alt.layer(points, base, data=data).properties(
        width=theme.WIDTH - 150, height=alt.Step(20)
    )
    return layers.facet(alt.Facet("rule:N", title=None, sort=list(bases)), columns=1)


def transformations_chart(roots: Mapping[str, int]) -> alt.Chart:
    """The multiplier against the indicator's ratio to its target, for each root."""
    ratio = np.linspace(0, 2**0.5, 60) ** 2
    curves = [
        pd.DataFrame({"ratio": ratio, "multiplier": ratio ** (1 / root), "transformation": name})
        for name, root in roots.items()
    ]
    return (
        alt.Chart(pd.concat(curves).round(4))
        .mark_line()
        .encode(
            alt.X("ratio:Q", title="Indicator over target"),
            alt.Y("multiplier:Q", title="Quota multiplier"),
            alt.Color("transformation:N", title=None, sort=list(roots)),
        )
    )


def uptake_chart(uptake: pd.DataFrame) -> alt.LayerChart:
    """Each year's harvest as a bar, under a line at its quota."""
    rows = uptake.assign(year=uptake["year"] - 0.4, until=uptake["year"] + 0.4)
    base = alt.Chart(rows).encode(whole_years(uptake["year"]), alt.X2("until:Q"))
    key = alt.Scale(domain=["Harvest", "Quota"], range=[theme.BLUE, theme.INK])
    bars = base.mark_rect().encode(
        alt.Y("harvest:Q", title="Tonnes"),
        alt.Y2(datum=0),
        alt.ColorDatum("Harvest", scale=key, title=None),
        tooltip=["harvest", "quota"],
    )
    lines = base.mark_rule(strokeWidth=2.5).encode(
        alt.Y("quota:Q"), alt.ColorDatum("Quota"), tooltip=["harvest", "quota"]
    )
    return alt.LayerChart(layer=[bars, lines], height=190)
