"""Stock Synthesis's selectivity patterns, evaluated at their starting values.

Only a curve's shape is carried over, so each is returned with a greatest value of 1, whichever
bins Stock Synthesis scales it by.
"""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit

from stockbook.arrays import Floats
from stockbook.biology.conversions import LOG_19
from stockbook.exchange.ss3.control_selectivity import Selectivity
from stockbook.exchange.ss3.life_history import middles

DOUBLE_NORMALS = (2, 20, 23, 24)
_UNUSED, _ZERO = -999, -1000


def _double_normal(p: list[float], x: Floats, start: float, final_is_logit: bool) -> Floats:
    """A plateau between two half-normal limbs, each stretched to a set height at its end.

    A height below −1000 stands for a bin instead. Lengths' bins count from 1, and ages from 0.
    """
    peak, top, rise, fall, first, last = p
    bins = np.arange(len(x)) + (x[0] > 0)
    width = x[len(x) // 2] - x[len(x) // 2 - 1]
    end = x[bins <= _ZERO - int(last)][-1] if last <= _ZERO - 1 else x[-1]
    shoulder = peak + width + (0.99 * end - peak - width) * expit(top)

    def limb(
        at: Floats, centre: float, log_width: float, edge: float, height: float | None
    ) -> Floats:
        bell, at_edge = (np.exp(-((v - centre) ** 2) / np.exp(log_width)) for v in (at, edge))
        return (
            bell
            if height is None
            else height + (1 - height) * (bell - at_edge) / max(1 - at_edge, 1e-12)
        )

    low = expit(first) if first > _UNUSED else None
    high = (expit(last) if final_is_logit else last) if last > _UNUSED else None
    rising = limb(x, peak, rise, start, low)
    falling = limb(np.minimum(x, end), shoulder, fall, end, high)
    curve = np.where(x < peak, rising, np.where(x <= shoulder, 1.0, falling))
    if first < _ZERO:
        return np.where(bins < _ZERO - int(first), 0.0, curve)
    return np.where(x < start, np.interp(start, x, curve) * (x / max(start, 1e-9)) ** 2, curve)


def _joined_logistics(p: list[float], x: Floats, start: float, slopes: Floats) -> Floats:
    """A plateau between two logistic limbs, each stretched to its ends and bent to be half way
    at its inflection."""
    peak, first, rising_at, _, last, falling_at, _, width = p

    def limb(low: float, high: float, place: float, slope: float) -> Floats:
        middle = low + (high - low) * expit(place)
        bottom, top = expit(slope * (np.array([low, high]) - middle))
        share = np.clip((expit(slope * (x - middle)) - bottom) / (top - bottom), 0, 1)
        return share ** (np.log(0.5) / np.log((0.5 - bottom) / (top - bottom)))

    rising = first + (1 - first) * limb(start, peak, rising_at, slopes[0])
    falling = 1 + (expit(last) - 1) * limb(peak + width, x[-1], falling_at, slopes[1])
    return np.where(x < peak, rising, np.where(x <= peak + width, 1.0, falling))


def _spline(p: list[float], x: Floats, count: int) -> Floats | None:
    """None where Stock Synthesis places the knots itself."""
    knots, logs = np.array(p[3 : 3 + count]), np.array(p[3 + count :])
    if p[0] % 10 or count < 2 or (np.diff(knots) <= 0).any():
        return None
    ends = [(1, slope) if abs(slope) < 1e29 else (2, 0.0) for slope in p[1:3]]
    spline = CubicSpline(knots, logs, bc_type=ends)
    curve = spline(np.clip(x, knots[0], knots[-1]))
    curve += np.where(
        x < knots[0], -np.inf if p[0] >= 10 else spline(knots[0], 1) * (x - knots[0]), 0
    )
    return np.exp(curve - curve.max())


def _carried_on(values: list[float], size: int) -> Floats:
    """Values in which −999, and the end of the list, mean "as before"."""
    filled = [values[0]]
    for place in range(1, size):
        given = place < len(values) and values[place] > _UNUSED
        filled.append(values[place] if given else filled[-1])
    return np.array(filled)


def _random_walk(p: list[float], ages: int, special: int) -> Floats:
    steps = _carried_on([0.0, *p[1:]], len(p))
    logs = np.cumsum(np.append(steps, np.zeros(ages))[:ages])
    logs[: np.argmax(np.array(p) != _ZERO)] = -np.inf
    if special < 0:
        logs[len(p) :] = -np.inf
    return np.exp(logs - logs.max())


def _from_first_age(entry: Selectivity, p: list[float], ages: int) -> Floats:
    """Females' curve in patterns 44 (steps in its logarithm) and 45 (a logit at each age)."""
    first, count = int(p[0]), entry.special
    sexes = (len(p) - 2) // (1 + count)
    own = p[2 + sexes :][:count]
    if entry.pattern == 44:
        logs = np.cumsum(_carried_on([0.0, *own], count + 1))
        values = np.exp(logs - logs.max())
    else:  # The logits average 8 over the reference ages.
        logits = np.append(np.zeros(first), _carried_on(own, count))
        reference = np.append(logits, np.zeros(ages))[int(p[1]) : int(max(p[1:3])) + 1]
        values = expit(logits[first:] + 8 - reference.mean())
    return np.concatenate([np.zeros(first), values, np.full(ages, values[-1])])[:ages]


def _shared(entry: Selectivity, x: Floats, start: float) -> Floats | None:
    """The patterns that have the same form by length as by age."""
    kind, p = entry.pattern, [line.value for line in entry.curve]
    if kind in (1, 12):
        return expit(LOG_19 * (x - p[0]) / (p[1] or 1e-9))
    if kind in DOUBLE_NORMALS:
        return _double_normal(p, x, start, kind != 23)
    if kind in (9, 19):
        curve = expit(p[1] * (x - p[0])) * expit(-p[3] * (x - p[0] * p[5] - p[2]))
        return curve * (np.arange(len(x)) + (kind == 9) >= int(p[4]))
    if kind in (25, 26):
        short = p[0] * (x[0] + p[1] * np.ptp(x) - x)
        return np.exp(p[2] * short - np.logaddexp(np.log1p(-p[2]), np.log(p[2]) + short))
    if kind in (27, 42):
        return _spline(p[2 * (kind == 42) :], x, entry.special)
    return np.ones(len(x)) if kind == 0 else None


def _scaled(curve: Floats | None) -> Floats | None:
    if curve is None or not np.isfinite(curve).all() or curve.max() <= 0:
        return None
    return np.maximum(curve, 0) / curve.max()


def at_length(entry: Selectivity, edges: Floats, first_sampled: float) -> Floats | None:
    """In the population's bins; None for a mirror, or a curve that is not defined here.

    ``first_sampled`` is the length at which the data's bins begin.
    """
    kind, p, lengths = entry.pattern, [line.value for line in entry.curve], middles(edges)
    curve: Floats | None
    if kind == 11:
        bins = np.arange(1, len(lengths) + 1)
        curve = ((bins >= int(p[0])) & (bins <= p[1])).astype(float)
    elif kind in (6, 43):
        first, last, *logs = p[2 * (kind == 43) :]
        points = np.append(min(lengths[0], first) - 1e-9, np.linspace(first, last, len(logs)))
        curve = np.exp(np.interp(lengths, points, [-10, *logs]) - max(logs))
    elif kind == 8:
        curve = _joined_logistics(p, lengths, edges[0], np.exp(p[3::3]))
    elif kind == 21:
        curve = np.interp(edges, [0, *p[: entry.special]], [0, *p[entry.special :]])
    elif kind == 22:
        shoulder = p[0] + (0.99 * edges[-1] - p[0]) * expit(p[1])
        below, above = np.minimum(lengths - p[0], 0), np.maximum(lengths - shoulder, 0)
        curve = np.exp(-(below**2) / np.exp(p[2]) - above**2 / np.exp(p[3]))
    else:
        start = min(int(np.searchsorted(edges, first_sampled - 1e-9)), len(edges) - 1)
        curve = _shared(entry, lengths, lengths[start])
    return _scaled(curve)


def at_age(entry: Selectivity, count: int) -> Floats | None:
    """At ages from 0; None for a mirror, or a curve that is not defined here."""
    kind, p = entry.pattern, [line.value for line in entry.curve]
    ages = np.arange(count, dtype=float)
    curve: Floats | None
    if kind in (10, 11):
        first, last = p or (1, count)
        curve = ((ages >= int(first)) & (ages <= last)).astype(float)
    elif kind in (13, 18):
        curve = _joined_logistics(p, ages, 0, np.array(p[3::3]))
    elif kind == 14:
        curve = expit(_carried_on(p, count) + 9 - max(p))
    elif kind == 16:
        curve = np.exp(-(np.minimum(ages - expit(p[0]) * ages[-1], 0) ** 2) / np.exp(p[1]))
    elif kind in (17, 41):
        curve = _random_walk(p[2 * (kind == 41) :], count, entry.special)
    elif kind in (44, 45):
        curve = _from_first_age(entry, p, count)
    else:
        curve = _shared(entry, ages, 0)
    return None if curve is None else _scaled(curve * (ages >= entry.youngest))


def retained(entry: Selectivity, x: Floats) -> Floats:
    """The share of the fish caught that is kept, at lengths or ages ``x``, up to a factor."""
    p = [line.value for line in entry.retention]
    if not p:
        return np.ones(len(x))
    curve = expit((x - p[0]) / (p[1] or 1e-9))
    return curve * expit((p[4] - x) / (p[5] or 1e-9)) if entry.discards == 4 else curve
