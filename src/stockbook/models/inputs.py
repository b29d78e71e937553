"""From raw records to the harvest and indices that a model reads.

A table made here says so in its ``source``, with a fingerprint of the records and settings behind
each series. It is made again only when that fingerprint changes, so rows removed from it stay
removed, and the years of a retrospective cost nothing.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from stockbook.errors import InputError, Problem, setting_error
from stockbook.stock import Stock
from stockbook.stock.findings import listed
from stockbook.stock.fishery_checks import table_problems
from stockbook.stock.sections.catch_rates import CLUB_SERIES, CatchRates, Clubs, index_fleet
from stockbook.stock.sections.fishery import Index
from stockbook.stock.sections.reconstruction import LOGBOOKS, RECORD_TABLES
from stockbook.stock.sections.tables import TableSetting
from stockbook.stock.table_files import file_names, in_real_files

if TYPE_CHECKING:
    from stockbook.catch_rates import Standardisation
    from stockbook.harvest.reconstruction import Reconstructed

_MARK = "Made from raw records: "
_HARVEST_TABLES = (*RECORD_TABLES, "effort_proxy", LOGBOOKS)
# Settings of a series that leave its standardisation as it is.
_AFTER_FITTING = {"use", "fleet", "extra_cv", "fishing_power"}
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


def _hashed(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


class _Fingerprints:
    """Hashes of what each derived series rests on. Each table is read once."""

    def __init__(self, stock: Stock) -> None:
        self.stock, self.settings = stock, stock.settings
        self._tables: dict[str, str] = {}

    def table(self, name: str) -> str:
        if name in self.stock.tables and name not in self._tables:
            content = hashlib.sha256()
            for label, column in self.stock.tables[name].items():
                if (values := np.asarray(column)).dtype == object:
                    values, levels = pd.factorize(values)
                    content.update(repr(levels.tolist()).encode())
                content.update(f"{label}{column.dtype}".encode() + values.tobytes())
            self._tables[name] = content.hexdigest()
        return self._tables.get(name, "")

    def harvest(self) -> str:
        tables = map(self.table, _HARVEST_TABLES)
        return _hashed(self.settings.reconstruction, self.settings.logbooks, *tables)

    def series(self, name: str, within: tuple[str, ...] = ()) -> str:
        own = self.settings.clubs if name == CLUB_SERIES else self.settings.catch_rates.get(name)
        if own is None or name in within:
            return self.table("indices") if name not in _made(self.stock, "indices") else ""
        settings = own.model_dump(exclude=_AFTER_FITTING)
        if name == CLUB_SERIES:
            return _hashed(settings, self.table("club_trips"))
        if members := settings["combine"]:
            parts = [
                (self.series(m, (*within, name)), index_fleet(self.settings, m)) for m in members
            ]
            return _hashed(settings, parts, "" if settings["areas"] else self.table("harvest"))
        return _hashed(name, settings, self.settings.logbooks, self.table(LOGBOOKS))


def _made(stock: Stock, table: str) -> dict[str, str]:
    """The fingerprints of the series in a table that were made from raw records."""
    entry = stock.settings.tables.get(table)
    _, mark, rest = ((entry and entry.source) or "").partition(_MARK)
    return json.loads(rest) if mark and rest.startswith("{") else {}


def _withheld(stock: Stock, *tables: str) -> bool:
    """Whether a table that stock.toml lists has been taken out, or is yet to be simulated."""
    return any(name in stock.settings.tables and name not in stock.tables for name in tables)


def _raw_table(series: str) -> str:
    return "club_trips" if series == CLUB_SERIES else LOGBOOKS


def _with_table(
    stock: Stock, name: str, frame: pd.DataFrame, made: Mapping[str, str], raw: Iterable[str]
) -> Stock:
    """The stock with a derived table, which is simulated if any record behind it is."""
    entries = dict(stock.settings.tables)
    given = entries.get(name)
    origins = {entries[table].origin for table in raw if table in entries}
    source = ((given and given.source) or "").partition(_MARK)[0].strip()
    origins |= {given.origin} if given else set()
    origin = next((o for o in _ORIGINS if o in origins), "observed")
    source = f"{source} {_MARK}{json.dumps(made)}".strip() if made else source
    if made or len(frame):
        entry = given or TableSetting(origin="observed")
        entries[name] = entry.model_copy(update={"origin": origin, "source": source or None})
    else:
        entries.pop(name, None)
    stock = replace(stock, settings=stock.settings.model_copy(update={"tables": entries}))
    return stock.with_tables(**{name: frame if len(frame) else None})


def _with_notes(stock: Stock, subject: str, notes: Iterable[str]) -> Stock:
    kept = [note for note in stock.notes if not note.startswith(f"{subject}: ")]
    return replace(stock, notes=(*kept, *(f"{subject}: {note}" for note in notes)))


def reconstructed_harvest(stock: Stock) -> Reconstructed:
    """The harvest that ``[reconstruction]`` describes, with how each value was obtained."""
    from stockbook.harvest.reconstruction import reconstruct

    plan, totals, notes = stock.settings.reconstruction, None, list[str]()
    if plan is None:
        raise setting_error("reconstruction", "The stock has no such section.", "Add one.")
    if LOGBOOKS in stock.tables and any(LOGBOOKS in s.sources for s in plan.series.values()):
        from stockbook.catch_rates.logbooks import logbook_totals, misspelt_species
        from stockbook.catch_rates.series import located

        with located(stock, LOGBOOKS, LOGBOOKS):
            totals = logbook_totals(stock.tables[LOGBOOKS], stock.settings.logbooks)
        notes = misspelt_species(stock.tables[LOGBOOKS], stock.settings.logbooks)
        others = sorted({name for s in plan.series.values() for name in s.sources} - {LOGBOOKS})
        if others and (month := stock.settings.logbooks.first_month) > 1:
            notes.append(
                f"Logbook years start in month {month} and are named for the year in which they "
                f"end. The years of {listed(others)} are not moved to match: check that they do."
            )
    try:
        result = reconstruct(plan, stock.tables, totals)
    except InputError as error:
        raise _in_files(stock, error.problems) from None
    return replace(result, notes=(*result.notes, *notes))


def _in_files(stock: Stock, problems: Iterable[Problem]) -> InputError:
    """An error whose problems name real files; those of the harvest are the reconstruction's."""
    files = file_names(stock.folder, stock.settings.tables) if stock.folder else {}
    remedy = "Extend reconstruction.first_year or last_year, or change the stock's own."
    placed = [
        Problem(p.cause, remedy, "stock.toml", setting="reconstruction")
        if p.file == "harvest.csv"
        else p
        for p in problems
    ]
    return InputError(in_real_files(placed, files))


