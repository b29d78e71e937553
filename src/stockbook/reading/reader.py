"""The one reader for every table."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from stockbook.errors import InputError, Problem
from stockbook.reading import plus_groups, units
from stockbook.reading.cells import Cells, tidy
from stockbook.reading.dates import times_of_day
from stockbook.reading.findings import SHOWN, Findings
from stockbook.reading.grid import read_grid
from stockbook.reading.headings import Headings, plain
from stockbook.reading.labels import blanked_labels
from stockbook.reading.layout import arrange
from stockbook.reading.numbers import marks_shown
from stockbook.reading.options import TableSetting
from stockbook.reading.repeats import without_repeats
from stockbook.reading.schema import Table
from stockbook.reading.values import Values
from stockbook.words import briefly


@dataclass(frozen=True)
class Reading:
    """A table as far as it could be read. With problems, ``frame`` has gaps or is None.

    ``used`` are the file's headings that the table took.
    """

    frame: pd.DataFrame | None
    problems: tuple[Problem, ...] = ()
    notes: tuple[str, ...] = ()
    plus_groups: Mapping[str, float] = field(default_factory=dict)
    used: frozenset[str] = frozenset()


def _usual_marks(table: Table, columns: Mapping[str, Cells], delimiter: str | None) -> set[str]:
    """The file's decimal marks. With semicolons or tabs between cells, a point is not assumed."""
    numeric = [c.name for c in table.columns if c.kind in ("number", "integer")]
    given = [columns[name] for name in numeric if name in columns]
    texts = [text for cells in given for text in cells.texts]
    if delimiter not in (";", "\t") and not any("," in text for text in texts):
        return {"."}
    return marks_shown(texts)


def _duplicates(frame: pd.DataFrame, table: Table, found: Findings) -> None:
    key = list(table.key)
    if not key or not len(places := np.flatnonzero(frame.duplicated(key))):
        return
    groups = frame.groupby(key, dropna=False, sort=False).ngroup().to_numpy()
    causes = []
    for place in places[:SHOWN]:
        first = frame.index[np.argmax(groups == groups[place])]
        given = [name for name in key if pd.notna(frame[name].iloc[place])]
        causes.append(f"It has the same {briefly(given)} as row {first}.")
    remedy = "Remove the repeat, or combine the two into one row."
    found.each(frame.index[places].tolist(), causes, remedy)


def _tallied(frame: pd.DataFrame, table: Table, found: Findings) -> pd.DataFrame:
    """A table with one row for each fish, as counts. Each keeps the row of its first fish."""
    key = list(table.key)
    counts = frame.groupby(key, dropna=False, sort=False)["count"].transform("sum")
    tally = frame.assign(count=counts)[~frame.duplicated(key)]
    if len(tally) < len(frame):
        found.note(f"its {len(frame):,} rows were added up into {len(tally):,} counts.")
    return tally


def _floored(frame: pd.DataFrame, table: Table, found: Findings) -> tuple[pd.DataFrame, bool]:
    """With decimal ages as completed years, where the table counts so; and whether any were."""
    names = [c.name for c in table.columns if c.floored and (frame[c.name] % 1 > 0).any()]
    for name in names:
        count = int((frame[name] % 1 > 0).sum())
        found.note(f"in {count:,} rows, a decimal {name} was rounded down to whole years.")
        whole = np.floor(frame[name])
        frame = frame.assign(**{name: whole if whole.isna().any() else whole.astype(np.int64)})
    return frame, bool(names)


def _read(
    path: Path,
    table: Table,
    setting: TableSetting,
    names: Mapping[str, Collection[str]],
    found: Findings,
    elsewhere: Collection[str],
) -> Reading:
    grid = read_grid(path, setting, Headings(table, setting).score, found)
    columns, unused = arrange(grid, table, setting, names, found, elsewhere)
    left = [cells.heading for cells in unused if cells.heading]
    labelled = {c.name for c in table.columns if c.kind == "label"}
    further = columns.keys() - {column.name for column in table.columns}
    labels = {
        name: blanked_labels(name, cells, setting, names.get(name, ()), found)
        for name, cells in columns.items()
        if name in labelled | further
    }
    columns = {
        name: labels[name] if name in labelled else cells.blanked(setting.missing_codes)
        for name, cells in columns.items()
    }
    rest = [cells.codes for cells in unused]
    rest += [times_of_day(columns["date"])] if table.repeats and "date" in columns else []
    rows = next(iter(columns.values())).rows
    # A heading such as "tonnes" states its own unit, whatever the title says.
    title = grid.title + "".join(f" ({h})" for h in grid.header if plain(h) in units.UNITS)
    values = Values(setting, _usual_marks(table, columns, grid.delimiter), found, title)
    arrays, unusable = {}, np.zeros(len(rows), dtype=bool)
    for column in table.columns:
        cells = columns.pop(column.name, None)
        if cells is None or (column.optional and not cells.filled.any()):
            cells = Cells.constant(column.name, "", rows)
            column = replace(column, blank=True)
        arrays[column.name] = values.read(column, cells, names.get(column.name, ()))
        if found.problems and column.name in table.key:
            wanted = cells.filled[cells.codes] | (not column.blank)
            unusable |= pd.isna(arrays[column.name]) & wanted
    arrays |= {
        name: values.read_further(name, cells, labels[name]) for name, cells in columns.items()
    }
    frame = pd.DataFrame(arrays, index=pd.Index(rows, name="row"), copy=False)
    per_fish = "count" in setting.constants and "count" in frame and bool(table.key)
    if not found.problems:
        raw = replace(table, repeats="common", key=()) if per_fish else table
        frame = without_repeats(frame, pd.DataFrame(dict(enumerate(rest))), raw, setting, found)
    frame = frame[~unusable] if unusable.any() else frame
    if not per_fish:
        _duplicates(frame, table, found)
    frame, floored = _floored(frame, table, found)
    if per_fish or (floored and "count" in frame and table.key):
        frame = _tallied(frame, table, found)
    elif floored and not found.problems:
        _duplicates(frame, table, found)
    if table.complete and not found.problems:
        frame = table.complete(frame, left, found)
    if values.plus_groups:
        frame.attrs[plus_groups.ATTRIBUTE] = values.plus_groups
    problems = sorted(found.problems, key=lambda problem: problem.row or 0)
    ignored = set(map(plain, [*left, *setting.ignore]))
    used = frozenset(tidy(heading) for heading in grid.header if plain(heading) not in ignored)
    return Reading(frame, tuple(problems), tuple(found.notes), values.plus_groups, used)


def examine_table(
    path: Path,
    table: Table,
    setting: TableSetting | None = None,
    names: Mapping[str, Collection[str]] | None = None,
    elsewhere: Collection[str] = (),
) -> Reading:
    """Read all that can be read of ``path``, with every problem and note.

    ``names`` gives, by column, the spellings that labels should take. ``elsewhere`` are the
    headings that other tables take from the same file.
    """
    setting = setting or TableSetting(origin="observed")
    found = Findings(setting.file or path.name, table.name)
    try:
        return _read(path, table, setting, names or {}, found, elsewhere)
    except InputError as error:
        return Reading(None, error.problems)
    except OSError as error:
        remedy = "Close any program that has it open, and check its permissions."
        return Reading(None, (Problem(f"{error.strerror}.", remedy, found.file),))


def read_table(path: Path, table: Table, setting: TableSetting | None = None) -> pd.DataFrame:
    """Read ``path`` as ``table``. The frame's index is each record's row in the file."""
    reading = examine_table(path, table, setting)
    if reading.problems or reading.frame is None:
        raise InputError(reading.problems)
    return reading.frame
