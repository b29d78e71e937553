"""Each shape of curve: its parameters with their defaults, and the fixed arrays that it needs."""

from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from stockbook.arrays import Flags, Floats
from stockbook.errors import setting_error
from stockbook.models.integrated.setup.frame import Frame
from stockbook.stock.sections.integrated import Curve

WITH_OFFSETS = ("logistic", "double_normal")
_FEWEST_KNOTS = {"spline": 3, "segments": 2, "lines": 1, "steps": 1, "free": 1}
_Defaults = tuple[float, float, float]


class Entry(NamedTuple):
    """A parameter's start and bounds, and those of the other sex's offset if it can have one."""

    name: str
    about: str
    defaults: _Defaults | None
    offset: _Defaults | None = None
    fixed: bool = False


def entries(curve: Curve, axis: str, top: float, key: str) -> list[Entry]:
    """``top`` is the length or age of a large fish."""
    least = _FEWEST_KNOTS.get(curve.shape, 0)
    if len(curve.knots) < least or (curve.knots and not least):
        remedy = f"Give {least} or more." if least else "Remove them."
        raise setting_error(f"{key}.knots", f"They do not suit the shape {curve.shape}.", remedy)
    middle = top * (0.6 if axis == "length" else 0.25)
    place, late, width = (middle, 0, 2 * top), (top, 0, 3 * top), (top / 8, top / 200, 2 * top)
    log_width, logit, slope = (2 * np.log(top / 5), -10, 15), (0.0, -10, 10), (20 / top, 0, 20)
    shift, step = (0.0, -top / 2, top / 2), (0.0, -5, 5)
    scale = ("scale", "height", None, (1.0, 0.01, 3))
    knots = [(f"at_{knot:g}", f"value at {knot:g}") for knot in curve.knots]
    level = (0.5, 0, 1) if curve.shape == "lines" else (0.0, -9, 9)
    # Curves that are scaled to their peak need one value held.
    held = {"spline": len(knots) // 2, "segments": len(knots) // 2, "free": len(knots) - 1}
    values = [(*knot, level, None, i == held.get(curve.shape)) for i, knot in enumerate(knots)]
    ends = [
        (f"slope_{end}", f"slope at the {end} knot", (0.0, -1, 1), None, True)
        for end, natural in zip(("first", "last"), curve.natural_ends, strict=True)
        if not natural
    ]
    rise = [("50", "at 50%", place, shift), ("diff", "from 50% to 95%", width, shift)]
    bell = [
        ("peak", "start of the peak", place, shift),
        ("top", "logit of the peak's width", (-2.0, -15, 10)),
        ("ascent", "log width of the ascent", log_width, step),
        ("descent", "log width of the descent", log_width, step),
    ]
    shapes: dict[str, list[tuple[Any, ...]]] = {
        "logistic": [*rise, scale],
        "dome": [("peak", "peak", place), ("diff", "from the peak to 19%", width)],
        "double_logistic": [
            *rise, ("descent_50", "at 50% on the descent", late),
            ("descent_diff", "from 50% to 5%", width),
        ],
        "two_slopes": [
            rise[0], ("slope", "rising slope", slope),
            ("descent_50", "middle of the descent", late),
            ("descent_slope", "falling slope", slope),
        ],
        "double_normal": [
            *bell, ("first", "logit of the first value", (-999.0, -999, 10), None, True),
            ("last", "logit of the last value", (-999.0, -999, 10), step, True), scale,
        ],
        "plateau": bell,
        "half_normal": [("peak", "logit of the peak's place", logit), bell[2]],
        "exponential_logistic": [
            ("ascent", "rate of ascent", (0.1, 0.02, 1)),
            ("peak", "peak's place", (0.5, 0.01, 0.99)),
            ("descent", "rate of descent", (0.01, 0.001, 0.5)),
        ],
        "spline": [*ends, *values],
    }  # fmt: skip
    own = shapes.get(curve.shape, values)
    return [
        Entry(f"{axis}_{name}", f"Selectivity by {axis}: {about}", *rest)
        for name, about, *rest in own
    ]


def dogleg(axis: str, top: float) -> list[Entry]:
    about = f"Log ratio of the sexes' selectivity by {axis}"
    return [
        Entry(f"{axis}_bend", f"{about}: the bend", (top / 2, 0, top), fixed=True),
        *(
            Entry(f"{axis}_ratio_{at}", f"{about}: at the {at}", (0.0, -5, 5), fixed=at == "first")
            for at in ("first", "bend", "last")
        ),
    ]


def retention(top: float, domed: bool) -> list[Entry]:
    shift, width = (0.0, -top / 2, top / 2), (top / 20, top / 1000, top)
    return [
        Entry("retention_50", "Retention: the middle", (top / 2, 0, 2 * top), shift),
        Entry("retention_width", "Retention: the width", width),
        Entry("retention_top", "Retention: logit of the greatest", (5.0, -10, 10)),
        Entry("retention_descent_50", "Retention: middle of the descent", (top, 0, 3 * top), shift),
        Entry("retention_descent_width", "Retention: width of the descent", width),
    ][: 5 if domed else 3]


def discard_mortality(top: float, level: float) -> list[Entry]:
    about, shift = "Discard mortality", (0.0, -top / 2, top / 2)
    return [
        Entry("discard_mortality_50", f"{about}: the middle", (0.0, -top, 2 * top), shift, True),
        Entry("discard_mortality_width", f"{about}: the width", (1.0, 0.01, top), None, True),
        Entry("discard_mortality", f"{about} of large fish", (level, 0, 1), None, True),
    ]


def variant(curve: Curve) -> str:
    if curve.shape == "double_normal":
        return curve.last
    return "mean" if curve.scaled_over else "from_ascent" * curve.descent_from_ascent


def marks(curve: Curve, axis: str, frame: Frame) -> tuple[float, ...]:
    by_age = axis == "age"
    x = frame.ages if by_age else frame.lengths
    if curve.shape == "double_normal":
        end = x[-1] if curve.flat_above is None else curve.flat_above
        width = 1.0 if by_age else frame.widths[max(len(x) // 2 - 1, 0)]
        return curve.taper_below or x[0], end, x[-1] if by_age else end, width
    if curve.shape == "two_slopes":
        return curve.zero_below or 0.0, 0.0 if by_age else 1e-6
    return (x[-1] if by_age else frame.edges[-1],) if curve.shape == "plateau" else ()


def basis(curve: Curve, x: Floats, lower_edges: Floats) -> tuple[Floats, Flags]:
    """What each parameter, and then a constant, adds at each x; and the x that set the scale."""
    knots, units = np.array(curve.knots), np.eye(len(curve.knots))
    over, constant = np.ones(len(x), bool), np.zeros(len(x))
    last = {"spline": knots[-1]}.get(curve.shape, np.inf)
    at = np.minimum(x, last if curve.flat_above is None else curve.flat_above)
    if curve.shape == "spline":
        ends = [i for i in range(2) if not curve.natural_ends[i]]

        def spline(values: Floats, sloping: int | None = None) -> Floats:
            rule = [(1, float(i == sloping)) if i in ends else (2, 0.0) for i in range(2)]
            return CubicSpline(knots, values, bc_type=rule)(at)

        rows = [*(spline(0 * knots, end) for end in ends), *map(spline, units)]
        over = x >= (curve.zero_below or -np.inf)
    elif curve.shape == "segments":  # They rise from a log of −10 in the first bin.
        before = int(x[0] < knots[0])
        points = np.concatenate([x[:before], knots])
        every = [np.interp(at, points, unit) for unit in np.eye(len(points))]
        rows, constant = every[before:], -10 * before * every[0]
    elif curve.shape == "lines":
        rows = [np.interp(lower_edges, np.append(0, knots), np.append(0, unit)) for unit in units]
    else:
        in_force = np.searchsorted(knots, at, side="right") - 1
        rows = list(1.0 * (np.arange(len(knots))[:, None] == np.maximum(in_force, 0)))
        if curve.shape == "steps":
            rows = list(np.cumsum(np.array(rows) * (in_force >= 0) * (at == x), 1))
    if curve.scaled_over:
        over = (x >= curve.scaled_over[0]) & (x <= curve.scaled_over[1])
    return np.array([*rows, constant]), over
