"""A Stock Synthesis file as that program reads it: values in order, with comments ignored."""

import math
import re

import numpy as np

from stockbook.arrays import Floats
from stockbook.errors import InputError, Problem
from stockbook.stock.findings import quoted

END_OF_LIST = -9999
_END_OF_FILE = 999
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)
_REMEDY = (
    "Look here and just above for a missing or extra value, and that the file is in 3.30 form."
)


class Tokens:
    """Hands out a file's values one by one. ``what`` names each for the error messages."""

    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self._words: list[str] = []
        self._lines: list[int] = []
        for number, line in enumerate(text.split("\n"), 1):
            words = line.partition("#")[0].split()
            self._words += words
            self._lines += [number] * len(words)
        self._next = 0

    def error(self, cause: str, remedy: str = _REMEDY) -> InputError:
        """An error at the value last read."""
        row = self._lines[self._next - 1] if self._next else None
        return InputError(Problem(cause, remedy, self.file, row))

    def word(self, what: str) -> str:
        if self._next == len(self._words):
            raise self.error(f"The file ends before {what}.")
        self._next += 1
        return self._words[self._next - 1]

    def number(self, what: str) -> float:
        word = self.word(what)
        value = float(word.lower().replace("d", "e")) if _NUMBER.fullmatch(word) else math.nan
        if not abs(value) < 1e100:
            cause = f"{quoted(word)} is not a number, where {what} should be."
            if re.search("[,;]", word):
                raise self.error(cause, "Put spaces between values, and use a decimal point.")
            raise self.error(cause)
        return value

    def integer(self, what: str, least: int = -(10**6), most: int = 10**6) -> int:
        return self.whole(self.number(what), what, least, most)

    def whole(self, value: float, what: str, least: int, most: int) -> int:
        """A value already read, which must be a whole number within a range."""
        if value != round(value) or not least <= value <= most:
            raise self.error(f"{value:g} cannot be {what}, a whole number from {least} to {most}.")
        return round(value)

    def vector(self, size: int, what: str) -> Floats:
        return np.array([self.number(what) for _ in range(size)])

    def matrix(self, rows: int, columns: int, what: str) -> Floats:
        return self.vector(rows * columns, what).reshape(rows, columns)

    def listing(
        self, columns: int, what: str, fleet_at: int | None = None, fleets: int = 0
    ) -> Floats:
        """Rows as far as the one that begins with −9999. Column ``fleet_at`` holds a fleet."""
        rows = []
        while (row := self.vector(columns, what))[0] != END_OF_LIST:
            if fleet_at is not None:
                self.whole(abs(row[fleet_at]), f"a fleet in {what}", 1, fleets)
            rows.append(row)
        return np.array(rows).reshape(len(rows), columns)

    def until_negative(self, columns: int, what: str) -> tuple[Floats, float]:
        """Rows as far as one that begins with a negative value, and that value."""
        rows = []
        while (row := self.vector(columns, what))[0] >= 0:
            rows.append(row)
        return np.array(rows).reshape(len(rows), columns), float(row[0])

    def finish(self, most_skipped: int = 0) -> None:
        """Read the closing 999, which shows that no value was taken for another."""
        for _ in range(most_skipped + 1):
            if self.number("the closing 999") == _END_OF_FILE:
                return
        raise self.error("The closing 999 should be here.")
