"""What a chapter has put on its page, and its prose with the values filled in."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from stockbook.report.chapters import Chapter
from stockbook.report.markup import ITEM
from stockbook.report.prose.cells import CONTINUES, Cell, filled, only_headings

Item = dict[str, Any]


@dataclass(frozen=True)
class Written:
    """A chapter that has run, with its prose as it reads, and the items of each code cell.

    ``commentary`` is the stock's own text for it.
    """

    chapter: Chapter
    cells: list[list[Item]]
    commentary: list[Item] = field(default_factory=list)

    def items(self, kind: str) -> list[Item]:
        return [i for cell in (*self.cells, self.commentary) for i in cell if i["kind"] == kind]

    def blocks(self) -> list[Item]:
        """The page in reading order. Commentary goes before the first section, or else last."""
        outputs = iter(self.cells)
        blocks: list[Item] = []
        for cell in self.chapter.cells:
            if cell.kind == "code":
                blocks += next(outputs)
            elif cell.kind == "markdown" and cell.source:
                blocks.append({"kind": "text", "text": cell.source})
        sections = (i for i, block in enumerate(blocks) if block.get("text", "").startswith("## "))
        at = next(sections, len(blocks))
        return [*blocks[:at], *self.commentary, *blocks[at:]]


def collected(chapter: Chapter, outputs: Iterable[Iterable[dict[str, Any]]]) -> list[list[Item]]:
    """The items of each code cell. Those of a Markdown cell go with the code cell before it."""
    cells: list[list[Item]] = [[] for _ in chapter.code]
    after = 0
    for cell, given in zip(chapter.cells, outputs, strict=True):
        after += cell.kind == "code"
        items = map(_item, given)
        cells[max(after - 1, 0)] += [
            item | {"after": after} if item["kind"] == "answers" else item for item in items
        ]
    return [[_cut(item) for item in cell] for cell in cells] if _unscreened(cells) else cells


def with_prose(chapter: Chapter, cells: list[list[Item]], screen: Callable[[str], str]) -> Written:
    """The page as it reads. Raises KeyError if the prose asks what ``cells`` do not answer."""
    answers: list[dict[str, Any]] = [{} for _ in range(len(cells) + 1)]
    for item in Written(chapter, cells).items("answers"):
        answers[item["after"]] |= item["answers"]
    shown: list[Cell] = []
    after, paragraph = 0, None
    for cell in chapter.cells:
        after += cell.kind == "code"
        if cell.kind == "markdown":
            text = filled(cell, answers[after].__getitem__, screen).strip("\n")
            text = only_headings(text) if cell.live and _unscreened(cells) else text
            if text and CONTINUES in cell.tags and paragraph is not None:
                before = shown[paragraph].source
                joint = "\n\n" if only_headings(before.split("\n")[-1]) else "\n"
                shown[paragraph], text = shown[paragraph]._replace(source=before + joint + text), ""
            paragraph = len(shown) if text else paragraph
            cell = cell._replace(source=text)
        shown.append(cell)
    return Written(replace(chapter, cells=tuple(shown)), cells)


def _item(output: dict[str, Any]) -> Item:
    """What an output means for the page. Only a page's items and Markdown are for readers."""
    data = output.get("data", {})
    if ITEM in data:
        return json.loads(data[ITEM]) if isinstance(data[ITEM], str) else data[ITEM]
    if "text/markdown" in data:
        return {"kind": "text", "text": data["text/markdown"]}
    if output.get("name") == "stderr":
        return {"kind": "stderr", "text": output["text"]}
    return {"kind": "aside"}


def _unscreened(cells: list[list[Item]]) -> bool:
    """Whether an item was withheld whole. Prose that may quote it then keeps only its headings."""
    return any(item["kind"] == "unscreened" for cell in cells for item in cell)


def _cut(item: Item) -> Item:
    if item["kind"] not in ("text", "callout") or item.get("style") == "warning":
        return item
    return {"kind": "text", "text": only_headings(item["text"])}
