"""The _quarto.yml of an assembled book, and the styles that only Quarto's pages need."""

import copy
from pathlib import Path
from typing import Any

from stockbook.report.render import ASSETS
from stockbook.report.render.config import Config
from stockbook.report.render.pages import Page

QUARTO_OUTPUT = "_book"
# Pandoc would take a line that starts with a reference for an item in a list of examples.
MARKDOWN = "markdown-example_lists"


def quarto_styles(config: Config, pages: list[Page]) -> str:
    """The titles' colour, and a badge in the sidebar for each simulated stock."""
    styles = f":root {{ --accent: {config.option('html', 'linkcolor', '#0b5c8a')}; }}\n"
    for page in (page for page in pages if page.role == "part" and page.simulated):
        styles += f'.sidebar a[href$="/{page.name}.html"] {{ --badge: "simulated"; }}\n'
    return styles + (ASSETS / "quarto.css").read_text("utf-8")


def _add(settings: dict[str, Any], key: str, value: object) -> None:
    """Put a value ahead of the project's own, which may then override it."""
    given = settings.get(key, [])
    settings[key] = [value, *(given if isinstance(given, list) else [given])]


def quarto_settings(config: Config, pages: list[Page], draft: bool) -> dict[str, Any]:
    """The project's _quarto.yml, with the chapter list and what the assembled pages rely on."""
    settings = copy.deepcopy(config.settings)
    # Quarto would make one Word file of the whole book.
    settings["format"].pop("docx", None)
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
        web["css"] = [
            "assets/content.css",
            "assets/quarto.css",
            *map(own, config.files("html", "css")),
        ]
        web |= {"theme": list(map(own, config.files("html", "theme")))} if "theme" in web else {}
        scripts = [f'<script defer src="assets/{name}.js"></script>' for name in ("vega", "charts")]
        _add(web, "include-in-header", {"text": "\n".join(scripts)})
    if config.wants("typst"):
        _add(settings["format"]["typst"], "template-partials", "assets/typst-show.typ")
        _add(settings["format"]["typst"], "include-before-body", "assets/layout.typ")
        _add(settings, "filters", "assets/quarto.lua")
        settings["format"]["typst"].setdefault("link-citations", True)
        link = "[Download the PDF](report.pdf){.whole-report}"
        _add(book.setdefault("sidebar", {}), "footer", link)
    return settings
