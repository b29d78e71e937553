"""Length frequencies weighted by area or harvest (O'Neill and Leigh 2016, appendix IV)."""

import numpy as np
import pandas as pd

from stockbook.biology.length_classes import class_middles
from stockbook.errors import InputError, Problem, setting_error
from stockbook.stock.sections.fishery import Samples
from stockbook.stock.sections.quota import LengthWeights, Weighting

WEIGHTINGS: dict[Weighting, str] = {
    "none": "As sampled",
    "area": "By zone area",
    "zone_harvest": "By zone harvest",
    "sample_harvest": "By sampled catch",
}


def _zone_factors(samples: pd.DataFrame, key: str, weights: LengthWeights) -> pd.Series:
    by_zone = getattr(weights, key) or {}
    if "zone" not in samples or samples["zone"].isna().any():
        cause = "Weighting by zone needs the zone of every sample."
        raise InputError(Problem(cause, "Fill it in.", "length_samples.csv", column="zone"))
    if missing := sorted(set(samples["zone"]) - set(by_zone)):
        cause = f"There is no weight for zone {', '.join(missing)}."
        raise setting_error(f"length_weights.{key}", cause, "Give one for every zone sampled.")
    factors = samples["zone"].map(by_zone).astype(float)
    if weights.within_zone == "counts":
        return factors
    return factors / samples.groupby(["year", "zone"])["count"].transform("sum")


def _catch_factors(samples: pd.DataFrame) -> pd.Series:
    """Harvest over sample weight. Without sample weights, all samples are taken to weigh alike."""
    columns = samples.reindex(columns=["harvest", "sample_weight"]).astype(float)
    if columns["sample_weight"].isna().all():
        columns["sample_weight"] = 1.0
    for name, values in columns.items():
        if not (values > 0).all():
            cause = f"Weighting by the sampled catch needs the {name} of every sample."
            remedy = "Fill it in, or choose another weighting."
            row = int(values.index[~(values > 0)][0])
            raise InputError(Problem(cause, remedy, "length_samples.csv", row, str(name)))
    return columns["harvest"] / columns["sample_weight"]


def weight_lengths(
    samples: pd.DataFrame, weighting: Weighting, weights: LengthWeights | None = None
) -> pd.DataFrame:
    """``samples`` with each count weighted, then scaled so that a year keeps its number of fish."""
    samples = samples[samples["count"] > 0]
    if weighting not in WEIGHTINGS:
        cause = f"There is no weighting '{weighting}'."
        raise InputError(Problem(cause, f"Choose from {', '.join(WEIGHTINGS)}."))
    if weighting == "none":
        return samples
    if weighting == "sample_harvest":
        factors = _catch_factors(samples)
    else:
        key = "areas" if weighting == "area" else "harvests"
        factors = _zone_factors(samples, key, weights or LengthWeights())
    weighted = samples["count"] * factors
    measured = samples.groupby("year")["count"].transform("sum")
    return samples.assign(
        count=weighted * measured / weighted.groupby(samples["year"]).transform("sum")
    )


def possible_weightings(samples: pd.DataFrame, weights: LengthWeights) -> list[Weighting]:
    """The weightings that the records and settings allow."""
    catches = samples[["harvest", "sample_weight"]].notna()
    allowed: dict[Weighting, object] = {
        "none": True,
        "area": weights.areas,
        "zone_harvest": weights.harvests,
        "sample_harvest": catches["harvest"].all() and catches["sample_weight"].nunique() == 1,
    }
    return [name for name, possible in allowed.items() if possible]


def length_frequencies(
    samples: pd.DataFrame, weights: LengthWeights, bins: Samples
) -> pd.DataFrame:
    """Proportions by weighting, year and length class, under every weighting that is possible."""
    samples = samples.assign(length=class_middles(samples["length"], bins))
    counts = {
        name: weight_lengths(samples, name, weights).groupby(["year", "length"])["count"].sum()
        for name in possible_weightings(samples, weights)
    }
    table = pd.concat(counts, names=["weighting"])
    shares = table / table.groupby(["weighting", "year"]).transform("sum")
    return shares.rename("proportion").reset_index()


def box_summary(records: pd.DataFrame, value: str, by: list[str]) -> pd.DataFrame:
    """The number of fish, extremes and quartiles of ``value`` in each group of counted records."""
    records = records[records["count"] > 0].dropna(subset=[value, *by])
    rows = []
    for key, group in records.groupby(by):
        counts, levels = group["count"].to_numpy(), [0, 0.25, 0.5, 0.75, 1]
        points = np.quantile(group[value], levels, weights=counts, method="inverted_cdf")
        rows.append((*key, counts.sum(), *points))
    return pd.DataFrame(rows, columns=[*by, "fish", "least", "lower", "median", "upper", "most"])
