"""A stock's summary.json: its fit, and what its chapters recorded."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from stockbook.report.caching.cache import Cache
from stockbook.stock import Stock

FORMAT_VERSION = 1

_FIT_KEYS = (
    "model",
    "converged",
    "objective",
    "max_gradient",
    "parameters",
    "spawning_depletion",
    "exploitable_depletion",
    "msy_tonnes",
    "bmsy_ratio",
)


def plain(value: Any) -> Any:
    """A value as strict JSON allows, with None for a number that is missing or infinite."""
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("records"))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return plain(dataclasses.asdict(value))
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if isinstance(value, Mapping | pd.Series):
        return {str(key): plain(member) for key, member in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple | range):
        return [plain(member) for member in value]
    if value is None or value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if isinstance(value, str | int | float):
        return value
    raise TypeError(f"A {type(value).__name__} cannot be recorded in summary.json.")


def summarise(stock: Stock, effort: str, cache: Cache | None) -> dict[str, Any]:
    """The summary before any chapter's records. What the stock does not have is None."""
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "stock": stock.key,
        "name": stock.settings.name,
        "simulated": stock.simulated,
        "effort": effort,
        "seed": stock.settings.seed,
        "digest": stock.digest,
        **dict.fromkeys(_FIT_KEYS),
        "mcmc": dict.fromkeys(("max_rhat", "min_ess", "divergences")),
        "diagnostics": dict.fromkeys(("mohn_rho", "jitter_agreement", "mase")),
    }
    if cache and stock.settings.model:
        from stockbook.advice.published import compared_summary

        summary |= plain(compared_summary(cache.fit(stock), stock.settings))
    return summary
