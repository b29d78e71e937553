"""One column of a file, held as its distinct texts so that each is read only once."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stockbook.reading.findings import SHOWN, Findings, quoted

BLANKS = frozenset(
    ("", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "\\n", "-", "–", "—", ".")
)
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff\xad]")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_AS_TEXT = re.compile(r'="(.*)"')
# As labels, these are names: only a program's own spelling means "no value".
_NAMES = frozenset(("Na", "Nan", "NAN", "Nat", "NAT", "nat", "Null"))

# What a spreadsheet shows in place of a value, and what stands for a formula that has none.
UNCALCULATED = "#FORMULA"
ERROR = re.compile(
    rf"#(DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|CALC!|##+)|Err:5\d\d|{UNCALCULATED}"
)
# A workbook's number can carry tags: a unit or % from its format, or one of these.
SCALED, MERGED = "scaled", "merged"
_TAG = "\u2063"


def tagged(text: str, tag: str) -> str:
    return f"{text}{_TAG}{tag}" if tag else text


def untagged(text: str) -> tuple[str, Sequence[str]]:
    if _TAG not in text:
        return text, ()
    bare, *tags = text.split(_TAG)
    return bare, tags


def as_shown(text: str) -> str:
    """The text with any unit that its format shows."""
    if _TAG not in text:
        return text
    bare, tags = untagged(text)
    return " ".join([bare, *(t for t in tags if t not in (SCALED, MERGED))]).replace(" %", "%")


def tidy(text: str) -> str:
    """A cell without stray spaces, invisible marks, or a spreadsheet's ``="…"`` wrapping."""
    if not text.isascii():
        text = _INVISIBLE.sub("", unicodedata.normalize("NFC", text)).translate(_FULL_WIDTH)
    if text.startswith("=") and (wrapped := _AS_TEXT.fullmatch(text.strip())):
        text = wrapped[1]
    return " ".join(text.split())


@dataclass(frozen=True)
class Cells:
    """``texts[codes[i]]`` is the cell in row ``rows[i]``. ``heading`` is the file's own."""

    heading: str
    texts: list[str]
    codes: NDArray[np.integer]
    rows: NDArray[np.int64]
    unit: str | None = None

    @classmethod
    def of(cls, heading: str, column: pd.Series, unit: str | None = None) -> Self:
        """From a categorical column of a grid."""
        codes, texts = column.cat.codes.to_numpy(), column.cat.categories.tolist()
        used = np.bincount(codes, minlength=len(texts)) > 0
        kept = [tidy(text) if use else "" for text, use in zip(texts, used.tolist(), strict=True)]
        return cls(heading, kept, codes, column.index.to_numpy(), unit)

    @classmethod
    def constant(cls, heading: str, text: str, rows: NDArray[np.int64]) -> Self:
        """The same text in every row."""
        return cls(heading, [text], np.zeros(len(rows), dtype=np.int8), rows)

    def blanked(
        self, missing: Collection[str] = (), keep: Collection[str] = (), labels: bool = False
    ) -> Self:
        """With every spelling of "no value" made empty, but for the names in ``keep``."""
        blanks = (BLANKS | {code.casefold() for code in missing}) - {n.casefold() for n in keep}
        named = _NAMES - set(missing) if labels else frozenset()
        texts = [
            "" if text.partition(_TAG)[0].casefold() in blanks and text not in named else text
            for text in self.texts
        ]
        return type(self)(self.heading, texts, self.codes, self.rows, self.unit)

    def where(self, test: Callable[[str], object]) -> NDArray[np.bool_]:
        """Which of the distinct texts pass a test."""
        return np.fromiter(map(bool, map(test, self.texts)), bool, len(self.texts))

    @property
    def filled(self) -> NDArray[np.bool_]:
        """Which of the distinct texts are not empty."""
        return np.fromiter(map(bool, self.texts), bool, len(self.texts))

    def first_row(self, which: NDArray[np.bool_]) -> tuple[int, str]:
        """The first row that holds one of the chosen texts, and its text."""
        place = int(np.argmax(which[self.codes]))
        return int(self.rows[place]), self.texts[self.codes[place]]

    def report(
        self, found: Findings, which: NDArray[np.bool_], cause: Callable[[str], str], remedy: str
    ) -> None:
        """Record a problem for the rows that hold the chosen texts; ``cause`` gets each, quoted."""
        if which.any():
            places = np.flatnonzero(which[self.codes])
            causes = [cause(quoted(self.texts[code])) for code in self.codes[places[:SHOWN]]]
            found.each(self.rows[places].tolist(), causes, remedy, self.heading)
