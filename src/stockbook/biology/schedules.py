"""The sizes and ages over which a stock's given curves are shown."""

import numpy as np

from stockbook.arrays import Floats, Integers
from stockbook.biology.aged_fish import monitoring_settings
from stockbook.stock import Settings, Stock
from stockbook.stock.sections.biology import Biology

_COHORT_MODELS = ("paloheimo", "vpa", "catch-at-age")


def by_age_alone(settings: Settings) -> bool:
    """Whether the main model reads weights at age, and uses neither lengths nor legal sizes."""
    return settings.model in _COHORT_MODELS


def length_range(stock: Stock) -> Floats:
    """Lengths up to the greatest sampled or grown to; failing those, twice a legal size."""
    names = [name for name in ("lengths", "ages", "fish", "age_keys") if name in stock.tables]
    sampled = (stock.tables[name]["length"] for name in names)
    sizes = [lengths.max() for lengths in sampled if lengths.notna().any()]
    sizes += [curve.asymptotic_length for curve in monitoring_settings(stock).growth.values()]
    legal = [2 * (limit.minimum or limit.maximum or 25) for limit in stock.settings.size_limits]
    return np.linspace(0, max(sizes or legal, default=100), 61)


def age_range(biology: Biology) -> Integers:
    """Ages up to the model's oldest; failing that, to just past those with a given maturity."""
    given = (biology.maturity.at_age if biology.maturity else None) or []
    return np.arange((biology.oldest_age or len(given)) + 1)
