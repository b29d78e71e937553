"""The sheets of an .ods workbook."""

import datetime
import io
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd
from odfdo import Document

from stockbook.reading import limits
from stockbook.reading.workbooks.formats import Style, cell_text, date_text, number_text
from stockbook.reading.workbooks.sheet import Features, Sheet

_CELLS = "table:table-cell|table:covered-table-cell"


def _styles(book: Any) -> dict[str, Any]:
    """Each cell style's format: a number's Style, or the parts of a date that it shows."""

    def every(path: str) -> dict[str, Any]:
        found = (e for part in (book.styles, book.content) for e in part.get_elements(path))
        return {element.get_attribute_string("style:name"): element for element in found}

    formats: dict[str, Any] = {}
    for name, style in every("//number:date-style").items():
        formats[name] = {child.tag.removeprefix("number:") for child in style.children}
    numbers = every("//number:number-style")
    for name, style in numbers.items():
        for rule in style.get_elements("style:map")[:1]:  # The first is for positive numbers.
            style = numbers.get(rule.get_attribute_string("style:apply-style-name"), style)
        for number in style.get_elements("number:number|number:scientific-number")[:1]:
            after = number.get_elements("following-sibling::number:text")
            formats[name] = Style(
                1 / float(number.get_attribute_string("number:display-factor") or 1),
                int(number.get_attribute_string("number:min-integer-digits") or 0),
                "".join(text.text for text in after).strip(),
                number.tag == "number:scientific-number",
            )
    cells, styles = every("//style:style[@style:family='table-cell']"), {}
    for name, style in cells.items():
        parent = cells.get(style.get_attribute_string("style:parent-style-name"), style)
        names = (s.get_attribute_string("style:data-style-name") for s in (style, parent))
        styles[name] = formats.get(next(filter(None, names), ""))
    return styles


def _text(cell: Any, given: Mapping[str, str], style: Any, mark: str | None) -> str:
    kind = given.get("office:value-type")
    error = given.get("calcext:value-type") == "error"
    if kind in ("float", "currency", "percentage") and not error:
        style = style if isinstance(style, Style) else Style()
        style = Style(100, 0, "%") if kind == "percentage" else style
        return number_text(float(given["office:value"]), style, mark)
    if kind == "date" and not error:
        parts = style - {"text"} if isinstance(style, set) else set()
        moment = datetime.datetime.fromisoformat(given["office:date-value"])
        parts = parts or {"hours" if moment.time() != datetime.time() else "day"}
        return date_text(moment, parts == {"year"}, "hours" in parts)
    if kind == "time" and not error:
        return cell_text(pd.Timedelta(given["office:time-value"]), None, mark)
    if kind == "boolean" and not error:
        return str(given["office:boolean-value"] == "true")
    shown = " ".join(paragraph.inner_text for paragraph in cell.get_elements("text:p"))
    shown = shown or given.get("office:string-value", "")
    return "#VALUE!" if error and not shown.startswith("#") else shown


def _read(
    table: Any, styles: Mapping[str, Any], mark: str | None, features: Features
) -> Iterator[list[str]]:
    usual: list[str] = []  # each column's cell style
    for column in table.get_elements(".//table:table-column"):
        given, start = column.attributes, len(usual)
        count = min(int(given.get("table:number-columns-repeated", 1)), limits.COLUMNS)
        usual += [given.get("table:default-cell-style-name", "")] * count
        if given.get("table:visibility", "visible") != "visible":
            features.hidden_columns.update(range(start, len(usual)))
    top = given_out = 0
    for row in table.get_elements(".//table:table-row"):
        texts: list[str] = []
        left, own = 0, row.attributes
        for cell in row.get_elements(_CELLS):
            given = cell.attributes
            count = int(given.get("table:number-columns-repeated", 1))
            style = given.get("table:style-name") or own.get("table:default-cell-style-name")
            style = styles.get(style or "".join(usual[left : left + 1]))
            if text := _text(cell, given, style, mark):
                texts += [""] * min(left - len(texts), limits.COLUMNS)
                texts += [text] * min(count, limits.COLUMNS + 1)
            elif (
                "table:formula" in given and not cell.children and "office:value-type" not in given
            ):
                features.uncalculated.append((top, left))
            down, across = (
                int(given.get(f"table:number-{what}-spanned", 1)) for what in ("rows", "columns")
            )
            if down * across > 1:
                features.merged.append((range(top, top + down), range(left, left + across)))
            left += count
        rows = range(top, top + int(own.get("table:number-rows-repeated", 1)))
        if texts:  # A sheet often ends in one empty row, repeated a million times.
            yield from ([] for _ in range(given_out, top))
            yield from (list(texts) for _ in rows)
            given_out = rows.stop
            if own.get("table:visibility", "visible") != "visible":
                features.hidden_rows.update(rows)
        top = rows.stop


def sheets(content: bytes, mark: str | None) -> list[Sheet]:
    book = Document(io.BytesIO(content))
    styles = _styles(book)
    return [
        Sheet(t.name or "", not book.get_table_displayed(t), partial(_read, t, styles, mark))
        for t in book.body.tables
    ]
