"""Tables made from raw records: remembering the work, and marking the result as made."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from stockbook.inputs.fingerprints import MARK
from stockbook.reading.options import TableSetting
from stockbook.stock import Stock

# A table made from several takes the first of these origins that any of them has.
_ORIGINS = ("simulated", "reconstructed", "observed", "published")
_REMEMBERED = 32

T = TypeVar("T")
_memory: dict[str, Any] = {}


def remembered(key: str, work: Callable[[], T]) -> T:
    if (found := _memory.get(key)) is None:
        found = _memory[key] = work()
        for oldest in list(_memory)[:-_REMEMBERED]:
            _memory.pop(oldest, None)
    return found


def withheld(stock: Stock, *tables: str) -> bool:
    """Whether a table that stock.toml lists has been taken out, or is yet to be simulated."""
    return any(name in stock.settings.tables and name not in stock.tables for name in tables)


def with_table(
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


def with_notes(stock: Stock, subject: str, notes: Iterable[str]) -> Stock:
    kept = [note for note in stock.notes if not note.startswith(f"{subject}: ")]
    notes = (*kept, *(f"{subject}: {note}" for note in notes))
    return stock if {*notes} == {*stock.notes} else replace(stock, notes=notes)
