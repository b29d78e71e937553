"""A change of variables under which a bounded posterior is close to a standard normal.

Parameters are taken in turn: those near a bound, then those most confounded with the rest. Each
gets the mean and spread that the fit's normal approximation gives it, conditional on those before,
and is then bent inside its bounds. The bend is the identity away from the bounds, so strong
correlations stay straight, as they would not under a logistic transformation. What curvature,
skew and correlation remain are learnt from gradients, and taken out too.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from stockbook.arrays import Flags, Floats, Integers
from stockbook.compiled import kernel
from stockbook.inference.estimation.warm_start import positive
from stockbook.inference.result import Fit
from stockbook.inference.sampling.density import Density
from stockbook.inference.sampling.orbits import Place
from stockbook.inference.sampling.ridges import Ridge
from stockbook.inference.sampling.skews import Skew

# The width of the bend at a bound, in conditional standard deviations.
_BEND = 0.6
# The weight of the fit's scaling when draws revise it, in draws: for a variance, and for
# correlations, for each coordinate.
_PRIOR_DRAWS, _PRIOR_DRAWS_EACH = 10.0, 3.0
# A variance of the draws that is this many times the sampler's is beyond chance.
_WIDER = 1.4
_NEAR_A_BOUND = 2.0
_RIDGE_COORDINATES = 3


class Normal(NamedTuple):
    """A normal approximation on the search scale."""

    centre: Floats
    covariance: Floats


def normal_approximation(fit: Fit, density: Density) -> Normal:
    """From the fit's Hessian, made to serve on bounds and in directions with no curvature."""
    assert fit.hessian is not None
    centre = np.clip(fit.model.parameters.point(fit.values), density.lower, density.upper)
    gradient = density.surface(centre)[1]
    # Against a bound the density is exponential, with variance 1/gradient². Between two bounds it
    # is no wider than a uniform, with variance span²/12.
    span = np.minimum(density.upper - density.lower, 1e6 * (1 + np.abs(centre)))
    precision = positive(fit.hessian + np.diag(gradient**2)) + np.diag(12 / span**2)
    scale = np.outer(*[np.diag(precision) ** -0.5] * 2)
    return Normal(centre, _power(precision * scale, -1) * scale)


@kernel
def _softplus(x: float) -> float:
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@kernel
def _forward(
    y: Floats, centre: Floats, slopes: Floats, sd: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats, Floats, float]:
    """x(y); dx/du and d(log Jacobian)/du for the unbent value u; and the log Jacobian."""
    x, stretch, pull = np.empty(len(y)), np.empty(len(y)), np.empty(len(y))
    log_jacobian = 0.0
    for i in range(len(y)):
        u = centre[i] + sd[i] * y[i]
        for j in range(i):
            u += slopes[i, j] * (x[j] - centre[j])
        width = _BEND * sd[i]
        below, above = _softplus((lower[i] - u) / width), _softplus((u - upper[i]) / width)
        x[i] = min(max(u + width * (below - above), lower[i]), upper[i])
        stretch[i] = -math.exp(-below - above) * math.expm1((lower[i] - upper[i]) / width)
        pull[i] = (math.exp(-above) - math.exp(-below)) / width
        log_jacobian -= below + above
    return x, stretch, pull, log_jacobian


@kernel
def _backward(by_x: Floats, stretch: Floats, pull: Floats, slopes: Floats, sd: Floats) -> Floats:
    """The gradient in y from that in x, which is overwritten."""
    by_y = np.empty(len(by_x))
    for i in range(len(by_x) - 1, -1, -1):
        by_u = by_x[i] * stretch[i] + pull[i]
        by_y[i] = by_u * sd[i]
        for j in range(i):
            by_x[j] += slopes[i, j] * by_u
    return by_y


