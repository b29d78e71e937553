"""Tables of what the model was fitted to, beside what it predicts."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from stockbook.arrays import Floats
from stockbook.models.integrated.model import Integrated
from stockbook.models.integrated.setup.ageing import age_edges

_SEXES = np.array(["female", "male"])
_SAMPLE = ["kind", "year", "fleet", "sex"]
_Z = 1.96


def sources(labels: pd.DataFrame) -> pd.Series:
    """The fleet of each sample. Its ages at length count as a source apart from its other ages."""
    fleet = labels["fleet"].astype(str)
    return fleet.where(labels["length"].isna(), fleet + ", at length")


def _classes(model: Integrated, values: Floats, kind: str) -> pd.DataFrame:
    """A row for each class of each sex of each sample that has weight."""
    s, labels, frame = getattr(model.data, kind), model.rows[kind], model.frame
    fitted, x = model.details(values).fitted[kind], age_edges(frame)
    if kind == "lengths":
        x = frame.sample_edges
        x = x + np.append(np.diff(x), np.diff(x)[-1:] if len(x) > 1 else 0) / 2
    # A sex of which no fish was seen holds only the constant that is added to every class.
    seen = (s.observed.max(-1) > 2 * s.added[:, None]) & (s.weight * s.size > 0)[:, None]
    sample, slot = np.nonzero(seen)
    observed, predicted = (each[sample, slot] for each in (s.observed, fitted.predicted))
    share, predicted = observed.sum(1), predicted / predicted.sum(1, keepdims=True)
    given = labels["sex"].to_numpy(str)[sample]
    rows = labels.iloc[sample].assign(
        kind=kind[:-1],
        fleet=sources(labels).iloc[sample],
        sex=np.where(given == "both", _SEXES[slot], given),
        size=labels["fish"].to_numpy()[sample] * share,
        effective_size=(fitted.sd * s.weight)[sample] * share,
        variance=predicted @ x**2 - (predicted @ x) ** 2,
    )
    rows = rows.iloc[np.repeat(np.arange(len(rows)), len(x))].reset_index(drop=True)
    return rows.assign(
        x=np.tile(x, len(sample)),
        observed=(observed / share[:, None]).ravel(),
        predicted=predicted.ravel(),
    )


def sample_fit(model: Integrated, values: Floats) -> pd.DataFrame:
    """As ``Sampled.sample_fit``. The samples of one year, source and sex are pooled by weight."""
    found = [_classes(model, values, kind) for kind in ("lengths", "ages") if kind in model.rows]
    shares, sizes = ["observed", "predicted", "variance"], ["size", "effective_size"]
    if not found:
        return pd.DataFrame(columns=[*_SAMPLE, "x", *shares, *sizes])
    rows = pd.concat(found, ignore_index=True)
    rows[shares] = rows[shares].mul(rows["effective_size"], axis=0)
    pooled = rows.groupby([*_SAMPLE, "x"], as_index=False)[shares + sizes].sum()
    pooled[shares] = pooled[shares].div(pooled["effective_size"], axis=0)
    return pooled


def _means(classes: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The observed and predicted mean of each group of samples, with limits at their weight."""
    weight = classes["effective_size"]
    sums = classes[by].assign(
        observed=weight * classes["x"] * classes["observed"],
        predicted=weight * classes["x"] * classes["predicted"],
        variance=weight * classes["variance"] * classes["predicted"],
        weight=weight * classes["predicted"],
    )
    sums = sums.groupby(by).sum()
    means = sums.div(sums["weight"], axis=0)
    return _with_limits(means, np.sqrt(means["variance"] / sums["weight"])).reset_index()


def _with_limits(rows: pd.DataFrame, sd: Any, logged: Any = False) -> pd.DataFrame:
    observed = rows["observed"]
    lower, upper = (
        np.where(logged, observed * np.exp(z * sd * logged), observed + z * sd) for z in (-_Z, _Z)
    )
    return rows.assign(lower=lower, upper=upper)


def _rows(model: Integrated, values: Floats, kind: str) -> pd.DataFrame:
    data, fitted = getattr(model.data, kind), model.details(values).fitted[kind]
    rows = model.rows[kind].assign(observed=data.observed, predicted=fitted.predicted)
    return _with_limits(rows, fitted.sd, getattr(data, "logged", False))[data.weight > 0]


