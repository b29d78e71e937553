"""Each stock's report as a Word file, with its charts as PNG pictures."""

import hashlib
import re
from pathlib import Path
from typing import Any

from stockbook.files import write_atomically
from stockbook.report.render import RenderError
from stockbook.report.render.assemble import Book, Extract
from stockbook.report.render.numbering import Document, callout_style, float_parts, is_hidden
from stockbook.report.render.pandoc import Node, changed, node, plain_text, written
from stockbook.report.render.typeset import string
from stockbook.report.render.word_styles import restyle, text_width
from stockbook.report.tabular.layout import LINE, column_widths

_SHOWN_BY_WORD = (".png", ".jpg", ".jpeg", ".gif")
# Across the page, this is about 240 dots to the inch.
_PIXELS = 1600


def write(
    book: Book, shell: Node, extracts: list[tuple[Extract, Document]], folder: Path
) -> list[str]:
    """Write a file for each stock. Returns Pandoc's warnings."""
    warnings = []
    for extract, document in extracts:
        blocks = changed([block for page in document.pages for block in page.blocks], _RULES)
        # The stock's name is the file's title.
        title = node("Span", [document.pages[0].label, [], []], [node("Str", extract.title)])
        details = [book.config.book(key) for key in ("title", "author", "date")]
        blocks[:1] = [
            _styled("Title", [node("Para", [title])]),
            _styled("Subtitle", [node("Para", [node("Str", " · ".join(filter(None, details)))])]),
        ]
        file = folder.resolve() / f"{extract.stem}.docx"
        blocks = _with_pictures(book, blocks, extract.pages[0].place)
        warnings += written(shell, blocks, book.folder, "--to=docx", f"--output={file}")[1]
        restyle(file, book.config, extract.title, extract.pages[0].stamps(book.draft))
    return warnings


def _with_pictures(book: Book, blocks: list[Node], place: str) -> list[Node]:
    """The blocks with each picture in a form that any Word shows, and sized for the page."""

    def picture(content: Any) -> list[Node]:
        (label, classes, pairs), caption, (path, title) = content
        attributes = dict(pairs)
        if alt := attributes.pop("fig-alt", None):
            caption = [node("Str", alt)]
        if share := re.fullmatch(r"([\d.]+)%", attributes.get("width", "")):
            attributes["width"] = f"{float(share[1]) / 100 * text_width(book.config):.2f}cm"
        if Path(path).suffix.lower() not in _SHOWN_BY_WORD:
            path = str(_png(book, path, place))
        pairs = list(attributes.items())
        return [node("Image", [label, classes, pairs], caption, [path, title])]

    return changed(blocks, {"Image": picture})


def _png(book: Book, picture: str, place: str) -> Path:
    """A picture as Typst draws it for the PDF, cached."""
    import typst

    digest = hashlib.sha256((book.folder / picture).read_bytes()).hexdigest()[:32]
    path = book.cache.resolve() / "pictures" / f"{digest}.png"
    if not path.exists():
        page = "#set page(width: auto, height: auto, margin: 0pt)"
        source: Any = f"{page}\n#image({string(f'/{picture}')}, width: 8in)".encode()
        try:
            drawn: Any = typst.compile(source, root=str(book.folder), format="png", ppi=_PIXELS / 8)
        except (typst.TypstError, RuntimeError) as error:
            raise RenderError((place, f"{picture} cannot be drawn for Word: {error}")) from None
        write_atomically(path, drawn)
    return path


def _styled(style: str, blocks: list[Node], label: str = "") -> Node:
    return node("Div", [label, [], [["custom-style", style]]], blocks)


def _paragraphs(blocks: list[Node]) -> list[Node]:
    """Pandoc gives a style only to a full paragraph."""
    return changed(blocks, {"Plain": lambda inlines: [node("Para", inlines)]})


def _lead(words: str) -> list[Node]:
    return [node("Strong", [node("Str", words)]), node("Str", " ")]


def _header(content: Any) -> list[Node]:
    level, (label, classes, attributes), title = content
    number = dict(attributes).get("number")
    prefix = [node("Str", f"{number}\u2002")] if number else []
    return [node("Header", level, [label, classes, []], [*prefix, *changed(title, _RULES)])]


def _div(content: Any) -> list[Node] | None:
    (label, classes, pairs), blocks = content
    attributes = dict(pairs)
    if is_hidden(content[0], "docx"):
        return []
    if style := callout_style(classes):
        blocks = _paragraphs(changed(blocks, _RULES))
        first = blocks.pop(0)["c"] if blocks and blocks[0]["t"] == "Para" else []
        title = _lead(f"{attributes.get('title', style.capitalize())}.")
        kind = "Note Box" if style in ("note", "tip") else "Warning Box"
        return [_styled(kind, [node("Para", [*title, *first]), *blocks])]
    if "number" not in attributes:
        return None
    body, words = float_parts(changed(blocks, _RULES))
    word = "Table" if label.startswith("tbl-") else "Figure"
    caption = [node("Para", [*_lead(f"{word}\u00a0{attributes['number']}."), *words])]
    if word == "Table":
        return [_styled("Table Caption", caption, label), *body]
    picture = _styled("Captioned Figure", _paragraphs(body), label)
    return [picture, _styled("Image Caption", caption)]


def _span(content: Any) -> list[Node] | None:
    (label, classes, pairs), inlines = content
    if "equation" not in classes:
        return None
    kind, formula = inlines[0]["c"]
    numbers = "".join(f" \\text{{\u2003\u2003({number})}}" for _, number in pairs)
    anchor = [node("Span", [label, [], []], [])] if label else []
    return [*anchor, node("Math", kind, formula + numbers)]


def _table(content: Any) -> list[Node]:
    attributes, caption, columns, head, bodies, foot = changed(content, _RULES)
    rows = (*head[1], *(row for body in bodies for row in body[3]))
    texts = [[plain_text(cell[4]) for cell in row[1]] for row in rows]
    widths = column_widths(list(zip(*texts, strict=False)), LINE)
    if len(widths) == len(columns):
        room = min(max(sum(widths), 0.55 * LINE) / LINE, 1) / sum(widths)
        shares = (node("ColWidth", width * room) for width in widths)
        columns = [[align, share] for (align, _), share in zip(columns, shares, strict=True)]
    return [node("Table", attributes, caption, columns, head, bodies, foot)]


_RULES: dict[str, Any] = {"Header": _header, "Div": _div, "Span": _span, "Table": _table}
