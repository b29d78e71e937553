"""Standard errors and 95% limits by the delta method."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from stockbook.arrays import Flags, Floats

_Z = 1.959964
# Half the 95% point of chi-squared with one degree of freedom.
RISE_95 = 1.920729
_STEP_IN_STANDARD_ERRORS = 1e-2
# With a correlation matrix this near to singular, slopes in single parameters nearly cancel.
_CONFOUNDED = 1e-5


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
    """The standard error of each value of ``function``, by differences below ``upper``."""
    return spread(jacobian_of(function, point, upper, covariance), covariance)


def spread(slopes: Floats, covariance: Floats) -> Floats:
    """The standard error of each quantity that has a row of ``slopes``."""
    return np.sqrt(np.maximum(np.einsum("ij,ij->i", slopes @ covariance, slopes), 0))


def jacobian_of(
    function: Callable[[Floats], Floats], point: Floats, upper: Floats, covariance: Floats
) -> Floats:
    """The slope of each value of ``function`` in each parameter that has a variance.

    Where parameters are all but confounded, it comes from central differences along their axes.
    """
    centre = function(point)
    jacobian = np.zeros((len(centre), len(point)))
    free = np.flatnonzero(np.diag(covariance) > 0)
    sd = np.sqrt(np.diag(covariance)[free])
    variance, axes = np.linalg.eigh(covariance[np.ix_(free, free)] / np.outer(sd, sd))
    if len(free) and 0 < variance[0] < _CONFOUNDED:
        steps = np.zeros((len(free), len(point)))
        steps[:, free] = (axes * np.sqrt(variance)).T * sd
        steps *= _STEP_IN_STANDARD_ERRORS / np.maximum(10 * np.abs(steps).max(1, keepdims=True), 1)
        changes = np.array([function(point + step) - function(point - step) for step in steps])
        if (np.isfinite(changes) == np.isfinite(centre)).all():
            jacobian[:, free] = changes.T @ np.linalg.inv(steps[:, free]).T / 2
            return jacobian
    for i, step in zip(free, _STEP_IN_STANDARD_ERRORS * np.minimum(sd, 0.1), strict=True):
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
