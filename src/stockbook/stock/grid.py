"""From a delimited text file or a workbook to a grid of cells, as a spreadsheet would show it."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stockbook.stock import limits
from stockbook.stock.findings import Findings, listed, quoted, suggestion
from stockbook.stock.sections.tables import TableSetting
from stockbook.stock.text import check_size, decode

# How many of the table's columns a row of cells names.
Score = Callable[[Sequence[str]], int]

_SPACES = " "
_SPARE_COLUMNS = 3
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Grid:
    """A header and the cells below it: categorical text, by row number and column position."""

    header: list[str]
    header_row: int
    cells: pd.DataFrame
    delimiter: str | None = None


def read_grid(path: Path, setting: TableSetting, score: Score, found: Findings) -> Grid:
    """The grid whose header is the row, near the top, that ``score`` rates highest."""
    check_size(path, found.file, limits.FILE_BYTES)
    content = path.read_bytes()
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, setting, score, found)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        cause = "This is an old Excel workbook, or one with a password."
        raise found.stop(cause, "Save it as .xlsx or .csv, with no password.")
    remedy = f"Save it as UTF-8, or name its {found.option('encoding')}."
    text, note = decode(content, found.file, setting.encoding, remedy)
    if note:
        found.note(note)
    return _delimited(text, score, found)


def _header(rows: Sequence[Sequence[str]], score: Score) -> tuple[tuple[int, int], int]:
    """The best row's rating and position: most names, then most cells, then the earliest."""
    ratings = [(score(row), sum(bool(cell.strip()) for cell in row)) for row in rows]
    best = max(ratings, default=(0, 0))
    return best, ratings.index(best) if ratings else 0


def _too_many(found: Findings, what: str, limit: int) -> Exception:
    cause = f"The table has more than {limit:,} {what}, which is the limit."
    return found.stop(cause, "Leave out what the assessment does not use.")


def _split(line: str, delimiter: str) -> list[str]:
    try:
        line = line.strip() if delimiter == _SPACES else line
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _categorical(blocks: Iterable[NDArray[np.object_]], width: int) -> pd.DataFrame:
    """Blocks of rows as one frame in which each column holds each distinct text once."""
    places: list[dict[str, int]] = [{} for _ in range(width)]
    codes = [[np.zeros(0, np.int32)] for _ in range(width)]
    for block in blocks:
        for known, parts, column in zip(places, codes, block.T, strict=True):
            local, texts = pd.factorize(column)
            overall = [known.setdefault(text, len(known)) for text in texts.tolist()]
            parts.append(np.array(overall, np.int32)[local])
    columns = (
        pd.Categorical.from_codes(np.concatenate(parts), pd.Index(list(known), dtype=object))
        for known, parts in zip(places, codes, strict=True)
    )
    return pd.DataFrame(dict(enumerate(columns)))


def _delimited(text: str, score: Score, found: Findings) -> Grid:
    if text.count("\n") > limits.ROWS + limits.TITLE_ROWS:
        raise _too_many(found, "rows", limits.ROWS)
    lines = text[:1_000_000].split("\n", limits.TITLE_ROWS + 1)[: limits.TITLE_ROWS + 1]
    choices = {d: _header([_split(line, d) for line in lines], score) for d in ",;\t|"}
    delimiter = max(choices, key=lambda d: choices[d][0])
    if choices[delimiter][0][0] < 2 and choices[delimiter][0][1] < 3:
        choices[_SPACES] = _header([_split(line, _SPACES) for line in lines], score)
        if choices[_SPACES][0][0] > max(choices[delimiter][0][0], 1):
            delimiter = _SPACES
    rating, position = choices[delimiter]
    if rating[1] == 0:
        raise found.stop("The file is empty.", "Add a header and the records.")
    header = _split(lines[position], delimiter)
    if len(header) > limits.COLUMNS:
        raise _too_many(found, "columns", limits.COLUMNS)
    if any(line.strip(f" {delimiter}") for line in lines[:position]):
        found.note(f"the header is in row {position + 1}; the rows above it were not read.")
    below = text[sum(len(line) + 1 for line in lines[: position + 1]) :]
    width = max(len(header), len(_split(below[:100_000].partition("\n")[0], delimiter)))
    width += _SPARE_COLUMNS
    # A first line of the full width stops pandas from taking a long row's cells as an index.
    first = delimiter.join(f"c{place}" for place in range(width))
    try:
        with pd.read_csv(
            io.BytesIO(f"{first}\n{below}".encode(errors="replace")),
            sep=r"\s+" if delimiter == _SPACES else delimiter,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            chunksize=max(_CELLS_AT_ONCE // width, 100),
        ) as chunks:
            cells = _categorical((chunk.to_numpy() for chunk in chunks), width)
    except pd.errors.ParserError as error:
        raise _unparsed(str(error), position, found) from None
    cells.index = pd.RangeIndex(position + 2, position + 2 + len(cells), name="row")
    return Grid(header + [""] * (width - len(header)), position + 1, cells, delimiter)


def _unparsed(message: str, position: int, found: Findings) -> Exception:
    if long := re.search(r"in line (\d+), saw (\d+)", message):
        cause = f"The row has {long[2]} cells, which is more than the header."
        remedy = "Put quotes round any cell that holds the separator."
        return found.stop(cause, remedy, position + int(long[1]))
    opened = re.search(r"starting at row (\d+)", message)
    row = position + int(opened[1]) + 1 if opened else None
    return found.stop("A quotation mark opens a cell and never closes.", "Remove or close it.", row)


def _cell_text(value: Any, mark: str | None = None) -> str:
    """A stored value as text, with the decimal ``mark`` that the table's typed numbers have."""
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, float):
        text = f"{value:.0f}" if value.is_integer() else repr(value)
        # A fourth decimal place shows that the mark is no thousands separator.
        text += "0" * (text[-4:-3] == "." and "e" not in text)
        return text.replace(".", mark or ".")
    return "" if value is None else str(value)


