"""Stock–recruitment curves, their equilibria, and the deviations from them."""

from typing import NamedTuple

import jax.numpy as jnp
from jax.nn import sigmoid

from stockbook.models.integrated.arrays import Array, Flags, Floats, Integers

_TINY = 1e-7


class Recruitment(NamedTuple):
    """Recruits enter at ``age``, at ``time`` in the year of spawning or the next (``delay``).

    ``places`` hold log R0, steepness, shape and regime: for the unfished stock, for the equilibrium
    before the first year, then for each year. Where ``renewed``, the curve is anchored again to the
    unfished spawning per recruit of that year. The arrays from ``deviations`` on run from the
    birth of the first year's oldest age. ``bias`` is the share of σ²/2 that is taken off.
    """

    curve: str
    age: int
    delay: int
    time: float
    curve_at_start: bool
    spawning_offset: float
    places: Integers
    renewed: Flags | None
    sd: Integers
    correlation: Integers
    deviations: Integers
    centred: Floats
    bias: Floats
    weight: Floats
    late_weight: Floats
    follows: Floats  # 1 where the year before has a deviation too
    correlated: bool
    adjusts_initial_ages: bool
    log_sd_weight: float
    sum_weight: float
    regime_weight: float


class StockRecruit(NamedTuple):
    """A curve through the unfished stock's ``recruits`` and ``spawning`` output."""

    recruits: Array
    spawning: Array
    steepness: Array
    shape: Array


def _shepherd(sr: StockRecruit) -> tuple[Array, Array]:
    """The a and b of a x / (1 + b x^c), with steepness stretched to all that the shape allows."""
    fifth = 0.2**sr.shape
    h = 0.2 + (sr.steepness - 0.2) / 0.8 * (0.2 / fifth - 0.2)
    return 5 * h * (1 - fifth) / (1 - 5 * h * fifth), (5 * h - 1) / (1 - 5 * h * fifth)


def recruits(curve: str, sr: StockRecruit, spawning: Array) -> Array:
    """Mean recruitment from this spawning output."""
    x, h, c = spawning / sr.spawning, sr.steepness, sr.shape
    match curve:
        case "beverton_holt" | "flat_topped":
            x = jnp.minimum(x, 1) if curve == "flat_topped" else x
            share = 4 * h * x / (1 - h + (5 * h - 1) * x)
        case "ricker":
            share = x * jnp.exp(h * (1 - x))
        case "ricker_power":
            gap = jnp.maximum(1 - x, _TINY)
            share = (1 - gap) * (5 * h) ** ((gap / 0.8) ** c)
        case "shepherd":
            a, b = _shepherd(sr)
            share = a * x / (1 + b * x**c)
        case "hockey_stick":
            share = 1 + (1 - c) * (x / h - 1) * sigmoid(1000 * (h - x))
        case "survival":  # Taylor et al. (2013)
            share = x * (sr.spawning / sr.recruits) ** (h * (1 - x**c))
        case _:
            share = jnp.ones_like(x)
    return sr.recruits * share


def equilibrium_recruits(curve: str, sr: StockRecruit, per_recruit: Array) -> Array:
    """The recruitment that replaces itself at this spawning output per recruit; 0 if none does."""
    spr, h, c = per_recruit * sr.recruits / sr.spawning, sr.steepness, sr.shape
    match curve:
        case "beverton_holt" | "flat_topped":
            x = (4 * h * spr - 1 + h) / (5 * h - 1)
            x = jnp.minimum(x, spr) if curve == "flat_topped" else x
        case "ricker":
            x = 1 + jnp.log(spr) / h
        case "ricker_power":
            gap = jnp.maximum(-jnp.log(spr) / jnp.log(5 * h), 1e-300)
            x = jnp.maximum(spr, 1) - 0.8 * gap ** (1 / c)
        case "shepherd":
            a, b = _shepherd(sr)
            x = jnp.maximum((a * spr - 1) / b, 1e-300) ** (1 / c)
        case "hockey_stick":
            x = jnp.where(spr >= h, spr, c * spr / jnp.maximum(1 - (1 - c) * spr / h, _TINY))
        case "survival":
            x = 1 + jnp.log(spr) / (h * jnp.log(sr.spawning / sr.recruits))
            x = jnp.maximum(x, 1e-300) ** (1 / c)
        case _:
            x = spr
    return sr.recruits * jnp.maximum(x, 0) / spr


def realised(curve: str, sr: StockRecruit, spawning: Array, log_multiplier: Array) -> Array:
    """Recruitment with its deviation. Under the survival curve it cannot exceed the births."""
    born = recruits(curve, sr, spawning) * jnp.exp(log_multiplier)
    if curve != "survival":
        return born
    return born + (spawning - born) * sigmoid(100 * (born / spawning - 1))


def deviations(values: Array, r: Recruitment) -> tuple[Array, dict[str, Array]]:
    """The deviations, and their parts of the objective (Methot and Taylor 2011)."""
    raw, sd, rho = values[r.deviations], values[r.sd], values[r.correlation]
    mean = raw @ r.centred / jnp.maximum(r.centred.sum(), 1)
    d = raw - mean * r.centred
    squares = late = d**2
    if r.correlated:
        squares = (d - rho * r.follows * jnp.roll(d, 1)) ** 2 / (1 - rho**2 * r.follows)
    # Centring leaves the mean without effect, so it is given a distribution of its own.
    spare = r.centred.sum() * mean**2 / 2
    main = r.weight @ squares / (2 * sd**2) + r.log_sd_weight * r.bias.sum() * jnp.log(sd) + spare
    late = r.late_weight @ late + (jnp.sign(r.late_weight) @ squares if r.correlated else 0)
    return d, {"recruitment": main, "late_recruitment": late / (2 * sd**2)}
