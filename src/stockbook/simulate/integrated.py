"""Data drawn from the integrated model itself, in the design of a real or invented stock's."""

from typing import Any, TypeVar

import numpy as np
from scipy.stats import truncnorm

from stockbook.arrays import Floats
from stockbook.inference.result import note_simulated
from stockbook.models.integrated.compositions import Samples, concentration
from stockbook.models.integrated.model import Integrated
from stockbook.models.integrated.observations import Fitted

Model = TypeVar("Model", bound=Integrated)


def _measurements(table: Any, fitted: Fitted, rng: np.random.Generator) -> Any:
    mean, sd = np.asarray(fitted.predicted), np.asarray(fitted.sd)
    freedom, logged = (getattr(table, name, 0 * sd) for name in ("freedom", "logged"))
    noise = np.where(
        freedom > 0, rng.standard_t(np.maximum(freedom, 1e-9)), rng.normal(size=len(sd))
    )
    if (cut := np.asarray(getattr(table, "truncated", []), bool)).any():
        noise[cut] = truncnorm.rvs(
            -mean[cut] / sd[cut], (1 - mean[cut]) / sd[cut], random_state=rng
        )
    error = sd * noise - getattr(table, "mean_unbiased", 0) * sd**2 / 2
    return table._replace(observed=np.where(logged, mean * np.exp(error * logged), mean + error))


def _samples(s: Samples, expected: Floats, values: Floats, rng: np.random.Generator) -> Samples:
    chances = expected.reshape(len(expected), -1).copy()
    for row, total in zip(s.dispersed, np.asarray(concentration(values, s)), strict=True):
        used = s.used[row].ravel()
        chances[row, used] = rng.dirichlet(total * chances[row, used])
    fish = np.maximum(s.size.round(), 1).astype(int)
    counts = rng.multinomial(fish, chances / chances.sum(1, keepdims=True))
    return s._replace(observed=(counts / fish[:, None]).reshape(expected.shape), size=1.0 * fish)


def simulated(model: Model, values: Floats, rng: np.random.Generator) -> Model:
    """A copy of ``model`` whose observations are drawn about its predictions at ``values``.

    It shares the compiled code. Each year's catch stays as recorded, and so do the deviations in
    ``values``. The catch before the first year is that of the true equilibrium.
    """
    details, data, drawn = model.details(values), model.data, {}
    for kind, fitted in details.fitted.items():
        table = getattr(data, kind)
        drawn[kind] = (
            _samples(table, fitted.predicted, details.values, rng)
            if isinstance(table, Samples)
            else _measurements(table, fitted, rng)
        )
    fishing, catch = data.fishing, data.fishing.catch.copy()
    recorded = 1 if fishing.multiplier is None else details.values[fishing.multiplier[0]]
    error = np.exp(fishing.cv[0] * rng.normal(size=catch.shape[1]))
    catch[0] = (catch[0] > 0) * details.landed[0] * recorded * error
    other = model.with_data(data._replace(fishing=fishing._replace(catch=catch), **drawn))
    if len(model.indices):
        other.indices = model.indices.assign(index=drawn["indices"].observed[: len(model.indices)])
    note_simulated(other, True)
    return other
