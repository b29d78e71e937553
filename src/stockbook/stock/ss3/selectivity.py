"""Stock Synthesis's selectivity patterns, evaluated at their starting values."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit

from stockbook.arrays import Floats
from stockbook.stock.ss3.control_file import Selectivity
from stockbook.stock.ss3.life_history import LOG_19

MIRRORS = (5, 15)
DOUBLE_NORMALS = (2, 20, 23, 24)
_UNUSED = -999


def _double_normal(p: list[float], x: Floats, start: float, final_is_logit: bool) -> Floats:
    """A plateau between two half-normal limbs, each stretched to a set height at its end."""
    peak, top, rise, fall, first, last = p
    width = x[len(x) // 2] - x[len(x) // 2 - 1]
    end = x[min(int(-1001 - last), len(x) - 1)] if last < -1000 else x[-1]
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
    if first < -1000:
        return np.where(np.arange(len(x)) < -1001 - first, 0.0, curve)
    return np.where(x < start, np.interp(start, x, curve) * (x / max(start, 1e-9)) ** 2, curve)


def _spline(p: list[float], x: Floats, count: int) -> Floats | None:
    knots, logs = np.array(p[3 : 3 + count]), np.array(p[3 + count :])
    if count < 3 or (np.diff(knots) <= 0).any():
        return None
    ends = [(1, slope) if abs(slope) < 1e29 else (2, 0.0) for slope in p[1:3]]
    curve = CubicSpline(knots, logs, bc_type=ends)(np.minimum(x, knots[-1]))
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
    curve = np.exp(logs - logs.max())
    curve[: np.argmax(np.array(p) != -1000)] = 0
    if special < 0:
        curve[len(p) :] = 0
    return curve


def _shared(entry: Selectivity, x: Floats, start: float) -> Floats | None:
    """The patterns that have the same form by length as by age."""
    kind, p = entry.pattern, [line.value for line in entry.curve]
    if kind in (1, 12):
        return expit(LOG_19 * (x - p[0]) / p[1])
    if kind in DOUBLE_NORMALS:
        return _double_normal(p, x, start, kind != 23)
    if kind in (9, 19):
        curve = expit(p[1] * (x - p[0])) * expit(-p[3] * (x - p[0] * p[5] - p[2]))
        return curve * (np.arange(len(x)) + (kind == 9) >= p[4])
    if kind in (25, 26):
        short = p[0] * (x[0] + p[1] * np.ptp(x) - x)
        return np.exp(p[2] * short - np.logaddexp(np.log1p(-p[2]), np.log(p[2]) + short))
    if kind in (27, 42):
        return _spline(p[2 * (kind == 42) :], x, entry.special)
    return np.ones(len(x)) if kind == 0 else None


def at_length(entry: Selectivity, lengths: Floats, start: float) -> Floats | None:
    """At the middles of the population's bins; None for a mirror or a pattern not known here.

    ``start`` is the middle of the population bin in which the data's bins begin.
    """
    kind, p = entry.pattern, [line.value for line in entry.curve]
    if kind == 11:
        bins = np.arange(1, len(lengths) + 1)
        return ((bins >= p[0]) & (bins <= p[1])).astype(float)
    if kind in (6, 43):
        first, last, *logs = p[2 * (kind == 43) :]
        points = np.append(lengths[0] - 1e-9, np.linspace(first, last, len(logs)))
        return np.exp(np.interp(lengths, points, [-10, *logs]) - max(logs))
    if kind == 21:
        return np.interp(lengths, [0, *p[: entry.special]], [0, *p[entry.special :]])
    if kind == 22:
        shoulder = p[0] + (0.99 * lengths[-1] - p[0]) * expit(p[1])
        below, above = np.minimum(lengths - p[0], 0), np.maximum(lengths - shoulder, 0)
        return np.exp(-(below**2) / np.exp(p[2]) - above**2 / np.exp(p[3]))
    return _shared(entry, lengths, start)


def at_age(entry: Selectivity, count: int) -> Floats | None:
    """At ages from 0; None for a mirror or a pattern not known here."""
    kind, p, ages = (
        entry.pattern,
        [line.value for line in entry.curve],
        np.arange(count, dtype=float),
    )
    curve: Floats | None
    if kind in (10, 11):
        first, last = p or (1, count)
        curve = ((ages >= int(first)) & (ages <= last)).astype(float)
    elif kind == 14:
        curve = expit(_carried_on(p, count) + 9 - max(p))
    elif kind == 16:
        curve = np.exp(-(np.minimum(ages - expit(p[0]) * ages[-1], 0) ** 2) / np.exp(p[1]))
    elif kind in (17, 41):
        curve = _random_walk(p[2 * (kind == 41) :], count, entry.special)
    else:
        curve = _shared(entry, ages, entry.youngest)
    return None if curve is None else curve * (ages >= entry.youngest)


def retained(entry: Selectivity, x: Floats) -> Floats:
    """The share of the fish caught that is kept, at lengths or ages ``x``."""
    p = [line.value for line in entry.retention]
    if not p:
        return np.ones(len(x))
    curve = expit((x - p[0]) / (p[1] or 1e-9))
    return curve * expit((p[4] - x) / (p[5] or 1e-9)) if entry.discards == 4 else curve
