"""Putting the chapters together as a Quarto book, which either renderer reads."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import yaml

from stockbook.files import readable, remove_folder
from stockbook.report.project import CONFIG, Project
from stockbook.report.render import ASSETS, RenderError, labels
from stockbook.report.render.config import Config
from stockbook.report.render.figures import vega_bundle
from stockbook.report.render.pages import Page, chapter_text, part_text, slug
from stockbook.report.render.quarto_book import quarto_settings, quarto_styles
from stockbook.report.render.typeset import layout
from stockbook.report.wording import escape

if TYPE_CHECKING:
    from stockbook.report.running.execute import Outcome, Written

_MADE_HERE = "<!-- Assembled by Stockbook. Edit the chapter in notebooks/, not this file. -->\n"
_REFERENCES = "# References {#sec-works-cited .unnumbered}\n\n::: {#refs}\n:::\n"


@dataclass(frozen=True)
class Extract:
    """One stock's own report, whose files are named ``stem``. It starts with the title page."""

    stem: str
    title: str
    pages: list[Page]


@dataclass(frozen=True)
class Book:
    """An assembled book in ``folder``. The first page is the index."""

    folder: Path
    config: Config
    pages: list[Page]
    draft: bool
    notes: list[str]
    extracts: list[Extract]
    cache: Path


def assemble(
    project: Project,
    config: Config,
    assessed: "list[Outcome]",
    own: "list[Written]",
    folder: Path,
    draft: bool,
    preview: bool = False,
    title_pages: bool = True,
) -> Book:
    """Write the book into ``folder``. In a preview, a reference may lead nowhere."""
    assets = _fresh(folder, project, config)

    def page(written: "Written", part: str = "", key: str = "", simulated: bool = False) -> Page:
        chapter = written.chapter
        name = "-".join(
            filter(None, [part.removeprefix("stock-"), slug(chapter.name.replace("_", "-"))])
        )
        place = ", ".join(filter(None, [key, f"chapter {chapter.name}"]))
        try:
            text = chapter_text(written, name, assets, project.cache)
        except FileNotFoundError as error:
            raise RenderError((place, str(error))) from None
        simulated |= any(stamp["style"] == "caution" for stamp in written.items("stamp"))
        return Page(name, "stock" if part else chapter.scope, part, place, text, simulated)

    pages = [page(written) for written in own if written.chapter.scope == "front"]
    parts = {outcome.key: f"stock-{slug(outcome.key)}" for outcome in assessed}
    for outcome in assessed:
        key, part = outcome.key, parts[outcome.key]
        simulated = outcome.stock is not None and outcome.stock.simulated
        chapters = [(w.chapter.scope, page(w, part, key, simulated)) for w in outcome.written]
        if title_pages:
            opening = [each.text for scope, each in chapters if scope == "opening"]
            chapters = [(scope, each) for scope, each in chapters if scope != "opening"]
            files = [_stem(key) + s for s in config.suffixes if not outcome.failure]
            text = part_text(outcome, part, files, opening)
            pages.append(Page(part, "part", part, key, text, simulated, lists=not opening))
        pages += [each for _, each in chapters]
    back = [(written, page(written)) for written in own if written.chapter.scope == "back"]
    pages += [each for _, each in back]
    if pages[0].role == "part":
        pages.insert(0, _contents(assessed, parts))
    _link_stocks(pages, parts if title_pages else {})

    literature = labels.bibliography(readable(project.notebooks.glob("references/*.bib")))
    for written in (written for outcome in assessed for written in outcome.written):
        for item in written.items("literature"):
            literature |= item["entries"]
    names = [page.name for page in pages]
    faults = [
        (p.place, "Another page has its name. Rename one.")
        for p in pages
        if names.count(p.name) > 1
    ]
    faults += labels.resolve(pages, literature)
    if faults and not preview:
        raise RenderError(*faults)
    if any(each.cites for each in pages) and not any(each.has_references for each in pages):
        pages.append(Page("works-cited", "back", "", "the references", _REFERENCES))
    extracts = [
        _extract(outcome, parts[outcome.key], pages, back)
        for outcome in assessed
        if title_pages and not outcome.failure
    ]
    (assets / "references.bib").write_text("\n\n".join(literature.values()) + "\n", "utf-8")
    pages[0].name = "index"
    for each in pages:
        attributes = f'page-role="{each.role}" stamps="{each.stamps(draft)}"'
        attributes += ' lists="chapters"' * each.lists
        each.text = each.text.replace("}\n", f" {attributes}}}\n", 1)
        (folder / f"{each.name}.qmd").write_text(f"{each.text}\n{_MADE_HERE}", "utf-8")
    styles = layout(config, draft) + (ASSETS / "quarto.typ").read_text("utf-8")
    (assets / "layout.typ").write_text(styles, "utf-8")
    # An empty file of this name takes the place of Quarto's own layout for a book.
    (assets / "typst-show.typ").write_text("\n", "utf-8")
    (assets / "quarto.css").write_text(quarto_styles(config, pages), "utf-8")
    settings = yaml.safe_dump(quarto_settings(config, pages, draft), sort_keys=False)
    (folder / CONFIG).write_text(settings, "utf-8")
    notes = [f"In this preview, {place}: {message}" for place, message in faults]
    return Book(folder, config, pages, draft, notes, extracts, project.cache)


