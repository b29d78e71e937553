"""The harvest table that a stock's ``[reconstruction]`` makes of its raw records."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from stockbook.errors import InputError, Problem, setting_error, setting_problem
from stockbook.inputs.fingerprints import HARVEST_TABLES, Fingerprints, made_series
from stockbook.inputs.made import remembered, with_notes, with_table, withheld
from stockbook.stock import Settings, Stock
from stockbook.stock.checks.fishery import table_problems
from stockbook.stock.checks.totals import table_totals, vouched_for
from stockbook.stock.sections.reconstruction import (
    ADDED_OVER,
    LOGBOOKS,
    RECORD_TABLES,
    Reconstruction,
    Source,
)
from stockbook.words import briefly

if TYPE_CHECKING:
    from stockbook.harvest.reconstruction import Reconstructed


def _logbook_notes(settings: Settings, plan: Reconstruction, rows: pd.DataFrame) -> list[str]:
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


def reconstructed_harvest(stock: Stock) -> Reconstructed:
    """The harvest that ``[reconstruction]`` describes, with how each value was obtained."""
    from stockbook.harvest.reconstruction import reconstruct

    plan, totals, notes = stock.settings.reconstruction, None, list[str]()
    if plan is None:
        raise setting_error("reconstruction", "The stock has no such section.", "Add one.")
    if LOGBOOKS in stock.tables and any(LOGBOOKS in s.sources for s in plan.series.values()):
        from stockbook.catch_rates.logbooks import annotated_with_notes, yearly_totals
        from stockbook.catch_rates.series import located

        with located(stock, LOGBOOKS, LOGBOOKS):
            rows, notes = annotated_with_notes(stock.tables[LOGBOOKS], stock.settings.logbooks)
            notes += _logbook_notes(stock.settings, plan, rows)
            totals = yearly_totals(rows)
    try:
        result = reconstruct(plan, stock.tables, totals, stock.settings.record_years)
    except InputError as error:
        raise InputError(stock.in_its_files(error.problems)) from None
    return replace(result, notes=(*result.notes, *notes))


def _of_the_plan(problem: Problem) -> Problem:
    """A fault of the made harvest, which has no file, as a fault of its reconstruction."""
    if problem.file != "harvest.csv":
        return problem
    remedy = "Extend reconstruction.first_year or last_year, or change the stock's own."
    remedy = problem.remedy if problem.column == "fleet" else remedy
    return setting_problem("reconstruction", problem.cause, remedy)


def with_harvest(stock: Stock, prints: Fingerprints) -> Stock:
    made = made_series(stock, "harvest")
    if stock.settings.reconstruction is None:
        return stock
    if "harvest" in stock.tables and not made:
        note = "It is not used, because the stock has a ready-made harvest table."
        return with_notes(stock, "Harvest reconstruction", [note])
    key = prints.harvest()
    if "harvest" in stock.tables and (made["harvest"] == key or withheld(stock, *HARVEST_TABLES)):
        return stock
    result = remembered(key, lambda: reconstructed_harvest(prints.in_its_years(stock)))
    samples = {name: stock.tables[name] for name in ("lengths", "ages") if name in stock.tables}
    problems = table_problems(stock.settings, {"harvest": result.harvest, **samples})
    if stock.settings.model is None and not stock.settings.fleets:  # only a model needs them
        problems = [problem for problem in problems if problem.column != "fleet"]
    if problems:
        raise InputError(stock.in_its_files(map(_of_the_plan, problems)))
    marks = prints.marked({"harvest": key})
    stock = with_table(stock, "harvest", result.harvest, marks, HARVEST_TABLES)
    return with_notes(stock, "Harvest reconstruction", result.notes)


def table_notes(stock: Stock) -> Iterator[str]:
    """Ready-made tonnes that may hold a total, and raw records that no harvest is made from."""
    for table, column in ADDED_OVER.items():
        if table in stock.tables:
            notes = table_totals(stock.settings, stock.tables[table], table, column)[1]
            yield from (f"In the {table} table, {note}" for note in notes)
    if stock.settings.reconstruction is None:
        for table in (table for table in RECORD_TABLES if table in stock.tables):
            yield f"The {table} table is not part of it, because there is no [reconstruction]."
