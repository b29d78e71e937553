"""Making labels unique in the book, and checking that every reference leads somewhere."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Protocol

KINDS = ("fig", "tbl", "eq", "sec")

_KIND = "|".join(KINDS)
_CODE = r"(?P<code>^```.*?^```|`[^`\n]+`|\\@)"
_LABEL = re.compile(rf"{_CODE}|\{{#(?P<name>(?:{_KIND})-[\w-]*\w)", re.S | re.M)
_REFERENCE = re.compile(
    rf"{_CODE}|(?<![\w/])@(?P<name>(?:{_KIND})-[\w-]*\w|\w+(?:[-:.]\w+)*)", re.S | re.M
)
_ENTRY = re.compile(r"^\s*@\w+\s*\{\s*([^,\s]+)\s*,", re.M)


class Labelled(Protocol):
    """A page's Markdown. ``group`` is its stock, or nothing for the book's own pages.

    ``resolve`` fills in the works that it ``cites``, and the pages that it ``refers`` to.
    """

    name: str
    group: str
    place: str
    text: str
    cites: set[str]
    refers: set[str]


def bibliography(files: Iterable[Path]) -> dict[str, str]:
    """The entries of some BibTeX files by key. Of two with one key, the first is kept."""
    entries: dict[str, str] = {}
    for path in sorted(files):
        text = path.read_text("utf-8-sig", errors="replace")
        starts = list(_ENTRY.finditer(text))
        ends = [*(start.start() for start in starts[1:]), len(text)]
        for start, end in zip(starts, ends, strict=False):
            entries.setdefault(start[1], text[start.start() : end].strip())
    return entries


def _replaced(pattern: re.Pattern[str], text: str, change: Callable[[str], str]) -> str:
    return pattern.sub(lambda found: found["code"] or change(found["name"]), text)


def _unique(page: Labelled, label: str) -> str:
    kind, name = label.split("-", 1)
    return f"{kind}-{page.name}-{name}"


def resolve(pages: Collection[Labelled], literature: Collection[str]) -> list[tuple[str, str]]:
    """Rewrite the pages' labels and references. Returns each fault's place and message."""
    labels = {
        page.name: Counter(m["name"] for m in _LABEL.finditer(page.text) if m["name"])
        for page in pages
    }
    faults = [
        (page.place, f"The label {label} is used twice. Rename one.")
        for page in pages
        for label, count in labels[page.name].items()
        if count > 1
    ]

    def target(page: Labelled, label: str) -> str:
        if label.split("-")[0] not in KINDS:
            if label in literature:
                page.cites.add(label)
                return f"@{label}"
            problem = "is in no file of notebooks/references. Add it, or write a plain @ as \\@."
        else:
            holders = [other for other in pages if label in labels[other.name]]
            found = (
                [other for other in holders if other is page]
                or [other for other in holders if other.group == page.group]
                or [other for other in holders if not other.group]
            )
            if len(found) == 1:
                page.refers.add(found[0].name)
                return f"@{_unique(found[0], label)}"
            places = " or ".join(other.place for other in found)
            problem = f"could mean {places}. Rename one." if found else "refers to nothing."
        faults.append((page.place, f"@{label} {problem}"))
        return f"**?{label}**"

    def rewrite(page: Labelled) -> str:
        text = _replaced(_LABEL, page.text, lambda label: f"{{#{_unique(page, label)}")
        # Pandoc would take a bracket after a reference for that reference's page numbers.
        text = re.sub(rf"(@(?:{_KIND})-[\w-]*\w)\s(?=\[)", r"\1&#32;", text)
        return _replaced(_REFERENCE, text, lambda label: target(page, label))

    for page in pages:
        page.text = rewrite(page)
    return list(dict.fromkeys(faults))
