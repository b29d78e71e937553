"""The whole model: from parameter values to the parts of the objective, and the results."""

from typing import Any, NamedTuple

import jax.numpy as jnp

from stockbook.models.autodiff import Results
from stockbook.models.integrated import ageing, compositions, observations, recruitment
from stockbook.models.integrated.arrays import Array
from stockbook.models.integrated.changes import with_changes
from stockbook.models.integrated.compositions import Samples
from stockbook.models.integrated.data import Data
from stockbook.models.integrated.fishing import Ballpark, catch_misfit
from stockbook.models.integrated.observations import Fitted
from stockbook.models.integrated.population import by_year, history, pick
from stockbook.models.integrated.sampling import meet
from stockbook.models.integrated.schedules import NUMBERS, WEIGHT
from stockbook.models.integrated.selectivity import field_penalty
from stockbook.models.integrated.state import History


class Details(NamedTuple):
    """``landed`` is by [year, fleet] in the units of the catch, after a row for the equilibrium.

    ``fitted`` goes by kind of data. For lengths and ages its ``sd`` holds effective sample sizes.
    """

    values: Array
    history: History
    deviations: Array
    landed: Array
    landed_tonnes: Array
    log_q: Array | None
    fitted: dict[str, Fitted]


def _sampled(values: Array, expected: Array, samples: Samples) -> Fitted:
    size, total = samples.size[samples.dispersed], compositions.concentration(values, samples)
    effective = (
        jnp.asarray(samples.size).at[samples.dispersed].set(size * (1 + total) / (size + total))
    )
    misfit = compositions.misfit(values, expected, samples)
    return Fitted(compositions.by_sample(expected, samples), effective, misfit)


def _observed(
    values: Array, h: History, deviations: Array, data: Data
) -> tuple[dict[str, Fitted], Array | None, Array]:
    """The fit to each kind of data, each index's log q, and the priors on analytic ones."""
    fitted: dict[str, Fitted] = {}
    log_q, priors, lengths = None, jnp.zeros(()), data.biology.lengths
    if (o := data.occasions) is None:
        return fitted, log_q, priors
    keys = h.keys[data.sampled_keys]
    met = meet(h, keys, o)
    if d := data.indices:
        weights = data.periods.weights and data.periods.weights.fleets
        kinds = [observations.measured(name, h, met, o, deviations, weights) for name in d.measures]
        stock = jnp.stack(kinds)[d.measure, d.members.occasion]
        fitted["indices"], log_q, priors = observations.indices(values, stock, d, data.log_sd)
    if data.discards:
        fitted["discards"] = observations.discards(h, o, data.discards, data.log_sd)
    if means := data.mean_sizes:
        fitted["mean_sizes"] = observations.mean_sizes(h, met, o, lengths, means, data.log_sd)
    if at_age := data.sizes_at_age:
        at_age = at_age._replace(bins=ageing.readings(values, at_age.bins, at_age.ageing))
        sizes = observations.sizes_at_age(h, met, keys, o, lengths, at_age, data.log_sd)
        fitted["sizes_at_age"] = sizes
    if s := data.lengths:
        fitted["lengths"] = _sampled(values, compositions.expected_lengths(met, s), s)
    if s := data.ages:
        s = s._replace(bins=ageing.readings(values, s.bins, s.ageing))
        fitted["ages"] = _sampled(values, compositions.expected_ages(met, keys, o, s), s)
    return fitted, log_q, priors


def _landed(h: History, each: Array, data: Data) -> Array:
    """Landings by [year, fleet], after a row for the first equilibrium."""
    fished = h.years.numbers * h.years.survival.exposed
    first = h.first.f * jnp.sum(h.first.numbers * h.first.survival.exposed * each[0], (1, 2))
    later = h.years.f * jnp.sum(fished[:, None] * by_year(each, data), (2, 3))
    return jnp.vstack([first, later])


def _regime(values: Array, h: History, deviations: Array, data: Data) -> Array:
    """The first equilibrium's recruitment is held like the mean of a lifetime's deviations."""
    r, mortality = data.recruitment, h.schedules.mortality[data.period[-1], 0]
    mean_age = 1 / mortality[(len(mortality) - 1) // 2] - 0.5
    shift = (values[r.places[1, 3]] * mean_age / values[r.sd]) ** 2 / 2
    return r.regime_weight * (shift + r.sum_weight * (deviations @ jnp.sign(r.weight)) ** 2)


def _ballpark(h: History, data: Data, prior: Ballpark) -> Array:
    year = pick(h.years, prior.step)
    fish, natural = year.numbers * prior.ages, h.schedules.mortality[data.period[prior.step]]
    f = jnp.log(jnp.sum(fish * jnp.exp(-natural)) / jnp.sum(fish * jnp.exp(-year.survival.total)))
    f = year.f.sum() if data.fishing.pope else f
    return prior.weight * jnp.log((prior.f + 1e-6) / (f + 1e-6)) ** 2 / 2


def equations(p: Any, data: Data) -> Results:
    values, changes = with_changes(p.all, data.changes)
    deviations, parts = recruitment.deviations(values, data.recruitment)
    h = history(values, deviations, data)
    years, s, fishing, soft = h.years, h.schedules, data.fishing, data.soft_bounds
    fitted, log_q, q_priors = _observed(values, h, deviations, data)
    landed = _landed(h, s.counted, data)
    catch = catch_misfit(
        landed * (1 if fishing.multiplier is None else values[fishing.multiplier]), fishing
    )
    changes += sum(field_penalty(values, field) for field in data.fields)
    parts |= {name: fit.misfit.sum() for name, fit in fitted.items()} | {
        "catch": catch[1:].sum(),
        "initial_catch": catch[0].sum(),
        "initial_regime": _regime(values, h, deviations, data),
        "changes": data.changes_weight * changes,
        "catchability_priors": q_priors,
        "soft_bounds": observations.soft_bounds(values[soft.places], *soft[1:]),
    }
    if fishing.ballpark:
        parts["ballpark"] = _ballpark(h, data, fishing.ballpark)
    if fishing.pope:  # Together the fleets may not take more of any age than the cap.
        taken = jnp.sum(years.f[..., None, None] * by_year(s.dead[:, NUMBERS], data), 1)
        parts["catch"] += 100 * jnp.sum(jnp.maximum(taken - fishing.largest, 0) ** 2)

    tonnes = _landed(h, s.landed[:, WEIGHT], data)
    at_spawning = years.numbers * jnp.exp(-years.survival.total * data.biology.spawning_time)
    series = {
        "spawning_output": years.spawning,
        "spawning_depletion": years.spawning / h.unfished.spawning,
        "spawning_biomass": jnp.sum(at_spawning * by_year(s.mature_weight, data), (1, 2)),
        "recruitment": 1000 * years.recruits,
        "recruitment_deviation": deviations[-len(data.period) :],
        "harvest_taken": tonnes[1:].sum(-1),
    }
    index = None
    if data.plotted_indices:
        predicted, sd, _ = fitted["indices"]
        index = predicted[: data.plotted_indices], sd[: data.plotted_indices]
    return Results(
        parts=parts,
        series=series,
        derived={"spawning_depletion": series["spawning_depletion"][data.last]},
        index=index,
        extra=Details(values, h, deviations, landed, tonnes, log_q, fitted),
    )
