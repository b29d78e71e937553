"""The sheets of an .xls workbook."""

import datetime
import io
from collections.abc import Iterator
from functools import partial
from typing import Any

import xlrd

from stockbook.reading.workbooks.formats import cell_text
from stockbook.reading.workbooks.sheet import Features, Sheet


def _text(book: Any, cell: Any, mark: str | None) -> str:
    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    value, code = cell.value, (style and style.format_str) or ""
    if cell.ctype == xlrd.XL_CELL_ERROR:
        value = xlrd.error_text_from_code.get(value, "#VALUE!")
    elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    elif cell.ctype == xlrd.XL_CELL_DATE and (0 <= value < 1 or "[h" in code.lower()):
        value = datetime.timedelta(days=value)
    elif cell.ctype == xlrd.XL_CELL_DATE:
        try:
            value = xlrd.xldate_as_datetime(value, book.datemode)
        except OverflowError:
            value = "#VALUE!"
    return cell_text(value, code, mark)


def _read(sheet: Any, mark: str | None, features: Features) -> Iterator[list[str]]:
    for row in sheet.get_rows():
        yield [_text(sheet.book, cell, mark) for cell in row]
    features.merged += [(range(*span[:2]), range(*span[2:])) for span in sheet.merged_cells]
    features.hidden_rows |= {row for row, info in sheet.rowinfo_map.items() if info.hidden}
    features.hidden_columns |= {place for place, info in sheet.colinfo_map.items() if info.hidden}


def sheets(content: bytes, mark: str | None) -> list[Sheet]:
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return [Sheet(s.name, bool(s.visibility), partial(_read, s, mark)) for s in book.sheets()]