def _stem(key: str) -> str:
    return f"{key}-stock" if key.casefold() == "report" else key


def _extract(
    outcome: "Outcome", part: str, pages: list[Page], back: "list[tuple[Written, Page]]"
) -> Extract:
    """A stock's pages, the appendices that it needs or refers to, and the references.

    An appendix that tells of all the stocks is left to the book.
    """
    own = [page for page in pages if page.group == part]
    referred = set().union(*(page.refers for page in own))
    used = {
        page.name
        for written, page in back
        if page.name in referred
        or (written.chapter.needs and written.chapter.name in outcome.wanted)
        if not written.items("reads stocks")
    }
    own += [page for page in pages if page.name in used and not page.has_references]
    if any(page.cites for page in own) and not any(page.has_references for page in own):
        own += [page for page in pages if page.has_references and not page.group][:1]
    title = outcome.stock.settings.name if outcome.stock else outcome.key
    return Extract(_stem(outcome.key), title, own)


def _fresh(folder: Path, project: Project, config: Config) -> Path:
    """Clear away the last book, and lay out the files that every book has."""
    for path in readable(folder.glob("*.qmd")):
        if path.read_text("utf-8", errors="replace").endswith(_MADE_HERE):
            path.unlink()
    assets = folder / "assets"
    remove_folder(assets)
    for name in ("charts", "tables", "images"):
        (assets / name).mkdir(parents=True, exist_ok=True)
    for name in ("content.css", "charts.js", "quarto.lua"):
        shutil.copyfile(ASSETS / name, assets / name)
    script = vega_bundle(project.cache)
    (assets / "vega.js").write_bytes(script.read_bytes() if script else b"")
    for name in (*config.files("html", "css"), *config.files("html", "theme")):
        if (config.folder / name).is_file():
            shutil.copyfile(config.folder / name, assets / f"own-{Path(name).name}")
    return assets


def _contents(assessed: "list[Outcome]", parts: dict[str, str]) -> Page:
    """An index for a book with no front chapter."""
    lines = ["# Stocks {#sec-chapter .unnumbered}", ""]
    for outcome in assessed:
        stock = outcome.stock
        link = (
            f"[{escape(stock.settings.name if stock else outcome.key)}]({parts[outcome.key]}.qmd)"
        )
        remarks = [stock and stock.simulated and "simulated data", outcome.failure and "failed"]
        lines.append("- " + ", ".join(str(part) for part in (link, *remarks) if part))
    return Page("stocks", "front", "", "the index", "\n".join(lines) + "\n")


def _link_stocks(pages: list[Page], parts: dict[str, str]) -> None:
    def link(found: re.Match[str]) -> str:
        part = parts.get(bytes.fromhex(found[2]).decode())
        return f"[{found[1]}]({part}.qmd)" if part else found[1]

    for page in pages:
        page.text = re.sub(r"\[([^\[\]]*)\]\(#stock-((?:[0-9a-f]{2})+)\)", link, page.text)
