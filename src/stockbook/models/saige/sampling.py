"""From reference lengths to the length bins of the data (section 4.8.2).

The data's bins are cut into narrow *slices*. The fish of an age in a slice are the exact normal
share of the cohort there, times the cohort's survival at that length (a cubic B-spline through the
reference lengths), times the fleet's vulnerability in the slice. So a sharp size limit stays sharp
however few reference lengths there are. A *group* is one fleet's samples in one year; groups are
the last axis, which lets the inner loops vectorise.
"""

import math
from typing import NamedTuple

import numpy as np

from stockbook.arrays import Floats, Integers
from stockbook.compiled import kernel
from stockbook.models.saige.curves import limbs, limbs_adjoint, scales, scales_adjoint
from stockbook.models.saige.records import Growth, Inputs, Layout, Years

_FAR = 8.0


class Slices(NamedTuple):
    edges: Floats  # [J + 1] the last slice is open above
    bin: Integers  # [J] the data's bin that each lies in
    legal: Floats  # [J, groups] the share retained
    year: Integers  # [groups]
    fleet: Integers  # [groups]


class Sampled(NamedTuple):
    survival: Floats  # [C, groups] mid-season numbers over the reference length's share
    kept: Floats  # [J, groups] vulnerability to being landed
    fish: Floats  # [S × A, bins, groups]


@kernel
def _normal_between(low: float, high: float) -> float:
    """Taken from the nearer tail, so that it stays accurate far from the mean."""
    near, far = (low, high) if low > 0 else (-high, -low)
    return 0.5 * (math.erfc(near / math.sqrt(2)) - math.erfc(far / math.sqrt(2)))


@kernel
def _spline(place: float, last: int) -> tuple[tuple[int, int, int, int], float]:
    """The four reference lengths around a place, repeating the end ones, and the way between."""
    i = math.floor(place)
    nodes = (
        min(max(i - 1, 0), last),
        min(max(i, 0), last),
        min(max(i + 1, 0), last),
        min(max(i + 2, 0), last),
    )
    return nodes, place - i


@kernel
def _basis(x: float) -> tuple[float, float, float, float]:
    y = 1 - x
    return y**3 / 6, 2 / 3 - x * x + x**3 / 2, 2 / 3 - y * y + y**3 / 2, x**3 / 6


@kernel
def _scores(edges: Floats, j: int, mean: float, sd: float) -> tuple[float, float, float]:
    """The standard scores of a slice's lower edge, middle and upper edge."""
    low, high = (edges[j] - mean) / sd, (edges[j + 1] - mean) / sd
    return low, (low + high) / 2, high if j < len(edges) - 2 else 40.0


@kernel
def sample(
    layout: Layout, inputs: Inputs, growth: Growth, years: Years, slices: Slices, sampled: Sampled
) -> None:
    """``sampled.fish`` must start as zeros."""
    (sexes, ages), z, groups = growth.mean.shape, layout.z, len(slices.year)
    survival, kept, fish, lengths = sampled.survival, sampled.kept, sampled.fish, len(z)
    scale = scales(inputs.vulnerability, layout.falls)
    for j in range(len(slices.bin)):
        length = (slices.edges[j] + slices.edges[j + 1]) / 2
        for f in range(len(scale)):
            rise, fall = limbs(length, inputs.vulnerability, f, layout.falls[f])
            for g in range(groups):
                if slices.fleet[g] == f:
                    kept[j, g] = scale[f] * rise * fall * slices.legal[j, g]
    for row in range(sexes * ages):
        s, a, first = row // ages, row % ages, row * lengths
        for g in range(groups):
            numbers, halfway = (
                years.numbers[slices.year[g], first:],
                years.halfway[slices.year[g], first:],
            )
            for i in range(lengths):
                survival[first + i, g] = numbers[i] * halfway[i] / layout.share[i]
        here = survival[first : first + lengths]
        for j in range(len(slices.bin)):
            low, middle, high = _scores(slices.edges, j, growth.mean[s, a], growth.sd[s, a])
            if not (low < _FAR and high > -_FAR):
                continue
            mass = _normal_between(low, high) * inputs.multiplier[s, a]
            nodes, x = _spline((middle - z[0]) / (z[1] - z[0]), lengths - 1)
            w0, w1, w2, w3 = _basis(x)
            n0, n1, n2, n3 = here[nodes[0]], here[nodes[1]], here[nodes[2]], here[nodes[3]]
            target = fish[row, slices.bin[j]]
            for g in range(groups):
                target[g] += mass * kept[j, g] * (w0 * n0[g] + w1 * n1[g] + w2 * n2[g] + w3 * n3[g])


