"""The Markdown for tables and callouts, as Pandoc and Quarto read it."""

import html
from collections.abc import Mapping
from typing import Any

from stockbook.report.tabular.layout import LINE, column_widths

# The key under which a cell's output carries an item of the page.
ITEM = "application/vnd.stockbook.item+json"
# During a report, this names a file that holds the run's stocks.
STOCKS_VARIABLE = "STOCKBOOK_RUN"
# And this one a file that holds the kernel's own stock, as it was when the run read it.
STOCK_VARIABLE = "STOCKBOOK_STOCK"


def pipe_table(table: Mapping[str, Any]) -> str:
    """A pipe table with numbers aligned right. Quarto takes the columns' widths from its rule."""

    def line(cells: list[str]) -> str:
        return f"| {' | '.join(cells)} |"

    columns = zip(table["headers"], *table["rows"], strict=True)
    widths = column_widths([[html.unescape(cell) for cell in column] for column in columns], LINE)
    rule = [
        f"{'-' * round(width)}:" if numeric else f":{'-' * round(width)}"
        for width, numeric in zip(widths, table["numeric"], strict=True)
    ]
    return "\n".join(line(cells) for cells in (table["headers"], rule, *table["rows"]))


def callout(kind: str, title: str, text: str) -> str:
    return f'::: {{.callout-{kind} title="{title}"}}\n{text}\n:::'
