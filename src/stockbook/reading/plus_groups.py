"""Plus groups: the marks, as in 6+, that make an age or a length stand for all above it too."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stockbook.arrays import Floats
from stockbook.reading.cells import Cells
from stockbook.reading.findings import Findings, quoted
from stockbook.reading.schema import Column

ATTRIBUTE = "plus_groups"

_AND_ABOVE = re.compile(
    r"^(\+|≥|⩾|>=|=>) ?(?=\d)"
    r"|(?<=[\d)a-z])[ _(]*(\+ ?(gp|group)?|plus([ _-]?(gp|group))?"
    r"|(and|or|&)[ _]?(over|above|older|up|more|greater|longer|larger))\)?(?![a-z\d])"
    r"|(?<=[a-z]) ?(≥|⩾|>=) ?(?=\d)",
    re.IGNORECASE,
)
_ABOVE = re.compile(r"(>|\b(over|above|(older|more|greater|longer) than)) ?(?=\d)", re.IGNORECASE)
# The heading of a plus group that follows on from the age before it.
UNNUMBERED = re.compile(r"(age[ _]?)?(\+|plus)[ _-]?(gp|grp|group)?", re.IGNORECASE)


def plus_group(frame: pd.DataFrame | None, column: str = "age") -> float | None:
    """The value that a table's file marked as a plus group, which is its column's greatest."""
    return None if frame is None else frame.attrs.get(ATTRIBUTE, {}).get(column)


def can_pool(column: Column) -> bool:
    """Whether the column holds ages or lengths."""
    return column.name == "age" or column.name.endswith("_age") or column.unit == "cm"


def unmarked(text: str) -> tuple[str, str]:
    """The text without its mark, and the mark: "≥" for 6+ and its like, ">" for over 6, or ""."""
    if text.replace(".", "").isdigit():
        return text, ""
    for mark, pattern in (("≥", _AND_ABOVE), (">", _ABOVE)):
        if (bare := pattern.sub("", text, count=1)) != text:
            return bare.strip(), mark
    return text, ""


def without_marks(cells: Cells) -> tuple[Cells, NDArray[np.str_]]:
    """The cells as plain numbers, and the mark of each distinct text."""
    pairs = [unmarked(text) for text in cells.texts]
    marks = np.array([mark for _, mark in pairs], dtype=str)
    return replace(cells, texts=[bare for bare, _ in pairs]), marks


def pooled(
    column: Column, cells: Cells, values: Floats, marks: NDArray[np.str_], found: Findings
) -> tuple[Floats, float | None]:
    """Each distinct text's value, and the plus group. Among whole ages, over 6 is 7+."""
    marked = (marks != "") & ~np.isnan(values)
    if not marked.any():
        return values, None
    if column.unit != "cm" and (values[~np.isnan(values)] % 1 == 0).all():
        over = marked & (marks == ">")
        cause = "{} may or may not include that age, which has no record of its own."
        unclear = over & ~np.isin(values, values[~marked])
        cells.report(found, unclear, cause.format, "Write its youngest age and a +, as in 6+.")
        values = values + over
    greatest = float(np.nanmax(values))
    what, greater = ("lengths", "greater") if column.unit == "cm" else ("ages", "older")
    cause = f"A plus group at {{}} lies below {greater} {what}."
    remedy = f"Pool all the {what} at one plus group; or, if the mark means no pooling, remove it."
    cells.report(found, marked & (values < greatest), cause.format, remedy)
    heading = quoted(cells.heading)
    found.note(f"in {heading}, the plus group {greatest:g}+ holds all {greater} {what} too.")
    return values, int(greatest) if greatest.is_integer() else greatest
