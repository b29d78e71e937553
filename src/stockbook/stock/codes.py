"""Telling codes from numbers, in a column that its table does not define."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stockbook.stock.numbers import number

_LETTER_E = re.compile(r"\d+[eE]\d+")
_DECIMAL = re.compile(r"\d+[.,](\d+)")
# What a spreadsheet makes of a long id, or of a code such as 31E5.
MANGLED = re.compile(r"\d[.,]\d+E\+\d\d")


def _alike(texts: Sequence[str]) -> list[bool]:
    """Pairs such as 1.1 and 1.10, unless a fraction such as 1.05 shows true decimals."""
    fractions = [parts[1] if (parts := _DECIMAL.fullmatch(text)) else "" for text in texts]
    if any(fraction.startswith("0") and len(fraction) > 1 for fraction in fractions):
        return [False] * len(texts)
    known = set(texts)
    return [
        bool(fraction.strip("0")) and fraction.endswith("0") and text.rstrip("0") in known
        for text, fraction in zip(texts, fractions, strict=True)
    ]


def code_like(texts: Sequence[str]) -> tuple[NDArray[np.bool_], str] | None:
    """Which of the texts would pass for numbers but are plainly codes, and what shows it."""
    measured = any(number(text, ".") % 1 > 0 for text in texts if "." in text)
    for reason, test in (
        ("has a letter among its digits", lambda t: not measured and _LETTER_E.fullmatch(t)),
        ("begins with a zero", lambda t: not measured and re.fullmatch(r"0\d+", t)),
        ("has too many digits for a number", lambda t: re.fullmatch(r"\d{16,}", t)),
    ):
        if any(which := [bool(test(text)) for text in texts]):
            return np.array(which), reason
    if any(which := _alike(texts)):
        return np.array(which), "differs from another only by a last zero, as 1.10 from 1.1"
    return None
