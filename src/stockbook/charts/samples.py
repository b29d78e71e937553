"""Charts of length and age samples, and of a model's fit to them.

Fits come as the frame of ``Sampled.sample_fit``, cut down to one kind.
"""

import altair as alt
import numpy as np
import pandas as pd

from stockbook.charts import theme
from stockbook.charts.axes import year_axis

_PANELS_ACROSS = 5


def _axis(fits: pd.DataFrame) -> str:
    return "Length (cm)" if (fits["kind"] == "length").all() else "Age (years)"


def _source(fits: pd.DataFrame) -> pd.Series:
    """A fleet's name, with the sex if any fish were sexed."""
    if (fits["sex"] == "unknown").all():
        return fits["fleet"]
    return fits["fleet"] + ", " + fits["sex"].replace("unknown", "unsexed")


def occupied(fits: pd.DataFrame) -> pd.DataFrame:
    """Without the end classes in which no sample has, or is predicted to have, many fish."""
    busy = fits.loc[fits[["observed", "predicted"]].max(axis=1) > 0.002, "x"]
    return fits[fits["x"].between(busy.min(), busy.max())]


def _panels(fits: pd.DataFrame, panel: str, across: int, height: int) -> alt.FacetChart:
    half = np.diff(np.unique(fits["x"])).min(initial=np.ptp(fits["x"]) or 1.0) / 2
    data = fits[[panel, "x", "observed", "predicted"]].round(4)
    base = alt.Chart().transform_calculate(start=f"datum.x - {half}", end=f"datum.x + {half}")
    bars = base.mark_rect(color=theme.GREY, opacity=0.55).encode(
        alt.X("start:Q", title=_axis(fits), scale=alt.Scale(zero=False, nice=False)),
        alt.X2("end"),
        alt.Y("observed:Q", title="Share"),
        y2=alt.datum(0),
    )
    line = base.mark_line(color=theme.FITTED, strokeWidth=1.4).encode(x="x:Q", y="predicted:Q")
    chart = alt.layer(bars, line, data=data)
    chart = chart.properties(width=theme.WIDTH // across - 12, height=height)
    return chart.facet(alt.Facet(f"{panel}:N", title=None), columns=across)


def pooled_fit_chart(fits: pd.DataFrame) -> alt.FacetChart:
    """Each fleet and sex over all years, with samples weighted by their sizes if known."""
    fish = fits[["observed", "predicted"]].mul(fits["size"].fillna(1.0), axis=0)
    pooled = fish.groupby([fits["kind"], _source(fits).rename("source"), fits["x"]]).sum()
    pooled = (pooled / pooled.groupby("source").transform("sum")).reset_index()
    return _panels(occupied(pooled), "source", min(pooled["source"].nunique(), 3), 110)


def yearly_fit_chart(fits: pd.DataFrame) -> alt.FacetChart:
    """One panel a year, for one fleet and sex."""
    return _panels(occupied(fits), "year", _PANELS_ACROSS, 60)


def residual_chart(fits: pd.DataFrame) -> alt.FacetChart:
    """Pearson residuals at the effective sample size. Those under 0.25 are too small to draw."""
    variance = (fits["predicted"] * (1 - fits["predicted"])).clip(lower=1e-4)
    residual = (fits["observed"] - fits["predicted"]) * np.sqrt(fits["effective_size"] / variance)
    data = fits[["year", "x"]].assign(source=_source(fits), residual=residual.round(2))
    data = data[data["residual"].abs() >= 0.25]
    across = max(min(data["source"].nunique(), 3), 1)
    signs = alt.Scale(domain=["More than predicted", "Fewer"], range=[theme.BLUE, theme.ORANGE])
    return (
        alt.Chart(data, width=theme.WIDTH // across - 14, height=190)
        .transform_calculate(
            size="min(abs(datum.residual), 4)",
            sign="datum.residual > 0 ? 'More than predicted' : 'Fewer'",
        )
        .mark_circle(opacity=0.75)
        .encode(
            year_axis(padding=8),
            alt.Y("x:Q", title=_axis(fits), scale=alt.Scale(zero=False)),
            alt.Size("size:Q", title="Size", scale=alt.Scale(domain=[0, 4], range=[0, 110])),
            alt.Color("sign:N", title="Fish seen", scale=signs),
            tooltip=["year:Q", "x:Q", "residual:Q"],
        )
        .facet(alt.Facet("source:N", title=None), columns=across)
    )


def coverage_chart(coverage: pd.DataFrame) -> alt.Chart:
    """``coverage`` has kind, source and year: a mark for each year with data."""
    rows = coverage.assign(row=coverage["kind"] + ": " + coverage["source"])
    order = list(rows["row"].unique())
    return (
        alt.Chart(rows[["kind", "row", "year"]], height=18 * len(order), width=theme.WIDTH - 80)
        .mark_tick(thickness=4, size=12, opacity=1)
        .encode(
            year_axis(padding=6),
            alt.Y("row:N", title=None, sort=order),
            alt.Color("kind:N", legend=None),
        )
    )


def harvest_chart(harvest: pd.DataFrame, fleets: list[str]) -> alt.Chart:
    years = np.ptp(harvest["year"]) + 2
    return (
        alt.Chart(harvest[["year", "fleet", "tonnes"]], height=200)
        .mark_bar(size=0.85 * theme.WIDTH / years)
        .encode(
            year_axis(padding=theme.WIDTH / years),
            alt.Y("tonnes:Q", title="Harvest (t)", stack="zero"),
            alt.Color("fleet:N", title="Fleet", scale=alt.Scale(domain=fleets)),
        )
    )


def length_chart(lengths: pd.DataFrame, fleets: list[str]) -> alt.Chart:
    """Each fleet's length frequency over all years and sexes."""
    pooled = lengths.groupby(["fleet", "length"], as_index=False)["count"].sum()
    pooled["share"] = pooled["count"] / pooled.groupby("fleet")["count"].transform("sum")
    return (
        alt.Chart(pooled, height=180)
        .mark_line(point=alt.OverlayMarkDef(size=14))
        .encode(
            alt.X("length:Q", title="Length (cm)", scale=alt.Scale(zero=False)),
            alt.Y("share:Q", title="Share of fish measured"),
            alt.Color("fleet:N", title="Fleet", scale=alt.Scale(domain=fleets)),
        )
    )


def age_length_chart(ages: pd.DataFrame) -> alt.FacetChart:
    """The fish aged, by length and age, over all years and fleets."""
    pooled = ages.groupby(["sex", "age", "length"], as_index=False)["count"].sum()
    pooled["sex"] = pooled["sex"].replace("unknown", "unsexed")
    return (
        alt.Chart(pooled[pooled["count"] > 0], width=theme.WIDTH // pooled["sex"].nunique() - 14)
        .mark_circle(opacity=0.6)
        .encode(
            alt.X("age:Q", title="Age (years)", axis=alt.Axis(tickMinStep=1)),
            alt.Y("length:Q", title="Length (cm)", scale=alt.Scale(zero=False)),
            alt.Size("count:Q", title="Fish", scale=alt.Scale(range=[3, 140])),
        )
        .facet(column=alt.Column("sex:N", title=None))
    )
