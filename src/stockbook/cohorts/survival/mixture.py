"""What the two catch-curve mixtures share: cohorts, the fit's result and its intervals.

Cohort q becomes fully recruited in year q. Survival S(q) is its abundance over that of cohort
q + 1, in the years when both are fully recruited. Arrays lead with an axis of data sets, so that
bootstrap resamples are fitted together.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbook.arrays import Flags, Floats
from stockbook.biology.samples import no_estimate
from stockbook.cohorts.survival.growth import SizeAtAge
from stockbook.cohorts.survival.samples import SurvivalSamples
from stockbook.errors import InputError, Problem
from stockbook.words import briefly

TOLERANCE = 1e-8
TINY = 1e-100


class Cohorts:
    """The diagonals of a table of years by fully recruited ages, oldest cohort first."""

    def __init__(self, samples: SurvivalSamples) -> None:
        self.first_recruited = samples.first_recruited
        since = np.arange(len(samples.ages) - self.first_recruited)
        recruited_in = samples.years[:, None] - since
        self.years = np.arange(recruited_in.min(), recruited_in.max() + 1)
        self.of_cell = recruited_in - self.years[0]
        self._member = np.equal.outer(self.of_cell, np.arange(len(self.years))).astype(float)

    def _sum(self, numbers: Floats, ages: slice) -> Floats:
        return np.tensordot(numbers[..., self.first_recruited :][..., ages], self._member[:, ages])

    def totals(self, numbers: Floats) -> Floats:
        """Each cohort's fully recruited fish, from numbers [..., year, age]."""
        return self._sum(numbers, slice(None))

    def elders(self, numbers: Floats) -> Floats:
        """For each cohort, the fish of all older cohorts in the years when it is present."""
        older = numbers[..., ::-1].cumsum(-1)[..., ::-1]
        return np.tensordot(older[..., self.first_recruited + 1 :], self._member[:, :-1])

    def pairs(self, numbers: Floats) -> tuple[Floats, Floats]:
        """Fish of cohorts q and q + 1 in the years when both are present, for each S(q)."""
        return self._sum(numbers, slice(1, None))[..., :-1], self._sum(numbers, slice(-1))[..., 1:]

    def catch_curve(self, log_survival: Floats) -> Floats:
        """Shares [set, year, recruited age] under S [set, cohort]."""
        log_size = np.pad(-log_survival.cumsum(-1), ((0, 0), (1, 0)))
        cells = log_size[:, self.of_cell]
        sizes = np.exp(cells - cells.max(-1, keepdims=True))
        return sizes / sizes.sum(-1, keepdims=True)


@dataclass(frozen=True, eq=False)
class SurvivalFit:
    """A fitted catch-curve mixture.

    ``survival`` has year, survival, lower and upper (95%, NaN without resamples) and the fish in
    the two cohorts compared, for the years with enough fish. ``ages`` has year, age, proportion,
    lower, upper, and the ``observed`` and ``fitted`` numbers of aged fish. ``notes`` say what a
    reader must know, starting with a failure to converge.
    """

    survival: pd.DataFrame
    ages: pd.DataFrame
    growth: SizeAtAge
    converged: bool
    iterations: int
    resamples: int
    notes: tuple[str, ...]
    otolith_growth: SizeAtAge | None = None
    otolith_exponent: float | None = None
    otolith_correlation: float | None = None


@dataclass(frozen=True, eq=False)
class Solutions:
    """Where EM ended for each data set: S [set, cohort] and proportions [set, year, age]."""

    survival: Floats
    proportions: Floats
    converged: Flags


def check_effort(resamples: int, most_iterations: int) -> None:
    if resamples < 0 or 0 < resamples < 20 or most_iterations < 1:
        cause = f"{resamples} resamples and {most_iterations} iterations cannot give a result."
        raise InputError(
            Problem(cause, "Use 0 or at least 20 resamples, and 1 or more iterations.")
        )


