"""The density of the recruitment deviations, which decides what unfished recruitment means.

A year's recruitment is the curve's times exp(x). For the curve to be the mean, normal x must centre
on −σ²/2. That suits a posterior draw, but a best fit shrinks the deviations that the data do not
inform, and needs less. So the density is written in two parts that hold for both: the spread of the
x about their own mean, and their *level*, log mean exp(x), which is zero give or take σ / √n. This
lowers the x by half of the variance that they have, and not of the variance that they might have.
"""

import math
from typing import NamedTuple

import numpy as np

from stockbook.arrays import Floats
from stockbook.models.saige.likelihood import bounded_variance


class Deviations(NamedTuple):
    """Without ``bias_correction`` they sum to zero, as in the source (section 4.9.4)."""

    years: slice  # among the model's
    variance: tuple[float, float]  # its bounds
    bias_correction: bool


class DeviationScore(NamedTuple):
    objective: float
    gradient: Floats  # by each deviation
    sd: float  # within its bounds
    unbounded_sd: float


def score_deviations(data: Deviations, yearly: Floats) -> DeviationScore:
    x = yearly[data.years]
    if not (n := len(x)):
        return DeviationScore(0.0, x, 0.0, 0.0)
    if data.bias_correction:
        spread, strength = x - x.sum() / n, np.exp(x)
        mean = strength.sum() / n
        level = math.log(mean)
        squares, freedom = float(spread @ spread) + n * level**2, float(n)
        half_slope = spread + strength * (level / mean)
    else:
        squares, freedom, half_slope = float(x @ x), n - 1.0, x
    objective, pull, variance = bounded_variance(squares, freedom, *data.variance)
    return DeviationScore(
        objective, 2 * pull * half_slope, math.sqrt(variance), math.sqrt(squares / freedom)
    )
