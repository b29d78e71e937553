"""From raw records to the harvest and indices that a model reads.

A table made here says so in its ``source``, with a fingerprint of the records and settings behind
each series. It is made again only when that fingerprint changes, so rows removed from it stay
removed, and the years of a retrospective cost nothing. Its years are those that the stock had
when it was first made: narrowing them afterwards only cuts the finished table.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from stockbook.errors import InputError, Problem, setting_error
from stockbook.inputs.doubts import fitted_twice, logbook_harvest_notes, table_notes
from stockbook.inputs.fingerprints import HARVEST_TABLES, MARK, Fingerprints, hashed
from stockbook.inputs.fingerprints import made_series as _made
from stockbook.reading.options import TableSetting
from stockbook.stock import Stock
from stockbook.stock.checks.fishery import table_problems
from stockbook.stock.sections.catch_rates import CLUB_SERIES, CatchRates, Clubs
from stockbook.stock.sections.fishery import Index
from stockbook.stock.sections.reconstruction import LOGBOOKS
from stockbook.stock.table_files import file_names, in_real_files
from stockbook.words import briefly

if TYPE_CHECKING:
    from stockbook.catch_rates import Standardisation
    from stockbook.harvest.reconstruction import Reconstructed

# A table made from several takes the first of these origins that any of them has.
_ORIGINS = ("simulated", "reconstructed", "observed", "published")
_REMEMBERED, _SMALLEST_CV = 32, 1e-4

T = TypeVar("T")
_memory: dict[str, Any] = {}


def _remembered(key: str, work: Callable[[], T]) -> T:
    if (found := _memory.get(key)) is None:
        found = _memory[key] = work()
        for oldest in list(_memory)[:-_REMEMBERED]:
            _memory.pop(oldest, None)
    return found


def _withheld(stock: Stock, *tables: str) -> bool:
    """Whether a table that stock.toml lists has been taken out, or is yet to be simulated."""
    return any(name in stock.settings.tables and name not in stock.tables for name in tables)


def _raw_table(series: str) -> str:
    return "club_trips" if series == CLUB_SERIES else LOGBOOKS


def _with_table(
    stock: Stock, name: str, frame: pd.DataFrame, made: Mapping[str, Any], raw: Iterable[str]
) -> Stock:
    """The stock with a derived table, which is simulated if any record behind it is."""
    entries = dict(stock.settings.tables)
    given = entries.get(name)
    origins = {entries[table].origin for table in raw if table in entries}
    source = ((given and given.source) or "").partition(MARK)[0].strip()
    origins |= {given.origin} if given else set()
    origin = next((o for o in _ORIGINS if o in origins), "observed")
    source = f"{source} {MARK}{json.dumps(made)}".strip() if made else source
    if made or len(frame):
        entry = given or TableSetting(origin="observed")
        entries[name] = entry.model_copy(update={"origin": origin, "source": source or None})
    else:
        entries.pop(name, None)
    stock = replace(stock, settings=stock.settings.model_copy(update={"tables": entries}))
    return stock.with_tables(**{name: frame if len(frame) else None})


def _with_notes(stock: Stock, subject: str, notes: Iterable[str]) -> Stock:
    kept = [note for note in stock.notes if not note.startswith(f"{subject}: ")]
    notes = (*kept, *(f"{subject}: {note}" for note in notes))
    return stock if {*notes} == {*stock.notes} else replace(stock, notes=notes)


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
            notes += logbook_harvest_notes(stock.settings, plan, rows)
            totals = yearly_totals(rows)
    try:
        result = reconstruct(plan, stock.tables, totals, stock.settings.record_years)
    except InputError as error:
        raise _in_files(stock, error.problems) from None
    return replace(result, notes=(*result.notes, *notes))


def _in_files(stock: Stock, problems: Iterable[Problem]) -> InputError:
    """An error whose problems name real files; those of the harvest are the reconstruction's."""
    files = file_names(stock.folder, stock.settings.tables) if stock.folder else {}
    remedy = "Extend reconstruction.first_year or last_year, or change the stock's own."
    placed = [
        Problem(
            p.cause,
            p.remedy if p.column == "fleet" else remedy,
            "stock.toml",
            setting="reconstruction",
        )
        if p.file == "harvest.csv"
        else p
        for p in problems
    ]
    return InputError(in_real_files(placed, files))


