"""Errors that a user can mend, each with its place, cause and remedy."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input.

    ``row`` counts lines as an editor or spreadsheet does, from 1. ``column`` is a table's column,
    and ``setting`` a dotted key of stock.toml.
    """

    cause: str
    remedy: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    setting: str | None = None

    def __str__(self) -> str:
        place = [
            self.file,
            None if self.row is None else f"row {self.row}",
            None if self.column is None else f"column '{self.column}'",
            None if self.setting is None else f"setting '{self.setting}'",
        ]
        where = ", ".join(part for part in place if part)
        return f"{where}{': ' if where else ''}{self.cause} {self.remedy}".rstrip()


class InputError(ValueError):
    """Bad input. The command line prints its problems and exits with status 2."""

    def __init__(self, problems: Problem | Iterable[Problem]) -> None:
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(str(problem) for problem in self.problems)


def setting_problem(setting: str, cause: str, remedy: str) -> Problem:
    """A problem with one setting of stock.toml."""
    return Problem(cause, remedy, file="stock.toml", setting=setting)


def setting_error(setting: str, cause: str, remedy: str) -> InputError:
    """An error about one setting of stock.toml."""
    return InputError(setting_problem(setting, cause, remedy))
