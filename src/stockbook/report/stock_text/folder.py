"""Reading and checking the files under a stock's text/ folder."""

import hashlib
import html
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from stockbook.errors import Problem
from stockbook.files import readable
from stockbook.report import pictures
from stockbook.report.prose.values import Mistake, Value, substituted, suggestion, written
from stockbook.report.render.labels import KINDS, bibliography
from stockbook.report.stock_text.markdown import harmless
from stockbook.report.stock_text.names import OPEN, looked_up
from stockbook.report.wording import MISSING, one_line, without_shortcodes

FOLDER = "text"
OWN_PAGES = ("introduction", "discussion")

_TEXT_FILES = (".md", ".markdown", ".qmd", ".rmd", ".txt", ".doc", ".docx", ".odt", ".rtf")
# Private characters hold the places of values and pictures while the rest is made harmless.
_VALUE, _PICTURE = re.compile("\ue000(\\d+)\ue001"), re.compile("\ue002(\\d+)\ue001")
_ACTIVE = re.compile(
    r"\\(?:href|input|include)|(?:url\s*=\s*[{\"]|\\url\{)\s*(?!https?://|\s)", re.I
)


@dataclass
class Text:
    """One file, with its ``values``, its ``figures`` and the ``literature`` that it alone has."""

    path: Path
    source: str = ""
    markdown: str = ""
    values: list[Value] = field(default_factory=list)
    figures: list[dict[str, Any]] = field(default_factory=list)
    literature: dict[str, str] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)

    def problem(self, message: str, row: int | None = None) -> Problem:
        return Problem(message, "", f"{FOLDER}/{self.path.name}", row)

    def fault(self, words: str, message: str) -> None:
        """Note a problem, on the first row that has those words."""
        found = re.search(rf"{re.escape(words)}(?!\w)", self.source)
        row = self.source.count("\n", 0, found.start()) + 1 if found else None
        self.problems.append(self.problem(message, row))

    def filled(self, summary: Mapping[str, Any]) -> tuple[list[dict[str, Any]], list[Problem]]:
        """The text and figures in reading order, and a problem for each value that is not found."""
        shown, problems = [], []
        items: list[dict[str, Any]] = []
        for value in self.values:
            try:
                found = looked_up(value.expression, summary)
                text = written(None if found is OPEN else found, value.in_maths) or MISSING
                if found is None or found is OPEN:
                    note = f"{{{{ {value.expression} }}}} has no value, and is shown as a dash."
                    items.append({"kind": "caveat", "text": str(self.problem(note, value.row))})
                shown.append(text.replace("&#123;", "&#123;\u2060"))
            except Mistake as mistake:
                shown.append("**?**")
                problems.append(self.problem(f"{{{{ {value.expression} }}}}: {mistake}", value.row))

        def fill(text: str) -> str:
            return _VALUE.sub(lambda found: shown[int(found[1])], text)

        for i, part in enumerate(_PICTURE.split(self.markdown)):
            if i % 2:
                figure = self.figures[int(part)]
                caption = fill(figure["caption"])
                alt = one_line(html.unescape(re.sub(r"\s*\[-?@[^\]]*\]|[*$\\]", "", caption)))
                items.append(figure | {"kind": "figure", "caption": caption, "alt": alt})
            elif part.strip():
                items.append({"kind": "text", "text": fill(part).strip()})
        return items, problems


def text_files(
    stock_folder: Path | None, chapters: Collection[str]
) -> tuple[dict[str, Path], list[Problem]]:
    """The file for each page by the page's name, and a problem for each file that has no page.

    ``chapters`` names those that apply to the stock.
    """
    folder = stock_folder / FOLDER if stock_folder else None
    if folder is None or not folder.is_dir():
        return {}, []
    pages = {re.sub(r"^\d+[_-]", "", name).lower(): name for name in chapters}
    pages |= {name.lower(): name for name in (*chapters, *OWN_PAGES)}
    found: dict[str, Path] = {}
    unused = []
    for path in readable(folder.rglob("*")):
        name = path.relative_to(folder)
        aside = any(part[0] in "_." for part in name.parts) or path.stem.lower() == "readme"
        if aside or path.suffix.lower() not in _TEXT_FILES:
            continue
        page = pages.get(path.stem.lower())
        if path.parent != folder or path.suffix.lower() != ".md":
            cause = f"Only .md files directly in {FOLDER}/ are read."
        elif page is None:
            known = [f"{each}.md" for each in (*OWN_PAGES, *chapters)]
            cause = f"No chapter of this stock has that name. {suggestion(path.name, known)}"
        elif found.setdefault(page, path) != path:
            cause = f"{found[page].name} is for the same chapter."
        else:
            continue
        remedy = "To keep it as it is, start its name with _."
        unused.append(Problem(f"It is not used. {cause}", remedy, f"{FOLDER}/{name.as_posix()}"))
    return found, unused


