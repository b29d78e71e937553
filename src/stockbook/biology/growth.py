"""Von Bertalanffy growth: weighted fits, and Kimura's likelihood-ratio tests."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares, minimize_scalar
from scipy.special import chdtrc, fdtrc

from stockbook.arrays import Floats, Integers
from stockbook.biology.samples import require
from stockbook.errors import InputError, Problem

_RATES = np.geomspace(0.002, 10, 12)
# L∞ as a multiple of the longest fish, and length at age 0 as a share of L∞.
_FARTHEST_ASYMPTOTE, _LONGEST_AT_BIRTH = 3.0, 0.8


class Growth(NamedTuple):
    """Mean length at age t is L∞ (1 − exp(−K (t − t₀)))."""

    asymptotic_length: float
    growth_rate: float
    age_at_zero: float

    def length(self, age: ArrayLike) -> Floats:
        since = np.asarray(age, float) - self.age_at_zero
        return -self.asymptotic_length * np.expm1(-self.growth_rate * since)

    def gradient(self, age: Floats) -> Floats:
        """Derivatives of length, with a row for each age and a column for each parameter."""
        since = age - self.age_at_zero
        left = np.exp(-self.growth_rate * since)
        scaled = self.asymptotic_length * left
        return np.column_stack([1 - left, scaled * since, -scaled * self.growth_rate])


@dataclass(frozen=True, eq=False)
class GrowthFit:
    """A least-squares fit. If it has not ``converged``, it is no estimate: ``fault`` says why."""

    curve: Growth
    covariance: Floats
    sum_of_squares: float
    fish: float
    converged: bool
    fault: str | None = None

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def residual_sd(self) -> float:
        return float(np.sqrt(self.sum_of_squares / (self.fish - 3)))


def best_curve(age: Floats, length: Floats, weight: Floats) -> tuple[Growth, bool]:
    """The least-squares curve, and whether it is a growth curve with a rate inside its range.

    Given K the model is linear, so only K is searched for and no starting values are needed.
    """
    share = weight / weight.sum()
    youngest, mean_length = age.min(), share @ length

    def line(log_rate: float) -> tuple[float, float, float]:
        left = np.exp(-np.exp(log_rate) * (age - youngest))
        centre = share @ left
        spread = share * (left - centre)
        slope = spread @ length / (spread @ left)
        return -slope * (spread @ length), mean_length - slope * centre, slope

    grid = np.log(_RATES)
    best = int(np.argmin([line(point)[0] for point in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(lambda x: line(x)[0], bounds=bounds, options={"xatol": 1e-7}).x
    _, asymptote, slope = line(found)
    rate = float(np.exp(found))
    if not slope < 0 < asymptote:
        return Growth(float(asymptote), rate, np.nan), False
    curve = Growth(float(asymptote), rate, float(youngest + np.log(-slope / asymptote) / rate))
    return curve, bool(grid[0] + 0.01 < found < grid[-1] - 0.01)


def _sample(age: ArrayLike, length: ArrayLike, weight: ArrayLike | None) -> Floats:
    ages = np.asarray(age, float)
    sample = np.array([ages, length, np.ones(len(ages)) if weight is None else weight], float)
    if not np.isfinite(sample).all() or (sample[1:] <= 0).any():
        cause = "An age is blank, or a length or weight is blank or not positive."
        raise InputError(Problem(cause, "Leave that fish out of the growth curve."))
    return sample


def _fault(curve: Growth, inside: bool, sample: Floats, squares: float) -> str | None:
    """Why the least-squares curve cannot be how these fish grow, if it cannot."""
    age, length, weight = sample
    level, spare = weight @ (length - np.average(length, weights=weight)) ** 2, weight.sum() - 3
    gain = max(level - squares, 0.0) / 2 / max(squares / spare, 1e-12)
    if np.cov(age, length, aweights=weight)[0, 1] <= 0 or not fdtrc(2, spare, gain) < 0.05:
        return "the lengths do not clearly rise with age"
    if curve.growth_rate > 0.98 * _RATES[-1]:
        return "the fish are full grown from the second age sampled, which hides their rate"
    if not inside or curve.asymptotic_length > _FARTHEST_ASYMPTOTE * length.max():
        return "the lengths show no asymptote"
    if not (born := float(curve.length(0))) < _LONGEST_AT_BIRTH * curve.asymptotic_length:
        return f"a fish would be {born:.3g} cm long at birth, for want of young ones in the sample"
    return None


def fit_growth(age: ArrayLike, length: ArrayLike, weight: ArrayLike | None = None) -> GrowthFit:
    """Fit a curve. Give each of a fish's n readings a ``weight`` of 1/n, so that it counts once."""
    ages, lengths, weights = _sample(age, length, weight)
    require(weights.sum(), 5, "aged fish", "a growth curve")
    require(len(np.unique(np.floor(ages))), 3, "age classes", "a growth curve")
    curve, inside = best_curve(ages, lengths, weights)
    squares = float(weights @ (lengths - curve.length(ages)) ** 2)
    covariance = np.full((3, 3), np.nan)
    fault = _fault(curve, inside, np.array([ages, lengths, weights]), squares)
    if fault is None:
        gradient = curve.gradient(ages)
        covariance = np.linalg.inv(gradient.T * weights @ gradient) * squares / (weights.sum() - 3)
    return GrowthFit(curve, covariance, squares, float(weights.sum()), fault is None, fault)


def _shared_fit(sample: Floats, group: Integers, start: Floats, shared: int) -> tuple[float, bool]:
    """The sum of squares when every group has the same value of one parameter."""
    age, length, weight = sample
    place = np.arange(start.size).reshape(start.shape)
    place[:, shared] = shared
    kept, place = np.unique(place, return_inverse=True)
    first = start.copy()
    first[:, shared] = np.median(start[:, shared])

    def residuals(values: Floats) -> Floats:
        asymptote, rate, zero = values[place.reshape(start.shape)][group].T
        with np.errstate(over="ignore"):
            return np.sqrt(weight) * (length + asymptote * np.expm1(-rate * (age - zero)))

    result = least_squares(residuals, first.ravel()[kept], x_scale="jac")
    return 2 * result.cost, bool(result.success)


def compare_growth(
    age: ArrayLike, length: ArrayLike, group: ArrayLike, weight: ArrayLike | None = None
) -> pd.DataFrame:
    """Kimura's (1980) tests that groups share each parameter, and that they share one curve.

    The statistic is N ln(constrained ÷ free sum of squares), for N fish with a common variance.
    """
    sample = _sample(age, length, weight)
    names, index = np.unique(np.asarray(group), return_inverse=True)
    require(len(names), 2, "groups", "a comparison of growth")
    fits = [fit_growth(*sample[:, index == i]) for i in range(len(names))]
    free, start = sum(f.sum_of_squares for f in fits), np.array([f.curve for f in fits])
    pooled = fit_growth(*sample)
    fitted = all(fit.converged for fit in fits)
    constrained = {
        name: _shared_fit(sample, index, start, i) if fitted else (np.nan, False)
        for i, name in enumerate(Growth._fields)
    } | {"all": (pooled.sum_of_squares, pooled.converged)}
    rows = []
    for name, (squares, converged) in constrained.items():
        freedom = (len(names) - 1) * (3 if name == "all" else 1)
        sound = converged and fitted
        statistic = float(np.maximum(pooled.fish * np.log(squares / free), 0)) if sound else np.nan
        rows.append((name, statistic, freedom, chdtrc(freedom, statistic), sound))
    columns = ["shared", "chi_square", "degrees_of_freedom", "p_value", "converged"]
    return pd.DataFrame(rows, columns=columns)
