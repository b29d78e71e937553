"""Wide tables, with a column for each fleet, year, age or length, turned to one record a row."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from stockbook.arrays import Integers
from stockbook.reading import extras, limits, units
from stockbook.reading.cells import Cells
from stockbook.reading.findings import Findings, quoted, suggestion, toml_key
from stockbook.reading.numbers import split_year
from stockbook.reading.options import TableSetting
from stockbook.reading.plus_groups import UNNUMBERED, can_pool, unmarked
from stockbook.reading.schema import Column, Table
from stockbook.words import briefly

_SIZE = re.compile(
    r"(?P<word>[a-z]*)[ _.-]*(?P<low>\d+([.,]\d+)?)(?P<dot>\.)?"
    r"(?P<range> ?[-–] ?\d+([.,]\d+)?)?[ _(]*(?P<unit>[a-z]*)\)?"
)
_BRACKETS = re.compile(r"(.+?) ?[(\[]([^(\[]+)[)\]]")
_SEXES = ("f", "m", "u", "female", "male", "females", "males", "unknown", "unsexed")

# A heading's value, the unit of that value, and the unit of the cells below it.
Heading = tuple[str, str | None, str | None]


def _heading(text: str, across: Column, value: Column, names: Collection[str]) -> Heading | None:
    """What a heading says, if it can be a value of ``across``."""
    if across.kind in ("label", "sex"):
        known = _SEXES if across.kind == "sex" else names
        if text.casefold() in {name.casefold() for name in known}:
            return text, None, None
        stem, unit = units.split(text, value.unit) or (None, None)
        return next(((name, None, unit) for name in known if units.plain(name) == stem), None)
    below = None
    if (parts := _BRACKETS.fullmatch(text)) and units.factor(parts[2], value.unit):
        text, below = parts[1], parts[2]
    if across.kind == "year" and split_year(text):
        return text, None, below
    text, mark = unmarked(text) if can_pool(across) else (text, "")
    size = _SIZE.fullmatch(text.casefold())
    if not size or not (across.name.startswith(size["word"]) or size["word"] == "x"):
        return None
    if size["range"] and across.kind != "number":
        return None
    if size["dot"]:  # R turns the heading 6+ into X6.
        if size["word"] != "x" or not can_pool(across):
            return None
        mark = "≥"
    unit = size["unit"] if units.factor(size["unit"], across.unit) else None
    if size["unit"] and not unit and size["unit"] not in ("y", "yr", "yrs", "years"):
        return None
    return (size["low"] + "+" if mark == "≥" else mark + size["low"]), unit, below


def _shape(
    columns: Collection[str],
    others: Sequence[Cells],
    table: Table,
    setting: TableSetting,
    names: Mapping[str, Collection[str]],
) -> tuple[Column, Column] | None:
    """The column whose values are headings, and the column whose values lie under them."""
    absent = [column for column in table.columns if column.name not in columns]
    needed = [c for c in absent if not c.optional and c.name != setting.wide]
    values = [c for c in needed if c.kind in ("number", "integer") and c.name not in table.key]
    if not values:
        return None
    value = values[-1]
    choices = [c for c in needed if c != value] or [c for c in absent if c != value]
    for across in [c for c in absent if c.name == setting.wide] or choices:
        known = names.get(across.name, ())
        if setting.wide or any(_heading(c.heading, across, value, known) for c in others):
            return across, value
    return None


def _companion(text: str, names: Collection[str], column: Column) -> tuple[str, str | None] | None:
    """The label and the unit of a heading such as "north cv", beside the heading "north"."""
    word, unit = units.split(text, column.unit) or (units.plain(text), None)
    for name in names:
        if word in (f"{units.plain(name)}_{column.name}", f"{column.name}_{units.plain(name)}"):
            return name, unit
    return None


def _sorted_out(
    others: Sequence[Cells],
    across: Column,
    value: Column,
    known: Collection[str],
    found: Findings,
    spare: Collection[str],
) -> tuple[list[tuple[Heading, Cells]], list[Cells]]:
    """The columns that the table is spread over, and the rest. Any in ``spare`` may be left."""
    spread: list[tuple[Heading, Cells]] = []
    unplaced, left = [], []
    for cells in others:
        heading = _heading(cells.heading, across, value, known)
        if across.name == "age" and spread and UNNUMBERED.fullmatch(cells.heading):
            before, *stated = spread[-1][0]
            heading = (f"{int(before) + 1}+", stated[0], stated[1]) if before.isdigit() else None
        if not known and across.kind == "label":
            rest = [c for c in others if c is not cells and not extras.is_total(c)]
            remarks = cells.filled.any() and extras.is_remarks(cells)
            heading = (
                None if remarks or extras.is_total(cells, rest) else (cells.heading, None, None)
            )
        if heading:
            spread.append((heading, cells))
        else:
            unplaced.append(cells)
    parts, by_size = [cells for _, cells in spread], across.kind not in ("label", "sex")
    for cells in unplaced:
        unlisted = not known and across.kind == "label"
        if unlisted or cells.heading in spare or extras.is_aside(cells, parts, by_size):
            left.append(cells)
        else:
            cause = f"The table has a column for each {across.name}, and this is not one."
            section = {"fleet": "fleets", "series": "indices"}.get(across.name)
            add = f", or add [{section}.{toml_key(cells.heading)}]" if section else ""
            option = found.option(f'ignore = ["{cells.heading[:40]}"]')
            remedy = f"Correct the heading{add}. If it is no {across.name}, set {option}."
            found.problem(cause, suggestion(cells.heading, known, remedy), column=cells.heading)
    return spread, left


def _stacked(
    name: str, parts: Sequence[Cells], record: Integers, place: Integers, unit: str | None
) -> Cells:
    """One column from several: each row is the cell of a ``record`` in the part at ``place``."""
    starts = np.cumsum([0, *(len(cells.texts) for cells in parts)])[:-1]
    codes = np.column_stack([cells.codes for cells in parts]) + starts
    texts = [text for cells in parts for text in cells.texts]
    return Cells(name, texts, codes[record, place], parts[0].rows[record], unit)


def lengthened(
    columns: Mapping[str, Cells],
    others: Sequence[Cells],
    table: Table,
    setting: TableSetting,
    names: Mapping[str, Collection[str]],
    found: Findings,
    elsewhere: Collection[str] = (),
) -> tuple[dict[str, Cells], list[Cells]] | None:
    """The columns with a record for each filled cell, and those left over; None if not wide."""
    if (shape := _shape(columns, others, table, setting, names)) is None:
        return None
    across, value = shape
    known = names.get(across.name, ())
    others = [cells.blanked(setting.missing_codes) for cells in others]
    # A second value, such as an index's cv, can have a column beside each of the first's.
    numbers = [c for c in table.columns if c.optional and c.kind == "number"]
    beside = {
        cells.heading: (column, *match, cells)
        for column in numbers
        if column.name not in columns and across.kind == "label"
        for cells in others
        if (match := _companion(cells.heading, [c.heading for c in others], column))
    }
    others = [cells for cells in others if cells.heading not in beside]
    spare = [cells.heading for cells in others] if table.open_ended else elsewhere
    spread, left = _sorted_out(others, across, value, known, found, spare)
    if not spread:
        return None
    for part in (1, 2):
        if len(given := {heading[part] for heading, _ in spread}) > 1:
            cause = (
                f"The headings differ in their units: {briefly(quoted(u or '') for u in given)}."
            )
            found.problem(cause, "Put every column in one unit.")
    rows = spread[0][1].rows
    if len(rows) * len(spread) > limits.ROWS:
        raise found.too_many("cells", limits.ROWS)
    filled = np.column_stack([cells.filled[cells.codes] for _, cells in spread])
    record, place = np.nonzero(filled | value.blank)
    if len(rows) and not len(record):
        found.problem("The table has no values.", "Add them, or take the table out of stock.toml.")
    parts = [cells for _, cells in spread]
    extras.compare_totals(left, parts, found)
    _, across_unit, value_unit = spread[0][0]

    def repeated(cells: Cells) -> Cells:
        return replace(cells, codes=cells.codes[record], rows=rows[record])

    long = {name: repeated(cells) for name, cells in columns.items()}
    labels = [heading[0] for heading, _ in spread]
    long[across.name] = Cells(across.name, labels, place, rows[record], across_unit)
    long[value.name] = _stacked(value.name, parts, record, place, value_unit)
    for column in {entry[0] for entry in beside.values()}:
        own = {name: (unit, cells) for c, name, unit, cells in beside.values() if c == column}
        if len({unit for unit, _ in own.values()}) > 1:
            found.problem(f"The {column.name} columns differ in their units.", "Use one unit.")
        empty = None, Cells.constant(column.name, "", rows)
        stack = [own.get(cells.heading, empty)[1] for cells in parts]
        long[column.name] = _stacked(column.name, stack, record, place, next(iter(own.values()))[0])
    unit = setting.units.get(value.name) or value_unit or value.unit
    found.note(
        f"it was read as a wide table of {value.name}{f' ({unit})' if unit else ''}, "
        f"with a column for each {across.name}. An empty cell is not a zero."
    )
    return long, [repeated(cells) for cells in left]
