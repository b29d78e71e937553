"""The renderer for where there is no Quarto: the same pages, through Pandoc and Typst.

Under either renderer, it makes each stock's own PDF and Word file.
"""

import json
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from stockbook.report.render import RenderError, pdf, web, word
from stockbook.report.render.assemble import Book
from stockbook.report.render.numbering import numbered
from stockbook.report.render.pandoc import Node, node, pandoc
from stockbook.report.render.quarto_book import MARKDOWN

_BREAK = "<!-- next page -->"
_READER = f"{MARKDOWN}-yaml_metadata_block-multiline_tables-simple_tables"


@dataclass
class Memory:
    """Pandoc's last work, so that a book that is rendered again costs only its changed pages.

    ``blocks`` is JSON by a page's Markdown, and ``bodies`` is for the web pages' writer.
    """

    shell: Node = field(default_factory=dict)
    blocks: dict[str, str] = field(default_factory=dict)
    bodies: dict[str, str] = field(default_factory=dict)


def render(
    book: Book, folder: Path, memory: Memory | None = None, extracts_only: bool = False
) -> list[str]:
    """Write the book's formats into ``folder``. Returns Pandoc's warnings."""
    memory, wants = memory or Memory(), book.config.wants
    warnings = _read(book, memory)
    blocks = {page.name: memory.blocks[page.text] for page in book.pages}
    whole, shell = numbered(book.pages, blocks), memory.shell
    extracts = [
        (e, numbered(e.pages, blocks, whole)) for e in book.extracts if book.config.suffixes
    ]
    writers: list[Callable[[], list[str]]] = []
    if wants("html") and not extracts_only:
        writers.append(partial(web.write, book, shell, whole.pages, folder, memory.bodies))
    if wants("typst"):
        writers.append(partial(pdf.write, book, shell, whole, extracts, folder, extracts_only))
    if wants("docx"):
        writers.append(partial(word.write, book, shell, extracts, folder))
    with ThreadPoolExecutor() as threads:
        for more in threads.map(lambda write: write(), writers):
            warnings += more
    return [f"Pandoc: {warning}" for warning in dict.fromkeys(warnings)]


def _read(book: Book, memory: Memory) -> list[str]:
    """Have Pandoc read the pages that are not remembered. Returns its warnings."""
    memory.blocks = {p.text: memory.blocks[p.text] for p in book.pages if p.text in memory.blocks}
    if not (new := [page for page in book.pages if page.text not in memory.blocks]):
        return []
    # Footnotes are numbered by the page, but Pandoc reads the pages as one.
    texts = [re.sub(r"\[\^(?=[\w-]+\])", f"[^{page.name}-", page.text) for page in new]
    text = "".join(f"{text}\n\n{_BREAK}\n\n" for text in texts)
    output, warnings = pandoc(text, book.folder, f"--from={_READER}", "--to=json", "--columns=9999")
    memory.shell = json.loads(output)
    pages: list[list[Node]] = [[]]
    for block in memory.shell.pop("blocks"):
        if block == node("RawBlock", "html", _BREAK):
            pages.append([])
        else:
            pages[-1].append(block)
    if len(pages) <= len(new):
        place = new[len(pages) - 1].place
        raise RenderError((place, "A ::: block, code block or tag is never closed."))
    memory.blocks |= {page.text: json.dumps(b) for page, b in zip(new, pages, strict=False)}
    return warnings
