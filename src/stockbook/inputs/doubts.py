"""Doubts about a model's inputs that show only across tables and settings."""

from collections.abc import Collection, Iterator
from itertools import combinations

import pandas as pd

from stockbook.reading.findings import quoted
from stockbook.stock import Settings, Stock
from stockbook.stock.checks.totals import table_totals, vouched_for
from stockbook.stock.sections.reconstruction import (
    ADDED_OVER,
    LOGBOOKS,
    RECORD_TABLES,
    Reconstruction,
    Source,
)
from stockbook.words import briefly


def table_notes(stock: Stock) -> Iterator[str]:
    """Ready-made tonnes that may hold a total, and raw records that no harvest is made from."""
    for table, column in ADDED_OVER.items():
        if table in stock.tables:
            notes = table_totals(stock.settings, stock.tables[table], table, column)[1]
            yield from (f"In the {table} table, {note}" for note in notes)
    if stock.settings.reconstruction is None:
        for table in (table for table in RECORD_TABLES if table in stock.tables):
            yield f"The {table} table is not part of it, because there is no [reconstruction]."


def logbook_harvest_notes(
    settings: Settings, plan: Reconstruction, rows: pd.DataFrame
) -> list[str]:
    """Doubts about the harvest in ``annotated`` logbook rows. Rows of totals are refused."""
    from stockbook.catch_rates.logbooks import misspelt_species
    from stockbook.catch_rates.rules import among
    from stockbook.catch_rates.total_rows import check_total_rows

    notes = misspelt_species(rows, settings.logbooks)
    if not vouched_for(settings, LOGBOOKS):
        gears = [gear for series in plan.series.values() for gear in series.gears or ()]
        counted = rows["ours"] & (~among(rows["gear"], plan.unused) | among(rows["gear"], gears))
        notes += check_total_rows(rows[counted], LOGBOOKS)
    if settings.logbooks.shares and plan.sources.get(LOGBOOKS, Source()).share != 1:
        notes.append(
            "Both logbooks.shares and reconstruction.sources.logbooks.share reduce the logbooks' "
            "catch. If they are the same share, remove one."
        )
    others = sorted({name for s in plan.series.values() for name in s.sources} - {LOGBOOKS})
    if others and (month := settings.logbooks.first_month) > 1:
        notes.append(
            f"Logbook years start in month {month} and are named for the year in which they "
            f"end. The years of {briefly(others)} are not moved to match: check that they do, or "
            "the months in which two sources meet are counted twice or not at all."
        )
    return notes


def _parts(settings: Settings, name: str) -> set[str]:
    """The series behind an index: itself, or those that it combines."""
    series = settings.catch_rates.get(name)
    members = (series and series.combine) or ()
    return set().union(*(_parts(settings, member) for member in members)) or {name}


def fitted_twice(stock: Stock, names: Collection[str]) -> Iterator[str]:
    """Pairs of indices given to a model that rest on the same records, and so weigh them twice."""
    settings = stock.settings
    names = [name for name in names if name not in settings.indices or settings.indices[name].use]
    if settings.model is None or len(names) < 2:
        return
    from stockbook.catch_rates.logbooks import annotated
    from stockbook.catch_rates.rules import meets

    chosen = {}
    if LOGBOOKS in stock.tables:
        rows = annotated(stock.tables[LOGBOOKS], settings.logbooks)
        for name in names:
            if (series := settings.catch_rates.get(name)) and series.formula:
                chosen[name] = rows["ours"] & meets(rows, series.keep)
                for conditions in series.exclude:
                    chosen[name] &= ~meets(rows, conditions)
    for one, other in combinations(names, 2):
        shared = briefly(map(quoted, sorted(_parts(settings, one) & _parts(settings, other))))
        if one in chosen and other in chosen and (count := (chosen[one] & chosen[other]).sum()):
            shared = f"the same {count:,} logbook rows"
        if shared:
            yield (
                f"{quoted(one)} and {quoted(other)} both rest on {shared}, so the model weighs "
                "those records twice. Set use = false for one."
            )
