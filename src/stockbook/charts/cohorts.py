"""Charts of catch at age, catch curves and the cohort models."""

import altair as alt
import pandas as pd
from scipy.special import ndtri

from stockbook.charts.axes import colour_by, year_axis
from stockbook.charts.theme import BAND_OPACITY, DASH, FITTED, HEIGHT, OBSERVED, RED, WIDTH

Chart = alt.Chart | alt.LayerChart | alt.FacetChart | alt.HConcatChart


def _age() -> alt.X:
    axis = alt.Axis(format="d", tickMinStep=1)
    scale = alt.Scale(zero=False, nice=False, padding=10)
    return alt.X("age:Q", title="Age", axis=axis, scale=scale)


def _grid(rows: pd.DataFrame) -> alt.Chart:
    """Years across and ages up, with a place for every year."""
    years = list(range(int(rows["year"].min()), int(rows["year"].max()) + 1))
    height = min(max(30 * rows["age"].nunique(), 120), 420)
    return alt.Chart(rows.astype({"age": int}), width=WIDTH, height=height).encode(
        alt.X("year:O", title="Year", scale=alt.Scale(domain=years), axis=alt.Axis(labelAngle=0)),
        alt.Y("age:O", title="Age", sort="descending"),
    )


def _largest_bubble(rows: pd.DataFrame) -> float:
    across = WIDTH / (rows["year"].max() - rows["year"].min() + 1)
    return float(min(1.3 * across, 1.2 * 420 / rows["age"].nunique(), 32) ** 2)


def catch_bubbles(catch: pd.DataFrame) -> Chart:
    """Columns year, age and number."""
    rows = catch[catch["number"] > 0]
    size = alt.Size(
        "number:Q",
        title="Fish caught",
        scale=alt.Scale(range=[0, _largest_bubble(rows)]),
        legend=alt.Legend(format="~s", tickCount=4),
    )
    return _grid(rows).mark_circle(opacity=0.75).encode(size)


def residual_bubbles(residuals: pd.DataFrame, title: str) -> Chart:
    """Columns year, age and residual."""
    rows = residuals[["year", "age", "residual"]].dropna()
    rows["size"] = rows["residual"].abs()
    rows["sign"] = (rows["residual"] > 0).map({True: "Positive", False: "Negative"})
    scale = alt.Scale(range=[0, _largest_bubble(rows)])
    signs = alt.Scale(domain=["Positive", "Negative"], range=[FITTED, RED])
    bubbles = _grid(rows).mark_circle(opacity=0.75)
    return bubbles.encode(
        alt.Size("size:Q", title=title, scale=scale, legend=alt.Legend(tickCount=4)),
        alt.Color("sign:N", title="Sign", scale=signs),
    )


def catch_curves(points: pd.DataFrame, group: str, y_title: str) -> Chart:
    """A panel for each group of a CurveSet's points, with its own slope and the common one."""
    lines = {"separate": "Own slope", "common": "Common slope"}
    y = alt.Y("log_abundance:Q", title=y_title, scale=alt.Scale(zero=False))
    base = alt.Chart().encode(_age())
    fitted = (
        base.transform_fold(list(lines.values()), as_=["line", "log_abundance"])
        .mark_line()
        .encode(y, alt.Color("line:N", title=None, scale=alt.Scale(domain=list(lines.values()))))
    )
    columns = 4 if points["group"].nunique() <= 16 else 6
    panel = alt.layer(
        fitted, base.mark_point(color=OBSERVED).encode(y), data=points.rename(columns=lines)
    ).properties(width=WIDTH / columns - 18, height=400 / columns)
    return panel.facet(alt.Facet("group:O", title=group), columns=columns)


def observed_and_predicted(catch: pd.DataFrame, title: str) -> Chart:
    """Catch at age, a panel for each year. Columns year, age, observed and predicted."""
    rows = catch[["year", "age", "observed", "predicted"]].dropna()
    scale = alt.Scale(zero=False)
    base = alt.Chart().encode(_age())
    columns = 4 if rows["year"].nunique() <= 16 else 6
    panel = alt.layer(
        base.mark_line(color=FITTED).encode(alt.Y("predicted:Q", title=title, scale=scale)),
        base.mark_point(color=OBSERVED).encode(alt.Y("observed:Q", title=title, scale=scale)),
        data=rows,
    ).properties(width=WIDTH / columns - 18, height=400 / columns)
    return panel.facet(alt.Facet("year:O", title=None), columns=columns)


