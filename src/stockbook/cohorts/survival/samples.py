"""Fish records arranged for the catch-curve mixtures, with notes on what is thin or left out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbook.arrays import Floats, Integers
from stockbook.biology.length_classes import class_middles
from stockbook.biology.samples import no_estimate
from stockbook.cohorts.survival.growth import SizeAtAge, least_squares_growth
from stockbook.errors import InputError, Problem
from stockbook.stock.sections.fishery import Samples
from stockbook.words import briefly

_FEWEST_AGED = 50
_OUTLIER_SDS = 6.0


@dataclass(frozen=True, eq=False)
class SurvivalSamples:
    """Lengths and otoliths on one grid of years, length classes and ages.

    ``fish`` has the otolith subsample: year, length (its class's middle), age and otolith_weight
    (either may be NaN), count, and the positions k, l and a on the grid (a is −1 where unaged).
    ``lengths`` has the measured fish: sample, count, k and l.
    """

    years: Integers
    classes: Floats
    ages: Floats
    recruited_age: int
    fish: pd.DataFrame
    lengths: pd.DataFrame
    fewest_fish: int
    notes: tuple[str, ...]

    @property
    def first_recruited(self) -> int:
        """The position of the first fully recruited age."""
        return int(self.recruited_age - self.ages[0])

    @property
    def aged(self) -> Floats:
        """Aged fish by [year, length class, age]."""
        shape = (len(self.years), len(self.classes), len(self.ages))
        return _tally(self.fish[self.fish["a"] >= 0], ["k", "l", "a"], shape)

    @property
    def measured(self) -> Floats:
        """Measured fish by [year, length class]."""
        return _tally(self.lengths, ["k", "l"], (len(self.years), len(self.classes)))

    def direct_growth(self, column: str = "length") -> SizeAtAge:
        """A curve through the aged fish alone, which sampling by length class biases."""
        known = self.fish.dropna(subset=["age", column])
        return least_squares_growth(*known[["age", column, "count"]].to_numpy(float).T)


def _tally(frame: pd.DataFrame, axes: list[str], shape: tuple[int, ...]) -> Floats:
    table = np.zeros(shape)
    np.add.at(table, tuple(frame[axis].to_numpy() for axis in axes), frame["count"].to_numpy())
    return table


def _too_few(cause: str, remedy: str = "Age more fish, or add years.") -> InputError:
    return InputError(Problem(f"Too few fish to estimate survival: {cause}.", remedy))


def _complete(frame: pd.DataFrame, what: str, needs: list[str], **defaults: float) -> pd.DataFrame:
    if missing := [name for name in needs if name not in frame]:
        raise InputError(Problem(f"The {what} lack {', '.join(missing)}.", "Add the column."))
    frame = frame.assign(**{name: value for name, value in defaults.items() if name not in frame})
    numbers = frame[["year", "length", "count"]].to_numpy(float)
    if not np.all(np.isfinite(numbers) & (numbers >= 0)):
        cause = f"The {what} have a year, length or count that is blank or negative."
        raise InputError(Problem(cause, "Correct or remove those records."))
    return frame[frame["count"] > 0]


def _peak_age(aged: pd.DataFrame, lengths: pd.DataFrame) -> int:
    """The commonest age, once aged fish are raised to the length frequency if there is one."""
    measured = aged["length"].map(lengths.groupby("length")["count"].sum())
    raising = (measured / aged.groupby("length")["count"].transform("sum")).fillna(1.0)
    return int((aged["count"] * raising).groupby(aged["age"]).sum().idxmax())


def survival_samples(
    fish: pd.DataFrame,
    lengths: pd.DataFrame | None = None,
    *,
    bins: Samples | None = None,
    recruited_age: int | None = None,
    oldest_age: int | None = None,
    fewest_fish: int = 10,
) -> SurvivalSamples:
    """Check and arrange the records.

    ``fish`` has year, length and age, and may have otolith_weight and count. ``lengths`` has year,
    length and count, and may have sample. ``bins`` gives the length classes (default: 1 cm). By
    default recruitment is complete one year after the commonest age (Smith et al. 2012).
    """
    bins = bins or Samples.model_validate({})
    if lengths is None:
        lengths = pd.DataFrame({"year": [], "length": []})
    fish = _complete(fish, "aged fish", ["year", "length", "age"], count=1, otolith_weight=np.nan)
    lengths = _complete(lengths, "lengths", ["year", "length"], count=1, sample=np.nan)
    fish = fish[["year", "length", "age", "otolith_weight", "count"]].astype(float)
    if ((fish["age"] < 0) | (fish["age"] % 1 > 0) | (fish["otolith_weight"] <= 0)).any():
        cause = "An age is not a whole number from 0 up, or an otolith weight is not above zero."
        raise InputError(Problem(cause, "Correct it, or leave it blank."))
    fish["length"] = class_middles(fish["length"], bins)
    lengths = lengths.assign(length=class_middles(lengths["length"], bins))
    notes = []
    if oldest_age is not None and (older := fish["age"] > oldest_age).any():
        notes.append(
            f"{fish['count'][older].sum():,.0f} fish older than {oldest_age} are left out."
        )
        fish = fish[~older]
    aged = fish.dropna(subset="age")
    if (total := aged["count"].sum()) < _FEWEST_AGED:
        raise _too_few(f"{total:,.0f} are aged, and at least {_FEWEST_AGED} are needed")
    if aged["age"].nunique() < 3 or aged["length"].nunique() < 3:
        raise _too_few(
            "the aged fish span fewer than three ages or length classes",
            "Check the ages, and the width of the classes (samples.length_bin).",
        )
    if np.cov(aged["age"], aged["length"], aweights=aged["count"])[0, 1] <= 0:
        why = "the aged fish get no longer with age, so their lengths say nothing of it"
        raise no_estimate("survival", why, "Check the columns of age and length.")
    ages = np.arange(aged["age"].min(), aged["age"].max() + 1)
    if recruited_age is None:
        recruited_age = _peak_age(aged, lengths) + 1
    if not ages[0] <= recruited_age < ages[-1]:
        raise _too_few(
            f"ages run from {ages[0]:g} to {ages[-1]:g}, and a catch curve needs both the first "
            f"fully recruited age, {recruited_age}, and an older one",
            "Set survival.recruited_age within the ages sampled.",
        )
    years = np.union1d(fish["year"], lengths["year"]).astype(np.int64)
    classes = np.union1d(fish["length"], lengths["length"]).astype(float)
    fish, lengths = (
        frame.assign(k=years.searchsorted(frame["year"]), l=classes.searchsorted(frame["length"]))
        for frame in (fish, lengths)
    )
    fish["a"] = (fish["age"] - ages[0]).fillna(-1).astype(int)
    fish = fish.sort_values(["k", "l"], kind="stable")
    parts = (years, classes, ages, recruited_age, fish, lengths[["sample", "count", "k", "l"]])
    notes += _thin_places(SurvivalSamples(*parts, fewest_fish, ()))
    return SurvivalSamples(*parts, fewest_fish, tuple(notes))


def _thin_places(samples: SurvivalSamples) -> list[str]:
    aged, measured, classes, years = samples.aged, samples.measured, samples.classes, samples.years
    notes = []
    recruited = aged[:, :, samples.first_recruited :].sum((1, 2))
    was_aged = aged.sum((1, 2)) > 0
    if not was_aged.all():
        notes.append(
            f"No fish were aged in {briefly(years[~was_aged])}. Model 2 infers those ages from "
            "size alone, and Model 3 has no data there."
        )
    if (thin := was_aged & (recruited < samples.fewest_fish)).any():
        notes.append(
            f"Too few fully recruited fish (under {samples.fewest_fish}) were aged in "
            f"{briefly(years[thin])} for those years to say much about survival."
        )
    unkeyed = np.where(aged.sum(2) == 0, measured, 0.0) * was_aged[:, None]
    if unkeyed.any():
        notes.append(
            f"Length classes with measured fish but no aged fish in the same year: "
            f"{briefly(classes[unkeyed.any(0)])} cm (class middles), in "
            f"{briefly(years[unkeyed.any(1)])}. They hold {unkeyed.sum():,.0f} of "
            f"{measured.sum():,.0f} fish, whose ages Model 2 infers from the growth curve."
        )
    steps = np.diff(classes)
    if (gaps := steps > 1.5 * np.median(steps)).any():
        notes.append(
            f"Length classes are empty in every year just above {briefly(classes[:-1][gaps])} cm. "
            "Empty classes add nothing to the fit, but check the lengths beyond them."
        )
    growth = samples.direct_growth()
    distance = np.abs(classes[:, None] - growth.means(samples.ages))
    far = distance > _OUTLIER_SDS * np.sqrt(growth.variance)
    if outliers := aged[:, far].sum() + measured[:, far.all(1)].sum():
        notes.append(
            f"{outliers:,.0f} fish lie over {_OUTLIER_SDS:g} standard deviations from the mean "
            "length of their age, or of every age. They are kept; check their lengths and ages."
        )
    return notes
