"""Indices, discards and mean sizes: what the model predicts of each, and how well it fits."""

from typing import NamedTuple

import jax.numpy as jnp
from jax.scipy.special import ndtr

from stockbook.models.integrated.ageing import Estimated
from stockbook.models.integrated.arrays import Array, Flags, Floats, Integers
from stockbook.models.integrated.sampling import Members, Met, Occasions, through
from stockbook.models.integrated.state import History


class Fitted(NamedTuple):
    """For each observation. ``misfit`` is its weighted negative log-likelihood."""

    predicted: Array
    sd: Array
    misfit: Array


class Indices(NamedTuple):
    """``measures`` lists the quantities in use, and ``measure`` picks one for each member.

    ``places`` hold log q, the log of its ratio, the power, the offset and the extra s.d. Rows of
    ``shared`` [q, observation] mark the observations whose q is analytic, and the same.
    ``q_priors`` holds the mean and the precision of a prior on each log q of these, and
    ``q_bounds`` its soft bounds and their strength.
    """

    step: Integers
    weight: Floats
    observed: Floats
    sd: Floats
    freedom: Floats
    logged: Flags
    mean_unbiased: Flags
    members: Members
    measures: tuple[str, ...]
    measure: Integers
    deviation: Integers
    places: Integers
    shared: Floats
    q_of_mean: Floats
    q_priors: Floats
    q_bounds: Floats
    fitted: Floats  # 0 for a row that is to have no say in an analytic q


class Discards(NamedTuple):
    step: Integers
    weight: Floats
    observed: Floats
    sd: Floats
    freedom: Floats
    logged: Flags
    truncated: Flags
    members: Members
    unit: Integers  # for each member, as is fraction
    fraction: Flags


class MeanSizes(NamedTuple):
    step: Integers
    weight: Floats
    observed: Floats
    sd: Floats
    freedom: Floats
    occasion: Integers
    of_weight: Flags


class SizesAtAge(NamedTuple):
    """Each ``sample`` has an occasion. A row is its fish of some ``sexes``, ``read`` as a bin."""

    step: Integers
    weight: Floats
    observed: Floats
    fish: Floats
    sample: Integers
    sexes: Floats
    error: Integers
    read: Integers
    bins: Floats  # as in compositions.Samples
    ageing: Estimated | None
    occasion: Integers
    of_weight: Flags


def _misfit(residuals: Array, sd: Array, freedom: Floats, log_sd: Array) -> Array:
    """Normal errors, or Student's t where ``freedom`` is above 0."""
    squares, df = (residuals / sd) ** 2, jnp.where(freedom > 0, freedom, 1)
    misfit = jnp.where(freedom > 0, (df + 1) * jnp.log1p(squares / df), squares) / 2
    return misfit + log_sd * jnp.log(sd)


def soft_bounds(values: Array, lower: Floats, upper: Floats, strength: Floats) -> Array:
    """A symmetric beta density, which is 0 at the middle and stays finite at the bounds."""
    along, margin = (values - lower) / (upper - lower), 1e-4 / (upper - lower)
    inside = jnp.maximum((along + margin) * (1 - along + margin), 1e-12)
    return -jnp.log(4 * inside) @ strength


def _logs(x: Array, logged: Flags) -> Array:
    return jnp.where(logged, jnp.log(jnp.where(logged, jnp.maximum(x, 1e-300), 1)), x)


def measured(
    name: str, h: History, met: Met, o: Occasions, deviations: Array, weights: Floats | None
) -> Array:
    """What an index of this kind would follow, on each occasion."""
    spawning, deviation = h.years.spawning[o.step], deviations[-len(h.years.f) :][o.step]
    match name:
        case "weight" if weights is not None:
            return jnp.sum(met.at_age * weights[o.period, o.fleet], (1, 2))
        case "weight":
            return jnp.sum(met.at_length * h.schedules.weight_at_length[o.period], (1, 2))
        case "numbers":
            return met.at_age.sum((1, 2))
        case "effort":
            return h.years.f[o.step, jnp.minimum(o.fleet, h.years.f.shape[1] - 1)]
    return {
        "spawners": spawning,
        "depletion": spawning / h.unfished.spawning,
        "recruits": h.years.recruits[o.step],
        "recruitment_multiplier": jnp.exp(deviation),
        "spawners_by_multiplier": spawning * jnp.exp(deviation),
        "recruitment_deviation": deviation,
    }.get(name, jnp.zeros_like(deviation))


