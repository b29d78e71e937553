"""The renderer for where there is no Quarto: the same pages, through Pandoc and Typst."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from stockbook.report.render import RenderError, pdf, web
from stockbook.report.render.assemble import MARKDOWN, Book
from stockbook.report.render.numbering import Numbered, number_book
from stockbook.report.render.pandoc import node, pandoc

_BREAK = "<!-- next page -->"
_READER = f"{MARKDOWN}-yaml_metadata_block-multiline_tables-simple_tables"


def render(book: Book, folder: Path) -> list[str]:
    """Write the book's formats into ``folder``. Returns Pandoc's warnings."""
    # Footnotes are numbered by the page, but Pandoc reads the book as one.
    texts = [re.sub(r"\[\^(?=[\w-]+\])", f"[^{page.name}-", page.text) for page in book.pages]
    text = f"\n\n{_BREAK}\n\n".join(texts)
    output, warnings = pandoc(text, book.folder, f"--from={_READER}", "--to=json", "--columns=9999")
    document = json.loads(output)
    pages = [Numbered(book.pages[0], [])]
    for block in document.pop("blocks"):
        if block == node("RawBlock", "html", _BREAK):
            pages.append(Numbered(book.pages[len(pages)], []))
        else:
            pages[-1].blocks.append(block)
    if len(pages) < len(book.pages):
        raise RenderError((pages[-1].page.place, "A ::: block, code block or tag is never closed."))
    number_book(pages)
    writers = [
        write
        for name, write in (("html", web.write), ("typst", pdf.write))
        if book.config.wants(name)
    ]
    with ThreadPoolExecutor() as threads:
        for more in threads.map(lambda write: write(book, document, pages, folder), writers):
            warnings += more
    return [f"Pandoc: {warning}" for warning in dict.fromkeys(warnings)]
