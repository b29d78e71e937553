"""The error distributions of the generalised linear models, each with its link."""

from dataclasses import dataclass

import numpy as np

from stockbook.arrays import Floats

LARGEST_SHAPE = 1e6


def _y_log(y: Floats, ratio: Floats) -> Floats:
    return y * np.log(np.where(y > 0, ratio, 1.0))


class Normal:
    """The identity link. The other distributions replace what differs."""

    estimates_dispersion = True
    # The precision of a normal prior on each coefficient.
    ridge = 0.0

    def start(self, y: Floats) -> Floats:
        """A first linear predictor."""
        return y

    def mean(self, eta: Floats) -> Floats:
        return eta

    def variance(self, mu: Floats) -> Floats:
        return np.ones_like(mu)

    def information(self, mu: Floats) -> Floats:
        """The expected curvature of half the deviance in the linear predictor."""
        return self.variance(mu)

    def slopes(self, y: Floats, mu: Floats) -> tuple[Floats, Floats]:
        """The score in the linear predictor, and the observed curvature."""
        return y - mu, self.variance(mu)

    def deviances(self, y: Floats, mu: Floats) -> Floats:
        return (y - mu) ** 2


class Poisson(Normal):
    """The log link, with variance in proportion to the mean."""

    def start(self, y: Floats) -> Floats:
        return np.log((y + y.mean()) / 2)

    def mean(self, eta: Floats) -> Floats:
        return np.exp(np.clip(eta, -150, 150))

    def variance(self, mu: Floats) -> Floats:
        return mu

    def deviances(self, y: Floats, mu: Floats) -> Floats:
        return 2 * (_y_log(y, y / mu) - y + mu)


class Gamma(Poisson):
    def variance(self, mu: Floats) -> Floats:
        return mu**2

    def information(self, mu: Floats) -> Floats:
        return np.ones_like(mu)

    def slopes(self, y: Floats, mu: Floats) -> tuple[Floats, Floats]:
        return y / mu - 1, np.maximum(y / mu, 1e-3)

    def deviances(self, y: Floats, mu: Floats) -> Floats:
        return 2 * (y / mu - 1 - np.log(y / mu))


@dataclass(frozen=True)
class NegativeBinomial(Poisson):
    """The log link, with variance μ + μ² / shape."""

    shape: float
    estimates_dispersion = False

    def variance(self, mu: Floats) -> Floats:
        return mu + mu**2 / self.shape

    def information(self, mu: Floats) -> Floats:
        return mu / (1 + mu / self.shape)

    def slopes(self, y: Floats, mu: Floats) -> tuple[Floats, Floats]:
        damping = 1 / (1 + mu / self.shape)
        return (y - mu) * damping, mu * (1 + y / self.shape) * damping**2

    def deviances(self, y: Floats, mu: Floats) -> Floats:
        return 2 * (_y_log(y, y / mu) - (y + self.shape) * np.log1p((y - mu) / (mu + self.shape)))

    def log_likelihood(self, y: Floats, mu: Floats) -> float:
        from scipy.special import gammaln

        k = self.shape
        ways = gammaln(y + k) - gammaln(k) - gammaln(y + 1)
        return float(np.sum(ways - k * np.log1p(mu / k) + _y_log(y, mu / (mu + k))))


def likeliest_shape(y: Floats, mu: Floats) -> float:
    """The maximum-likelihood shape of a negative binomial with these means."""
    from scipy.optimize import brentq
    from scipy.special import digamma

    values, counts = np.unique(y, return_counts=True)

    def score(log_shape: float) -> float:
        k = np.exp(log_shape)
        ways = counts @ (digamma(values + k) - digamma(k))
        return float(ways + np.sum((mu - y) / (mu + k) - np.log1p(mu / k)))

    # Beyond a tenth of the largest shape the score is lost in rounding.
    low, high = np.log(1e-6), np.log(LARGEST_SHAPE / 10)
    return LARGEST_SHAPE if score(high) >= 0 else float(np.exp(brentq(score, low, high, xtol=1e-9)))


class Binomial(Normal):
    """The logit link. A faint prior keeps a level with no zeros, or only zeros, finite."""

    estimates_dispersion = False
    ridge = 1e-4

    def start(self, y: Floats) -> Floats:
        return np.log(3) * (2 * y - 1)

    def mean(self, eta: Floats) -> Floats:
        return 1 / (1 + np.exp(-np.clip(eta, -30, 30)))

    def variance(self, mu: Floats) -> Floats:
        return mu * (1 - mu)

    def deviances(self, y: Floats, mu: Floats) -> Floats:
        return -2 * np.log(np.where(y > 0, mu, 1 - mu))
