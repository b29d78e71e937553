"""Refitting a slightly changed model from an earlier fit's estimates and curvature."""

from collections.abc import Mapping
from dataclasses import replace

from stockbook.inference.estimation.fitting import borrowed_hessian, search
from stockbook.inference.estimation.optimise import Surface, descended, positive, searching
from stockbook.inference.protocol import Iterated, Model
from stockbook.inference.result import Fit


def refit(
    model: Model,
    earlier: Fit,
    *,
    start: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> Fit:
    """As ``search``, but with the whole of the earlier Hessian.

    The search begins at the earlier estimates, or at ``start``. ``search`` judges convergence.
    """
    start = earlier.estimates | dict(start or {})
    if isinstance(model, Iterated) or earlier.hessian is None:
        return search(model, start, fixed=fixed)
    parameters = model.parameters.fixing(fixed or {})
    names = [p.name for p in parameters.estimated]
    if not names or (hessian := borrowed_hessian(earlier, parameters)) is None:
        return search(model, start, fixed=fixed)
    with searching():
        point = descended(
            Surface(model, parameters),
            parameters.point(parameters.starting_at(start)),
            positive(hessian),
        )
    values = earlier.values.copy()
    reached = parameters.values(point)[parameters.free]
    values[[earlier.model.parameters.position[name] for name in names]] = reached
    return search(model, replace(earlier, values=values), fixed=fixed)
