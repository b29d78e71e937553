"""Charts of catch rates. Records are summarised first, so no chart holds any one fisher's."""

from collections.abc import Callable, Mapping
from statistics import NormalDist

import altair as alt
import numpy as np
import pandas as pd

from stockbook.charts import theme
from stockbook.charts.axes import whole_years, year_axis
from stockbook.charts.estimates import estimates_chart

_RATE = "Catch rate (mean = 1)"
_HALF, _THIRD = theme.WIDTH // 2 - 35, theme.WIDTH // 3 - 20

# Joins records' ordered classes until each may be published, as ``Rule.pooled`` does.
Pool = Callable[[pd.Series], pd.Series]


def _layered(*layers: alt.Chart) -> alt.LayerChart:
    return alt.LayerChart(layer=list(layers))


def _with_gaps(frame: pd.DataFrame) -> pd.DataFrame:
    """A blank row for each missing year, so that no line is drawn across it."""
    years = pd.RangeIndex(frame["year"].min(), frame["year"].max() + 1, name="year")
    return frame.set_index("year").reindex(years).reset_index().round(4)


def index_chart(indices: Mapping[str, pd.DataFrame], title: str = _RATE) -> alt.LayerChart:
    """Named series of year and index, with a band for each that has lower and upper limits."""
    columns = ["year", "index", "lower", "upper"]
    frames = [_with_gaps(f.reindex(columns=columns)).assign(series=n) for n, f in indices.items()]
    legend = alt.Legend(symbolOpacity=1, columns=3) if len(indices) > 1 else None
    colour = alt.Color("series:N", title=None, scale=alt.Scale(domain=list(indices)), legend=legend)
    base = alt.Chart(pd.concat(frames)).encode(year_axis(8), colour)
    band = base.mark_area(opacity=theme.BAND_OPACITY).encode(
        alt.Y("lower:Q", title=title), y2="upper:Q"
    )
    y = alt.Y("index:Q", title=title)
    return _layered(band, base.mark_line().encode(y), base.mark_point(size=16, opacity=1).encode(y))


def power_chart(index: pd.DataFrame, powers: Mapping[str, pd.DataFrame]) -> alt.LayerChart:
    """An index as points with limits, and named curves of year and power on its scale."""
    base = alt.Chart(index.round(4)).encode(year_axis(8))
    limits = base.mark_rule().encode(alt.Y("lower:Q", title=_RATE), y2="upper:Q")
    points = base.mark_point(color=theme.OBSERVED, size=20).encode(alt.Y("index:Q", title=_RATE))
    curves = pd.concat([power.assign(curve=name) for name, power in powers.items()]).round(4)
    colour = alt.Color("curve:N", title=None, scale=alt.Scale(domain=list(powers)))
    lines = (
        alt.Chart(curves).mark_line().encode(year_axis(8), alt.Y("power:Q", title=_RATE), colour)
    )
    return _layered(limits, points, lines)


def _panels(layers: alt.LayerChart, field: str, order: list[str]) -> alt.FacetChart:
    columns = 2 if len(order) in (1, 2, 4) else 3
    layers = layers.properties(width=_HALF if columns == 2 else _THIRD, height=115)
    return layers.facet(alt.Facet(f"{field}:N", title=None, sort=order), columns=columns)


def step_chart(steps: pd.DataFrame) -> alt.FacetChart:
    """A panel for each step, with the step before it dashed."""
    earlier = steps.assign(step=steps["step"] + 1)[["step", "year", "index"]]
    frame = steps.merge(earlier, "left", on=["step", "year"], suffixes=("", "_before")).round(4)
    frame["term"] = np.where(frame["step"] > 1, "+ " + frame["term"], frame["term"])
    base, scale = alt.Chart(frame).encode(year_axis(4)), alt.Scale(zero=False)
    before = base.mark_line(color=theme.GREY, strokeDash=list(theme.DASH), strokeWidth=1.2)
    layers = _layered(
        before.encode(alt.Y("index_before:Q", title="Index", scale=scale)),
        base.mark_line().encode(alt.Y("index:Q", title="Index", scale=scale)),
    )
    return _panels(layers, "term", frame["term"].unique().tolist())


def influence_chart(influence: pd.DataFrame) -> alt.FacetChart:
    """A panel of each term's influence by year."""
    base = alt.Chart(influence.assign(none=1.0).round(4))
    scale = alt.Scale(zero=False)
    level = base.mark_line(color=theme.GREY, strokeWidth=1).encode(
        year_axis(4), alt.Y("none:Q", title="Influence", scale=scale)
    )
    line = base.mark_line().encode(
        year_axis(4), alt.Y("influence:Q", title="Influence", scale=scale)
    )
    return _panels(_layered(level, line), "term", influence["term"].unique().tolist())


