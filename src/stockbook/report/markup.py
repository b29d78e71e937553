"""The Markdown for tables and callouts, as Pandoc and Quarto read it."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

# The key under which a cell's output carries an item of the page.
ITEM = "application/vnd.stockbook.item+json"
# During a report, this names a file that holds the run's stocks.
STOCKS_VARIABLE = "STOCKBOOK_RUN"
# And this one a file that holds the kernel's own stock, as it was when the run read it.
STOCK_VARIABLE = "STOCKBOOK_STOCK"


def column_widths(columns: Sequence[Sequence[str]], room: float, longest: int = 30) -> list[float]:
    """Widths in characters for columns of text, each with its header first, to fit in ``room``.

    A column gets at least its longest word. Spare room goes first to keeping cells on one line,
    and then to headers.
    """
    padding = 2.5
    widths = [min(max(map(len, " ".join(c).split(" "))), longest) + padding for c in columns]
    for first in (1, 0):
        wanted = [max(map(len, column[first:]), default=0) + padding for column in columns]
        short = [max(want - width, 0) for want, width in zip(wanted, widths, strict=True)]
        # The square root favours a column that lacks little over one of long sentences.
        for _ in range(4):
            spare = max(room - sum(widths), 0) / max(sum(lack**0.5 for lack in short), 1e-9)
            gains = [min(lack, spare * lack**0.5) for lack in short]
            widths = [width + gain for width, gain in zip(widths, gains, strict=True)]
            short = [lack - gain for lack, gain in zip(short, gains, strict=True)]
    return widths


def pipe_table(table: Mapping[str, Any]) -> str:
    """A pipe table with numbers aligned right. Quarto takes the columns' widths from its rule."""

    def line(cells: list[str]) -> str:
        return f"| {' | '.join(cells)} |"

    columns = zip(table["headers"], *table["rows"], strict=True)
    widths = column_widths([[html.unescape(cell) for cell in column] for column in columns], 90)
    rule = [
        f"{'-' * round(width)}:" if numeric else f":{'-' * round(width)}"
        for width, numeric in zip(widths, table["numeric"], strict=True)
    ]
    return "\n".join(line(cells) for cells in (table["headers"], rule, *table["rows"]))


def callout(kind: str, title: str, text: str) -> str:
    return f'::: {{.callout-{kind} title="{title}"}}\n{text}\n:::'
