"""Sampling a model's posterior, in rounds, until the chains have mixed."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.inference.effort import Effort, Keep, effort_level, keep_nothing
from stockbook.inference.estimation.optimise import searching
from stockbook.inference.estimation.warm_start import refit
from stockbook.inference.protocol import Iterated, Shrunken
from stockbook.inference.result import Fit, doubts
from stockbook.inference.sampling.density import Density
from stockbook.inference.sampling.posterior import Posterior, bands, summarised
from stockbook.inference.sampling.samplers import Nuts, RandomWalk, Stretch
from stockbook.inference.sampling.whitening import Whitening, normal_approximation
from stockbook.parallel import run_tasks
from stockbook.stock.sections.analysis import Mcmc

_DRAFT_BURN_IN, _DRAFT_THIN = 500, 20


class _Task(NamedTuple):
    """With no ``draws`` to keep, it is a stage of the warm-up."""

    sampler: Nuts | RandomWalk
    last: Stretch | None
    draws: int
    seed: tuple[int, ...]


class _Run(NamedTuple):
    """A stretch of a chain, and what the model makes of each draw if they are to be kept."""

    stretch: Stretch
    derived: list[dict[str, float]]
    trajectories: list[dict[str, Floats]]


def why_no_posterior(fit: Fit) -> str | None:
    """A sentence on why this fit's posterior cannot be sampled, or None if it can."""
    if isinstance(fit.model, Iterated):
        return "The model is solved by iteration and has no likelihood, so it has no posterior."
    if not fit.model.parameters.estimated:
        return "Every parameter is fixed, so there is nothing to sample."
    if fit.hessian is None or not np.isfinite(fit.hessian).all():
        return "The model cannot be computed at its fit, so chains have nowhere to start."
    return None


def sample_posterior(
    fit: Fit,
    effort: str | Effort = "standard",
    settings: Mcmc | None = None,
    *,
    seed: int = 1,
    keep: Keep = keep_nothing,
) -> Posterior:
    """Draw from the posterior with parallel chains, started and scaled from ``fit``.

    The draws depend on the seed, and not on how many cores run them. Each round of all chains goes
    through ``keep``, so that an interrupted run can resume. Check ``mixed`` on the result.
    """
    if reason := why_no_posterior(fit):
        raise ValueError(reason)
    if isinstance(fit.model, Shrunken) and (sampled := fit.model.for_sampling()) is not fit.model:
        fit = keep("mode", partial(refit, sampled, fit))
    level, settings = effort_level(effort), settings or Mcmc()
    chains = level.chains if level.draft else settings.chains or level.chains
    wanted = 0 if level.draft else settings.draws or 0
    least_rounds = math.ceil(wanted / (chains * level.round_draws))
    with searching():
        sampler = keep("scaling", partial(_sampler, fit, level, settings, seed))
        history: list[list[_Run]] = []

        def advance(name: str, draws: int) -> None:
            nonlocal sampler
            if history:
                # The first stretch is on its way from a scattered start.
                so_far = [run.stretch for runs in history[len(history) > 1 :] for run in runs]
                sampler = sampler.adapted(so_far, so_far[-chains:])
            lasts = [run.stretch for run in history[-1]] if history else [None] * chains
            tasks = [
                _Task(sampler, last, draws, (seed, chain, len(history)))
                for chain, last in enumerate(lasts)
            ]
            history.append(keep(name, partial(run_tasks, _run, tasks)))

        if isinstance(sampler, Nuts):
            for stage in range(math.ceil(level.warm_up / level.tuning)):
                advance(f"warm-up {stage + 1}", 0)
        for rounds in range(1, max(level.most_rounds, least_rounds) + 1):
            advance(f"round {rounds}", level.round_draws)
            if rounds >= least_rounds:
                posterior = _gathered(fit, settings.sampler, level, history, rounds)
                if posterior.mixed:
                    break
    return posterior


def _sampler(fit: Fit, level: Effort, settings: Mcmc, seed: int) -> Nuts | RandomWalk:
    density = Density(fit.model, settings.bounds)
    normal = normal_approximation(fit, density)
    if settings.sampler == "nuts":
        whitening = Whitening.of(normal, density.lower, density.upper)
        whitening = whitening.probed(density, np.random.default_rng(seed))
        return Nuts(density, whitening, level.tuning, level.tree_depth, settings.target_accept)
    if level.draft:
        burn_in, thin = min(settings.burn_in, _DRAFT_BURN_IN), min(settings.thin, _DRAFT_THIN)
        return RandomWalk(density, normal, burn_in, thin)
    return RandomWalk(density, normal, settings.burn_in, settings.thin)


def _run(task: _Task) -> _Run:
    model = task.sampler.density.model
    with searching():
        rng = np.random.default_rng(task.seed)
        if isinstance(task.sampler, Nuts) and not task.draws:
            return _Run(task.sampler.warmed(task.last, rng), [], [])
        stretch = task.sampler.run(task.last, task.draws, rng)
        run = _Run(stretch, [], [])
        # Both come from one run of the model, which it may remember until the next.
        for values in map(model.parameters.values, stretch.points):
            run.derived.append(model.derived(values))
            run.trajectories.append(model.trajectories(values))
        return run


def _gathered(
    fit: Fit, sampler: str, level: Effort, history: list[list[_Run]], rounds: int
) -> Posterior:
    parameters, chains = fit.model.parameters, len(history[0])
    runs = [runs[chain] for chain in range(chains) for runs in history[-rounds:]]
    values = np.array([parameters.values(point) for run in runs for point in run.stretch.points])
    names = [p.name for p in parameters.estimated]
    derived = pd.DataFrame([results for run in runs for results in run.derived])
    draws = pd.DataFrame(values[:, parameters.free], columns=names)
    draws = draws.join(derived.drop(columns=names, errors="ignore"))
    draws.index = pd.MultiIndex.from_product(
        [range(1, chains + 1), range(1, len(draws) // chains + 1)], names=["chain", "draw"]
    )
    trajectories = [series for run in runs for series in run.trajectories]
    series = {name: np.array([each[name] for each in trajectories]) for name in trajectories[0]}
    return Posterior(
        sampler=sampler,
        effort=level,
        values=values,
        draws=draws,
        table=summarised(draws, chains, names),
        trajectories=bands(series, fit.model.years),
        divergent=np.concatenate([run.stretch.divergent for run in runs]),
        rounds=rounds,
        doubts=doubts(fit),
        evaluations=sum(run.stretch.evaluations for runs in history for run in runs),
        model=fit.model if isinstance(fit.model, Shrunken) else None,
    )
