"""Evening out a posterior's lopsided coordinates.

A weak year class has a wall above it and only its prior below; a variance has a long upper tail.
Each coordinate is w = centre + width × sinh(asinh(v / width) + skew), which stretches one tail of
an even v by exp(skew) and shrinks the other alike (Jones and Pewsey's sinh–arcsinh transformation).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stockbook.arrays import Floats

_TRIED = np.linspace(-0.9, 0.9, 19)
# The width of the bend, in standard deviations.
_WIDTH = 2.0
# The prior's pull towards no skew, in draws.
_PRIOR_DRAWS = 10.0


@dataclass(frozen=True, eq=False)
class Skew:
    """Methods take one position, or a row for each of many."""

    centre: Floats
    width: Floats
    skew: Floats

    @classmethod
    def none(cls, size: int) -> Self:
        return cls(np.zeros(size), np.ones(size), np.zeros(size))

    @classmethod
    def fitted(cls, w: Floats, gradients: Floats) -> Self:
        """To draws, by var(v) × var(gradient in v). Its least value, 1, is a normal's alone."""
        width, middle, misfits = _WIDTH * w.std(axis=0) + 1e-9, np.median(w, axis=0), []
        for skew in _TRIED:
            tried = cls(middle - width * np.sinh(skew), width, np.full(len(width), skew))
            v = tried.evened(w)
            product = v.var(axis=0) * tried.even_gradient(v, gradients)[1].var(axis=0)
            misfits.append(product * (1 + _PRIOR_DRAWS * skew**2 / len(w)))
        skews = _TRIED[np.argmin(misfits, axis=0)]
        return cls(middle - width * np.sinh(skews), width, skews)

    def skewed(self, v: Floats) -> Floats:
        return self.centre + self.width * np.sinh(np.arcsinh(v / self.width) + self.skew)

    def evened(self, w: Floats) -> Floats:
        return self.width * np.sinh(np.arcsinh((w - self.centre) / self.width) - self.skew)

    def even_gradient(self, v: Floats, by_w: Floats) -> tuple[Floats, Floats]:
        """dw/dv, and the gradient in v of a log density with its Jacobian, from that in w."""
        radius, lean = np.hypot(self.width, v), np.sinh(self.skew)
        stretch = np.cosh(self.skew) + lean * v / radius
        return stretch, by_w * stretch + lean * self.width**2 / (radius**3 * stretch)
