"""The stock through time: its unfished and first equilibria, then year by year."""

from typing import Any, TypeVar

import jax
import jax.numpy as jnp

from stockbook.models.integrated import growth
from stockbook.models.integrated.arrays import Array
from stockbook.models.integrated.data import Data
from stockbook.models.integrated.fishing import solve, survival
from stockbook.models.integrated.recruitment import (
    Recruitment,
    StockRecruit,
    equilibrium_recruits,
    realised,
)
from stockbook.models.integrated.schedules import (
    NUMBERS,
    Life,
    Schedule,
    Weights,
    natural_mortality,
    schedule,
)
from stockbook.models.integrated.selectivity import Gear, gear
from stockbook.models.integrated.state import History, Year

Tree = TypeVar("Tree")


def pick(tree: Tree, index: Array) -> Tree:
    return jax.tree.map(lambda leaf: leaf[index], tree)


def by_year(each: Array, data: Data) -> Array:
    """From a row for each period, one for each year; or the only row, which broadcasts."""
    return each if len(each) in (1, len(data.period)) else each[data.period]


def entering(s: Schedule, r: Recruitment) -> Array:
    """One recruit by [sex, age], raised by the deaths between the year's start and its arrival."""
    ages = jnp.arange(s.mortality.shape[-1])
    return (ages == r.age) * s.sexes[:, None] * jnp.exp(s.mortality * r.time)


def per_recruit(total: Array, s: Schedule, r: Recruitment) -> Array:
    """Equilibrium numbers at the start of a year, under this ``total`` mortality."""
    ages = jnp.arange(total.shape[-1])
    lived = total @ ((ages[:, None] < ages) & (ages[:, None] >= r.age))
    alive = (ages >= r.age) * jnp.exp(-lived) * entering(s, r).sum(-1, keepdims=True)
    return alive / jnp.where(ages == ages[-1], -jnp.expm1(-total), 1)


def spawning_output(numbers: Array, total: Array, s: Schedule, time: float) -> Array:
    return jnp.sum(numbers * jnp.exp(-total * time) * s.eggs)


def unfished_per_recruit(s: Schedule, data: Data) -> Array:
    numbers = per_recruit(s.mortality, s, data.recruitment)
    return spawning_output(numbers, s.mortality, s, data.biology.spawning_time)


def aged(survivors: Array) -> Array:
    """A year older, with no fish of age 0."""
    plus = survivors[:, -2:].sum(-1, keepdims=True)
    return jnp.concatenate([jnp.zeros_like(plus), survivors[:, :-2], plus], -1)


def _first_equilibrium(
    values: Array, s: Schedule, curve: StockRecruit, regime: Array, level: Array, data: Data
) -> Year:
    r, f = data.recruitment, values[data.fishing.initial]
    rates = survival(f, s.mortality, s.dead[NUMBERS], data.fishing)
    numbers = per_recruit(rates.total, s, r)
    eggs = spawning_output(numbers, rates.total, s, data.biology.spawning_time)
    if r.curve_at_start:
        level = jnp.maximum(equilibrium_recruits(r.curve, curve, eggs), 1e-6 * curve.recruits)
    recruits = level * jnp.exp(regime)
    return Year(recruits * numbers, f, rates, recruits * eggs, recruits)


def step(
    numbers: Array,
    s: Schedule,
    curve: StockRecruit,
    log_multiplier: Array,
    catch: Array,
    given: Array,
    data: Data,
) -> tuple[Array, Year]:
    """One year. Returns the next year's numbers too. See ``fishing.solve`` for the catch."""
    r, dead = data.recruitment, s.dead[NUMBERS]
    if not r.delay:  # Spawning opens the year, and its recruits are there to be caught.
        spawning = jnp.sum(numbers * s.eggs)
        recruits = realised(r.curve, curve, spawning + r.spawning_offset, log_multiplier)
        numbers = jnp.where(jnp.arange(numbers.shape[-1]) == 0, recruits * entering(s, r), numbers)
    f = solve(catch, given, numbers, s.mortality, dead, s.counted, data.fishing)
    rates = survival(f, s.mortality, dead, data.fishing)
    after = aged(numbers * jnp.exp(-rates.total))
    if r.delay:
        spawning = spawning_output(numbers, rates.total, s, data.biology.spawning_time)
        recruits = realised(r.curve, curve, spawning + r.spawning_offset, log_multiplier)
        after += recruits * entering(s, r)
    return after, Year(numbers, f, rates, spawning, recruits)