def _with_harvest(stock: Stock, prints: Fingerprints) -> Stock:
    made = _made(stock, "harvest")
    if stock.settings.reconstruction is None:
        return stock
    if "harvest" in stock.tables and not made:
        note = "It is not used, because the stock has a ready-made harvest table."
        return _with_notes(stock, "Harvest reconstruction", [note])
    key = prints.harvest()
    if "harvest" in stock.tables and (made["harvest"] == key or _withheld(stock, *HARVEST_TABLES)):
        return stock
    result = _remembered(key, lambda: reconstructed_harvest(prints.in_its_years(stock)))
    samples = {name: stock.tables[name] for name in ("lengths", "ages") if name in stock.tables}
    problems = table_problems(stock.settings, {"harvest": result.harvest, **samples})
    if stock.settings.model is None and not stock.settings.fleets:  # only a model needs them
        problems = [problem for problem in problems if problem.column != "fleet"]
    if problems:
        raise _in_files(stock, problems)
    marks = prints.marked({"harvest": key})
    stock = _with_table(stock, "harvest", result.harvest, marks, HARVEST_TABLES)
    return _with_notes(stock, "Harvest reconstruction", result.notes)


def _ready_made(stock: Stock) -> set[str]:
    given = stock.tables.get("indices")
    return set() if given is None else set(given["series"]) - set(_made(stock, "indices"))


def _settled(
    name: str, index: pd.DataFrame, fits: list[Standardisation]
) -> tuple[pd.DataFrame, list[str]]:
    if not all(fit.converged for fit in fits):
        key = name if name == CLUB_SERIES else f"catch_rates.{name}"
        raise setting_error(key, "The catch-rate model has not converged.", "Give it fewer terms.")
    return index, list(dict.fromkeys(note for fit in fits for note in fit.notes))


def _index(
    stock: Stock, name: str, prints: Fingerprints, within: tuple[str, ...] = ()
) -> tuple[pd.DataFrame, list[str]]:
    from stockbook.catch_rates import club_rates, standardise_series
    from stockbook.catch_rates.series import combined_series, located

    settings = stock.settings
    if name in _ready_made(stock):
        return stock.tables["indices"][stock.tables["indices"]["series"] == name], []

    def work() -> tuple[pd.DataFrame, list[str]]:
        if name == CLUB_SERIES and settings.clubs is not None:
            with located(stock, "club_trips", CLUB_SERIES):
                index, fits = club_rates(prints.in_its_years(stock)).chosen()
            years = prints.in_its_years(stock).settings.record_years
            return _settled(name, years.of(index), fits)
        if members := settings.catch_rates[name].combine:
            parts = {member: _index(stock, member, prints, (*within, name)) for member in members}
            notes = [f"{member}: {note}" for member, part in parts.items() for note in part[1]]
            return combined_series(stock, name, {m: part[0] for m, part in parts.items()}), notes
        result = standardise_series(prints.in_its_years(stock), name).result
        return _settled(name, result.index, [result])

    known = name in settings.catch_rates or (name == CLUB_SERIES and settings.clubs is not None)
    if name in within or not known:
        key = f"catch_rates.{within[-1]}.combine" if within else "catch_rates"
        cause = f"'{name}' is part of itself." if known else f"There is no series '{name}'."
        raise setting_error(key, cause, f"Use another of: {', '.join(settings.catch_rates)}.")
    return _remembered(prints.series(name), work)


def standardised_index(stock: Stock, name: str) -> pd.DataFrame:
    """year, index and cv of a series of ``[catch_rates]``, or of "clubs", fitted or not."""
    series = stock.settings.catch_rates.get(name)
    if series is not None and series.combine and not series.areas:
        stock = _with_harvest(stock, Fingerprints(stock))
    return _index(stock, name, Fingerprints(stock))[0].copy()


