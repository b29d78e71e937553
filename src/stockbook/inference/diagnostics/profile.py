"""Likelihood profiles, by source of data."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.errors import setting_error
from stockbook.inference.estimation.intervals import RISE_95
from stockbook.inference.estimation.warm_start import refit
from stockbook.inference.parameters import Parameter
from stockbook.inference.result import Fit
from stockbook.parallel import run_tasks

_STANDARD_ERRORS = 3.0


@dataclass(frozen=True, eq=False)
class Profile:
    """One parameter's profile. Both tables are indexed by its value, the fit's own among them.

    ``changes`` has the change from the fit in each component of the objective, and their total.
    ``results`` has converged and the derived quantities.
    """

    parameter: str
    estimate: float
    estimated: bool
    changes: pd.DataFrame
    results: pd.DataFrame

    @property
    def interval(self) -> tuple[float | None, float | None]:
        """Where the converged total rises 1.92 above its least; None if not within the profile."""
        total = self.changes["total"][self.results["converged"]]
        if total.empty:
            return None, None
        # The root of the rise is straight where the profile is a parabola.
        root, least = np.sqrt(total - total.min()), int(total.argmin())
        return _crossing(root.iloc[: least + 1].iloc[::-1]), _crossing(root.iloc[least:])


def _crossing(outward: pd.Series) -> float | None:
    beyond = np.flatnonzero(outward >= np.sqrt(RISE_95))
    if not len(beyond):
        return None
    pair = outward.iloc[beyond[0] - 1 : beyond[0] + 1]
    return float(np.interp(np.sqrt(RISE_95), pair, pair.index))


def usual_profiles(fit: Fit) -> list[str]:
    """The model's first parameter of mortality, of productivity and of scale, fixed or not."""
    roles = ("mortality", "productivity", "scale")
    firsts = [next((p for p in fit.model.parameters if p.role == role), None) for role in roles]
    return [p.name for p in firsts if p is not None]


def profiles(fit: Fit, names: Sequence[str] | None = None, points: int = 4) -> list[Profile]:
    """Refit with each named parameter held at up to ``points`` values on each side of the fit.

    The values reach three standard errors, or a bound. Each refit carries on from the last.
    """
    parameters = fit.model.parameters
    names = usual_profiles(fit) if names is None else list(dict.fromkeys(names))
    if unknown := [name for name in names if name not in parameters]:
        usual = ", ".join(p.name for p in parameters if p.role != "deviation")
        cause = f"The model has no parameter '{unknown[0]}'."
        raise setting_error("diagnostics.profiles", cause, f"Use: {usual}.")
    sides = [(name, side) for name in names for side in _sides(fit, parameters[name], points)]
    walked = run_tasks(partial(_walk, fit), sides)
    found = []
    for i, name in enumerate(names):
        estimate = fit.estimates[name]
        rows = {estimate: _rows(fit, fit), **walked[2 * i], **walked[2 * i + 1]}
        index = pd.Index(sorted(rows), name=name)
        changes, results = (pd.DataFrame([rows[v][k] for v in index], index) for k in (0, 1))
        found.append(Profile(name, estimate, not parameters[name].fixed, changes, results))
    return found


def _sides(fit: Fit, p: Parameter, points: int) -> tuple[Floats, Floats]:
    """The values below the estimate and those above, evenly spaced outward on the search scale."""
    estimate, se = fit.estimates[p.name], fit.parameters.loc[p.name, "se"]
    lower, upper = min(p.lower, estimate), max(p.upper, estimate)
    if p.fixed and (lower == estimate or upper == estimate):
        # A fixed value need not keep to the bounds, and should be seen from both sides.
        lower = max(min(lower, estimate - 0.3 * abs(estimate)), p.possible[0])
        upper = p.possible[1]
    upper = min(upper, p.possible[1])
    if p.prior and p.prior.distribution == "beta" and not p.fixed:
        # Its density is nil at a bound, where one huge rise would flatten the rest.
        lower, upper = lower + 0.02 * (estimate - lower), upper - 0.02 * (upper - estimate)
    if p.floor is None:
        centre, ends = estimate, [lower, upper]
        usual = 0.3 * abs(estimate) or 0.3
        usual = min(usual, 0.5) if p.role == "scale" and p.name.startswith("log") else usual
    else:
        centre, se = np.log(estimate - p.floor), se / (estimate - p.floor)
        ends = [np.log(max(end - p.floor, 1e-12)) for end in (lower, upper)]
        usual = 1.0 if p.role == "productivity" else 0.3
    reach = min(_STANDARD_ERRORS * se, 5 * usual) if se > 0 else usual

    def side(end: float) -> Floats:
        if abs(end - centre) < 1e-3 * reach:
            return np.empty(0)
        steps = np.linspace(centre, end, points + 1)[1:]
        return np.clip(steps if p.floor is None else p.floor + np.exp(steps), lower, upper)

    return side(max(centre - reach, ends[0])), side(min(centre + reach, ends[1]))


_Rows = tuple[dict[str, float], dict[str, float]]


def _walk(fit: Fit, side: tuple[str, Floats]) -> dict[float, _Rows]:
    name, values = side
    parameters, rows, neighbour = fit.model.parameters, {}, fit
    point, stride = parameters.point(fit.values), _first_stride(fit, name, values)
    for value in map(float, values):
        start = dict(zip(parameters.names, parameters.values(point + stride), strict=True))
        found = refit(fit.model, neighbour, start=start, fixed={name: value})
        if not found.converged:
            found = refit(fit.model, neighbour, fixed={name: value})
        rows[value] = _rows(fit, found)
        if found.converged:
            reached = parameters.point(found.values)
            neighbour, point, stride = found, reached, reached - point
    return rows


def _first_stride(fit: Fit, name: str, values: Floats) -> Floats:
    """By the covariance, how far each parameter moves as one goes to the first of ``values``."""
    parameters = fit.model.parameters
    names = [p.name for p in parameters.estimated]
    if fit.covariance is None or name not in names or not len(values):
        return np.zeros(len(names))
    i, moved = names.index(name), fit.values.copy()
    moved[parameters.position[name]] = values[0]
    step = (parameters.point(moved) - parameters.point(fit.values))[i]
    return fit.covariance[i] * step / (fit.covariance[i, i] or np.inf)


def _rows(fit: Fit, found: Fit) -> _Rows:
    # Fixing a parameter drops its prior from the objective, so the priors are summed afresh.
    changes = {k: found.components[k] - v for k, v in fit.components.items() if k != "priors"}
    if "priors" in fit.components:
        penalty = fit.model.parameters.prior_penalty(found.values)[0]
        changes["priors"] = penalty - fit.components["priors"]
    results = {"converged": found.converged, **found.results_like(fit)}
    return {"total": sum(changes.values()), **changes}, results
