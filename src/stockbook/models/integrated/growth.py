"""Mean length at age, its spread, and the age-length key.

Arrays go by [time of year, sex, age, length], as far as they have those axes.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax.nn import sigmoid, softplus
from jax.scipy.special import erfc

from stockbook.models.integrated.arrays import Array, Flags, Floats


class Growth(NamedTuple):
    """``times`` are the times of year that need a key, and then the year's end.

    ``ages`` count from settlement. Fish are ``linear`` until the young reference age, and then
    ``fresh`` while their length comes straight from the curve. After that they add increments.
    ``rate_basis`` [multiplier, age] marks the ages at which each multiplies the growth rate.
    """

    curve: str
    spread: str
    plus_group: str
    asymptotic: bool
    varies: bool
    updates_plus_group: bool | str
    young_age: float
    old_age: float
    added_sd: float
    plus_group_mortality: float
    edges: Floats
    times: Floats
    ages: Floats
    linear: Flags
    fresh: Flags
    rate_basis: Floats | None


class Curve(NamedTuple):
    """One year's parameters, by [sex, 1]. ``young`` and ``pace`` go by age, with each cohort."""

    young: Array
    old: Array
    rate: Array
    shape: Array
    pace: Array
    spread_young: Array
    spread_old: Array
    multipliers: Array  # [sex, multiplier]


def _raised(length: Array, curve: Curve, growth: Growth, power: int = 1) -> Array:
    """Richards's curve is von Bertalanffy's in a power of length."""
    return length ** (curve.shape**power) if growth.curve == "richards" else length


def _faster(curve: Curve, growth: Growth) -> Array:
    """The multiple of the growth rate, by [sex, age]."""
    if growth.rate_basis is None:
        return jnp.ones((1, 1))
    return jnp.exp(jnp.log(curve.multipliers) @ growth.rate_basis)


def final_rate(curve: Curve, growth: Growth) -> Array:
    """The growth rate of the oldest fish."""
    return curve.rate * _faster(curve, growth)[:, -1:]


def asymptote(curve: Curve, growth: Growth) -> Array:
    if growth.asymptotic:
        return curve.old
    young, old = (_raised(length, curve, growth) for length in (curve.young[:, :1], curve.old))
    reached = -jnp.expm1(-final_rate(curve, growth) * (growth.old_age - growth.young_age))
    return _raised(young + (old - young) / reached, curve, growth, -1)


def _grown(length: Array, time: Array, curve: Curve, growth: Growth) -> Array:
    limit, start = (_raised(x, curve, growth) for x in (asymptote(curve, growth), length))
    return _raised(limit + (start - limit) * jnp.exp(-curve.rate * time), curve, growth, -1)


def _on_curve(age: Array, curve: Curve, growth: Growth) -> Array:
    if growth.curve != "cessation":
        time = jnp.maximum(age - growth.young_age, 0) * _faster(curve, growth)
        return _grown(curve.young, time, curve, growth)
    # Maunder et al. (2018): growth at a steady rate, which stops along a logistic curve.
    k, young = curve.shape, curve.young[:, :1]
    half = jnp.log(jnp.expm1((curve.old - young) * k / curve.rate)) / k
    return young + curve.rate * (age + (softplus(-k * half) - softplus(k * (age - half))) / k)


def first_lengths(curve: Curve, growth: Growth) -> Array:
    """Mean lengths at the start of the first year, with the plus group's further growth."""
    lengths = _on_curve(growth.ages[0], curve, growth)
    oldest, faster = lengths.shape[-1] - 1, _faster(curve, growth)
    if growth.rate_basis is not None:  # Each year of life counts for its multiplier.
        years = jnp.diff(jnp.maximum(growth.ages[0] - growth.young_age, 0), prepend=0.0)
        time = jnp.cumsum(years * jnp.concatenate([faster[:, :1], faster[:, :-1]], -1), -1)
        lengths = _grown(curve.young, time, curve, growth)
    if growth.plus_group == "none":
        return lengths
    beyond = jnp.arange((oldest if growth.plus_group == "linear" else 2 * oldest) + 1)
    rate = final_rate(curve, growth)
    closed = beyond / oldest if growth.plus_group == "linear" else -jnp.expm1(-rate * beyond)
    alive = jnp.exp(-growth.plus_group_mortality * beyond)
    share = jnp.sum(closed * alive, -1, keepdims=True) / alive.sum()
    plus = lengths[:, -1:] + (asymptote(curve, growth) - lengths[:, -1:]) * share
    return jnp.concatenate([lengths[:, :-1], plus], -1)


