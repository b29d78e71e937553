"""Fitting any model by penalised maximum likelihood."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from stockbook.arrays import Flags, Floats
from stockbook.inference.estimation import intervals
from stockbook.inference.estimation.optimise import (
    GRADIENT_TOLERANCE,
    Optimum,
    Surface,
    minimise,
    searching,
    through_phases,
)
from stockbook.inference.estimation.size import log_size, size_cautions
from stockbook.inference.estimation.start import start_cautions
from stockbook.inference.parameters import Parameters
from stockbook.inference.protocol import Iterated, Model, Tuned
from stockbook.inference.result import Fit

_MOST_TUNINGS = 6


def fit(
    model: Model,
    start: Fit | Mapping[str, float] | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    standard_errors: bool = True,
) -> Fit:
    """Fit ``model`` from its starting values, from those named in ``start``, or from another fit.

    ``fixed`` holds further parameters at given values. Without ``standard_errors`` the derived
    quantities and trajectories get none, which is quicker. A fit has converged when its largest
    gradient is below 0.001 and its Hessian is positive definite.

    Its cautions are the model's own, and those on size and on an unfished start that every model
    gets. If its size is undetermined, its yields and catches are NaN.
    """
    found = search(model, start, fixed=fixed, standard_errors=standard_errors)
    for round in range(_MOST_TUNINGS + 1):
        if not (isinstance(model, Tuned) and found.converged):
            break
        if (model := model.retuned(found)) is found.model:
            break
        if round == _MOST_TUNINGS:
            said = f"The settings taken from the fit had not settled after {round} refits."
            found = replace(found, cautions=found.cautions | {"not_tuned": said})
        else:
            found = search(model, found, fixed=fixed, standard_errors=standard_errors)
    return checked(found, fixed)


def checked(found: Fit, fixed: Mapping[str, float] | None = None) -> Fit:
    """The result of a ``search``, with the cautions that every model gets."""
    with searching():
        size = size_cautions(found, found.model.parameters.fixing(fixed or {}))
    found = replace(found, cautions=size | found.cautions | start_cautions(found))
    if not found.undetermined:
        return found
    derived = found.derived.copy()
    derived.loc[derived.index.astype(str).str.contains("(?:msy|yield|catch).*_tonnes")] = np.nan
    return replace(found, derived=derived)


def search(
    model: Model,
    start: Fit | Mapping[str, float] | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    standard_errors: bool = False,
) -> Fit:
    """As ``fit``, with the model's own cautions only. The test of size can cost a second search."""
    if isinstance(model, Iterated):
        return model.solve()
    parameters = model.parameters.fixing(fixed) if fixed else model.parameters
    surface = Surface(model, parameters)
    values = parameters.starting_at(start.estimates if isinstance(start, Fit) else start or {})
    hessian = borrowed_hessian(start, parameters) if isinstance(start, Fit) else None
    with searching():
        values = values if start else through_phases(surface, values)
        optimum = minimise(surface, parameters.point(values), hessian)
        return _result(surface, optimum, standard_errors)


def borrowed_hessian(earlier: Fit, parameters: Parameters) -> Floats | None:
    """An earlier fit's Hessian for these parameters, if it estimated every one of them."""
    names = earlier.parameters.index[earlier.parameters["estimated"]]
    places = names.get_indexer([p.name for p in parameters.estimated])
    if earlier.hessian is None or (places < 0).any():
        return None
    return earlier.hessian[np.ix_(places, places)]


