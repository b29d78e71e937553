"""A stock's logbook series, prepared and standardised as its stock.toml says."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from stockbook.catch_rates.clubs import ClubRates
from stockbook.catch_rates.dating import dated
from stockbook.catch_rates.preparation import idle_settings, prepare
from stockbook.catch_rates.result import Standardisation
from stockbook.catch_rates.screening import Tally
from stockbook.catch_rates.sectors import combine_areas, combine_sectors
from stockbook.catch_rates.selection import Selection, forward_selection
from stockbook.catch_rates.standardisation import standardise
from stockbook.errors import InputError, Problem, setting_error
from stockbook.stock import Stock
from stockbook.stock.checks.totals import vouched_for
from stockbook.stock.sections.catch_rates import CLUB_SERIES


class LogbookSeries(NamedTuple):
    """The prepared records, any selection of terms, and the standardisation.

    The result's ``removed`` and ``notes`` cover the preparation too.
    """

    records: pd.DataFrame
    selection: Selection | None
    result: Standardisation


@contextmanager
def located(stock: Stock, table: str | None, setting: str) -> Iterator[None]:
    """Place problems in a table's file if they have a row, and otherwise at a setting."""

    def place(problem: Problem) -> Problem:
        if problem.file is not None:
            return problem
        if problem.row is None:
            return replace(problem, file="stock.toml", setting=setting)
        return replace(problem, file=f"{table}.csv")

    if table is not None and table not in stock.tables:
        raise setting_error(setting, f"There is no {table} table.", f"Add [tables.{table}].")
    try:
        yield
    except InputError as error:
        raise InputError(stock.in_its_files(map(place, error.problems))) from None


def standardise_series(stock: Stock, name: str) -> LogbookSeries:
    """Prepare and standardise the series that ``[catch_rates.NAME]`` describes."""
    series = stock.settings.catch_rates.get(name)
    if series is None or series.formula is None:
        known = ", ".join(n for n, s in stock.settings.catch_rates.items() if s.formula) or "none"
        raise setting_error("catch_rates", f"No series '{name}' has a formula.", f"Use: {known}.")
    options: dict[str, Any] = series.model_dump(
        include={"family", "areas", "min_records", "dispersion", "presence", "positive"}
    )
    with located(stock, "logbooks", f"catch_rates.{name}"):
        settings, logbooks = stock.settings, stock.tables["logbooks"]
        tally, vouched = Tally.of(logbooks.index), vouched_for(settings, "logbooks")
        records, removed, notes = prepare(
            logbooks, series, settings.logbooks, settings.record_years, vouched, tally
        )
        formula, selection = series.formula, None
        if series.select is not None:
            selection = forward_selection(records, formula, threshold=series.select, **options)
            formula = selection.formula
        result = standardise(records, formula, **options)
    removed = pd.concat([removed, result.removed.iloc[1:]], ignore_index=True)
    notes = (*result.notes, *notes, *idle_settings(records, series))
    left_out = (*tally.left_out, *result.left_out[1:])
    result = replace(result, removed=removed, notes=notes, left_out=left_out)
    return LogbookSeries(records, selection, result)


def club_rates(stock: Stock) -> ClubRates:
    """The analyses of the trips in the stock's years, and in earlier ones of rising power."""
    if (clubs := stock.settings.clubs) is None:
        raise setting_error(CLUB_SERIES, "The stock has no such section.", "Add one.")
    first, last = stock.settings.record_years
    with located(stock, "club_trips", CLUB_SERIES):
        trips = stock.tables["club_trips"]
        years = dated(trips, year_from=clubs.year_from)[0]["year"]
    trips = trips[years.between(min(first, clubs.power_from or 0), last)]
    return ClubRates(trips, clubs, vouched_for(stock.settings, "club_trips"))


def combined_series(stock: Stock, name: str, members: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The members' indices as one: by area, or else by the harvest of each one's fleet."""
    series, key = stock.settings.catch_rates[name], f"catch_rates.{name}"
    with located(stock, None if series.areas else "harvest", key):
        if series.areas:
            return combine_areas(members, series.areas, series.base_year)
        harvest, catches = stock.tables["harvest"], {}
        fleets = {member: stock.settings.index_fleet(member) for member in members}
        for member, fleet in fleets.items():
            tonnes = harvest[harvest["fleet"] == fleet].set_index("year")["tonnes"]
            if tonnes.empty:
                cause = f"The series '{member}' belongs to '{fleet}', which has no harvest."
                raise setting_error(f"{key}.combine", cause, f"Give '{member}' its fleet.")
            # Series of one fleet share its harvest equally.
            catches[member] = tonnes / list(fleets.values()).count(fleet)
        return combine_sectors(members, catches, series.base_year)
