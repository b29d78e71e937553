"""Straightening a curved ridge in a posterior.

Data often fix a stock's present size closely while unfished recruitment, natural mortality and
productivity trade off along a thin, curved ridge. No linear scaling suits such a ridge. Here each
coordinate y is a straight one w plus a polynomial in the few coordinates that run along the ridge.
Each of those few depends only on the ones before it, so the Jacobian determinant is 1.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from stockbook.arrays import Floats, Integers
from stockbook.compiled import kernel

# The prior standard deviation of a variance about 1. That of a polynomial's coefficient is 1.
_VARIANCE_SD = 0.5
# Successive draws are alike, so a regression's errors have about this many times their variance.
_CAUTION = 4.0


@dataclass(frozen=True, eq=False)
class Ridge:
    """y = w + terms(y[along]) @ ``coefficients``. ``powers`` has a row for each term."""

    along: Integers
    powers: Integers
    coefficients: Floats

    @classmethod
    def straight(cls, along: Integers, size: int) -> Self:
        """Linear and quadratic terms, and a cubic in the first coordinate, all zero so far."""
        every = (p[::-1] for p in product(range(4), repeat=len(along)))
        powers = np.array([p for p in every if 0 < sum(p) <= 2 or sum(p) == p[0] == 3])
        return cls(along, powers, np.zeros((len(powers), size)))

    def _terms(self, y: Floats) -> Floats:
        return (y[..., None, self.along] ** self.powers).prod(axis=-1)

    def straightened(self, y: Floats) -> Floats:
        """Of one position, or a row for each of many."""
        return y - self._terms(y) @ self.coefficients

    def bent(self, w: Floats) -> Floats:
        return _bent(w.copy(), self.along, self.powers, self.coefficients)

    def straight_gradient(self, y: Floats, by_y: Floats) -> Floats:
        """The gradient in w, from that in y."""
        return _passed_back(by_y.copy(), y, self.along, self.powers, self.coefficients)

    def fitted(self, y: Floats, gradients: Floats) -> Self:
        """Fitted to the log density's gradients at many positions, which need not be draws.

        Where a block of coordinates is normal given the earlier ones, y = mean − variance ×
        gradient exactly, so a regression on the terms and the gradient finds the mean. Blocks are
        taken last first, and each passes its share of the gradient back.
        """
        terms, coefficients = self._terms(y), np.zeros_like(self.coefficients)
        ridge = replace(self, coefficients=coefficients)
        for count in range(len(self.along), 0, -1):
            across = np.setdiff1d(np.arange(y.shape[1]), self.along)
            block = across if count == len(self.along) else self.along[count : count + 1]
            used = np.flatnonzero(~self.powers[:, count:].any(axis=1))
            pulls = np.array([*map(ridge.straight_gradient, y, gradients)])[:, block]
            coefficients[np.ix_(used, block)] = _regressed(
                y[:, block] + pulls, terms[:, used], pulls
            )
        return ridge


@kernel
def _term(y: Floats, along: Integers, powers: Integers, by: int) -> float:
    """One term, or its derivative by the coordinate at place ``by`` of ``along`` if that is one."""
    term = 1.0
    for k in range(len(along)):
        if k == by:
            term *= powers[k]
        for _ in range(powers[k] - (k == by)):
            term *= y[along[k]]
    return term


@kernel
def _bent(y: Floats, along: Integers, powers: Integers, coefficients: Floats) -> Floats:
    """Overwrites w with y. Terms come in an order in which their coordinates are already bent."""
    for t in range(len(powers)):
        term = _term(y, along, powers[t], len(along))
        for i in range(len(y)):
            y[i] += term * coefficients[t, i]
    return y


@kernel
def _passed_back(
    gradient: Floats, y: Floats, along: Integers, powers: Integers, coefficients: Floats
) -> Floats:
    """The adjoint of ``_bent``, which overwrites ``gradient``."""
    for t in range(len(powers) - 1, -1, -1):
        by_term = 0.0
        for i in range(len(y)):
            by_term += gradient[i] * coefficients[t, i]
        for k in range(len(along)):
            gradient[along[k]] += by_term * _term(y, along, powers[t], k)
    return gradient


def _regressed(response: Floats, terms: Floats, gradients: Floats) -> Floats:
    """The terms' coefficients, shrunk as far as the scatter about the regression calls for."""
    (rows, count), size = terms.shape, max(gradients.shape[1], 1)
    design = np.column_stack([terms, _VARIANCE_SD / np.sqrt(size) * gradients])
    design, response = design - design.mean(axis=0), response - response.mean(axis=0)
    scatter = response.var(axis=0) + 1e-9
    for _ in range(3):
        typical = scatter.sum() / size + 1e-9
        inverse = np.linalg.inv(design.T @ design + typical * np.eye(design.shape[1]))
        found = inverse @ design.T @ response
        freedom = rows - 1 - len(inverse) + typical * np.trace(inverse)
        scatter = ((response - design @ found) ** 2).sum(axis=0) / max(freedom, 1) + 1e-9
    return _relevant(found[:count].T, _CAUTION * scatter[:, None, None] * inverse[:count, :count]).T


def _relevant(estimates: Floats, errors: Floats) -> Floats:
    """Each row of estimates, with those that its covariance of ``errors`` could explain near zero.

    Most coordinates do not follow the ridge, and hundreds of chance curves would add up. So each
    coefficient has a prior variance of its own, found by MacKay's iteration.
    """
    variances, identity = estimates**2, np.eye(estimates.shape[1])
    for _ in range(6):
        gain = variances[..., None] * np.linalg.inv(errors + variances[..., None] * identity)
        shrunk = (gain @ estimates[..., None])[..., 0]
        variances = shrunk**2 / np.maximum(np.einsum("ijj->ij", gain), 1e-12)
    return shrunk
