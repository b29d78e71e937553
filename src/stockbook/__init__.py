"""Stockbook: from a folder of fishery data to a stock assessment report.

``import stockbook as sb`` reaches the names below. Each is loaded when it is first used.
"""

from importlib import import_module
from typing import Any

# The first keeps old names of modules working, and the second must see every later import.
from stockbook import moved, watch  # noqa: F401

__version__ = "0.1.0"

_HOMES = {
    "AutodiffModel": "models.autodiff",
    "Fit": "inference",
    "HarvestRule": "models.forecast",
    "InputError": "errors",
    "Parameter": "inference",
    "Results": "models.autodiff",
    "Stock": "stock",
    "build_model": "models",
    "explore": "explorer",
    "fit": "inference",
    "fit_indices": "models.autodiff",
    "jitter": "inference.diagnostics.jitter",
    "load_stock": "stock",
    "open_book": "report",
    "open_page": "report",
    "profiles": "inference.diagnostics.profile",
    "retrospective": "inference.diagnostics.retrospective",
    "sample_posterior": "inference.sampling.mcmc",
    "standardise": "catch_rates",
    "vector": "models.autodiff",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
