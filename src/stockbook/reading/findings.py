"""What reading one file turned up: problems that stop the work, and notes that do not."""

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from stockbook.errors import InputError, Problem
from stockbook.words import briefly

SHOWN = 5


def quoted(text: object) -> str:
    """A value from a user's file, short and printable enough for a message."""
    shown = "".join(c if c.isprintable() else " " for c in str(text)[:41])
    return f"'{shown[:40]}{'…' * (len(shown) > 40)}'"


def toml_key(name: str) -> str:
    """A name as it is written in the heading of a section of stock.toml."""
    return name[:40] if re.fullmatch(r"[\w-]+", name, re.ASCII) else f'"{name[:40]}"'


def rows_text(rows: Iterable[object]) -> str:
    numbers = list(rows)
    return f"row{'s' * (len(numbers) > 1)} {briefly(numbers, SHOWN)}"


def closest(name: str, names: Iterable[str], cutoff: float = 0.7) -> str | None:
    """The one of ``names`` that ``name`` is most likely a misspelling of."""
    folded = {known.casefold(): known for known in names}
    close = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=cutoff)
    return folded[close[0]] if close else None


def suggestion(name: str, names: Iterable[str], otherwise: str | None = None) -> str:
    """A remedy for an unknown name: the likely spelling, or else the choices."""
    choices = list(names)
    if close := closest(name, choices):
        return f"Did you mean '{close}'?"
    return otherwise or f"Use one of: {briefly(choices, 40, 'or')}."


@dataclass
class Findings:
    """The problems and notes of one table's file."""

    file: str
    table: str
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def option(self, text: str) -> str:
        """Words that point to a setting of this table."""
        return f"{text} under [tables.{self.table}] in stock.toml"

    def note(self, text: str) -> None:
        self.notes.append(f"{self.file}: {text}")

    def problem(
        self, cause: str, remedy: str, row: int | None = None, column: str | None = None
    ) -> None:
        self.problems.append(Problem(cause, remedy, self.file, row, column))

    def each(
        self, rows: Sequence[int], causes: Iterable[str], remedy: str, column: str | None = None
    ) -> None:
        """One fault in many rows: the first few are listed, and the rest counted."""
        for place, (row, cause) in enumerate(zip(rows[:SHOWN], causes, strict=False), 1):
            if place == SHOWN < len(rows):
                cause += f" {len(rows) - SHOWN:,} later rows have the same fault."
            self.problem(cause, remedy, int(row), column)

    def too_many(self, what: str, limit: int) -> InputError:
        cause = f"The table has more than {limit:,} {what}, which is the limit."
        return self.stop(cause, "Leave out what the assessment does not use.")

    def stop(self, cause: str, remedy: str, row: int | None = None) -> InputError:
        """The error for a fault that leaves the rest of the file unreadable."""
        self.problem(cause, remedy, row)
        return InputError(self.problems)
