"""Vulnerability and retention as functions of length (equations 4.12, 4.13 and 4.26)."""

import math

from stockbook.arrays import Floats
from stockbook.compiled import kernel

LOG_19 = math.log(19.0)


@kernel
def logistic(length: float, middle: float, diff: float) -> float:
    """0.5 at ``middle`` and 0.95 at ``middle + diff``. A negative ``diff`` makes it fall."""
    x = LOG_19 * (length - middle) / diff
    # Beyond ±40 the curve is flat to machine precision, and most lengths are out there.
    if x > 40.0:
        return 1.0
    return 1.0 / (1.0 + math.exp(min(-x, 200.0)))


@kernel
def logistic_slope(value: float, diff: float) -> float:
    """The derivative in length of a logistic curve, from its value."""
    return value * (1.0 - value) * LOG_19 / diff


@kernel
def limbs(length: float, curves: Floats, fleet: int, falls: bool) -> tuple[float, float]:
    """The rising and falling factors of a fleet's vulnerability."""
    rise = logistic(length, curves[fleet, 0], curves[fleet, 1])
    return rise, logistic(length, curves[fleet, 2], -curves[fleet, 3]) if falls else 1.0


@kernel
def limbs_adjoint(
    length: float,
    curves: Floats,
    fleet: int,
    rise: float,
    fall: float,
    d_rise: float,
    d_fall: float,
    d_curves: Floats,
) -> float:
    """Add to the derivatives of the curve's parameters, and return that of the length."""
    by_rise = d_rise * logistic_slope(rise, curves[fleet, 1])
    by_fall = d_fall * logistic_slope(fall, -curves[fleet, 3])
    d_curves[fleet, 0] -= by_rise
    d_curves[fleet, 1] -= by_rise * (length - curves[fleet, 0]) / curves[fleet, 1]
    d_curves[fleet, 2] -= by_fall
    d_curves[fleet, 3] -= by_fall * (length - curves[fleet, 2]) / curves[fleet, 3]
    return by_rise + by_fall
