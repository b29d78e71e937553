"""Ageing error: the chance that a fish of each age is read as each bin of ages."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax.scipy.special import ndtr

from stockbook.models.integrated.arrays import Array, Floats, Integers


class Estimated(NamedTuple):
    """The ``errors`` that follow from parameters. ``places`` [error, 6] are as ``by_formula``'s."""

    errors: Integers
    places: Integers
    from_age: Floats
    edges: Floats


def by_formula(own: Array, from_age: Array, ages: Floats, xp: Any = jnp) -> tuple[Array, Array]:
    """The mean and s.d. of the age read. ``own`` holds the bias at ``from_age``, that at the oldest
    age and the bend between them, and then the same for the s.d. Younger fish have no bias.
    """

    def passing(first: Array, last: Array, bend: Array) -> Array:
        along = xp.expm1(-(bend + 1e-8) * (ages - from_age))  # which is straight at no bend
        return first + (last - first) * along / along[..., -1:]

    young = ages < xp.floor(from_age)
    sd = xp.where(young, own[3] * (ages + 0.5) / (from_age + 0.5), passing(*own[3:]))
    return ages + xp.where(young, 0, passing(*own[:3])), sd


def readings(values: Array, given: Floats, estimated: Estimated | None) -> Array:
    """By [error, true age, bin]: those ``given``, with any that are estimated in their places."""
    if estimated is None:
        return given
    own, ages = values[estimated.places].T[..., None], jnp.arange(given.shape[1])
    mean, sd = (each[..., None] for each in by_formula(own, estimated.from_age[:, None], ages))
    below = ndtr((estimated.edges[1:] - 0.5 - mean) / jnp.maximum(sd, 1e-9))
    return jnp.asarray(given).at[estimated.errors].set(jnp.diff(below, prepend=0.0, append=1.0))
