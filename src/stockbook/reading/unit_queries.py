"""Columns whose values, or whose table's title, cast doubt on their unit."""

import re

import numpy as np

from stockbook.arrays import Floats
from stockbook.reading import units
from stockbook.reading.cells import Cells
from stockbook.reading.findings import Findings
from stockbook.reading.schema import Column

_SHORTEST_MEDIAN_CM, _LONGEST_MEDIAN_CM = 1, 100
# The largest fishery on record, for anchoveta, took about 13 million tonnes in a year.
_MOST_TONNES = 2e7
_IN_TITLE = re.compile(r"[(\[]([^()\[\]]+)[)\]]|\bin ((?:[\w'’]+ of )?[\w'’]+(?: tonnes)?)", re.I)


def _in_title(column: Column, title: str) -> str | None:
    """Another unit that a title gives for this column, unless it names the column's own too."""
    phrases = ["".join(groups) for groups in _IN_TITLE.findall(title)]
    phrases += re.findall(r"\b(?:thousands|millions)\b(?! of)", title, re.IGNORECASE)
    factors = {phrase: units.factor(phrase, column.unit) for phrase in phrases}
    others = [phrase for phrase, factor in factors.items() if factor not in (None, 1)]
    if column.unit != "fish" and 1 in factors.values():
        return None
    return next((p for p in others if not re.fullmatch(r"[1-9]\d*|m|in", units.plain(p))), None)


def query_unit(column: Column, cells: Cells, values: Floats, title: str, found: Findings) -> None:
    """Refuse a column in doubt, whose unit stock.toml does not state."""
    known = values[~np.isnan(values)]
    if not known.size or (cells.unit and column.unit != "proportion"):
        return
    median, most = np.median(known), known.max()
    if not cells.unit and not column.optional and (unit := _in_title(column, title)):
        cause = f"The text above the header speaks of {unit}, but the heading gives no unit."
    elif column.unit == "cm" and median > _LONGEST_MEDIAN_CM:
        cause, unit = f"The lengths look like millimetres: their median is {median:g}.", "mm"
    elif column.unit == "cm" and 0 < median < _SHORTEST_MEDIAN_CM:
        cause, unit = f"The lengths look like metres: their median is {median:g}.", "m"
    elif column.unit == "t" and most > _MOST_TONNES:
        cause, unit = f"{most:,.0f} t is more than any fishery has taken in a year.", "kg"
    elif cells.unit == "percent" and most < 0.01:
        cause = "The heading says percent, but every value is below 1, as a proportion would be."
        remedy = f'Take the % out of the heading, or set units = {{ {column.name} = "percent" }}'
        found.problem(cause, f"{found.option(remedy)}.", column=cells.heading)
        return
    else:
        return
    option = found.option(f'units = {{ {column.name} = "{unit}" }} (or "{column.unit}")')
    found.problem(cause, f"Set {option}.", column=cells.heading)