def residual_checks(residuals: pd.DataFrame) -> Chart:
    """Standardised residuals against predicted log catch, and against normal quantiles."""
    rows = residuals[["predicted", "residual"]].copy()
    rows["normal"] = ndtri((rows["residual"].rank() - 0.5) / len(rows))
    base = alt.Chart(rows, width=WIDTH / 2 - 30, height=0.8 * HEIGHT)
    y = alt.Y("residual:Q", title="Standardised residual")
    points = base.mark_point(color=OBSERVED, size=20).encode(y)
    spread = points.encode(
        alt.X("predicted:Q", title="Predicted log catch", scale=alt.Scale(zero=False))
    )
    x = alt.X("normal:Q", title="Normal quantile")
    line = base.mark_line(color=FITTED, strokeDash=DASH).encode(
        x, alt.Y("normal:Q", title="Standardised residual")
    )
    return spread | (points.encode(x) + line)


def compared_series(rows: pd.DataFrame, title: str, height: float = 0.8 * HEIGHT) -> Chart:
    """Columns case, year and estimate, with a band where there are lower and upper."""
    base = alt.Chart(rows, width=WIDTH, height=height).encode(year_axis(), colour_by(rows, "case"))
    lines = base.mark_line(point=True).encode(alt.Y("estimate:Q", title=title))
    if "lower" not in rows:
        return lines
    band = base.mark_area(opacity=BAND_OPACITY)
    return band.encode(alt.Y("lower:Q", title=title, stack=None), y2="upper:Q") + lines


def selectivity_curves(rows: pd.DataFrame) -> Chart:
    """Columns case, age and selectivity."""
    chart = alt.Chart(rows, width=WIDTH, height=0.7 * HEIGHT).mark_line(point=True)
    return chart.encode(
        _age(), alt.Y("selectivity:Q", title="Selectivity"), colour_by(rows, "case")
    )


def yield_curve(curve: pd.DataFrame, marks: dict[str, float]) -> Chart:
    """Columns fishing_mortality and yield_per_recruit, with named mortalities marked."""
    x = alt.X("fishing_mortality:Q", title="Fishing mortality (per year)")
    line = alt.Chart(curve, width=WIDTH, height=0.8 * HEIGHT).mark_line(color=OBSERVED)
    marked = pd.DataFrame({"name": list(marks), "fishing_mortality": list(marks.values())})
    rules = alt.Chart(marked).mark_rule(strokeDash=DASH, strokeWidth=1.8)
    y = alt.Y("yield_per_recruit:Q", title="Yield per recruit (kg)")
    return line.encode(x, y) + rules.encode(x, colour_by(marked, "name"))


def forecast_panels(forecast: pd.DataFrame, history: pd.DataFrame, title: str) -> Chart:
    """A panel for each scenario and regime, after the ``history``: year, observed, estimate."""
    panels = forecast[["scenario", "regime"]].drop_duplicates()
    rows = pd.concat([forecast, panels.merge(history, how="cross")])
    base = alt.Chart().encode(year_axis())
    panel = alt.layer(
        base.mark_area(opacity=BAND_OPACITY, color=FITTED).encode(
            alt.Y("lower:Q", title=title), y2="upper:Q"
        ),
        base.mark_line(color=FITTED).encode(alt.Y("estimate:Q", title=title)),
        base.mark_line(color=OBSERVED).encode(alt.Y("observed:Q", title=title)),
        data=rows,
    ).properties(width=WIDTH / 2 - 30, height=HEIGHT / 2)
    return panel.facet(
        row=alt.Row("scenario:N", title=None, sort=list(panels["scenario"].unique())),
        column=alt.Column("regime:N", title=None, sort=list(panels["regime"].unique())),
    )