def _catches(model: Integrated, values: Floats) -> pd.DataFrame:
    fishing, details, count = model.data.fishing, model.details(values), len(model.years)
    landed = details.landed * (
        1 if fishing.multiplier is None else details.values[fishing.multiplier]
    )
    names = [f"{name} ({model.frame.fleet(name).catch_units})" for name in model.frame.fishing]
    rows = pd.DataFrame(
        {
            "observed": fishing.catch[1 : count + 1].ravel(),
            "predicted": landed[1 : count + 1].ravel(),
        },
        pd.MultiIndex.from_product([model.years, names], names=["x", "panel"]),
    ).reset_index()
    fitted = (fishing.catch * fishing.weight > 0)[1 : count + 1].ravel()
    rows = _with_limits(rows, fishing.cv[1 : count + 1].ravel(), True)
    return rows[rows["panel"].isin(rows["panel"][fitted])]


def _sized(model: Integrated, rows: pd.DataFrame) -> pd.Series:
    """A survey lands nothing, so its part of the catch goes unsaid."""
    unit = np.where(rows["measure"] == "weight", " (kg)", " (cm)")
    surveyed = ~rows["fleet"].isin(model.frame.fishing) & (rows["part"] == "landed")
    return rows["fleet"].astype(str) + (", " + rows["part"].astype(str)).mask(surveyed, "") + unit


def _with_sex(panel: pd.Series, sex: pd.Series) -> pd.Series:
    return panel.where(~sex.isin(_SEXES), panel + ", " + sex.astype(str))


def _sizes_at_age(model: Integrated, values: Floats) -> pd.DataFrame:
    """Each age's mean over all years, weighted by the fish."""
    rows = _rows(model, values, "sizes_at_age")
    keys = [_with_sex(_sized(model, rows), rows["sex"]).rename("panel"), rows["age"].rename("x")]
    weight = rows["count"] / rows["count"].groupby(keys).transform("sum")
    means = rows[["observed", "predicted"]].mul(weight, axis=0).groupby(keys).sum()
    variance = ((weight * (rows["upper"] - rows["observed"]) / _Z) ** 2).groupby(keys).sum()
    return _with_limits(means, np.sqrt(variance)).reset_index()


def observation_fits(model: Integrated, values: Floats) -> dict[str, pd.DataFrame]:
    """By kind of data that the model has: panel, x, observed, lower, upper and predicted.

    The kinds are catches, anomalies, discards, mean_sizes, sizes_at_age, mean_lengths, mean_ages
    and ages_at_length. ``index_fit`` has the other indices.
    """
    found, labels = {"catches": _catches(model, values)}, model.rows
    if "indices" in labels:
        rows = _rows(model, values, "indices").query("not logged")
        found["anomalies"] = rows.assign(panel=rows["series"], x=rows["year"])
    if "discards" in labels:
        rows = _rows(model, values, "discards")
        fleets = [model.frame.fleet(name) for name in rows["fleet"]]
        units = [f.catch_units if f.discards.units == "catch" else f.discards.units for f in fleets]
        panels = [f"{name} ({unit})" for name, unit in zip(rows["fleet"], units, strict=True)]
        found["discards"] = rows.assign(panel=panels, x=rows["year"])
    if "mean_sizes" in labels:
        rows = _rows(model, values, "mean_sizes")
        found["mean_sizes"] = rows.assign(panel=_sized(model, rows), x=rows["year"])
    if "sizes_at_age" in labels:
        found["sizes_at_age"] = _sizes_at_age(model, values)
    for kind in (kind for kind in ("lengths", "ages") if kind in labels):
        classes = _classes(model, values, kind)
        yearly = _means(classes, ["fleet", "year"])
        found[f"mean_{kind}"] = yearly.rename(columns={"fleet": "panel", "year": "x"})
        if len(aged := classes.dropna(subset="length")):
            fleet = aged["fleet"].str.removesuffix(", at length")
            by_length = _means(
                aged.assign(panel=_with_sex(fleet, aged["sex"])), ["panel", "length"]
            )
            found["ages_at_length"] = by_length.rename(columns={"length": "x"})
    columns = ["panel", "x", "observed", "lower", "upper", "predicted"]
    return {kind: rows[columns] for kind, rows in found.items() if len(rows)}


