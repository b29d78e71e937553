"""From reference lengths to the length bins of the data (section 4.8.2).

The data's bins are cut into narrow *slices*. The fish of an age in a slice are the exact normal
share of the cohort there, times the cohort's survival at that length (a cubic B-spline through the
reference lengths), times the fleet's vulnerability in the slice. So a sharp size limit stays sharp
however few reference lengths there are. A *group* is one fleet's samples in one year; groups are
the last axis, and are padded to a whole number of lanes, as are the slices' edges.
"""

from stockbook.arrays import Floats, Integers
from stockbook.compiled import inlined, kernel
from stockbook.compiled.functions import normal_tail
from stockbook.compiled.lanes import filled, lanes, total
from stockbook.compiled.records import Record
from stockbook.models.saige.records import Gear, Layout, Seen, Stages, Years

_FAR = 8.0


class Slices(Record):
    edges: Floats  # [J + 1] the last slice is open above
    bin: Integers  # [J] the data's bin that each lies in
    legal: Floats  # [J, groups] the share retained
    year: Integers  # [groups] not padded
    fleet: Integers  # [groups] likewise


class Sampled(Record):
    """In the record of derivatives, ``survival`` and ``normal`` have one row."""

    gear: Gear  # at the middle of each slice
    kept: Floats  # [J, groups] vulnerability to being landed
    survival: Floats  # [S × A, L, groups] mid-season numbers over the reference length's share
    normal: Floats  # [S × A, 3, J + 1] each edge's standard score, nearer tail and density
    fish: Floats  # [S, A + 1, bins, groups] by age, and last for all ages together


@inlined
def _slice(layout: Layout, normal: Floats, j: int, is_last: bool) -> tuple[float, int, float]:
    """A slice's share of the cohort, the reference length below it, and the way on to the next.

    The share is taken from the nearer tails, so that it stays accurate far from the mean.
    """
    low, high, z = normal[0, j], normal[0, j + 1], layout.z
    if not (low < _FAR and (high > -_FAR or is_last)):
        return 0.0, 0, 0.0
    below, above = normal[1, j], 0.0 if is_last else normal[1, j + 1]
    share = 1 - below - above if low <= 0 and (high > 0 or is_last) else abs(below - above)
    place = ((low + high) / 2 - z[0]) * (1 / (z[1] - z[0])) + 1
    place = layout.lengths + 1.0 if place > layout.lengths + 1 else place if place > 0 else 0.0
    return share, int(place) - 1, place - int(place)


