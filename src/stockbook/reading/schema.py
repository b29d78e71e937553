"""How a table is described to the reader."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from stockbook.reading.findings import Findings

Kind = Literal["year", "integer", "number", "label", "sex", "date"]


@dataclass(frozen=True)
class Column:
    """One column of a table.

    ``optional`` columns may be absent from the file, and ``blank`` ones may have empty cells.
    ``unit`` is the unit that the code works in. A ``sex`` reads as female, male or unknown.
    A ``floored`` integer may be given with decimals, as an age may, and is rounded down.
    """

    name: str
    kind: Kind
    optional: bool = False
    blank: bool = False
    minimum: float | None = None
    maximum: float | None = None
    positive: bool = False
    unit: str | None = None
    floored: bool = False


@dataclass(frozen=True)
class Table:
    """A table of the stock folder, read from ``<name>.csv`` unless stock.toml names a file.

    No two rows may agree on all the ``key`` columns. With ``open_ended``, further columns are
    kept (as numbers where every value is one, and as labels otherwise).

    ``repeats`` suits raw records, whose key, if any, is a running id and is not compared. Where
    identical rows are ``rare``, they are counted in a note, and a stretch that was pasted in twice
    is refused. Where they are ``common``, as with a row a fish, only such a stretch is noted.

    ``complete`` fills in what a sound table may leave out. It is given the unused headings too.
    """

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    open_ended: bool = False
    repeats: Literal["rare", "common"] | None = None
    complete: Callable[[pd.DataFrame, Sequence[str], Findings], pd.DataFrame] | None = None
