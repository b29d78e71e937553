"""Fishing-club catch rates, with the catch of other species as the gauge of fishing power.

The ratio and offset indices follow Leigh et al. (2019, section 3.1), and the all-species
correction Leigh and O'Neill (2004, section 3.2.5).
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.catch_rates.dating import dated
from stockbook.catch_rates.result import Standardisation
from stockbook.catch_rates.standardisation import standardise
from stockbook.catch_rates.strata import index_frame
from stockbook.catch_rates.total_rows import check_total_rows
from stockbook.catch_rates.variables import refusal
from stockbook.stock.sections.catch_rates import Clubs


class _Line(NamedTuple):
    """A fitted line in years since ``start``, and its coefficients' covariance."""

    start: int
    coefficients: Floats
    covariance: Floats


def _line(years: Floats, values: Floats, errors: Floats) -> _Line:
    """Weighted least squares, with the errors scaled to the scatter about the line."""
    start = int(years[0])
    weights = 1 / np.maximum(errors, 1e-9)
    slope_first, covariance = np.polyfit(years - start, values, 1, w=weights, cov=True)
    return _Line(start, slope_first[::-1], covariance[::-1, ::-1])


@dataclass(frozen=True, eq=False)
class ClubRates:
    """The analyses of trips with date, catch, other_catch and the columns of ``settings.terms``.

    Each model is fitted when it is first asked for. Rows that total others are refused, unless
    the trips are ``vouched_for``.
    """

    trips: pd.DataFrame
    settings: Clubs
    vouched_for: bool = False

    @cached_property
    def _dated(self) -> tuple[pd.DataFrame, list[str]]:
        records, notes = dated(self.trips, year_from=self.settings.year_from)
        return records, notes + (
            [] if self.vouched_for else check_total_rows(records, "club_trips")
        )

    @property
    def _records(self) -> pd.DataFrame:
        return self._dated[0]

    @property
    def records(self) -> pd.DataFrame:
        """The trips, each with its year and month."""
        return self._records

    def without(self, years: Collection[int]) -> "ClubRates":
        """The same analyses, less the trips of some years."""
        return replace(self, trips=self.trips[~self._records["year"].isin(years)])

    def _fit(self, records: pd.DataFrame, response: str, offset: str = "") -> Standardisation:
        formula = f"{response} ~ {self.settings.terms}{offset}"
        least = self.settings.min_records
        result = standardise(records, formula, self.settings.family, min_records=least)
        return replace(result, notes=(*result.notes, *self._dated[1]))

    @cached_property
    def species(self) -> Standardisation:
        """This stock's catch, with no allowance for fishing power."""
        return self._fit(self._records, "catch")

    @cached_property
    def others(self) -> Standardisation:
        """The catch of all other species."""
        return self._fit(self._records, "other_catch")

    @cached_property
    def all_species(self) -> Standardisation:
        """The whole catch, on the trips that caught any of this stock."""
        return self._fit(self._records[self._records["catch"] > 0], "catch + other_catch")

    @cached_property
    def with_offset(self) -> Standardisation:
        """This stock's catch, with the fishing power that other species imply as an offset."""
        power, _ = self._log_power(self._records["year"].to_numpy(float))
        return self._fit(self._records.assign(log_power=power), "catch", " + offset(log_power)")

    def _rising(self, result: Standardisation) -> tuple[Floats, Floats, Floats]:
        first, last = self.settings.power_from or 0, self.settings.power_until
        rising = result.index[result.index["year"].between(first, last)]
        if len(rising) < 3:
            cause = f"The clubs have under three years in which fishing power rose, up to {last}."
            raise refusal(cause, "Change power_from or power_until.")
        year, index, cv = (rising[name].to_numpy(float) for name in ("year", "index", "cv"))
        return year, index, cv

    def _elapsed(self, years: Floats, start: int, continues: float | None) -> Floats:
        """Years of rising power since ``start``, with later years counted in part."""
        share = self.settings.power_continues if continues is None else continues
        last = self.settings.power_until
        return np.clip(years, start, last) - start + share * np.maximum(years - last, 0)

    def _log_power(self, years: Floats) -> tuple[Floats, Floats]:
        """Log power on the line through the other species' log index, and its variance."""
        year, index, cv = self._rising(self.others)
        line = _line(year, np.log(index), cv)
        elapsed = self._elapsed(years, line.start, None)
        power = line.coefficients[0] + line.coefficients[1] * elapsed
        return power, line.covariance[1, 1] * (elapsed - elapsed.mean()) ** 2

    def _linear_power(self, years: Floats, continues: float | None) -> tuple[Floats, Floats]:
        """Power on the line through the all-species index, and the variance of its log."""
        year, index, _ = self._rising(self.all_species)
        line = _line(year, index, np.ones_like(year))
        rows = np.column_stack([np.ones_like(years), self._elapsed(years, line.start, continues)])
        power = rows @ line.coefficients
        if (power <= 0).any():
            cause = "A straight line through the all-species catch rate gives no fishing power in "
            raise refusal(
                f"{cause}{years[power <= 0][0]:.0f}.", "Change power_from or power_until."
            )
        slopes = rows / power[:, None]
        slopes -= slopes.mean(axis=0)
        return power, np.einsum("ij,jk,ik->i", slopes, line.covariance, slopes)

    def offset_power(self) -> pd.DataFrame:
        """year and power, on the scale of the other species' index."""
        years = self.others.index["year"]
        return years.to_frame().assign(power=np.exp(self._log_power(years.to_numpy(float))[0]))

    def linear_power(self, continues: float | None = None) -> pd.DataFrame:
        """year and power, on the scale of the all-species index.

        The three scenarios of Leigh and O'Neill have ``continues`` at 0, 0.5 and 1.
        """
        years = self.all_species.index["year"]
        return years.to_frame().assign(
            power=self._linear_power(years.to_numpy(float), continues)[0]
        )

    def ratio_index(self) -> pd.DataFrame:
        """This stock's year effects over those of the other species."""
        both = self.species.index.merge(self.others.index, on="year", suffixes=("", "_others"))
        ratio, cv = both["index"] / both["index_others"], np.hypot(both["cv"], both["cv_others"])
        return index_frame(both["year"], ratio, cv)

    def offset_index(self) -> pd.DataFrame:
        """The year effects of the model with an offset, with the offset's own error added."""
        index = self.with_offset.index
        _, variance = self._log_power(index["year"].to_numpy(float))
        return index_frame(index["year"], index["index"], np.sqrt(index["cv"] ** 2 + variance))

    def all_species_index(self, continues: float | None = None) -> pd.DataFrame:
        """This stock's year effects over the straight-line fishing power."""
        index = self.species.index
        power, variance = self._linear_power(index["year"].to_numpy(float), continues)
        cv = np.sqrt(index["cv"] ** 2 + variance)
        return index_frame(index["year"], index["index"] / power, cv)

    def chosen(self) -> tuple[pd.DataFrame, list[Standardisation]]:
        """The index that the settings name, and the models that it rests on."""
        if self.settings.index == "ratio":
            return self.ratio_index(), [self.species, self.others]
        if self.settings.index == "offset":
            return self.offset_index(), [self.with_offset, self.others]
        return self.all_species_index(), [self.species, self.all_species]
