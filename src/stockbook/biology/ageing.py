"""Precision and bias of ages read more than once."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, stdtrit

from stockbook.biology.samples import each_group, require


class Precision(NamedTuple):
    """Percentages, averaged over the fish that were read at least twice."""

    fish: int
    agreement: float
    ape: float
    cv: float
    changs_d: float


def precision(ages: ArrayLike, count: ArrayLike | None = None) -> Precision:
    """Precision of ``ages``, which has a row for each fish and NaN where a reading is missing.

    ``count`` is the number of fish that each row stands for. Agreement means that all of a fish's
    readings agree. A fish that is aged 0 every time has no error.
    """
    table = np.asarray(ages, float)
    readings = np.isfinite(table).sum(axis=1)
    counts = np.ones(len(table)) if count is None else np.asarray(count, float)
    table, counts, readings = table[readings > 1], counts[readings > 1], readings[readings > 1]
    require(counts.sum(), 2, "fish read twice", "a measure of precision")
    mean = np.nanmean(table, axis=1)
    scale = np.where(mean > 0, mean, 1.0)
    cv = np.nanstd(table, axis=1, ddof=1) / scale
    ape = np.nanmean(np.abs(table - mean[:, None]), axis=1) / scale
    by_fish = np.array([cv == 0, ape, cv, cv / np.sqrt(readings)])
    return Precision(round(counts.sum()), *(100 * by_fish @ counts / counts.sum()).tolist())


class Symmetry(NamedTuple):
    chi_square: float
    degrees_of_freedom: int
    p_value: float


def bowker(pairs: pd.DataFrame) -> Symmetry:
    """Bowker's (1948) test of symmetry. ``pairs`` has first_age, second_age and count.

    Each pair of different ages that occurs, in either order, gives one degree of freedom.
    """
    off = pairs[(pairs["first_age"] != pairs["second_age"]) & (pairs["count"] > 0)]
    ages = off[["first_age", "second_age"]]
    cell = [ages.min(axis=1), ages.max(axis=1)]
    excess = (off["count"] * np.sign(off["first_age"] - off["second_age"])).groupby(cell).sum()
    statistic = float((excess**2 / off["count"].groupby(cell).sum()).sum())
    return Symmetry(statistic, len(excess), float(chdtrc(len(excess) or 1, statistic)))


def age_bias(pairs: pd.DataFrame) -> pd.DataFrame:
    """The mean second age at each first age, with a 95% interval where there are three fish."""
    rows = []
    for age, cells in pairs[pairs["count"] > 0].groupby("first_age"):
        fish = cells["count"].sum()
        mean = cells["second_age"] @ cells["count"] / fish
        squares = (cells["second_age"] - mean) ** 2 @ cells["count"]
        margin = np.nan
        if fish > 2:
            margin = stdtrit(fish - 1, 0.975) * np.sqrt(squares / fish / (fish - 1))
        rows.append((age, fish, mean, mean - margin, mean + margin))
    return pd.DataFrame(rows, columns=["first_age", "fish", "mean", "lower", "upper"])


def _series(readings: pd.DataFrame) -> pd.DataFrame:
    """A row for each fish, and a column for each method, reader and reading."""
    labelled = readings.fillna({"method": "", "reading": 1}).astype({"reading": int})
    return labelled.pivot(index="fish", columns=["method", "reader", "reading"], values="age")


def _contrasts(columns: pd.Index) -> Iterator[tuple[tuple, tuple]]:
    """Readings that differ in method alone, reader alone or occasion alone."""
    for first, second in combinations(sorted(columns), 2):
        differ = [a != b for a, b in zip(first, second, strict=True)]
        if sum(differ) == 1 and (differ[2] or first[2] == 1):
            yield first, second


def paired_readings(readings: pd.DataFrame) -> pd.DataFrame:
    """A readings table as an age_comparisons table.

    Each reader's repeats are compared with one another; readers and methods are compared on their
    first readings, so that no comparison counts a fish twice.
    """
    wide = _series(readings).astype(float)

    def name(series: tuple) -> str:
        method, reader, reading = series
        return f"{method} {reader}{f' (reading {reading})' if reading > 1 else ''}".strip()

    rows = [
        (name(first), name(second), int(a), int(b), count)
        for first, second in _contrasts(wide.columns)
        for (a, b), count in wide[[first, second]].dropna().value_counts().items()
    ]
    return pd.DataFrame(rows, columns=["first", "second", "first_age", "second_age", "count"])


def compare_ages(comparisons: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Precision, the mean difference (second less first) and symmetry of each comparison.

    ``comparisons`` is an age_comparisons table. Those with too few fish get a note instead.
    """

    def compare(pairs: pd.DataFrame) -> dict[str, float]:
        found = precision(pairs[["first_age", "second_age"]], pairs["count"])
        difference = (pairs["second_age"] - pairs["first_age"]) @ pairs["count"] / found.fish
        return {**found._asdict(), "difference": difference, **bowker(pairs)._asdict()}

    results, notes = each_group(comparisons.groupby(_names(comparisons), sort=False), compare)
    return pd.DataFrame([{"comparison": name, **row} for name, row in results.items()]), notes


