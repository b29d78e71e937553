"""Fishing mortality from the catch, and a year's survival."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.nn import sigmoid

from stockbook.models.integrated.arrays import Array, Flags, Floats, Integers


class Ballpark(NamedTuple):
    step: Integers
    ages: Flags
    f: float
    weight: float


class Fishing(NamedTuple):
    """By [year, fleet], after a first row for the equilibrium before the first year.

    Where ``solved``, F is that which lands the ``catch``, times the exponential of the value at
    ``places``. Where ``free``, that value is log F. Elsewhere the fleet does not fish.
    """

    pope: bool
    iterations: int
    largest: float
    catch: Floats
    cv: Floats
    weight: Floats
    solved: Flags
    free: Flags
    places: Integers
    multiplier: Integers | None
    initial: Integers
    ballpark: Ballpark | None


class Survival(NamedTuple):
    """By [sex, age]: total mortality, and the share of the starting numbers that fleets fish on."""

    total: Array
    exposed: Array


def survival(f: Array, mortality: Array, dead: Array, fishing: Fishing) -> Survival:
    """Baranov's equation, or Pope's, in which ``f`` is a harvest rate taken at mid-year."""
    taken = jnp.sum(f[:, None, None] * dead, 0)
    if fishing.pope:
        total = mortality - jnp.log1p(-jnp.minimum(taken, fishing.largest))
        return Survival(total, jnp.exp(-mortality / 2))
    return Survival(mortality + taken, _mean_share(mortality + taken))


@jax.custom_jvp
def _mean_share(total: Array) -> Array:
    return (1 - jnp.exp(-total)) / total


@_mean_share.defjvp
def _with_slope(totals: tuple[Array], changes: tuple[Array]) -> tuple[Array, Array]:
    """This is the innermost work of the model, and JAX's own form keeps three arrays for one."""
    alive, inverse = jnp.exp(-totals[0]), 1 / totals[0]
    share = (1 - alive) * inverse
    return share, (alive - share) * inverse * changes[0]


def _capped(rate: Array, knee: Array, cap: Array) -> Array:
    return cap + (rate - cap) * sigmoid(30 * (knee - rate))


def solve(
    catch: Array,
    given: Array,
    numbers: Array,
    mortality: Array,
    dead: Array,
    counted: Array,
    fishing: Fishing,
) -> Array:
    """Each fleet's F: that which lands its ``catch`` where it has one, and else the one ``given``.

    This is the hybrid method of Methot and Wetzel (2013): Pope's harvest rate is turned into a
    continuous rate, and refined a fixed number of times, which keeps it differentiable.
    """
    landable = (counted * numbers).reshape(len(catch), -1)
    dead, mortality, solved = dead.reshape(len(catch), -1), mortality.ravel(), catch > 0

    def available(share: Array) -> Array:
        return jnp.sum(landable * share, -1)

    middle = available(jnp.exp(-mortality / 2))
    if fishing.pope:
        return jnp.where(solved, jnp.minimum(catch / (middle + 1e-7), fishing.largest), given)
    rate = _capped(catch / (middle + 0.1 * catch + 1e-30), 0.95, 0.95)

    def refined(f: Array, _: None) -> tuple[Array, None]:
        taken = jnp.sum(f[:, None] * dead, 0)
        landed = jnp.sum(solved * f * available(_mean_share(mortality + taken)))
        # Were all fleets to change in step to land their total, each would find this much.
        share = _mean_share(mortality + taken * catch.sum() / (landed + 1e-30))
        f = catch / (available(share) + 1e-30)
        return jnp.where(solved, _capped(f, 0.95 * fishing.largest, fishing.largest), given), None

    f = jnp.where(solved, -jnp.log1p(-rate), given)
    return jax.lax.scan(refined, f, length=fishing.iterations - 1)[0]


def catch_misfit(landed: Array, fishing: Fishing) -> Array:
    """Lognormal errors, with a tenth of the catch added to both sides to steady a poor start."""
    catch = jnp.where(fishing.catch > 0, fishing.catch, 1)
    residuals = jnp.log((landed / catch + 0.1) / 1.1) / fishing.cv
    return fishing.weight * (fishing.catch > 0) * residuals**2 / 2
