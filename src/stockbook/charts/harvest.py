"""Charts of a reconstructed harvest."""

from collections.abc import Collection

import altair as alt
import pandas as pd

from stockbook.charts import theme
from stockbook.charts.controls import checkboxes
from stockbook.charts.withheld import shaded

_YEARS = alt.Axis(format="d")
# Records are in cool colours, and estimates in warm or grey ones.
_METHODS = {
    "recorded": theme.BLUE,
    "converted": theme.SKY,
    "calibrated": theme.GREEN,
    "interpolated": theme.ORANGE,
    "carried over": theme.RED,
    "ratio": theme.PURPLE,
    "hindcast": theme.GREY,
    "ramp": theme.YELLOW,
    "assumed zero": theme.INK,
}


def _bars(frame: pd.DataFrame, withheld: Collection[int] = ()) -> alt.Chart:
    span = [*frame["year"], *withheld]
    years = alt.Scale(domain=[min(span) - 1, max(span) + 1], nice=False)
    return (
        alt.Chart(frame.assign(left=frame["year"] - 0.42, right=frame["year"] + 0.42))
        .mark_rect()
        .encode(x=alt.X("left:Q", title="Year", axis=_YEARS, scale=years), x2="right:Q")
    )


def fleet_harvest_chart(
    harvest: pd.DataFrame, withheld: Collection[int] = (), fleets: Collection[str] = ()
) -> alt.Chart | alt.LayerChart:
    """Stacked bars of year, fleet and tonnes, with the ``withheld`` years shaded.

    ``fleets`` take the first colours, in order. The reader can switch each fleet off.
    """
    shown = harvest["fleet"].unique().tolist()
    boxes, ticked = checkboxes("fleet", shown)
    colours = alt.Scale(domain=list(dict.fromkeys([*fleets, *shown])))
    rows = harvest[["year", "fleet", "tonnes"]].assign(place=harvest["fleet"].map(shown.index))
    stacked = _bars(rows.round(3), withheld).transform_filter(ticked)
    stacked = stacked.transform_stack(
        ["bottom", "top"], "tonnes", ["year"], sort=[alt.SortField("place")]
    )
    bars = stacked.encode(
        y=alt.Y("top:Q", title="Harvest (t)"),
        y2="bottom:Q",
        color=alt.Color("fleet:N", title="Fleet", scale=colours, legend=alt.Legend(values=shown)),
        tooltip=["year:Q", "fleet:N", alt.Tooltip("tonnes:Q", format=",.1f")],
    )
    return shaded(bars, withheld).add_params(*boxes)


def harvest_methods_chart(values: pd.DataFrame) -> alt.FacetChart:
    """A panel for each series, with each year's bar coloured by how its value was obtained.

    A missing value is withheld, and its year is shaded.
    """
    used = {name: shade for name, shade in _METHODS.items() if name in set(values["method"])}
    scale = alt.Scale(domain=list(used), range=list(used.values()))
    bars = _bars(values.assign(bottom=0).round(3)).encode(
        y=alt.Y("tonnes:Q", title="Harvest (t)"),
        y2="bottom:Q",
        color=alt.Color("method:N", title=None, scale=scale, legend=alt.Legend(columns=5)),
        tooltip=["year:Q", alt.Tooltip("tonnes:Q", format=",.1f"), "method:N", "detail:N"],
    )
    zeros = (
        bars.mark_point(size=12, opacity=1)
        .encode(x=alt.X("year:Q", title="Year"), x2=alt.Undefined, y2=alt.Undefined)
        .transform_filter("datum.tonnes == 0")
    )
    withheld = (
        alt.Chart(bars.data)
        .mark_rect(color=theme.PALE, tooltip="Withheld")
        .encode(x="left:Q", x2="right:Q")
        .transform_filter("!isValid(datum.tonnes)")
    )
    panels = alt.layer(bars, zeros, withheld).properties(width=theme.WIDTH, height=130)
    order = values["series"].unique().tolist()
    row = alt.Row("series:N", title=None, sort=order, header=alt.Header(labelOrient="top"))
    return panels.facet(row=row).resolve_scale(y="independent")
