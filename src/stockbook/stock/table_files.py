"""Finding and reading the files of the tables that stock.toml lists."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from stockbook.errors import Problem
from stockbook.reading import units
from stockbook.reading.findings import closest, quoted, suggestion
from stockbook.reading.options import SUFFIXES, TableSetting
from stockbook.reading.reader import Reading, examine_table
from stockbook.stock.settings import TABLES
from stockbook.words import briefly

_OTHER_WORKBOOKS = (".xlsb", ".numbers")


def entry_problems(folder: Path, name: str, entry: TableSetting) -> Iterator[Problem]:
    """What is wrong with a ``[tables.NAME]`` section, before its file is opened."""

    def problem(key: str, cause: str, remedy: str) -> Problem:
        return Problem(cause, remedy, "stock.toml", setting=f"tables.{name}{key}")

    if name not in TABLES:
        yield problem("", "There is no such table.", suggestion(name, TABLES))
        return
    if entry.file and not (folder / entry.file).parent.resolve().is_relative_to(folder.resolve()):
        yield problem(".file", "A link leads out of the stock's folder.", "Copy the file in.")
    columns = {column.name: column for column in TABLES[name].columns}
    named = {".wide": entry.wide} if entry.wide else {}
    named |= {f".units.{column}": column for column in entry.units}
    if not TABLES[name].open_ended:
        named |= {f".columns.{column}": column for column in entry.columns}
        named |= {f".constants.{column}": column for column in entry.constants}
    for key, column in named.items():
        if column not in columns:
            remedy = suggestion(column, columns)
            if key.startswith(".columns") and entry.columns[column] in columns:
                remedy = f'Put the standard name first: {entry.columns[column]} = "{column}".'
            yield problem(key, f"The table has no column {quoted(column)}.", remedy)
    for column, unit in entry.units.items():
        if column in columns and not units.factor(unit, wanted := columns[column].unit, column):
            remedy = (
                f"Use one of: {briefly(units.alternatives(wanted), 40, 'or')}."
                if wanted
                else "Remove it."
            )
            yield problem(f".units.{column}", f"It cannot be read in {quoted(unit)}.", remedy)


def _table_files(folder: Path) -> list[str]:
    """The files that could hold a table: no lock file, folder or dangling link is one."""
    paths = (path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES)
    return sorted(p.name for p in paths if not p.name.startswith((".", "~$")) and _is_file(p))


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a link to a place that cannot be reached
        return False


def file_names(folder: Path, entries: Mapping[str, TableSetting]) -> dict[str, str]:
    """Each table's file: the one named, or else the table's name with the first suffix found."""
    present = {name.lower(): name for name in _table_files(folder)}
    files = {}
    for name, entry in entries.items():
        choices = [entry.file] if entry.file else [f"{name}{suffix}" for suffix in SUFFIXES]
        found = next((present[c.lower()] for c in choices if c.lower() in present), choices[0])
        files[name] = choices[0] if _is_file(folder / choices[0]) else found
    return files


def read_entry(
    folder: Path,
    name: str,
    entry: TableSetting,
    names: Mapping[str, Collection[str]],
    elsewhere: Collection[str] = (),
) -> Reading:
    """The table of one ``[tables.NAME]`` section."""
    if problems := tuple(entry_problems(folder, name, entry)):
        return Reading(None, problems)
    file = file_names(folder, {name: entry})[name]
    if not _is_file(folder / file):
        others = (other for other in _table_files(folder) if Path(other).stem not in TABLES)
        close = closest(file, others, 0.75)
        remedy = (
            f'If it is {close}, add file = "{close}".' if close else "Add it, or name its file."
        )
        unread = (path for path in folder.iterdir() if path.suffix.lower() in _OTHER_WORKBOOKS)
        if old := next((path.name for path in unread if path.stem.lower() == name), None):
            remedy = f"Save {old} as .xlsx or .csv: its format is not read."
        cause = f"The folder has no file {file}."
        return Reading(None, (Problem(cause, remedy, "stock.toml", setting=f"tables.{name}"),))
    return examine_table(folder / file, TABLES[name], entry, names, elsewhere)


def read_entries(
    folder: Path, entries: Mapping[str, TableSetting], names: Mapping[str, Collection[str]]
) -> dict[str, Reading]:
    """The tables of several sections. Those that share a sheet allow for each other's columns."""
    readings = {name: read_entry(folder, name, entry, names) for name, entry in entries.items()}
    for name in sorted(entries, key=lambda name: readings[name].frame is not None):
        if others := sharing(folder, entries, name):
            used = {heading for other in others for heading in readings[other].used}
            readings[name] = read_entry(folder, name, entries[name], names, used)
    return readings


def sharing(folder: Path, entries: Mapping[str, TableSetting], name: str) -> list[str]:
    """The other tables that may be read from the same cells as ``name``."""
    files, sheet = file_names(folder, entries), entries[name].sheet
    return [
        other
        for other, entry in entries.items()
        if other != name and files[other] == files[name] and len({sheet, entry.sheet} - {None}) < 2
    ]


def unread_notes(folder: Path, used: Collection[str]) -> list[str]:
    """A note for each file that looks like a table, or a stock's own page, and is not read."""
    return [
        f"{file}: it was not read. To have it in the report, move it into text/."
        for file in ("introduction.md", "discussion.md")
        if (folder / file).is_file()
    ] + [
        f"{file}: it was not read, because no [tables.NAME] section of stock.toml leads to it."
        for file in _table_files(folder)
        if file not in used and (not file.lower().endswith(".txt") or file[:-4].lower() in TABLES)
    ]