def _limits(draws: Floats) -> Floats:
    """Percentile limits down the first axis, between order statistics so that ∞ may be one."""
    ordered = np.sort(draws, axis=0)
    valid = (~np.isnan(draws)).sum(0)
    rank = np.maximum(np.floor(0.025 * (valid + 1)).astype(int) - 1, 0)
    ranks = np.stack([rank, np.maximum(valid - 1 - rank, 0)])
    return np.take_along_axis(ordered, ranks, axis=0)


def summarise(
    name: str,
    samples: SurvivalSamples,
    best: Solutions,
    resampled: list[Solutions],
    numbers: Floats,
    iterations: int,
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The tables and notes of a fit. ``numbers`` [year, age] are the fish that it rests on."""
    cohorts, notes = Cohorts(samples), []
    if not best.converged[0]:
        notes.append(
            f"{name} has not converged: the EM algorithm was still moving after {iterations:,} "
            "iterations, so its estimates are unreliable and have no intervals. Raise "
            "survival.most_iterations. If ages are scarce in early years or among old fish, set "
            "survival.first_year or survival.oldest_age."
        )
    older, younger = cohorts.pairs(numbers)
    survival = pd.DataFrame({"year": cohorts.years[:-1], "survival": best.survival[0]})
    grid = pd.MultiIndex.from_product([samples.years, samples.ages.astype(int)])
    ages = grid.to_frame(index=False, name=["year", "age"])
    ages["proportion"] = best.proportions[0].ravel()
    survival[["lower", "upper"]] = ages[["lower", "upper"]] = np.nan
    if resampled:
        settled = np.concatenate([part.converged for part in resampled])
        usable = settled.mean() >= 0.5
        if not settled.all():
            effect = "which the intervals leave out" if usable else "so there are no intervals"
            notes.append(
                f"{name} did not converge in {(~settled).sum()} of {len(settled)} resamples, "
                f"{effect}. Raise survival.most_iterations."
            )
        if usable:
            draws = np.concatenate([part.survival for part in resampled])[settled]
            survival[["lower", "upper"]] = _limits(draws).T
            draws = np.concatenate([part.proportions for part in resampled])[settled]
            ages[["lower", "upper"]] = _limits(draws).reshape(2, -1).T
    survival["fish"] = older + younger
    enough = (younger >= samples.fewest_fish) & (older >= 1) & np.isfinite(best.survival[0])
    sampled = samples.years[numbers.sum(1) > 0]
    # Cohorts recruited before sampling began are seen only when old, and size cannot age those.
    well_aged = np.minimum(*cohorts.pairs(samples.aged.sum(1))) >= samples.fewest_fish
    enough &= (cohorts.years[:-1] >= sampled[0]) | well_aged
    if not enough.any():
        cause = (
            f"Too few fish to estimate survival: no cohort has {samples.fewest_fish} fully "
            "recruited fish in years when the cohort before it was caught too."
        )
        raise InputError(Problem(cause, "Age more fish, or lower survival.recruited_age."))
    expected = survival["year"].between(sampled[0], sampled[-1] - 1)
    if (withheld := expected & ~enough).any():
        notes.append(
            f"{name} gives no survival for {briefly(survival['year'][withheld])}: too few fish. It "
            f"needs {samples.fewest_fish} in the younger cohort and one in the older."
        )
    survival = survival[enough].reset_index(drop=True)
    usual = np.average(np.log(survival["survival"] + TINY), weights=survival["fish"])
    if best.converged[0] and usual >= 0:
        raise no_estimate(
            f"survival from {name}",
            f"it averages {np.exp(usual):.2f}, as if cohorts grew in number with age",
            "Raise survival.recruited_age to an age that the gear selects fully.",
        )
    if (above := survival["survival"] > 1).any():
        notes.append(
            f"{name} puts survival above 1 in {briefly(survival['year'][above])}: a strong cohort "
            "was followed by a weak one, or the samples are inconsistent."
        )
    return survival, ages, notes