def _not_shrinking(gain: Array) -> Array:
    return gain * sigmoid(200 * gain / (1 + jnp.abs(gain)))


def through_the_year(start: Array, curve: Curve, growth: Growth, changing: Array | None) -> Array:
    """Mean lengths at each of ``growth.times``. Once growth is ``changing``, no fish shrinks."""
    time, ages = growth.times[:, None, None], growth.ages[:, None]
    if growth.curve == "cessation":
        since = ages - (time == 1)
        gain = time * (_on_curve(since + 1, curve, growth) - _on_curve(since, curve, growth))
    else:
        gain = _grown(start, time * _faster(curve, growth), curve, growth) - start
    # Under Richards's curve, fish leave the young age at the year's length, not their cohort's.
    own = curve._replace(young=curve.young[:, :1]) if growth.curve == "richards" else curve
    fresh = _on_curve(ages, own, growth)
    if changing is not None:
        gain = jnp.where(changing, _not_shrinking(gain * curve.pace), gain)
        fresh = own.young + (fresh - own.young) * curve.pace
    along = jnp.where(ages < growth.young_age, ages / jnp.maximum(growth.young_age, 1e-6), 1)
    linear = growth.edges[0] + (curve.young - growth.edges[0]) * along
    lengths = jnp.where(growth.fresh[:, None], fresh, start + gain)
    return jnp.where(growth.linear[:, None], linear, lengths)


def a_year_older(start: Array, end: Array, numbers: Array, growth: Growth) -> Array:
    """Next year's starting lengths. The plus group takes the mean of its old and new members."""
    plus = start[:, -1:]
    if growth.updates_plus_group:
        members = numbers[:, -2:] + 1e-9
        joining = plus if growth.updates_plus_group == "growing" else end[:, -2:-1]
        lengths = jnp.concatenate([joining, end[:, -1:]], -1)
        plus = jnp.sum(members * lengths, -1, keepdims=True) / members.sum(-1, keepdims=True)
    return jnp.concatenate([start[:, :1], end[:, :-2], plus], -1)


def spread(lengths: Array, curve: Curve, growth: Growth) -> Array:
    """The cv or s.d. of length at age, which passes from its young value to its old one."""
    ages, young = growth.ages[:, None], curve.young[:, :1]
    old_age = jnp.minimum(growth.old_age, lengths.shape[-1] - 1)
    if growth.spread.endswith("by_length"):
        along = (lengths - young) / (curve.old - young)
    else:
        along = (ages - growth.young_age) / (old_age - growth.young_age)
    along = jnp.where(ages < growth.young_age, 0, jnp.where(ages >= old_age, 1, along))
    return curve.spread_young + (curve.spread_old - curve.spread_young) * along


def keys(lengths: Array, spreads: Array, growth: Growth) -> Array:
    """The share of each age in each length bin, at each time but the year's end."""
    mean, edges = lengths[:-1, ..., None], growth.edges[1:]
    sd = spreads[:-1, ..., None] * (mean if growth.spread.startswith("cv") else 1) + growth.added_sd
    if growth.spread == "lognormal":
        mean, edges = jnp.log(mean) - sd**2 / 2, jnp.log(edges)
    below = erfc((mean - edges) / (jnp.sqrt(2) * jnp.maximum(sd, 1e-6))) / 2
    return jnp.diff(below, prepend=0.0, append=1.0)
