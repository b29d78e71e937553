"""Minimising a model's objective within bounds: quasi-Newton search, then Newton steps."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy  # Its slow subpackages load on first use, which checking a stock never reaches.
from threadpoolctl import ThreadpoolController

from stockbook.arrays import Flags, Floats
from stockbook.inference.parameters import Parameters
from stockbook.inference.protocol import Model

GRADIENT_TOLERANCE = 1e-3
_AIM = GRADIENT_TOLERANCE / 100
_ROUNDS = 6
_NEWTON_STEPS = 12
_BFGS_STEPS = 300
_UNUSABLE = 1e30
_CURVATURE_ERROR = 0.02
_AXIS_STEP = 1e-5  # in standard errors


@contextmanager
def searching() -> Iterator[None]:
    """The matrices are small, so a second BLAS thread only spins; and overflows are expected."""
    with _libraries(len(sys.modules)).limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield


@lru_cache(1)
def _libraries(modules: int) -> ThreadpoolController:
    """Finding them is slow, and only an import can add one."""
    return ThreadpoolController()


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

    def _differences(self, point: Floats, gradient: Floats) -> Floats:
        """Forward differences of the exact gradient, stepping away from an upper bound."""
        rows = np.empty((len(point), len(point)))
        for i in range(len(point)):
            step = 1e-7 * max(1.0, abs(point[i]))
            moved = point.copy()
            moved[i] += step if point[i] + step < self.upper[i] else -step
            rows[i] = (self(moved)[1] - gradient) / (moved[i] - point[i])
        return rows

    def _axes(self, point: Floats, hessian: Floats) -> tuple[Floats, Flags]:
        """A short step along each axis, the softest first, in the parameters that have room."""
        room, diagonal = np.minimum(point - self.lower, self.upper - point), np.diag(hessian)
        inside = (room > 1e-6 * (1 + np.abs(point))) & (np.abs(diagonal) > 1e-8)
        scale = np.abs(diagonal[inside]) ** -0.5
        curvature, axes = np.linalg.eigh(hessian[np.ix_(inside, inside)] * np.outer(scale, scale))
        steps = np.zeros((len(scale), len(point)))
        steps[:, inside] = (_AXIS_STEP * axes / np.sqrt(np.abs(curvature) + 1e-8)).T * scale
        steps /= (2 * np.abs(steps[:, inside] / room[inside])).max(1, initial=1)[:, None]
        return steps[np.argsort(np.abs(curvature))], inside

    def _turn(self, point: Floats, step: Floats) -> Floats:
        """The Hessian times ``step``, by a central difference; NaN if that cannot be computed."""
        ahead, behind = self(point + step), self(point - step)
        return (ahead[1] - behind[1]) / 2 + 0 * (ahead[0] + behind[0])

    def bears_out(self, point: Floats, hessian: Floats) -> bool:
        """Whether the curvature along the softest axis, where errors tell most, is as it says."""
        return not any(
            abs(step @ self._turn(point, step) / (step @ hessian @ step) - 1) > _CURVATURE_ERROR
            for step in self._axes(point, hessian)[0][:1]
        )

    def hessian(self, point: Floats, gradient: Floats) -> Floats:
        """From differences in each parameter, and if those are too coarse, along their axes.

        Where the objective is far stiffer one way than another, a step in any one parameter feels
        mostly the stiff way, and its error swamps the rest.
        """
        rows = self._differences(point, gradient)
        hessian = (rows + rows.T) / 2
        if not self.bears_out(point, hessian):
            steps, inside = self._axes(point, hessian)
            turns = np.array([self._turn(point, step) for step in steps]) @ steps.T
            if np.isfinite(turns).all():
                back = np.linalg.inv(steps[:, inside])
                hessian[np.ix_(inside, inside)] = back @ (turns + turns.T) @ back.T / 2
        return hessian

    def start(self, point: Floats, hessian: Floats | None = None) -> "Optimum":
        """A place to search from. Only the diagonal of its Hessian is to be relied on."""
        objective, gradient = self(point)
        if not np.isfinite(objective):
            hessian = np.zeros((len(point), len(point)))
        elif hessian is None:
            hessian = self._differences(point, gradient)
        return Optimum(point, objective, gradient, hessian)


class Optimum(NamedTuple):
    """Where a search ended. ``hessian`` was computed at or very near ``point``."""

    point: Floats
    objective: float
    gradient: Floats
    hessian: Floats


def minimise(surface: Surface, start: Floats, hessian: Floats | None = None) -> Optimum:
    """Search from ``start``. A ``hessian`` from a similar fit saves most of the work."""
    best = surface.start(np.clip(start, surface.lower, surface.upper), hessian)
    if not len(start) or not np.isfinite(best.objective):
        return best
    for attempt in range(_ROUNDS):
        previous = best.objective
        if attempt == 0 and hessian is None:
            point = descended(surface, best.point, np.diag(_stiffness(best.hessian)))
        else:
            point = _quasi_newton(surface, best, rough=False)
        objective, gradient = surface(point)
        if not objective <= best.objective:
            point, objective, gradient = best[:3]
        reached = Optimum(point, objective, gradient, surface.hessian(point, gradient))
        best = _newton(surface, reached)
        if surface.largest_gradient(best.point, best.gradient) >= _AIM:
            point = descended(surface, best.point, positive(best.hessian))
            best = _newton(surface, surface.start(point, best.hessian))
        done = surface.largest_gradient(best.point, best.gradient) < _AIM
        if done or (attempt and previous - best.objective < 1e-10):
            fall, moved = reached.objective - best.objective, (best.point != reached.point).any()
            if fall > 1e-5 or (moved and not surface.bears_out(best.point, best.hessian)):
                best = best._replace(hessian=surface.hessian(best.point, best.gradient))
            break
    return best


def through_phases(surface: Surface, values: Floats) -> Floats:
    """Values from which to free the last phase, after a rough search of each earlier one."""
    parameters = surface.parameters
    for phase in sorted({p.phase for p in parameters.estimated})[:-1]:
        later = {p.name: v for p, v in zip(parameters, values, strict=True) if p.phase > phase}
        stage = Surface(surface.model, parameters.fixing(later))
        start = stage.start(stage.parameters.point(values))
        if np.isfinite(start.objective):
            point = _quasi_newton(stage, start, rough=True)
            if stage(point)[0] < start.objective:
                values = stage.parameters.values(point)
        surface.evaluations += stage.evaluations
    return values


def _stiffness(hessian: Floats) -> Floats:
    return np.maximum(np.abs(np.diag(hessian)), 1.0)


def _quasi_newton(surface: Surface, start: Optimum, rough: bool) -> Floats:
    """L-BFGS-B, with each parameter scaled by its curvature so that bounds stay a box."""
    scale = _stiffness(start.hessian) ** -0.5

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


def positive(hessian: Floats) -> Floats:
    """A positive definite matrix like ``hessian``, with any negative curvature reversed."""
    scale = np.outer(*[np.sqrt(np.maximum(np.abs(np.diag(hessian)), 1e-12))] * 2)
    curvature, axes = np.linalg.eigh(hessian / scale)
    return (axes * np.maximum(np.abs(curvature), 1e-9)) @ axes.T * scale


def descended(surface: Surface, point: Floats, hessian: Floats) -> Floats:
    """BFGS steps within the bounds, from a full Hessian, for as long as they help."""
    objective, gradient = surface(point)
    for _ in range(_BFGS_STEPS):
        if surface.largest_gradient(point, gradient) < _AIM:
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
