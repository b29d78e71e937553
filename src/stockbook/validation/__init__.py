"""Published results, recomputed from published inputs.

Every module of this package that offers ``comparisons()`` is part of ``stockbook validate``.
"""

import pkgutil
import tomllib
from importlib import import_module
from importlib.resources import files
from typing import Any, NamedTuple


class Comparison(NamedTuple):
    """A published value beside ours. The tolerance is absolute."""

    id: str
    published: float
    computed: float
    tolerance: float
    source: str
    meaning: str

    @property
    def passed(self) -> bool:
        return bool(abs(self.computed - self.published) <= self.tolerance)


def printed(name: str) -> dict[str, Any]:
    """The published inputs and results in ``published/NAME.toml``."""
    return tomllib.loads((files(__name__) / "published" / f"{name}.toml").read_text("utf-8"))


def validate() -> list[Comparison]:
    """Recompute every published result."""
    modules = [import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)]
    return [row for m in modules if hasattr(m, "comparisons") for row in m.comparisons()]
