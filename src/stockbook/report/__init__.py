"""The report: plan, execute, cache, assemble and render. Chapters use the names offered here."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import stockbook.charts  # noqa: F401  (it makes nbformat and Altair quick to import)
from stockbook.report.tabular.cells import Rounded, rounded, rounded_range
from stockbook.report.wording import escape, number, p_value, percent, significant, tonnes
from stockbook.words import listed

if TYPE_CHECKING:
    from stockbook.report.pages.book import open_book
    from stockbook.report.pages.stock_page import open_page

__all__ = [
    "Rounded",
    "escape",
    "listed",
    "number",
    "open_book",
    "open_page",
    "p_value",
    "percent",
    "rounded",
    "rounded_range",
    "significant",
    "tonnes",
]

_HEAVY = {"open_page": "pages.stock_page", "open_book": "pages.book"}


def __getattr__(name: str) -> Any:
    if name not in _HEAVY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HEAVY[name]}"), name)
