"""Standard errors and 95% limits by the delta method."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from stockbook.arrays import Flags, Floats

_Z = 1.959964
# Half the 95% point of chi-squared with one degree of freedom.
RISE_95 = 1.920729
_STEP_IN_STANDARD_ERRORS = 1e-2


def covariance_of(hessian: Floats, held: Flags) -> Floats | None:
    """The inverse Hessian of the parameters not held on bounds, or None if it is not positive."""
    free = np.ix_(~held, ~held)
    covariance = np.zeros_like(hessian)
    if held.all():
        return covariance
    if not (np.diag(hessian[free]) > 0).all():
        return None
    scale = np.outer(*[np.diag(hessian[free]) ** -0.5] * 2)
    curvature, axes = np.linalg.eigh(hessian[free] * scale)
    if curvature[0] < 1e-8:
        return None
    covariance[free] = (axes / curvature) @ axes.T * scale
    return covariance


def standard_errors(
    function: Callable[[Floats], Floats], point: Floats, upper: Floats, covariance: Floats
) -> Floats:
    """The standard error of each value of ``function``, by forward differences below ``upper``."""
    slopes = jacobian_of(function, point, upper, covariance)
    return np.sqrt(np.maximum(np.einsum("ij,ij->i", slopes @ covariance, slopes), 0))


def jacobian_of(
    function: Callable[[Floats], Floats], point: Floats, upper: Floats, covariance: Floats
) -> Floats:
    """The slope of each value of ``function`` in each parameter that has a variance."""
    centre = function(point)
    jacobian = np.zeros((len(centre), len(point)))
    for i in np.flatnonzero(np.diag(covariance) > 0):
        # Scaled to the conditional spread, since parameters can be very strongly correlated.
        step = _STEP_IN_STANDARD_ERRORS * min(np.sqrt(covariance[i, i]), 0.1)
        moved = point.copy()
        moved[i] += step if point[i] + step < upper[i] else -step
        jacobian[:, i] = (function(moved) - centre) / (moved[i] - point[i])
    return jacobian


def with_limits(estimate: Floats, se: Floats, signed: Flags) -> pd.DataFrame:
    """A table with 95% limits: lognormal for positive quantities, normal for ``signed`` ones."""
    positive = ~signed & (estimate > 0)
    factor = np.exp(np.minimum(_Z * se / np.where(positive, estimate, 1.0), 100))
    return pd.DataFrame(
        {
            "estimate": estimate,
            "se": se,
            "lower": np.where(positive, estimate / factor, estimate - _Z * se),
            "upper": np.where(positive, estimate * factor, estimate + _Z * se),
        }
    )
