"""Parameters: starting values, bounds, priors, and the scale on which each is searched."""

import difflib
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from stockbook.arrays import Floats
from stockbook.errors import InputError, Problem
from stockbook.stock.sections.assessment import ParameterSetting, PriorSetting


@dataclass(frozen=True)
class Parameter:
    """One parameter, on its own scale.

    With ``floor`` set, the parameter must stay above it and is searched as log(value − floor).
    ``possible`` is the range of values that make sense, whatever bounds a user sets. A fit from
    the starting values frees the parameters of each ``phase`` in turn, the lowest first. The model
    takes the mean of the ``centred`` ones off each, so their standard errors leave it out.
    """

    name: str
    start: float
    lower: float = -math.inf
    upper: float = math.inf
    fixed: bool = False
    prior: PriorSetting | None = None
    floor: float | None = None
    description: str = ""
    role: Literal["", "scale", "mortality", "productivity", "deviation"] = ""
    possible: tuple[float, float] = (-math.inf, math.inf)
    phase: int = 1
    centred: bool = False

    def log_prior(self, value: float) -> tuple[float, float]:
        """The log density of the prior at ``value``, less its constant, and its derivative."""
        if self.prior is None:
            return 0.0, 0.0
        density, slope = self._log_density(self.prior, self._measured(value))
        return density, slope * (4 / (value + 4) ** 2 if self.prior.of else 1)

    def _measured(self, value: float) -> float:
        """A value on the scale of the prior. Steepness is r / (r + 4)."""
        return 1 - 4 / (value + 4) if self.prior and self.prior.of else value

    def _log_density(self, prior: PriorSetting, value: float) -> tuple[float, float]:
        mean, sd = prior.mean, prior.sd
        if prior.distribution == "normal":
            return -0.5 * ((value - mean) / sd) ** 2, -(value - mean) / sd**2
        if prior.distribution == "beta":
            alpha, beta = self._beta_shapes(prior)
            below = max(value - self._measured(self.lower), 1e-300)
            above = max(self._measured(self.upper) - value, 1e-300)
            density = (alpha - 1) * math.log(below) + (beta - 1) * math.log(above)
            return density, (alpha - 1) / below - (beta - 1) / above
        value = max(value, 1e-300)
        if prior.distribution == "lognormal":
            z = (math.log(value) - mean) / sd
            return -0.5 * z**2 - math.log(value), -(z / sd + 1) / value
        shape, rate = (mean / sd) ** 2, mean / sd**2
        return (shape - 1) * math.log(value) - rate * value, (shape - 1) / value - rate

    def _beta_shapes(self, prior: PriorSetting) -> tuple[float, float]:
        lower = self._measured(self.lower)
        span = self._measured(self.upper) - lower
        mean, variance = (prior.mean - lower) / span, (prior.sd / span) ** 2
        size = mean * (1 - mean) / variance - 1
        return mean * size, (1 - mean) * size

    def fault(self) -> tuple[str, str] | None:
        """The cause and remedy, if this parameter cannot be used."""
        least = self.start if self.fixed else min(self.start, self.lower)
        most = self.start if self.fixed else max(self.start, self.upper)
        if self.floor is not None and least <= self.floor:
            return f"It must stay above {self.floor:g}.", "Raise its start and lower bound."
        if least < self.possible[0]:
            return f"It cannot be below {self.possible[0]:g}.", "Raise its start and lower bound."
        if most > self.possible[1]:
            return f"It cannot exceed {self.possible[1]:g}.", "Reduce its start and upper bound."
        if self.fixed:
            return None
        if self.lower >= self.upper:
            return "Its lower bound is not below its upper.", "Widen the bounds, or fix it."
        if not self.lower <= self.start <= self.upper:
            bounds = f"{self.lower:g} to {self.upper:g}"
            return f"It starts at {self.start:g}, outside {bounds}.", "Move the start or a bound."
        return None if self.prior is None else self._prior_fault(self.prior)

    def _prior_fault(self, prior: PriorSetting) -> tuple[str, str] | None:
        if prior.of and self.name != "compensation_ratio":
            return "Only compensation_ratio has a steepness.", "Remove 'of' from the prior."
        if prior.distribution in ("lognormal", "gamma") and self.lower < 0:
            return f"A {prior.distribution} prior needs a positive value.", "Set a lower bound."
        if prior.distribution == "gamma" and prior.mean <= 0:
            return "A gamma prior needs a positive mean.", "Correct the mean."
        if prior.distribution == "beta" and not (
            math.isfinite(self.upper - self.lower) and min(self._beta_shapes(prior)) > 0
        ):
            return "No beta prior has this mean and sd within the bounds.", "Reduce the sd."
        return None


