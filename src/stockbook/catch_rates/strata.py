"""From predictions for each year and zone to one index, with its errors."""

import itertools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Flags, Floats, Integers
from stockbook.catch_rates.variables import refusal
from stockbook.reading.matching import level_label
from stockbook.words import briefly

_Z = 1.959963984540054
_END_YEARS = 3
# A year whose ratio to the best-sampled year has a larger standard error (log scale) says nothing.
_HOPELESS = 3.0
_WEAK = 0.5


@dataclass(frozen=True, eq=False)
class Strata:
    """The years × zones of an analysis; with no zones, one stratum a year.

    ``counts`` and ``zeros`` (only zero catches) are years × zones. Strata are ``separate`` when the
    model gives each its own coefficient.
    """

    year: str
    years: pd.Index
    zone: str | None
    zones: pd.Index
    areas: Floats
    counts: Integers
    zeros: Flags
    separate: bool
    min_records: int

    @property
    def levels(self) -> list[dict[str | None, Hashable]]:
        if self.zone is None:
            return [{self.year: year} for year in self.years]
        return [{self.year: y, self.zone: z} for y, z in itertools.product(self.years, self.zones)]


class Prediction(NamedTuple):
    """Each stratum's catch rate under average conditions (NaN if unknown), and the covariance."""

    rates: Floats
    covariance: Floats


class Indices(NamedTuple):
    index: pd.DataFrame
    strata: pd.DataFrame
    notes: list[str]


def index_frame(
    years: Sequence[int] | pd.Index | Integers, index: Floats, cv: Floats
) -> pd.DataFrame:
    """An index scaled to a mean of 1, with lognormal 95% limits."""
    index = np.asarray(index, float) / np.mean(index)
    cv = np.asarray(cv, float)
    limits = {"lower": index * np.exp(-_Z * cv), "upper": index * np.exp(_Z * cv)}
    return pd.DataFrame({"year": np.asarray(years), "index": index, "cv": cv, **limits})


def imputation(known: Flags) -> Floats:
    """The matrix that fills one zone's series from its ``known`` years (O'Neill and Leigh 2016).

    A gap takes the mean of the years on either side. Years beyond either end take the mean of the
    three nearest, filled gaps among them.
    """
    fill = np.diag(known.astype(float))
    at = np.flatnonzero(known)
    for before, after in itertools.pairwise(at):
        fill[before + 1 : after, [before, after]] = 0.5
    inside = fill[at[0] : at[-1] + 1]
    fill[: at[0]] = inside[:_END_YEARS].mean(axis=0)
    fill[at[-1] + 1 :] = inside[-_END_YEARS:].mean(axis=0)
    return fill


def _imputation_variance(rates: Floats, known: Flags) -> float:
    """The mean squared log error of imputing each known stratum from the others."""
    errors = []
    for year, zone in np.argwhere(known & (rates > 0)):
        others = known[:, zone] & (np.arange(len(known)) != year)
        if others.any() and (guess := imputation(others)[year] @ rates[:, zone]) > 0:
            errors.append(np.log(guess / rates[year, zone]))
    return float(np.mean(np.square(errors))) if errors else 0.0


def _known(strata: Strata, rates: Floats) -> tuple[Flags, list[str]]:
    """The strata whose own predictions are used."""
    counts = strata.counts if strata.separate else strata.counts.sum(axis=1, keepdims=True)
    predicted = np.isfinite(rates)
    known = predicted & (counts >= strata.min_records)
    thin = (predicted & (counts > 0)).any(axis=1) & ~known.any(axis=1)
    where = " in any zone" if strata.separate else ""
    note = f"No index for {briefly(strata.years[thin])}: under {strata.min_records} records{where}."
    if strata.zone is not None and not known.any(axis=0).all():
        zones = briefly(strata.zones[~known.any(axis=0)])
        cause = (
            f"Zone {zones} has no year with {strata.min_records} records that can be compared "
            "with the other zones."
        )
        raise refusal(cause, "Merge or leave out the zone, lower min_records, or drop a term.")
    return known, [note] if thin.any() else []


def _informative(strata: Strata, years: pd.Index, rates: Floats, covariance: Floats) -> Flags:
    positive = rates > 0
    safe = np.where(positive, rates, 1.0)
    relative = covariance / safe / safe[:, None]
    best = np.argmax(positive * strata.counts.sum(axis=1)[strata.years.get_indexer(years)])
    variance = np.diag(relative) + relative[best, best] - 2 * relative[best]
    return positive & (variance < _HOPELESS**2)


def _scaled_variance(values: Floats, own: Floats, cross: Floats, mean: float, of: float) -> Floats:
    """The variance of values / mean, from their own, their covariance with it, and its own."""
    ratio = values / mean
    return np.maximum(own - 2 * ratio * cross + ratio**2 * of, 0) / mean**2


def indices(strata: Strata, prediction: Prediction, earlier: Sequence[str] = ()) -> Indices:
    """Impute thin strata, average over zones by area, and scale to a mean of 1.

    The notes returned follow the ``earlier`` ones.
    """
    rates = prediction.rates.reshape(strata.counts.shape).copy()
    if strata.separate:
        rates[strata.zeros & np.isnan(rates) & np.isfinite(rates).any(axis=1, keepdims=True)] = 0
    known, notes = _known(strata, rates)
    fished, notes = known.any(axis=1), [*earlier, *notes]
    years, known, zones = strata.years[fished], known[fished], len(strata.zones)
    if len(years) < 2:
        raise too_few_years(notes)
    rates = np.where(known, rates[fished], 0.0)
    fill = np.zeros((known.size, known.size))
    for zone in range(zones):
        fill[zone::zones, zone::zones] = imputation(known[:, zone])
    cells, chosen = fill @ rates.ravel(), np.repeat(fished, zones)
    covariance = fill @ prediction.covariance[np.ix_(chosen, chosen)] @ fill.T
    if not known.all():
        covariance += np.diag(~known.ravel() * cells**2 * _imputation_variance(rates, known))

    average = np.kron(np.eye(len(years)), strata.areas / strata.areas.sum())
    usable = _informative(strata, years, average @ cells, average @ covariance @ average.T)
    if not usable.all():
        notes.append(f"No index for {briefly(years[~usable])}: the records do not determine it.")
    if usable.sum() < 2:
        raise too_few_years(notes)
    average = average[usable]
    overall = average.mean(axis=0)
    yearly, mean, cross = average @ cells, float(overall @ cells), covariance @ overall
    own = np.diag(average @ covariance @ average.T)
    error = np.sqrt(_scaled_variance(yearly, own, average @ cross, mean, overall @ cross))
    index = index_frame(years[usable], yearly, error * mean / yearly)
    if (weak := index["cv"] > _WEAK).any():
        notes.append(f"The index has a CV above {_WEAK} in {briefly(index['year'][weak])}.")

    table = pd.DataFrame(
        {
            "year": years.repeat(zones),
            "zone": np.tile([level_label(zone) for zone in strata.zones], len(years)),
            "records": strata.counts[fished].ravel(),
            "index": cells / mean,
            "se": np.sqrt(
                _scaled_variance(cells, np.diag(covariance), cross, mean, overall @ cross)
            ),
            "imputed": ~known.ravel(),
        }
    )
    return Indices(index, table[usable.repeat(zones)].reset_index(drop=True), notes)


def too_few_years(notes: Sequence[str]) -> ValueError:
    cause = " ".join(["Fewer than two years can be compared.", *notes])
    return refusal(cause, "Add records, or drop a term that changes in step with the years.")