def _result(surface: Surface, optimum: Optimum, standard_errors: bool) -> Fit:
    model, parameters = surface.model, surface.parameters
    values = parameters.values(optimum.point)
    held = surface.held(optimum.point, optimum.gradient)
    largest = surface.largest_gradient(optimum.point, optimum.gradient)
    computable = bool(np.isfinite(optimum.objective))
    covariance = intervals.covariance_of(optimum.hessian, held) if computable else None

    failures = []
    if not computable:
        largest = np.nan
        failures.append("The model cannot be computed at its starting values.")
    elif largest >= GRADIENT_TOLERANCE:
        failures.append(f"The largest gradient is {largest:.2g}, above {GRADIENT_TOLERANCE}.")
    if computable and covariance is None:
        failures.append(
            "The Hessian is not positive definite: the data do not determine "
            f"{_least_determined(surface, optimum.hessian, held)}."
        )

    components = model.components(values)
    if any(p.prior for p in parameters.estimated):
        components["priors"] = parameters.prior_penalty(values)[0]
    derived, trajectories, size_error = _results(
        surface, optimum, covariance if standard_errors else None
    )
    return Fit(
        model=model,
        values=values,
        objective=optimum.objective,
        max_gradient=largest,
        components=components,
        parameters=_parameter_table(surface, optimum, covariance, held),
        derived=derived,
        trajectories=trajectories,
        hessian=optimum.hessian if computable else None,
        covariance=covariance,
        failures=tuple(failures),
        cautions=model.cautions(values),
        evaluations=surface.evaluations,
        size_error=size_error,
    )


def _least_determined(surface: Surface, hessian: Floats, held: Flags) -> str:
    names = np.array([p.name for p in surface.parameters.estimated])[~held]
    free = hessian[np.ix_(~held, ~held)]
    scale = np.sqrt(np.abs(np.diag(free))) + 1e-30
    weights = np.abs(np.linalg.eigh(free / np.outer(scale, scale))[1][:, 0])
    return ", ".join(names[i] for i in np.argsort(-weights)[:3] if weights[i] > 0.3 * weights.max())


def _parameter_table(
    surface: Surface, optimum: Optimum, covariance: Floats | None, held: Flags
) -> pd.DataFrame:
    parameters = surface.parameters
    se, on_bound = np.full(len(parameters), np.nan), np.zeros(len(parameters), dtype=bool)
    on_bound[parameters.free] = held
    if covariance is not None:
        slopes = np.diag(parameters.slope(optimum.point))
        centred = np.array([p.centred for p in parameters.estimated], bool)
        slopes[centred] -= slopes[centred].sum(0) / max(sum(p.centred for p in parameters), 1)
        se[parameters.free] = np.where(held, np.nan, intervals.spread(slopes, covariance))
    return pd.DataFrame(
        {
            "estimate": parameters.values(optimum.point),
            "se": se,
            "estimated": [not p.fixed for p in parameters],
            "lower_bound": [p.lower for p in parameters],
            "upper_bound": [p.upper for p in parameters],
            "on_bound": on_bound,
            "description": [p.description for p in parameters],
        },
        index=pd.Index(parameters.names, name="parameter"),
    )


def _results(
    surface: Surface, optimum: Optimum, covariance: Floats | None
) -> tuple[pd.DataFrame, pd.DataFrame, float | None]:
    """The derived quantities and the trajectories with their uncertainty, and that of log size."""
    model, parameters = surface.model, surface.parameters
    values = parameters.values(optimum.point)
    names, series = list(model.derived(values)), list(model.trajectories(values))

    def flattened(point: Floats) -> Floats:
        moved = parameters.values(point)
        derived, trajectories = model.derived(moved), model.trajectories(moved)
        results = [derived.get(name, np.nan) for name in names]
        size = log_size(model, moved, trajectories)
        return np.concatenate([results, *(trajectories[name] for name in series), [size]])

    estimate = flattened(optimum.point)
    se = np.full(len(estimate), np.nan)
    if covariance is not None:
        se = intervals.standard_errors(flattened, optimum.point, surface.upper, covariance)
    labels = [*names, *(name for name in series for _ in model.years)]
    signed = np.array(["deviation" in name for name in labels], bool)
    table = intervals.with_limits(estimate[:-1], se[:-1], signed)
    derived = table[: len(names)].set_axis(pd.Index(names, name="quantity"))
    trajectories = table[len(names) :].reset_index(drop=True)
    trajectories.insert(0, "year", [year for _ in series for year in model.years])
    trajectories.insert(0, "quantity", labels[len(names) :])
    return derived, trajectories, None if covariance is None else float(se[-1])
