"""Numbers and years as people write them."""

import math
import re
from collections.abc import Iterable

import numpy as np

from stockbook.arrays import Floats
from stockbook.reading.cells import Cells
from stockbook.reading.findings import Findings, quoted

_SIGNS = str.maketrans("−–’", "--'")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(([, '])\d{3}(\2\d{3})*|(,\d\d)+,\d{3})(\.\d*)?", re.ASCII),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '])\d{3}(\1\d{3})*(,\d*)?", re.ASCII),
}
_SPLIT_YEAR = re.compile(r"(\d{4}) ?[-‐‑–—−/_] ?(\d{2}|\d{4})", re.ASCII)


def number(text: str, mark: str) -> float:
    """The value of ``text`` with ``mark`` as the decimal mark; NaN if it has none."""
    if mark == "." and _PLAIN.fullmatch(text):
        return float(text)
    text = text.translate(_SIGNS)
    if _GROUPED[mark].fullmatch(text):
        text = re.sub("[, ']" if mark == "." else "[. ']", "", text)
    elif mark == "," and "." in text:
        return math.nan
    text = text.replace(mark, ".")
    return float(text) if _PLAIN.fullmatch(text) else math.nan


def is_number(text: str) -> bool:
    return not (math.isnan(number(text, ".")) and math.isnan(number(text, ",")))


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some text shows beyond doubt, as 1.5 and 1.234,5 do and 1,234 not."""
    shown: set[str] = set()
    for text in texts:
        if ("," in text and "," not in shown) or ("." in text and "." not in shown):
            possible = [mark for mark in ".," if not math.isnan(number(text, mark))]
            if len(possible) == 1 and ("," in text or "." in text):
                shown.update(possible)
    return shown


def read_numbers(
    cells: Cells, stated: str | None, usual: set[str], found: Findings, report: bool = True
) -> Floats:
    """The value of each distinct text: NaN where it is blank or at fault.

    A text such as 1,234 follows the ``stated`` decimal mark, or else the one that its column
    shows, or else the file's ``usual`` one.
    """
    marks = {stated} if stated else marks_shown(cells.texts) or usual
    first = "," if marks == {","} else "."
    values = np.array([number(text, first) for text in cells.texts], dtype=float)
    doubtful = np.zeros(len(values), dtype=bool)
    if len(marks) != 1:
        for place in np.flatnonzero(np.isnan(values)):
            values[place] = number(cells.texts[place], ",")
        doubtful[:] = [bool(_EITHER.fullmatch(text.translate(_SIGNS))) for text in cells.texts]
    if doubtful.any():
        row, text = cells.first_row(doubtful)
        small, large = sorted((number(text, mark) for mark in ".,"), key=abs)
        cause = f"{quoted(text)} could be {small:g} or {large:g}, and the file does not show which."
        remedy = "Give the decimal mark as " + found.option('decimal = "." or decimal = ","') + "."
        found.problem(cause, remedy, row, cells.heading)
    faulty = cells.filled & ~np.isfinite(values)
    if report:
        remedy = f"Write one plain number, with '{first}' as the decimal mark."
        cells.report(found, faulty, lambda text: f"{text} is not a number.", remedy)
    return np.where(faulty | doubtful, np.nan, values)


def split_year(text: str) -> int | None:
    """The first year of a spelling such as 1955–56, if the second year follows it."""
    if parts := _SPLIT_YEAR.fullmatch(text):
        return int(parts[1]) if str(int(parts[1]) + 1).endswith(parts[2]) else None
    return None


def read_years(cells: Cells, which: str | None, found: Findings) -> Floats:
    """The year of each distinct text. ``which`` says whether 1955–56 is its first or second."""
    firsts = [split_year(text) for text in cells.texts]
    values = np.full(len(firsts), np.nan)
    for place, (text, first) in enumerate(zip(cells.texts, firsts, strict=True)):
        whole = [v for mark in ".," if (v := number(text, mark)).is_integer()]
        values[place] = first + (which == "second") if first else max(whole, default=np.nan)
    if which is None and any(firsts):
        _, text = cells.first_row(np.array([bool(first) for first in firsts]))
        option = found.option('split_year = "second"')
        found.note(f"years such as {text} were read as {text[:4]}. Otherwise set {option}.")
    remedy = "Write one year, such as 1955 or 1955-56."
    cells.report(found, cells.filled & np.isnan(values), lambda t: f"{t} is not a year.", remedy)
    return values
