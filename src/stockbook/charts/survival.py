"""Charts of the catch-curve mixtures."""

import altair as alt
import pandas as pd

from stockbook.charts import theme
from stockbook.charts.axes import whole_years


def survival_chart(estimates: pd.DataFrame) -> alt.LayerChart | alt.FacetChart:
    """Survival by year (series, year, survival, lower, upper), with intervals cut at the top."""
    names = list(dict.fromkeys(estimates["series"]))
    top = max(1.0, 1.1 * float(estimates["survival"].max()))
    place = estimates["series"].map(
        {name: i - (len(names) - 1) / 2 for i, name in enumerate(names)}
    )
    data = estimates.assign(
        upper=estimates["upper"].clip(upper=top), at=estimates["year"] + 0.18 * place
    )
    x = whole_years(estimates["year"], "Year in which the cohort was first fully recruited")
    x.shorthand = "at:Q"
    colour = alt.Color("series:N", title=None, sort=names)
    base = alt.Chart(data).encode(x, colour if len(names) > 1 else colour.legend(None))
    y = alt.Y("survival:Q", title="Survival (share a year)", scale=alt.Scale(domain=[0, top]))
    tips = [
        "series",
        "year",
        *(alt.Tooltip(n, format=".3f") for n in ("survival", "lower", "upper")),
    ]
    return alt.layer(
        base.mark_point(opacity=1).encode(y, tooltip=tips),
        base.mark_rule().encode(y="lower:Q", y2="upper:Q"),
    )


def _by_year(chart: alt.LayerChart, ages: pd.DataFrame) -> alt.FacetChart:
    sized = chart.properties(width=theme.WIDTH / 5 - 14, height=62)
    return sized.facet(alt.Facet("year:O", title=None), columns=5, data=ages)


_AGE = alt.X("age:O", title="Age (years)", axis=alt.Axis(labelAngle=0))


def age_proportions_chart(ages: pd.DataFrame) -> alt.FacetChart:
    """Proportions at age by year, with intervals."""
    base = alt.Chart().encode(_AGE)
    bars = base.mark_bar(color=theme.SKY).encode(alt.Y("proportion:Q", title="Proportion"))
    intervals = base.mark_rule(color=theme.INK).encode(y="lower:Q", y2="upper:Q")
    return _by_year(
        bars + intervals, ages[["year", "age", "proportion", "lower", "upper"]].round(4)
    )


def age_fit_chart(ages: pd.DataFrame) -> alt.FacetChart:
    """Aged fish by year, observed (bars) and fitted (line)."""
    base = alt.Chart().encode(_AGE)
    bars = base.mark_bar(color=theme.GREY, opacity=0.5).encode(alt.Y("observed:Q", title="Fish"))
    line = base.mark_line(color=theme.FITTED).encode(y="fitted:Q")
    return _by_year(bars + line, ages[["year", "age", "observed", "fitted"]].round(2))


def size_at_age_chart(aged: pd.DataFrame, curves: pd.DataFrame) -> alt.LayerChart | alt.FacetChart:
    """Aged fish (age, length, count) under mean lengths (series, age, length)."""
    y = alt.Y("length:Q", title="Length (cm)", scale=alt.Scale(zero=False))
    size = alt.Size("count:Q", legend=None, scale=alt.Scale(range=[4, 160]))
    fish = alt.Chart(aged).mark_circle(color=theme.GREY, opacity=0.5).encode(_AGE, y, size)
    lines = (
        alt.Chart(curves).mark_line().encode(_AGE, y, alt.Color("series:N", title=None, sort=None))
    )
    return alt.layer(fish, lines).properties(width=theme.WIDTH)