@dataclass(frozen=True, eq=False)
class Whitening:
    """From the sampler's z to a position y = ridge(skew(shift + factor z)), then to a point."""

    order: Integers
    centre: Floats
    slopes: Floats
    sd: Floats
    lower: Floats
    upper: Floats
    ridge: Ridge
    skew: Skew
    shift: Floats
    factor: Floats

    @classmethod
    def of(cls, normal: Normal, lower: Floats, upper: Floats) -> Self:
        centre, covariance = normal
        room = np.minimum(centre - lower, upper - centre) / np.sqrt(np.diag(covariance))
        order, inflation = _ordered(covariance, room < _NEAR_A_BOUND)
        root = np.linalg.cholesky(covariance[np.ix_(order, order)]).astype(float)
        sd, identity = np.diag(root).copy(), np.eye(len(order))
        slopes = identity - np.linalg.inv(root / sd)
        ridge = Ridge.straight(np.argsort(-inflation, kind="stable")[:_RIDGE_COORDINATES], len(sd))
        bounds = lower[order], upper[order]
        return cls(
            order, centre[order], slopes, sd, *bounds, ridge, Skew.none(len(sd)), 0 * sd, identity
        )

    def position(self, z: Floats) -> Floats:
        return self.ridge.bent(self.skew.skewed(self.shift + z @ self.factor))

    def whitened(self, position: Floats) -> Floats:
        even = self.skew.evened(self.ridge.straightened(position))
        return (even - self.shift) @ _power(self.factor, -1)

    def place(self, density: Density, z: Floats) -> Place:
        """The log density of ``z``, less a constant, and its gradient."""
        even = self.shift + z @ self.factor
        position = self.ridge.bent(self.skew.skewed(even))
        value, by_position = self.log_density(density, position)
        by_straight = self.ridge.straight_gradient(position, by_position)
        stretch, by_even = self.skew.even_gradient(even, by_straight)
        value += np.log(stretch).sum()
        return Place(z, value, by_even @ self.factor, position, by_position)

    def point(self, position: Floats) -> Floats:
        point = np.empty(len(position))
        point[self.order] = self._forward(position)[0]
        return point

    def log_density(self, density: Density, position: Floats) -> tuple[float, Floats]:
        """The log density of a position, less a constant, and its gradient."""
        bent, stretch, pull, log_jacobian = self._forward(position)
        point = np.empty(len(position))
        point[self.order] = bent
        value, gradient = density(point)
        by_position = _backward(gradient[self.order], stretch, pull, self.slopes, self.sd)
        return value + log_jacobian, by_position

    def _forward(self, position: Floats) -> tuple[Floats, Floats, Floats, float]:
        return _forward(position, self.centre, self.slopes, self.sd, self.lower, self.upper)

    def probed(self, density: Density, rng: np.random.Generator) -> Self:
        """With the ridge fitted to gradients at scattered positions, near and then far."""
        whitening, size = self, len(self.sd)
        for spread in (0.5, 1.0):
            scattered = spread * rng.normal(size=(2 * size + 40, size))
            positions = np.array([*map(whitening.position, scattered)])
            values, gradients = zip(*(self.log_density(density, y) for y in positions), strict=True)
            # The worst positions lie over cliffs, such as where the harvest cannot be taken.
            sound = np.array(values) > np.quantile(values, 0.25, method="lower")
            if sound.any():
                ridge = self.ridge.fitted(positions[sound], np.array(gradients)[sound])
                whitening = replace(self, ridge=ridge)
        return whitening

    def rescaled(self, positions: Floats, gradients: Floats) -> Self:
        """Fitted to draws: the ridge, the skews, and then a mean and covariance."""
        ridge = self.ridge.fitted(positions, gradients)
        straight = ridge.straightened(positions)
        gradients = np.array([*map(ridge.straight_gradient, positions, gradients)])
        skew = Skew.fitted(straight, gradients)
        even = skew.evened(straight)
        gradients = skew.even_gradient(even, gradients)[1]
        covariance = _balanced(even, gradients)
        shift = even.mean(axis=0) + gradients.mean(axis=0) @ covariance
        factor = _power(_widened(covariance, _spread(even, _PRIOR_DRAWS)), 0.5)
        return replace(self, ridge=ridge, skew=skew, shift=shift, factor=factor)


def _spread(rows: Floats, prior_draws: float) -> Floats:
    """The covariance of ``rows`` and of so many more draws from a standard normal."""
    centred = rows - rows.mean(axis=0)
    return (centred.T @ centred + prior_draws * np.eye(rows.shape[1])) / (len(rows) + prior_draws)


def _balanced(draws: Floats, gradients: Floats) -> Floats:
    """The covariance S with S cov(gradients) S = cov(draws), which for a normal is its own.

    Each variance is found first. Correlations are far more numerous, and so are shrunk much more.
    """
    own = [np.diag(_spread(rows, _PRIOR_DRAWS)) for rows in (draws, gradients)]
    scale, prior_draws = (own[0] / own[1]) ** 0.25, _PRIOR_DRAWS_EACH * draws.shape[1]
    of_gradients = _spread(gradients * scale, prior_draws)
    root, inverse_root = _power(of_gradients, 0.5), _power(of_gradients, -0.5)
    middle = _power(root @ _spread(draws / scale, prior_draws) @ root, 0.5)
    return inverse_root @ middle @ inverse_root * np.outer(scale, scale)


def _widened(covariance: Floats, of_draws: Floats) -> Floats:
    """Stretched along each coordinate that the draws show to be much wider, and so slow to mix."""
    for _ in covariance:
        ratios = np.diag(of_draws) / np.diag(covariance)
        if ratios[i := ratios.argmax()] < _WIDER:
            break
        along = of_draws[i] / of_draws[i, i]
        covariance = covariance + (of_draws[i, i] - covariance[i, i]) * np.outer(along, along)
    return covariance


def _ordered(covariance: Floats, first: Flags) -> tuple[Integers, Floats]:
    """Those flagged ``first`` and then the rest, each time taking the most confounded that is left.

    Also returns each one's variance given those before it, over its variance given all others.
    """
    scale = np.diag(covariance) ** -0.5
    left = covariance * np.outer(scale, scale)
    precision, waiting = np.diag(_power(left, -1)), np.ones(len(left), dtype=bool)
    order, inflation = [], []
    while waiting.any():
        ratios = np.diag(left) * precision
        eligible = waiting & first if (waiting & first).any() else waiting
        i = int(np.where(eligible, ratios, -np.inf).argmax())
        order.append(i)
        inflation.append(ratios[i])
        left, waiting[i] = left - np.outer(left[i], left[i]) / left[i, i], False
    return np.array(order), np.array(inflation)


def _power(matrix: Floats, exponent: float) -> Floats:
    sizes, axes = np.linalg.eigh(matrix)
    return (axes * np.maximum(sizes, 1e-15 * sizes[-1]) ** exponent) @ axes.T
