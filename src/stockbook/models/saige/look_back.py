"""A fish's expected vulnerability at each earlier age, given its length now (equation 4.34).

If its standard score is z now, its score at an earlier age is normal with mean z cos θ and standard
deviation sin θ, where θ is the difference in ``Growth.angle``. That distribution, laid on the
earlier age's reference lengths, is one matrix of ``weights`` [S, pairs, L, L], shared by all fleets
and periods. The results are ``expected`` [S, pairs, P × G, L].
"""

import math

import numpy as np

from stockbook.arrays import Floats
from stockbook.compiled import kernel
from stockbook.models.saige.records import Cells, Growth, Layout

_NEGLIGIBLE = 1e-17
_SMALLEST_ANGLE = 1e-4


@kernel
def _transition(z: Floats, angle: float, weights: Floats) -> None:
    """Fill each row outward from its mode, where successive normal densities have a known ratio."""
    lengths, sd, correlation = len(z), math.sin(angle), math.cos(angle)
    step = (z[1] - z[0]) / sd
    narrowing = math.exp(-step * step)
    for i in range((lengths + 1) // 2):
        centre = (correlation * z[i] - z[0]) / (z[1] - z[0])
        mode = int(centre + 0.5)
        for j in range(lengths):
            weights[i, j] = 0.0
        weights[i, mode] = total = 1.0
        for way in range(-1, 2, 2):
            density, ratio = 1.0, math.exp(-step * step * (0.5 + way * (mode - centre)))
            j = mode + way
            while 0 <= j < lengths and density > _NEGLIGIBLE:
                density *= ratio
                ratio *= narrowing
                weights[i, j] = density if density > _NEGLIGIBLE else 0.0
                total += density
                j += way
        for j in range(lengths):
            weights[i, j] /= total
        for j in range(lengths):
            weights[lengths - 1 - i, lengths - 1 - j] = weights[i, j]


@kernel
def _transition_adjoint(z: Floats, angle: float, weights: Floats, d_weights: Floats) -> float:
    sd, correlation, d_angle = math.sin(angle), math.cos(angle), 0.0
    for i in range(len(z)):
        mean_pull = mean_score = both = 0.0
        for j in range(len(z)):
            residual = (z[j] - correlation * z[i]) / sd
            score = weights[i, j] * residual * (residual * correlation / sd - z[i])
            mean_pull += weights[i, j] * d_weights[i, j]
            mean_score += score
            both += score * d_weights[i, j]
        d_angle += both - mean_pull * mean_score
    return d_angle


@kernel
def _exposure_at(cells: Cells, first_cell: int, fishing: int, exposure: Floats) -> None:
    for k in range(exposure.shape[0]):
        source = cells.exposure[k // fishing, k % fishing, first_cell:]
        for i in range(exposure.shape[1]):
            exposure[k, i] = source[i]


@kernel
def look_back(
    layout: Layout, growth: Growth, cells: Cells, weights: Floats, expected: Floats
) -> None:
    sexes, ages = growth.mean.shape
    exposure = np.empty(expected.shape[2:])
    for s in range(sexes):
        for v in range(layout.youngest, layout.threshold):
            _exposure_at(cells, (s * ages + v) * len(layout.z), layout.fishing, exposure)
            for a in range(v + 1, layout.threshold + 1):
                pair = layout.first_pair[a] + v - layout.youngest
                angle = max(growth.angle[s, a] - growth.angle[s, v], _SMALLEST_ANGLE)
                _transition(layout.z, angle, weights[s, pair])
                np.dot(exposure, weights[s, pair].T, expected[s, pair])


@kernel
def look_back_adjoint(
    layout: Layout,
    growth: Growth,
    cells: Cells,
    weights: Floats,
    d_expected: Floats,
    d_cells: Cells,
    d_growth: Growth,
) -> None:
    sexes, ages = growth.mean.shape
    lengths, fishing = len(layout.z), layout.fishing
    exposure, d_exposure = np.empty(d_expected.shape[2:]), np.empty(d_expected.shape[2:])
    d_weights = np.empty((lengths, lengths))
    for s in range(sexes):
        for v in range(layout.youngest, layout.threshold):
            first_cell = (s * ages + v) * lengths
            _exposure_at(cells, first_cell, fishing, exposure)
            for a in range(v + 1, layout.threshold + 1):
                pair = layout.first_pair[a] + v - layout.youngest
                np.dot(d_expected[s, pair], weights[s, pair], d_exposure)
                for k in range(len(exposure)):
                    target = d_cells.exposure[k // fishing, k % fishing, first_cell:]
                    for i in range(lengths):
                        target[i] += d_exposure[k, i]
                angle = growth.angle[s, a] - growth.angle[s, v]
                if angle > _SMALLEST_ANGLE:
                    np.dot(d_expected[s, pair].T, exposure, d_weights)
                    d_angle = _transition_adjoint(layout.z, angle, weights[s, pair], d_weights)
                    d_growth.angle[s, a] += d_angle
                    d_growth.angle[s, v] -= d_angle
