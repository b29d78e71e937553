"""Functions of eight numbers at a time, which the C library has only for one."""

import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import erfcx

from stockbook.arrays import Floats
from stockbook.compiled import inlined
from stockbook.compiled.lanes import (
    WIDTH,
    Lanes,
    binary_exponent,
    filled,
    floor,
    lanes,
    polynomial,
    total,
    two_to,
    where,
)

# log 2 in two parts, the first so short that its whole multiples are exact.
_LOG_2, _LOG_2_REST = 0.6931471803691238, 1.9082149292705877e-10
_ROOT_2 = math.sqrt(2)
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(13, -1, -1))
_ATANH_SERIES = tuple(1 / n for n in range(21, 0, -2))
_MIDDLE = 5.0


def _mills_series(terms: int = 24) -> tuple[float, ...]:
    """(x + m) times the normal tail over its density, in powers of (x − m) / (x + m).

    That ratio runs from −1 to 1, and the function is smooth in it, so it is interpolated at
    Chebyshev's points.
    """
    angles = np.pi * (np.arange(terms) + 0.5) / terms
    x = _MIDDLE * (1 + np.cos(angles)) / (1 - np.cos(angles))
    values = (x + _MIDDLE) * erfcx(x / _ROOT_2) * math.sqrt(math.pi / 2)
    series = [math.fsum(values * np.cos(n * angles)) * (2 if n else 1) for n in range(terms)]
    return tuple((chebyshev.cheb2poly(series)[::-1] / terms).tolist())


_MILLS_SERIES = _mills_series()


@inlined
def dot(first: Floats, second: Floats) -> float:
    """Over the length of ``first``, which need not be padded."""
    whole, running, rest = len(first) - len(first) % WIDTH, filled(0.0), 0.0
    for c in lanes(whole):
        running += first[c] * second[c]
    for last in range(whole, len(first)):
        rest += first[last] * second[last]
    return total(running) + rest


@inlined
def exp(x: Lanes) -> Lanes:
    """Level beyond ±700, so that it neither overflows nor vanishes."""
    x = where(x < -700.0, -700.0, where(x > 700.0, 700.0, x))
    doublings = floor(x * (1 / _LOG_2) + 0.5)
    rest = x - doublings * _LOG_2 - doublings * _LOG_2_REST
    return polynomial(rest, _EXP_SERIES) * two_to(doublings)


@inlined
def log(x: Lanes) -> Lanes:
    """Of no less than 1e-300, and of no more than 1e300."""
    x = where(x < 1e-300, 1e-300, where(x > 1e300, 1e300, x))
    doublings = binary_exponent(x * _ROOT_2)
    rest = x * two_to(-doublings)
    ratio = (rest - 1.0) / (rest + 1.0)
    near_one = 2.0 * ratio * polynomial(ratio * ratio, _ATANH_SERIES)
    return doublings * _LOG_2 + (doublings * _LOG_2_REST + near_one)


@inlined
def normal_tail(score: Lanes) -> tuple[Lanes, Lanes]:
    """The standard normal's area in the nearer tail beyond ``score``, and its density there."""
    density = exp(-0.5 * score * score) * (1 / math.sqrt(2 * math.pi))
    scale = 1.0 / (abs(score) + _MIDDLE)
    return density * scale * polynomial(1.0 - 2 * _MIDDLE * scale, _MILLS_SERIES), density
