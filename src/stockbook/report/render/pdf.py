"""The built-in renderer's PDFs: the pages as Typst, in the layout of assets/book.typ."""

import re
import subprocess
import sys
from bisect import bisect_left
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate
from pathlib import Path
from typing import Any

from stockbook.parallel import core_count
from stockbook.report.render import ASSETS, RenderError
from stockbook.report.render.assemble import Book, Extract
from stockbook.report.render.numbering import Document, callout_style, float_parts, is_hidden
from stockbook.report.render.pandoc import Node, changed, node, plain_text, written
from stockbook.report.render.typeset import layout, string
from stockbook.report.tabular.layout import LONG_WORD, lay_out

# A table with more rows than this may run over a page.
_MOST_ROWS_TOGETHER = 16
_BREAK = "\x0c// next page"
# An entry in the list of references, as Pandoc writes it.
_WORK = re.compile(
    r"^#block\[\n(?:(?!#block\[)[^\n]*\n)*?\] (?:<|#label\(\")ref-(\S+?)(?:>|\"\))$", re.M
)
_ALIGNMENTS = {"AlignRight": "right", "AlignCenter": "center"}
# Text that Typst could take for markup, wherever Pandoc happens to put it.
_RISKY = re.compile(r"^[-+=/(.;]|^\d+\.$|[~\"]|/[/*]|--|-\?|\.\.")


def write(
    book: Book,
    shell: Node,
    whole: Document,
    extracts: list[tuple[Extract, Document]],
    folder: Path,
    extracts_only: bool = False,
) -> list[str]:
    """Write report.pdf and each stock's PDF. Returns Pandoc's warnings.

    Pandoc writes each page once. The page looks its numbers up, so it can go in any of the files.
    """
    parts = {page.page.name: page.title for page in whole.pages if page.page.role == "part"}
    blocks: list[Node] = []
    for page in whole.pages:
        running = ": ".join(filter(None, dict.fromkeys([parts.get(page.page.group), page.title])))
        header = f"running({string(running)}, {string(page.page.stamps(book.draft))})"
        blocks.append(_raw(f"{_BREAK}\n#pagebreak(weak: true)\n#set page(header: {header})"))
        blocks.append(_raw(f"#role.update({string(page.page.role)})"))
        blocks += changed(page.blocks, _RULES)
        if page.page.lists:
            chapters = [p for p in whole.pages if p.page.group == page.page.name and p is not page]
            blocks.append(_raw(f"#part-contents({''.join(f'<{p.label}>, ' for p in chapters)})"))
    text, warnings = written(shell, blocks, book.folder, "--to=typst-citations-smart")
    texts = dict(zip((page.name for page in book.pages), text.split(_BREAK)[1:], strict=True))
    files = [] if extracts_only else [(layout(book.config, book.draft), whole, "report")]
    for extract, document in extracts:
        start = layout(book.config, book.draft, extract.title, extract.pages[0].simulated)
        files.append((start, document, extract.stem))
    # The stocks' files together take as long as the book, and more at once would take more memory.
    with ThreadPoolExecutor(min(core_count(), 2)) as threads:
        list(threads.map(lambda file: _typeset(book, texts, folder, *file), files))
    return warnings


def _typeset(
    book: Book, texts: dict[str, str], folder: Path, start: str, document: Document, stem: str
) -> None:
    pages = [page.page for page in document.pages]
    cited = set().union(*(page.cites for page in pages))
    for name, entries in (("numbers", document.numbers), ("names", document.names)):
        pairs = "".join(f"{string(label)}: {string(text)}, " for label, text in entries.items())
        start += f"#let {name} = ({pairs or ':'})\n"
    start += (ASSETS / "lookups.typ").read_text("utf-8")
    bodies = [texts[page.name] for page in pages]
    for i, page in enumerate(pages):
        if page.has_references and len(pages) < len(book.pages):
            bodies[i] = _WORK.sub(lambda work: work[0] if work[1] in cited else "", bodies[i])
    source = book.folder / f"{stem}.typ"
    source.write_text(start + "".join(bodies), "utf-8")
    program = Path(__file__).with_name("typst_process.py")
    command = [sys.executable, "-P", str(program), str(source), str(folder / f"{stem}.pdf")]
    if (result := subprocess.run(command, capture_output=True)).returncode:
        detail = result.stderr.decode(errors="replace") or "It stopped, perhaps out of memory."
        detail = detail[max(detail.find("error: "), 0) :].split("\nerror: ")[0].strip()
        line = max(map(int, re.findall(r"\.typ:(\d+)", detail)), default=0)
        ends = list(accumulate(text.count("\n") for text in (start, *bodies)))
        places = ["the PDF", *(page.place for page in pages)]
        place = places[min(bisect_left(ends, line), len(pages))]
        raise RenderError((place, f"Typst: {detail}"))