class Parameters:
    """A model's parameters, in the order of the ``values`` that the model takes.

    A *point* holds only the estimated parameters, each on its search scale.
    """

    def __init__(self, parameters: Iterable[Parameter]) -> None:
        self._all = tuple(parameters)
        self.names = [p.name for p in self._all]
        self.position = {name: i for i, name in enumerate(self.names)}
        self.start = np.array([p.start for p in self._all], dtype=float)
        self.free = np.array([i for i, p in enumerate(self._all) if not p.fixed], dtype=np.int64)
        self.estimated = [self._all[i] for i in self.free]
        self._logged = np.array([p.floor is not None for p in self.estimated], dtype=bool)
        self._floors = np.array([p.floor for p in self.estimated if p.floor is not None])
        self._with_prior = [i for i in self.free if self._all[i].prior is not None]
        self._transformed = [
            (i, p) for i, p in enumerate(self.estimated) if p.prior and p.floor is not None
        ]

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def __contains__(self, name: str) -> bool:
        return name in self.position

    def __getitem__(self, name: str) -> Parameter:
        return self._all[self.position[name]]

    def configured(
        self, settings: Mapping[str, ParameterSetting], section: str = "parameters"
    ) -> "Parameters":
        """These defaults with a user's settings applied. Raises InputError for bad ones."""
        faults = {name: self._unknown(name) for name in settings if name not in self}
        parameters = [_configured(p, settings.get(p.name)) for p in self._all]
        faults |= {p.name: fault for p in parameters if (fault := p.fault())}
        if faults:
            raise InputError(
                Problem(cause, remedy, file="stock.toml", setting=f"{section}.{name}")
                for name, (cause, remedy) in faults.items()
            )
        return Parameters(parameters)

    def _unknown(self, name: str) -> tuple[str, str]:
        close = difflib.get_close_matches(name, self.names, n=3)
        usual = [p.name for p in self._all if p.role != "deviation"]
        remedy = f"Did you mean {' or '.join(close)}?" if close else f"Use: {', '.join(usual)}."
        return "The model has no such parameter.", remedy

    def fixing(self, values: Mapping[str, float]) -> "Parameters":
        """A copy with the named parameters fixed at the given values."""
        if unknown := set(values) - set(self.names):
            raise KeyError(f"No such parameters: {sorted(unknown)}")
        return Parameters(
            replace(p, start=values[p.name], fixed=True) if p.name in values else p for p in self
        )

    def starting_at(self, values: Mapping[str, float]) -> Floats:
        """Starting values, with those named moved where they are estimated, within bounds."""
        start = self.start.copy()
        for i, p in zip(self.free, self.estimated, strict=True):
            start[i] = min(max(values.get(p.name, p.start), p.lower), p.upper)
        return start

    def point(self, values: Floats) -> Floats:
        point = np.array(values[self.free], dtype=float)
        point[self._logged] = np.log(point[self._logged] - self._floors)
        return point

    def values(self, point: Floats) -> Floats:
        estimates = np.array(point, dtype=float)
        estimates[self._logged] = np.exp(estimates[self._logged]) + self._floors
        values = self.start.copy()
        values[self.free] = estimates
        return values

    def slope(self, point: Floats) -> Floats:
        """The derivative of each estimated value with respect to its place in ``point``."""
        return np.exp(np.where(self._logged, point, 0.0))

    def log_jacobian(self, point: Floats) -> tuple[float, Floats]:
        """What takes the priors from their own scales to the search scale, and its gradient."""
        total, gradient = 0.0, np.zeros(len(point))
        for i, p in self._transformed:
            total += point[i]
            gradient[i] = 1.0
            if p.prior and p.prior.of:
                excess, rest = float(np.exp(point[i])), (p.floor or 0) + 4
                total -= 2 * math.log(excess + rest)
                gradient[i] -= 2 * excess / (excess + rest)
        return total, gradient

    def point_bounds(self) -> tuple[Floats, Floats]:
        lower, upper = np.array([[p.lower, p.upper] for p in self._all], float).reshape(-1, 2).T
        return self.point(lower), self.point(upper)

    def prior_penalty(self, values: Floats) -> tuple[float, Floats]:
        """The negative log prior of the estimated parameters, and its gradient in ``values``."""
        penalty, gradient = 0.0, np.zeros(len(self))
        for i in self._with_prior:
            density, derivative = self._all[i].log_prior(float(values[i]))
            penalty -= density
            gradient[i] = -derivative
        return penalty, gradient


def _configured(default: Parameter, setting: ParameterSetting | None) -> Parameter:
    if setting is None:
        return default
    given = {name: value for name, value in setting if value is not None}
    parameter = replace(default, **given)
    if setting.start is None and not parameter.fixed:
        return replace(parameter, start=min(max(default.start, parameter.lower), parameter.upper))
    return parameter
