"""Refitting a slightly changed model from an earlier fit's estimates and curvature."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from stockbook.arrays import Floats
from stockbook.inference.estimation.fitting import borrowed_hessian, search
from stockbook.inference.estimation.optimise import GRADIENT_TOLERANCE, Surface
from stockbook.inference.protocol import Iterated, Model
from stockbook.inference.result import Fit

_MOST_STEPS = 300


def refit(
    model: Model,
    earlier: Fit,
    *,
    start: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> Fit:
    """As ``search``, but with the whole of the earlier Hessian.

    The search begins at the earlier estimates, or at ``start``. ``search`` judges convergence.
    """
    start = earlier.estimates | dict(start or {})
    if isinstance(model, Iterated) or earlier.hessian is None:
        return search(model, start, fixed=fixed)
    parameters = model.parameters.fixing(fixed or {})
    names = [p.name for p in parameters.estimated]
    if not names or (hessian := borrowed_hessian(earlier, parameters)) is None:
        return search(model, start, fixed=fixed)
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        point = _descended(
            Surface(model, parameters),
            parameters.point(parameters.starting_at(start)),
            positive(hessian),
        )
    values = earlier.values.copy()
    reached = parameters.values(point)[parameters.free]
    values[[earlier.model.parameters.position[name] for name in names]] = reached
    return search(model, replace(earlier, values=values), fixed=fixed)


def positive(hessian: Floats) -> Floats:
    """A positive definite matrix like ``hessian``, with any negative curvature reversed."""
    scale = np.outer(*[np.sqrt(np.maximum(np.abs(np.diag(hessian)), 1e-12))] * 2)
    curvature, axes = np.linalg.eigh(hessian / scale)
    return (axes * np.maximum(np.abs(curvature), 1e-9)) @ axes.T * scale


def _descended(surface: Surface, point: Floats, hessian: Floats) -> Floats:
    """BFGS steps within the bounds, from a full Hessian, for as long as they help."""
    objective, gradient = surface(point)
    for _ in range(_MOST_STEPS):
        if surface.largest_gradient(point, gradient) < GRADIENT_TOLERANCE / 100:
            break
        step = _step(surface, point, gradient, hessian)
        for length in 0.3 ** np.arange(8):
            trial = np.clip(point + length * step, surface.lower, surface.upper)
            value, slope = surface(trial)
            if value < objective:
                break
        else:
            break
        moved, turned = trial - point, slope - gradient
        expected = hessian @ moved
        if moved @ turned > 1e-3 * (moved @ expected):
            hessian = hessian + np.outer(turned, turned) / (moved @ turned)
            hessian -= np.outer(expected, expected) / (moved @ expected)
        point, objective, gradient = trial, value, slope
    return point


def _step(surface: Surface, point: Floats, gradient: Floats, hessian: Floats) -> Floats:
    """Newton's step, with each parameter that would cross a bound stopped there in turn."""
    free = ~surface.held(point, gradient)
    step = np.zeros(len(point))
    while free.any():
        pull = gradient[free] + hessian[np.ix_(free, ~free)] @ step[~free]
        try:
            aim = -np.linalg.solve(hessian[np.ix_(free, free)], pull)
        except np.linalg.LinAlgError:
            break
        change = np.zeros(len(point))
        change[free] = aim - step[free]
        room = np.where(change > 0, surface.upper, surface.lower) - point - step
        share = np.divide(room, change, out=np.full(len(point), np.inf), where=change != 0)
        first = int(share.argmin())
        step += min(share[first], 1.0) * change
        if share[first] >= 1:
            break
        free[first] = False
    return step
