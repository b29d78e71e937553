"""What a chapter needs of a stock, and whether a stock has it."""

import difflib
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

from stockbook.report.cache import Cache
from stockbook.stock import Settings, Stock
from stockbook.stock.settings import TABLES

_ABILITIES = ("likelihood", "forecast", "samples")
_FORMS = f"table:NAME, setting:NAME, model, model:NAME, {', '.join(_ABILITIES)}"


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
    if known is None and kind != "model" and (name or kind not in _ABILITIES):
        raise ValueError(f"'{text}' is not a need.", f"Use, with no space at the colon: {_FORMS}.")
    return Need(kind, name, not text.startswith("not "))


class Offer:
    """What one stock has. Its model is built only if a need asks what the model can do."""

    def __init__(self, stock: Stock, cache: Cache) -> None:
        self._stock, self._cache = stock, cache

    def meets(self, needs: Needs) -> bool:
        return all(any(self._has(need) == need.wanted for need in group) for group in needs)

    def _has(self, need: Need) -> bool:
        settings = self._stock.settings
        if need.kind == "table":
            return need.name in self._stock.tables
        if need.kind == "setting":
            value: Any = settings
            for key in need.name.split("."):
                value = value.get(key) if isinstance(value, dict) else getattr(value, key, None)
            return bool(value)
        if need.name:
            return need.name in (settings.model, *settings.other_models)
        return settings.model is not None and (need.kind == "model" or self._abilities[need.kind])

    @cached_property
    def _abilities(self) -> dict[str, bool]:
        def ask_model() -> dict[str, bool]:
            from stockbook.inference.protocol import Iterated, Sampled
            from stockbook.models import build_model
            from stockbook.models.forecast import Forecasting

            model = build_model(self._cache.inputs(self._stock))
            return {
                "likelihood": not isinstance(model, Iterated),
                "forecast": isinstance(model, Forecasting),
                "samples": isinstance(model, Sampled),
            }

        return self._cache.get("abilities", ask_model)
