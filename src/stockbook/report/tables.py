"""A data frame as the cells of a printed table, and as a file to download."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from stockbook.report.wording import MISSING, escape, number, one_line, significant, with_powers

Format = str | Callable[[Any], str]

MOST_ROWS = 120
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
        cells = [_cell(value, write) for value in values]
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


def _cell(value: Any, write: Format) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return MISSING
    if isinstance(value, str) and isinstance(write, str):
        return value
    if isinstance(write, str):
        return with_powers(re.sub("^-", "−", format(value, write)))
    return write(value)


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


def as_csv(frame: pd.DataFrame, note: str) -> str:
    """The whole table at full precision, with any caveat in a last column.

    A spreadsheet would run text that starts like a formula, so that gets a leading apostrophe.
    """

    def inert(value: object) -> object:
        formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if formula and not _FIGURES.fullmatch(str(value)) else value

    safe = frame.astype(object).map(inert).rename(columns=inert)
    if note:
        safe.insert(safe.shape[1], "Caveat", note, allow_duplicates=True)
    return safe.to_csv(index=False, lineterminator="\n")
