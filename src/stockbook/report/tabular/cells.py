"""Table cells that are rounded on the page, and exact in the table's file."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from stockbook.report.wording import MISSING, significant, with_powers

Format = str | Callable[[Any], str]


class Rounded:
    """A cell's text, and the number for which it stands.

    Each of ``more`` gets a column of its own in the file: ``lower`` in MSY goes to "MSY lower".
    It compares and prints as its text. It is no ``str``, since pandas would keep only the text.
    """

    def __init__(self, text: str, value: object = None, **more: object) -> None:
        self.text, self.value, self.more = text, value, more

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return self.text

    def __format__(self, spec: str) -> str:
        return format(self.text, spec)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, str | Rounded) and self.text == str(other)

    def __hash__(self) -> int:
        return hash(self.text)

    def __contains__(self, part: str) -> bool:
        return part in self.text


def written(value: Any, write: Format) -> str:
    """A value in a format such as ``".2f"``, or as a function writes it; a dash if missing."""
    if isinstance(value, Rounded):
        return value.text
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return MISSING
    if not isinstance(write, str):
        return str(write(value))
    return value if isinstance(value, str) else with_powers(re.sub("^-", "−", format(value, write)))


def rounded(
    value: float | None,
    write: Format = significant,
    limits: Iterable[float | None] | None = None,
    between: str = " to ",
) -> Rounded:
    """A number as a cell, with any ``limits`` after it: 0.45 (0.31 to 0.62)."""
    text = written(value, write)
    if limits is None:
        return Rounded(text, value)
    lower, upper = limits
    span = rounded_range(lower, upper, write, between)
    return Rounded(text if span == MISSING else f"{text} ({span})", value, **span.more)


def rounded_range(
    lower: float | None, upper: float | None, write: Format = significant, between: str = " to "
) -> Rounded:
    """Two limits as a cell: 0.31 to 0.62."""
    ends = [written(end, write) for end in (lower, upper)]
    return Rounded(
        MISSING if set(ends) == {MISSING} else between.join(ends), lower=lower, upper=upper
    )
