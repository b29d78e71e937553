"""Faults of logbook and club records, and of the settings that name their columns."""

from collections.abc import Iterator

import pandas as pd

from stockbook.errors import Problem, setting_problem
from stockbook.reading.formula import parse_formula
from stockbook.reading.matching import matching, respelt
from stockbook.stock.checks.common import Tables, unknown
from stockbook.stock.sections.catch_rates import CLUB_SERIES, TABLES, CatchRates
from stockbook.stock.sections.reconstruction import LOGBOOKS, WHOLE_WEIGHT
from stockbook.stock.settings import Settings

_STRAY_YEARS = 3
# Variables that the analyses make for their own use.
_RESERVED = {"ours", "log_power"}


def _logbook_problems(settings: Settings, logbooks: pd.DataFrame) -> Iterator[Problem]:
    forms = dict.fromkeys([*settings.logbooks.forms, *WHOLE_WEIGHT])
    for row, form in respelt(logbooks["form"].dropna().drop_duplicates(), forms).items():
        if form not in forms:
            remedy = f"Use {', '.join(sorted(forms))}, or give its factor under [logbooks.forms]."
            yield Problem(f"'{form}' is not a known form.", remedy, "logbooks.csv", row, "form")
    found = sorted(logbooks["species"].dropna().unique())
    remedy = f"The logbooks hold: {', '.join(found)}."
    if len(found) > 1 and not settings.logbooks.species:
        yield setting_problem("logbooks.species", "Say which species count as this stock.", remedy)
    named = {"logbooks.species": settings.logbooks.species} | {
        f"catch_rates.{name}.associated_species": series.associated_species
        for name, series in settings.catch_rates.items()
    }
    for key, labels in named.items():
        for label, matched in zip(labels, matching(labels, found), strict=True):
            if found and not matched:
                yield setting_problem(key, f"No logbook row is of '{label}'.", remedy)
    # A mistyped date would stretch the harvest over years that have no records.
    years = logbooks["date"].dt.year
    first, last = settings.record_years
    own = settings.reconstruction
    aside = own.sources[LOGBOOKS].set_aside if own and LOGBOOKS in own.sources else []
    counts = years.value_counts().sort_index()
    for end, beside in ((0, 1), (-1, -2)) if len(counts) > 2 else ():
        year, gap = counts.index[end], abs(counts.index[end] - counts.index[beside])
        used = first <= year <= last and year not in aside
        if used and gap > _STRAY_YEARS and counts[year] < 0.05 * counts.median():
            cause = f"{year} is {gap} years from the nearest other records."
            row = int((years == year).idxmax())
            remedy = "Correct the date, or leave the year out with first_year or last_year."
            yield Problem(cause, remedy, "logbooks.csv", row, "date")


def _date_problems(table: str, frame: pd.DataFrame) -> Iterator[Problem]:
    if frame["date"].isna().all() and "year" not in frame:
        remedy = f'Add one, or name yours: columns = {{ date = "…" }} under [tables.{table}].'
        yield Problem("There is no column 'date', nor one of years.", remedy, f"{table}.csv")


def _column_problems(
    key: str, used: set[str], table: str, frame: pd.DataFrame
) -> Iterator[Problem]:
    held = {*frame.columns[frame.notna().any()]}
    held |= {"year", "month"} if "date" in held else set()
    held |= {"date"} if {"year", "month", "day"} <= held else set()
    if table == LOGBOOKS:
        held |= {"gear", "fisher"} if "vessel" in held else {"gear"}
        held |= {"experience"} if {"date", "fisher"} <= held else set()
    for column in sorted(used & held & _RESERVED):
        cause = f"The column '{column}' would be replaced by a variable of that name."
        yield setting_problem(key, cause, f"Rename it in {table}.csv.")
    for column in sorted(used - held - {"zero_catch"}):
        cause = f"{table}.csv has no values in a column '{column}'."
        yield setting_problem(key, cause, f"Use: {', '.join(sorted(held))}.")


def _series_columns(series: CatchRates) -> set[str]:
    used = {*series.keep, *series.summed, *series.daily, *series.valid, *series.bins}
    used |= {column for conditions in series.exclude for column in conditions}
    used |= {"zone"} if series.areas else set()
    used |= {"fisher"} if series.min_fisher_records > 1 else set()
    used |= set(series.fishing_power or ())
    return used | series.formula_columns


def _fleet_problems(settings: Settings, key: str, series: str) -> Iterator[Problem]:
    if fleets := settings.fleets:
        remedy = f"Set fleet to the one whose fish it measures: {', '.join(fleets)}."
        yield from unknown(f"{key}.fleet", "fleet", [settings.index_fleet(series)], fleets, remedy)


def check(settings: Settings, tables: Tables) -> Iterator[Problem]:
    for table in (table.name for table in TABLES if table.name in tables):
        yield from _date_problems(table, tables[table])
    logbooks = tables.get("logbooks")
    if logbooks is not None:
        yield from _logbook_problems(settings, logbooks)
        used = {column for rule in settings.logbooks.gear_rules for column in rule.where}
        used |= {column for split in settings.logbooks.shares for column in split.where}
        yield from _column_problems("logbooks", used, "logbooks", logbooks)
    for name, series in settings.catch_rates.items():
        key = f"catch_rates.{name}"
        if name == CLUB_SERIES:
            yield setting_problem(key, "The club index has this name.", "Choose another.")
        if series.use and settings.model not in (None, "schaefer"):
            yield from _fleet_problems(settings, key, name)
        if series.formula and "logbooks" not in settings.tables:
            yield setting_problem(key, "There are no logbooks.", "Add [tables.logbooks].")
        elif series.formula and logbooks is not None:
            yield from _column_problems(key, _series_columns(series), "logbooks", logbooks)
    if settings.clubs is not None:
        if settings.clubs.use:
            yield from _fleet_problems(settings, "clubs", CLUB_SERIES)
        if "club_trips" not in settings.tables:
            yield setting_problem("clubs", "There are no trips.", "Add [tables.club_trips].")
        elif "club_trips" in tables:
            used = set(parse_formula(settings.clubs.terms, response=False).columns)
            yield from _column_problems("clubs.terms", used, "club_trips", tables["club_trips"])