def read_text(path: Path, references: Iterable[Path]) -> Text:
    """Read one of a stock's files. ``references`` are the project's BibTeX files."""
    text, home = Text(path), path.parents[1].resolve()
    try:
        if not path.resolve().is_relative_to(home):
            raise Mistake("It is a link that leads out of the stock's folder. Copy the file here.")
        text.source = re.sub("[\0\ue000-\ue002]", "", path.read_text("utf-8-sig"))
        marked = substituted(text.source, lambda value: _mark("\ue000", text.values, value))
    except UnicodeError:
        text.problems.append(text.problem("It is not UTF-8 text. Save it as UTF-8."))
        return text
    except Mistake as mistake:
        text.problems.append(text.problem(mistake.args[0], getattr(mistake, "row", None)))
        return text
    shared = bibliography(references)
    own = bibliography(
        p for p in readable(path.parent.glob("*.bib")) if p.resolve().is_relative_to(home)
    )

    def picture(caption: str, file: str, attributes: str) -> str:
        name = unquote(re.sub(r'\s+".*"$', "", file.strip()).strip("<>"))
        place = (path.parent / name.replace("\0", "")).resolve()
        try:
            if not place.is_relative_to(home) or re.match(r"\w+:", name):
                raise ValueError(f"{name} is outside the stock's folder. Copy it into {FOLDER}/.")
            if not place.is_file():
                near = [p.relative_to(path.parent).as_posix() for p in path.parent.rglob("*.*")]
                remedy = suggestion(name, near, f"Put it in {FOLDER}/.")
                raise ValueError(f"There is no picture {name}. {remedy}")
            image = pictures.from_file(place)
        except (ValueError, OSError) as error:
            text.fault(f"({file})"[:-1], str(error))
            return ""
        named = re.search(r"#(fig-[A-Za-z0-9_-]+)", attributes)
        label = named[1] if named else f"fig-own-picture-{len(text.figures) + 1}"
        figure: dict[str, Any] = image | {
            "label": label,
            "caption": _PICTURE.sub("", caption) or "\u00a0",
        }
        if width := re.search(r"width=\"?([1-9]\d?|100)%", attributes):
            figure["share"] = int(width[1]) / 100
        return _mark("\ue002", text.figures, figure)

    def cited(key: str) -> str:
        if key.split("-")[0] in KINDS:
            return key
        if key in own and (key not in shared or _work(own[key]) != _work(shared[key])):
            return _own_entry(text, key, own[key])
        if key not in shared:
            remedy = f"Add it to a .bib file in {FOLDER}/, or write a plain @ as \\@."
            remedy = suggestion(key, [*own, *shared], remedy)
            text.fault(f"@{key}", f"@{key} is in no file of references. {remedy}")
        return key

    text.markdown = harmless(marked, picture, cited, text.fault)
    return text


def _mark(sign: str, held: list[Any], thing: object) -> str:
    held.append(thing)
    return f"{sign}{len(held) - 1}\ue001"


def _work(entry: str) -> str:
    """The letters of an entry's title and year, by which two entries are known to be one work."""
    fields = re.findall(r"\b(?:title|year)\s*=(.*?)(?=,\s*\w+\s*=|\Z)", entry, re.I | re.S)
    return "".join(sorted(re.sub(r"[\W_]", "", each).lower() for each in fields)) or entry


def _own_entry(text: Text, key: str, entry: str) -> str:
    """Keep a stock's own entry under a key that another stock's has only if it is the same work."""
    unique = f"{key}-{hashlib.sha256(_work(entry).encode()).hexdigest()[:6]}"
    depth = 0
    for brace in re.finditer(r"(?<!\\)[{}]", entry):
        if not (depth := depth + (1 if brace[0] == "{" else -1)):
            entry = entry[: brace.end()]
            break
    if depth:
        text.fault(f"@{key}", f"The braces of @{key} in its .bib file do not pair. Mend them.")
    if _ACTIVE.search(entry):
        text.fault(f"@{key}", f"@{key} links to something that is no web page. Take that out.")
    text.literature[unique] = without_shortcodes(re.sub(r"\{[^,]*", "{" + unique, entry, count=1))
    return unique
