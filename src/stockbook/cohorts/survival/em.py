"""The EM algorithm of catch-curve mixture Model 2 (O'Neill and Leigh 2016, Table 14).

Fish enter the M step only through their sums at age: of 1, l and l² for every fish, and of 1, l, o,
l², lo and o² for those with an otolith weight (l is length, o is linearised otolith weight).
"""

from typing import NamedTuple

import numpy as np

from stockbook.arrays import Flags, Floats
from stockbook.cohorts.survival.growth import RATE_BOUNDS, curve_derivatives, curve_means
from stockbook.cohorts.survival.mixture import TINY, Cohorts

_LARGEST_RATE_STEP = 0.2
_TRACE = 1e-6  # of a fish, which keeps the ratio of two absent cohorts finite


class Mixture(NamedTuple):
    """Parameters for each data set.

    ``curves`` is [set, (length, otolith), parameter]. The covariance is held as the variance of
    length, the regression of o on l within an age, and the variance left about that regression.
    """

    proportions: Floats
    curves: Floats
    variance: Floats
    regression: Floats
    residual: Floats


class Weights(NamedTuple):
    """Each data set's fish.

    ``at_length`` [set, year, class] are those known by length alone, and ``unaged`` [set, fish]
    those with an otolith weight too. Aged fish are already summed: ``numbers`` [set, year, age],
    ``length_sums`` [set, 3, age] and ``otolith_sums`` [set, 6, age].
    """

    at_length: Floats
    unaged: Floats
    numbers: Floats
    length_sums: Floats
    otolith_sums: Floats


class Layout(NamedTuple):
    """What all data sets share. ``unaged`` is [6, fish], with a slice for each year's position."""

    ages: Floats
    classes: Floats
    unaged: Floats
    unaged_years: dict[int, slice]
    cohorts: Cohorts
    has_otoliths: bool


def powers(length: Floats, otolith: Floats) -> Floats:
    """The six terms whose sums are kept. Those of length alone are rows ``LENGTH_TERMS``."""
    return np.stack([length**0, length, otolith, length**2, length * otolith, otolith**2])


LENGTH_TERMS = [0, 1, 3]


def expectation(mixture: Mixture, data: Weights, layout: Layout) -> tuple[Floats, Floats, Floats]:
    """Equations 4 and 5: numbers [set, year, age], and the sums at age of both kinds."""
    means = curve_means(mixture.curves, layout.ages)
    length, otolith = means[:, 0], means[:, 1]
    variance, slope, residual = (value[:, None] for value in mixture[2:])

    exponent = -((layout.classes[:, None] - length[:, None]) ** 2) / (2 * variance[..., None])
    density = np.maximum(np.exp(exponent - exponent.max(2, keepdims=True)), TINY)
    scaled = data.at_length / np.maximum(mixture.proportions @ density.mT, TINY**2)
    numbers = data.numbers + mixture.proportions * (scaled @ density)
    by_class = density * (scaled.mT @ mixture.proportions)
    length_sums = data.length_sums + layout.classes ** np.arange(3)[:, None] @ by_class

    # With one covariance for all ages, log density is linear in (1, l, o) up to a fish's constant.
    excess = otolith - slope * length
    constant = -(length**2 / variance + excess**2 / residual) / 2
    linear = np.stack(
        [constant, length / variance - slope * excess / residual, excess / residual], 2
    )
    otolith_sums = np.zeros_like(data.otolith_sums)
    for year, fish in layout.unaged_years.items():
        linear[..., 0] = constant + np.log(mixture.proportions[:, year] + TINY)
        score = linear @ layout.unaged[:3, fish]
        score -= score.max(1, keepdims=True)
        np.exp(score, out=score)
        score *= (data.unaged[:, fish] / score.sum(1))[:, None]
        sums = layout.unaged[:, fish] @ score.mT
        numbers[:, year] += sums[:, 0]
        otolith_sums += sums
    return numbers, length_sums + otolith_sums[:, LENGTH_TERMS], data.otolith_sums + otolith_sums


