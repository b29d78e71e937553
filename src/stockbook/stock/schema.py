"""How a table is described to the reader."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["year", "integer", "number", "label", "sex", "date"]


@dataclass(frozen=True)
class Column:
    """One column of a table.

    ``optional`` columns may be absent from the file, and ``blank`` ones may have empty cells.
    ``unit`` is the unit that the code works in. A ``sex`` reads as female, male or unknown.
    """

    name: str
    kind: Kind
    optional: bool = False
    blank: bool = False
    minimum: float | None = None
    maximum: float | None = None
    positive: bool = False
    unit: str | None = None


@dataclass(frozen=True)
class Table:
    """A table of the stock folder, read from ``<name>.csv`` unless stock.toml names a file.

    No two rows may agree on all the ``key`` columns. With ``open_ended``, further columns are
    kept (as numbers where every value is one, and as labels otherwise).
    """

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    open_ended: bool = False
