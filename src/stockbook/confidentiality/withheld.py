"""All that a stock withholds, worked out once so that every chapter withholds the same."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import pandas as pd

from stockbook.catch_rates import club_rates, standardise_series
from stockbook.confidentiality import catch_rates
from stockbook.confidentiality.catch_rates import WithheldSeries
from stockbook.confidentiality.harvest import WithheldHarvest, among, withheld_harvest
from stockbook.confidentiality.rule import Rule
from stockbook.errors import InputError
from stockbook.inputs.indices import ready_made, standardised_index
from stockbook.stock import Stock
from stockbook.stock.sections.catch_rates import CLUB_SERIES

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Withheld:
    """``keep(name, work)`` may cache each part. What cannot be made has nothing to withhold."""

    stock: Stock
    keep: Callable[[str, Callable[[], Any]], Any] = lambda name, work: work()

    @cached_property
    def harvest(self) -> WithheldHarvest:
        if not Rule.of(self.stock, "logbooks").on:
            return WithheldHarvest()
        return self.keep("harvest", lambda: withheld_harvest(self.stock))

    @cached_property
    def indices(self) -> dict[str, WithheldSeries]:
        """By the name of each series of ``[catch_rates]``, and "clubs", unless it is ready-made."""
        settings = self.stock.settings
        names = [*settings.catch_rates, *([CLUB_SERIES] if settings.clubs else [])]
        return {name: self._series(name) for name in names if name not in ready_made(self.stock)}

    @cached_property
    def clubs(self) -> WithheldSeries:
        """The years of club records, which have a chapter even where the index comes ready-made."""
        stock, rule = self.stock, Rule.of(self.stock, "club_trips")

        def work() -> WithheldSeries:
            if (result := _attempt(lambda: club_rates(stock).species)) is None:
                return WithheldSeries()
            return catch_rates.withheld_years(rule, stock.tables["club_trips"], result, self._means)

        return (
            self.keep(CLUB_SERIES, work) if stock.settings.clubs and rule.on else WithheldSeries()
        )

    @cached_property
    def quota(self) -> bool:
        """Whether the quota, which is proportional to what it rests on, would reveal any of it."""
        if (quota := self.stock.settings.quota) is None:
            return False
        first, last = quota.average_period or (1, 0)
        years = {year for fleet, year in self.harvest.fleets if fleet in (quota.fleets or ())}
        if any(first <= year <= last for year in years | self.harvest.years):
            return True
        used = [
            indicator.series for indicator in quota.indicators if indicator.source == "catch_rates"
        ]
        return any(
            self.indices[n].means or self.indices[n].whole for n in used if n in self.indices
        )

    def index_phrases(self, names: Collection[str]) -> list[str]:
        """What is withheld of these indices, in plain words."""
        found = {name: series for name, series in self.indices.items() if name in names}
        return [f"the index {name} in {s.when}" for name, s in found.items() if s.years]

    def of_indices(self, indices: pd.DataFrame) -> pd.DataFrame:
        """A table by series and year with its withheld figures missing."""
        cells = frozenset((name, year) for name, s in self.indices.items() for year in s.years)
        return catch_rates.blanked(indices, among(indices, "series", cells))

    def notes(self, notes: Iterable[str]) -> list[str]:
        """The notes on a model's inputs, less what they tell of a withheld index."""
        kept = list(notes)
        for name, series in self.indices.items():
            about = f"Index {name}: "
            kept = [
                series.note(note) if note.startswith(about) else note
                for note in kept
                if not (series.whole and note.startswith(about))
            ]
        return kept

    @cached_property
    def _means(self) -> list[list[int]]:
        """The sets of years over which the quota averages a catch rate, in any scenario."""
        scenarios = [name for name, own in self.stock.settings.scenarios.items() if "quota" in own]
        found = []
        for stock in map(self.stock.with_scenario, [None, *scenarios]):
            if (quota := stock.settings.quota) is None:
                continue
            for each in (each for each in quota.indicators if each.source == "catch_rates"):
                years = [year for year in _years(stock, each.series) if year < quota.year]
                found += [years[-quota.recent_years :], each.target_years or []]
        return found

    @cached_property
    def _standardised(self) -> dict[str, WithheldSeries]:
        """The series that have a formula. Their counts of records are parts of one total."""
        stock, rule = self.stock, Rule.of(self.stock, "logbooks")

        def work() -> dict[str, WithheldSeries]:
            names = [name for name in stock.settings.catch_rates if name not in ready_made(stock)]
            fits = {
                n: fit for n in names if (fit := _attempt(partial(standardise_series, stock, n)))
            }
            results = {name: fit.result for name, fit in fits.items()}
            counts = catch_rates.withheld_counts(rule, stock.tables["logbooks"], results)
            found = {}
            for name, (records, _, result) in fits.items():
                series = catch_rates.withheld_years(rule, records, result, self._means)
                found[name] = replace(
                    series,
                    strata=catch_rates.withheld_strata(rule, records, result, series.years),
                    coefficients=catch_rates.withheld_coefficients(rule, records, result),
                    counts=counts[name],
                )
            return found

        return self.keep("catch rates", work) if rule.on else {}

    def _series(self, name: str) -> WithheldSeries:
        if name == CLUB_SERIES:
            return self.clubs
        series = self.stock.settings.catch_rates[name]
        if not series.combine or self.stock.settings.confidentiality.minimum_boats <= 1:
            return self._standardised.get(name, WithheldSeries())
        # Its weights are the fleets' harvests, which it and its members would give away.
        weights = set() if series.areas else {year for _, year in self.harvest.fleets}
        if not (known := set(self.keep(f"years of {name}", lambda: _years(self.stock, name)))):
            return WithheldSeries()
        parts = [self._series(m) for m in series.combine if m not in ready_made(self.stock)]
        years = set[int]().union(*(part.years for part in parts))
        means = any(part.means or part.whole for part in parts)
        means |= bool(weights) and any(
            len(weights.intersection(mean) - years) == 1 for mean in self._means
        )
        years = known & (years | weights)
        # The index has a mean of 1, so no year can be withheld alone.
        years |= set(sorted(known - years)[:1] if len(years) == 1 else ())
        whole = len(known - years) < 2
        return WithheldSeries(frozenset(known if whole else years), whole, means)


def _attempt(work: Callable[[], Result]) -> Result | None:
    try:
        return work()
    except InputError:
        return None


def _years(stock: Stock, name: str) -> list[int]:
    return _attempt(lambda: standardised_index(stock, name)["year"].tolist()) or []
