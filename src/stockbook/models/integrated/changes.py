"""Parameters that change in time, or that are tied to others.

The equations find a parameter by its *place* in one array. Places from 0 hold the parameters
themselves. Negative places hold what is worked out here, and two constants.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax.nn import sigmoid
from jax.scipy.special import ndtr

from stockbook.models.integrated.arrays import Array, Floats, Integers

ZERO, ONE = -1, -2
_MARGIN = 1e-7


class Scaled(NamedTuple):
    """``level × exp(Σ factors) + Σ terms``, all by place: a block, or a tie."""

    level: Integers
    factors: Integers
    terms: Integers


class Trend(NamedTuple):
    """A normal ogive from the base value in the first year to an end value in the last."""

    form: str
    places: Integers  # the end value, the year of inflection, the width in years
    years: Floats


class Link(NamedTuple):
    form: str
    places: Integers  # the effect, and the threshold of a logistic link
    covariate: Floats


class Deviations(NamedTuple):
    """Standard normal deviations. ``lags[year, deviation]`` is negative where one has no effect."""

    form: str
    places: Integers
    sd: Integers
    correlation: Integers
    lags: Floats


class Yearly(NamedTuple):
    """A value for each year, from its level after any blocks."""

    level: Integers
    bounds: Floats
    trend: Trend | None
    link: Link | None
    deviations: Deviations | None


def with_changes(values: Array, steps: tuple[Scaled | Yearly, ...]) -> tuple[Array, Array]:
    """The array that places refer to, and the negative log-likelihood of the deviations."""
    own, worked_out, penalty = values, jnp.array([1.0, 0.0]), jnp.zeros(())
    values = jnp.concatenate([own, worked_out])
    for step in steps:
        if isinstance(step, Scaled):
            new = values[step.level] * jnp.exp(values[step.factors].sum(-1))
            new += values[step.terms].sum(-1)
        else:
            new, cost = _yearly(values, step)
            penalty += cost
        worked_out = jnp.concatenate([new[::-1], worked_out])
        values = jnp.concatenate([own, worked_out])
    return values, penalty


def _yearly(values: Array, step: Yearly) -> tuple[Array, Array]:
    level = values[step.level]
    if step.trend:
        level = _trend(level, values[step.trend.places], step.trend, step.bounds)
    if step.link:
        effect, threshold = values[step.link.places]
        level = _moved(
            level, effect * (step.link.covariate - threshold), step.link.form, step.bounds
        )
    if not (spec := step.deviations):
        return level, 0.0
    z, rho = values[spec.places], values[spec.correlation]
    memory: Array = 1.0
    if spec.form in ("reverting", "bounded"):
        memory = jnp.cumprod(jnp.full(len(z), rho).at[0].set(1))[spec.lags.astype(int)]
    shift = values[spec.sd] * (jnp.where(spec.lags >= 0, memory, 0.0) @ z)
    squares = z[0] ** 2 + jnp.sum((z[1:] - rho * z[:-1]) ** 2)
    return _moved(level, shift, spec.form, step.bounds), squares / (2 * (1 - rho**2))


def _moved(level: Array, shift: Array, form: str, bounds: Floats) -> Array:
    if form == "multiply":
        return level * jnp.exp(shift)
    if form == "logistic":
        return level * 2 * sigmoid(shift)
    if form == "bounded":
        lower, upper = bounds
        odds = (level - lower + _MARGIN) / (upper - level + _MARGIN)
        return lower + (upper - lower) * sigmoid(jnp.log(odds) + shift)
    return level + shift


def _trend(base: Array, settings: Array, trend: Trend, bounds: Floats) -> Array:
    end, middle, width = settings
    first, last = trend.years[1], trend.years[-1]
    if trend.form == "logit":
        end = _moved(base, 2 * end, "bounded", bounds)
        middle = first + (last - first) * sigmoid(2 * middle + jnp.log(2))
    elif trend.form == "fraction":
        end, middle = bounds[0] + (bounds[1] - bounds[0]) * end, first + (last - first) * middle
    ogive = ndtr((jnp.maximum(trend.years, first) - middle) / width)
    return base + (end - base) * (ogive - ogive[1]) / (ogive[-1] - ogive[1])
