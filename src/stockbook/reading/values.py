"""From a column's cells to checked values of its kind."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stockbook.arrays import Floats
from stockbook.reading import limits, units
from stockbook.reading.cells import (
    BLANKS,
    ERROR,
    MERGED,
    SCALED,
    UNCALCULATED,
    Cells,
    untagged,
)
from stockbook.reading.dates import read_dates
from stockbook.reading.findings import Findings, quoted
from stockbook.reading.labels import holds_labels, read_labels
from stockbook.reading.numbers import read_numbers, read_years
from stockbook.reading.options import TableSetting
from stockbook.reading.plus_groups import can_pool, pooled, without_marks
from stockbook.reading.schema import Column
from stockbook.reading.unit_queries import query_unit

_SEXES = {
    **dict.fromkeys(("f", "fem", "female", "females", "♀"), "female"),
    **dict.fromkeys(("m", "male", "males", "♂"), "male"),
    **dict.fromkeys(("", "u", "?", "unk", "unknown", "unsexed", "undetermined"), "unknown"),
    **dict.fromkeys(("i", "j", "indeterminate", "immature", "juvenile"), "unknown"),
    **dict.fromkeys(("both", "combined", "mixed"), "unknown"),
}
_MISSING_CODES = (-99, -99.9, -999, -999.9, -9999, -99999)
_TRUTHS = {"true": "1", "false": "0", "yes": "1", "no": "0"}
_WITH_UNIT = re.compile(r"(.*\d) ?([a-z%][a-z ]*)", re.IGNORECASE)
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")


def _own_unit(column: Column, text: str, tags: Sequence[str]) -> tuple[str, float | None]:
    """A cell's number, and the scale of any unit that the cell itself states."""
    if "%" in tags:
        return (text, 0.01) if column.unit in (None, "proportion") else (f"{text}%", None)
    if (column.kind, column.maximum) == ("integer", 1):
        return _TRUTHS.get(text.casefold(), text), None
    if column.unit is None or not text:
        return text, None
    if column.unit == "h" and (clock := _CLOCK.fullmatch(text)):
        return str(3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0)), 1 / 3600
    if tags:
        return text, units.factor(tags[0], column.unit)
    parts = None if text[-1].isdigit() else _WITH_UNIT.fullmatch(text)
    scale = parts and units.factor(parts[2], column.unit)
    return (parts[1], scale) if parts and scale else (text, None)


