"""A fish's expected vulnerability at each earlier age, given its length now (equation 4.34).

If its standard score is z now, its score at an earlier age is normal with mean z cos θ and standard
deviation sin θ, where θ is the difference in ``Growth.angle``. That distribution, laid on the
earlier age's reference lengths, is one banded matrix of weights, shared by all fleets and periods.
The results are ``expected`` [S, pairs, P, G, L].
"""

import math

from stockbook.arrays import Floats, Integers
from stockbook.compiled import kernel
from stockbook.compiled.functions import exp
from stockbook.compiled.lanes import WIDTH, eight, filled, floor, total, where
from stockbook.compiled.records import Record
from stockbook.models.saige.records import Layout, Stages

# A density this many standard deviations out is 1e-17 of the mode's, and counts for nothing.
_FAR = 8.85
_SMALLEST_ANGLE = 1e-4


class Transitions(Record):
    """For each pair of ages, and each of the B blocks of eight lengths at the later age."""

    band: Integers  # [S, pairs, B, 2] the range of earlier lengths that have any weight
    weights: Floats  # [S, pairs, B, L, 8] on those lengths
    slopes: Floats  # [L, 8] of one block's log densities by θ, times their weights
    d_exposure: Floats  # [P, G, L, 8] the adjoint's sums for one age, which it leaves as zeros


@kernel
def look_back(layout: Layout, now: Stages, kept: Transitions) -> None:
    (sexes, ages), z, angles = now.growth.mean.shape, layout.z, now.growth.angle
    step, lengths, every = z[1] - z[0], layout.lengths, eight(0)
    for s in range(sexes):
        for v in range(layout.youngest, layout.threshold):
            first = (s * ages + v) * len(z)
            for a in range(v + 1, layout.threshold + 1):
                pair = layout.first_pair[a] + v - layout.youngest
                angle = angles[s, a] - angles[s, v]
                angle = _SMALLEST_ANGLE if angle < _SMALLEST_ANGLE else angle
                sd, correlation = math.sin(angle), math.cos(angle)
                reach = _FAR * sd + step / 2
                for block in range(len(z) // WIDTH):
                    weights, i = kept.weights[s, pair, block], eight(block * WIDTH)
                    low = (correlation * z[block * WIDTH] - reach - z[0]) / step + 1
                    high = (correlation * z[(block + 1) * WIDTH - 1] + reach - z[0]) / step + 1
                    kept.band[s, pair, block, 0] = start = int(low) if low > 0 else 0
                    kept.band[s, pair, block, 1] = stop = int(high) if high < lengths else lengths
                    mean, whole = correlation * z[i], filled(0.0)
                    miss = floor((mean - z[0]) / step + 0.5) * step + z[0] - mean  # The mode's.
                    for j in range(start, stop):
                        gap = z[j] - mean
                        squares = (gap * gap - miss * miss) * (1 / (sd * sd))
                        weights[j, every] = where(squares > _FAR * _FAR, 0.0, exp(-0.5 * squares))
                        whole += weights[j, every]
                    scale = 1.0 / whole
                    for j in range(start, stop):
                        weights[j, every] *= scale
                    for p in range(len(layout.limits)):
                        for f in range(layout.fishing):
                            exposure, expected = now.cells.exposure[p, f], filled(0.0)
                            for j in range(start, stop):
                                expected += weights[j, every] * exposure[first + j]
                            now.expected[s, pair, p, f, i] = expected


@kernel
def look_back_adjoint(layout: Layout, now: Stages, kept: Transitions, d: Stages) -> None:
    """An expectation moves with θ by the covariance of the exposure and the log density's slope."""
    (sexes, ages), z, angles = now.growth.mean.shape, layout.z, now.growth.angle
    periods, every = len(layout.limits), eight(0)
    for s in range(sexes):
        for v in range(layout.youngest, layout.threshold):
            first = (s * ages + v) * len(z)
            for a in range(v + 1, layout.threshold + 1):
                pair = layout.first_pair[a] + v - layout.youngest
                angle, d_angle = angles[s, a] - angles[s, v], filled(0.0)
                per_sd, correlation = 1 / math.sin(angle), math.cos(angle)
                for block in range(len(z) // WIDTH):
                    weights, i = kept.weights[s, pair, block], eight(block * WIDTH)
                    start, stop = kept.band[s, pair, block, 0], kept.band[s, pair, block, 1]
                    score, mean_slope = z[i], filled(0.0)
                    for j in range(start, stop):
                        residual = (z[j] - correlation * score) * per_sd
                        slope = residual * (residual * (correlation * per_sd) - score)
                        kept.slopes[j, every] = weights[j, every] * slope
                        mean_slope += kept.slopes[j, every]
                    for p in range(periods):
                        for f in range(layout.fishing):
                            exposure, sums = now.cells.exposure[p, f], kept.d_exposure[p, f]
                            d_expected = d.expected[s, pair, p, f, i]
                            covariance = -mean_slope * now.expected[s, pair, p, f, i]
                            for j in range(start, stop):
                                sums[j, every] += d_expected * weights[j, every]
                                covariance += kept.slopes[j, every] * exposure[first + j]
                            d_angle += d_expected * covariance
                if angle > _SMALLEST_ANGLE:
                    d.growth.angle[s, a] += total(d_angle)
                    d.growth.angle[s, v] -= total(d_angle)
            for p in range(periods):
                for f in range(layout.fishing):
                    for j in range(layout.lengths):
                        d.cells.exposure[p, f, first + j] += total(kept.d_exposure[p, f, j, every])
                        kept.d_exposure[p, f, j, every] = filled(0.0)