def _raw(text: str) -> Node:
    return node("RawBlock", "typst", text)


def _inline(text: str) -> Node:
    return node("RawInline", "typst", text)


def _call(opening: str, inlines: list[Node], closing: str) -> Node:
    return node("Plain", [_inline(opening), *inlines, _inline(closing)])


def _str(text: str) -> list[Node] | None:
    if len(text) > LONG_WORD:
        text = re.sub(r"\S{16}(?=\S{8})", "\\g<0>\u200b", text)
    elif not _RISKY.search(text):
        return None
    return [_inline(f"#{string(text)};")]


def _header(content: Any) -> list[Node]:
    level, (label, _, _), title = content
    return [_call(f"#titled({level}, {_numbered(label)})[", changed(title, _RULES), "]")]


def _numbered(label: str) -> str:
    """The arguments for a thing's number and label."""
    return f"..numbered({string(label)})"


def _link(content: Any) -> list[Node] | None:
    (_, classes, _), words, (target, _) = content
    if not target.startswith("#"):
        return None
    if "reference" in classes:
        return [_inline(f"#refer({string(target[1:])}, {str('bare' in classes).lower()});")]
    return [_inline(f"#inward({string(target[1:])})["), *changed(words, _RULES), _inline("];")]


def _div(content: Any) -> list[Node] | None:
    (label, classes, pairs), blocks = content
    attributes = dict(pairs)
    if is_hidden(content[0], "typst"):
        return []
    if style := callout_style(classes):
        title = string(attributes.get("title", style.capitalize()))
        return [_raw(f"#callout({string(style)}, {title})["), *changed(blocks, _RULES), _raw("]")]
    if "number" in attributes:
        rows = sum(len(body[3]) for b in blocks if b["t"] == "Table" for body in b["c"][4])
        body, caption = float_parts(changed(blocks, _RULES))
        kind = "table" if label.startswith("tbl-") else "figure"
        opening = f"#numbered-{kind}({_numbered(label)}"
        opening += ", long: true)[" if rows > _MOST_ROWS_TOGETHER else ")["
        return [_call(opening, caption, "]["), *body, _raw("]")]
    return changed(blocks, _RULES) if "content-visible" in classes else None


def _span(content: Any) -> list[Node] | None:
    (label, classes, _), inlines = content
    if "equation" not in classes:
        return None
    return [_inline(f"#displayed({_numbered(label)})["), *inlines, _inline("];")]


def _image(content: Any) -> list[Node]:
    (_, _, pairs), caption, (path, _) = content
    attributes = dict(pairs)
    width = attributes.get("width", "")
    width = width if re.fullmatch(r"[\d.]+(%|cm|mm|in|pt)", width) else "auto"
    alt = string(attributes.get("fig-alt") or plain_text(caption))
    return [_inline(f"#box(image({string(path)}, width: {width}, alt: {alt}));")]


def _table(content: Any) -> list[Node]:
    _, (_, caption), columns, (_, head), bodies, _ = content

    def cell(blocks: list[Node]) -> list[Node]:
        return [word for block in blocks if block["t"] in ("Plain", "Para") for word in block["c"]]

    all_rows = (*head, *(row for body in bodies for row in body[3]))
    rows = [[cell(entry[4]) for entry in row[1]] for row in all_rows]
    texts = [[plain_text(words).replace("\\", "") for words in row] for row in rows]
    blocks = changed(caption, _RULES)
    for piece in lay_out(texts, len(head)):
        sizes = "".join(f"{width:.1f}fr, " for width in piece.widths)
        kinds = (columns[i][0]["t"] if i is not None else "" for i in piece.columns)
        aligns = "".join(f"{_ALIGNMENTS.get(kind, 'left')}, " for kind in kinds)
        shape = f"({sizes}), ({aligns}), {piece.share:.1%}, {piece.scale:.2f}, {len(head)}"
        inlines = [_inline(f"#ruled({shape}, ")]
        for place in piece.cells:
            words = changed(rows[place[0]][place[1]], _RULES) if place else []
            inlines += [_inline("["), *words, _inline("], ")]
        blocks.append(node("Plain", [*inlines, _inline(")")]))
    return blocks


_RULES: dict[str, Any] = {
    "Str": _str,
    "Header": _header,
    "Div": _div,
    "Span": _span,
    "Link": _link,
    "Image": _image,
    "Table": _table,
}