@inlined
def _nodes(values: Floats, i: int, last: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The rows of four reference lengths, from the one before ``i``. The end ones repeat."""
    return (
        values[i - 1 if i > 0 else 0],
        values[last if i > last else i if i > 0 else 0],
        values[i + 1 if i < last else last],
        values[i + 2 if i + 1 < last else last],
    )


@inlined
def _basis(x: float) -> tuple[float, float, float, float]:
    y = 1 - x
    xx, yy = x * x, y * y
    return yy * y * (1 / 6), 2 / 3 - xx + xx * x / 2, 2 / 3 - yy + yy * y / 2, xx * x * (1 / 6)


@kernel
def sample(layout: Layout, now: Stages, years: Years, slices: Slices, sampled: Sampled) -> None:
    """``sampled.gear`` must be filled first."""
    (sexes, ages), (count, groups) = now.growth.mean.shape, slices.legal.shape
    kept, fish, lengths = sampled.kept, sampled.fish, layout.lengths
    for j in range(count):
        for n in range(len(slices.year)):
            kept[j, n] = sampled.gear.vulnerability[slices.fleet[n], j] * slices.legal[j, n]
    for row in range(sexes * ages):
        s, a, first = row // ages, row % ages, row * len(layout.z)
        survival, normal = sampled.survival[row], sampled.normal[row]
        multiplier = now.inputs.multiplier[s, a]
        for k in range(fish.shape[2]):
            for g in lanes(groups):
                fish[s, a, k, g] = filled(0.0)
                if a == 0:
                    fish[s, ages, k, g] = filled(0.0)
        if a < layout.youngest and multiplier == 0:
            continue
        for n in range(len(slices.year)):
            numbers, halfway = years.numbers[slices.year[n]], years.halfway[slices.year[n]]
            for i in range(lengths):
                survival[i, n] = numbers[first + i] * halfway[first + i] * layout.per_share[i]
        for e in lanes(count + 1):
            normal[0, e] = score = (slices.edges[e] - now.growth.mean[s, a]) / now.growth.sd[s, a]
            normal[1, e], normal[2, e] = normal_tail(score)
        for j in range(count):
            share, i, x = _slice(layout, normal, j, j == count - 1)
            if share != 0:
                (w0, w1, w2, w3), (n0, n1, n2, n3) = _basis(x), _nodes(survival, i, lengths - 1)
                target, mass = fish[s, a, slices.bin[j]], share * multiplier
                for g in lanes(groups):
                    alive = (w0 * n0[g] + w1 * n1[g]) + (w2 * n2[g] + w3 * n3[g])
                    target[g] += mass * kept[j, g] * alive
        for k in range(fish.shape[2]):
            for g in lanes(groups):
                fish[s, ages, k, g] += fish[s, a, k, g]


@kernel
def sample_adjoint(
    layout: Layout,
    now: Stages,
    slices: Slices,
    sampled: Sampled,
    d_sampled: Sampled,
    d_seen: Seen,
    d: Stages,
) -> None:
    (sexes, ages), (count, groups) = now.growth.mean.shape, slices.legal.shape
    kept, d_kept, d_survival = sampled.kept, d_sampled.kept, d_sampled.survival[0]
    lengths, per_step = layout.lengths, 1 / (layout.z[1] - layout.z[0])
    for row in range(sexes * ages):
        s, a, first = row // ages, row % ages, row * len(layout.z)
        survival, normal = sampled.survival[row], sampled.normal[row]
        multiplier = now.inputs.multiplier[s, a]
        if a < layout.youngest and multiplier == 0:
            continue
        for i in range(lengths):
            for g in lanes(groups):
                d_survival[i, g] = filled(0.0)
        d_multiplier, d_shift, d_stretch = filled(0.0), filled(0.0), filled(0.0)  # Of the scores.
        for j in range(count):
            share, i, x = _slice(layout, normal, j, j == count - 1)
            if share == 0:
                continue
            (w0, w1, w2, w3), (n0, n1, n2, n3) = _basis(x), _nodes(survival, i, lengths - 1)
            d0, d1, d2, d3 = _nodes(d_survival, i, lengths - 1)
            s0, s1, s2 = (1 - x) * (1 - x) / 2, 0.5 + x * (1 - x), x * x / 2
            k, mass, d_mass, d_x = slices.bin[j], share * multiplier, filled(0.0), filled(0.0)
            d_own, d_all = d_sampled.fish[s, a, k], d_sampled.fish[s, ages, k]
            for g in lanes(groups):
                v0, v1, v2, v3, d_fish = n0[g], n1[g], n2[g], n3[g], d_own[g] + d_all[g]
                alive, pull = (w0 * v0 + w1 * v1) + (w2 * v2 + w3 * v3), d_fish * kept[j, g]
                d_mass += pull * alive
                d_x += pull * (s0 * (v1 - v0) + s1 * (v2 - v1) + s2 * (v3 - v2))
                d_kept[j, g] += mass * d_fish * alive
                d_alive = mass * pull
                d0[g] += w0 * d_alive
                d1[g] += w1 * d_alive
                d2[g] += w2 * d_alive
                d3[g] += w3 * d_alive
            low, high, at_low = normal[0, j], normal[0, j + 1], normal[2, j]
            at_high, d_middle = normal[2, j + 1] if j < count - 1 else 0.0, d_x * (share * per_step)
            d_multiplier += d_mass * share
            d_shift += d_mass * (at_high - at_low) + d_middle
            d_stretch += d_mass * (at_high * high - at_low * low) + d_middle * ((low + high) / 2)
        d.inputs.multiplier[s, a] += total(d_multiplier)
        d.growth.mean[s, a] -= total(d_shift) * multiplier / now.growth.sd[s, a]
        d.growth.sd[s, a] -= total(d_stretch) * multiplier / now.growth.sd[s, a]
        for n in range(len(slices.year)):
            d_middle = d_seen.middle[d_seen.row[slices.year[n]]]
            for i in range(lengths):
                d_middle[first + i] += d_survival[i, n] * layout.per_share[i]
    for j in range(count):
        for n in range(len(slices.year)):
            d_sampled.gear.vulnerability[slices.fleet[n], j] += d_kept[j, n] * slices.legal[j, n]
