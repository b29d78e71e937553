"""Which of a grid's rows are records, and which of its columns are the table's."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from stockbook.errors import InputError
from stockbook.reading import units
from stockbook.reading.cells import BLANKS, ERROR, Cells, as_shown, tidy
from stockbook.reading.extras import TOTAL, is_aside
from stockbook.reading.findings import Findings, closest, quoted, rows_text, suggestion, toml_key
from stockbook.reading.grid import Grid
from stockbook.reading.headings import Headings, plain
from stockbook.reading.numbers import is_number
from stockbook.reading.options import TableSetting
from stockbook.reading.schema import Column, Table
from stockbook.reading.wide import lengthened
from stockbook.words import briefly

_OFTEN_CONSTANT = {
    "fleet": ("the file is of one fleet", '"Its name"'),
    "series": ("the file is of one series", '"Its name"'),
    "source": ("the file is of one source", '"Its name"'),
    "unit": ("every amount is in one unit", '"t"'),
    "count": ("each row is one fish", "1"),
}


def _records(grid: Grid, found: Findings) -> pd.DataFrame:
    """The cells without empty rows, comments, repeats of the header, and closing remarks."""
    cells = grid.cells
    filled = np.zeros(len(cells), dtype=np.int32)
    for _, column in cells.items():
        texts = column.cat.categories.tolist()
        filled += np.array([t.strip().casefold() not in BLANKS for t in texts], bool)[
            column.cat.codes
        ]
    named = [place for place, heading in enumerate(grid.header) if heading.strip()]
    first, codes = cells[named[0]].cat.categories.tolist(), cells[named[0]].cat.codes.to_numpy()
    heading, aside = tidy(grid.header[named[0]]), np.zeros(len(cells), dtype=bool)

    def row(place: int) -> list[str]:
        return [tidy(text) for text in cells.iloc[place]]

    marks = np.array([t.startswith("#") or t.strip() == heading for t in first], dtype=bool)
    for place in np.flatnonzero(marks[codes])[:1000]:
        text = first[codes[place]]
        remark = text.startswith("#") and filled[place] < min(len(named), 3)
        remark &= filled[place] < 2 or not (ERROR.fullmatch(text) or text == "#N/A")
        aside[place] = remark or row(place) == [tidy(text) for text in grid.header]
    for place in np.flatnonzero((filled > 0) & ~aside)[::-1][:20]:
        texts = [text for text in row(place) if text]
        alone = len(texts) == 1 < len(named) and re.search(r"[^\W\d].*[ :]", texts[0])
        if texts and not (alone or TOTAL.fullmatch(texts[0])):
            break
        aside[place] = True
    if aside.any():
        rows = rows_text(cells.index[aside])
        found.note(f"{rows} held a remark, a total or the header again, and no record.")
    return cells[(filled > 0) & ~aside]


def _units_row(records: pd.DataFrame, grid: Grid, headings: Headings) -> list[str] | None:
    """The header with units added, if the row below it holds units and no values."""
    row = [tidy(text) for text in records.iloc[0]] if len(records) else []
    wide = not headings.open_ended
    stated = [units.is_unit(text) for text in row]
    if not any(stated) or any(
        re.search(r"\d", text) for text, unit in zip(row, stated, strict=True) if not unit
    ):
        return None
    if all(is_number(text) for text, unit in zip(row, stated, strict=True) if unit):
        return None  # 1000 alone is a value.
    header = list(grid.header)
    for place, text in enumerate(row):
        name, _ = headings.match(header[place])
        if plain(text) and (headings.has_unit(name) or (wide and name is None and stated[place])):
            header[place] += f" ({text.strip('()[]')})"
            if name and headings.match(header[place])[1] is None:
                return None
    return header if header != grid.header else None


def _unheaded(cells: Cells, place: int, grid: Grid, found: Findings) -> None:
    """Cells under no heading: row numbers or side remarks, or a row that has slipped."""
    if not cells.filled.any():
        return
    leading = not any(heading.strip() for heading in grid.header[:place])
    beside = grid.delimiter is not None and bool(grid.header[place - 1].strip())
    slipped = cells.where(lambda text: is_number(as_shown(text)) or (beside and text))
    if leading or not slipped.any():
        found.note(f"column {place + 1} has no heading, and was not read.")
        return
    remedy = "Give its column a heading; or, if a cell holds the separator, put it in quotes."
    cause = f"Cell {place + 1}, {{}}, lies under no heading."
    places = np.flatnonzero(slipped[cells.codes])
    causes = (cause.format(quoted(cells.texts[code])) for code in cells.codes[places])
    found.each(cells.rows[places].tolist(), causes, remedy)


def _swallowed(column: pd.Series, grid: Grid, found: Findings) -> None:
    """A stray pair of quotation marks turns the rows between them into one cell."""
    separators = sum(bool(heading.strip()) for heading in grid.header) - 1
    for text in column.cat.categories.tolist() if grid.delimiter else ():
        if "\n" in text and text.count(grid.delimiter) >= separators:
            rows = column.index[column == text].tolist()
            cause = "A quotation mark opens a cell that runs on over the next rows."
            found.each(rows, [cause] * len(rows), "Remove or close it.")


def _missing(
    column: Column, others: Sequence[Cells], setting: TableSetting, grid: Grid, found: Findings
) -> None:
    wanted = setting.columns.get(column.name, column.name)
    close = closest(wanted, [cells.heading for cells in others], 0.6)
    option = found.option(f'columns = {{ {column.name} = "{close or "Your heading"}" }}')
    headings = briefly(quoted(heading) for heading in grid.header if heading.strip())
    cause = f"There is no column {quoted(wanted)} among {headings}."
    remedy = f"Add or rename it, or set {option}."
    if column.name in _OFTEN_CONSTANT and column.name not in setting.columns:
        case, value = _OFTEN_CONSTANT[column.name]
        remedy += f" If {case}, set constants = {{ {column.name} = {value} }} there."
    found.problem(cause, remedy, grid.header_row)


def _unknown_headings(
    key: str, setting: TableSetting, grid: Grid, headings: Headings, found: Findings
) -> None:
    known = [tidy(heading) for heading in grid.header if heading.strip()]
    spellings = {*map(plain, known), *(headings.match(heading)[0] for heading in known)}
    for name in getattr(setting, key):
        if plain(name) not in spellings:
            cause = f"There is no column {quoted(name)}, which is listed as {found.option(key)}."
            found.problem(cause, suggestion(name, known), grid.header_row)


def _undeclared(
    columns: Collection[str],
    others: Sequence[Cells],
    table: Table,
    setting: TableSetting,
    grid: Grid,
    found: Findings,
) -> None:
    """Stop at a table that seems to have a column for each fleet, if stock.toml names none."""
    absent = {c.name: c for c in table.columns if c.name not in columns}
    across = "series" if table.name == "indices" else "fleet"
    needed = [c for c in absent.values() if not c.optional and c.name != across]
    if across not in absent or len(needed) != 1 or needed[0].kind != "number":
        return
    likely = [cells.heading for cells in others if not is_aside(cells, (), by_size=False)]
    if len(likely) <= absent[across].optional or (value := needed[0].name) in setting.columns:
        return
    section = "indices" if across == "series" else "fleets"
    sections = briefly(f"[{section}.{toml_key(heading)}]" for heading in likely)
    option = f'columns = {{ {value} = "{likely[0]}" }}'
    option += f' and constants = {{ {across} = "Its name" }}' * (not absent[across].optional)
    cause = f"There is no column '{value}', and no heading names a {across} of stock.toml."
    remedy = (
        f"If the table has a column for each {across}, add {sections} to stock.toml. "
        f"If it is of one {across}, set {found.option(option)}."
    )
    raise found.stop(cause, remedy, grid.header_row)


def arrange(
    grid: Grid,
    table: Table,
    setting: TableSetting,
    names: Mapping[str, Collection[str]],
    found: Findings,
    elsewhere: Collection[str] = (),
) -> tuple[dict[str, Cells], list[Cells]]:
    """The cells of each of the table's columns by its name, one record a row; and those unused.

    ``elsewhere`` are the headings that other tables take from the same file.
    """
    records, headings = _records(grid, found), Headings(table, setting)
    if header := _units_row(records, grid, headings):
        found.note(f"row {records.index[0]} was read as the columns' units.")
        grid, records = replace(grid, header=header), records.iloc[1:]
    columns: dict[str, Cells] = {}
    others: list[Cells] = []
    ignored: list[Cells] = []
    for setting_name in ("ignore", "labels", "numbers"):
        _unknown_headings(setting_name, setting, grid, headings, found)
    for place, heading in enumerate(grid.header):
        name, unit = headings.match(heading)
        cells = Cells.of(tidy(heading), records[place], unit)
        _swallowed(records[place], grid, found)
        if not cells.heading:
            _unheaded(cells.blanked(), place, grid, found)
        elif plain(heading) in map(plain, setting.ignore):
            ignored.append(cells)
        elif name is None:
            others.append(cells)
        elif name in columns:
            both = f"{quoted(columns[name].heading)} and {quoted(heading)}"
            cause = f"Two columns give '{name}': {both}."
            found.problem(cause, "Remove or rename one.", grid.header_row)
        else:
            columns[name] = cells
    rows = records.index.to_numpy()
    for name, value in setting.constants.items():
        if name in columns:
            remedy = f"Remove it from {found.option('constants')}."
            found.problem(f"The file has its own column '{name}'.", remedy, grid.header_row)
        text = f"{value:.17e}" if isinstance(value, float) else str(value)
        text = text.replace(".", setting.decimal or ".") if isinstance(value, float) else text
        columns[name] = Cells.constant(name, text, rows)
    if long := lengthened(columns, others, table, setting, names, found, elsewhere):
        columns, others = long
    elif not found.problems:
        _undeclared(columns, others, table, setting, grid, found)
    defined = {column.name: column for column in table.columns}
    for name in {**defined, **setting.columns}.keys() - columns.keys():
        column = defined.get(name, Column(name, "label"))
        misspelt = not table.open_ended and closest(name, [c.heading for c in others], 0.85)
        if not column.optional or name in setting.columns or misspelt:
            _missing(column, others, setting, grid, found)
    if not found.problems and not len(rows):
        found.problem("The table has no records.", "Add them, or take the table out of stock.toml.")
    if found.problems and not headings.score(grid.header) and grid.header[0][:1].isdigit():
        wanted = briefly(column.name for column in table.columns if not column.optional)
        cause = "The table seems to have no header."
        found.problems[:] = []
        raise found.stop(cause, f"Add a first row that names its columns, such as {wanted}.")
    if found.problems:
        raise InputError(sorted(found.problems, key=lambda p: (p.row or 0, p.cause)))
    further, unused = _further(columns, others, table, found)
    if unsaid := [cells.heading for cells in unused if cells.heading not in elsewhere]:
        found.note(f"these columns were not used: {briefly(map(quoted, unsaid))}.")
    # Ignored columns still tell one raw record from another.
    return columns | further, unused + [replace(c, heading="") for c in ignored if not long]


def _further(
    columns: Mapping[str, Cells], others: Sequence[Cells], table: Table, found: Findings
) -> tuple[dict[str, Cells], list[Cells]]:
    """The other columns that the table keeps, and those with values that it does not."""
    further: dict[str, Cells] = {}
    taken, unused = {*columns, *(column.name for column in table.columns)}, []
    for cells in others:
        name = plain(cells.heading)
        if not table.open_ended or not name or name in taken:
            unused += [cells] * any(t.casefold() not in BLANKS for t in cells.texts)
        elif name in further:
            found.problem(f"Two columns are headed '{name}'.", "Remove or rename one.")
        else:
            further[name] = replace(cells, unit=None)
    return dict(sorted(further.items())), unused
