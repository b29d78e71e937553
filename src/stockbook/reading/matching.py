"""Whether a label in stock.toml and a value in a table are the same."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")

# No exponent: 31E5 is the code of a statistical rectangle.
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)", re.ASCII)
_TRUTHS = {"true": "1", "false": "0"}


def level_label(level: object) -> str:
    """A factor's level as text, with whole numbers written without a point."""
    return str(int(level)) if isinstance(level, float) and level.is_integer() else str(level)


def _text(label: object) -> str:
    text = unicodedata.normalize("NFKC", level_label(label)).removesuffix(" 00:00:00")
    return "".join(text.casefold().split())


def label_key(label: object) -> str | Decimal:
    """What labels share if they differ only in case or spacing, or are the same number."""
    text = _TRUTHS.get(text := _text(label), text)
    return Decimal(text) if _NUMBER.fullmatch(text) else text


def matching(wanted: Iterable[object], found: Iterable[T]) -> list[list[T]]:
    """For each label wanted, the values that it names.

    Where a table has both 07 and 7, or 1.1 and 1.10, a label names only the one spelt as it is.
    """
    alike: dict[str | Decimal, list[T]] = {}
    for value in found:
        alike.setdefault(label_key(value), []).append(value)
    near = [(_text(label), alike.get(label_key(label), [])) for label in wanted]
    return [[value for value in values if _text(value) == text] or values for text, values in near]


def respelt(values: pd.Series, names: Iterable[str]) -> pd.Series:
    """The values, with those that one of ``names`` matches spelt as the first such name is."""
    names, spellings = list(names), dict[object, str]()
    for name, found in zip(names, matching(names, values.dropna().unique()), strict=True):
        spellings = dict.fromkeys(found, name) | spellings
    if all(value == name for value, name in spellings.items()):
        return values
    return values.astype(object).map(lambda value: spellings.get(value, value))
