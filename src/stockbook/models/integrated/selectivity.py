"""Selectivity, retention and discard mortality, by length or by age.

Each distinct curve is worked out once, as a row of a bank, along with all others of its shape.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax.nn import sigmoid

from stockbook.biology.conversions import LOG_19
from stockbook.models.integrated.arrays import Array, Flags, Floats, Integers

_OFF = -900  # An end of a double normal whose parameter is below this is left free.


class Batch(NamedTuple):
    """Curves of one shape, a row each. A parameter is the sum of the values at its two places.

    ``x`` holds the lengths or ages, and ``marks`` the fixed ones that the shape refers to. A shape
    with knots has a ``basis`` [parameter or constant, x], and is scaled ``over`` some of ``x``.
    """

    shape: str
    variant: str
    places: Integers
    x: Floats
    marks: Floats
    basis: Floats
    over: Flags | None


class Axis(NamedTuple):
    """The bank of curves by length, or by age. A fleet's curve is ``floor`` where not ``open``."""

    batches: tuple[Batch, ...]
    x: Floats
    taper: Floats
    open: Flags
    floor: Floats
    dogleg_sex: Floats  # [fleet, sex]: 1 for the sex that is offset; None if none is
    deviation_sd: Floats | None  # [fleet, x]


class Rows(NamedTuple):
    """Where a period's curves are in the bank, by [period, fleet, sex], and what modifies them."""

    selectivity: Integers
    retention: Integers
    mortality: Integers
    allowed: Floats  # [period, fleet, x]: the share that may be landed
    dogleg: Integers  # [period, fleet, 4]
    deviations: Integers  # [period, fleet, x]


class Gear(NamedTuple):
    """By [fleet, sex, x]: the share caught, of that the share kept, and of the rest dead."""

    selectivity: Array
    retention: Array
    mortality: Array


def _logistic(x: Array, middle: Array, diff: Array) -> Array:
    return sigmoid(LOG_19 * (x - middle) / diff)


def _peaking_at_one(curve: Array) -> Array:
    return curve / curve.max(-1, keepdims=True)


def _dome(b: Batch, peak: Array, diff: Array) -> Array:
    return 4 * _logistic(b.x, peak, diff) * _logistic(b.x, peak, -diff)


def _double_logistic(b: Batch, up: Array, up_diff: Array, down: Array, down_diff: Array) -> Array:
    return _peaking_at_one(_logistic(b.x, up, up_diff) * _logistic(b.x, down, -down_diff))


def _two_slopes(b: Batch, up: Array, up_slope: Array, down: Array, down_slope: Array) -> Array:
    down += up * (b.variant == "from_ascent")
    curve = sigmoid(up_slope * (b.x - up)) * sigmoid(down_slope * (down - b.x))
    return _peaking_at_one(curve * (b.x >= b.marks[:, :1]) + b.marks[:, 1:2])


def _double_normal(b: Batch, *parameters: Array) -> Array:
    """Two half-normal limbs about a plateau, each stretched to a given value at its far end."""
    peak, top, ascent, descent, first, last, height = parameters
    start, end, tail, width = b.marks.T[..., None]
    shoulder = peak + width + (0.99 * end - peak - width) * sigmoid(top)

    def limb(centre: Array, log_width: Array, far: Array, level: Array, on: Array) -> Array:
        fall = -jnp.expm1(-((b.x - centre) ** 2) * jnp.exp(-log_width))
        whole = -jnp.expm1(-((far - centre) ** 2) * jnp.exp(-log_width))
        return height + (jnp.where(on, level, 0) - height) * fall / jnp.where(on, whole + 1e-300, 1)

    def past(centre: Array) -> Array:
        return sigmoid(20 * (b.x - centre) / (1 + jnp.abs(b.x - centre)))

    final = {"scaled": height * sigmoid(last), "logit": sigmoid(last), "direct": last}[b.variant]
    rising = limb(peak, ascent, start, sigmoid(first), first > _OFF)
    falling = limb(shoulder, descent, tail, final, last > _OFF)
    return rising + past(peak) * (height + past(shoulder) * (falling - height) - rising)


def _plateau(b: Batch, peak: Array, top: Array, ascent: Array, descent: Array) -> Array:
    shoulder = peak + (0.99 * b.marks[:, :1] - peak) * sigmoid(top)
    before, after = jnp.minimum(b.x - peak, 0), jnp.maximum(b.x - shoulder, 0)
    return jnp.exp(-(before**2) * jnp.exp(-ascent) - after**2 * jnp.exp(-descent))


