"""One stretch of one chain, by the no-U-turn sampler or by a random walk."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from stockbook.arrays import Flags, Floats
from stockbook.inference.sampling.density import Density
from stockbook.inference.sampling.orbits import LONGEST_STEP, Transition, fitting_step, transition
from stockbook.inference.sampling.whitening import Normal, Whitening

_BEST_ACCEPTANCE = 0.234


class Stretch(NamedTuple):
    """Successive draws of a chain, as points on the search scale and in the sampler's own terms."""

    points: Floats
    positions: Floats
    gradients: Floats
    divergent: Flags
    evaluations: int
    step: float


def _dispersed(log_density: Callable[[Floats], float], noise: Floats) -> Floats:
    """A start as far along ``noise`` as the posterior plausibly reaches."""
    least = log_density(0 * noise) - 3 * len(noise) - 5
    for _ in range(30):
        if log_density(noise) > least:
            break
        noise = 0.7 * noise
    return noise


@dataclass(frozen=True, eq=False)
class Nuts:
    """The no-U-turn sampler, on the whitened posterior."""

    density: Density
    whitening: Whitening
    tuning: int
    tree_depth: int
    target_accept: float
    step: float = LONGEST_STEP / 2

    def warmed(self, last: Stretch | None, rng: np.random.Generator) -> Stretch:
        """``tuning`` draws that tune the step, and so cannot be kept."""
        place = partial(self.whitening.place, self.density)
        before = self.density.surface.evaluations
        if last is None:
            noise = 1.5 * rng.normal(size=len(self.whitening.sd))
            here = place(_dispersed(lambda z: place(z).log_density, noise))
        else:
            here = place(self.whitening.whitened(last.positions[-1]))
        moves, steps = [], [self.step]
        for i in range(self.tuning):
            moves.append(transition(place, here, steps[-1], self.tree_depth, rng))
            here, excess = moves[-1].place, moves[-1].acceptance - self.target_accept
            steps.append(min(steps[-1] * np.exp(1.5 * excess / np.sqrt(i + 4)), LONGEST_STEP))
        return self._stretch(moves, before, float(np.mean(steps[len(steps) // 3 :])))

    def run(self, last: Stretch | None, draws: int, rng: np.random.Generator) -> Stretch:
        """Tune the step, then draw; carrying on from ``last`` if there is one."""
        place = partial(self.whitening.place, self.density)
        before, last = self.density.surface.evaluations, self.warmed(last, rng)
        here, moves = place(self.whitening.whitened(last.positions[-1])), []
        for _ in range(draws):
            moves.append(transition(place, here, fitting_step(last.step), self.tree_depth, rng))
            here = moves[-1].place
        return self._stretch(moves, before, last.step)

    def _stretch(self, moves: list[Transition], before: int, step: float) -> Stretch:
        positions = np.array([move.place.position for move in moves])
        return Stretch(
            points=np.array([self.whitening.point(position) for position in positions]),
            positions=positions,
            gradients=np.array([move.place.position_gradient for move in moves]),
            divergent=np.array([move.divergent for move in moves]),
            evaluations=self.density.surface.evaluations - before,
            step=step,
        )

    def adapted(self, so_far: list[Stretch], latest: list[Stretch]) -> Self:
        """Rescaled to the draws so far, and with shorter steps if the latest ones diverged."""
        whitening = self.whitening.rescaled(
            np.concatenate([s.positions for s in so_far]),
            np.concatenate([s.gradients for s in so_far]),
        )
        accept = self.target_accept
        if np.concatenate([s.divergent for s in latest]).mean() > 0.005:
            accept = max(accept, min(1 - (1 - accept) / 2.5, 0.98))
        step = float(np.median([s.step for s in latest]))
        return replace(self, whitening=whitening, target_accept=accept, step=step)


@dataclass(frozen=True, eq=False)
class RandomWalk:
    """Metropolis steps on the search scale, shaped by the fit's covariance.

    A step across a bound is refused. The size of the steps is tuned in the burn-in only.
    """

    density: Density
    normal: Normal
    burn_in: int
    thin: int

    def run(self, last: Stretch | None, draws: int, rng: np.random.Generator) -> Stretch:
        """Keep every ``thin``-th step, after the burn-in or carrying on from ``last``."""
        root = np.linalg.cholesky(self.normal.covariance)
        lower, upper, size = self.density.lower, self.density.upper, len(root)

        def log_density(point: Floats) -> float:
            inside = (point >= lower).all() and (point <= upper).all()
            return self.density.value(point) if inside else -np.inf

        if last is None:
            inside = Whitening.of(self.normal, lower, upper).point
            noise = _dispersed(lambda y: log_density(inside(y)), 1.5 * rng.normal(size=size))
            point, step, burn_in = inside(noise), 2.38 / np.sqrt(size), self.burn_in
        else:
            point, step, burn_in = last.points[-1], last.step, 0
        value, kept = log_density(point), []
        steps = burn_in + draws * self.thin
        for i in range(steps):
            trial = point + step * root @ rng.normal(size=size)
            trial_value = log_density(trial)
            accepted = -rng.exponential() < trial_value - value
            if accepted:
                point, value = trial, trial_value
            if i < burn_in:
                step *= np.exp((accepted - _BEST_ACCEPTANCE) / (i + 10) ** 0.6)
            elif (i + 1 - burn_in) % self.thin == 0:
                kept.append(point)
        points = np.array(kept)
        return Stretch(points, points, np.empty((0, size)), np.zeros(draws, bool), steps, step)

    def adapted(self, so_far: list[Stretch], latest: list[Stretch]) -> Self:
        return self