@kernel
def sample_adjoint(
    layout: Layout,
    inputs: Inputs,
    growth: Growth,
    slices: Slices,
    sampled: Sampled,
    d_sampled: Sampled,
    observed: Integers,
    d_middle: Floats,
    d_growth: Growth,
    d_inputs: Inputs,
) -> None:
    (sexes, ages), z, groups = growth.mean.shape, layout.z, len(slices.year)
    kept, d_kept, lengths = sampled.kept, d_sampled.kept, len(z)
    for row in range(sexes * ages):
        s, a, first = row // ages, row % ages, row * lengths
        here, d_here = sampled.survival[first : first + lengths], d_sampled.survival[first:]
        sd, multiplier = growth.sd[s, a], inputs.multiplier[s, a]
        for j in range(len(slices.bin)):
            low, middle, high = _scores(slices.edges, j, growth.mean[s, a], sd)
            if not (low < _FAR and high > -_FAR):
                continue
            share = _normal_between(low, high)
            nodes, x = _spline((middle - z[0]) / (z[1] - z[0]), lengths - 1)
            basis, y = _basis(x), 1 - x
            slopes = (-y * y / 2, x * (1.5 * x - 2), y * (2 - 1.5 * y), x * x / 2)
            d_fish, d_mass, d_x = d_sampled.fish[row, slices.bin[j]], 0.0, 0.0
            for k in range(4):
                node, d_node = here[nodes[k]], d_here[nodes[k]]
                weight, pull = share * multiplier * basis[k], 0.0
                for g in range(groups):
                    pull += d_fish[g] * kept[j, g] * node[g]
                    d_node[g] += weight * d_fish[g] * kept[j, g]
                for g in range(groups):
                    d_kept[j, g] += weight * d_fish[g] * node[g]
                d_mass += pull * basis[k]
                d_x += pull * slopes[k]
            d_inputs.multiplier[s, a] += d_mass * share
            d_share = d_mass * multiplier / math.sqrt(2 * math.pi)
            d_low, d_high = (
                -d_share * math.exp(-low * low / 2),
                d_share * math.exp(-high * high / 2),
            )
            d_mid = d_x * share * multiplier / (z[1] - z[0])
            d_growth.mean[s, a] -= (d_low + d_mid + d_high) / sd
            d_growth.sd[s, a] -= (d_low * low + d_mid * middle + d_high * high) / sd
        for g in range(groups):
            d_seen = d_middle[observed[slices.year[g]], first:]
            for i in range(lengths):
                d_seen[i] += d_here[i, g] / layout.share[i]
    curves, d_curves = inputs.vulnerability, d_inputs.vulnerability
    scale, d_log_scale = scales(curves, layout.falls), np.zeros(len(curves))
    for j in range(len(slices.bin)):
        length = (slices.edges[j] + slices.edges[j + 1]) / 2
        for f in range(len(scale)):
            d_gear = 0.0
            for g in range(groups):
                if slices.fleet[g] == f:
                    d_gear += d_kept[j, g] * slices.legal[j, g] * scale[f]
            rise, fall = limbs(length, curves, f, layout.falls[f])
            limbs_adjoint(length, curves, f, rise, fall, d_gear * fall, d_gear * rise, d_curves)
            d_log_scale[f] += d_gear * rise * fall
    scales_adjoint(curves, layout.falls, d_log_scale, d_curves)
