"""Maturity ogives, by logistic regression on length or age."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, expit, log_expit, ndtri

from stockbook.arrays import Floats
from stockbook.biology.length_classes import length_class
from stockbook.biology.samples import TooFewFishError, no_estimate, require
from stockbook.errors import InputError, Problem


@dataclass(frozen=True, eq=False)
class Ogive:
    """logit(proportion mature) = intercept + slope × size, where size is a length or an age."""

    coefficients: Floats
    covariance: Floats
    fish: int
    converged: bool

    def size_at(self, proportion: float) -> tuple[float, float]:
        """The size at which this proportion is mature, and its delta-method standard error."""
        intercept, slope = self.coefficients
        size = (np.log(proportion / (1 - proportion)) - intercept) / slope
        gradient = np.array([1, size]) / slope
        return float(size), float(np.sqrt(gradient @ self.covariance @ gradient))

    def curve(self, size: ArrayLike, confidence: float = 0.95) -> pd.DataFrame:
        """The proportion mature at each size, with its interval."""
        sizes = np.asarray(size, float)
        design = np.column_stack([np.ones(len(sizes)), sizes])
        logit = design @ self.coefficients
        margin = ndtri(0.5 + confidence / 2) * np.sqrt((design @ self.covariance * design).sum(1))
        limits = {"lower": expit(logit - margin), "upper": expit(logit + margin)}
        return pd.DataFrame({"size": sizes, "proportion": expit(logit), **limits})


def fit_maturity(size: ArrayLike, mature: ArrayLike) -> Ogive:
    """Fit an ogive to the fish that have both a size and a state: 1 mature, 0 immature.

    There is none unless maturity rises with size, through a half at a size like those sampled.
    """
    pairs = np.array([size, mature], float)
    x, y = pairs[:, np.isfinite(pairs).all(axis=0)]
    if not np.isin(y, (0, 1)).all():
        raise InputError(Problem("A state of maturity is not 0 or 1.", "Write 1 for mature."))
    require(y.sum(), 3, "mature fish", "a maturity ogive")
    require(len(y) - y.sum(), 3, "immature fish", "a maturity ogive")
    if x[y == 1].mean() < x[y == 0].mean():
        why = "the proportion mature falls as fish get larger or older"
        raise no_estimate(
            "maturity", why, "Check that 1 is written for mature, and 0 for immature."
        )
    if x[y == 0].max() <= x[y == 1].min():
        cause = (
            f"Too few fish for a maturity ogive: immature fish (up to {x[y == 0].max():g}) and "
            f"mature fish (from {x[y == 1].min():g}) do not overlap, so its slope is unknown."
        )
        raise TooFewFishError(Problem(cause, "Sample more fish near that size."))
    design, coefficients = np.column_stack([np.ones(len(x)), x]), np.zeros(2)
    for _ in range(100):
        expected = expit(design @ coefficients)
        covariance = np.linalg.inv(design.T * (expected * (1 - expected)) @ design)
        step = covariance @ design.T @ (y - expected)
        coefficients = coefficients + step
        if converged := bool(np.abs(step).max() < 1e-8):
            break
    ogive = Ogive(coefficients, covariance, len(x), converged)
    if fault := _fault(ogive, x, y):
        raise no_estimate("maturity", fault, "Sample fish from well below to well above maturity.")
    return ogive


def observed_maturity(fish: pd.DataFrame, width: float) -> pd.DataFrame:
    """The mean size, the proportion mature and the count of the fish in each length class."""
    classes = fish.groupby(length_class(fish["length"], width))
    return classes.agg(
        size=("length", "mean"), proportion=("mature", "mean"), fish=("fish", "size")
    )


def _fault(ogive: Ogive, size: Floats, mature: Floats) -> str | None:
    sign, level = 2 * mature - 1, np.log(mature.mean() / (1 - mature.mean()))
    fitted = ogive.coefficients[0] + ogive.coefficients[1] * size
    gain = 2 * (log_expit(sign * fitted) - log_expit(sign * level)).sum()
    # One-sided, since a fall has been ruled out.
    if not chdtrc(1, max(gain, 0.0)) / 2 < 0.05:
        return "the proportion mature rises with size or age by no more than chance"
    half, most = ogive.size_at(0.5)[0], ogive.size_at(0.95)[0]
    if not (max(size.min() - np.ptp(size), 0) < half and most < 2 * size.max()):
        return (
            f"the curve reaches 50% at {half:.3g} and 95% at {most:.3g}, far outside the fish "
            f"sampled ({size.min():.3g} to {size.max():.3g})"
        )
    return None
