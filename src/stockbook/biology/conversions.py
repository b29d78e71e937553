"""The ``[biology]`` settings as curves. Lengths are in centimetres and weights in kilograms."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from stockbook.arrays import Floats
from stockbook.errors import setting_error
from stockbook.stock.sections.biology import Biology, PowerCurve, TotalLength

LOG_19 = math.log(19)


def logistic(size: Floats, size_50: float, difference: float) -> Floats:
    """A half at ``size_50``, and 95% at ``difference`` beyond it."""
    return expit(LOG_19 * (size - size_50) / difference)


def _power(curve: PowerCurve, length: ArrayLike) -> Floats:
    return curve.coefficient * np.maximum(np.asarray(length, dtype=float), 0) ** curve.exponent


def weight_curve(biology: Biology, sex: str = "female") -> PowerCurve:
    """The length–weight curve of a sex. Males follow ``weight`` unless they have their own."""
    if biology.weight is None:
        remedy = "Add weight = { coefficient = ..., exponent = ... }, in cm and kg."
        raise setting_error("biology.weight", "The length–weight curve is missing.", remedy)
    return (biology.male_weight if sex == "male" else None) or biology.weight


def weight_at_length(biology: Biology, length: ArrayLike, sex: str = "female") -> Floats:
    return _power(weight_curve(biology, sex), length)


def weight_by_sex(biology: Biology, length: ArrayLike, sex: ArrayLike = "unknown") -> Floats:
    """Each fish's weight on the curve of its sex. An unsexed one has the mean of the two."""
    female, male = (weight_at_length(biology, length, each) for each in ("female", "male"))
    sexes = np.asarray(sex)
    return np.select([sexes == "female", sexes == "male"], [female, male], (female + male) / 2)


def fecundity_at_length(biology: Biology, length: ArrayLike) -> Floats:
    """A mature female's eggs, or her weight where no fecundity curve is given."""
    return _power(biology.fecundity or weight_curve(biology), length)


def total_length(biology: Biology, fork: ArrayLike) -> Floats:
    line = biology.total_length
    return line.intercept + line.slope * np.asarray(fork, dtype=float)


def fork_length(biology: Biology, total: ArrayLike) -> Floats:
    line = biology.total_length
    return (np.asarray(total, dtype=float) - line.intercept) / line.slope


def maturity_at_age(biology: Biology, age: ArrayLike) -> Floats:
    """The age factor of the proportion mature: 1 where maturity depends on length alone."""
    schedule = (biology.maturity.at_age if biology.maturity else None) or [1.0]
    return np.array(schedule, dtype=float)[np.minimum(np.asarray(age, int), len(schedule) - 1)]


def maturity_at_length(biology: Biology, length: ArrayLike) -> Floats:
    """The length factor of the proportion mature: 1 where maturity depends on age alone."""
    lengths, maturity = np.asarray(length, dtype=float), biology.maturity
    if maturity is None or maturity.length_50 is None or maturity.length_diff is None:
        return np.ones_like(lengths)
    return logistic(lengths, maturity.length_50, maturity.length_diff)


def refit_on_fork_length(
    weight: PowerCurve, conversion: TotalLength, shortest: float, longest: float
) -> PowerCurve:
    """A weight curve on total length, refitted on fork length between two fork lengths.

    The conversion has an intercept, so the power curve is not exact; this is the regression of log
    weight on log fork length at eleven evenly spaced lengths.
    """
    fork = np.linspace(shortest, longest, 11)
    weights = _power(weight, conversion.intercept + conversion.slope * fork)
    exponent, log_coefficient = np.polyfit(np.log(fork), np.log(weights), 1)
    return PowerCurve(coefficient=float(np.exp(log_coefficient)), exponent=float(exponent))
