"""Putting the chapters together as a Quarto book, which either renderer reads."""

import copy
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from stockbook.files import readable, remove_folder
from stockbook.report.project import CONFIG, Project
from stockbook.report.render import ASSETS, RenderError, labels
from stockbook.report.render.config import Config
from stockbook.report.render.figures import vega_bundle
from stockbook.report.render.pages import Page, chapter_text, part_text, slug
from stockbook.report.render.typeset import layout
from stockbook.report.wording import escape

if TYPE_CHECKING:
    from stockbook.report.running.execute import Outcome, Written

QUARTO_OUTPUT = "_book"
# Pandoc would take a line that starts with a reference for an item in a list of examples.
MARKDOWN = "markdown-example_lists"

_MADE_HERE = "<!-- Assembled by Stockbook. Edit the chapter in notebooks/, not this file. -->\n"
_IMAGE = re.compile(r"(!\[[^\]]*\]\()(?!assets/charts/|\w+:)([^)\s]+)")


@dataclass(frozen=True)
class Book:
    """An assembled book in ``folder``. The first page is the index."""

    folder: Path
    config: Config
    pages: list[Page]
    draft: bool
    notes: list[str]


def assemble(
    project: Project,
    config: Config,
    assessed: "list[Outcome]",
    own: "list[Written]",
    folder: Path,
    draft: bool,
    preview: bool = False,
) -> Book:
    """Write the book into ``folder``. In a preview, a reference may lead nowhere."""
    assets = _fresh(folder, project, config)

    def page(written: "Written", part: str = "", key: str = "", simulated: bool = False) -> Page:
        chapter = written.chapter
        name = "-".join(
            filter(None, [part.removeprefix("stock-"), slug(chapter.name.replace("_", "-"))])
        )
        place = ", ".join(filter(None, [key, f"chapter {chapter.name}"]))
        text = chapter_text(written, name, assets, project.cache)
        text = _with_images(text, chapter.path.parent, assets, place)
        simulated |= any(stamp["style"] == "caution" for stamp in written.items("stamp"))
        return Page(name, chapter.scope, part, place, text, simulated)

    pages = [page(written) for written in own if written.chapter.scope == "front"]
    parts = {outcome.key: f"stock-{slug(outcome.key)}" for outcome in assessed}
    for outcome in assessed:
        key, part = outcome.key, parts[outcome.key]
        simulated = outcome.stock is not None and outcome.stock.simulated
        if not preview:
            pages.append(Page(part, "part", part, key, part_text(outcome, part), simulated))
        pages += [page(written, part, key, simulated) for written in outcome.written]
    pages += [page(written) for written in own if written.chapter.scope == "back"]
    if pages[0].role == "part":
        pages.insert(0, _contents(assessed, parts))
    _link_stocks(pages, {} if preview else parts)

    literature = labels.bibliography(readable(project.notebooks.glob("references/*.bib")))
    names = [page.name for page in pages]
    faults = [
        (p.place, "Another page has its name. Rename one.")
        for p in pages
        if names.count(p.name) > 1
    ]
    faults += labels.resolve(pages, literature)
    if faults and not preview:
        raise RenderError(*faults)
    (assets / "references.bib").write_text("\n\n".join(literature.values()) + "\n", "utf-8")
    pages[0].name = "index"
    for each in pages:
        attributes = f'page-role="{each.role}" stamps="{each.stamps(draft)}"'
        each.text = each.text.replace("}\n", f" {attributes}}}\n", 1)
        (folder / f"{each.name}.qmd").write_text(f"{each.text}\n{_MADE_HERE}", "utf-8")
    styles = layout(config, draft) + (ASSETS / "quarto.typ").read_text("utf-8")
    (assets / "layout.typ").write_text(styles, "utf-8")
    # An empty file of this name takes the place of Quarto's own layout for a book.
    (assets / "typst-show.typ").write_text("\n", "utf-8")
    settings = yaml.safe_dump(_quarto_settings(config, pages, draft), sort_keys=False)
    (folder / CONFIG).write_text(settings, "utf-8")
    notes = [f"In this preview, {place}: {message}" for place, message in faults]
    return Book(folder, config, pages, draft, notes)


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


def _with_images(text: str, notebooks: Path, assets: Path, place: str) -> str:
    """Copy the pictures that a chapter's prose shows into the book."""

    def copied(found: re.Match[str]) -> str:
        path = notebooks / found[2]
        if not path.is_file():
            raise RenderError((place, f"There is no picture {found[2]} beside the chapter."))
        name = f"images/{slug(found[2])}{path.suffix}"
        shutil.copyfile(path, assets / name)
        return f"{found[1]}assets/{name}"

    return _IMAGE.sub(copied, text)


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


def _add(settings: dict[str, Any], key: str, value: object) -> None:
    """Put a value ahead of the project's own, which may then override it."""
    given = settings.get(key, [])
    settings[key] = [value, *(given if isinstance(given, list) else [given])]


def _quarto_settings(config: Config, pages: list[Page], draft: bool) -> dict[str, Any]:
    """The project's _quarto.yml, with the chapter list and what the assembled pages rely on."""
    settings = copy.deepcopy(config.settings)
    chapters: list[Any] = []
    for page in pages:
        file = f"{page.name}.qmd"
        if page.role == "part":
            chapters.append({"part": file, "chapters": []})
        elif page.role == "stock" and chapters and isinstance(chapters[-1], dict):
            chapters[-1]["chapters"].append(file)
        elif page.role != "back" or page is pages[0]:
            chapters.append(file)
    book = settings["book"] | {"chapters": chapters, "output-file": "report"}
    if back := [f"{page.name}.qmd" for page in pages[1:] if page.role == "back"]:
        book["appendices"] = back
    if sum(page.role == "part" for page in pages) > 1:
        # Only the chapters of the stock that is being read are listed.
        book["sidebar"] = {"collapse-level": 1} | book.get("sidebar", {})
    if draft:
        book["title"] = f"DRAFT: {book['title']}"
    resources = ["assets/charts/*", "assets/tables/*", "assets/*.js"]
    settings["project"] = {"type": "book", "output-dir": QUARTO_OUTPUT, "resources": resources}
    settings |= {"book": book, "bibliography": "assets/references.bib", "from": MARKDOWN}
    settings["execute"] = {"enabled": False, "echo": False}

    def own(name: str) -> str:
        return f"assets/own-{Path(name).name}" if (config.folder / name).is_file() else name

    if config.wants("html"):
        web = settings["format"]["html"]
        web["css"] = ["assets/content.css", *map(own, config.files("html", "css"))]
        web |= {"theme": list(map(own, config.files("html", "theme")))} if "theme" in web else {}
        scripts = [f'<script defer src="assets/{name}.js"></script>' for name in ("vega", "charts")]
        _add(web, "include-in-header", {"text": "\n".join(scripts)})
    if config.wants("typst"):
        _add(settings["format"]["typst"], "template-partials", "assets/typst-show.typ")
        _add(settings["format"]["typst"], "include-before-body", "assets/layout.typ")
        _add(settings, "filters", "assets/quarto.lua")
        link = {"icon": "file-pdf", "href": "report.pdf", "text": "Download the PDF"}
        _add(book.setdefault("sidebar", {}), "tools", link)
    return settings
