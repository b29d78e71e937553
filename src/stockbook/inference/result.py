"""The result of a fit, and its summary."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from stockbook.arrays import Floats
from stockbook.inference.cards import fit_card
from stockbook.inference.protocol import Model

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
    point through a bound. ``failures`` say why a fit has not converged.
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
        return fit_card(self)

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
