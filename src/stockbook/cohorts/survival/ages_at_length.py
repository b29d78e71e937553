"""Catch-curve mixture Model 3: ages conditional on length (O'Neill and Leigh 2016, Table 15)."""

import numpy as np

from stockbook.arrays import Flags, Floats
from stockbook.cohorts.survival.growth import SizeAtAge
from stockbook.cohorts.survival.mixture import (
    TINY,
    TOLERANCE,
    Cohorts,
    Solutions,
    SurvivalFit,
    check_effort,
    summarise,
)
from stockbook.cohorts.survival.samples import SurvivalSamples
from stockbook.errors import InputError, Problem

_CELLS_AT_ONCE = 500_000
_QUICK_ITERATIONS = 500


def length_densities(samples: SurvivalSamples, growth: SizeAtAge) -> Floats:
    """Normal densities [length class, age], each class scaled to a largest value of 1."""
    exponent = -((samples.classes[:, None] - growth.means(samples.ages)) ** 2) / growth.variance / 2
    return np.maximum(np.exp(exponent - exponent.max(1, keepdims=True)), TINY)


def expected_ages(proportions: Floats, at_length: Floats, densities: Floats) -> Floats:
    """Equations 3 and 4: the numbers [..., year, age] expected of fish with these lengths."""
    return proportions * ((at_length / np.maximum(proportions @ densities.T, TINY**2)) @ densities)


def _log_likelihood(proportions: Floats, aged: tuple[Floats, Floats], densities: Floats) -> Floats:
    """Of age given length, up to a constant, from the numbers at each age and at each length."""
    of_ages = (aged[0] * np.log(proportions + TINY)).sum((1, 2))
    return of_ages - (aged[1] * np.log(proportions @ densities.T + TINY**2)).sum((1, 2))


def _update(
    proportions: Floats, observed: Floats, fitted: Floats, cautious: Flags, cohorts: Cohorts
) -> tuple[Floats, Floats]:
    """Equations 5 to 9: new proportions, and the factor by which each cohort's size changed.

    Equation 9 is quick, but corrects every link in a chain of cohorts for the same misfit, and so
    diverges where there are many ages. A ``cautious`` data set instead has each cohort scaled by
    its observed over its fitted number, which has the same solution and never lowers the
    likelihood. Either way, a cohort with no fish gets no share.
    """
    first = cohorts.first_recruited
    own = cohorts.totals(observed) / np.maximum(cohorts.totals(fitted), TINY)
    elders = (cohorts.elders(observed) + TINY) / (cohorts.elders(fitted) + TINY)
    links = np.where(own > 0, own / elders, 1.0).clip(0.5, 2.0)
    factors = np.where(cautious[:, None], own, links.cumprod(1) * (own > 0))

    new = proportions * observed / np.maximum(fitted, TINY)
    new[..., first:] = proportions[..., first:] * factors[:, cohorts.of_cell]
    was, seen, fit, now = (x[..., first:].sum(2) for x in (proportions, observed, fitted, new))
    to_beta = was * seen / np.maximum(fit * now, TINY)
    new[..., first:] *= np.where(cautious[:, None], 1.0, to_beta)[..., None]
    return new / np.maximum(new.sum(2, keepdims=True), TINY), factors


def _solve(
    aged: Floats, densities: Floats, cohorts: Cohorts, most_iterations: int
) -> tuple[Solutions, int]:
    """Run EM on each data set of ``aged`` [set, year, length class, age]."""
    first = cohorts.first_recruited
    at_length, observed = aged.sum(3), aged.sum(2)
    older, younger = cohorts.pairs(observed)
    # Half a fish keeps the starting values of equation 1 finite.
    survival = (older + 0.5) / (younger + 0.5)
    proportions = observed / np.maximum(observed.sum(2, keepdims=True), TINY)
    recruited = proportions[..., first:].sum(2, keepdims=True)
    proportions[..., first:] = recruited * cohorts.catch_curve(np.log(survival))
    best = _log_likelihood(proportions, (observed, at_length), densities)
    cautious = np.zeros(len(aged), dtype=bool)

    moving, iteration = np.arange(len(aged)), 0
    while len(moving) and iteration < most_iterations:
        iteration += 1
        old, seen, lengths = proportions[moving], observed[moving], at_length[moving]
        fitted = expected_ages(old, lengths, densities)
        new, factors = _update(old, seen, fitted, cautious[moving], cohorts)
        value = _log_likelihood(new, (seen, lengths), densities)
        taken = cautious[moving] | (value > best[moving] - 1e-9)
        cautious[moving] |= ~taken | (iteration >= _QUICK_ITERATIONS)
        proportions[moving[taken]], best[moving[taken]] = new[taken], value[taken]
        with np.errstate(divide="ignore", invalid="ignore"):
            change = factors[taken, :-1] / factors[taken, 1:]
            kept = survival[moving[taken]]
            survival[moving[taken]] = np.where((kept > 0) & (kept < np.inf), kept * change, kept)
        moving = moving[~(taken & (np.abs(new - old).max((1, 2)) < TOLERANCE))]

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
    notes += growth.doubts("Model 3")
    converged = bool(best.converged[0])
    return SurvivalFit(survival, ages, growth, converged, iterations, resamples, tuple(notes))