@dataclass
class Values:
    """Reads the columns of one file. ``marks`` are the decimal marks that the file uses.

    ``title`` is the text above the header.
    """

    setting: TableSetting
    marks: set[str]
    found: Findings
    title: str = ""
    plus_groups: dict[str, float] = field(default_factory=dict)
    _with_own_units: set[str] = field(default_factory=set)

    def read(self, column: Column, cells: Cells, names: Collection[str] = ()) -> Any:
        """An array with a value for each row; a label takes its spelling from ``names``."""
        cells, faulty = self._without_errors(cells)
        if not column.blank:
            remedy = "Fill it in, or remove the row."
            if column.kind == "number":
                remedy = "Fill it in: a blank is not a zero."
            elif column.kind == "label":
                option = self.found.option(f'labels = ["{column.name}"]')
                remedy += f" If a word such as NA is a label, set {option}."
            empty = ~cells.filled & ~faulty
            cells.report(self.found, empty, lambda _: "The cell has no value.", remedy)
        if column.kind == "label":
            return read_labels(column.name, cells, names, self.setting, self.found)
        pairs = [untagged(text) for text in cells.texts]
        cells, tags = replace(cells, texts=[p[0] for p in pairs]), [p[1] for p in pairs]
        if column.kind == "sex":
            return self._sexes(cells)
        if column.kind == "date":
            return read_dates(cells, self.setting.date_order, self.found)[cells.codes]
        if column.kind == "year":
            values = read_years(cells, self.setting.split_year, self.found)
            column = replace(
                column,
                minimum=column.minimum or limits.FIRST_YEAR,
                maximum=column.maximum or limits.LAST_YEAR,
            )
        else:
            values = self._quantities(column, cells, tags)
        values = self._within_range(column, cells, self._without_codes(cells, values))[cells.codes]
        if column.unit and column.name not in self.setting.units.keys() | self._with_own_units:
            query_unit(column, cells, values, self.title, self.found)
        whole = column.kind != "number" and (values % 1 == 0).all()
        return values.astype(np.int64) if whole else values

    def read_further(self, name: str, cells: Cells, labels: Cells) -> Any:
        """A column that the table does not define: numbers if every value is one, else labels.

        ``labels`` are the same cells, with the blanks that labels have.
        """
        errors = cells.where(ERROR.fullmatch)
        if errors.any():
            row, count = cells.first_row(errors)[0], errors[cells.codes].sum()
            self.found.note(
                f"in column {quoted(cells.heading)}, a spreadsheet's error, or a formula with no "
                f"value, was read as blank (rows: {count:,}, the first being row {row})."
            )
            cells, labels = (c.blanked(np.array(cells.texts)[errors]) for c in (cells, labels))
        if holds_labels(name, cells, self.setting, self.found):
            return read_labels(name, labels, (), self.setting, self.found)
        if name.endswith("_percent"):  # 20% is then 20
            cells = replace(cells, texts=[untagged(text)[0] for text in cells.texts])
        values = self.read(Column(name, "number", optional=True, blank=True), cells)
        whole = (values == np.round(values)).all() and (np.abs(values) < 2**53).all()
        return values.astype(np.int64) if whole else values

    def _without_errors(self, cells: Cells) -> tuple[Cells, NDArray[np.bool_]]:
        """Refuse #DIV/0! and its like, and say which of the texts they were."""
        errors = cells.where(lambda text: text[:1] in "#E" and ERROR.fullmatch(text))
        if not errors.any():
            return cells, errors
        pending = cells.where(lambda text: text == UNCALCULATED)
        remedy = "Open the workbook in a spreadsheet program, recalculate it and save it."
        cells.report(self.found, pending, lambda _: "The formula has no stored value.", remedy)
        remedy = (
            f"Mend the cell; or, if it means no value, list it as {self.found.option('missing')}."
        )
        cells.report(self.found, errors & ~pending, "{} is a spreadsheet's error.".format, remedy)
        return cells.blanked(np.array(cells.texts)[errors], keep=BLANKS), errors

    def _sexes(self, cells: Cells) -> Any:
        codes = _SEXES | {code.casefold(): sex for code, sex in self.setting.sexes.items()}
        sexes = [codes.get(text.casefold()) for text in cells.texts]
        option = self.found.option('sexes = { 1 = "male", 2 = "female" }')
        remedy = f"Write female, male or unknown, or explain your codes, such as {option}."
        faulty = np.array([sex is None for sex in sexes], dtype=bool)
        cells.report(self.found, faulty, lambda text: f"{text} is not a sex.", remedy)
        return pd.array(sexes, dtype="str").take(cells.codes)

    def _quantities(self, column: Column, cells: Cells, tags: Sequence[Sequence[str]]) -> Floats:
        """Numbers in the column's own unit. A cell may state its own, as 20% and 230 mm do."""
        self._query_tags(column, cells, tags)
        bare, marks = without_marks(cells) if can_pool(column) else (cells, None)
        parts = [_own_unit(column, *cell) for cell in zip(bare.texts, tags, strict=True)]
        bare = replace(bare, texts=[text for text, _ in parts])
        own = np.array([np.nan if scale is None else scale for _, scale in parts])
        values = read_numbers(bare, self.setting.decimal, self.marks, self.found)
        if (cells.filled & np.isnan(own)).any() or not cells.filled.any():
            scale = np.where(np.isnan(own), self._scale(column, cells), own)
        else:
            scale = np.nan_to_num(own, nan=1.0)
            self._with_own_units.add(column.name)
        if (scale != 1).any():
            # Rounding keeps 230 mm at exactly 23 cm, on the edge of its length bin.
            converted = self._without_codes(cells, values) * scale
            values = np.array([float(f"{value:.14g}") for value in converted.tolist()])
        if marks is not None:
            values, greatest = pooled(column, cells, values, marks, self.found)
            self.plus_groups |= {} if greatest is None else {column.name: greatest}
        return values

    def _query_tags(self, column: Column, cells: Cells, tags: Sequence[Sequence[str]]) -> None:
        """A workbook's merged amounts, and numbers that it shows in thousands."""
        merged, scaled = (np.array([t in own for own in tags], bool) for t in (MERGED, SCALED))
        if not column.optional and not can_pool(column):
            cause = "{} is in a merged cell, so it could be each record's value or their total."
            cells.report(self.found, merged, cause.format, "Give each cell its own value.")
        stated = self.setting.units.get(column.name)
        if scaled.any() and stated and units.plain(stated) in units.UNITS.keys() - {column.unit}:
            cause = f"Its format divides what is stored, so {stated} could be the unit of either."
            remedy = "Take the division out of the format, or put the unit shown in the heading."
            self.found.problem(cause, remedy, cells.first_row(scaled)[0], cells.heading)
        elif scaled.any():
            self.found.note(
                f"{quoted(cells.heading)} was read as shown: its format divides what is stored "
                "by a thousand or more."
            )

    def _scale(self, column: Column, cells: Cells) -> float:
        stated = self.setting.units.get(column.name)
        unit = stated or cells.unit
        if unit is None or column.unit is None:
            return 1.0
        scale = units.factor(unit, column.unit, column.name) or 1.0
        if stated and cells.unit and units.factor(cells.unit, column.unit, column.name) != scale:
            cause = f"The heading says {cells.unit}, but stock.toml says {stated}."
            self.found.problem(cause, "Correct one of them.", column=cells.heading)
        elif scale != 1:
            self.found.note(f"{quoted(cells.heading)} was converted from {unit} to {column.unit}.")
        return scale

    def _without_codes(self, cells: Cells, values: Floats) -> Floats:
        """Query a −999, or a −9 among values that are otherwise never negative."""
        if self.setting.missing is not None:
            return values
        coded = np.isin(values, _MISSING_CODES)
        if not ((values < 0) & (values != -9) & ~coded).any():
            coded |= values == -9
        if coded.any():
            option = self.found.option(f"missing = [{values[coded][0]:g}]")
            remedy = f"If it is, set {option}; if it is a real value, set missing = []."
            cause = "{} looks like a code for a missing value."
            cells.report(self.found, coded, cause.format, remedy)
        return np.where(coded, np.nan, values)

    def _within_range(self, column: Column, cells: Cells, values: Floats) -> Floats:
        least = -np.inf if column.minimum is None else column.minimum
        most = column.maximum
        if most is None:
            most = limits.AGE if column.name == "age" else np.inf
        low = f"is below {least:g}" if least else "is negative"
        faults = [
            (values < least, low, "Correct it."),
            (column.positive & (values <= 0), "is not above zero", "Correct or remove the row."),
            (values > most, f"is above {most:g}", "Correct it."),
        ]
        if column.kind == "year":
            span = f"is not a year from {least:g} to {most:g}"
            faults = [((values < least) | (values > most), span, "Write the year in full.")]
        elif column.kind == "integer" and not column.floored:
            broken = (np.floor(values) < values) | (np.abs(values) > 2**53)
            faults.append((broken, "is not a whole number", "Correct it."))
        for faulty, fault, remedy in faults:
            cells.report(self.found, faulty & ~np.isnan(values), f"{{}} {fault}.".format, remedy)
            values = np.where(faulty, np.nan, values)
        return values