def _sheet(book: Any, setting: TableSetting, score: Score, found: Findings) -> Any:
    """The sheet that is named, or has the table's name, or else has most of its columns."""
    sheets = {sheet.title.strip().casefold(): sheet for sheet in book.worksheets}
    titles = [sheet.title for sheet in book.worksheets]
    if (wanted := (setting.sheet or found.table).strip().casefold()) in sheets:
        return sheets[wanted]
    if setting.sheet:
        cause = f"The workbook has no sheet {quoted(setting.sheet)}."
        raise found.stop(cause, suggestion(setting.sheet, titles))
    tops = [
        [
            [_cell_text(value) for value in row]
            for row in islice(sheet.values, limits.TITLE_ROWS + 1)
        ]
        for sheet in book.worksheets
    ]
    ratings = [(named, cells > 0) for (named, cells), _ in (_header(top, score) for top in tops)]
    best = [s for s, rating in zip(book.worksheets, ratings, strict=True) if rating == max(ratings)]
    if len(best) > 1 and max(ratings)[1]:
        cause = f"Several sheets could hold the table: {listed(sheet.title for sheet in best)}."
        raise found.stop(cause, f"Name one as {found.option('sheet')}.")
    return best[0]


def _sheet_rows(
    content: bytes, setting: TableSetting, score: Score, found: Findings
) -> list[list[str]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.WORKBOOK_BYTES:
            raise found.stop("The workbook is too large to read.", "Save the sheet as CSV.")
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are unused
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs record a smaller range than they fill.
        sheet = _sheet(book, setting, score, found)
        if len(book.worksheets) > 1 and not setting.sheet:
            found.note(f"the sheet {quoted(sheet.title)} was read.")
        rows = []
        for values in sheet.values:
            row = [_cell_text(value, setting.decimal) for value in values]
            while row and not row[-1]:
                row.pop()
            if len(row) > limits.COLUMNS:
                raise _too_many(found, "columns", limits.COLUMNS)
            rows.append(row)
    return rows


def _workbook(content: bytes, setting: TableSetting, score: Score, found: Findings) -> Grid:
    try:
        rows = _sheet_rows(content, setting, score, found)
    except Exception as error:  # A damaged workbook fails in the zip, XML or openpyxl layer.
        if found.problems:
            raise
        cause = "The file is not an .xlsx workbook, or is damaged."
        raise found.stop(cause, "Open it, and save it again as .xlsx or .csv.") from error
    rating, position = _header(rows[: limits.TITLE_ROWS + 1], score)
    if rating[1] == 0:
        raise found.stop("The sheet is empty.", "Add a header and the records.")
    if any(rows[:position]):
        found.note(f"the header is in row {position + 1}; the rows above it were not read.")
    width = max(len(row) for row in rows[position:])
    header, *below = (row + [""] * (width - len(row)) for row in rows[position:])
    cells = _categorical([np.array(below, dtype=object).reshape(-1, width)], width)
    cells.index = pd.RangeIndex(position + 2, position + 2 + len(below), name="row")
    return Grid(header, position + 1, cells)
