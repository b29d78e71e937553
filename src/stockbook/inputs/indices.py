"""The series of the indices table that a stock's logbooks and club trips give."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stockbook.errors import setting_error
from stockbook.inputs.fingerprints import Fingerprints, hashed, made_series
from stockbook.inputs.harvest import with_harvest
from stockbook.inputs.made import remembered, with_notes, with_table, withheld
from stockbook.reading.findings import quoted
from stockbook.stock import Settings, Stock
from stockbook.stock.sections.catch_rates import CLUB_SERIES, CatchRates, Clubs
from stockbook.stock.sections.fishery import Index
from stockbook.stock.sections.reconstruction import LOGBOOKS
from stockbook.words import briefly

if TYPE_CHECKING:
    from stockbook.catch_rates import Standardisation


_SMALLEST_CV = 1e-4


def raw_table(series: str) -> str:
    return "club_trips" if series == CLUB_SERIES else LOGBOOKS


def ready_made(stock: Stock) -> set[str]:
    """The series that the indices table came with."""
    given = stock.tables.get("indices")
    return set() if given is None else set(given["series"]) - set(made_series(stock, "indices"))


def _settled(
    name: str, index: pd.DataFrame, fits: list[Standardisation]
) -> tuple[pd.DataFrame, list[str]]:
    if not all(fit.converged for fit in fits):
        key = name if name == CLUB_SERIES else f"catch_rates.{name}"
        raise setting_error(key, "The catch-rate model has not converged.", "Give it fewer terms.")
    return index, list(dict.fromkeys(note for fit in fits for note in fit.notes))


def index_with_notes(
    stock: Stock, name: str, prints: Fingerprints, within: tuple[str, ...] = ()
) -> tuple[pd.DataFrame, list[str]]:
    from stockbook.catch_rates import club_rates, standardise_series
    from stockbook.catch_rates.series import combined_series, located

    settings = stock.settings
    if name in ready_made(stock):
        return stock.tables["indices"][stock.tables["indices"]["series"] == name], []

    def work() -> tuple[pd.DataFrame, list[str]]:
        if name == CLUB_SERIES and settings.clubs is not None:
            with located(stock, "club_trips", CLUB_SERIES):
                index, fits = club_rates(prints.in_its_years(stock)).chosen()
            years = prints.in_its_years(stock).settings.record_years
            return _settled(name, years.of(index), fits)
        if members := settings.catch_rates[name].combine:
            parts = {
                member: index_with_notes(stock, member, prints, (*within, name))
                for member in members
            }
            notes = [f"{member}: {note}" for member, part in parts.items() for note in part[1]]
            return combined_series(stock, name, {m: part[0] for m, part in parts.items()}), notes
        result = standardise_series(prints.in_its_years(stock), name).result
        return _settled(name, result.index, [result])

    known = name in settings.catch_rates or (name == CLUB_SERIES and settings.clubs is not None)
    if name in within or not known:
        key = f"catch_rates.{within[-1]}.combine" if within else "catch_rates"
        cause = f"'{name}' is part of itself." if known else f"There is no series '{name}'."
        raise setting_error(key, cause, f"Use another of: {', '.join(settings.catch_rates)}.")
    return remembered(prints.series(name), work)


def standardised_index(stock: Stock, name: str) -> pd.DataFrame:
    """year, index and cv of a series of ``[catch_rates]``, or of "clubs", fitted or not."""
    series = stock.settings.catch_rates.get(name)
    if series is not None and series.combine and not series.areas:
        stock = with_harvest(stock, Fingerprints(stock))
    return index_with_notes(stock, name, Fingerprints(stock))[0].copy()


def _parts(settings: Settings, name: str) -> set[str]:
    """The series behind an index: itself, or those that it combines."""
    series = settings.catch_rates.get(name)
    members = (series and series.combine) or ()
    return set().union(*(_parts(settings, member) for member in members)) or {name}


def _fitted_twice(stock: Stock, names: Collection[str]) -> Iterator[str]:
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


def with_indices(stock: Stock, prints: Fingerprints) -> Stock:
    settings, made, ready = stock.settings, made_series(stock, "indices"), ready_made(stock)
    own: dict[str, CatchRates | Clubs] = {**settings.catch_rates}
    own |= {CLUB_SERIES: settings.clubs} if settings.clubs else {}
    wanted = {name: series for name, series in own.items() if series.use and name not in ready}
    keys = {}
    for name, series in wanted.items():
        if not withheld(stock, raw_table(name)):
            keys[name] = hashed(prints.series(name), series.extra_cv)
        elif name in made:
            keys[name] = made[name]
    if keys != made:
        stale = [name for name in made if made[name] != keys.get(name)]
        given = stock.tables.get("indices")
        frames = [] if given is None else [given[~given["series"].isin(stale)]]
        for name in stale:
            stock = with_notes(stock, f"Index {name}", [])
        for name in (name for name in keys if made.get(name) != keys[name]):
            index, notes = index_with_notes(stock, name, prints)
            cv = np.maximum(np.hypot(index["cv"], wanted[name].extra_cv), _SMALLEST_CV)
            frames.append(index.assign(series=name, cv=cv)[["series", "year", "index", "cv"]])
            if "harvest" in stock.tables:
                outside = index["year"][~index["year"].isin(stock.tables["harvest"]["year"])]
                if len(outside):
                    notes = [*notes, f"No harvest, so no model, in {briefly(outside)}."]
            stock = with_notes(stock, f"Index {name}", notes)
        raw = set(map(raw_table, keys))
        if any(getattr(series, "combine", None) for series in wanted.values()):
            raw |= {"harvest", "club_trips"}
        table = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
        stock = with_table(stock, "indices", table, prints.marked(keys), raw)
        stock = with_notes(stock, "Indices", _fitted_twice(stock, [*keys, *sorted(ready)]))

    indices = {name: i for name, i in settings.indices.items() if name in keys or name not in made}
    for name in keys:
        entry = indices.get(name, Index(units="numbers") if name == CLUB_SERIES else Index())
        fleet = wanted[name].fleet
        indices[name] = entry.model_copy(update={"fleet": fleet}) if fleet else entry
    if indices == settings.indices:
        return stock
    return replace(stock, settings=stock.settings.model_copy(update={"indices": indices}))
