"""From a workbook to the rows of text that one of its sheets shows."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from stockbook.reading import limits
from stockbook.reading.cells import MERGED, UNCALCULATED, tagged, untagged
from stockbook.reading.findings import Findings, quoted, suggestion
from stockbook.reading.numbers import is_number
from stockbook.reading.options import TableSetting
from stockbook.reading.workbooks.sheet import Features, Sheet
from stockbook.words import briefly

# How many of the table's columns some rows name at best, and whether they hold anything.
Rating = Callable[[Sequence[Sequence[str]]], tuple[int, bool]]

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


def _sheets(content: bytes, mark: str | None, found: Findings) -> list[Sheet]:
    """Each format's library is imported only for a file of that format."""
    if content.startswith(_COMPOUND):
        from stockbook.reading.workbooks import xls

        return xls.sheets(content, mark)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.WORKBOOK_BYTES:
            raise found.stop("The workbook is too large to read.", "Save the sheet as CSV.")
        names = archive.namelist()
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
    if "content.xml" in names:
        from stockbook.reading.workbooks import ods

        return ods.sheets(content, mark)
    from stockbook.reading.workbooks import xlsx

    return xlsx.sheets(content, mark, settings)


def _chosen(sheets: Sequence[Sheet], setting: TableSetting, rate: Rating, found: Findings) -> Sheet:
    """The sheet that is named, or has the table's name, or else has most of its columns."""
    titled = {sheet.title.strip().casefold(): sheet for sheet in sheets}
    named = titled.get((setting.sheet or found.table).strip().casefold())
    if named and (setting.sheet or not named.hidden):
        return named
    if setting.sheet:
        cause = f"The workbook has no sheet {quoted(setting.sheet)}."
        raise found.stop(cause, suggestion(setting.sheet, (sheet.title for sheet in sheets)))
    ratings = {s: rate(list(islice(s.read(Features()), limits.TITLE_ROWS + 1))) for s in sheets}
    least = ratings[named] if named else max(ratings.values())
    best = [sheet for sheet in sheets if ratings[sheet] >= least]
    best = [sheet for sheet in best if sheet is named or not sheet.hidden] or best
    if len(best) > 1 and least[1]:
        cause = f"Several sheets could hold the table: {briefly(sheet.title for sheet in best)}."
        raise found.stop(cause, f"Name one as {found.option('sheet')}.")
    return best[0]


def _trimmed(rows: Iterator[list[str]], found: Findings) -> Iterator[list[str]]:
    for number, row in enumerate(rows):
        while row and not row[-1]:
            row.pop()
        if len(row) > limits.COLUMNS:
            raise found.too_many("columns", limits.COLUMNS)
        if number > limits.ROWS + limits.TITLE_ROWS:
            raise found.too_many("rows", limits.ROWS)
        yield row


def _fill(rows: list[list[str]], features: Features) -> None:
    """Mark formulas that have no value, and repeat a merged cell in the rows that it spans.

    A number is repeated across too, and tagged, since it may be the total of its cells.
    """

    def put(row: int, place: int, text: str) -> None:
        rows.extend([] for _ in range(len(rows), row + 1))
        rows[row] += [""] * (place + 1 - len(rows[row]))
        rows[row][place] = text

    for row, place in features.uncalculated:
        put(row, min(place, limits.COLUMNS), UNCALCULATED)
    for down, across in features.merged:
        first = rows[down[0]][across[0] : across[0] + 1] if down[0] < len(rows) else []
        if text := "".join(first):
            number = is_number(untagged(text)[0])
            for row in range(down[0], min(down.stop, len(rows))):
                for place in across[: limits.COLUMNS if number else 1]:
                    later = number and (row, place) != (down[0], across[0])
                    put(row, place, tagged(text, MERGED) if later else text)


def sheet_rows(
    content: bytes, setting: TableSetting, rate: Rating, found: Findings
) -> tuple[list[list[str]], Features]:
    """The rows of the table's sheet, and its features."""
    features = Features()
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are unused
            sheets = _sheets(content, setting.decimal, found)
            sheet = _chosen(sheets, setting, rate, found)
            rows = list(_trimmed(sheet.read(features), found))
            _fill(rows, features)
    except ImportError:
        raise
    except Exception as error:  # A damaged workbook fails in the zip, XML or library layer.
        if found.problems:
            raise
        cause = "The file is not an .xlsx, .xls or .ods workbook, or is damaged, or has a password."
        raise found.stop(cause, "Open it, and save it again as .xlsx or .csv.") from error
    if len(sheets) > 1 and not setting.sheet:
        found.note(f"the {'hidden ' * sheet.hidden}sheet {quoted(sheet.title)} was read.")
    return rows, features
