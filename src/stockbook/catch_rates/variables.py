"""The values that a formula's variables take in a table of records."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from stockbook.arrays import Flags, Floats, Integers
from stockbook.catch_rates.covariates import luminance, seasonal_harmonics
from stockbook.errors import InputError, Problem
from stockbook.reading.formula import Expression, Formula, FormulaError, parse_formula

# Columns that are factors even when they hold numbers.
FACTORS = frozenset({"year", "month", "zone", "location", "fisher", "vessel", "club"})
# Whole numbers under these names can only be codes, so they are factors too.
_CODE = re.compile(
    r"(.*_)?(id|code|site|station|grid|rectangle|stratum|port|region|skipper|boat|licen[cs]e|permit)"
    r"|(site|station|grid|boat|vessel|licen[cs]e|permit)_?(id|no|nr|num|number)",
    re.IGNORECASE,
)

_ARITHMETIC: dict[str, Callable[..., Floats]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "I": np.asarray,
    **{name: getattr(np, name) for name in ("log", "log1p", "exp", "sqrt", "cbrt")},
}


def refusal(cause: str, remedy: str, column: str | None = None, row: Any = None) -> InputError:
    """An error about the records or the formula. ``row`` is a label of the records' index."""
    number = int(row) if isinstance(row, int | np.integer) else None
    return InputError(Problem(cause, remedy, row=number, column=column))


def read_formula(text: str, records: pd.DataFrame, *, response: bool = True) -> Formula:
    """The formula, once every column that it names is known to be in ``records``."""
    try:
        formula = parse_formula(text, response=response)
    except FormulaError as error:
        raise refusal(str(error), "Write it as in: catch ~ year + month + log(hours).") from None
    if absent := sorted(formula.columns - set(records.columns)):
        remedy = f"The columns are: {', '.join(map(str, records.columns))}."
        raise refusal(f"The records have no column {', '.join(map(repr, absent))}.", remedy)
    if twice := sorted(formula.columns & set(records.columns[records.columns.duplicated()])):
        raise refusal("Two columns have this name.", "Drop or rename one.", twice[0])
    return formula


@dataclass(frozen=True, eq=False)
class Factor:
    """A variable with levels. A code of -1 is a missing value."""

    column: str | None
    codes: Integers
    levels: pd.Index

    @property
    def known(self) -> Flags:
        return self.codes >= 0

    def take(self, rows: Flags) -> Self:
        """The factor in these rows, none of them missing, without the levels that they lack."""
        codes = self.codes[rows]
        present = np.bincount(codes, minlength=len(self.levels)) > 0
        if not present.all():
            codes = (np.cumsum(present) - 1)[codes]
        return replace(self, codes=codes, levels=self.levels[present])


@dataclass(frozen=True, eq=False)
class Covariate:
    """A continuous variable: one or more columns of numbers, by the suffix of each one's name."""

    values: dict[str, Floats]

    @property
    def known(self) -> Flags:
        return np.logical_and.reduce([np.isfinite(column) for column in self.values.values()])

    def take(self, rows: Flags) -> Self:
        return replace(self, values={name: column[rows] for name, column in self.values.items()})


Variables = dict[Expression, Factor | Covariate]


def _dates(expression: Expression, records: pd.DataFrame) -> pd.Series:
    name = expression.arguments[0].column
    if name is not None and not pd.api.types.is_numeric_dtype(records[name]):
        dates = pd.to_datetime(records[name], format="ISO8601", errors="coerce")
        if dates.isna().equals(records[name].isna()):
            return dates
    raise refusal(f"{expression.text} needs a column of dates.", "Write them as 2001-12-31.", name)


def _count(expression: Expression, default: int) -> int:
    text = expression.arguments[1].text if len(expression.arguments) > 1 else str(default)
    if text not in map(str, range(1, 7)):
        raise refusal(f"The second argument of {expression.text} is not allowed.", "Use 1 to 6.")
    return int(text)


def numbers(expression: Expression, records: pd.DataFrame) -> Floats:
    """An arithmetic expression's value in each record; not finite where it has none."""
    kind, arguments = expression.kind, expression.arguments
    if kind == "number":
        return np.full(len(records), float(expression.text))
    if kind == "column":
        column = records[expression.column]
        values = pd.to_numeric(column, errors="coerce")
        unread = (values.isna() | (column.dtype.kind == "M")) & column.notna()
        if unread.any():
            cause = "The formula needs a number here."
            raise refusal(cause, "Correct it or blank it.", expression.column, unread.idxmax())
        return values.to_numpy(float, na_value=np.nan)
    if kind == "lunar":
        advance = numbers(arguments[1], records) if len(arguments) > 1 else 0.0
        return luminance(_dates(expression, records), advance)
    if kind not in _ARITHMETIC:
        raise refusal(f"{expression.text} cannot be used in arithmetic.", "Make it a term itself.")
    with np.errstate(all="ignore"):
        return _ARITHMETIC[kind](*(numbers(argument, records) for argument in arguments))


def factor(values: pd.Series, column: str | None = None) -> Factor:
    codes, levels = pd.factorize(values, sort=True)
    labels = np.asarray(levels)
    if labels.dtype.kind == "f" and (np.abs(labels) < 1e15).all() and not (labels % 1).any():
        labels = labels.astype(np.int64)  # Whole numbers, which a blank had made floats.
    return Factor(column, codes.astype(np.int64, copy=False), pd.Index(labels))


def in_time_order(years: Factor) -> Factor:
    """Years from the earliest, whichever is the reference. Other labels keep their order."""
    values = pd.to_numeric(years.levels.astype(str).str.extract(r"^(\d+)", expand=False))
    if values.hasnans:
        return years
    order = np.argsort(values.to_numpy(), kind="stable")
    return replace(years, codes=np.argsort(order)[years.codes], levels=years.levels[order])


def named_as_code(column: pd.Series) -> bool:
    """Whether a column holds whole numbers under a name that only a code would have."""
    numeric = column.dtype.kind in "fiu"
    return bool(numeric and _CODE.fullmatch(str(column.name)) and not (column.dropna() % 1).any())


def variable(
    expression: Expression, records: pd.DataFrame, factors: Collection[str] = FACTORS
) -> Factor | Covariate:
    """A term's variable. Text, categories, true or false, codes and the ``factors`` have levels."""
    name = expression.column
    if name is not None:
        column = records[name].infer_objects()
        levels = expression.kind == "factor" or name in factors or named_as_code(column)
        if levels or column.dtype.kind not in "fiu":
            return factor(column, name)
    if expression.kind == "factor":
        values = numbers(expression.arguments[0], records)
        return factor(pd.Series(np.where(np.isfinite(values), values, np.nan)))
    if expression.kind == "season":
        return Covariate(seasonal_harmonics(_dates(expression, records), _count(expression, 2)))
    if expression.kind == "poly":
        values = numbers(expression.arguments[0], records)
        known = values[np.isfinite(values)]
        scores = (values - known.mean()) / (known.std() or 1.0) if known.size else values
        return Covariate({str(k): scores**k for k in range(1, _count(expression, 2) + 1)})
    return Covariate({"": numbers(expression, records)})


def take(variables: Variables, rows: Flags) -> Variables:
    return {expression: values.take(rows) for expression, values in variables.items()}
