"""A sheet of any kind of workbook."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field


@dataclass
class Features:
    """What a sheet has besides values. Rows and columns count from 0."""

    merged: list[tuple[range, range]] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    uncalculated: list[tuple[int, int]] = field(default_factory=list)


@dataclass(frozen=True)
class Sheet:
    """``read`` gives each row's cells as text, and has filled in the features when it ends."""

    title: str
    hidden: bool
    read: Callable[[Features], Iterator[list[str]]]