def _growth_step(mixture: Mixture, lengths: Floats, otoliths: Floats, ages: Floats) -> Floats:
    """Equation 6, one Gauss–Newton step, with the density factored as f(l) f(o | l)."""
    means = curve_means(mixture.curves, ages)
    by_length, by_otolith = curve_derivatives(mixture.curves, ages).swapaxes(0, 1)
    variance, slope, residual = (value[:, None] for value in mixture[2:])
    design = np.concatenate(
        [
            np.concatenate([by_length, np.zeros_like(by_length)], 2),
            np.concatenate([-slope[..., None] * by_length, by_otolith], 2),
        ],
        1,
    )
    length_misfit = lengths[:, 1] - lengths[:, 0] * means[:, 0]
    otolith_misfit = otoliths[:, 2] - slope * otoliths[:, 1]
    otolith_misfit -= otoliths[:, 0] * (means[:, 1] - slope * means[:, 0])
    weight = np.concatenate([lengths[:, 0] / variance, otoliths[:, 0] / residual], 1)
    misfit = np.concatenate([length_misfit / variance, otolith_misfit / residual], 1)
    # The ridge leaves the solution alone, and holds still whatever the data do not determine.
    information = design.mT @ (weight[..., None] * design)
    information += np.eye(6) * (1e-9 + 1e-12 * information)
    step = np.linalg.solve(information, design.mT @ misfit[..., None]).reshape(-1, 2, 3)
    longest = np.abs(step[..., 2]).max(1) / _LARGEST_RATE_STEP
    curves = mixture.curves + step / np.maximum(longest, 1.0)[:, None, None]
    curves[..., 2] = curves[..., 2].clip(*RATE_BOUNDS)
    return curves


def _covariance(curves: Floats, lengths: Floats, otoliths: Floats, layout: Layout) -> list[Floats]:
    """Equation 7. All fish give the variance of length, and those with otoliths give the rest."""
    length, otolith = curve_means(curves, layout.ages).swapaxes(0, 1)
    n, sum_l, sum_ll = lengths.swapaxes(0, 1)
    variance = (sum_ll - 2 * length * sum_l + n * length**2).sum(1) / n.sum(1)
    if not layout.has_otoliths:
        return [variance, np.zeros_like(variance), np.ones_like(variance)]
    n, sum_l, sum_o, sum_ll, sum_lo, sum_oo = otoliths.swapaxes(0, 1)
    ll = (sum_ll - 2 * length * sum_l + n * length**2).sum(1)
    lo = (sum_lo - length * sum_o - otolith * sum_l + n * length * otolith).sum(1)
    oo = (sum_oo - 2 * otolith * sum_o + n * otolith**2).sum(1)
    return [variance, lo / ll, (oo - lo**2 / ll) / n.sum(1)]


def catch_curve_proportions(numbers: Floats, cohorts: Cohorts) -> Floats:
    """Equations 8 to 10: age proportions whose recruited ages follow the cohorts' ratios."""
    first = cohorts.first_recruited
    older, younger = cohorts.pairs(numbers)
    proportions = numbers / np.maximum(numbers.sum(2, keepdims=True), TINY)
    curve = cohorts.catch_curve(np.log((older + _TRACE) / (younger + _TRACE)))
    proportions[..., first:] = proportions[..., first:].sum(2, keepdims=True) * curve
    return proportions


def solve(
    start: Mixture, data: Weights, layout: Layout, most_iterations: int, tolerance: float
) -> tuple[Mixture, Flags, int]:
    """Iterate each data set from one start until its proportions and mean sizes stand still."""
    sets = len(data.numbers)
    state = Mixture(*(np.repeat(value, sets, axis=0) for value in start))
    converged, moving, iteration = np.zeros(sets, dtype=bool), np.arange(sets), 0
    while len(moving) and iteration < most_iterations:
        iteration += 1
        old = Mixture(*(value[moving] for value in state))
        numbers, lengths, otoliths = expectation(old, data, layout)
        curves = _growth_step(old, lengths, otoliths, layout.ages)
        variance, regression, residual = _covariance(curves, lengths, otoliths, layout)
        proportions = catch_curve_proportions(numbers, layout.cohorts)
        shift = curve_means(curves, layout.ages) - curve_means(old.curves, layout.ages)
        change = np.maximum(
            np.abs(proportions - old.proportions).max((1, 2)),
            np.abs(shift).max((1, 2)) / layout.classes[-1],
        )
        sound = np.isfinite(change) & (variance > 1e-8) & (residual > 1e-8)
        new = (proportions, curves, variance, regression, residual)
        for kept, value in zip(state, new, strict=True):
            kept[moving[sound]] = value[sound]
        converged[moving] = sound & (change < tolerance)
        if not (going := sound & ~converged[moving]).all():
            moving, data = moving[going], Weights(*(value[going] for value in data))
    return state, converged, iteration
