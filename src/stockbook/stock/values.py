"""From a column's cells to checked values of its kind."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.stock import limits, units
from stockbook.stock.cells import Cells
from stockbook.stock.dates import read_dates
from stockbook.stock.findings import Findings, quoted
from stockbook.stock.numbers import is_number, read_numbers, read_years
from stockbook.stock.plus_groups import can_pool, pooled, without_marks
from stockbook.stock.schema import Column
from stockbook.stock.sections.tables import TableSetting

_SEXES = {
    **dict.fromkeys(("f", "fem", "female", "females", "♀"), "female"),
    **dict.fromkeys(("m", "male", "males", "♂"), "male"),
    **dict.fromkeys(("", "u", "?", "unk", "unknown", "unsexed", "undetermined"), "unknown"),
    **dict.fromkeys(("i", "j", "indeterminate", "immature", "juvenile"), "unknown"),
    **dict.fromkeys(("both", "combined", "mixed"), "unknown"),
}
_MISSING_CODES = (-99, -99.9, -999, -999.9, -9999, -99999)
_LONGEST_USUAL_MEDIAN_CM = 100


@dataclass
class Values:
    """Reads the columns of one file. ``marks`` are the decimal marks that the file uses."""

    setting: TableSetting
    marks: set[str]
    found: Findings
    plus_groups: dict[str, float] = field(default_factory=dict)

    def read(self, column: Column, cells: Cells, names: Collection[str] = ()) -> Any:
        """An array with a value for each row; a label takes its spelling from ``names``."""
        if not column.blank:
            remedy = "Fill it in, or remove the row."
            if column.kind == "number":
                remedy = "Fill it in: a blank is not a zero."
            cells.report(self.found, ~cells.filled, lambda _: "The cell has no value.", remedy)
        if column.kind == "label":
            return self._labels(cells, names)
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
            values = self._quantities(column, cells)
        values = self._within_range(column, cells, self._without_codes(cells, values))[cells.codes]
        if column.unit == "cm" and not (cells.unit or column.name in self.setting.units):
            self._query_millimetres(column, cells, values)
        whole = column.kind != "number" and (values % 1 == 0).all()
        return values.astype(np.int64) if whole else values

    def read_further(self, name: str, cells: Cells) -> Any:
        """A column that the table does not define: numbers if every value is one, else labels."""
        words = np.array([bool(text) and not is_number(text) for text in cells.texts])
        if words.any():
            if words[cells.codes].sum() < cells.filled[cells.codes].sum() / 2:
                self.found.note(
                    f"column {quoted(cells.heading)} is mostly numbers, but was read as labels "
                    f"because of the text in row {cells.first_row(words)[0]}."
                )
            return self._labels(cells, ())
        values = self.read(Column(name, "number", blank=True), cells)
        whole = (values == np.round(values)).all() and (np.abs(values) < 2**53).all()
        return values.astype(np.int64) if whole else values

    def _labels(self, cells: Cells, names: Collection[str]) -> Any:
        """Spellings that differ only in case become the known one, or else the commonest."""
        spellings = {name.casefold(): name for name in names or ("true", "false")}
        counts = np.bincount(cells.codes, minlength=len(cells.texts))
        for place in np.argsort(-counts, kind="stable").tolist():
            spellings.setdefault(cells.texts[place].casefold(), cells.texts[place])
        labels = [t if t in names else spellings[t.casefold()] or None for t in cells.texts]
        changed = np.array([(a or "") != b for a, b in zip(labels, cells.texts, strict=True)])
        if not names and len(set(cells.texts) - {""}) > len(set(labels) - {None}):
            # Labels may be people's names, so the note points to them without repeating them.
            self.found.note(
                f"in column {quoted(cells.heading)}, labels that differ only in letter case were "
                f"taken as one (first in row {cells.first_row(changed)[0]})."
            )
        return pd.array(labels, dtype="str").take(cells.codes)

    def _sexes(self, cells: Cells) -> Any:
        codes = _SEXES | {code.casefold(): sex for code, sex in self.setting.sexes.items()}
        sexes = [codes.get(text.casefold()) for text in cells.texts]
        option = self.found.option('sexes = { 1 = "male", 2 = "female" }')
        remedy = f"Write female, male or unknown, or explain your codes, such as {option}."
        faulty = np.array([sex is None for sex in sexes], dtype=bool)
        cells.report(self.found, faulty, lambda text: f"{text} is not a sex.", remedy)
        return pd.array(sexes, dtype="str").take(cells.codes)

    def _quantities(self, column: Column, cells: Cells) -> Floats:
        """Numbers in the column's own unit. A proportion may end in %, and an age in +."""
        bare, marks = without_marks(cells) if can_pool(column) else (cells, None)
        percent = np.zeros(len(cells.texts), dtype=bool)
        if column.unit == "proportion":
            percent[:] = [bool(re.search(r"\d ?%$", text)) for text in cells.texts]
            bare = replace(cells, texts=[re.sub(r"(?<=\d) ?%$", "", t) for t in cells.texts])
        values = read_numbers(bare, self.setting.decimal, self.marks, self.found)
        scale = np.where(percent, 0.01, self._scale(column, cells))
        if (scale != 1).any():
            # Rounding keeps 230 mm at exactly 23 cm, on the edge of its length bin.
            converted = self._without_codes(cells, values) * scale
            values = np.array([float(f"{value:.14g}") for value in converted.tolist()])
        if marks is not None:
            values, greatest = pooled(column, cells, values, marks, self.found)
            self.plus_groups |= {} if greatest is None else {column.name: greatest}
        return values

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

    def _query_millimetres(self, column: Column, cells: Cells, values: Floats) -> None:
        known = values[~np.isnan(values)]
        if known.size and (median := np.median(known)) > _LONGEST_USUAL_MEDIAN_CM:
            option = self.found.option(f'units = {{ {column.name} = "mm" }} (or "cm")')
            cause = f"The lengths look like millimetres: their median is {median:g}."
            self.found.problem(cause, f"Set {option}.", column=cells.heading)
