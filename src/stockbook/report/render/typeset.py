"""The start of the PDF's Typst source, which both renderers share."""

import re

from stockbook.report.render import ASSETS
from stockbook.report.render.config import Config


def string(text: object) -> str:
    """A Typst string, in which nothing is markup."""
    return '"' + re.sub(r'["\\\x00-\x1f]', lambda c: f"\\u{{{ord(c[0]):x}}}", str(text)) + '"'


def layout(config: Config, draft: bool, stock: str = "", simulated: bool = False) -> str:
    """The project's settings, then the styles, cover and contents of assets/book.typ.

    ``stock`` is the title of a stock's own report, and ``simulated`` is said of that.
    """
    settings = {key: config.book(key) for key in ("title", "subtitle", "author", "date")}
    if stock:
        settings |= {"title": stock, "subtitle": settings["title"]}
    settings["stock"] = stock
    settings["footer"] = config.book("page-footer")
    settings["paper"] = config.option("typst", "papersize", "a4")
    settings["font"] = config.option("typst", "mainfont", "Libertinus Serif")
    settings["size"] = str(config.option("typst", "fontsize", "11pt")).removesuffix("pt")
    settings["accent"] = config.option("html", "linkcolor", "#0b5c8a")
    given = "".join(f"{key}: {string(value)}, " for key, value in settings.items())
    flags = f"draft: {draft}, simulated: {simulated}".lower()
    preamble = f"#let settings = ({given}{flags})\n"
    return preamble + (ASSETS / "book.typ").read_text("utf-8")
