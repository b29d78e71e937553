"""Numbering chapters, sections, figures, tables and equations, and writing references to them.

Quarto does this for itself. Pandoc does not, so for the built-in renderer it is done here, once
for every format.
"""

import json
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from stockbook.report.render.labels import KINDS
from stockbook.report.render.pages import Page
from stockbook.report.render.pandoc import Node, changed, node, plain_text

_WORDS = {"fig": "Figure", "tbl": "Table", "eq": "Equation"}
_EQUATION_LABEL = re.compile(r"\{#(eq-[\w-]+)\}(.*)")


@dataclass
class Numbered:
    """A page's blocks. What is numbered has a ``number`` attribute.

    ``sections`` holds the label, number and title of each second-level heading.
    """

    page: Page
    blocks: list[Node]
    number: str = ""
    title: str = ""
    label: str = ""
    sections: list[tuple[str, str, str]] = field(default_factory=list)


class Document(NamedTuple):
    """Numbered pages and, by label, each thing's number and what a reference to it says."""

    pages: list[Numbered]
    numbers: dict[str, str]
    names: dict[str, str]


def numbered(
    chosen: list[Page], blocks: Mapping[str, str], whole: Document | None = None
) -> Document:
    """Some pages, numbered from 1, with each reference as a link.

    ``blocks`` has each page's as JSON, by name. A reference to another page of the ``whole`` book
    says where that is.
    """
    pages = [Numbered(page, json.loads(blocks[page.name])) for page in chosen]
    document = Document(pages, {}, {})
    chapters: Counter[str] = Counter()
    unnumbered: Counter[str] = Counter()
    for page in pages:
        _, (page.label, classes, _), title = page.blocks[0]["c"]
        page.title = plain_text(title)
        if page.page.role != "part" and "unnumbered" not in classes:
            chapters[page.page.role] += 1
            count = chapters[page.page.role]
            page.number = _letters(count) if page.page.role == "back" else str(count)
        apart = page.number or page.page.role == "part"
        _Counting(page, Counter() if apart else unnumbered, document).run()
    first_labels = {f"{page.page.name}.qmd": page.label for page in (whole or document).pages}
    names, here = document.names, set(document.names)
    for label, name in whole.names.items() if whole else ():
        names.setdefault(label, f"{name} of the full report")

    def reference(content: Any) -> list[Node] | None:
        labels = [citation["citationId"] for citation in content[0]]
        if not any(label.split("-")[0] in KINDS for label in labels):
            return None
        inlines: list[Node] = []
        for label, citation in zip(labels, content[0], strict=True):
            inlines += [node("Str", ", ")] if inlines else []
            if label.split("-")[0] not in KINDS:
                inlines.append(node("Cite", [citation], []))
                continue
            name = names.get(label, f"?{label}")
            bare = citation["citationMode"]["t"] == "SuppressAuthor"
            name = name.split("\u00a0")[-1] if bare else name
            inlines += [*citation["citationPrefix"], node("Str", " ")] * bool(
                citation["citationPrefix"]
            )
            classes = ["reference", *["bare"] * bare]
            link = node("Link", ["", classes, []], [node("Str", name)], [f"#{label}", ""])
            inlines += [link if label in here else node("Str", name), *citation["citationSuffix"]]
        return inlines

    def link(content: Any) -> list[Node] | None:
        label = first_labels.get(content[2][0])
        if label is None:
            return None
        return [node("Link", *content[:2], [f"#{label}", ""])] if label in here else content[1]

    for page in pages:
        page.blocks = changed(page.blocks, {"Cite": reference, "Link": link})
    return document


def _letters(count: int) -> str:
    return (_letters((count - 1) // 26) if count > 26 else "") + chr(ord("A") + (count - 1) % 26)


class _Counting:
    """Numbers one page, and enters its labels in the document."""

    def __init__(self, page: Numbered, counts: Counter[str], document: Document) -> None:
        self.page, self.counts = page, counts
        self.numbers, self.names = document.numbers, document.names
        self.sections = [0, 0]

    def run(self) -> None:
        rules: dict[str, Any] = {
            "Header": self._header,
            "Div": self._float,
            "Figure": self._picture,
        }
        rules |= {"Para": self._equations, "Plain": self._equations}
        self.page.blocks = changed(self.page.blocks, rules)

    def _next(self, label: str) -> list[str]:
        kind = label.split("-")[0]
        self.counts[kind] += 1
        number = ".".join(filter(None, [self.page.number, str(self.counts[kind])]))
        self.numbers[label], self.names[label] = number, f"{_WORDS[kind]}\u00a0{number}"
        return ["number", number]

    def _header(self, content: Any) -> None:
        level, (label, classes, attributes), title = content
        number = self.page.number if label == self.page.label else ""
        word = "Appendix" if self.page.page.role == "back" else "Chapter"
        if self.page.number and level in (2, 3) and "unnumbered" not in classes:
            major, minor = self.sections
            self.sections = [major + 1, 0] if level == 2 else [major, minor + 1]
            number = ".".join(map(str, [self.page.number, *self.sections[: level - 1]]))
            word = "Section"
        attributes.append(["number", number])
        self.numbers[label] = number
        self.names[label] = f"{word}\u00a0{number}" if number else plain_text(title)
        if level == 2:
            self.page.sections.append((label, number, plain_text(title)))

    def _float(self, content: Any) -> None:
        label, _, attributes = content[0]
        if label.startswith(("fig-", "tbl-")):
            attributes.append(self._next(label))

    def _picture(self, content: Any) -> list[Node] | None:
        """A picture in prose, ``![Caption](file){#fig-label}``, is numbered as a chart is."""
        (label, _, _), (_, caption), body = content
        if not label.startswith("fig-"):
            return None
        return [node("Div", [label, [], [self._next(label)]], [*body, *caption])]

    def _equations(self, inlines: list[Node]) -> None:
        """Put each displayed equation, with any label that follows it, in a span."""
        for i, inline in enumerate(inlines):
            if inline["t"] != "Math" or inline["c"][0]["t"] != "DisplayMath":
                continue
            after = [n for n in inlines[i + 1 : i + 3] if n["t"] not in ("Space", "SoftBreak")]
            found = (
                _EQUATION_LABEL.fullmatch(after[0]["c"])
                if after and after[0]["t"] == "Str"
                else None
            )
            if found:
                after[0]["c"] = found[2]
            label = found[1] if found else ""
            attributes = [self._next(label)] if label else []
            inlines[i] = node("Span", [label, ["equation"], attributes], [inline])


def float_parts(blocks: list[Node]) -> tuple[list[Node], list[Node]]:
    """A figure's or table's blocks, and the inlines of its caption."""
    if len(blocks) > 1 and blocks[-1]["t"] in ("Para", "Plain"):
        return blocks[:-1], blocks[-1]["c"]
    return blocks, []


def is_hidden(attributes: Any, format_name: str) -> bool:
    """Whether a block is for another format."""
    _, classes, pairs = attributes
    names = ("typst", "pdf") if format_name == "typst" else (format_name,)
    given = dict(pairs)
    matches = given.get("when-format", format_name) in names
    matches &= given.get("unless-format") not in names
    return not matches if "content-visible" in classes else matches and "content-hidden" in classes


def callout_style(classes: list[str]) -> str | None:
    return next((c.removeprefix("callout-") for c in classes if c.startswith("callout-")), None)