def covered(found: dict[str, pd.DataFrame], *kinds: str) -> float:
    """The share of the intervals, in these ``observation_fits``, that hold the prediction."""
    rows = pd.concat([found[kind] for kind in kinds if kind in found])
    return float(rows["predicted"].between(rows["lower"], rows["upper"]).mean())


def gear_curves(model: Integrated, values: Floats) -> pd.DataFrame:
    """Columns curve (selectivity or retention), kind (length or age), fleet, year, x and share.

    A curve is given in the first year of each of its forms. One that is 1 throughout is left
    out. Where the sexes differ, each has its own ``fleet``.
    """
    h, frame, found = model.details(values).history, model.frame, []
    period = model.data.period[: len(model.years)]
    for kind, gear, axis in (
        ("length", h.by_length, model.data.by_length),
        ("age", h.by_age, model.data.by_age),
    ):
        for curve, (f, fleet) in (
            (c, f) for c in gear._fields[:2] for f in enumerate(frame.fleets)
        ):
            shares = getattr(gear, curve)[period, f]
            if len(axis.x) < 2 or (shares == 1).all():
                continue
            new = np.append(True, np.abs(np.diff(shares, axis=0)).max((1, 2)) > 1e-6)
            alike = np.allclose(shares, shares[:, :1])
            found += [
                pd.DataFrame({"x": axis.x, "share": shares[t, sex]}).assign(
                    curve=curve, kind=kind, year=model.years[t],
                    fleet=fleet if alike else f"{fleet}, {_SEXES[sex]}",
                )
                for sex in range(1 if alike else 2)
                for t in np.flatnonzero(new)
            ]  # fmt: skip
    columns = ["curve", "kind", "fleet", "year", "x", "share"]
    return pd.concat(found, ignore_index=True)[columns] if found else pd.DataFrame(columns=columns)


def life_history(model: Integrated, values: Floats) -> pd.DataFrame:
    """Columns year, sex, age, weight (kg), maturity, fecundity and mortality, at the year's start.

    Maturity and fecundity are the females'. Maturity is missing where only their product is given.
    """
    details, b, frame = model.details(values), model.data.biology, model.frame
    h, period = details.history, model.data.period[: len(model.years)]
    s, mature = h.schedules, np.full((len(period), len(frame.ages)), np.nan)
    if not frame.weighed and b.fecundity_form != "none":
        middle, slope = details.values[model.data.periods.life.maturity[period]].T[..., None]
        by_age, by_length = (
            given
            * (expit(slope * (middle - x)) if b.maturity_form == form else np.ones_like(slope))
            for form, x, given in (
                ("age", frame.ages, b.eggs_at_age),
                ("length", b.lengths, b.eggs_at_length),
            )
        )
        first = period * len(model.data.growth.times[:-1]) * model.data.growth.varies
        mature = by_age * np.einsum("yal,yl->ya", h.keys[first + b.spawning, 0], by_length)
    female = np.where(np.arange(frame.sexes) == 0, 1, np.nan)[:, None]
    columns = {
        "weight": s.weight[period],
        "maturity": mature[:, None] * female,
        "fecundity": s.eggs[period] * female,
        "mortality": s.mortality[period],
    }
    sexes = _SEXES if frame.sexes == 2 else ["all"]
    rows = pd.MultiIndex.from_product(
        [model.years, sexes, frame.ages], names=["year", "sex", "age"]
    )
    return pd.DataFrame({key: each.ravel() for key, each in columns.items()}, rows).reset_index()


def growth(model: Integrated, values: Floats) -> pd.DataFrame:
    """Columns sex, age, mean and sd: length at the start of the first year, from the key."""
    key, lengths = model.details(values).history.keys[0], model.frame.lengths
    mean = key @ lengths
    sexes = _SEXES if model.frame.sexes == 2 else ["unknown"]
    return pd.DataFrame(
        {"mean": mean.ravel(), "sd": np.sqrt(np.maximum(key @ lengths**2 - mean**2, 0)).ravel()},
        pd.MultiIndex.from_product([sexes, model.frame.ages], names=["sex", "age"]),
    ).reset_index()
