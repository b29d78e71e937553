"""The built-in renderer's HTML: a page for each chapter, with the book's contents beside it."""

import functools
import html
import json
import re
import shutil
from pathlib import Path
from typing import Any

import jinja2

from stockbook.report.render import ASSETS
from stockbook.report.render.assemble import Book
from stockbook.report.render.numbering import Numbered, callout_style, float_parts, is_hidden
from stockbook.report.render.pandoc import Node, changed, citation, node, written

_BREAK = "<!-- next page -->"


def write(
    book: Book, shell: Node, pages: list[Numbered], folder: Path, known: dict[str, str]
) -> list[str]:
    """Write the pages and their files. Returns Pandoc's warnings.

    ``known`` holds the bodies of the pages as they were last written, and is brought up to date.
    """
    bodies, warnings = _bodies(book, shell, pages, known)
    homes = {
        label: page.page.name
        for page, body in zip(pages, bodies, strict=True)
        for label in re.findall(r'<[^<>]*\sid="([^"]+)"', body)
    }

    def across_pages(found: re.Match[str]) -> str:
        return f'{found[1]}{homes[found[2]]}.html#{found[2]}"' if found[2] in homes else found[0]

    unused = shutil.ignore_patterns("quarto.*", "*.typ")
    shutil.copytree(book.folder / "assets", folder / "assets", ignore=unused)
    shutil.copyfile(ASSETS / "site.css", folder / "assets" / "site.css")
    for i, (page, body) in enumerate(zip(pages, bodies, strict=True)):
        content = _template().render(
            config=book.config,
            draft=book.draft,
            pages=pages,
            here=page,
            part=next((p for p in pages if p.page.name == page.page.group), None),
            previous=pages[i - 1] if i else None,
            following=pages[i + 1] if i + 1 < len(pages) else None,
            styles=[f"own-{Path(name).name}" for name in book.config.files("html", "css")],
            body=re.sub(r'(<a href=")#([^"]+)"', across_pages, body),
        )
        (folder / f"{page.page.name}.html").write_text(content, "utf-8")
    return warnings


@functools.cache
def _template() -> jinja2.Template:
    return jinja2.Template((ASSETS / "page.html").read_text("utf-8"), autoescape=True)


def _bodies(
    book: Book, shell: Node, pages: list[Numbered], known: dict[str, str]
) -> tuple[list[str], list[str]]:
    """Each page's HTML, and Pandoc's warnings."""
    # How a work is cited depends on the others, since two may share their authors and year.
    cited = sorted(set().union(*(page.page.cites for page in pages)))
    keys = [json.dumps([cited, page.blocks]) for page in pages]
    new = {key: page for key, page in zip(keys, pages, strict=True) if key not in known}
    warnings: list[str] = []
    if new:
        blocks = [b for page in new.values() for b in (_raw(_BREAK), *changed(page.blocks, _RULES))]
        arguments = ["--to=html5", "--mathml", "--reference-location=block"]
        # What follows the last break is only there to be cited, and is dropped.
        blocks += [_raw(_BREAK), node("Para", [citation(key) for key in cited])]
        text, warnings = written(shell, blocks, book.folder, *arguments)
        known |= zip(new, _tidy_mathematics(text).split(_BREAK)[1:], strict=False)
    for key in known.keys() - keys:
        del known[key]
    return [known[key] for key in keys], warnings


def _tidy_mathematics(text: str) -> str:
    """Mark names such as log, which need space, and keep punctuation on its formula's line."""
    text = re.sub(
        r'<m[io](?: mathvariant="normal")?>([a-zA-Z]{2,})</m[io]>',
        r'<mi class="name">\1</mi>',
        text,
    )
    inline = r'<math display="inline"(?:(?!</math>).)*</math>[.,;:)]+'
    return re.sub(inline, r'<span class="unbroken">\g<0></span>', text)


def _raw(text: str, kind: str = "RawBlock") -> Node:
    return node(kind, "html", text)


def _header(content: Any) -> list[Node]:
    level, (label, classes, attributes), title = content
    number = dict(attributes).get("number")
    prefix = [_raw(f'<span class="number">{number}</span> ', "RawInline")] if number else []
    return [node("Header", level, [label, classes, []], [*prefix, *changed(title, _RULES)])]


def _div(content: Any) -> list[Node] | None:
    (label, classes, pairs), blocks = content
    attributes = dict(pairs)
    if is_hidden(content[0], "html"):
        return []
    if style := callout_style(classes):
        title = html.escape(attributes.get("title", style.capitalize()))
        opening = f'<aside class="box {html.escape(style)}"><p class="box-title">{title}</p>'
        return [_raw(opening), *changed(blocks, _RULES), _raw("</aside>")]
    if "number" in attributes:
        body, words = float_parts(changed(blocks, _RULES))
        word = "Table" if label.startswith("tbl-") else "Figure"
        name = f'<figcaption><span class="name">{word} {attributes["number"]}.</span> '
        caption = node(
            "Plain", [_raw(name, "RawInline"), *words, _raw("</figcaption>", "RawInline")]
        )
        inside = [caption, *body] if word == "Table" else [*body, caption]
        return [_raw(f'<figure id="{label}" class="{word.lower()}">'), *inside, _raw("</figure>")]
    return None


def _table(content: Any) -> list[Node]:
    table = node("Table", changed(content, _RULES))
    return [_raw('<div class="scroll" tabindex="0">'), table, _raw("</div>")]


def _span(content: Any) -> list[Node] | None:
    (label, classes, pairs), inlines = content
    if "equation" not in classes:
        return None
    number = [node("Span", ["", ["number"], []], [node("Str", f"({n})")]) for _, n in pairs]
    return [
        node("Span", [label, classes, []], [node("Span", ["", ["formula"], []], inlines), *number])
    ]


_RULES: dict[str, Any] = {"Header": _header, "Div": _div, "Table": _table, "Span": _span}
