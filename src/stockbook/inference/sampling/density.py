"""The posterior density on the search scale, and a statement of its priors.

A parameter with no prior of its own is uniform on its search scale, between its bounds. A stated
prior is a density on the parameter's own scale, so where the search scale is logarithmic it gains
the Jacobian of that transformation.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from stockbook.arrays import Floats
from stockbook.errors import setting_error
from stockbook.inference.estimation.optimise import Surface
from stockbook.inference.parameters import Parameter, Parameters
from stockbook.inference.protocol import Model, Valued
from stockbook.stock.sections.analysis import Bounds


class Density:
    """The log posterior density of a point on the search scale, less a constant."""

    def __init__(self, model: Model, bounds: Mapping[str, Bounds]) -> None:
        self.model = model
        self.surface = Surface(model)
        self._valued = model if isinstance(model, Valued) else None
        # The narrower bounds only cut the density: a beta prior still spans the original ones.
        self.lower, self.upper = _narrowed(model.parameters, bounds).point_bounds()

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The log density and its gradient, for a point within the bounds."""
        objective, gradient = self.surface(point)
        jacobian, slope = self.model.parameters.log_jacobian(point)
        return jacobian - objective, slope - gradient

    def value(self, point: Floats) -> float:
        """The log density alone."""
        if self._valued is None:
            return self(point)[0]
        values = self.model.parameters.values(point)
        objective = self._valued.value(values) + self.model.parameters.prior_penalty(values)[0]
        jacobian = self.model.parameters.log_jacobian(point)[0]
        return jacobian - objective if math.isfinite(objective) else -math.inf


def _narrowed(parameters: Parameters, bounds: Mapping[str, Bounds]) -> Parameters:
    changed = {}
    for name, limits in bounds.items():
        setting = f"mcmc.bounds.{name}"
        if name not in parameters or parameters[name].fixed:
            usual = ", ".join(p.name for p in parameters.estimated if p.role != "deviation")
            raise setting_error(setting, "No such parameter is estimated.", f"Use: {usual}.")
        p = parameters[name]
        lower = p.lower if limits.lower is None else max(p.lower, limits.lower)
        upper = p.upper if limits.upper is None else min(p.upper, limits.upper)
        if lower >= upper:
            cause = f"These bounds leave nothing of the range {p.lower:g} to {p.upper:g}."
            raise setting_error(setting, cause, "Widen them.")
        changed[name] = replace(p, lower=lower, upper=upper)
    return Parameters(changed.get(p.name, p) for p in parameters)


def prior_table(model: Model, bounds: Mapping[str, Bounds]) -> pd.DataFrame:
    """Each estimated parameter's prior in words, with the bounds that MCMC keeps to."""
    estimated = _narrowed(model.parameters, bounds).estimated
    return pd.DataFrame(
        [(p.name, p.role, _described(p), p.lower, p.upper) for p in estimated],
        columns=["parameter", "role", "prior", "lower", "upper"],
    )


def _described(p: Parameter) -> str:
    if p.prior is not None:
        of = " of the logarithm" if p.prior.distribution == "lognormal" else ""
        name = p.prior.distribution.capitalize()
        name += f" on {p.prior.of}" if p.prior.of else ""
        return f"{name}, mean {p.prior.mean:g} and s.d. {p.prior.sd:g}{of}"
    shape = "Uniform" if math.isfinite(p.upper - p.lower) else "Flat and improper"
    if p.role == "deviation":
        return f"{shape}, times any density in the model's likelihood"
    if p.floor is None:
        return shape
    return f"{shape} on log(value − {p.floor:g})" if p.floor else f"{shape} on log(value)"
