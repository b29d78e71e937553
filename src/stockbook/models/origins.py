"""Which stock a model was built on. It is kept beside the model, which so stays light to pickle."""

import weakref
from contextlib import suppress

from stockbook.inference.protocol import Model
from stockbook.stock import Stock

_origins: dict[int, tuple[Stock, object]] = {}


def note_origin(model: Model, stock: Stock, which: object) -> None:
    """Remember the arguments of ``build_model`` for as long as the model lives.

    A copy, such as tuning makes, is known by the parameters that it shares.
    """
    for holder in (model, model.parameters):
        with suppress(TypeError):
            weakref.finalize(holder, _origins.pop, id(holder), None)
            _origins[id(holder)] = stock, which


def origin(model: Model) -> tuple[Stock, object] | None:
    """Those arguments; or None, as for a model read back from a file."""
    return _origins.get(id(model)) or _origins.get(id(model.parameters))
