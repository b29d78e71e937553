"""Mean size at age in the catch-curve mixtures.

The von Bertalanffy curve is held as μ(t) = intercept + slope (1 − exp(−κt)) / κ. Unlike L∞ and
t₀, these stay finite as growth becomes linear (κ → 0), which otolith growth often is.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import exprel

from stockbook.arrays import Floats

MID_YEAR = 0.5
RATE_BOUNDS = (-0.5, 4.0)


def curve_means(curves: Floats, ages: Floats) -> Floats:
    """Mid-year means [..., age] of curves [..., (intercept, slope, rate)]."""
    time = ages + MID_YEAR
    return curves[..., :1] + curves[..., 1:2] * time * exprel(-curves[..., 2:] * time)


def curve_derivatives(curves: Floats, ages: Floats) -> Floats:
    """Derivatives [..., age, parameter] of ``curve_means``."""
    time = ages + MID_YEAR
    x = curves[..., 2:] * time
    small = np.abs(x) < 1e-5
    bend = np.where(small, x / 3 - 0.5, (np.exp(-x) - exprel(-x)) / np.where(small, 1.0, x))
    return np.stack([np.ones_like(x), time * exprel(-x), curves[..., 1:2] * time**2 * bend], -1)


class SizeAtAge(NamedTuple):
    """A growth curve, and the variance of size about it at every age."""

    intercept: float
    slope: float
    growth_rate: float
    variance: float

    @classmethod
    def von_bertalanffy(
        cls, asymptotic_length: float, growth_rate: float, age_at_zero: float, variance: float
    ) -> Self:
        left = asymptotic_length * float(np.exp(growth_rate * age_at_zero))
        return cls(asymptotic_length - left, growth_rate * left, growth_rate, variance)

    @property
    def asymptotic_length(self) -> float:
        """L∞, or NaN where growth does not slow with age."""
        return self.intercept + self.slope / self.growth_rate if self.growth_rate > 0 else np.nan

    @property
    def age_at_zero(self) -> float:
        """t₀, or NaN where there is no L∞."""
        if not (self.asymptotic_length > 0 and self.slope > 0):
            return np.nan
        return float(np.log1p(-self.intercept / self.asymptotic_length) / self.growth_rate)

    def doubts(self, model: str) -> list[str]:
        """A warning if this curve of length cannot be how the fish grow."""
        note = (
            f"The lengths at age in {model} do not slow with age. A size limit or the gear may be "
            "keeping small fish out of the samples, which the model ignores, so the level of "
            "survival may be biased."
        )
        return [] if self.growth_rate > 0 and self.slope > 0 else [note]

    def means(self, ages: Floats) -> Floats:
        """Mean size of each age group at mid-year."""
        return curve_means(np.array(self[:3]), np.asarray(ages, dtype=float))


def least_squares_growth(ages: Floats, sizes: Floats, counts: Floats) -> SizeAtAge:
    """The least-squares curve. It is linear in all but the rate, which is found by a search."""
    root = np.sqrt(counts)

    def at(rate: float) -> SizeAtAge:
        shape = curve_means(np.array([0.0, 1.0, rate]), ages)
        design = np.column_stack([root, root * shape])
        line = np.linalg.lstsq(design, root * sizes, rcond=None)[0]
        variance = np.sum((root * sizes - design @ line) ** 2) / counts.sum()
        return SizeAtAge(float(line[0]), float(line[1]), float(rate), float(variance))

    best = minimize_scalar(lambda k: at(k).variance, bounds=RATE_BOUNDS, options={"xatol": 1e-8})
    return at(best.x)
