"""The result of a fit, and its summary."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from stockbook.arrays import Floats
from stockbook.inference.protocol import Model
from stockbook.stock.card import LIMITS, SIMULATED, card
from stockbook.words import listed

_SHARED_RESULTS = ("spawning_depletion", "exploitable_depletion", "msy_tonnes", "bmsy_ratio")
_NO_SIZE = ("scale_undetermined", "no_growth")


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model.

    ``parameters`` is indexed by name, with columns estimate, se, estimated, lower_bound,
    upper_bound, on_bound and description. ``derived`` is indexed by name, with estimate, se, lower
    and upper (95% limits); ``trajectories`` has the same columns after quantity and year.
    ``hessian`` and ``covariance`` are on the search scale, for the estimated parameters; one on a
    bound has no variance. ``max_gradient`` is on that scale too, and leaves out gradients that
    point through a bound. ``failures`` say why a fit has not converged. ``size_error`` is the
    standard error of log size, where the results have theirs.
    """

    model: Model
    values: Floats
    objective: float
    max_gradient: float
    components: dict[str, float]
    parameters: pd.DataFrame
    derived: pd.DataFrame
    trajectories: pd.DataFrame
    hessian: Floats | None
    covariance: Floats | None
    failures: tuple[str, ...]
    cautions: dict[str, str]
    evaluations: int
    size_error: float | None = None

    @property
    def converged(self) -> bool:
        return not self.failures

    @property
    def undetermined(self) -> str | None:
        """Why the stock's size means nothing in this fit, if so. Such a fit gives no advice."""
        return " ".join(self.cautions[k] for k in _NO_SIZE if k in self.cautions) or None

    @property
    def estimates(self) -> dict[str, float]:
        """Every parameter's value, by name."""
        return dict(zip(self.model.parameters.names, map(float, self.values), strict=True))

    @property
    def on_bounds(self) -> list[str]:
        return list(self.parameters.index[self.parameters["on_bound"]])

    def series(self, quantity: str) -> pd.DataFrame:
        """One quantity's rows of ``trajectories``: none, if the model does not have it."""
        return self.trajectories[self.trajectories["quantity"] == quantity]

    def _repr_html_(self) -> str:
        return _card(self)

    def results_like(self, other: "Fit") -> dict[str, float]:
        """The derived quantities by name, less those that ``other`` withholds."""
        withheld = other.derived.index[other.derived["estimate"].isna()]
        return self.derived["estimate"].drop(withheld, errors="ignore").to_dict()

    def summary(self) -> dict[str, Any]:
        """The fit as plain values for JSON, with None where the model has no such thing."""
        derived = self.derived["estimate"]
        errors = pd.concat([self.parameters["se"], self.derived["se"]]).dropna()
        return {
            "model": self.model.name,
            "last_year": self.model.years[-1] if len(self.model.years) else None,
            "converged": self.converged,
            "objective": _plain(self.objective),
            "max_gradient": _plain(self.max_gradient),
            "parameters": {name: _plain(value) for name, value in self.estimates.items()},
            **{name: _plain(derived.get(name)) for name in _SHARED_RESULTS},
            "derived": {name: _plain(value) for name, value in derived.items()},
            "standard_errors": {name: _plain(value) for name, value in errors.items()},
            "components": {name: _plain(value) for name, value in self.components.items()},
            "on_bounds": self.on_bounds,
            "warnings": [*self.failures, *self.cautions.values()],
            "cautions": list(self.cautions),
            "undetermined": bool(self.undetermined),
        }


def _plain(value: float | None) -> float | None:
    return float(value) if value is not None and abs(value) < float("inf") else None


def note_simulated(model: Model, simulated: bool) -> None:
    """Keep with a model whether any of its stock's data are simulated."""
    with suppress(AttributeError):
        object.__setattr__(model, "_simulated", simulated)


def doubts(fit: Fit) -> tuple[str, ...]:
    """What must be said wherever a fit's numbers, or its posterior's, are shown."""
    simulated = [SIMULATED] if getattr(fit.model, "_simulated", False) else []
    failed = [f"The fit has not converged. {' '.join(fit.failures)}"] if fit.failures else []
    return (*simulated, *failed, *fit.cautions.values())


def _card(fit: Fit) -> str:
    estimated = fit.model.parameters.estimated
    main = [p.name for p in estimated if p.role != "deviation" and p.name in fit.parameters.index]
    about = (
        f"{'Converged' if fit.converged else 'Not converged'}. Objective {fit.objective:,.2f}, "
        f"largest gradient {fit.max_gradient:.2g}, "
        f"parameters estimated {fit.parameters['estimated'].sum()}."
    )
    bounds = [f"On a bound: {listed(fit.on_bounds)}."] if fit.on_bounds else []
    return card(
        f"Fit of the {fit.model.name} model",
        about,
        [*doubts(fit), *bounds],
        fit.derived[["estimate", "se", *LIMITS]].rename(columns=LIMITS),
        fit.parameters.loc[main, ["estimate", "se"]],
    )
