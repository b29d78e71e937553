"""The columns of a wide table that are none of its fleets, years, ages or lengths."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from stockbook.arrays import Floats
from stockbook.reading import units
from stockbook.reading.cells import Cells, untagged
from stockbook.reading.findings import Findings, quoted, rows_text
from stockbook.reading.numbers import is_number, number

TOTAL = re.compile(r"((grand )?totals?|sum)( ?\(.*\))?:?", re.IGNORECASE)
_SUM = re.compile(r"(^|_)((sub|grand)?totals?|tot|sum|all|overall|combined)(_|$)")
_NOTES = re.compile("notes?|comments?|remarks?")
# A heading made of such words alone names no fleet.
_GENERAL = re.compile(
    rf"{_NOTES.pattern}|(grand)?totals?|grand|tot|sum|all|overall|combined|annual|of|in|the|data"
    r"|catch(es)?|landings|harvest|fleets|gears|sectors|sources?|ref|references?|flag|status|tacc?"
    r"|quota|limit|effort|price|value|mean|average|share|n|no|number|samples?|id|row|0+s?"
)
# Headings under which fish of the table itself may lie.
_MORE_FISH = re.compile(
    r"\d|^[oil]$|(^|_)(older|over|above|plus|larger|under|below|younger|smaller|yoy|zero|one|two"
    r"|three|four|five|six|seven|eight|nine|ten)(_|$)"
)


def _numbers(cells: Cells) -> Floats:
    texts = [untagged(text)[0] for text in cells.texts]
    points, commas = (np.array([number(text, mark) for text in texts]) for mark in ".,")
    return np.nan_to_num(np.where(np.isnan(points), commas, points))[cells.codes]


def _excess(total: Cells, parts: Sequence[Cells]) -> Floats:
    """How far each row's total is above the sum of its parts, beyond rounding."""
    whole, summed = _numbers(total), sum((_numbers(part) for part in parts), np.zeros(1))
    rounded = (whole % 1 == 0).all() and whole.max(initial=0) > 50 * len(parts)
    allowed = 0.01 * whole + 0.5 * (len(parts) + 1) * rounded
    return np.where(total.filled[total.codes] & (abs(whole - summed) > allowed), whole - summed, 0)


def is_remarks(cells: Cells) -> bool:
    """Whether a column holds no number at all, or is headed as notes."""
    numbers = any(is_number(untagged(text)[0]) for text in cells.texts)
    return not numbers or bool(_NOTES.fullmatch(units.plain(cells.heading)))


def is_total(cells: Cells, parts: Sequence[Cells] | None = None) -> bool:
    """Whether a heading is a total's. Given ``parts``, a loose one must add up some of them too."""
    if TOTAL.fullmatch(cells.heading):
        return True
    if not _SUM.search(units.plain(cells.heading)):
        return False
    if parts is None:
        return True
    runs = combinations(range(len(parts) + 1), 2) if len(parts) < 20 else [(0, len(parts))]
    return any(
        stop - start > 1 and not _excess(cells, parts[start:stop]).any() for start, stop in runs
    )


def is_aside(cells: Cells, parts: Sequence[Cells], by_size: bool) -> bool:
    """Whether a column is plainly none of the ``parts``: fleets or the like, or else sizes."""
    name = units.plain(cells.heading)
    if not any(text[:1].isdigit() for text in cells.texts) or is_total(cells, parts):
        return True
    if all(_GENERAL.fullmatch(word) or word in units.UNITS for word in name.split("_")):
        return not name.isdigit()
    return by_size and bool(name) and (is_total(cells) or not _MORE_FISH.search(name))


def compare_totals(left: Sequence[Cells], parts: Sequence[Cells], found: Findings) -> None:
    """Note the rows in which a table's total is not the sum of the columns that were read."""
    totals = [cells for cells in left if is_total(cells) and not is_remarks(cells)]
    if totals and all(_excess(total, parts).any() for total in totals):
        total = max(totals, key=lambda cells: _numbers(cells).sum())
        rows = rows_text(total.rows[_excess(total, parts) != 0])
        found.note(f"in {rows}, {quoted(total.heading)} is not the sum of the columns read.")
