"""The families of catch-rate model: what each fits, and what it predicts for each stratum."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stockbook.arrays import Flags, Floats
from stockbook.catch_rates.aliasing import Aliasing
from stockbook.catch_rates.design import Design, Levels
from stockbook.catch_rates.distributions import Gamma, Normal, Poisson
from stockbook.catch_rates.glm import Glm, fit_glm, fit_negative_binomial, fit_with_dispersion
from stockbook.catch_rates.strata import Prediction
from stockbook.reading.formula import Term, term_columns

_ESTIMABLE = 1e-7


def mean_rows(design: Design, levels: Sequence[Levels]) -> Floats:
    """The model matrix's row for each stratum under average conditions; NaN where it has none."""
    rows = [design.mean_row(stratum) for stratum in levels]
    return np.array([np.full(design.width, np.nan) if row is None else row for row in rows])


def comparable(rows: Floats, aliasing: Aliasing, counts: Floats) -> Flags:
    """The largest set of strata whose differences the records determine.

    Two strata can be compared when the difference of their rows is orthogonal to the null space.
    The largest set has the most strata with records, and then the most records.
    """
    waiting = np.isfinite(rows).all(axis=1)
    marks = np.nan_to_num(rows) @ aliasing.null
    best, size = np.zeros(len(rows), bool), (0, 0.0)
    while waiting.any():
        alike = waiting & (np.abs(marks - marks[waiting.argmax()]) < _ESTIMABLE).all(axis=1)
        if (found := (int(np.count_nonzero(counts[alike])), counts[alike].sum())) > size:
            best, size = alike, found
        waiting &= ~alike
    return best


@dataclass(frozen=True, eq=False)
class CatchModel:
    """A fitted family. ``catch`` models the catch to the power 1 / ``root``, or its logarithm.

    A two-part model has a ``presence`` model too, and a cube-root normal one may have a ``spread``.
    """

    family: str
    root: int
    catch: Glm
    presence: Glm | None = None
    spread: Glm | None = None

    @property
    def parts(self) -> dict[str, Glm]:
        parts = {"catch": self.catch, "presence": self.presence, "dispersion": self.spread}
        return {name: part for name, part in parts.items() if part is not None}

    @property
    def variance(self) -> float:
        """The catch model's dispersion, averaged over the records.

        A variance that zero catches have to themselves only takes away their weight, and is not
        scatter about the mean, so they are then left out.
        """
        weights = self.catch.weights
        if self.spread and "zero_catch" in term_columns(sum(self.spread.design.terms, ())):
            weights = weights[self.catch.y > 0]
        return self.catch.dispersion * float(np.mean(1 / weights))

    def with_terms(self, terms: Sequence[Term], dropped: Sequence[Term]) -> Self:
        """The model refitted with ``terms`` for the catch, and presence without ``dropped``."""
        presence = self.presence and self.presence.with_terms(
            [term for term in self.presence.design.terms if term not in dropped]
        )
        return replace(self, catch=self.catch.with_terms(terms), presence=presence)

    def rate(self, eta: Floats) -> tuple[Floats, Floats]:
        """The catch rate that a linear predictor implies, up to a constant, and its slope."""
        if self.family == "cube_root_normal":
            return np.maximum(eta**3 + 3 * eta * self.variance, 0), 3 * (eta**2 + self.variance)
        rate = np.exp(np.clip(self.root * eta, -150, 150))
        return rate, self.root * rate

    def predict(self, levels: Sequence[Levels], wanted: Flags) -> Prediction:
        """Catch rates in the ``wanted`` strata, with their covariance by the delta method."""
        rows = mean_rows(self.catch.design, levels)
        known = wanted & np.isfinite(rows).all(axis=1)
        rows[~known] = 0
        rates, slopes = self.rate(rows @ self.catch.coefficients)
        gradient = slopes[:, None] * rows
        covariance = gradient @ self.catch.covariance @ gradient.T
        if self.presence is not None:
            chances, gradient = _chances(self.presence, levels, known)
            known &= np.isfinite(chances)
            chances, gradient = np.nan_to_num(chances), rates[:, None] * gradient
            covariance *= np.outer(chances, chances)
            covariance += gradient @ self.presence.covariance @ gradient.T
            rates = rates * chances
        return Prediction(np.where(known, rates, np.nan), covariance)


def _chances(presence: Glm, levels: Sequence[Levels], wanted: Flags) -> tuple[Floats, Floats]:
    """The chance of a catch, averaged over the records, and its gradient.

    Chances are averaged, not logits, because one fisher who never fails has a logit without bound.
    """
    chances, gradient = np.full(len(levels), np.nan), np.zeros((len(levels), presence.design.width))
    for i in np.flatnonzero(wanted).tolist():
        change = presence.design.change_at(levels[i], presence.coefficients)
        if change is not None:
            each = presence.distribution.mean(presence.eta + change)
            chances[i] = each.mean()
            gradient[i] = presence.design.mean_row(levels[i], each * (1 - each))
    return chances, gradient


def fit_catch(
    family: str,
    root: int,
    design: Design,
    kept: Flags,
    catch: Floats,
    offset: Floats,
    spread: Design | None = None,
) -> CatchModel:
    """Fit a family other than the two-part one. ``offset`` is on the scale of log catch."""
    if family == "cube_root_normal" and spread is not None:
        fit, variance = fit_with_dispersion(design, spread, np.cbrt(catch), kept)
        return CatchModel(family, root, fit, spread=variance)
    if family == "cube_root_normal":
        fit = fit_glm(design, Normal(), np.cbrt(catch), kept=kept)
    elif family == "lognormal":
        fit = fit_glm(design, Normal(), np.log(catch), offset, kept=kept)
    elif family == "negative_binomial":
        fit = fit_negative_binomial(design, catch, offset, kept)
    else:
        distribution = Gamma() if family == "gamma" else Poisson()
        fit = fit_glm(design, distribution, catch ** (1 / root), offset / root, kept=kept)
    return CatchModel(family, root, fit)
