"""Fitting a generalised linear model by Newton's method on the normal equations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stockbook.arrays import Flags, Floats
from stockbook.catch_rates.aliasing import find_aliasing
from stockbook.catch_rates.design import Design
from stockbook.catch_rates.distributions import (
    Gamma,
    NegativeBinomial,
    Normal,
    Poisson,
    likeliest_shape,
)
from stockbook.reading.formula import Term

_MOST_STEPS, _MOST_ROUNDS = 60, 100


@dataclass(frozen=True, eq=False)
class Glm:
    """A fitted model. Aliased columns, those not ``kept``, have coefficients of zero."""

    design: Design
    distribution: Normal
    y: Floats
    offset: Floats
    weights: Floats
    kept: Flags
    coefficients: Floats
    eta: Floats
    deviance: float
    converged: bool

    @cached_property
    def mu(self) -> Floats:
        return self.distribution.mean(self.eta)

    @property
    def rank(self) -> int:
        return int(self.kept.sum())

    @property
    def residual_df(self) -> int:
        return int(np.count_nonzero(self.weights)) - self.rank

    @cached_property
    def dispersion(self) -> float:
        """Pearson's statistic over its degrees of freedom, or 1 where the distribution fixes it."""
        if not self.distribution.estimates_dispersion:
            return 1.0
        squares = (self.y - self.mu) ** 2 / self.distribution.variance(self.mu)
        return float(self.weights @ squares / max(self.residual_df, 1))

    @cached_property
    def _unscaled(self) -> Floats:
        gram = self.design.gram(self.weights * self.distribution.information(self.mu))
        return _solve(gram, np.eye(len(gram)), self.kept, self.distribution.ridge)

    @cached_property
    def covariance(self) -> Floats:
        return self.dispersion * self._unscaled

    @cached_property
    def leverages(self) -> Floats:
        information = self.weights * self.distribution.information(self.mu)
        return np.clip(information * self.design.quadratic(self._unscaled), 0, 1)

    def residuals(self) -> Floats:
        """Standardised deviance residuals; zero for a record that has a coefficient to itself."""
        squares = np.maximum(self.weights * self.distribution.deviances(self.y, self.mu), 0)
        spread = self.dispersion * (1 - self.leverages)
        free = (self.leverages < 1 - 1e-8) & (spread > 0)
        return np.sign(self.y - self.mu) * np.sqrt(free * squares / np.where(free, spread, 1.0))

    def with_terms(self, terms: Sequence[Term]) -> "Glm":
        """Other terms fitted to the same records, with the same weights and shape."""
        if tuple(terms) == self.design.terms:
            return self
        design = Design(terms, self.design.variables, self.design.size)
        return fit_glm(design, self.distribution, self.y, self.offset, self.weights)


def _solve(gram: Floats, right: Floats, kept: Flags, ridge: float) -> Floats:
    inner = gram[np.ix_(kept, kept)]
    inner[np.diag_indices_from(inner)] += ridge
    scale = np.sqrt(np.diag(inner))[:, None]
    solution = np.zeros((len(gram), right.size // len(gram)))
    scaled = right.reshape(solution.shape)[kept] / scale
    solution[kept] = np.linalg.solve(inner / scale / scale.T, scaled) / scale
    return solution.reshape(right.shape)


def fit_glm(
    design: Design,
    distribution: Normal,
    y: Floats,
    offset: Floats | None = None,
    weights: Floats | None = None,
    kept: Flags | None = None,
    start: Floats | None = None,
) -> Glm:
    """Minimise the deviance, halving any step that would raise it."""
    shift = np.zeros(design.size) if offset is None else offset
    prior = np.ones(design.size) if weights is None else weights
    kept = find_aliasing(design.gram(prior)).kept if kept is None else kept
    ridge = distribution.ridge

    def assess(beta: Floats) -> tuple[Floats, Floats, float]:
        eta = design.times(beta) + shift
        mu = distribution.mean(eta)
        return eta, mu, float(prior @ distribution.deviances(y, mu) + ridge * beta @ beta)

    if start is None:
        eta = distribution.start(y)
        information = prior * distribution.information(distribution.mean(eta))
        start = _solve(
            design.gram(information), design.totals(information * (eta - shift)), kept, 0
        )
    beta, (eta, mu, deviance) = start, assess(start)
    converged = False
    floor = 1e-12 * float(prior @ distribution.deviances(y, np.full_like(y, y.mean() or 0.5)))
    for _ in range(_MOST_STEPS):
        score, curvature = distribution.slopes(y, mu)
        gradient = design.totals(prior * score) - ridge * beta
        try:
            step = _solve(design.gram(prior * curvature), gradient, kept, ridge)
        except np.linalg.LinAlgError:
            break
        # The fall in deviance that the step promises.
        converged = abs(float(gradient @ step)) <= 1e-10 * deviance + floor + 1e-20 * design.size
        for _ in range(30):
            trial = assess(beta + step)
            if converged or trial[2] <= deviance:
                break
            step = step / 2
        else:
            break
        beta, (eta, mu, deviance) = beta + step, trial
        if converged:
            break
    deviance = max(deviance - ridge * float(beta @ beta), 0.0)
    return Glm(design, distribution, y, shift, prior, kept, beta, eta, deviance, converged)


def fit_negative_binomial(design: Design, y: Floats, offset: Floats, kept: Flags) -> Glm:
    """Alternate between the coefficients and the shape until both maximise the likelihood."""
    fit = fit_glm(design, Poisson(), y, offset, kept=kept)
    shape = likeliest_shape(y, fit.mu)
    for _ in range(_MOST_ROUNDS):
        fit = fit_glm(design, NegativeBinomial(shape), y, offset, None, kept, fit.coefficients)
        earlier, shape = shape, likeliest_shape(y, fit.mu)
        if abs(1 / shape - 1 / earlier) < 1e-7 / shape + 1e-9:
            return fit
    return replace(fit, converged=False)


def fit_with_dispersion(design: Design, spread: Design, y: Floats, kept: Flags) -> tuple[Glm, Glm]:
    """A normal model, and a log-linear model of its variance, by restricted likelihood.

    The variance model is a gamma GLM of squared residuals over (1 − leverage), with weights
    (1 − leverage) / 2.
    """
    fit = fit_glm(design, Normal(), y, kept=kept)
    pooled = max(fit.dispersion, 1e-12)
    variances = np.full(design.size, pooled)
    for _ in range(_MOST_ROUNDS):
        free = np.where(fit.leverages < 1 - 1e-8, 1 - fit.leverages, 0.0)
        squares = np.maximum((y - fit.mu) ** 2 / np.where(free > 0, free, 1.0), 1e-8 * pooled)
        model = fit_glm(spread, Gamma(), squares, weights=free / 2)
        # A level with two or three records could otherwise take all the weight.
        earlier, variances = variances, np.clip(model.mu, 1e-2 * pooled, 1e3 * pooled)
        fit = fit_glm(design, Normal(), y, None, 1 / variances, kept, fit.coefficients)
        if np.abs(np.log(variances / earlier)).max() < 1e-5:
            return replace(fit, converged=fit.converged and model.converged), model
    return replace(fit, converged=False), model
