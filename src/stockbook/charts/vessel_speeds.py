"""Charts of vessel speeds, and of the places where they show fishing."""

import altair as alt
import numpy as np
import pandas as pd

from stockbook.charts import theme
from stockbook.charts.withheld import placeholder
from stockbook.confidentiality.rule import Rule

_FEWEST_IN_CELL = 3
_NO_RULE = Rule(1)


def speeds_chart(histograms: pd.DataFrame, rules: pd.DataFrame) -> alt.FacetChart:
    """Each operation's speeds, or each gear's, with the fitted mixture and the rule shaded."""
    data = histograms.merge(rules[["gear", "lower", "upper"]], on="gear")
    data["panel"] = data["gear"]
    if "operation" in data:
        data["panel"] = "Operation " + data["operation"].astype(str) + ", " + data["gear"]
    data["speed"] = (data["from"] + data["to"]) / 2
    data.loc[data.duplicated("panel"), ["lower", "upper"]] = np.nan
    base, x = alt.Chart(), alt.X("from:Q", title="Speed (knots)")
    layers = alt.layer(
        base.mark_rect(color=theme.GREY, opacity=0.6).encode(
            x, alt.Y("observed:Q", title="Density (per knot)"), x2="to:Q", y2=alt.datum(0)
        ),
        base.mark_rect(color=theme.TARGET, opacity=theme.BAND_OPACITY).encode(
            x="lower:Q", x2="upper:Q"
        ),
        base.mark_line(color=theme.FITTED, strokeWidth=1.2).encode(x="speed:Q", y="fitted:Q"),
        data=data.round(4),
    ).properties(width=theme.WIDTH / 2 - 14, height=110)
    return layers.facet(alt.Facet("panel:N", title=None, sort=None), columns=2)


def grounds_chart(
    places: dict[str, pd.DataFrame], cell: float = 0.25, rule: Rule = _NO_RULE
) -> alt.FacetChart | alt.Chart:
    """Where each set of records (latitude, longitude) lies, in cells that hold three or more.

    Cells with too few boats are left out, and shares are of the cells shown.
    """
    parts, place = [], ["longitude", "latitude"]
    for name, records in places.items():
        corners = records.dropna(subset=place).copy()
        corners[place] = np.floor(corners[place] / cell) * cell
        counts = corners[~rule.thin(corners, place)].value_counts(place)
        counts = counts[counts >= _FEWEST_IN_CELL]
        parts.append((counts / counts.sum()).rename("share").reset_index().assign(records=name))
    data = pd.concat(parts).assign(
        east=lambda d: d["longitude"] + cell, north=lambda d: d["latitude"] + cell
    )
    if data.empty and rule.on:
        return placeholder()
    scale = alt.Scale(zero=False, nice=False)
    return (
        alt.Chart(data)
        .mark_rect()
        .encode(
            alt.X("longitude:Q", title="Longitude (°E)", scale=scale),
            alt.Y("latitude:Q", title="Latitude (°N)", scale=scale),
            alt.Color("share:Q", title="Share of records", legend=alt.Legend(format=".0%")),
            x2="east:Q",
            y2="north:Q",
        )
        .properties(width=theme.WIDTH / 3 - 14, height=300)
        .facet(alt.Facet("records:N", title=None, sort=list(places)), columns=3)
    )


def places_chart(days: pd.DataFrame, rule: Rule = _NO_RULE) -> alt.HConcatChart | alt.Chart:
    """Tracked against logged latitude and longitude, to a twentieth of a degree.

    Points with too few boats are left out.
    """
    panels = []
    for name, unit in (("latitude", "°N"), ("longitude", "°E")):
        pairs = (days[[name, f"logbook_{name}"]] * 20).round() / 20
        pairs = pairs[~rule.thin(days.assign(**pairs), list(pairs))]
        if pairs.empty:
            continue
        data = pairs.value_counts().rename("days").reset_index()
        ends = [float(pairs.min().min()) - 0.1, float(pairs.max().max()) + 0.1]
        scale = alt.Scale(domain=ends, nice=False)
        x = alt.X(f"logbook_{name}:Q", title=f"Logbook {name} ({unit})", scale=scale)
        y = alt.Y(f"{name}:Q", title=f"Tracked {name} ({unit})", scale=scale)
        size = alt.Size("days:Q", legend=None, scale=alt.Scale(range=[12, 120]))
        equal = alt.Chart(pd.DataFrame({name: ends, f"logbook_{name}": ends}))
        panel = equal.mark_line(color=theme.GREY, strokeDash=theme.DASH).encode(x, y)
        panel += alt.Chart(data).mark_circle().encode(x, y, size)
        panels.append(panel.properties(width=theme.WIDTH / 2 - 40, height=220))
    return alt.hconcat(*panels) if panels else placeholder()