def _names(comparisons: pd.DataFrame) -> pd.Series:
    return (comparisons["second"] + " against " + comparisons["first"]).rename("comparison")


def age_bias_plots(comparisons: pd.DataFrame) -> pd.DataFrame:
    """``age_bias`` for every comparison of an age_comparisons table."""
    groups = comparisons.groupby(_names(comparisons), sort=False)
    return pd.concat([age_bias(pairs).assign(comparison=name) for name, pairs in groups])


def method_summary(readings: pd.DataFrame, fish: pd.DataFrame | None = None) -> dict[str, float]:
    """Precision and readability over all the readings of one method.

    With ``fish``, also the correlation of age with otolith weight.
    """
    summary: dict[str, float] = precision(_series(readings))._asdict()
    summary["unread"] = 100 * readings["age"].isna().mean()
    summary["readability"] = readings["readability"].astype(float).mean()
    summary["otolith_correlation"] = np.nan
    if fish is not None:
        weighed = readings[["fish", "age"]].merge(fish[["fish", "otolith_weight"]]).dropna()
        if len(weighed) > 2:
            summary["otolith_correlation"] = weighed["age"].corr(weighed["otolith_weight"])
    return summary


class Readability(NamedTuple):
    """``scores`` has method, reader (with the occasion), readability and its share of readings.

    ``differences`` has comparison, difference (second less first) and its share of pairs.
    ``tests`` is as from ``compare_ages``, on the scores in place of the ages.
    """

    scores: pd.DataFrame
    differences: pd.DataFrame
    tests: pd.DataFrame


def readability(readings: pd.DataFrame) -> Readability | None:
    """How clear the readers found the otoliths, and how far they agree. None if never scored."""
    scored = readings.dropna(subset="readability").astype({"readability": int})
    if scored.empty:
        return None
    occasion = scored["reading"].fillna(1).astype(int).astype(str)
    who = [
        scored["method"].fillna("all"),
        (scored["reader"] + ", reading " + occasion).rename("reader"),
    ]
    scores = scored["readability"].groupby(who).value_counts(normalize=True).sort_index()
    pairs = paired_readings(scored.assign(age=scored["readability"]))
    gap = (pairs["second_age"] - pairs["first_age"]).rename("difference")
    counts = pairs["count"].groupby([_names(pairs), gap], sort=False).sum()
    shares = counts / counts.groupby(level=0).transform("sum")
    tests = compare_ages(pairs)[0].drop(columns=["ape", "cv", "changs_d"], errors="ignore")
    return Readability(scores.reset_index(name="share"), shares.reset_index(name="share"), tests)
