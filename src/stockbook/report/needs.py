"""What a chapter needs of a stock, and whether a stock has it."""

import difflib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from stockbook.stock import Settings, Stock
from stockbook.stock.settings import TABLES

_PLAIN = ("likelihood", "forecast", "samples", "archives")
_FORMS = f"table:NAME, setting:NAME, model, model:NAME, main:NAME, stock:NAME, {', '.join(_PLAIN)}"


class Need(NamedTuple):
    """One condition, such as ``not table:ages``."""

    kind: str
    name: str
    wanted: bool


# Every group must hold, and a group holds if any of its needs does.
Needs = tuple[tuple[Need, ...], ...]


def parse_needs(lines: Iterable[object]) -> Needs:
    """Read a header's ``needs``. Raises ValueError, with a cause and remedy, for a bad one."""
    return tuple(tuple(map(_need, str(line).split(" or "))) for line in lines)


def _need(text: str) -> Need:
    text = text.strip()
    kind, _, name = text.removeprefix("not ").strip().partition(":")
    known = {"table": list(TABLES), "setting": list(Settings.model_fields)}.get(kind)
    if known is not None and name.split(".")[0] not in known:
        close = difflib.get_close_matches(name, known, n=3) or known
        raise ValueError(f"There is no {kind} '{name}'.", f"Use: {', '.join(close)}.")
    named = kind == "model" or (kind in ("stock", "main") and name)
    if name != name.strip() or (known is None and not named and (name or kind not in _PLAIN)):
        raise ValueError(f"'{text}' is not a need.", f"Use, with no space at the colon: {_FORMS}.")
    return Need(kind, name, not text.startswith("not "))


def meets(stock: Stock, needs: Needs, can: Callable[[str], bool]) -> bool:
    """Whether a stock has what is needed. ``can`` is asked only about a model that it has."""
    settings = stock.settings

    def has(need: Need) -> bool:
        if need.kind == "table":
            return need.name in stock.tables
        if need.kind == "archives":
            from stockbook.exchange.archive import archive_folders

            return bool(archive_folders(stock))
        if need.kind == "stock":
            return need.name == stock.key
        if need.kind == "main":
            return need.name == settings.model
        if need.kind == "setting":
            value: Any = settings
            for key in need.name.split("."):
                value = value.get(key) if isinstance(value, dict) else getattr(value, key, None)
            return bool(value)
        if need.name:
            return need.name in (settings.model, *settings.other_models)
        return settings.model is not None and (need.kind == "model" or can(need.kind))

    return all(any(has(need) == need.wanted for need in group) for group in needs)
