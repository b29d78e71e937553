"""Bootstrap intervals for the catch rate and total catch of a diary survey."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from stockbook.arrays import Floats
from stockbook.errors import InputError, Problem
from stockbook.stock import Stock
from stockbook.stock.checks.totals import only_a_total
from stockbook.stock.sections.monitoring import Monitoring

METHODS = ("normal", "percentile", "bc", "bca", "hybrid", "t")
METHOD_NAMES = dict(
    zip(METHODS, ("Normal", "Percentile", "BC", "BCa", "Hybrid", "Bootstrap-t"), strict=True)
)
_DRAWS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """An estimate and its resampled values, each with the variance that studentises it.

    ``second`` and ``third`` are sums of powers of the jackknife influences, for the acceleration.
    """

    estimate: float
    variance: float
    draws: Floats
    draw_variances: Floats
    second: float
    third: float

    def raised(self, effort: float, cv: float, rng: np.random.Generator) -> "Bootstrap":
        """This catch rate times an independent, normally distributed estimate of effort."""
        efforts = rng.normal(effort, effort * cv, len(self.draws))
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
        tails = np.array([1 - confidence, 1 + confidence]) / 2
        draws, normal = np.sort(self.draws), ndtri(tails)
        tied = 1e-12 * abs(self.estimate)
        below = np.searchsorted(draws, [self.estimate - tied, self.estimate + tied]).mean()
        bias = ndtri(np.clip(below, 0.5, len(draws) - 0.5) / len(draws))
        acceleration = self.third / (6 * self.second**1.5) if self.second else 0.0
        accelerated = (bias + normal) / np.maximum(1 - acceleration * (bias + normal), 1e-9)
        levels = np.array([tails, ndtr(2 * bias + normal), ndtr(bias + accelerated)])
        percentile, bc, bca = _quantiles(draws, levels)
        varied = self.draw_variances > 0
        t = (self.draws[varied] - self.estimate) / np.sqrt(self.draw_variances[varied])
        pivots = _quantiles(np.sort(t), tails[::-1]) if len(t) else np.zeros(2)
        return np.array(
            [
                self.estimate + normal * draws.std(ddof=1),
                percentile,
                bc,
                bca,
                2 * self.estimate - percentile[::-1],
                self.estimate - pivots * np.sqrt(self.variance),
            ]
        )


def _quantiles(ordered: Floats, levels: Floats) -> Floats:
    return np.interp(levels * (len(ordered) - 1), np.arange(len(ordered)), ordered)


def _resampled_sums(catches: Floats, size: int, resamples: int, rng: np.random.Generator) -> Floats:
    """Each resample's sum and sum of squares.

    Most diaries record nothing, so a resample draws how many of its catches are not zero, and then
    draws only those. This is the ordinary bootstrap, at a fraction of its cost.
    """
    caught = catches[catches != 0]
    sums = np.zeros((2, resamples))
    counts = rng.binomial(size, len(caught) / len(catches), resamples)
    filled = np.flatnonzero(counts)
    for rows in np.array_split(filled, 1 + counts.sum() // _DRAWS_AT_ONCE):
        if len(rows):
            ends = np.cumsum(counts[rows])
            drawn = caught[rng.integers(len(caught), size=ends[-1])]
            sums[0, rows] = np.add.reduceat(drawn, ends - counts[rows])
            sums[1, rows] = np.add.reduceat(drawn * drawn, ends - counts[rows])
    return sums


def bootstrap_catch_rate(
    catches: ArrayLike, resamples: int, rng: np.random.Generator, resample_size: int | None = None
) -> Bootstrap:
    """Resample the mean of ``catches``, which has one value a diary, the zeros included."""
    values = np.asarray(catches, float)
    size = len(values) if resample_size is None else resample_size
    if not np.isfinite(values).all():
        raise InputError(Problem("A diary's catch is blank.", "Write 0 if nothing was caught."))
    if min(len(values), size, resamples) < 2:
        cause = f"Too few diaries: {resamples} resamples of {size} from {len(values)}."
        raise InputError(Problem(cause, "A bootstrap needs at least two of each."))
    total, squares = _resampled_sums(values, size, resamples, rng)
    spread = squares - total**2 / size
    variances = np.where(spread > 1e-12 * squares, spread, 0.0) / (size * (size - 1))
    influence = (values - values.mean()) / (len(values) - 1)
    variance = values.var(ddof=1) / len(values)
    powers = float(np.sum(influence**2)), float(np.sum(influence**3))
    return Bootstrap(float(values.mean()), float(variance), total / size, variances, *powers)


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
        for stratum, rows in diaries.groupby("stratum"):
            catches = np.repeat(rows["catch"].to_numpy(float), rows["count"].to_numpy(int))
            if len(catches) < 2:
                cause = f"Too few diaries in {year}, {stratum}: a bootstrap needs at least two."
                remedy = "Join this stratum to another."
                raise InputError(Problem(cause, remedy, "diaries.csv", int(rows.index[0])))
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
    table = [
        (*labels, result.estimate, METHOD_NAMES[method], *limits)
        for *labels, result in results
        for method, limits in zip(METHODS, result.intervals(settings.confidence), strict=True)
    ]
    columns = ["year", "stratum", "quantity", "diaries", "estimate", "method", "lower", "upper"]
    return DiaryIntervals(pd.DataFrame(table, columns=columns), settings.confidence, notes)