def indices(values: Array, stock: Array, d: Indices, log_sd: float) -> tuple[Fitted, Array, Array]:
    """``stock`` is what each member measures. Also returns each row's log q, and q's priors."""
    log_q, ratio, power, offset, extra = values[d.places].T
    row, logged = d.members.row, d.logged[d.members.row]
    stock += values[d.deviation] + offset
    level = _logs(stock + 1e-6 * logged, logged) * (1 + power)
    level = jnp.where(logged, level + log_q + ratio, level * (log_q + ratio))
    level = d.members.pooled(level, len(d.sd))
    first = jnp.searchsorted(row, jnp.arange(len(d.sd))) if len(row) > len(d.sd) else slice(None)
    sd, observed = d.sd + extra[first], _logs(d.observed, d.logged)
    shared = d.shared * d.fitted
    total = shared @ ((observed - level) / sd**2) + d.q_of_mean * shared.sum(1) / 2
    analytic = total / (shared @ sd**-2 + 1e-300)
    level += analytic @ d.shared
    misfit = _misfit(observed - level + d.mean_unbiased * sd**2 / 2, sd, d.freedom, log_sd)
    predicted = jnp.where(d.logged, jnp.exp(level * d.logged), level)
    priors = d.q_priors[:, 1] @ (analytic - d.q_priors[:, 0]) ** 2 / 2
    priors += soft_bounds(analytic, *d.q_bounds.T)
    return (
        Fitted(predicted, sd, d.weight * misfit),
        (log_q + ratio)[first] + analytic @ d.shared,
        priors,
    )


def discards(h: History, o: Occasions, d: Discards, log_sd: float) -> Fitted:
    step, period, fleet = (index[d.members.occasion] for index in (o.step, o.period, o.fleet))
    fished = h.years.numbers[step] * h.years.survival.exposed[step]
    caught, landed = (
        jnp.sum(fished * fate[period, d.unit, fleet], (1, 2))
        for fate in (h.schedules.caught, h.schedules.landed)
    )
    each = (caught - landed) * jnp.where(d.fraction, 1 / (caught + 1e-30), h.years.f[step, fleet])
    predicted = d.members.pooled(each, len(d.sd))
    residuals = _logs(d.observed, d.logged) - _logs(predicted, d.logged)
    misfit = _misfit(residuals, d.sd, d.freedom, log_sd * ~d.truncated)
    share = jnp.where(d.truncated, predicted, 0.5)
    inside = jnp.where(d.truncated, ndtr((1 - share) / d.sd) - ndtr(-share / d.sd), 1)
    return Fitted(predicted, d.sd, d.weight * (misfit - jnp.log(inside)))


def _sizes(h: History, period: Integers, of_weight: Flags, lengths: Floats) -> Array:
    return jnp.where(of_weight[:, None, None], h.schedules.weight_at_length[period], lengths)


def mean_sizes(
    h: History, met: Met, o: Occasions, lengths: Floats, d: MeanSizes, log_sd: float
) -> Fitted:
    fish, sizes = met.at_length[d.occasion], _sizes(h, o.period[d.occasion], d.of_weight, lengths)
    predicted = jnp.sum(fish * sizes, (1, 2)) / (fish.sum((1, 2)) + 1e-300)
    misfit = _misfit(d.observed - predicted, d.sd, d.freedom, log_sd)
    return Fitted(predicted, d.sd, d.weight * misfit)


def sizes_at_age(
    h: History, met: Met, keys: Array, o: Occasions, lengths: Floats, d: SizesAtAge, log_sd: float
) -> Fitted:
    """The mean size of the fish read as an age, whose standard error comes from their spread."""
    at, read = d.occasion, d.sexes[..., None] * d.bins[d.error, :, d.read][:, None]
    sizes, by_length = _sizes(h, o.period[at], d.of_weight, lengths), keys.swapaxes(-1, -2)
    fish, first, second = (
        1e-6 + jnp.sum(read * moment[d.sample], (1, 2))
        for power in range(3)
        for moment in [met.fish[at] * through(by_length, o.key[at], met.chance[at] * sizes**power)]
    )
    mean = first / fish
    sd = (jnp.sqrt(jnp.maximum(second / fish - mean**2, 1e-24)) + 1e-6) / jnp.sqrt(d.fish)
    return Fitted(mean, sd, d.weight * _misfit(d.observed - mean, sd, jnp.zeros(()), log_sd))
