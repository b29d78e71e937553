"""The likelihood of samples through their cumulative distribution functions.

A *point* is the share of a sample's weight that is of a given age or less and a given length or
less. A *term* is the mean absolute difference between observed and predicted over some points, and
is half-normal. Terms of one kind share a standard deviation, which is estimated. With n terms D,

    objective = n log σ + n / 2,  where σ² = Σ D² / n.

The absolute value is rounded off as √(d² + smoothing²), so that the objective has a gradient.
"""

import math
from typing import NamedTuple

import numpy as np

from stockbook.arrays import Floats, Integers
from stockbook.compiled import kernel

KINDS = ("ages", "lengths", "ages_and_lengths")


class Points(NamedTuple):
    """Points are sorted by term, and terms by sample."""

    step: Integers  # [samples] the year of the run
    measure: Floats  # [samples, C] what a selected fish adds to the sample
    first_term: Integers  # [samples + 1]
    kind: Integers  # [terms] a place in KINDS
    first_point: Integers  # [terms + 1]
    age: Integers  # [points]
    length: Floats  # [points] counted in length classes from zero
    observed: Floats  # [points]
    lengths: int
    smoothing: float


@kernel
def score(
    data: Points, numbers: Floats, selectivity: Floats, objective: Floats, d_selected: Floats
) -> None:
    """Fill ``objective`` [kinds] and its derivative by the selected fish [samples, C]."""
    lengths, cells = data.lengths, len(selectivity)
    ages = cells // lengths
    below, d_below = np.empty((ages, lengths + 1)), np.empty((ages, lengths + 1))
    sums = np.empty((2, len(objective)))
    for k in range(len(objective)):
        sums[0, k] = sums[1, k] = 0.0
    slope = np.empty(len(data.observed))
    for s in range(len(data.step)):
        now, measure = numbers[data.step[s]], data.measure[s]
        for a in range(ages):
            running = below[a, 0] = d_below[a, 0] = 0.0
            for i in range(lengths):
                c = a * lengths + i
                running += now[c] * selectivity[c] * measure[c]
                below[a, i + 1] = running + below[a - 1, i + 1] if a else running
                d_below[a, i + 1] = 0.0
        total = below[ages - 1, lengths]
        for term in range(data.first_term[s], data.first_term[s + 1]):
            start, stop, distance = data.first_point[term], data.first_point[term + 1], 0.0
            d_total = 0.0
            for n in range(start, stop):
                a, i = data.age[n], min(int(data.length[n]), lengths - 1)
                part = data.length[n] - i
                predicted = ((1 - part) * below[a, i] + part * below[a, i + 1]) / total
                gap = predicted - data.observed[n]
                size = math.sqrt(gap * gap + data.smoothing * data.smoothing)
                distance += size / (stop - start)
                slope[n] = gap / size
                d_total -= slope[n] * predicted
            sums[0, data.kind[term]] += 1
            sums[1, data.kind[term]] += distance * distance
            # These are derivatives of D² / 2, until σ is known.
            scale = distance / ((stop - start) * total)
            d_below[ages - 1, lengths] += scale * d_total
            for n in range(start, stop):
                a, i = data.age[n], min(int(data.length[n]), lengths - 1)
                part = data.length[n] - i
                d_below[a, i] += scale * slope[n] * (1 - part)
                d_below[a, i + 1] += scale * slope[n] * part
        for a in range(ages - 1, -1, -1):
            running = 0.0
            for i in range(lengths - 1, -1, -1):
                if a < ages - 1:
                    d_below[a, i + 1] += d_below[a + 1, i + 1]
                running += d_below[a, i + 1]
                d_selected[s, a * lengths + i] = running * measure[a * lengths + i]
    for k in range(len(objective)):
        terms = sums[0, k]
        objective[k] = terms * (math.log(sums[1, k] / terms) + 1) / 2 if terms else 0.0
    for s in range(len(data.step)):
        k = data.kind[data.first_term[s]]
        precision = sums[0, k] / sums[1, k]
        for c in range(cells):
            d_selected[s, c] *= precision
