"""Age-bias plots, marginal increments and age–length keys."""

from collections.abc import Mapping

import altair as alt
import pandas as pd

from stockbook.biology.age_length_key import AgeLengthKey
from stockbook.charts.estimates import month_axis
from stockbook.charts.theme import DASH, FITTED, WIDTH

_TWO_LINES = "split(replace(datum.value, ' against', '|against'), '|')"


def _panels(names: pd.Series) -> tuple[alt.Facet, int, float]:
    """The facet, its number of columns, and each panel's width."""
    order = list(names.unique())
    columns = 1 if len(order) == 1 else 2 if len(order) in (2, 4) else 3
    facet = alt.Facet(f"{names.name}:N", title=None, sort=order)
    return facet, columns, min(WIDTH / columns - 20, 340)


def age_bias_chart(bias: pd.DataFrame) -> alt.FacetChart:
    """How far the second age is from the first, on average, at each first age."""
    rows = bias[["comparison", "first_age", "fish"]].assign(
        **{name: (bias[name] - bias["first_age"]).round(3) for name in ("mean", "lower", "upper")}
    )
    facet, columns, width = _panels(rows["comparison"])
    base = alt.Chart(width=width, height=200 if columns == 1 else 120)
    x = alt.X("first_age:Q", title="Reference age (years)", scale=alt.Scale(padding=8, nice=False))
    x = x.axis(tickMinStep=1, format="d")
    layers = (
        base.mark_rule(strokeDash=DASH).encode(y=alt.datum(0)),
        base.mark_rule(color=FITTED).encode(x, alt.Y("lower:Q"), alt.Y2("upper:Q")),
        base.mark_point(opacity=1).encode(x, alt.Y("mean:Q", title="Mean difference (years)")),
    )
    facet = facet.header(labelExpr=_TWO_LINES)
    return alt.layer(*layers, data=rows).facet(facet, columns=columns)


def increment_chart(monthly: pd.DataFrame) -> alt.FacetChart:
    """Mean marginal increment by month, for each number of zones."""
    rows = monthly.assign(zones="Zones: " + monthly["zones"]).round(3)
    facet, columns, width = _panels(rows["zones"])
    base = alt.Chart(width=width, height=170).encode(month_axis())
    means = base.mark_line(point=True).encode(alt.Y("mean:Q", title="Marginal increment"))
    errors = base.mark_rule(color=FITTED).encode(alt.Y("lower:Q"), alt.Y2("upper:Q"))
    return alt.layer(errors, means, data=rows).facet(facet, columns=columns)


def key_chart(keys: Mapping[str, AgeLengthKey]) -> alt.FacetChart:
    """Each key as a grid of length class by age, shaded by the share of the class."""
    cells = pd.concat(
        key.proportions.stack().rename("share").reset_index().assign(key=name, width=key.width)
        for name, key in keys.items()
    ).query("share > 0")
    cells = cells.assign(
        longest=cells["length"] + cells.pop("width"),
        left=cells["age"] - 0.5,
        right=cells["age"] + 0.5,
    )
    facet, columns, width = _panels(cells["key"])
    exact = alt.Scale(zero=False, nice=False)
    shade = alt.Scale(domain=[0, 1], reverse=True)
    chart = alt.Chart(cells.round(3), width=width, height=190).mark_rect()
    return chart.encode(
        alt.X("left:Q", title="Age (years)", scale=exact).axis(tickMinStep=1, format="d"),
        alt.X2("right:Q"),
        alt.Y("length:Q", title="Fork length (cm)", scale=exact),
        alt.Y2("longest:Q"),
        alt.Color("share:Q", title="Share of length class", scale=shade).legend(format="%"),
        tooltip=["length", "age", "share"],
    ).facet(facet, columns=columns)


def readability_chart(scores: pd.DataFrame) -> alt.FacetChart:
    """The share of each reader's readings at each score, for each method."""
    facet, columns, width = _panels(scores["method"])
    x = alt.X("readability:O", title="Readability").scale(domain=[1, 2, 3, 4, 5]).axis(labelAngle=0)
    bars = alt.Chart(scores.round(4), width=width, height=160).mark_bar()
    return bars.encode(
        x,
        alt.XOffset("reader:N"),
        alt.Y("share:Q", title="Share of readings").axis(format="%", tickCount=5),
        alt.Color("reader:N", title=None).legend(columns=4),
    ).facet(facet, columns=columns)


def score_difference_chart(differences: pd.DataFrame) -> alt.FacetChart:
    """How often two scores of one otolith differ by each amount, for each comparison."""
    facet, columns, width = _panels(differences["comparison"])
    x = alt.X("difference:O", title="Difference in score").scale(domain=list(range(-4, 5)))
    bars = alt.Chart(differences.round(4), width=width, height=90).mark_bar()
    y = alt.Y("share:Q", title="Share of pairs").axis(format="%", tickCount=3)
    return bars.encode(x.axis(labelAngle=0), y).facet(
        facet.header(labelExpr=_TWO_LINES), columns=columns
    )
