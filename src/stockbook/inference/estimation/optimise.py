"""Minimising a model's objective within bounds: quasi-Newton search, then Newton steps."""

from typing import NamedTuple

import numpy as np
import scipy  # Its slow subpackages load on first use, which checking a stock never reaches.

from stockbook.arrays import Flags, Floats
from stockbook.inference.parameters import Parameters
from stockbook.inference.protocol import Model

GRADIENT_TOLERANCE = 1e-3
_AIM = GRADIENT_TOLERANCE / 100
_ROUNDS = 6
_NEWTON_STEPS = 12
_UNUSABLE = 1e30


class Surface:
    """The objective with its priors, as a function of a point on the search scale."""

    def __init__(self, model: Model, parameters: Parameters | None = None) -> None:
        self.model = model
        self.parameters = model.parameters if parameters is None else parameters
        self.lower, self.upper = self.parameters.point_bounds()
        self.evaluations = 0

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The value and gradient. The value is infinite where the model cannot be computed."""
        self.evaluations += 1
        parameters = self.parameters
        values = parameters.values(point)
        objective, gradient = self.model.objective(values)
        penalty, prior_gradient = parameters.prior_penalty(values)
        gradient = (gradient + prior_gradient)[parameters.free] * parameters.slope(point)
        if not (np.isfinite(objective + penalty) and np.isfinite(gradient).all()):
            return np.inf, np.zeros(len(point))
        return objective + penalty, gradient

    def held(self, point: Floats, gradient: Floats) -> Flags:
        """Which parameters sit on a bound that stops them from going further."""
        near = 1e-8 * (1 + np.abs(point))
        low, high = point - self.lower <= near, self.upper - point <= near
        return (low & (gradient >= 0)) | (high & (gradient <= 0))

    def largest_gradient(self, point: Floats, gradient: Floats) -> float:
        return float(np.abs(gradient[~self.held(point, gradient)]).max(initial=0.0))

    def hessian(self, point: Floats, gradient: Floats) -> Floats:
        """Forward differences of the exact gradient, stepping away from an upper bound."""
        hessian = np.empty((len(point), len(point)))
        for i in range(len(point)):
            step = 1e-7 * max(1.0, abs(point[i]))
            moved = point.copy()
            moved[i] += step if point[i] + step < self.upper[i] else -step
            hessian[i] = (self(moved)[1] - gradient) / (moved[i] - point[i])
        return (hessian + hessian.T) / 2


class Optimum(NamedTuple):
    """Where a search ended. ``hessian`` was computed at or very near ``point``."""

    point: Floats
    objective: float
    gradient: Floats
    hessian: Floats


def minimise(surface: Surface, start: Floats, hessian: Floats | None = None) -> Optimum:
    """Search from ``start``. A ``hessian`` from a similar fit saves most of the work."""
    point = np.clip(start, surface.lower, surface.upper)
    objective, gradient = surface(point)
    if not len(point) or not np.isfinite(objective):
        return Optimum(point, objective, gradient, np.zeros((len(point), len(point))))
    warm = hessian is not None
    best = Optimum(
        point, objective, gradient, surface.hessian(point, gradient) if hessian is None else hessian
    )
    for attempt in range(_ROUNDS):
        previous = best.objective
        point = _quasi_newton(surface, best, rough=attempt == 0 and not warm)
        objective, gradient = surface(point)
        if not objective <= best.objective:
            point, objective, gradient = best[:3]
        reached = Optimum(point, objective, gradient, surface.hessian(point, gradient))
        best = _newton(surface, reached)
        done = surface.largest_gradient(best.point, best.gradient) < _AIM
        if done or (attempt and previous - best.objective < 1e-10):
            if reached.objective - best.objective > 1e-5:
                best = best._replace(hessian=surface.hessian(best.point, best.gradient))
            break
    return best


def through_phases(surface: Surface, values: Floats) -> Floats:
    """Values from which to free the last phase, after a rough search of each earlier one."""
    parameters = surface.parameters
    for phase in sorted({p.phase for p in parameters.estimated})[:-1]:
        later = {p.name: v for p, v in zip(parameters, values, strict=True) if p.phase > phase}
        stage = Surface(surface.model, parameters.fixing(later))
        point = stage.parameters.point(values)
        objective, gradient = stage(point)
        if np.isfinite(objective):
            start = Optimum(point, objective, gradient, stage.hessian(point, gradient))
            point = _quasi_newton(stage, start, rough=True)
            values = stage.parameters.values(point) if stage(point)[0] < objective else values
        surface.evaluations += stage.evaluations
    return values


def _quasi_newton(surface: Surface, start: Optimum, rough: bool) -> Floats:
    """L-BFGS-B, with each parameter scaled by its curvature so that bounds stay a box."""
    scale = 1 / np.sqrt(np.maximum(np.abs(np.diag(start.hessian)), 1.0))

    def scaled(x: Floats) -> tuple[float, Floats]:
        objective, gradient = surface(start.point + scale * x)
        return min(objective - start.objective, _UNUSABLE), gradient * scale

    bounds = np.array([surface.lower, surface.upper]) - start.point
    options = {"maxcor": 40, "maxiter": 150 if rough else 1000, "ftol": 1e-14, "gtol": 1e-4}
    found = scipy.optimize.minimize(
        scaled,
        np.zeros(len(scale)),
        jac=True,
        method="L-BFGS-B",
        bounds=(bounds / scale).T,
        options=options,
    )
    return np.clip(start.point + scale * found.x, surface.lower, surface.upper)


def _newton(surface: Surface, start: Optimum) -> Optimum:
    """Newton steps on one Hessian, for as long as they help."""
    point, objective, gradient, hessian = start
    for _ in range(_NEWTON_STEPS):
        largest = surface.largest_gradient(point, gradient)
        if largest < _AIM:
            break
        free = ~surface.held(point, gradient)
        curvature, axes = np.linalg.eigh(hessian[np.ix_(free, free)])
        step = np.zeros(len(point))
        step[free] = -axes @ (axes.T @ gradient[free] / np.maximum(np.abs(curvature), 1e-6))
        for length in (1.0, 0.25, 0.05):
            trial = np.clip(point + length * step, surface.lower, surface.upper)
            value, slope = surface(trial)
            # At the very bottom the fall in the objective is lost in rounding.
            level = value <= objective + 1e-11 * (1 + abs(objective))
            if value < objective or (level and surface.largest_gradient(trial, slope) < largest):
                point, objective, gradient = trial, value, slope
                break
        else:
            break
    return Optimum(point, objective, gradient, hessian)
