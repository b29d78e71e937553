"""Whether the data determine the size of the stock, in any model.

Harvests tell a stock's size only through their effect on it. Where the data show none, the
likelihood is level out to an endless stock, and a search stops anywhere along it, "converged".
"""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.inference.estimation.intervals import RISE_95, standard_errors
from stockbook.inference.estimation.optimise import Surface, minimise
from stockbook.inference.parameters import Parameter, Parameters
from stockbook.inference.protocol import Iterated, Model
from stockbook.inference.result import Fit

# A size is undetermined if one this many times as large is within its 95% limits.
TIMES_TOO_LARGE = 10
_TIMES_TRIED = 100
# A likelihood that is normal in the harvest rate admits an endless stock once the standard error
# of log size passes 1 / 1.96. Well below that, there is no need to look.
_CLEAR_ERROR = 0.2
_NEGLIGIBLE_RATE = 1e-3
_WIDE = f"its 95% limits reach over {TIMES_TOO_LARGE} times the estimate"
_SIZES = (
    *("exploitable_biomass", "spawning_biomass", "spawning_output", "total_biomass"),
    "recruitment",
)


def size_cautions(fit: Fit, parameters: Parameters) -> dict[str, str]:
    """``scale_undetermined`` and ``scale_on_bound``, for a fit of these ``parameters``."""
    if isinstance(fit.model, Iterated):
        return _undetermined(_open_by_limits(fit), "Check natural mortality and the effort.")
    if not (parameters.estimated and np.isfinite(fit.objective)):
        return {}
    scales, cautions, reason = _scales(fit, parameters), {}, None
    for p in scales:
        if p.name in fit.on_bounds:
            value = fit.estimates[p.name]
            upper = p.upper - value < value - p.lower
            cautions["scale_on_bound"] = (
                f"{p.name}, which sets the size of the stock, is on its "
                f"{'upper' if upper else 'lower'} bound. Biomass and yields follow from that "
                "bound and not from the data, and their limits are too narrow."
            )
            if upper == (_growth(fit, p) >= 0):
                reason = "the fit would make it larger than the bounds allow"
    reason = reason or _open_by_likelihood(fit, parameters, scales)
    name = scales[0].name if scales else "the stock's scale"
    remedy = f"Add data that show the effect of fishing, or give {name} a prior or a fixed value."
    return _undetermined(reason, remedy) | cautions


def _undetermined(reason: str | None, remedy: str) -> dict[str, str]:
    if reason is None:
        return {}
    return {
        "scale_undetermined": f"The size of the stock is undetermined: {reason}. Its biomass and "
        f"status mean nothing, and no yield or catch is given. {remedy}"
    }


def log_size(model: Model, values: Floats, series: Mapping[str, Floats] | None = None) -> float:
    """The mean over the years of log biomass, or of the nearest thing that the model reports."""
    series = series or model.trajectories(values)
    if name := next((name for name in _SIZES if name in series), None):
        return float(np.log(np.maximum(series[name], 1e-300)).mean())
    if (msy := model.derived(values).get("msy_tonnes")) is not None:
        return float(np.log(msy))
    for p, value in zip(model.parameters, values, strict=True):
        if p.role == "scale" and p.floor is not None:
            return float(np.log(value))
        if p.role == "scale" and p.name.startswith("log"):
            return float(value)
    return math.nan


def _size_with(fit: Fit, p: Parameter, value: float) -> float:
    values = fit.values.copy()
    values[fit.model.parameters.position[p.name]] = value
    return log_size(fit.model, values)


def _growth(fit: Fit, p: Parameter) -> float:
    """The slope of log size in one parameter: below zero for a catchability, and 0 if unknown."""
    value = fit.estimates[p.name]
    step = math.copysign(1e-5 * (abs(value) or 1.0), (p.upper - value) - (value - p.lower))
    rise = _size_with(fit, p, value + step) - _size_with(fit, p, value)
    return float(np.nan_to_num(rise / step))


def _scales(fit: Fit, parameters: Parameters) -> list[Parameter]:
    """The estimated scale parameters. If the model names none, one that size is in step with."""
    if any(p.role == "scale" for p in parameters):
        return [p for p in parameters.estimated if p.role == "scale"]
    unnamed = [p for p in parameters.estimated if not p.role]
    elasticities = [abs(_growth(fit, p) * fit.estimates[p.name]) for p in unnamed]
    return [unnamed[np.argmax(elasticities)]] if max(elasticities, default=0) > 0.9 else []


def _open_by_likelihood(fit: Fit, parameters: Parameters, scales: list[Parameter]) -> str | None:
    size, error = log_size(fit.model, fit.values), math.nan
    if not np.isfinite(size):
        return None
    if fit.size_error is not None:
        error = fit.size_error
    elif fit.covariance is not None:
        (error,) = standard_errors(
            lambda point: np.array([log_size(fit.model, parameters.values(point))]),
            parameters.point(fit.values),
            parameters.point_bounds()[1],
            fit.covariance,
        )
    # A parameter on a bound has no variance, which can hide a level ridge that leads from it.
    if error < _CLEAR_ERROR and not fit.on_bounds:
        return None
    for p in scales:
        rise, larger = _enlarged(fit, parameters, p)
        if rise < RISE_95 and larger - size > math.log(TIMES_TOO_LARGE):
            return f"one over {TIMES_TOO_LARGE} times as large fits the data about as well"
    return _WIDE if 1.96 * error > math.log(TIMES_TOO_LARGE) else None


def _enlarged(fit: Fit, parameters: Parameters, p: Parameter) -> tuple[float, float]:
    """The rise in the objective, and the log size, of a refit with ``p`` held at a huge stock.

    The bounds of ``p`` are passed over, since they say nothing of the data. Its prior counts.
    """
    held = parameters.fixing({p.name: float(np.clip(_far_value(fit, p), *p.possible))})
    best = minimise(Surface(fit.model, held), held.point(fit.values))
    values = held.values(best.point)
    objective = best.objective - p.log_prior(held[p.name].start)[0]
    return objective - fit.objective, log_size(fit.model, values)


def _far_value(fit: Fit, p: Parameter) -> float:
    value, growth = fit.estimates[p.name], _growth(fit, p)
    if p.floor is not None:
        return p.floor + (value - p.floor) * _TIMES_TRIED ** math.copysign(1, growth)
    if growth <= 0:
        return p.lower if growth else p.upper
    # The parameter may be the size itself or its logarithm, so the step doubles until it is enough.
    aim = _size_with(fit, p, value) + math.log(_TIMES_TRIED)
    tried = value + 2.0 ** np.arange(12) / growth
    return next((far for far in tried if _size_with(fit, p, far) >= aim), tried[-1])


def reaches_too_far(estimates: pd.DataFrame, limits: pd.DataFrame) -> bool:
    """Whether size's last upper limit, in one table of trajectories, dwarfs another's estimate."""
    best = estimates.groupby("quantity")["estimate"].last()
    upper = limits.groupby("quantity")["upper"].last()
    name = next((name for name in _SIZES if name in best and name in upper), None)
    return bool(name and upper[name] > TIMES_TOO_LARGE * best[name])


def _open_by_limits(fit: Fit) -> str | None:
    """With no likelihood to ask, the fit's own results must tell."""
    rates = fit.trajectories.query("quantity == 'harvest_rate'")["estimate"]
    if rates.max() < _NEGLIGIBLE_RATE or (fit.failures and rates.tail(1).max() < _NEGLIGIBLE_RATE):
        return "the fit finds no effect of fishing"
    return _WIDE if reaches_too_far(fit.trajectories, fit.trajectories) else None
