"""Catch-curve mixture Model 3: ages conditional on length (O'Neill and Leigh 2016, Table 15)."""

import numpy as np

from stockbook.arrays import Floats
from stockbook.biology.survival_cohorts import (
    TINY,
    TOLERANCE,
    Cohorts,
    Solutions,
    SurvivalFit,
    check_effort,
    summarise,
)
from stockbook.biology.survival_growth import SizeAtAge
from stockbook.biology.survival_samples import SurvivalSamples
from stockbook.errors import InputError, Problem

_CELLS_AT_ONCE = 500_000


def length_densities(samples: SurvivalSamples, growth: SizeAtAge) -> Floats:
    """Normal densities [length class, age], each class scaled to a largest value of 1."""
    exponent = -((samples.classes[:, None] - growth.means(samples.ages)) ** 2) / growth.variance / 2
    return np.maximum(np.exp(exponent - exponent.max(1, keepdims=True)), TINY)


def expected_ages(proportions: Floats, at_length: Floats, densities: Floats) -> Floats:
    """Equations 3 and 4: the numbers [..., year, age] expected of fish with these lengths."""
    return proportions * ((at_length / np.maximum(proportions @ densities.T, TINY**2)) @ densities)


def _solve(
    aged: Floats, densities: Floats, cohorts: Cohorts, most_iterations: int
) -> tuple[Solutions, int]:
    """Run EM on each data set of ``aged`` [set, year, length class, age]."""
    first = cohorts.first_recruited
    at_length, observed = aged.sum(3), aged.sum(2)
    totals, elders = cohorts.totals(observed), cohorts.elders(observed)
    present = totals > 0
    older, younger = cohorts.pairs(observed)
    # Half a fish keeps the starting values of equation 1 finite.
    log_survival = np.log((older + 0.5) / (younger + 0.5))
    proportions = observed / np.maximum(observed.sum(2, keepdims=True), TINY)
    recruited = proportions[..., first:].sum(2, keepdims=True)
    proportions[..., first:] = recruited * cohorts.catch_curve(log_survival, present)

    moving, iteration = np.arange(len(aged)), 0
    while len(moving) and iteration < most_iterations:
        iteration += 1
        old, seen = proportions[moving], observed[moving]
        fitted = expected_ages(old, at_length[moving], densities)
        new = old * seen / np.maximum(fitted, TINY)
        recruited = old[..., first:].sum(2) * seen[..., first:].sum(2)
        recruited /= np.maximum(fitted[..., first:].sum(2), TINY)

        # Equation 9. A cohort with no fish has no share, and the chain of ratios passes over it.
        own = (cohorts.totals(fitted) + TINY) / (totals[moving] + TINY)
        above = (elders[moving] + TINY) / (cohorts.elders(fitted) + TINY)
        step = np.where(present[moving], np.log(own * above), 0.0)[:, 1:]
        log_survival[moving] += np.clip(step, -1.0, 1.0)

        curve = cohorts.catch_curve(log_survival[moving], present[moving])
        new[..., first:] = recruited[..., None] * curve
        new /= np.maximum(new.sum(2, keepdims=True), TINY)
        proportions[moving] = new
        moving = moving[~(np.abs(new - old).max((1, 2)) < TOLERANCE)]

    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        survival = np.exp(log_survival) * present[:, :-1] / present[:, 1:]
    converged = ~np.isin(np.arange(len(aged)), moving)
    return Solutions(survival, proportions, converged), iteration


def _resample(aged: Floats, sets: int, rng: np.random.Generator) -> Floats:
    """Draw each year's aged fish again, with replacement."""
    drawn = np.zeros((sets, *aged.shape))
    for year, table in enumerate(aged):
        if (total := table.sum()) > 0:
            cells, fish = table > 0, max(round(total), 1)
            drawn[:, year, cells] = rng.multinomial(fish, table[cells] / total, size=sets)
    return drawn


def fit_model_3(
    samples: SurvivalSamples,
    growth: SizeAtAge,
    *,
    resamples: int = 500,
    seed: int = 1,
    most_iterations: int = 5000,
) -> SurvivalFit:
    """Survival by cohort from aged fish, taking only their ages at each length as random.

    The estimates maximise the likelihood of age given length. The data say nothing of ``growth``,
    which is held fixed, in the bootstrap too.
    """
    check_effort(resamples, most_iterations)
    if not (np.all(np.isfinite(growth)) and growth.variance > 0):
        cause = "Model 3 needs a finite growth curve with a variance above zero."
        raise InputError(Problem(cause, "Check the lengths at age, or set survival.given_growth."))
    aged, cohorts, densities = samples.aged, Cohorts(samples), length_densities(samples, growth)
    best, iterations = _solve(aged[None], densities, cohorts, most_iterations)
    resamples = resamples if best.converged[0] else 0
    rng, batch = np.random.default_rng(seed), max(_CELLS_AT_ONCE // aged.size, 1)
    resampled = [
        _solve(
            _resample(aged, min(batch, resamples - done), rng), densities, cohorts, most_iterations
        )[0]
        for done in range(0, resamples, batch)
    ]
    observed = aged.sum(1)
    survival, ages, notes = summarise("Model 3", samples, best, resampled, observed, iterations)
    ages["observed"] = observed.ravel()
    ages["fitted"] = expected_ages(best.proportions[0], aged.sum(2), densities).ravel()
    ages = ages[ages.groupby("year")["observed"].transform("sum") > 0].reset_index(drop=True)
    means, spread = growth.means(samples.ages), np.sqrt(growth.variance)
    if np.abs(np.sum(aged.sum(0) * (samples.classes[:, None] - means))) > spread * aged.sum():
        notes.append(
            "The growth curve given to Model 3 misses the aged fish by over a standard deviation "
            "on average, which biases survival. Check its units and parameters."
        )
    converged = bool(best.converged[0])
    return SurvivalFit(survival, ages, growth, converged, iterations, resamples, tuple(notes))
