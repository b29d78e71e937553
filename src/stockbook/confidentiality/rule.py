"""The minimum-boats rule: which figures made from a table of records must be withheld."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from stockbook.arrays import Flags, Floats
from stockbook.stock import Stock

WITHHELD = "withheld"
TABLES = ("logbooks", "club_trips", "vessel_positions")
# The columns that can say whose a record is, from the best to the roughest.
IDENTITIES = ("vessel", "fisher", "angler", "licence", "club")

_NOTHING = 1e-7


def identities(records: pd.DataFrame) -> list[str]:
    """The columns that say whose any of the records is."""
    return [name for name in IDENTITIES if name in records and records[name].notna().any()]


def boats(records: pd.DataFrame) -> pd.Series:
    """Each record's boat, by position; missing if it names nobody.

    A record with no vessel goes to a vessel that its fisher uses elsewhere, so that one boat is not
    counted twice, and otherwise to the fisher. So on down ``IDENTITIES``.
    """
    found = pd.Series(index=range(len(records)), dtype="str")
    for name in identities(records):
        if found.hasnans:
            own = records[name].astype("str").reset_index(drop=True)
            found = found.fillna(found.groupby(own).transform("first")).fillna(own)
    return found


def anonymous(records: pd.DataFrame, rows: pd.Series) -> pd.DataFrame:
    """The records, with the flagged ones counting for no boat."""
    return records.assign(**{name: records[name].mask(rows) for name in identities(records)})


def _groups(records: pd.DataFrame, by: Sequence[str]) -> np.ndarray:
    if not by:
        return np.zeros(len(records), np.int64)
    return records.groupby(list(by), dropna=False, observed=True).ngroup().to_numpy()


def _crews(records: pd.DataFrame, groups: np.ndarray) -> list[set[str]]:
    """The boats in each group."""
    crews: list[set[str]] = [set() for _ in range(groups.max(initial=-1) + 1)]
    pairs = pd.DataFrame({"group": groups, "boat": boats(records)}).dropna().drop_duplicates()
    for group, boat in pairs.itertuples(index=False):
        crews[group].add(boat)
    return crews


@dataclass(frozen=True)
class Rule:
    """A figure needs ``minimum`` boats behind it. At 1 or less, nothing is withheld.

    Each method takes records that still have their columns of ``IDENTITIES``.
    """

    minimum: int

    @classmethod
    def of(cls, stock: Stock, table: str) -> Self:
        """The rule for one of a stock's tables. It is off if the table identifies nobody."""
        named = table in stock.tables and identities(stock.tables[table])
        return cls(stock.settings.confidentiality.minimum_boats if named else 1)

    @property
    def on(self) -> bool:
        return self.minimum > 1

    def enough(self, records: pd.DataFrame) -> bool:
        """Whether one figure that rests on all these records may be published."""
        return not self.on or boats(records).nunique() >= self.minimum

    def thin(self, records: pd.DataFrame, by: Sequence[str]) -> Flags:
        """For each record, whether its cell has too few boats. Use it where no total is shown."""
        if not self.on:
            return np.zeros(len(records), bool)
        counts = boats(records).groupby(_groups(records, by)).transform("nunique")
        return counts.to_numpy() < self.minimum

    def withheld(self, records: pd.DataFrame, *tables: Sequence[str]) -> list[Flags]:
        """For tables of sums or means that appear together: whether each record's cell is withheld.

        A table is named by its columns: ``[]`` for the grand total, ``["year"]``, ``["year",
        "zone"]``. The secrets are the cells with too few boats, and the thin part of any larger
        cell while that part has too few. Cells are released in turn, earlier tables first and then
        by most boats, unless a secret would be a linear combination of what is released.
        """
        finest = list(dict.fromkeys(column for by in tables for column in by))
        if not self.thin(records, finest).any():
            return [np.zeros(len(records), bool) for _ in tables]
        atoms = _groups(records, finest)
        crews, first = _crews(records, atoms), np.unique(atoms, return_index=True)[1]

        def count(cell: Flags) -> int:
            return len(set().union(*(crews[atom] for atom in np.flatnonzero(cell))))

        groups = [_groups(records, by) for by in tables]
        cells = [np.arange(group.max() + 1)[:, None] == group[first] for group in groups]
        scarce = np.array([len(crew) < self.minimum for crew in crews])
        parts = [*np.eye(len(crews), dtype=bool)[scarce], *(np.vstack(cells) & scarce)]
        secrets = np.array([p for p in parts if p.any() and count(p) < self.minimum], float)
        known, flags = _Known(secrets), []
        for group, table in zip(groups, cells, strict=True):
            hidden = np.zeros(len(table), bool)
            for cell in np.argsort([count(cell) for cell in table], kind="stable")[::-1]:
                hidden[cell] = not known.add(table[cell].astype(float))
            flags.append(hidden[group])
        return flags

    def pooled(self, records: pd.DataFrame, classes: pd.Series) -> pd.Series:
        """Ordered classes, joined with their neighbours until each has enough boats.

        ``classes`` is indexed by the records' labels. Each becomes the lowest class of its pool.
        """
        if not self.on:
            return classes
        codes, levels = pd.factorize(classes, sort=True)
        starts, crew = [0], set[str]()
        for code, more in enumerate(_crews(records.loc[classes.index], codes)):
            if len(crew := crew | more) >= self.minimum:
                starts, crew = [*starts, code + 1], set()
        lowest = np.array(starts[:-1] or [0])
        return pd.Series(levels[lowest[lowest.searchsorted(codes, "right") - 1]], classes.index)


class _Known:
    """What a reader can work out: an orthonormal basis, and what is left of each secret."""

    def __init__(self, secrets: Floats) -> None:
        self.secrets, self.basis = secrets, np.empty((0, secrets.shape[1]))

    def add(self, figure: Floats) -> bool:
        """Release a figure, unless it would give a secret away."""
        new = figure - self.basis.T @ (self.basis @ figure)
        if (size := np.linalg.norm(new)) < _NOTHING:
            return True
        new /= size
        left = self.secrets - np.outer(self.secrets @ new, new)
        if (np.linalg.norm(left, axis=1) < _NOTHING).any():
            return False
        self.secrets, self.basis = left, np.vstack([self.basis, new])
        return True


def row_count(stock: Stock, table: str) -> int | str:
    """A table's number of rows, unless they are the records of too few boats."""
    records = stock.tables[table]
    return (
        len(records) if table not in TABLES or Rule.of(stock, table).enough(records) else WITHHELD
    )
