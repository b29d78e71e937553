"""The likelihoods of abundance indices and recruitment deviations (sections 4.9.1 and 4.9.4).

Each estimates its own variance from its n residuals, within smoothed bounds. With v̂ that estimate
and ṽ its bounded value, the negative log-likelihood is ½ (n − 1) (log ṽ + v̂ / ṽ).
"""

import math

from stockbook.arrays import Flags, Floats, Integers
from stockbook.compiled import inlined, kernel
from stockbook.compiled.lanes import filled, lanes, total
from stockbook.compiled.records import Record
from stockbook.models.saige.records import Cells, Inputs, Seen, Years

_SMOOTHING = 0.1


class Indices(Record):
    """Observations, sorted by series."""

    first: Integers  # [series + 1] where each series starts
    fleet: Integers  # [series]
    in_numbers: Flags  # [series]
    year: Integers  # [observations]
    period: Integers  # [observations]
    log_index: Floats  # [observations]
    precision: Floats  # [observations] 1 / cv²


class IndexScores(Record):
    abundance: Floats  # [observations]
    residual: Floats  # [observations] log observed over predicted
    variance: Floats  # [series] the factor on cv², at least 1
    pull: Floats  # [series] the derivative of the objective by the sum of squares
    objective: Floats  # [series]


@inlined
def _bounded_variance(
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
def score_indices(data: Indices, cells: Cells, years: Years, scores: IndexScores) -> float:
    objective = 0.0
    for n in range(len(data.fleet)):
        available = cells.kept if data.in_numbers[n] else cells.catchable
        start, stop, level, weight = data.first[n], data.first[n + 1], 0.0, 0.0
        for i in range(start, stop):
            t, seen, abundance = data.year[i], available[data.period[i], data.fleet[n]], filled(0.0)
            for c in lanes(len(seen)):
                abundance += years.numbers[t, c] * years.halfway[t, c] * seen[c]
            scores.abundance[i] = total(abundance)
            scores.residual[i] = data.log_index[i] - math.log(scores.abundance[i])
            level += data.precision[i] * scores.residual[i]
            weight += data.precision[i]
        squares = 0.0
        for i in range(start, stop):
            scores.residual[i] -= level / weight
            squares += data.precision[i] * scores.residual[i] ** 2
        scores.objective[n], scores.pull[n], scores.variance[n] = _bounded_variance(
            squares, stop - start - 1.0, 1.0, math.inf
        )
        objective += scores.objective[n]
    return objective


@kernel
def score_indices_adjoint(
    data: Indices, cells: Cells, years: Years, scores: IndexScores, d_seen: Seen, d_cells: Cells
) -> None:
    """Catchability is at its optimum, so it is held constant."""
    for n in range(len(data.fleet)):
        available = cells.kept if data.in_numbers[n] else cells.catchable
        d_available = d_cells.kept if data.in_numbers[n] else d_cells.catchable
        for i in range(data.first[n], data.first[n + 1]):
            t, p, f = data.year[i], data.period[i], data.fleet[n]
            d_residual = 2 * scores.pull[n] * data.precision[i] * scores.residual[i]
            pull = -d_residual / scores.abundance[i]
            for c in lanes(available.shape[2]):
                d_seen.middle[d_seen.row[t], c] += pull * available[p, f, c]
                d_available[p, f, c] += pull * years.numbers[t, c] * years.halfway[t, c]


class Deviations(Record):
    """Without ``bias_correction`` they sum to zero, as in the source (section 4.9.4)."""

    first: int  # among the model's years
    count: int
    least: float  # the bounds of their variance
    most: float
    bias_correction: bool


@kernel
def score_deviations(
    data: Deviations, inputs: Inputs, d_inputs: Inputs
) -> tuple[float, float, float]:
    """The density of the recruitment deviations, which decides what unfished recruitment means.

    A year's recruitment is the curve's times exp(x). For the curve to be the mean, normal x must
    centre on −σ²/2. That suits a posterior draw, but a best fit shrinks the deviations that the
    data do not inform, and needs less. So the density is written in two parts that hold for both:
    the spread of the x about their own mean, and their *level*, log mean exp(x), which is zero give
    or take σ / √n. This lowers the x by half of the variance that they have, and not of the
    variance that they might have.

    Returns the objective, and the s.d. within its bounds and without them. Its derivatives
    overwrite those in ``d_inputs``.
    """
    x, n, years = inputs.deviations, data.count, range(data.first, data.first + data.count)
    if n == 0:
        return 0.0, 0.0, 0.0
    centre, strength, freedom = 0.0, 1.0, n - 1.0
    if data.bias_correction:
        strength, freedom = 0.0, float(n)
        for t in years:
            centre += x[t] / n
            strength += math.expm1(x[t]) / n
        strength += 1
    level = math.log(strength)
    squares = n * level * level
    for t in years:
        squares += (x[t] - centre) ** 2
    objective, pull, variance = _bounded_variance(squares, freedom, data.least, data.most)
    for t in years:
        d_inputs.deviations[t] = 2 * pull * (x[t] - centre + math.exp(x[t]) * level / strength)
    return objective, math.sqrt(variance), math.sqrt(squares / freedom)
