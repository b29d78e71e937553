"""From a delimited text file or a workbook to a grid of cells, as a spreadsheet would show it."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stockbook.reading import limits, workbooks
from stockbook.reading.cells import as_shown
from stockbook.reading.findings import Findings, quoted, rows_text
from stockbook.reading.options import TableSetting
from stockbook.reading.text import check_size, decode
from stockbook.words import briefly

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
    title: str = ""


def read_grid(path: Path, setting: TableSetting, score: Score, found: Findings) -> Grid:
    """The grid whose header is the row, near the top, that ``score`` rates highest."""
    check_size(path, found.file, limits.FILE_BYTES)
    content = path.read_bytes()
    if workbooks.is_workbook(content):
        return _workbook(content, setting, score, found)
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
        raise found.too_many("rows", limits.ROWS)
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
        raise found.too_many("columns", limits.COLUMNS)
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
    header += [""] * (width - len(header))
    return Grid(header, position + 1, cells, delimiter, " ".join(lines[:position]))


def _unparsed(message: str, position: int, found: Findings) -> Exception:
    if long := re.search(r"in line (\d+), saw (\d+)", message):
        cause = f"The row has {long[2]} cells, which is more than the header."
        remedy = "Put quotes round any cell that holds the separator."
        return found.stop(cause, remedy, position + int(long[1]))
    opened = re.search(r"starting at row (\d+)", message)
    row = position + int(opened[1]) + 1 if opened else None
    return found.stop("A quotation mark opens a cell and never closes.", "Remove or close it.", row)


def _workbook(content: bytes, setting: TableSetting, score: Score, found: Findings) -> Grid:
    def header_of(rows: Sequence[Sequence[str]]) -> tuple[tuple[int, int], int]:
        return _header([list(map(as_shown, row)) for row in rows[: limits.TITLE_ROWS + 1]], score)

    def rate(rows: Sequence[Sequence[str]]) -> tuple[int, bool]:
        (named, cells), _ = header_of(rows)
        return named, cells > 0

    rows, features = workbooks.sheet_rows(content, setting, rate, found)
    rating, position = header_of(rows)
    if rating[1] == 0:
        raise found.stop("The sheet is empty.", "Add a header and the records.")
    if any(rows[:position]):
        found.note(f"the header is in row {position + 1}; the rows above it were not read.")
    width = max(len(row) for row in rows[position:])
    padded = np.array([row + [""] * (width - len(row)) for row in rows[position:]], dtype=object)
    hidden = [row - position for row in features.hidden_rows if position < row < len(rows)]
    _hidden(padded, sorted(hidden), features.hidden_columns, position + 1, setting, found)
    cells = _categorical([padded[1:]], width)
    cells.index = pd.RangeIndex(position + 2, position + 1 + len(padded), name="row")
    title = " ".join(text for row in rows[:position] for text in row)
    return Grid([as_shown(text) for text in padded[0]], position + 1, cells, None, title)


def _hidden(
    cells: NDArray[np.object_],
    rows: Sequence[int],
    columns: Collection[int],
    header_row: int,
    setting: TableSetting,
    found: Findings,
) -> None:
    """Note the hidden rows and columns that hold values, and empty them if they are skipped."""
    rows = [row for row in rows if any(cells[row])]
    columns = [place for place in range(cells.shape[1]) if place in columns and cells[0, place]]
    parts = [rows_text(row + header_row for row in rows)] if rows else []
    parts += [f"column {quoted(as_shown(cells[0, place]))}" for place in columns]
    if parts and setting.hidden == "skip":
        cells[rows], cells[:, columns] = "", ""
        found.note(f"what is hidden was left out: {briefly(parts)}.")
    elif parts:
        option = found.option('hidden = "skip"')
        remedy = f" To leave it out, set {option}." * (setting.hidden is None)
        found.note(f"what is hidden was read with the rest: {briefly(parts)}.{remedy}")
