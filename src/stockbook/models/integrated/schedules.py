"""A year's schedules by sex and age: natural mortality, eggs, weight, and what each fleet takes."""

from typing import NamedTuple

import jax.numpy as jnp
from jax.nn import sigmoid

from stockbook.models.integrated.arrays import Array, Flags, Floats
from stockbook.models.integrated.growth import Curve, Growth, asymptote, final_rate
from stockbook.models.integrated.selectivity import Gear

WEIGHT, NUMBERS = 0, 1


class Biology(NamedTuple):
    """What is fixed. ``middle`` and ``spawning`` pick times of year from those of ``Growth``."""

    mortality_form: str
    mortality_basis: Floats  # [parameter, age] by age, or else weights on the reference ages
    relative_mortality: Floats
    maturity_form: str | None
    fecundity_form: str
    females_only: bool
    eggs_at_age: Floats
    eggs_at_length: Floats
    lengths: Floats  # the middles of the bins
    middle: int
    spawning: int
    spawning_time: float
    in_numbers: Flags  # for each fleet that fishes


class Weights(NamedTuple):
    """Observed weights and fecundity at age, which take the place of those from length."""

    population: Floats
    fleets: Floats
    fecundity: Floats


class Life(NamedTuple):
    """One period's parameters."""

    curve: Curve
    mortality: Array  # [sex, parameter]
    weight: Array  # [sex, coefficient or exponent]
    maturity: Array
    fecundity: Array
    female: Array


class Schedule(NamedTuple):
    """By [sex, age]. For each unit of fishing mortality, the fleets' go by [WEIGHT or NUMBERS,
    fleet, sex, age]; ``counted`` is what is landed, in the units of each fleet's catch.
    """

    mortality: Array
    eggs: Array
    mature_weight: Array
    weight: Array
    weight_at_length: Array
    sexes: Array  # the share of recruits
    caught: Array
    landed: Array
    dead: Array
    counted: Array


def natural_mortality(
    life: Life, lengths: Array, first: Curve, growth: Growth, b: Biology
) -> Array:
    """``lengths`` are those at the middle of the first year, whose curve is ``first``."""
    if b.mortality_form == "maturing":  # Maunder et al. (2011)
        young, power, reference, adult, middle, slope = life.mortality.T[..., None]
        juvenile = young * (lengths / reference) ** power
        rates = (
            juvenile + (adult - juvenile) * sigmoid(slope * (middle - lengths)) * b.mortality_basis
        )
    elif b.mortality_form.startswith("lorenzen"):
        # A rate inversely proportional to length, integrated over a year of growth.
        sign = 1 if b.mortality_form == "lorenzen" else -1
        gain = asymptote(first, growth) * jnp.expm1(sign * final_rate(first, growth))
        shape = jnp.log1p(gain / lengths)
        rates = life.mortality * shape / (shape @ b.mortality_basis)[:, None]
    else:
        rates = life.mortality @ b.mortality_basis
    return rates * b.relative_mortality


def _fecundity(life: Life, weight: Array, b: Biology) -> Array:
    (first, second), form = life.fecundity, b.fecundity_form
    size = b.lengths if form.startswith("length") else weight
    if form.endswith("power"):
        return first * size**second
    if form.endswith("line"):
        return jnp.maximum(first + second * size, 0)
    return {"weight": size, "per_kilogram": size * (first + second * size)}.get(form, size**0)


def _fates(gear: Gear, fleets: int) -> Array:
    caught, kept, dying = (curve[:fleets] for curve in gear)
    return caught * jnp.stack([jnp.ones_like(kept), kept, kept + (1 - kept) * dying])


def schedule(
    life: Life,
    mortality: Array,
    keys: Array,
    by_length: Gear,
    by_age: Gear,
    observed: Weights | None,
    b: Biology,
) -> Schedule:
    at_length = life.weight[:, :1] * b.lengths ** life.weight[:, 1:]
    sexes, fleets = len(at_length), len(b.in_numbers)
    if observed:
        weight, eggs, mature = observed.population, observed.fecundity, observed.fecundity
        each = jnp.stack([observed.fleets[:fleets], jnp.ones_like(observed.fleets[:fleets])])
    else:
        weight = jnp.einsum("sal,sl->sa", keys[0], at_length)
        by_size, by_years = b.eggs_at_length, b.eggs_at_age
        middle, slope = life.maturity
        if b.maturity_form == "length":
            by_size *= sigmoid(slope * (middle - b.lengths))
        elif b.maturity_form == "age":
            by_years *= sigmoid(slope * (middle - jnp.arange(len(by_years))))
        eggs = by_years * (keys[b.spawning, 0] @ (by_size * _fecundity(life, at_length[0], b)))
        mature = by_years * (keys[b.spawning, 0] @ (by_size * at_length[0]))
        mature = eggs if b.fecundity_form == "none" else mature
        units = jnp.stack([at_length, jnp.ones_like(at_length)])[:, None]
        each = jnp.einsum(
            "kufsl,sal->kufsa", _fates(by_length, fleets)[:, None] * units, keys[b.middle]
        )
    caught, landed, dead = _fates(by_age, fleets)[:, None] * each
    females = (jnp.arange(sexes) == 0)[:, None] * (life.female if b.females_only else 1)
    shares = jnp.stack([life.female, 1 - life.female]) if sexes == 2 else jnp.ones(1)
    counted = jnp.where(b.in_numbers[:, None, None], landed[NUMBERS], landed[WEIGHT])
    return Schedule(
        mortality, females * eggs, females * mature, weight, at_length, shares,
        caught, landed, dead, counted,
    )  # fmt: skip
