"""One stretch of one chain, by the no-U-turn sampler or by a random walk."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from stockbook.arrays import Flags, Floats
from stockbook.inference.sampling.density import Density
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
    """The no-U-turn sampler of nutpie, on the whitened posterior."""

    density: Density
    whitening: Whitening
    tuning: int
    tree_depth: int
    target_accept: float

    def run(self, last: Stretch | None, draws: int, rng: np.random.Generator) -> Stretch:
        """Tune the step size, then draw; carrying on from ``last`` if there is one."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            import nutpie
            from nutpie.compiled_pyfunc import from_pyfunc

        whitening = self.whitening

        def log_density(z: Floats) -> tuple[float, Floats]:
            # nutpie calls from a thread of its own, and NumPy's error state is kept by thread.
            with np.errstate(all="ignore"):
                position = whitening.position(z)
                value, gradient = whitening.log_density(self.density, position)
                return value, whitening.whitened_gradient(position, gradient)

        if last is None:
            noise = 1.5 * rng.normal(size=len(whitening.sd))
            start = _dispersed(lambda z: log_density(z)[0], noise)
        else:
            start = whitening.whitened(last.positions[-1])
        target = from_pyfunc(
            len(start),
            lambda: log_density,
            lambda *seeds: lambda z: {"z": z.copy()},
            [np.dtype(float)],
            [start.shape],
            ["z"],
            make_initial_point_fn=lambda seed: start,
        )
        trace = nutpie.sample(
            target,
            draws=draws,
            tune=self.tuning,
            chains=1,
            cores=1,
            seed=int(rng.integers(2**63)),
            progress_bar=False,
            return_raw_trace=True,
            maxdepth=self.tree_depth,
            target_accept=self.target_accept,
            store_gradient=True,
            early_window_switch_freq=10 if last is None else self.tuning,
            blocking=False,
        ).wait()  # Blocking would swallow an interruption, and return part of a chain as the whole.
        (kept,), (stats,) = trace.get_arrow_trace()
        positions = whitening.position(np.array(kept.column("z").to_pylist()[self.tuning :]))
        gradients = np.array(stats.column("gradient").to_pylist()[self.tuning :])
        return Stretch(
            points=np.array([whitening.point(position) for position in positions]),
            positions=positions,
            gradients=whitening.position_gradient(positions, gradients),
            divergent=np.array(stats.column("diverging").to_pylist()[self.tuning :]),
            evaluations=sum(stats.column("n_steps").to_pylist()),
            step=stats.column("step_size").to_pylist()[-1],
        )

    def adapted(self, so_far: list[Stretch], latest: list[Stretch]) -> Self:
        """Rescaled to all draws so far, and with shorter steps if the latest ones diverged."""
        whitening = self.whitening.rescaled(
            np.concatenate([s.positions for s in so_far]),
            np.concatenate([s.gradients for s in so_far]),
        )
        accept = self.target_accept
        if np.concatenate([s.divergent for s in latest]).mean() > 0.005:
            accept = max(accept, min(1 - (1 - accept) / 2.5, 0.98))
        return replace(self, whitening=whitening, target_accept=accept)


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
