"""A Stock Synthesis file as that program reads it: values in order, with comments ignored."""

import math
import re

import numpy as np

from stockbook.arrays import Floats
from stockbook.errors import InputError, Problem
from stockbook.reading.findings import quoted

END_OF_LIST = -9999
# The last release 3.30.x of each layout of the files, from the newest.
RELEASES = (99, 16, 11, 9, 8, 4, 2)
_END_OF_FILE = 999
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)
_REMEDY = "Look here and just above for a missing or extra value."


class Tokens:
    """Hands out a file's values one by one. ``what`` names each for the error messages.

    A range is checked only where Stock Synthesis stops or cannot run. Like it, ``whole`` drops
    a fraction, but a later error mentions the first, which often marks where a value was lost.
    """

    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self.words: list[str] = []
        self.comments: list[str] = []
        self.heading: list[str] = []  # the comments before the first value
        self._lines: list[int] = []
        for number, line in enumerate(text.split("\n"), 1):
            values, _, comment = line.partition("#")
            self.words += (words := values.split())
            self.comments += [comment] * bool(comment)
            self.heading += [comment] * (not self.words)
            self._lines += [number] * len(words)
        self.rewind(RELEASES[0])

    def rewind(self, release: int) -> "Tokens":
        """Start again, to read the file in the layout of release 3.30.``release``."""
        self.release, self._next, self._oddity = release, 0, ""
        return self

    def error(self, cause: str, remedy: str | None = None) -> InputError:
        """An error at the value last read."""
        row = self._lines[self._next - 1] if self._next else None
        return InputError(Problem(cause, remedy or _REMEDY + self._oddity, self.file, row))

    def word(self, what: str) -> str:
        if self._next == len(self.words):
            raise self.error(f"The file ends before {what}.")
        self._next += 1
        return self.words[self._next - 1]

    def number(self, what: str) -> float:
        word = self.word(what)
        value = float(word.lower().replace("d", "e")) if _NUMBER.fullmatch(word) else math.nan
        if not abs(value) < 1e100:
            cause = f"{quoted(word)} is not a number, where {what} should be."
            if re.search("[,;]", word):
                remedy = "Put spaces between values, and use a decimal point."
                raise self.error(
                    cause, f"{remedy} SS3 drops all from the comma on, with no warning."
                )
            raise self.error(cause)
        return value

    def integer(self, what: str, least: float = -math.inf, most: float = math.inf) -> int:
        return self.whole(self.number(what), what, least, most)

    def count(self, what: str) -> int:
        """How many of something follow, where a negative number means none."""
        count = max(self.integer(what), 0)
        if count > len(self.words):
            raise self.error(f"{count:g} cannot be {what}: the file is too short.")
        return count

    def switch(self, what: str) -> bool:
        return self.integer(f"the switch for {what}") > 0

    def whole(
        self, value: float, what: str, least: float = -math.inf, most: float = math.inf
    ) -> int:
        """The whole part of a value already read, which must lie within a range."""
        if not least <= int(value) <= most:
            bounds = f"at least {least}" if most == math.inf else f"at most {most}"
            if math.isfinite(most - least):
                bounds = f"from {least} to {most}"
            raise self.error(f"{value:g} cannot be {what}, which is {bounds}.")
        if value != int(value) and not self._oddity:
            row = self._lines[self._next - 1]
            self._oddity = f" The first oddity is in row {row}, where {value:g} is {what}."
        return int(value)

    def vector(self, size: int, what: str) -> Floats:
        return np.array([self.number(what) for _ in range(size)])

    def matrix(self, rows: int, columns: int, what: str) -> Floats:
        return self.vector(rows * columns, what).reshape(rows, columns)

    def listing(self, columns: int, what: str, fleets: int = 0, since: float = 0) -> Floats:
        """Rows as far as the one that begins with −9999.

        With ``fleets``, they begin with year, month and fleet. The fleet must exist in the years
        from ``since``; Stock Synthesis never looks at an earlier row.
        """
        rows = []
        while (row := self.vector(columns, what))[0] != END_OF_LIST:
            if fleets and row[0] >= since:
                self.whole(abs(row[2]), f"a fleet in {what}", 1, fleets)
            rows.append(row)
        return np.array(rows).reshape(len(rows), columns)

    def until_below(self, least: int, columns: int, what: str) -> tuple[Floats, float]:
        """Rows as far as one that begins with a value below ``least``, and that value."""
        rows = []
        while (row := self.vector(columns, what))[0] >= least:
            rows.append(row)
        return np.array(rows).reshape(len(rows), columns), float(row[0])

    def finish(self, most_skipped: int = 0) -> None:
        """Read the closing 999, which shows that no value was taken for another."""
        for _ in range(most_skipped + 1):
            if self.number("the closing 999") == _END_OF_FILE:
                return
        raise self.error("The closing 999 should be here.")
