"""How often each bootstrap interval covers the truth, in surveys drawn from known catches."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from stockbook.errors import InputError, Problem
from stockbook.harvest.diary import METHODS, bootstrap_catch_rate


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
    catches = np.asarray(population, float)
    if surveys < 1 or not len(catches) or not 0 < confidence < 1:
        remedy = "Give some catches, at least one survey, and a confidence between 0 and 1."
        raise InputError(Problem("This coverage study cannot be run.", remedy))
    rng = np.random.default_rng(seed)
    normal = ndtri(np.array([1 - confidence, 1 + confidence]) / 2)
    limits = np.empty((surveys, 2, len(METHODS) + 1, 2))
    for survey in limits:
        rate = bootstrap_catch_rate(rng.choice(catches, diaries), resamples, rng, resample_size)
        estimated = abs(rng.normal(effort, effort * effort_cv))
        total = rate.raised(estimated, effort_cv, rng)
        for quantity, result in zip(survey, (rate, total), strict=True):
            quantity[:-1] = result.intervals(confidence)
            quantity[-1] = result.estimate + normal * np.sqrt(result.variance)
    truth = catches.mean() * np.array([[1.0], [effort]])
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