def _targets(values: Array, data: Data) -> tuple[Array, Array]:
    fishing = data.fishing
    level = jnp.exp(values[fishing.places])
    catch = fishing.solved * fishing.catch * level
    if fishing.multiplier is not None:
        catch /= values[fishing.multiplier]
    return catch[1:], (fishing.free * level)[1:]


def history(values: Array, deviations: Array, data: Data) -> History:
    periods, g, b, r = data.periods, data.growth, data.biology, data.recruitment
    lives = jax.tree.map(lambda places: values[places], periods.life)
    gears = (
        gear(values, data.by_length, periods.by_length),
        gear(values, data.by_age, periods.by_age),
    )
    first = pick(lives.curve, 0)
    start = growth.first_lengths(first, g)
    lengths = growth.through_the_year(start, first, g, None)
    spreads = growth.spread(lengths, first, g)
    keys = growth.keys(lengths, spreads, g)

    def scheduled(
        keys: Array, life: Life, gears: tuple[Gear, Gear], weights: Weights | None
    ) -> Schedule:
        mortality = natural_mortality(life, lengths[b.middle], first, g, b)
        return schedule(life, mortality, keys, *gears, weights, b)

    inputs = lives, gears, periods.weights
    yearly: Any
    if g.varies:  # The plus group's length rests on numbers, so schedules are made year by year.
        opening, yearly = scheduled(keys, *pick(inputs, 0)), (inputs, periods.changing)
    else:
        schedules = jax.vmap(scheduled, (None, 0, 0, 0))(keys, *inputs)
        opening, yearly = pick(schedules, 0), None
        if len(periods.changing) > 1:
            yearly = jax.tree.map(lambda each: by_year(each, data), schedules)

    log_r0, steepness, shape, regime = values[r.places].T
    anchor = unfished_per_recruit(opening, data)
    curves = StockRecruit(jnp.exp(log_r0), jnp.exp(log_r0) * anchor, steepness, shape)
    unfished = pick(curves, 0)
    before = unfished._replace(steepness=steepness[1], shape=shape[1])
    equilibrium = _first_equilibrium(values, opening, before, regime[1], curves.recruits[1], data)
    oldest = start.shape[-1] - 1
    multipliers = deviations - r.bias * values[r.sd] ** 2 / 2
    initial = (multipliers if r.adjusts_initial_ages else deviations)[:oldest][::-1]
    numbers = equilibrium.numbers * jnp.exp(jnp.concatenate([jnp.zeros(1), initial]))

    def one_year(state: Any, inputs: Any) -> tuple[Any, Any]:
        (numbers, start, anchor), grown = state, None
        own, curve, renewed, multiplier, catch, given = inputs
        if g.varies:
            (life, *others), changing = own
            sizes = growth.through_the_year(start, life.curve, g, changing)
            own_keys = growth.keys(sizes, spreads, g)
            own = scheduled(own_keys, life, *others)
            grown = own, own_keys, sizes
        own = own or opening
        if renewed is not None:
            anchor = jnp.where(renewed, unfished_per_recruit(own, data), anchor)
            curve = curve._replace(spawning=curve.recruits * anchor)
        after, year = step(numbers, own, curve, multiplier, catch, given, data)
        if g.varies:
            older = growth.a_year_older(sizes[0], sizes[-1], year.numbers, g)
            start = jnp.where(changing, older, start)
        return (after, start, anchor), (year, curve, grown)

    forcing = multipliers[oldest:] + regime[2:], *_targets(values, data)
    each = yearly, jax.tree.map(lambda leaf: leaf[2:], curves), r.renewed, *forcing
    # For the gradient it is quicker to work a year out again than to store and fetch its steps.
    again = jax.checkpoint(one_year, prevent_cse=False)
    (after, *_), (years, curves, grown) = jax.lax.scan(again, (numbers, start, anchor), each)
    if g.varies:
        schedules, keys, lengths = grown
        keys = keys.reshape(-1, *keys.shape[2:])
    return History(unfished, curves, equilibrium, years, after, schedules, *gears, keys, lengths)
