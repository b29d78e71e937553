"""Growing a year older, and the steady state that this leads to.

Fish move ``shift``, ``shift + 1`` or ``shift + 2`` length classes, in the shares ``spread``. The
last length class and the last age hold all that reach them. An adjoint reads the derivatives of
the objective by its outputs (``d_…``), and adds those by its inputs.
"""

import numpy as np
from numba import uint64

from stockbook.arrays import Floats
from stockbook.compiled import inlined, kernel
from stockbook.compiled.functions import dot

# Unsigned indices spare the test for a negative one, which stops a loop from vectorising.


@inlined
def grow(
    source: Floats, first: int, last: int, lengths: int, shift: int, spread: Floats, target: Floats
) -> None:
    """Add the fish of ages ``first`` to ``last`` in ``source`` to ``target``, a year on."""
    oldest = len(source) // lengths - 1
    for age in range(first, last + 1):
        here, there = age * lengths, min(age + 1, oldest) * lengths
        for j in range(3):
            step, share, piled = min(shift + j, lengths - 1), spread[j], 0.0
            for i in range(lengths - 1 - step):
                target[uint64(there + step + i)] += share * source[uint64(here + i)]
            for i in range(lengths - 1 - step, lengths):
                piled += source[uint64(here + i)]
            target[there + lengths - 1] += share * piled


@inlined
def grow_adjoint(
    source: Floats,
    first: int,
    last: int,
    lengths: int,
    shift: int,
    spread: Floats,
    d_target: Floats,
    d_source: Floats,
    d_spread: Floats,
) -> None:
    oldest = len(source) // lengths - 1
    for age in range(first, last + 1):
        here, there = age * lengths, min(age + 1, oldest) * lengths
        for j in range(3):
            step, share = min(shift + j, lengths - 1), spread[j]
            for i in range(lengths - 1 - step):
                d_source[uint64(here + i)] += share * d_target[uint64(there + step + i)]
            total = dot(d_target[there + step : there + lengths - 1], source[here:])
            pull = d_target[there + lengths - 1]
            for i in range(lengths - 1 - step, lengths):
                d_source[uint64(here + i)] += share * pull
                total += pull * source[uint64(here + i)]
            d_spread[j] += total


@kernel
def steady(recruits: Floats, shift: int, spread: Floats, survival: Floats, numbers: Floats) -> None:
    """Fill ``numbers``, which starts as zeros, with one recruit a year and ``survival`` by cell."""
    lengths, cells = len(recruits), len(numbers)
    left, plus = np.empty(cells), cells - lengths
    for i in range(lengths):
        numbers[i] = recruits[i]
    for age in range(plus // lengths):
        for c in range(age * lengths, (age + 1) * lengths):
            left[c] = numbers[c] * survival[c]
        grow(left, age, age, lengths, shift, spread, numbers)
    # No fish shrinks, so the plus group can be solved from its shortest class upwards.
    for c in range(plus, cells):
        staying = 0.0
        for j in range(3):
            if min(c + shift + j, cells - 1) == c:
                staying += spread[j]
        numbers[c] /= 1 - staying * survival[c]
        for j in range(3):
            if min(c + shift + j, cells - 1) > c:
                numbers[min(c + shift + j, cells - 1)] += spread[j] * survival[c] * numbers[c]


@kernel
def steady_adjoint(
    shift: int,
    spread: Floats,
    survival: Floats,
    numbers: Floats,
    d_numbers: Floats,
    d_recruits: Floats,
    d_spread: Floats,
    d_survival: Floats,
) -> None:
    """``d_numbers`` is used up."""
    lengths, cells = len(d_recruits), len(numbers)
    left, d_left, plus = np.empty(cells), np.empty(cells), cells - lengths
    for c in range(cells):
        left[c], d_left[c] = numbers[c] * survival[c], 0.0
    for c in range(cells - 1, plus - 1, -1):
        staying = 0.0
        for j in range(3):
            if min(c + shift + j, cells - 1) == c:
                staying += spread[j]
            else:
                d_numbers[c] += spread[j] * survival[c] * d_numbers[min(c + shift + j, cells - 1)]
        d_numbers[c] /= 1 - staying * survival[c]
    for age in range(plus // lengths, -1, -1):
        grow_adjoint(left, age, age, lengths, shift, spread, d_numbers, d_left, d_spread)
        for c in range(age * lengths, (age + 1) * lengths):
            d_survival[c] += d_left[c] * numbers[c]
            if c < plus:
                d_numbers[c] += d_left[c] * survival[c]
    for i in range(lengths):
        d_recruits[i] += d_numbers[i]
