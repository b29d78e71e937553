"""Lengths, ages and ages at length, as multinomial or Dirichlet-multinomial samples."""

from typing import NamedTuple

import jax.numpy as jnp
from jax.scipy.special import gammaln

from stockbook.models.integrated.arrays import Array, Flags, Floats, Integers
from stockbook.models.integrated.sampling import Members, Met, Occasions, through


class Samples(NamedTuple):
    """``observed`` holds proportions by [sample, sex, bin], and 0 in a class that is not ``used``.

    Males count with females where ``merged``. Bins beyond ``ends`` [sample, sex, first or last]
    are pooled there. ``bins`` takes population lengths to those measured; or, for each ageing
    ``error``, true ages to those read. ``lengths`` picks the lengths of the fish that were aged.
    """

    step: Integers
    weight: Floats
    size: Floats
    observed: Floats
    used: Flags
    merged: Flags | None
    counted: Flags
    ends: Integers | None
    added: Floats
    members: Members
    bins: Floats
    error: Integers | None
    lengths: Floats | None
    dispersed: Integers  # the samples that are Dirichlet-multinomial
    dispersion: Integers
    linear: Flags


def _classes(fish: Array, s: Samples) -> Array:
    """Predicted proportions, in the classes of the observed ones."""
    if s.merged is not None:
        moved = s.merged * fish[:, 1]
        fish += jnp.stack([moved, -moved], 1)
    fish = (fish + 1e-30) * s.counted
    shares = fish / fish.sum((1, 2), keepdims=True)
    if s.ends is not None:
        bins, first, last = jnp.arange(fish.shape[-1]), s.ends[..., :1], s.ends[..., 1:]
        below = jnp.sum(shares * (bins < first), -1, keepdims=True)
        above = jnp.sum(shares * (bins > last), -1, keepdims=True)
        shares += (bins == first) * below + (bins == last) * above
    added = s.added[:, None, None] * s.used
    return (shares * s.used + added) / (1 + added.sum((1, 2), keepdims=True))


def expected_lengths(met: Met, s: Samples) -> Array:
    fish = s.members.pooled(met.at_length[s.members.occasion], len(s.size))
    return _classes(fish @ s.bins, s)


def expected_ages(met: Met, keys: Array, o: Occasions, s: Samples) -> Array:
    at = s.members.occasion
    fish = met.at_age[at]
    if s.lengths is not None:
        chosen = met.chance[at] * s.lengths[s.members.row, None]
        fish = met.fish[at] * through(keys.swapaxes(-1, -2), o.key[at], chosen)
    return _classes(through(s.bins[:, None], s.error, s.members.pooled(fish, len(s.size))), s)


def concentration(values: Array, s: Samples) -> Array:
    """The sum of the Dirichlet's parameters, for each dispersed sample (Thorson et al. 2017)."""
    return jnp.exp(values[s.dispersion]) * jnp.where(s.linear, s.size[s.dispersed], 1)


def misfit(values: Array, expected: Array, s: Samples) -> Array:
    """Each sample's negative log-likelihood. The multinomial's is 0 for a perfect fit."""
    expected, seen = jnp.where(s.used, expected, 1), jnp.where(s.observed > 0, s.observed, 1)
    each = jnp.zeros(len(s.size))
    if len(s.dispersed) < len(s.size):
        each = s.size * jnp.sum(s.observed * (jnp.log(seen) - jnp.log(expected)), (1, 2))
    if len(s.dispersed):
        size, total = s.size[s.dispersed], concentration(values, s)
        counts = size[:, None, None] * s.observed[s.dispersed]
        prior = total[:, None, None] * expected[s.dispersed]
        classes = gammaln(counts + prior) - gammaln(prior) - gammaln(counts + 1)
        whole = gammaln(size + 1) + gammaln(total) - gammaln(size + total)
        each = each.at[s.dispersed].set(-whole - classes.sum((1, 2)))
    return s.weight * each
