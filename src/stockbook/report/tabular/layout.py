"""Fitting a table to the printed page. Widths are in characters of the table's type."""

import math
from collections.abc import Sequence
from typing import NamedTuple

LINE = 96
# A longer word may be broken.
LONG_WORD = 30

_PADDING = 2.5
_GAP = 4.0
_SMALLEST_TYPE = 0.8
_ROWS_TO_FOLD = 24


class Piece(NamedTuple):
    """A table as printed. ``columns`` and ``cells`` say where each comes from; None is a blank.

    ``share`` is of the page's width, and ``scale`` is of the usual size of type.
    """

    columns: list[int | None]
    cells: list[tuple[int, int] | None]
    widths: list[float]
    share: float
    scale: float


def _least(column: Sequence[str]) -> float:
    return min(max(map(len, " ".join(column).split(" "))), LONG_WORD) + _PADDING


def column_widths(columns: Sequence[Sequence[str]], room: float) -> list[float]:
    """Widths in characters for columns of text, each with its header first, to fit in ``room``.

    A column gets at least its longest word. Spare room goes first to keeping cells on one line,
    and then to headers.
    """
    widths = [_least(column) for column in columns]
    for first in (1, 0):
        wanted = [max(map(len, column[first:]), default=0) + _PADDING for column in columns]
        short = [max(want - width, 0) for want, width in zip(wanted, widths, strict=True)]
        # The square root favours a column that lacks little over one of long sentences.
        for _ in range(4):
            spare = max(room - sum(widths), 0) / max(sum(lack**0.5 for lack in short), 1e-9)
            gains = [min(lack, spare * lack**0.5) for lack in short]
            widths = [width + gain for width, gain in zip(widths, gains, strict=True)]
            short = [lack - gain for lack, gain in zip(short, gains, strict=True)]
    return widths


def lay_out(rows: Sequence[Sequence[str]], header_rows: int = 1) -> list[Piece]:
    """The pieces in which to print a table.

    A wide table is wrapped, then set in smaller type, then cut into blocks of columns that each
    repeat the first. A long, narrow one is folded so that its parts stand side by side.
    """
    columns = list(zip(*rows, strict=False))
    least = [_least(column) for column in columns]
    groups = [[0]] if columns else []
    for i in range(1, len(columns)):
        if len(groups[-1]) > 1 and sum(least[j] for j in (*groups[-1], i)) > LINE / _SMALLEST_TYPE:
            groups.append([0])
        groups[-1].append(i)
    pieces = []
    for group in groups:
        scale = min(LINE / sum(least[i] for i in group), 1)
        widths = column_widths([columns[i] for i in group], LINE / scale)
        length = len(rows) - header_rows
        fitting = int((LINE + _GAP) // (sum(widths) + _GAP))
        folds = max(min(fitting, 3, math.ceil(length / _ROWS_TO_FOLD)), 1)
        height = math.ceil(length / folds)
        across = [(fold, i) for fold in range(folds) for i in (*group, None)][:-1]
        cells: list[tuple[int, int] | None] = []
        for line in range(header_rows + height):
            for fold, column in across:
                row = line if line < header_rows else line + fold * height
                cells.append((row, column) if column is not None and row < len(rows) else None)
        widths = ([*widths, _GAP] * folds)[:-1]
        share = min(sum(widths) * scale / LINE, 1)
        pieces.append(Piece([column for _, column in across], cells, widths, share, scale))
    return pieces
