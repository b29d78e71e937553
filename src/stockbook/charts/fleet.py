"""Charts of a fleet's profile."""

import altair as alt
import pandas as pd

from stockbook.charts import theme
from stockbook.charts.axes import whole_years
from stockbook.charts.estimates import month_axis

_HALF = theme.WIDTH / 2 - 35
_TITLES = {"boats": "Boats", "days": "Boat-days", "share": "Share of days"}
_MEASURES = {"net_length": "Net length", "mesh": "Mesh", "hours": "Hours"}


def _amount(column: str, title: str | None = None) -> alt.Y:
    axis = alt.Axis(format="%" if column == "share" else ",d", tickCount=4)
    return alt.Y(f"{column}:Q", title=title or _TITLES[column], axis=axis)


def _boats_and_days(table: pd.DataFrame, x: alt.X, bar: float) -> alt.HConcatChart:
    shown = ["boats", *[name for name in ("days", "share") if name in table][:1]]
    base = alt.Chart(table, width=_HALF if shown[1:] else theme.WIDTH, height=160)
    bars = base.mark_bar(size=bar)
    return alt.hconcat(*(bars.encode(x, _amount(column)) for column in shown))


def years_chart(years: pd.DataFrame) -> alt.HConcatChart:
    """Boats, and any days, by year."""
    x = whole_years(years["year"], most_ticks=6)
    return _boats_and_days(years.drop(columns="gini"), x, min(0.8 * _HALF / len(years), 30))


def months_chart(months: pd.DataFrame) -> alt.HConcatChart:
    return _boats_and_days(months, month_axis(), _HALF / 15)


def grounds_chart(grounds: pd.DataFrame) -> alt.LayerChart:
    """Each area's share of each year's days. A withheld cell is grey."""
    cells = grounds.assign(left=grounds["year"] - 0.5, right=grounds["year"] + 0.5)
    x = whole_years(cells["year"])
    x.shorthand = "left:Q"
    place = (
        x,
        alt.X2("right:Q"),
        alt.Y("area:N", title=None, sort=sorted(set(cells["area"]))),
    )
    shade = alt.Color("share:Q", title="Share of the year's days").scale(reverse=True, domainMin=0)
    size = {"width": theme.WIDTH - 70, "height": alt.Step(22)}
    known = alt.Chart(cells.dropna()).mark_rect()
    withheld = alt.Chart(cells.loc[cells["share"].isna(), ["left", "right", "area"]])
    return alt.LayerChart(
        layer=[
            known.encode(*place, shade.legend(format="%", tickCount=4), tooltip=list(grounds)),
            withheld.mark_rect(color=theme.PALE, tooltip="Withheld").encode(*place),
        ]
    ).properties(**size)


def turnover_chart(turnover: pd.DataFrame) -> alt.Chart:
    """Boats entering, above the axis, and leaving, below it, as rates over runs of years."""
    sign = turnover["move"].map({"Entered": 1, "Left": -1})
    rows = turnover.assign(
        year=turnover["first"] - 0.5, until=turnover["last"] + 0.5, rate=sign * turnover["per_year"]
    )
    bars = alt.Chart(rows.round(3), height=170, width=theme.WIDTH).mark_rect(stroke="white")
    return bars.encode(
        whole_years(pd.concat([rows["first"], rows["last"]])),
        alt.X2("until:Q"),
        alt.Y("rate:Q", title="Boats a year").axis(labelExpr="abs(datum.value)", tickCount=6),
        alt.Y2(datum=0),
        alt.Color("move:N", title=None).scale(domain=["Entered", "Left"]),
        tooltip=["move", "first", "last", "boats"],
    )


def concentration_chart(ranks: pd.DataFrame, years: pd.DataFrame) -> alt.HConcatChart:
    """The cumulative catch of the largest boats, and Gini's coefficient by year."""
    start = pd.DataFrame({"boats": [0.0], "catch": [0.0]})
    place = (
        alt.X("boats:Q", title="Share of boats, largest catch first").axis(format="%", tickCount=5),
        alt.Y("catch:Q", title="Share of the catch").axis(format="%", tickCount=5),
    )
    equal = alt.Chart(pd.concat([start, start + 1])).mark_line(
        color=theme.GREY, strokeDash=theme.DASH
    )
    curve = alt.Chart(pd.concat([start, ranks])).mark_line(point=True)
    gini = alt.Chart(years[["year", "gini"]]).mark_line(point=True)
    gini = gini.encode(
        whole_years(years["year"], most_ticks=6),
        alt.Y("gini:Q", title="Gini coefficient").scale(domain=[0, 1]).axis(tickCount=5),
    )
    panels = (equal.encode(*place) + curve.encode(*place), gini)
    return alt.hconcat(*(panel.properties(width=_HALF, height=180) for panel in panels))


def classes_chart(
    classes: pd.DataFrame, x_title: str, y_title: str, column: str = "share", wide: bool = True
) -> alt.Chart:
    """A bar for each labelled class, in the order given."""
    x = alt.X("label:N", title=x_title, sort=None).axis(
        labelAngle=0 if wide else -45, labelOverlap=False
    )
    bars = alt.Chart(classes[["label", column]], width=theme.WIDTH if wide else _HALF, height=140)
    return bars.mark_bar().encode(x, _amount(column, y_title))


def mixing_chart(mixing: pd.DataFrame) -> alt.HConcatChart:
    """By this stock's catch in a day: the share of days, and the mean catch of other species."""
    title = "The day's catch of this stock (kg)"
    return alt.hconcat(
        classes_chart(mixing, title, "Share of days", wide=False),
        classes_chart(mixing, title, "Other species (kg a day)", "other_catch", wide=False),
    )


def gear_chart(gear: pd.DataFrame) -> alt.ConcatChart:
    """The share of days in each class of each measure of gear."""
    panels = [
        classes_chart(rows, _MEASURES[str(name)], "Share of days", wide=False)
        for name, rows in gear.groupby("measure", sort=False)
    ]
    return alt.concat(*panels, columns=2)
