"""A data frame as the cells of a printed table, and as a file to download."""

import html
import math
import re
from collections.abc import Collection, Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stockbook.report.render.pandoc import pandoc
from stockbook.report.tabular.cells import Format, Rounded, written
from stockbook.report.wording import MISSING, escape, number, one_line, significant

MOST_ROWS = 120
_MARKED = re.compile(r"[\\`*_\[$~^]")
_YEARS = re.compile(r"year|cohort|season|seed", re.IGNORECASE)
_NUMERAL = r"[-−+<>≤≥]?\s?[\d,.]+(e[-+]?\d+)?(\s×\s10[⁻⁰¹²³⁴-⁹]+)?\s?(%|t)?"
_RANGE = rf"{_NUMERAL}(( to |–){_NUMERAL})?"
_FIGURES = re.compile(rf"{_RANGE}( \({_RANGE}\))?")


def flattened(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with one row of headers, and an index that has a name or words as columns."""
    if isinstance(frame.columns, pd.MultiIndex):
        names = [" ".join(str(part) for part in name).strip() for name in frame.columns]
        frame = frame.set_axis(names, axis="columns")
    named = any(name not in (None, "row") for name in frame.index.names)
    if named or not pd.api.types.is_integer_dtype(frame.index):
        names = [" " * i if name is None else name for i, name in enumerate(frame.index.names)]
        return frame.reset_index(names=names, allow_duplicates=True)
    return frame


def printed(
    frame: pd.DataFrame,
    formats: Mapping[Any, Format],
    headers: Mapping[Any, str],
    markdown: Collection[Any],
) -> dict[str, Any]:
    """The headers and rows as Markdown, and for each column whether it holds numbers."""
    columns, numeric = [], []
    for name, values in frame.head(MOST_ROWS).items():
        write = formats.get(name) or _usual_format(str(name), values)
        cells = [written(value, write) for value in values]
        numeric.append(_mostly_figures(cells))
        columns.append([one_line(cell) if name in markdown else _escaped(cell) for cell in cells])
    return {
        "headers": [headers.get(name) or escape(name) for name in frame.columns],
        "rows": [list(row) for row in zip(*columns, strict=True)],
        "numeric": numeric,
    }


def _mostly_figures(cells: list[str]) -> bool:
    """A few words, such as "Not within 100", leave a column of numbers aligned as one."""
    filled = [cell for cell in cells if cell not in (MISSING, "")]
    words = [cell for cell in filled if not _FIGURES.fullmatch(cell)]
    return len(words) <= len(filled) / 5 and all(len(cell) <= 20 for cell in words)


def _escaped(cell: str) -> str:
    return "\u00a0".join(escape(part) for part in cell.split("\u00a0"))


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _usual_format(name: str, values: pd.Series) -> Format:
    """Whole numbers in full, and others with the decimals that give three figures."""
    numbers = np.array([v for v in values if _is_number(v) and math.isfinite(v)], dtype=float)
    sizes = np.abs(numbers[numbers != 0])
    whole = bool((numbers == numbers.round()).all())
    years = whole and (_YEARS.search(name) is not None) and bool((sizes < 3000).all())
    alike = sizes.size > 0 and sizes.min() >= 1e-4 and sizes.max() < 300 * sizes.min()
    decimals = max(2 - math.floor(math.log10(np.median(sizes))), 0) if alike else 0

    def write(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return "Yes" if value else "No"
        if isinstance(value, pd.Timestamp):
            return value.date().isoformat()
        if not _is_number(value):
            return str(value)
        if years:
            return f"{value:.0f}"
        if whole or alike:
            return number(value, 0 if whole else decimals)
        return number(value) if 1000 <= abs(value) < 1e12 else significant(value)

    return write


def as_csv(frame: pd.DataFrame, note: str, markdown: Collection[Any] = ()) -> str:
    """The whole table as plain text and numbers at full precision, with any caveat last.

    ``note`` and the ``markdown`` columns are Markdown. A spreadsheet would run text that starts
    like a formula, so that gets a leading apostrophe.
    """

    def inert(value: object) -> object:
        formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if formula and not _FIGURES.fullmatch(str(value)) else value

    columns = [
        column
        for name, cells in frame.items()
        for column in _exact(name, _plain(list(cells)) if name in markdown else list(cells))
    ]
    columns += [("Caveat", _plain([note]) * len(frame))] if note else []
    rows = zip(*(map(inert, cells) for _, cells in columns), strict=True)
    table = pd.DataFrame(list(rows), columns=[inert(name) for name, _ in columns], dtype=object)
    return table.to_csv(index=False, lineterminator="\n")


def _exact(name: Any, cells: list[Any]) -> Iterator[tuple[Any, list[Any]]]:
    """A column with the numbers behind its rounded cells, and one more for each of their parts."""
    parts = [cell.more if isinstance(cell, Rounded) else {} for cell in cells]
    values = [cell.value if isinstance(cell, Rounded) else cell for cell in cells]
    values = [None if isinstance(v, str) and v in (MISSING, "") else v for v in values]
    if not any(parts) or any(value is not None for value in values):
        yield name, values
    for key in dict.fromkeys(key for part in parts for key in part):
        yield f"{name} {key.replace('_', ' ')}", [part.get(key) for part in parts]


def _plain(cells: list[Any]) -> list[Any]:
    """Cells of Markdown as a reader sees them, with mathematics in Unicode."""
    marked = sorted({cell for cell in cells if isinstance(cell, str) and _MARKED.search(cell)})
    texts = {}
    if marked:
        # The word in front keeps a cell from being read as a list or a heading.
        source = "\n\n".join(f"cell {one_line(cell)}" for cell in marked)
        output = pandoc(source, Path(), "--from=markdown-smart-raw_html-raw_tex", "--to=plain")[0]
        lines = re.findall(r"^cell ?(.*)$", output, re.M)
        texts = dict(zip(marked, lines, strict=True))

    def plain(cell: str) -> str:
        return one_line(texts.get(cell) or html.unescape(cell)).replace("\u2060", "")

    return [plain(cell) if isinstance(cell, str) else cell for cell in cells]