def _with_harvest(stock: Stock, prints: _Fingerprints) -> Stock:
    made = _made(stock, "harvest")
    if stock.settings.reconstruction is None:
        return stock
    if "harvest" in stock.tables and not made:
        note = "It is not used, because the stock has a ready-made harvest table."
        return _with_notes(stock, "Harvest reconstruction", [note])
    key = prints.harvest()
    if "harvest" in stock.tables and (made["harvest"] == key or _withheld(stock, *_HARVEST_TABLES)):
        return stock
    result = _remembered(key, lambda: reconstructed_harvest(stock))
    samples = {name: stock.tables[name] for name in ("lengths", "ages") if name in stock.tables}
    if problems := table_problems(stock.settings, {"harvest": result.harvest, **samples}):
        raise _in_files(stock, problems)
    stock = _with_table(stock, "harvest", result.harvest, {"harvest": key}, _HARVEST_TABLES)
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
    stock: Stock, name: str, prints: _Fingerprints, within: tuple[str, ...] = ()
) -> tuple[pd.DataFrame, list[str]]:
    from stockbook.catch_rates import ClubRates, standardise_series
    from stockbook.catch_rates.series import combined_series, located

    settings = stock.settings
    if name in _ready_made(stock):
        return stock.tables["indices"][stock.tables["indices"]["series"] == name], []

    def work() -> tuple[pd.DataFrame, list[str]]:
        if name == CLUB_SERIES and settings.clubs is not None:
            with located(stock, "club_trips", CLUB_SERIES):
                return _settled(
                    name, *ClubRates(stock.tables["club_trips"], settings.clubs).chosen()
                )
        if members := settings.catch_rates[name].combine:
            parts = {member: _index(stock, member, prints, (*within, name)) for member in members}
            notes = [f"{member}: {note}" for member, part in parts.items() for note in part[1]]
            return combined_series(stock, name, {m: part[0] for m, part in parts.items()}), notes
        result = standardise_series(stock, name).result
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
        stock = _with_harvest(stock, _Fingerprints(stock))
    return _index(stock, name, _Fingerprints(stock))[0].copy()


def _with_indices(stock: Stock, prints: _Fingerprints) -> Stock:
    settings, made, ready = stock.settings, _made(stock, "indices"), _ready_made(stock)
    own: dict[str, CatchRates | Clubs] = {**settings.catch_rates}
    own |= {CLUB_SERIES: settings.clubs} if settings.clubs else {}
    wanted = {name: series for name, series in own.items() if series.use and name not in ready}
    keys = {}
    for name, series in wanted.items():
        if not _withheld(stock, _raw_table(name)):
            keys[name] = _hashed(prints.series(name), series.extra_cv)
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
                notes = notes + [f"No harvest, so no model, in {listed(outside)}."] * bool(
                    len(outside)
                )
            stock = _with_notes(stock, f"Index {name}", notes)
        raw = set(map(_raw_table, keys))
        if any(getattr(series, "combine", None) for series in wanted.values()):
            raw |= {"harvest", "club_trips"}
        table = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
        stock = _with_table(stock, "indices", table, keys, raw)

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
    if settings.reconstruction is None and not settings.catch_rates and settings.clubs is None:
        return stock
    prints = _Fingerprints(stock)
    prints.stock = stock = _with_harvest(stock, prints)
    return _with_indices(stock, prints)