def _half_normal(b: Batch, peak: Array, ascent: Array) -> Array:
    return jnp.exp(-(jnp.minimum(b.x - sigmoid(peak) * b.x[:, -1:], 0) ** 2) * jnp.exp(-ascent))


def _exponential_logistic(b: Batch, ascent: Array, peak: Array, descent: Array) -> Array:
    short = ascent * (b.x[:, :1] + peak * (b.x[:, -1:] - b.x[:, :1]) - b.x)
    return jnp.exp(descent * short) / (1 + descent * jnp.expm1(short))


def _with_knots(b: Batch, parameters: Array) -> Array:
    level = parameters @ b.basis[:-1] + b.basis[-1]
    if b.shape == "lines":
        return level
    if b.variant == "mean":
        level -= jnp.mean(level, -1, where=b.over, keepdims=True)
    else:
        level -= jnp.max(level, -1, where=b.over, initial=-jnp.inf, keepdims=True)
    return sigmoid(level + 9) if b.shape == "free" else jnp.exp(level)


def _retention(b: Batch, middle: Array, width: Array, top: Array, *dome: Array) -> Array:
    kept = sigmoid(top) * sigmoid((b.x - middle) / width)
    return kept * sigmoid((dome[0] - b.x) / dome[1]) if dome else kept


def _discard_mortality(b: Batch, middle: Array, width: Array, level: Array) -> Array:
    return 1 - jnp.maximum(1 - level, 0) * sigmoid((b.x - middle) / width)


_SHAPES: dict[str, Callable[..., Array]] = {
    "logistic": lambda b, middle, diff, scale: scale * _logistic(b.x, middle, diff),
    "dome": _dome,
    "double_logistic": _double_logistic,
    "two_slopes": _two_slopes,
    "double_normal": _double_normal,
    "plateau": _plateau,
    "half_normal": _half_normal,
    "exponential_logistic": _exponential_logistic,
    "retention": _retention,
    "domed_retention": _retention,
    "discard_mortality": _discard_mortality,
    "constant": lambda b, level: level * jnp.ones_like(b.x),
}


def _curves(values: Array, batch: Batch) -> Array:
    parameters = values[batch.places].sum(-1)
    if batch.basis is not None:
        return _with_knots(batch, parameters)
    return _SHAPES[batch.shape](batch, *parameters.T[..., None])


def _with_doglegs(curves: Array, settings: Array, axis: Axis) -> Array:
    """One sex's log ratio to the other runs in two straight lines. The higher curve peaks at 1."""
    bend, at_first, at_bend, at_last = jnp.moveaxis(settings, -1, 0)[..., None, None]
    first, last = axis.x[0], axis.x[-1]
    before = (bend - axis.x) / jnp.maximum(bend - first, 1e-9) * (at_first - at_bend)
    after = (axis.x - bend) / jnp.maximum(last - bend, 1e-9) * (at_last - at_bend)
    ratio = at_bend + jnp.where(axis.x < bend, before, after)
    curves *= jnp.exp(ratio * axis.dogleg_sex[..., None])
    offset = axis.dogleg_sex.any(-1)[:, None, None]
    return curves / jnp.where(offset, curves.max((-2, -1), keepdims=True), 1)


def gear(values: Array, axis: Axis, rows: Rows) -> Gear:
    """Every period's curves. The bank's first row is all ones."""
    bank = [jnp.ones((1, len(axis.x))), *(_curves(values, batch) for batch in axis.batches)]
    curves = jnp.concatenate(bank) * axis.taper
    chosen = jnp.where(axis.open[:, None], curves[rows.selectivity], axis.floor[:, None, None])
    if axis.dogleg_sex is not None:
        chosen = _with_doglegs(chosen, values[rows.dogleg], axis)
    if axis.deviation_sd is not None:
        chosen *= jnp.exp(values[rows.deviations] * axis.deviation_sd)[:, :, None]
    return Gear(chosen, curves[rows.retention] * rows.allowed[:, :, None], curves[rows.mortality])


class Field(NamedTuple):
    """A fleet's standard normal deviations by [year, x], with a correlation along each axis."""

    places: Integers
    correlations: Floats


def field_penalty(values: Array, field: Field) -> Array:
    z = values[field.places]
    for rho in field.correlations:
        z = jnp.concatenate([z[:1], (z[1:] - rho * z[:-1]) / jnp.sqrt(1 - rho**2)]).T
    return jnp.sum(z**2) / 2
