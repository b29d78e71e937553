"""The Markdown for tables and callouts, as Pandoc and Quarto read it."""

import html
import re
from collections.abc import Mapping
from typing import Any

# The key under which a cell's output carries an item of the page.
ITEM = "application/vnd.stockbook.item+json"


def shown_length(markdown: str) -> list[int]:
    """Roughly how many characters each word of some Markdown takes up in print."""
    text = re.sub(r"\]\([^)]*\)|\\[a-zA-Z]{2,}|[*$^{}\[`]", "", markdown)
    return [len(word) for word in html.unescape(text).split(" ")]


def pipe_table(table: Mapping[str, Any]) -> str:
    """A pipe table with numbers aligned right."""

    def line(cells: list[str]) -> str:
        return f"| {' | '.join(cells)} |"

    rule = ["--:" if numeric else ":--" for numeric in table["numeric"]]
    return "\n".join(line(cells) for cells in (table["headers"], rule, *table["rows"]))


def callout(kind: str, title: str, text: str) -> str:
    return f'::: {{.callout-{kind} title="{title}"}}\n{text}\n:::'
