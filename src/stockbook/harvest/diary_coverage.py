"""How often each bootstrap interval covers the truth, in surveys drawn from known catches."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from stockbook.arrays import Floats
from stockbook.errors import InputError, Problem
from stockbook.harvest.diary import AT_ONCE, METHODS, Bootstrap, resampled_sums


def coverage_study(
    population: ArrayLike,
    *,
    surveys: int = 4000,
    resamples: int = 4000,
    diaries: int = 100,
    resample_size: int | None = None,
    confidence: float = 0.9,
    effort: float = 10.0,
    effort_cv: float = 0.15,
    seed: int = 1,
) -> pd.DataFrame:
    """Draw ``surveys`` of ``diaries`` from ``population``, each with its own estimate of effort.

    The result is indexed by quantity and method, and includes the "classical" normal interval that
    needs no resampling. Its columns are the coverage, the shares of intervals wholly above
    (too_high) and wholly below (too_low) the truth, and the mean length.
    """
    (study,) = coverage_studies(
        population,
        [(confidence, effort_cv)],
        surveys,
        resamples,
        diaries,
        resample_size,
        effort,
        seed,
    )
    return study


def coverage_studies(
    population: ArrayLike,
    cases: Sequence[tuple[float, float]],
    surveys: int,
    resamples: int,
    diaries: int = 100,
    resample_size: int | None = None,
    effort: float = 10.0,
    seed: int = 1,
) -> list[pd.DataFrame]:
    """A ``coverage_study`` for each confidence and CV of effort, all from the same resamples."""
    catches = np.asarray(population, float)
    if surveys < 1 or not len(catches) or not all(0 < confidence < 1 for confidence, _ in cases):
        remedy = "Give some catches, at least one survey, and a confidence between 0 and 1."
        raise InputError(Problem("This coverage study cannot be run.", remedy))
    rng = np.random.default_rng(seed)
    size = diaries if resample_size is None else resample_size

    def survey() -> tuple[Floats, Floats, Floats]:
        sample = catches[rng.integers(len(catches), size=diaries)]
        sums = resampled_sums(sample, size, resamples, rng)
        return sample, sums, rng.standard_normal(1 + resamples)

    limits = np.empty((len(cases), surveys, 2, len(METHODS) + 1, 2))
    for first in range(0, surveys, AT_ONCE):
        block = limits[:, first : first + AT_ONCE]
        samples, sums, errors = map(np.array, zip(*(survey() for _ in block[0]), strict=True))
        rate = Bootstrap.of_means(samples, sums.swapaxes(0, 1), size)
        for case, (confidence, cv) in zip(block, cases, strict=True):
            normal = ndtri(np.array([1 - confidence, 1 + confidence]) / 2)
            total = rate.times(abs(effort + effort * cv * errors[:, 0]), cv, errors[:, 1:])
            for quantity, result in enumerate((rate, total)):
                case[:, quantity, :-1] = result.intervals(confidence)
                margins = np.outer(np.sqrt(result.variance), normal)
                case[:, quantity, -1] = result.estimate[:, None] + margins
    return [_scored(case, catches.mean() * np.array([[1.0], [effort]])) for case in limits]


def _scored(limits: Floats, truth: Floats) -> pd.DataFrame:
    lower, upper = limits[..., 0], limits[..., 1]
    columns = {
        "coverage": (lower <= truth) & (truth <= upper),
        "too_high": lower > truth,
        "too_low": upper < truth,
        "length": upper - lower,
    }
    levels = [["catch rate", "total catch"], [*METHODS, "classical"]]
    index = pd.MultiIndex.from_product(levels, names=["quantity", "method"])
    return pd.DataFrame({name: v.mean(axis=0).ravel() for name, v in columns.items()}, index)
