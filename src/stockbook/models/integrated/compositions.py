"""Lengths, ages and ages at length, as multinomial or Dirichlet-multinomial samples."""

from typing import NamedTuple

import jax.numpy as jnp
from jax.ops import segment_sum
from jax.scipy.special import gammaln

from stockbook.models.integrated.ageing import Estimated
from stockbook.models.integrated.arrays import Array, Flags, Floats, Integers
from stockbook.models.integrated.sampling import Met, Occasions, through


class Strips(NamedTuple):
    """A strip is the bins of one sex of one sample. A sex that a sample leaves out has none.

    Bins beyond ``ends`` [strip, first or last] are pooled there.
    """

    sample: Integers
    sex: Integers
    counted: Flags
    ends: Integers | None
    dispersed: Integers  # the strips of the samples that are Dirichlet-multinomial


class Sources(NamedTuple):
    """The fish of one sex on one occasion, of which a ``share`` [source, bin] goes to a strip.

    A strip has several if it pools years or sexes. They are in order of ageing ``error``, and if
    the errors are few, ``runs`` says where each but the first begins.
    """

    occasion: Integers
    sex: Integers
    strip: Integers
    share: Floats
    error: Integers
    runs: tuple[int, ...] | None


class Sieves(NamedTuple):
    """Each distinct choice of ``lengths`` to age, with an occasion that has its gear and key."""

    lengths: Floats
    occasion: Integers
    of_source: Integers


class Samples(NamedTuple):
    """``observed`` holds proportions by [sample, sex, bin], and 0 in a class that is not ``used``.

    ``bins`` takes population lengths to those measured; or, for each ageing error, true ages to
    those read.
    """

    step: Integers
    weight: Floats
    size: Floats
    observed: Floats
    used: Flags
    added: Floats
    strips: Strips
    sources: Sources
    sieves: Sieves | None
    bins: Floats
    ageing: Estimated | None
    dispersed: Integers  # the samples that are Dirichlet-multinomial
    dispersion: Integers
    linear: Flags


def _totals(each: Array, sample: Integers, s: Samples) -> Array:
    """From [strip, bin], the sum for each sample."""
    return segment_sum(each.sum(-1), sample, len(s.size))


def _classes(fish: Array, s: Samples) -> Array:
    """From fish by [source, length or age], the predicted proportions by [strip, bin]."""
    sources, (sample, sex, counted, ends, _) = s.sources, s.strips
    if sources.runs is None:
        fish = jnp.sum(fish[..., None] * s.bins[sources.error], 1)
    else:
        fish = jnp.vstack([run @ s.bins[i] for i, run in enumerate(jnp.split(fish, sources.runs))])
    fish = (segment_sum(fish * sources.share, sources.strip, len(sample)) + 1e-30) * counted
    shares = fish * (1 / _totals(fish, sample, s))[sample, None]
    if ends is not None:
        bins, first, last = jnp.arange(fish.shape[-1]), ends[:, :1], ends[:, 1:]
        below = jnp.sum(shares * (bins < first), -1, keepdims=True)
        above = jnp.sum(shares * (bins > last), -1, keepdims=True)
        shares += (bins == first) * below + (bins == last) * above
    scale = 1 / (1 + s.added * s.used.sum((1, 2)))
    return (shares + s.added[sample, None]) * s.used[sample, sex] * scale[sample, None]


def expected_lengths(met: Met, s: Samples) -> Array:
    return _classes(met.at_length[s.sources.occasion, s.sources.sex], s)


def expected_ages(met: Met, keys: Array, o: Occasions, s: Samples) -> Array:
    occasion, sex = s.sources.occasion, s.sources.sex
    if s.sieves is None:
        return _classes(met.at_age[occasion, sex], s)
    lengths, like, sieve = s.sieves
    passed = through(keys.swapaxes(-1, -2), o.key[like], met.chance[like] * lengths[:, None])
    return _classes(met.fish[occasion, sex] * passed[sieve, sex], s)


def by_sample(expected: Array, s: Samples) -> Array:
    """Strips, laid out as ``observed`` is."""
    return jnp.zeros(s.observed.shape).at[s.strips.sample, s.strips.sex].set(expected)


def concentration(values: Array, s: Samples) -> Array:
    """The sum of the Dirichlet's parameters, for each dispersed sample (Thorson et al. 2017)."""
    return jnp.exp(values[s.dispersion]) * jnp.where(s.linear, s.size[s.dispersed], 1)


def misfit(values: Array, expected: Array, s: Samples) -> Array:
    """Each sample's negative log-likelihood. The multinomial's is 0 for a perfect fit."""
    sample, sex, *_, dispersed = s.strips
    expected, observed = jnp.where(s.used[sample, sex], expected, 1), s.observed[sample, sex]
    each = jnp.zeros(len(s.size))
    if len(s.dispersed) < len(s.size):
        ratio = expected / jnp.where(observed > 0, observed, 1)
        each = -s.size * _totals(observed * jnp.log(ratio), sample, s)
    if len(s.dispersed):
        size, total, own = s.size[s.dispersed], concentration(values, s), sample[dispersed]
        counts = s.size[own, None] * observed[dispersed]
        prior = jnp.zeros(len(s.size)).at[s.dispersed].set(total)[own, None] * expected[dispersed]
        classes = gammaln(counts + prior) - gammaln(prior) - gammaln(counts + 1)
        whole = gammaln(size + 1) + gammaln(total) - gammaln(size + total)
        each = each.at[s.dispersed].set(-whole - _totals(classes, own, s)[s.dispersed])
    return s.weight * each