def _with_indices(stock: Stock, prints: Fingerprints) -> Stock:
    settings, made, ready = stock.settings, _made(stock, "indices"), _ready_made(stock)
    own: dict[str, CatchRates | Clubs] = {**settings.catch_rates}
    own |= {CLUB_SERIES: settings.clubs} if settings.clubs else {}
    wanted = {name: series for name, series in own.items() if series.use and name not in ready}
    keys = {}
    for name, series in wanted.items():
        if not _withheld(stock, _raw_table(name)):
            keys[name] = hashed(prints.series(name), series.extra_cv)
        elif name in made:
            keys[name] = made[name]
    if keys != made:
        stale = [name for name in made if made[name] != keys.get(name)]
        given = stock.tables.get("indices")
        frames = [] if given is None else [given[~given["series"].isin(stale)]]
        for name in stale:
            stock = _with_notes(stock, f"Index {name}", [])
        for name in (name for name in keys if made.get(name) != keys[name]):
            index, notes = _index(stock, name, prints)
            cv = np.maximum(np.hypot(index["cv"], wanted[name].extra_cv), _SMALLEST_CV)
            frames.append(index.assign(series=name, cv=cv)[["series", "year", "index", "cv"]])
            if "harvest" in stock.tables:
                outside = index["year"][~index["year"].isin(stock.tables["harvest"]["year"])]
                notes = notes + [f"No harvest, so no model, in {briefly(outside)}."] * bool(
                    len(outside)
                )
            stock = _with_notes(stock, f"Index {name}", notes)
        raw = set(map(_raw_table, keys))
        if any(getattr(series, "combine", None) for series in wanted.values()):
            raw |= {"harvest", "club_trips"}
        table = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
        stock = _with_table(stock, "indices", table, prints.marked(keys), raw)
        stock = _with_notes(stock, "Indices", fitted_twice(stock, [*keys, *sorted(ready)]))

    indices = {name: i for name, i in settings.indices.items() if name in keys or name not in made}
    for name in keys:
        entry = indices.get(name, Index(units="numbers") if name == CLUB_SERIES else Index())
        fleet = wanted[name].fleet
        indices[name] = entry.model_copy(update={"fleet": fleet}) if fleet else entry
    if indices == settings.indices:
        return stock
    return replace(stock, settings=stock.settings.model_copy(update={"indices": indices}))


def with_model_inputs(stock: Stock) -> Stock:
    """The stock with ``harvest`` and ``indices`` made from raw records, where it has none ready.

    A ready-made harvest table replaces the whole reconstruction, and a ready-made index replaces
    the series of the same name. Calling this on its own result changes nothing.
    """
    settings = stock.settings
    if not _made(stock, "harvest"):
        stock = _with_notes(stock, "Harvest", table_notes(stock))
    if settings.reconstruction is None and not settings.catch_rates and settings.clubs is None:
        return stock
    prints = Fingerprints(stock)
    prints.stock = stock = _with_harvest(stock, prints)
    return _with_indices(stock, prints)


def with_records_checked(stock: Stock) -> Stock:
    """The stock ``with_model_inputs``, and with the notes of the series that no model is given.

    Raises InputError with the problems of the harvest and of every series.
    """
    problems, settings = list[Problem](), stock.settings
    try:
        stock = with_model_inputs(stock)
    except InputError as error:
        problems += error.problems
    prints = Fingerprints(stock)
    for name in [*settings.catch_rates, *[CLUB_SERIES] * (settings.clubs is not None)]:
        combined = name in settings.catch_rates and settings.catch_rates[name].combine
        if name in _made(stock, "indices") or _withheld(stock, _raw_table(name)):
            continue
        try:
            notes = [] if combined and problems else _index(stock, name, prints)[1]
            stock = _with_notes(stock, f"Index {name}", notes)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(dict.fromkeys(problems))
    return stock
