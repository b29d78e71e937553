"""Catch-curve mixture Model 2: lengths, otolith weights and partly known ages."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from stockbook.arrays import Floats, Integers
from stockbook.biology.samples import no_estimate
from stockbook.cohorts.survival import em
from stockbook.cohorts.survival.ages_at_length import expected_ages, length_densities
from stockbook.cohorts.survival.growth import SizeAtAge
from stockbook.cohorts.survival.mixture import (
    TOLERANCE,
    Cohorts,
    Solutions,
    SurvivalFit,
    check_effort,
    summarise,
)
from stockbook.cohorts.survival.samples import SurvivalSamples
from stockbook.errors import InputError, Problem
from stockbook.words import briefly

_FEWEST_OTOLITHS = 30
_BATCH = 50
_RESAMPLE_TOLERANCE = 1e-6


def _linearised(samples: SurvivalSamples) -> tuple[Floats, float | None, list[str]]:
    """Otolith weights as (W / a)^(1/b), which is on the scale of length, with b and any note."""
    fish = samples.fish
    weighed = fish.dropna(subset="otolith_weight")
    aged = weighed.dropna(subset="age")
    if aged["count"].sum() < _FEWEST_OTOLITHS or aged["age"].nunique() < 3:
        note = (
            f"Model 2 leaves out the otolith weights: it needs {_FEWEST_OTOLITHS} fish, of three "
            "ages or more, that were both weighed and aged."
        )
        return np.full(len(fish), np.nan), None, [note] if len(weighed) else []
    logs = np.log(weighed[["length", "otolith_weight"]].to_numpy().T)
    exponent, log_scale = np.polyfit(logs[0], logs[1], 1, w=np.sqrt(weighed["count"]))
    if exponent < 0.2:
        cause = f"Otolith weight hardly rises with length (as its power {exponent:.2f})."
        raise InputError(Problem(cause, "Check that the weights share one unit."))
    size = np.exp((np.log(fish["otolith_weight"].to_numpy()) - log_scale) / exponent)
    return size, float(exponent), []


def _summing(groups: Integers, size: int, values: Floats) -> sparse.csr_array:
    """A matrix that takes weights [set, record] to weighted sums of ``values`` [set, group]."""
    return sparse.csr_array((values, (np.arange(len(groups)), groups)), shape=(len(groups), size))


class _Records:
    """Turns counts of the records, observed or resampled, into the weights that EM takes."""

    def __init__(self, samples: SurvivalSamples, otolith: Floats, subsample: bool) -> None:
        self.samples, self.subsample = samples, subsample
        fish, classes = samples.fish, len(samples.classes)
        self.year, self.age = fish["k"].to_numpy(), fish["a"].to_numpy()
        self.cell = self.year * classes + fish["l"].to_numpy()
        self.counts = fish["count"].to_numpy()
        self.aged, self.weighed = self.age >= 0, ~np.isnan(otolith)
        self.unaged = self.weighed & ~self.aged
        self.terms = em.powers(fish["length"].to_numpy(), np.nan_to_num(otolith))
        self.measured = samples.measured.ravel()
        self.has_lengths = samples.measured.sum(1) > 0
        self.cells = len(self.measured)
        self.taken = np.bincount(self.cell, self.counts, self.cells)
        years, starts, sizes = np.unique(
            self.year[self.unaged], return_index=True, return_counts=True
        )
        slices = {int(k): slice(i, i + n) for k, i, n in zip(years, starts, sizes, strict=True)}
        self.layout = em.Layout(
            samples.ages,
            samples.classes,
            self.terms[:, self.unaged],
            slices,
            Cohorts(samples),
            bool(self.weighed.any()),
        )
        lengths = samples.lengths.astype({"count": float})
        self.boxes = [
            year.pivot_table("count", "sample", "l", "sum", fill_value=0)
            .reindex(columns=range(classes), fill_value=0)
            .to_numpy()
            if len(year) and year["sample"].notna().all()
            else np.empty((0, classes))
            for year in (lengths[lengths["k"] == k] for k in range(len(samples.years)))
        ]

    def weights(self, counts: Floats, measured: Floats) -> em.Weights:
        """From counts [set, otolith record] and measured fish [set, year × class]."""
        sets, years, ages = len(counts), len(self.samples.years), len(self.samples.ages)
        by_cell = _summing(self.cell, self.cells, np.ones(len(self.cell)))
        if self.subsample:
            # Each fish counts once, so that choosing otoliths by length class biases nothing.
            total = measured + np.maximum(self.taken - self.measured, 0.0)
            taken = counts @ by_cell
            total = np.where(self.has_lengths.repeat(self.cells // years), total, taken)
            counts = counts * np.minimum(total / np.maximum(taken, 1e-12), 1.0)[:, self.cell]
            measured = np.maximum(total - taken, 0.0)
        at_length = measured + (counts * ~(self.aged | self.weighed)) @ by_cell
        age = np.maximum(self.age, 0)
        numbers = counts @ _summing(self.year * ages + age, years * ages, self.aged * 1.0)

        def sums(terms: Floats) -> Floats:
            return np.stack([counts @ _summing(age, ages, term * self.aged) for term in terms], 1)

        return em.Weights(
            at_length.reshape(sets, years, -1),
            counts[:, self.unaged],
            numbers.reshape(sets, years, ages),
            sums(self.terms[em.LENGTH_TERMS]),
            sums(self.terms * self.weighed),
        )

    def resampled(self, sets: int, rng: np.random.Generator) -> em.Weights:
        """Draw whole length samples within years, and otolith fish within years and classes.

        A year without two named samples has its measured fish drawn one by one.
        """

        def draw(counts: Floats) -> Floats:
            total = counts.sum()
            if total == 0:
                return np.zeros((sets, len(counts)))
            number = max(round(total), 1)
            return rng.multinomial(number, counts / total, size=sets) * (total / number)

        frequencies = self.measured.reshape(len(self.boxes), -1)
        measured = [
            draw(np.ones(len(boxes))) @ boxes if len(boxes) > 1 else draw(frequency)
            for boxes, frequency in zip(self.boxes, frequencies, strict=True)
        ]
        # Where no lengths were measured apart, the otolith fish are the year's random sample.
        stratified = self.subsample & self.has_lengths[self.year]
        strata = np.where(stratified, self.cell, -1 - self.year)
        parts = np.split(self.counts, np.flatnonzero(np.diff(strata)) + 1)
        return self.weights(np.hstack([draw(part) for part in parts]), np.hstack(measured))


def _start(samples: SurvivalSamples, otolith: Floats, cohorts: Cohorts) -> em.Mixture:
    length = samples.direct_growth()
    second = SizeAtAge(0.0, 1.0, 0.1, 1.0)
    if not np.isnan(otolith).all():
        second = replace(samples, fish=samples.fish.assign(size=otolith)).direct_growth("size")
    if min(length.variance, second.variance) < 1e-6:
        cause = "Length or otolith weight does not vary within an age, so no mixture can be fitted."
        raise InputError(Problem(cause, "Give each fish's own measurements, not means at age."))
    aged = samples.aged.sum(1)
    numbers = aged + 10 * (aged.sum(0) + 1) / (aged.sum() + len(samples.ages))
    return em.Mixture(
        em.catch_curve_proportions(numbers[None], cohorts),
        np.array([[length[:3], second[:3]]]),
        np.array([length.variance]),
        np.zeros(1),
        np.array([second.variance]),
    )


def _solve(
    start: em.Mixture, data: em.Weights, layout: em.Layout, most_iterations: int, tolerance: float
) -> tuple[Solutions, em.Mixture, Floats, int]:
    with np.errstate(divide="ignore", invalid="ignore"):
        mixture, converged, iterations = em.solve(start, data, layout, most_iterations, tolerance)
        numbers = em.expectation(mixture, data, layout)[0]
        older, younger = layout.cohorts.pairs(numbers)
        solutions = Solutions(older / younger, mixture.proportions, converged)
    return solutions, mixture, numbers, iterations


def _sampling_notes(records: _Records) -> list[str]:
    years, measured = records.samples.years, records.has_lengths
    notes = []
    if not measured.all():
        notes.append(
            f"There is no length frequency for {briefly(years[~measured])}, so Model 2 takes the "
            "otolith fish as a random sample there. If they were chosen by length, its survival "
            "and growth are biased."
        )
    if (lone := measured & np.array([len(boxes) < 2 for boxes in records.boxes])).any():
        notes.append(
            f"Lengths in {briefly(years[lone])} are not divided among samples, so Model 2 "
            "resamples single fish there. Its intervals are too narrow if fish caught together "
            "are alike."
        )
    return notes


def fit_model_2(
    samples: SurvivalSamples,
    *,
    otoliths_are_subsample: bool = True,
    resamples: int = 500,
    seed: int = 1,
    most_iterations: int = 5000,
) -> SurvivalFit:
    """Survival by cohort and growth, taking each year's lengths as a random sample.

    With ``otoliths_are_subsample`` the otolith fish are among the measured fish and count once.
    Otherwise they are a further random sample, as in O'Neill and Leigh (2016, Table 14).
    """
    check_effort(resamples, most_iterations)
    otolith, exponent, otolith_notes = _linearised(samples)
    records = _Records(samples, otolith, otoliths_are_subsample)
    layout = records.layout
    data = records.weights(records.counts[None], records.measured[None])
    start = _start(samples, otolith, layout.cohorts)
    best, mixture, numbers, iterations = _solve(start, data, layout, most_iterations, TOLERANCE)

    resamples = resamples if best.converged[0] else 0
    rng = np.random.default_rng(seed)
    # Ages that the best fit has emptied must be free to fill again in a resample.
    warm = mixture._replace(proportions=0.99 * mixture.proportions + 0.01 * start.proportions)
    batches = (
        records.resampled(min(_BATCH, resamples - done), rng)
        for done in range(0, resamples, _BATCH)
    )
    resampled = [
        _solve(warm, batch, layout, most_iterations, _RESAMPLE_TOLERANCE)[0] for batch in batches
    ]
    survival, ages, notes = summarise("Model 2", samples, best, resampled, numbers[0], iterations)

    variance, slope, residual = (float(value[0]) for value in mixture[2:])
    growth = SizeAtAge._make([*mixture.curves[0, 0].tolist(), variance])
    if best.converged[0] and growth.slope <= 0:
        why, remedy = (
            "its fish shrink with age",
            "Check that the lengths and ages are of one stock.",
        )
        raise no_estimate("survival from Model 2", why, remedy)
    second = SizeAtAge._make([*mixture.curves[0, 1].tolist(), residual + slope**2 * variance])
    aged, densities = samples.aged, length_densities(samples, growth)
    fitted = expected_ages(mixture.proportions[0], aged.sum(2), densities)
    return SurvivalFit(
        survival,
        ages.join(pd.DataFrame({"observed": aged.sum(1).ravel(), "fitted": fitted.ravel()})),
        growth,
        bool(best.converged[0]),
        iterations,
        resamples,
        (*notes, *growth.doubts("Model 2"), *otolith_notes, *_sampling_notes(records)),
        otolith_growth=second if exponent else None,
        otolith_exponent=exponent,
        otolith_correlation=slope * (variance / second.variance) ** 0.5 if exponent else None,
    )
