"""Fingerprints of the records and settings behind each table that is made from raw records."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stockbook.stock import Stock
from stockbook.stock.checks.totals import vouched_for
from stockbook.stock.sections.catch_rates import CLUB_SERIES
from stockbook.stock.sections.reconstruction import LOGBOOKS, RECORD_TABLES
from stockbook.stock.settings import Years

MARK = "Made from raw records: "
HARVEST_TABLES = (*RECORD_TABLES, "effort_proxy", LOGBOOKS)
# The key under which a made table's fingerprints hold its years, if the stock limits them.
_YEARS = ""
# Settings of a series that leave its standardisation as it is.
_AFTER_FITTING = {"use", "fleet", "extra_cv"}


def hashed(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _content(frame: pd.DataFrame) -> str:
    content = hashlib.sha256()
    for label, column in frame.items():
        if (values := np.asarray(column)).dtype == object:
            values, levels = pd.factorize(values)
            content.update(repr(levels.tolist()).encode())
        content.update(f"{label}{column.dtype}".encode() + values.tobytes())
    return content.hexdigest()


class Fingerprints:
    """Hashes of what each derived series rests on. Each table is read once."""

    def __init__(self, stock: Stock) -> None:
        self.stock, self.settings = stock, stock.settings
        self._tables: dict[str, str] = {}
        self.years = stock.settings.years
        if marks := _marks(stock, "harvest") or _marks(stock, "indices"):
            then = Years(*marks.get(_YEARS, ()))
            if then.first <= self.years.first and self.years.last <= then.last:
                self.years = then

    def in_its_years(self, stock: Stock) -> Stock:
        """The stock with the years that its tables are made for."""
        if self.years == stock.settings.years:
            return stock
        ends = zip(("first_year", "last_year"), self.years, Years(), strict=True)
        update = {key: None if year == any_year else year for key, year, any_year in ends}
        return replace(stock, settings=stock.settings.model_copy(update=update))

    def marked(self, made: Mapping[str, str]) -> dict[str, Any]:
        return {**made, _YEARS: self.years} if made and self.years != Years() else {**made}

    def _records(self, table: str) -> tuple[object, ...]:
        years = self.in_its_years(self.stock).settings.record_years
        return self.table(table), vouched_for(self.settings, table), years

    def table(self, name: str) -> str:
        if name in self.stock.tables and name not in self._tables:
            self._tables[name] = _content(self.stock.tables[name])
        return self._tables.get(name, "")

    def harvest(self) -> str:
        tables = map(self._records, HARVEST_TABLES)
        return hashed(self.settings.reconstruction, self.settings.logbooks, *tables)

    def series(self, name: str, within: tuple[str, ...] = ()) -> str:
        own = self.settings.clubs if name == CLUB_SERIES else self.settings.catch_rates.get(name)
        if own is None or name in within:
            return self.table("indices") if name not in made_series(self.stock, "indices") else ""
        settings = own.model_dump(exclude=_AFTER_FITTING)
        if name == CLUB_SERIES:
            return hashed(settings, self._records("club_trips"))
        if members := settings["combine"]:
            parts = [
                (self.series(m, (*within, name)), self.settings.index_fleet(m)) for m in members
            ]
            harvest = None if settings["areas"] else self.stock.tables.get("harvest")
            weights = "" if harvest is None else _content(self.years.of(harvest))
            return hashed(settings, parts, weights)
        return hashed(name, settings, self.settings.logbooks, self._records(LOGBOOKS))


def _marks(stock: Stock, table: str) -> dict[str, Any]:
    entry = stock.settings.tables.get(table)
    _, mark, rest = ((entry and entry.source) or "").partition(MARK)
    return json.loads(rest) if mark and rest.startswith("{") else {}


def made_series(stock: Stock, table: str) -> dict[str, str]:
    """The fingerprints of the series in a table that were made from raw records."""
    return {name: key for name, key in _marks(stock, table).items() if name != _YEARS}
