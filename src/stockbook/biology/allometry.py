"""Length–length and length–weight regressions."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from stockbook.arrays import Floats
from stockbook.biology.samples import each_group, no_estimate, require
from stockbook.errors import InputError, Problem
from stockbook.stock.sections.monitoring_tables import LENGTHS

GRAMS = 1000.0
# Weight goes as about the cube of length, and as no power outside these in any fish.
_EXPONENTS = (1.5, 4.5)
_REMEDY = "Check the columns and their units, or measure a wider range of sizes."


@dataclass(frozen=True, eq=False)
class Line:
    """A least-squares line, with the covariance of its intercept and slope."""

    intercept: float
    slope: float
    covariance: Floats
    residual_sd: float
    fish: int


def fit_line(predictor: ArrayLike, response: ArrayLike) -> Line:
    """Regress one measurement on another, over the fish that have both."""
    pairs = np.array([predictor, response], float)
    x, y = pairs[:, np.isfinite(pairs).all(axis=0)]
    require(len(x), 4, "fish with both measurements", "a regression")
    require(len(np.unique(x)), 2, "different sizes", "a regression")
    design = np.column_stack([np.ones(len(x)), x])
    fitted = np.linalg.lstsq(design, y)[0]
    variance = np.sum((y - design @ fitted) ** 2) / (len(x) - 2)
    covariance = variance * np.linalg.inv(design.T @ design)
    return Line(float(fitted[0]), float(fitted[1]), covariance, float(np.sqrt(variance)), len(x))


def fit_length_weight(length: ArrayLike, weight: ArrayLike) -> Line:
    """Regress ln weight on ln length: the median weight is exp(intercept) × length ^ slope."""
    pairs = np.array([length, weight], float)
    if (pairs <= 0).any():
        raise InputError(Problem("A length or weight is not positive.", "Leave it blank."))
    line = _rising(fit_line(*np.log(pairs)))
    if not _EXPONENTS[0] < line.slope < _EXPONENTS[1]:
        why = f"weight goes as length to the power {line.slope:.2f}, far from a fish's 3"
        raise no_estimate("weight at length", why, _REMEDY)
    return line


def _rising(line: Line) -> Line:
    if not line.slope > stdtrit(line.fish - 2, 0.95) * np.sqrt(line.covariance[1, 1]):
        why = f"one measurement does not clearly rise with the other (slope {line.slope:.2g})"
        raise no_estimate("the conversion", why, _REMEDY)
    return line


def fit_conversions(fish: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Every conversion that a fish table allows, and notes on those that it does not.

    The result is laid out as the conversions table is, with ln grams on ln centimetres for weight.
    """

    def fit(pair: tuple[str, str]) -> dict[str, object]:
        predictor, response = pair
        if response == "weight":
            line = fit_length_weight(fish[predictor], fish[response] * GRAMS)
        else:
            line = _rising(fit_line(fish[predictor], fish[response]))
        intercept_se, slope_se = np.sqrt(np.diag(line.covariance))
        return {
            "predictor": predictor,
            "response": response,
            "intercept": line.intercept,
            "intercept_se": intercept_se,
            "slope": line.slope,
            "slope_se": slope_se,
            "fish": line.fish,
        }

    measured = [name for name in (*LENGTHS, "weight") if fish[name].notna().any()]
    pairs = ((f"{y} on {x}".replace("_", " "), (x, y)) for x, y in combinations(measured, 2))
    rows, notes = each_group(pairs, fit)
    return pd.DataFrame(rows.values()), notes