def strata_chart(strata: pd.DataFrame) -> alt.FacetChart:
    """A panel for each zone, with two standard errors, and imputed strata marked."""
    frame = (
        strata.drop(columns="records")
        .assign(
            lower=np.maximum(strata["index"] - 2 * strata["se"], 0),
            upper=strata["index"] + 2 * strata["se"],
            kind=np.where(strata["imputed"], "imputed", "estimated"),
        )
        .round(4)
    )
    kinds = alt.Scale(domain=["estimated", "imputed"], range=[theme.FITTED, theme.ORANGE])
    base, y = alt.Chart(frame).encode(year_axis(4)), alt.Y("index:Q", title="Index")
    layers = _layered(
        base.mark_area(opacity=theme.BAND_OPACITY).encode(
            alt.Y("lower:Q", title="Index"), y2="upper:Q"
        ),
        base.mark_line(strokeWidth=1).encode(y),
        base.mark_point(size=18, opacity=1).encode(y, alt.Color("kind:N", title=None, scale=kinds)),
    )
    return _panels(layers, "zone", strata["zone"].unique().tolist())


def residual_chart(residuals: pd.DataFrame, pool: Pool = pd.Series.copy) -> alt.HConcatChart:
    """The spread of the residuals in 20 groups by fitted value, and their normal quantile plot."""
    free = residuals[residuals["leverage"] < 1 - 1e-8]
    classes = np.ceil(free["fitted"].rank(pct=True) * min(20, len(free) // 10 + 1))
    groups = free.groupby(pool(classes))
    levels = {"p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
    spread = pd.DataFrame({name: groups["residual"].quantile(q) for name, q in levels.items()})
    base = alt.Chart(spread.assign(fitted=groups["fitted"].median()).round(4)).encode(
        alt.X("fitted:Q", title="Fitted value, on the model's scale", scale=alt.Scale(zero=False))
    )
    title = "Standardised residual"
    bands = [
        base.mark_area(opacity=theme.BAND_OPACITY).encode(
            alt.Y(f"{low}:Q", title=title), y2=f"{high}:Q"
        )
        for low, high in (("p05", "p95"), ("p25", "p75"))
    ]
    against = _layered(*bands, base.mark_line().encode(alt.Y("median:Q", title=title)))

    normal = NormalDist()
    expected = np.linspace(-1, 1, 61) * normal.inv_cdf(1 - 0.5 / max(len(free), 2))
    found = np.quantile(free["residual"], [normal.cdf(z) for z in expected])
    # The outermost quantiles are single records, so a point is drawn only where a pool starts.
    starts = pool(pd.Series(found.searchsorted(free["residual"], "right") - 1, free.index))
    points = pd.DataFrame({"expected": expected, "found": found}).iloc[np.unique(starts)[1:]]
    pairs = alt.Chart(points.round(3))
    pairs = pairs.encode(alt.X("expected:Q", title="Normal quantile"))
    quantiles = _layered(
        pairs.mark_line(color=theme.GREY, strokeWidth=1).encode(alt.Y("expected:Q", title=title)),
        pairs.mark_point(size=14).encode(alt.Y("found:Q", title=title)),
    )
    return alt.hconcat(*(c.properties(width=_HALF, height=170) for c in (against, quantiles)))


def catch_distribution_chart(
    catch: pd.Series, title: str, pool: Pool = pd.Series.copy
) -> alt.Chart:
    """The share of records in each doubling of the catch, with zeros apart."""
    values = catch.dropna().astype(float)
    powers = pool(np.floor(np.log2(values.clip(lower=1))).mask(values == 0, -1).astype(int))
    shares = powers.value_counts(normalize=True).sort_index()
    lowest = {-1: "0+" if values[powers < 0].any() else "0", 0: ">0"}
    labels = [lowest.get(k) or f"{2**k:,}+" for k in shares.index]
    frame = pd.DataFrame({"catch": labels, "share": shares.to_numpy()})
    return (
        alt.Chart(frame.round(4), width=theme.WIDTH, height=140)
        .mark_bar()
        .encode(
            alt.X("catch:O", title=title, sort=None, axis=alt.Axis(labelAngle=0)),
            alt.Y("share:Q", title="Share of records", axis=alt.Axis(format="%", tickCount=5)),
        )
    )


def club_size_chart(years: pd.DataFrame, unit: str) -> alt.LayerChart:
    """The mean size of the clubs' fish by year, and its trend."""
    title = "Mean fork length (cm)" if unit == "cm" else "Mean weight (kg)"
    y = alt.Y("mean:Q", title=title).scale(zero=False)
    return estimates_chart(years, whole_years(years["year"]), y)
