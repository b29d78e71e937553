"""Recognising a table's columns by their headings."""

import re
from collections.abc import Sequence

from stockbook.reading import units
from stockbook.reading.cells import tidy
from stockbook.reading.options import TableSetting
from stockbook.reading.schema import Table

_SYNONYMS = {"gender": "sex", "yr": "year"}


def plain(heading: str) -> str:
    """A heading in lower case, with an underscore for each run of spaces and punctuation."""
    return units.plain(tidy(heading))


class Headings:
    """Recognises a table's columns by their headings, and any unit that a heading ends with."""

    def __init__(self, table: Table, setting: TableSetting) -> None:
        self._columns = {column.name: column for column in table.columns}
        self.open_ended = table.open_ended
        own = {plain(name): name for name in self._columns if name not in setting.columns}
        own |= {word: own[name] for word, name in _SYNONYMS.items() if name in own.keys() - {word}}
        self._names = own | {plain(theirs): ours for ours, theirs in setting.columns.items()}
        self._joined = {word.replace("_", ""): name for word, name in self._names.items()}

    def match(self, heading: str) -> tuple[str | None, str | None]:
        """The column that a heading names, if any, and the unit that it states, if any."""
        word = plain(heading)
        name = self._name(word)
        named = (
            [name] if name else [self._name(word[: gap.start()]) for gap in re.finditer("_", word)]
        )
        for column in (self._columns[n] for n in named if n in self._columns):
            stem, unit = (column.unit and units.split(word, column.unit)) or ("", None)
            if unit and (name or self._name(stem)) == column.name:
                return column.name, unit
        return name, None

    def _name(self, word: str) -> str | None:
        return self._names.get(word) or self._joined.get(word.replace("_", ""))

    def has_unit(self, name: str | None) -> bool:
        return name in self._columns and self._columns[name].unit is not None

    def score(self, row: Sequence[str]) -> int:
        return len({self.match(cell)[0] for cell in row if len(cell) < 200} - {None})
