"""The likelihoods of abundance indices and recruitment deviations (sections 4.9.1 and 4.9.4).

Each estimates its own variance from its n residuals, within smoothed bounds. With v̂ that estimate
and ṽ its bounded value, the negative log-likelihood is ½ (n − 1) (log ṽ + v̂ / ṽ).
"""

import math
from typing import NamedTuple

import numpy as np

from stockbook.arrays import Flags, Floats, Integers
from stockbook.compiled import kernel
from stockbook.models.saige.records import Cells, Years

_SMOOTHING = 0.1


class Indices(NamedTuple):
    """Observations, sorted by series."""

    first: Integers  # [series + 1] where each series starts
    fleet: Integers  # [series]
    in_numbers: Flags  # [series]
    year: Integers  # [observations]
    period: Integers  # [observations]
    log_index: Floats  # [observations]
    precision: Floats  # [observations] 1 / cv²


class IndexScores(NamedTuple):
    abundance: Floats  # [observations]
    residual: Floats  # [observations] log observed over predicted
    variance: Floats  # [series] the factor on cv², at least 1
    pull: Floats  # [series] the derivative of the objective by the sum of squares
    objective: Floats  # [series]


@kernel
def bounded_variance(
    squares: float, freedom: float, least: float, most: float
) -> tuple[float, float, float]:
    """The objective, its derivative by ``squares``, and ṽ (equations 4.43 and 4.60)."""
    estimate, rounding = squares / freedom, (2 * _SMOOTHING * least) ** 2
    above = math.sqrt((estimate - least) ** 2 + rounding)
    bounded, slope = (least + estimate + above) / 2, (1 + (estimate - least) / above) / 2
    if math.isfinite(most):
        below = math.sqrt((most - estimate) ** 2 + rounding)
        bounded += (most - estimate - below) / 2
        slope += ((most - estimate) / below - 1) / 2
    objective = freedom * (math.log(bounded) + estimate / bounded) / 2
    return objective, (1 + slope * (1 - estimate / bounded)) / (2 * bounded), bounded


@kernel
def score_indices(data: Indices, cells: Cells, years: Years, scores: IndexScores) -> None:
    for n in range(len(data.fleet)):
        available = cells.kept if data.in_numbers[n] else cells.catchable
        start, stop, level, weight = data.first[n], data.first[n + 1], 0.0, 0.0
        for i in range(start, stop):
            t, seen, abundance = data.year[i], available[data.period[i], data.fleet[n]], 0.0
            for c in range(len(seen)):
                abundance += years.numbers[t, c] * years.halfway[t, c] * seen[c]
            scores.abundance[i] = abundance
            scores.residual[i] = data.log_index[i] - math.log(abundance)
            level += data.precision[i] * scores.residual[i]
            weight += data.precision[i]
        squares = 0.0
        for i in range(start, stop):
            scores.residual[i] -= level / weight
            squares += data.precision[i] * scores.residual[i] ** 2
        scores.objective[n], scores.pull[n], scores.variance[n] = bounded_variance(
            squares, stop - start - 1.0, 1.0, math.inf
        )


@kernel
def score_indices_adjoint(
    data: Indices,
    cells: Cells,
    years: Years,
    scores: IndexScores,
    observed: Integers,
    d_middle: Floats,
    d_cells: Cells,
) -> None:
    """Catchability is at its optimum, so it is held constant."""
    for n in range(len(data.fleet)):
        available = cells.kept if data.in_numbers[n] else cells.catchable
        d_available = d_cells.kept if data.in_numbers[n] else d_cells.catchable
        for i in range(data.first[n], data.first[n + 1]):
            t, p, f = data.year[i], data.period[i], data.fleet[n]
            pull = (
                -2 * scores.pull[n] * data.precision[i] * scores.residual[i] / scores.abundance[i]
            )
            seen, d_seen, d_year = available[p, f], d_available[p, f], d_middle[observed[t]]
            for c in range(len(seen)):
                d_year[c] += pull * seen[c]
                d_seen[c] += pull * years.numbers[t, c] * years.halfway[t, c]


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
    """The density of the recruitment deviations, which decides what unfished recruitment means.

    A year's recruitment is the curve's times exp(x). For the curve to be the mean, normal x must
    centre on −σ²/2. That suits a posterior draw, but a best fit shrinks the deviations that the
    data do not inform, and needs less. So the density is written in two parts that hold for both:
    the spread of the x about their own mean, and their *level*, log mean exp(x), which is zero give
    or take σ / √n. This lowers the x by half of the variance that they have, and not of the
    variance that they might have.
    """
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
