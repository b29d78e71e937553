"""The sheets of an .xlsx or .xlsm workbook."""

import io
import re
from collections.abc import Iterator
from functools import partial
from typing import Any
from xml.etree.ElementTree import iterparse

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from stockbook.reading.workbooks.formats import cell_text
from stockbook.reading.workbooks.sheet import Features, Sheet

_WORTH_A_LOOK = re.compile(rb"hidden=.[1t]|mergeCell |[<:]f[ >/]")


def _find_features(xml: bytes, features: Features, never_calculated: bool) -> None:
    """What openpyxl passes over when it streams a sheet."""
    zeros, only_zeros, row = [], True, -1
    for _, element in iterparse(io.BytesIO(xml)):
        tag, hidden = element.tag.rpartition("}")[2], element.get("hidden") in ("1", "true")
        if tag == "col" and hidden:
            last = min(int(element.attrib["max"]), 2**14)
            features.hidden_columns.update(range(int(element.attrib["min"]) - 1, last))
        elif tag == "mergeCell":
            left, top, right, bottom = range_boundaries(element.attrib["ref"])
            features.merged.append((range(top - 1, bottom), range(left - 1, right)))
        elif tag == "row":
            row = int(element.get("r", row + 2)) - 1
            features.hidden_rows.update([row] * hidden)
            for place, cell in enumerate(element):
                if len(cell) and cell.find("{*}f") is not None:
                    name, value = cell.get("r"), cell.findtext("{*}v")
                    where = row, coordinate_to_tuple(name)[1] - 1 if name else place
                    if value is None or (not value and cell.get("t") != "str"):
                        features.uncalculated.append(where)
                    zeros += [where] * (value == "0")
                    only_zeros &= value == "0" or not value
            element.clear()
    if never_calculated and only_zeros:  # Some programs store 0 for every formula.
        features.uncalculated += zeros


def _format(cell: Any) -> str | None:
    try:
        return cell.number_format
    except (IndexError, TypeError):  # Some programs write no styles, or refer to absent ones.
        return None


def _read(
    sheet: Any, mark: str | None, never_calculated: bool, features: Features
) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs record a smaller range than they fill.
    for row in sheet.iter_rows():
        yield [cell_text(cell.value, _format(cell), mark) for cell in row]
    with sheet._get_source() as source:
        xml = source.read()
    if _WORTH_A_LOOK.search(xml):
        _find_features(xml, features, never_calculated)


def sheets(content: bytes, mark: str | None, settings: bytes) -> list[Sheet]:
    """``settings`` is the workbook's own part of the file."""
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    pending = bool(re.search(rb"fullCalcOnLoad=.[1t]", settings))
    return [
        Sheet(sheet.title, sheet.sheet_state != "visible", partial(_read, sheet, mark, pending))
        for sheet in book.worksheets
    ]
