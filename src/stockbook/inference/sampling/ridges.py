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

# Prior standard deviations: of a polynomial's coefficients about 0, and of a variance about 1.
_TERM_SD, _VARIANCE_SD = 1.0, 0.3


@dataclass(frozen=True, eq=False)
class Ridge:
    """y = w + terms(y[along]) @ ``coefficients``. ``powers`` has a row for each term.

    Methods take one position, or a row for each of many.
    """

    along: Integers
    powers: Integers
    coefficients: Floats

    @classmethod
    def straight(cls, along: Integers, size: int) -> Self:
        """Linear and quadratic terms, and a cubic in the first coordinate, all zero so far."""
        every = product(range(4), repeat=len(along))
        powers = np.array([p for p in every if 0 < sum(p) <= 2 or sum(p) == p[0] == 3])
        return cls(along, powers, np.zeros((len(powers), size)))

    def _terms(self, y: Floats) -> Floats:
        return (y[..., None, self.along] ** self.powers).prod(axis=-1)

    def _slopes(self, y: Floats) -> Floats:
        """The derivative of each term (last axis) by each coordinate along the ridge."""
        lowered = np.maximum(self.powers - np.eye(len(self.along), dtype=int)[:, None], 0)
        return self.powers.T * (y[..., None, None, self.along] ** lowered).prod(axis=-1)

    def bent(self, w: Floats) -> Floats:
        y = w
        for _ in self.along:
            y = w + self._terms(y) @ self.coefficients
        return y

    def straightened(self, y: Floats) -> Floats:
        return y - self._terms(y) @ self.coefficients

    def straight_gradient(self, y: Floats, by_y: Floats) -> Floats:
        """The gradient in w, from that in y."""
        slopes, by_w = self._slopes(y), by_y
        for _ in self.along:
            by_w = by_y + self._through_terms(slopes, by_w)
        return by_w

    def bent_gradient(self, y: Floats, by_w: Floats) -> Floats:
        """The gradient in y, from that in w."""
        return by_w - self._through_terms(self._slopes(y), by_w)

    def _through_terms(self, slopes: Floats, by_w: Floats) -> Floats:
        through = np.zeros_like(by_w)
        through[..., self.along] = (slopes @ (by_w @ self.coefficients.T)[..., None])[..., 0]
        return through

    def fitted(self, y: Floats, gradients: Floats) -> Self:
        """Fitted to the log density's gradients at many positions, which need not be draws.

        Where a block of coordinates is normal given the earlier ones, y = mean − variance ×
        gradient exactly, so a regression on the terms and the gradient finds the mean. Blocks are
        taken last first, and each passes its share of the gradient back.
        """
        terms, slopes, gradients = self._terms(y), self._slopes(y), gradients.copy()
        coefficients = np.zeros_like(self.coefficients)
        for count in range(len(self.along), 0, -1):
            across = np.setdiff1d(np.arange(y.shape[1]), self.along)
            block = across if count == len(self.along) else self.along[count : count + 1]
            used = np.flatnonzero(~self.powers[:, count:].any(axis=1))
            found = _regressed((y + gradients)[:, block], terms[:, used], gradients[:, block])
            coefficients[np.ix_(used, block)] = found
            by_terms = gradients[:, block] @ found.T
            gradients[:, self.along] += (slopes[..., used] @ by_terms[..., None])[..., 0]
        return replace(self, coefficients=coefficients)


def _regressed(response: Floats, terms: Floats, gradients: Floats) -> Floats:
    """The terms' coefficients, shrunk as far as the scatter about the regression calls for."""
    design = np.column_stack([_TERM_SD * terms, _VARIANCE_SD * gradients])
    design, response = design - design.mean(axis=0), response - response.mean(axis=0)
    rows, columns = design.shape
    scatter = 1e-6
    for _ in range(2):
        normal = design.T @ design + scatter * np.eye(columns)
        found = np.linalg.lstsq(normal, design.T @ response, rcond=None)[0]
        squares = ((response - design @ found) ** 2).sum(axis=0).max(initial=0.0)
        scatter = squares / (rows - columns) + 1e-6 if rows > columns else 1.0
    return _TERM_SD * found[: terms.shape[1]]
