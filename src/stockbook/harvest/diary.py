"""Bootstrap intervals for the catch rate and total catch of a diary survey."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from stockbook.arrays import Flags, Floats
from stockbook.errors import InputError, Problem
from stockbook.stock import Stock
from stockbook.stock.checks.totals import only_a_total
from stockbook.stock.sections.monitoring import Monitoring

METHODS = ("normal", "percentile", "bc", "bca", "hybrid", "t")
METHOD_NAMES = dict(
    zip(METHODS, ("Normal", "Percentile", "BC", "BCa", "Hybrid", "Bootstrap-t"), strict=True)
)
# Surveys and draws are worked on in blocks, small enough to stay in the processor's cache.
AT_ONCE = 25
_DRAWS_AT_ONCE = 30_000


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """An estimate and its resampled values, each with the variance that studentises it.

    ``second`` and ``third`` are sums of powers of the jackknife influences, for the acceleration.
    For many surveys at once, each member has a first axis of surveys.
    """

    estimate: Any
    variance: Any
    draws: Floats
    draw_variances: Floats
    second: Any
    third: Any

    @classmethod
    def of_means(cls, catches: Floats, sums: Floats, size: int) -> "Bootstrap":
        """From the catches, and the ``resampled_sums`` of resamples of that size."""
        (total, squares), diaries = sums, catches.shape[-1]
        spread = squares - total**2 / size
        variances = np.where(spread > 1e-12 * squares, spread, 0.0) / (size * (size - 1))
        mean = catches.sum(axis=-1) / diaries
        influence = (catches - mean[..., None]) / (diaries - 1)
        second, third = (influence**2).sum(axis=-1), (influence**2 * influence).sum(axis=-1)
        return cls(mean, second * (diaries - 1) / diaries, total / size, variances, second, third)

    def raised(self, effort: float, cv: float, rng: np.random.Generator) -> "Bootstrap":
        """This catch rate times an independent, normally distributed estimate of effort."""
        return self.times(effort, cv, rng.standard_normal(self.draws.shape))

    def times(self, effort: float | Floats, cv: float, errors: Floats) -> "Bootstrap":
        """As ``raised``, given a standard normal error for each resample."""
        each = np.asarray(effort)[..., None]
        efforts = each + each * cv * errors
        return Bootstrap(
            self.estimate * effort,
            (self.variance + (self.estimate * cv) ** 2) * effort**2,
            self.draws * efforts,
            (self.draw_variances + (self.draws * cv) ** 2) * efforts**2,
            (self.second + (self.estimate * cv) ** 2) * effort**2,
            self.third * effort**3,
        )

    def __add__(self, other: "Bootstrap") -> "Bootstrap":
        """The sum of two independent strata."""
        return Bootstrap(**{name: value + vars(other)[name] for name, value in vars(self).items()})

    def intervals(self, confidence: float = 0.9) -> Floats:
        """Lower and upper limits, with a row for each of ``METHODS``.

        A resample of equal catches has no t statistic, and is left out of the bootstrap-t interval.
        """
        estimate, variance, second, third = (
            np.asarray(each, float)[..., None]
            for each in (self.estimate, self.variance, self.second, self.third)
        )
        tails = np.array([1 - confidence, 1 + confidence]) / 2
        draws, normal, count = np.sort(self.draws), ndtri(tails), self.draws.shape[-1]
        tied = 1e-12 * abs(estimate)
        below = (_count(draws < estimate - tied) + _count(draws < estimate + tied)) / 2
        bias = ndtri(np.clip(below, 0.5, count - 0.5) / count)
        acceleration = third / (6 * np.where(second > 0, second, np.inf) ** 1.5)
        accelerated = (bias + normal) / np.maximum(1 - acceleration * (bias + normal), 1e-9)
        levels = [tails + 0 * bias, ndtr(2 * bias + normal), ndtr(bias + accelerated)]
        percentile, bc, bca = np.split(_quantiles(draws, count, np.hstack(levels)), 3, axis=-1)
        varied = self.draw_variances > 0
        t = np.full(draws.shape, np.inf)
        np.divide(self.draws - estimate, np.sqrt(self.draw_variances), out=t, where=varied)
        t.sort()
        counts = _count(varied)
        t[counts[..., 0] == 0] = 0.0
        pivots = _quantiles(t, np.maximum(counts, 1), tails[::-1])
        limits = [
            estimate + normal * draws.std(axis=-1, ddof=1, keepdims=True),
            percentile,
            bc,
            bca,
            2 * estimate - percentile[..., ::-1],
            estimate - pivots * np.sqrt(variance),
        ]
        return np.stack(limits, axis=-2)


def _count(flags: Flags) -> Any:
    return flags.sum(axis=-1, keepdims=True)


def _quantiles(ordered: Floats, count: Any, levels: Floats) -> Floats:
    """Of the first ``count`` values along the last axis, by linear interpolation."""
    places = levels * (count - 1)
    before = places.astype(int)
    low, high = (
        np.take_along_axis(ordered, i, -1) for i in (before, np.minimum(before + 1, count - 1))
    )
    return low + (high - low) * (places - before)


def resampled_sums(catches: Floats, size: int, resamples: int, rng: np.random.Generator) -> Floats:
    """Each resample's sum and sum of squares.

    Most diaries record nothing, so a resample draws how many of its catches are not zero, and then
    draws only those. This is the ordinary bootstrap, at a fraction of its cost.
    """
    if not np.isfinite(catches).all():
        raise InputError(Problem("A diary's catch is blank.", "Write 0 if nothing was caught."))
    if min(len(catches), size, resamples) < 2:
        cause = f"Too few diaries: {resamples} resamples of {size} from {len(catches)}."
        raise InputError(Problem(cause, "A bootstrap needs at least two of each."))
    caught = catches[catches != 0]
    # With its square as the imaginary part, a catch is drawn and added up in one pass.
    pairs, sums = caught + 1j * caught**2, np.zeros(resamples, complex)
    counts = rng.binomial(size, len(caught) / len(catches), resamples)
    filled = np.flatnonzero(counts)
    step = max(_DRAWS_AT_ONCE * resamples // (1 + int(counts.sum())), 1)
    for rows in (filled[first : first + step] for first in range(0, len(filled), step)):
        ends = counts[rows].cumsum()
        drawn = pairs.take(rng.integers(len(caught), size=ends[-1]), mode="clip")
        sums[rows] = np.add.reduceat(drawn, ends - counts[rows])
    return np.array([sums.real, sums.imag])


def bootstrap_catch_rate(
    catches: ArrayLike, resamples: int, rng: np.random.Generator, resample_size: int | None = None
) -> Bootstrap:
    """Resample the mean of ``catches``, which has one value a diary, the zeros included."""
    values = np.asarray(catches, float)
    size = len(values) if resample_size is None else resample_size
    return Bootstrap.of_means(values, resampled_sums(values, size, resamples, rng), size)


class DiaryIntervals(NamedTuple):
    """``table`` has year, stratum, quantity, diaries, estimate, method, lower and upper."""

    table: pd.DataFrame
    confidence: float
    notes: list[str]


def _stratum_note(where: str, catches: Floats, rate: Bootstrap) -> Sequence[str]:
    if catches.min() == catches.max():
        return [f"{where}: every diary records the same catch, so its intervals mean nothing."]
    if (flat := np.mean(rate.draw_variances == 0)) > 0.01:
        return [
            f"{where}: only {np.count_nonzero(catches)} diaries record a catch, and {flat:.0%} of "
            "resamples have no t statistic. All of its upper limits are likely to be too low."
        ]
    return []


def diary_intervals(stock: Stock, resamples: int = 4000) -> DiaryIntervals:
    """The six intervals for each year and stratum of a stock's diaries.

    Total catch needs the diary_effort table. A year with several strata also gets their sum,
    in which one named like a total takes no part.
    """
    settings = (stock.settings.monitoring or Monitoring()).diaries
    rng = np.random.default_rng(stock.settings.seed)
    efforts = {}
    if "diary_effort" in stock.tables:
        listed = stock.tables["diary_effort"].fillna({"stratum": "all"}).itertuples()
        efforts = {(row.year, row.stratum): (row.effort, row.cv) for row in listed}
    results = []
    notes: list[str] = []
    records = stock.tables["diaries"].fillna({"stratum": "all", "count": 1})
    for year, diaries in records.groupby("year"):
        totals = {}
        caught, counts = diaries["catch"].to_numpy(float), diaries["count"].to_numpy(int)
        for stratum, rows in sorted(diaries.groupby("stratum").indices.items()):
            catches = np.repeat(caught[rows], counts[rows])
            if len(catches) < 2:
                cause = f"Too few diaries in {year}, {stratum}: a bootstrap needs at least two."
                remedy = "Join this stratum to another."
                raise InputError(Problem(cause, remedy, "diaries.csv", int(diaries.index[rows[0]])))
            size = max(round(settings.resample_share * len(catches)), 2)
            rate = bootstrap_catch_rate(catches, resamples, rng, size)
            notes += _stratum_note(f"{year}, {stratum}", catches, rate)
            results.append((year, stratum, "catch rate", len(catches), rate))
            if (year, stratum) in efforts:
                totals[stratum] = rate.raised(*efforts[year, stratum], rng)
                results.append((year, stratum, "total catch", len(catches), totals[stratum]))
        wholes = [stratum for stratum in totals if only_a_total(stratum)]
        if wholes and len(wholes) < len(totals):
            notes.append(f"{year}, {wholes[0]}: taken for a total, and not added to other strata.")
        if len(parts := [totals[stratum] for stratum in totals if stratum not in wholes]) > 1:
            everyone = int(diaries["count"][~diaries["stratum"].isin(wholes)].sum())
            results.append((year, "all strata", "total catch", everyone, sum(parts[1:], parts[0])))
    table = []
    for some in (results[first : first + AT_ONCE] for first in range(0, len(results), AT_ONCE)):
        members = zip(*(vars(result).values() for *_, result in some), strict=True)
        intervals = Bootstrap(*map(np.array, members)).intervals(settings.confidence)
        table += [
            (*labels, result.estimate, METHOD_NAMES[method], *limits)
            for (*labels, result), rows in zip(some, intervals.tolist(), strict=True)
            for method, limits in zip(METHODS, rows, strict=True)
        ]
    columns = ["year", "stratum", "quantity", "diaries", "estimate", "method", "lower", "upper"]
    return DiaryIntervals(pd.DataFrame(table, columns=columns), settings.confidence, notes)
