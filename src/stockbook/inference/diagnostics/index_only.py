"""Fitting to harvest and indices alone, to see what the length and age samples add."""

from collections.abc import Callable

from stockbook.inference.estimation.fitting import fit
from stockbook.inference.protocol import Model
from stockbook.inference.result import Fit


def bare_model(full: Fit, build: Callable[[], Model]) -> Model:
    """The fit's model without its samples: by its own ``without_samples``, or else by ``build``."""
    return getattr(full.model, "without_samples", build)()


def index_only_fit(full: Fit, without_samples: Model, *, deviations: bool = False) -> Fit:
    """Estimate the stock's scale from ``without_samples``, with all else held at the full fit.

    Recruitment deviations are zero, or with ``deviations`` are estimated too.
    """
    estimates = full.estimates
    fixed: dict[str, float] = {}
    for p in without_samples.parameters:
        if p.role == "deviation":
            fixed |= {} if deviations else {p.name: 0.0}
        elif p.role != "scale":
            fixed[p.name] = estimates.get(p.name, p.start)
    return fit(without_samples, estimates, fixed=fixed)
