"""Putting a stock's text among its chapters, and checking it beforehand."""

import json
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from stockbook.errors import InputError, Problem
from stockbook.files import readable
from stockbook.report.chapters import Chapter, chapter_files, read_chapters
from stockbook.report.needs import meets
from stockbook.report.pages.abilities import abilities_of
from stockbook.report.project import Project
from stockbook.report.prose.cells import Cell
from stockbook.report.running.written import Item, Written
from stockbook.report.stock_text.folder import FOLDER, OWN_PAGES, Text, read_text, text_files
from stockbook.report.stock_text.names import names_of, outline
from stockbook.stock import Stock

_TITLE = re.compile(r"\A# [^\n]*")
_TOP_HEADING = re.compile(r"^# ", re.M)


def read_texts(project: Project, stock: Stock) -> dict[str, Text]:
    """A stock's text for any of the project's pages, by the page's name. Raises InputError."""
    files, _ = text_files(stock.folder, [path.stem for path in chapter_files(project.notebooks)])
    texts = {page: _read(project, path) for page, path in files.items()}
    if problems := [problem for text in texts.values() for problem in text.problems]:
        raise InputError(problems)
    return texts


def _read(project: Project, path: Path) -> Text:
    return read_text(path, readable(project.notebooks.glob("references/*.bib")))


def text_problems(project: Project, stock: Stock, model: object) -> list[Problem]:
    """All that can be found wrong with a stock's text without a fit. ``model`` is as built."""
    can = abilities_of(model).__getitem__ if model else lambda _: True
    chapters = [
        chapter
        for chapter in read_chapters(project.notebooks)
        if chapter.scope in ("opening", "stock") and meets(stock, chapter.needs, can)
    ]
    files, problems = text_files(stock.folder, [chapter.name for chapter in chapters])
    names = _also(outline(stock, chapters, *names_of(model)), last_summary(project, stock))
    for text in (_read(project, path) for path in files.values()):
        problems += sorted([*text.problems, *text.filled(names)[1]], key=lambda p: p.row or 0)
    return problems


def last_summary(project: Project, stock: Stock) -> dict[str, Any]:
    """The summary from the last report, if the stock is as it was then."""
    try:
        summary = json.loads((project.results / stock.key / "summary.json").read_bytes())
    except (OSError, ValueError):
        return {}
    return summary if summary.get("digest") == stock.digest else {}


def _also(names: Any, summary: Any) -> Any:
    """An outline, with what a summary tells of its open parts."""
    if isinstance(names, dict) and isinstance(summary, dict):
        return names | {key: _also(names.get(key), value) for key, value in summary.items()}
    return names if summary is None and isinstance(names, dict) else summary


def with_texts(
    stock: Stock,
    pages: Sequence[Written],
    texts: Mapping[str, Text],
    summary: Mapping[str, Any],
    whole: bool,
) -> list[Written]:
    """A stock's pages with their commentary and, if ``whole``, its introduction and discussion.

    Raises InputError for a value that is not in the summary, if that is ``whole``.
    """
    if not (stock.folder and (stock.folder / FOLDER).is_dir()):
        return list(pages)
    problems: list[Problem] = []
    names = summary
    if whole:
        # A result that a run has not given, as with no posterior, is missing and not misspelt.
        fitted = (summary.get(part) or () for part in ("parameters", "derived"))
        names = _also(outline(stock, [page.chapter for page in pages], *fitted), summary)
    stamps = [i for page in pages for i in page.items("stamp") if i["style"] != "note"]

    def items(text: Text, is_page: bool = False) -> list[Item]:
        title = _TITLE.match(text.markdown.lstrip()) if is_page else None
        body = text.markdown.lstrip()[title.end() if title else 0 :]
        # A page has one title, so other headings of that level go down one, with those under them.
        body = re.sub("^#(?=#* )", "##", body, flags=re.M) if _TOP_HEADING.search(body) else body
        if is_page:
            head = title[0] if title else f"# {text.path.stem.capitalize()}"
            body = head + f" {{#sec-{text.path.stem.lower()}}}" * ("{#" not in head) + f"\n\n{body}"
        shown, missing = replace(text, markdown=body).filled(names)
        problems.extend(missing)
        doubts = _doubts(summary) if text.values else []
        return [*doubts, *shown, {"kind": "literature", "entries": text.literature}]

    def own(name: str) -> list[Written]:
        if not whole or name not in texts:
            return []
        chapter = Chapter(texts[name].path, "stock", (), (Cell(1, "code", "", ()),), "")
        return [Written(chapter, [[*stamps, *items(texts[name], is_page=True)]])]

    pages = [
        replace(page, commentary=items(texts[name]))
        if (name := page.chapter.name) in texts and name not in OWN_PAGES
        else page
        for page in pages
    ]
    first = sum(page.chapter.scope == "opening" for page in pages)
    placed = [*pages[:first], *own("introduction"), *pages[first:], *own("discussion")]
    if whole and problems:
        raise InputError(problems)
    if whole and placed:
        notes = _unused(stock, [page.chapter.name for page in pages])
        placed[-1] = replace(placed[-1], commentary=[*placed[-1].commentary, *notes])
    return placed


def _unused(stock: Stock, chapters: Collection[str]) -> list[Item]:
    """What the command is to say of each file that no page shows."""
    return [{"kind": "caveat", "text": str(p)} for p in text_files(stock.folder, chapters)[1]]


def _doubts(summary: Mapping[str, Any]) -> list[Item]:
    doubts = {
        "The fit has not converged.": summary.get("converged") is False,
        "The size of the stock is undetermined.": summary.get("undetermined"),
        "The MCMC chains have not mixed.": summary.get("mcmc", {}).get("mixed") is False,
    }
    said = " ".join(sentence for sentence, holds in doubts.items() if holds)
    text = f"**{said}** Do not rely on the results quoted here."
    return [{"kind": "callout", "style": "warning", "title": "Warning", "text": text}] * bool(said)
