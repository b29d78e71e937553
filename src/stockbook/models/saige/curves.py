"""Vulnerability and retention as functions of length (equations 4.12, 4.13 and 4.26)."""

import math

import numpy as np

from stockbook.arrays import Flags, Floats
from stockbook.biology.conversions import LOG_19
from stockbook.compiled import kernel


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


@kernel
def _crest(curves: Floats, fleet: int) -> float:
    """The length at which the product of the limbs is greatest: their log slopes cancel there."""
    reach = 15 * max(curves[fleet, 1], curves[fleet, 3])
    low = min(curves[fleet, 0], curves[fleet, 2]) - reach
    high = max(curves[fleet, 0], curves[fleet, 2]) + reach
    for _ in range(60):
        middle = (low + high) / 2
        rise, fall = limbs(middle, curves, fleet, True)
        if (1 - rise) / curves[fleet, 1] > (1 - fall) / curves[fleet, 3]:
            low = middle
        else:
            high = middle
    return low


@kernel
def scales(curves: Floats, falls: Flags) -> Floats:
    """The factor that lifts each fleet's curve to a peak of 1, so that a harvest rate is that on
    the most vulnerable fish."""
    factors = np.ones(len(falls))
    for fleet in range(len(falls)):
        if falls[fleet]:
            rise, fall = limbs(_crest(curves, fleet), curves, fleet, True)
            factors[fleet] = 1 / (rise * fall)
    return factors


@kernel
def scales_adjoint(curves: Floats, falls: Flags, d_log_scales: Floats, d_curves: Floats) -> None:
    """A curve is level at its crest, so the crest's own movement adds nothing."""
    for fleet in range(len(falls)):
        if falls[fleet]:
            length, d_log = _crest(curves, fleet), d_log_scales[fleet]
            rise, fall = limbs(length, curves, fleet, True)
            limbs_adjoint(length, curves, fleet, rise, fall, -d_log / rise, -d_log / fall, d_curves)
