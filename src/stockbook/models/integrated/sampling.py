"""The fish that a fleet meets at a time of year, from which every kind of sample is predicted."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from stockbook.models.integrated.arrays import Array, Floats, Integers
from stockbook.models.integrated.selectivity import Gear
from stockbook.models.integrated.state import History

FEW = 8  # Up to this many matrices are multiplied whole. More are fetched row by row.


class Occasions(NamedTuple):
    """Each distinct year, fleet, time and part of the catch that is observed.

    A negative ``time`` stands for the whole year. The part's share of the catch is
    ``a + b × retention``, with (a, b) given by length and by age.
    """

    step: Integers
    period: Integers
    fleet: Integers
    time: Floats
    key: Integers
    settled: Floats  # [occasion, age]
    length_part: Floats
    age_part: Floats


class Members(NamedTuple):
    """The occasions behind some observations. Most have one; a pooled one has several."""

    occasion: Integers
    row: Integers
    share: Floats

    def pooled(self, each: Array, rows: int) -> Array:
        if len(self.row) == rows:
            return each
        return jax.ops.segment_sum((each.T * self.share).T, self.row, rows, indices_are_sorted=True)


class Met(NamedTuple):
    """The fish of a sex, age and length are ``fish[age] × key[age, length] × chance[length]``.

    ``at_length`` and ``at_age`` are the sums of that over ages, and over lengths.
    """

    fish: Array
    chance: Array
    at_length: Array
    at_age: Array


def through(matrices: Array, which: Integers, vectors: Array) -> Array:
    """Each row of ``vectors`` [row, sex, i] times its own of ``matrices`` [which, sex, i, j]."""
    if len(matrices) > FEW:
        return jnp.sum(vectors[..., None] * matrices[which], -2)
    if len(matrices) > 1:
        vectors = jax.nn.one_hot(which, len(matrices))[:, None, :, None] * vectors[:, :, None]
    sexes, size = vectors.shape[1], matrices.shape[-1]
    stacked = jnp.broadcast_to(matrices, (len(matrices), sexes, *matrices.shape[2:]))
    stacked = stacked.swapaxes(0, 1).reshape(sexes, -1, size)
    flat = vectors.reshape(len(vectors), sexes, -1)
    return jnp.stack([flat[:, sex] @ stacked[sex] for sex in range(sexes)], 1)


def meet(h: History, keys: Array, o: Occasions) -> Met:
    def selected(gear: Gear, part: Floats) -> Array:
        share = part[:, :1, None] + part[:, 1:, None] * gear.retention[o.period, o.fleet]
        return gear.selectivity[o.period, o.fleet] * share

    time, rates = o.time[:, None, None], h.years.survival
    alive = jnp.where(time < 0, rates.exposed[o.step], jnp.exp(-rates.total[o.step] * abs(time)))
    fish = h.years.numbers[o.step] * alive * o.settled[:, None] * selected(h.by_age, o.age_part)
    chance = selected(h.by_length, o.length_part)
    at_length = chance * through(keys, o.key, fish)
    return Met(fish, chance, at_length, fish * through(keys.swapaxes(-1, -2), o.key, chance))
