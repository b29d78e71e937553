"""A harvest history drawn around a few known figures."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import NonNegativeFloat, PositiveFloat

from stockbook.reading.section import Section
from stockbook.stock import Stock


class Recipe(Section):
    """``tonnes`` gives each fleet's harvest in some years; others are interpolated on a log scale.

    Every year gets lognormal noise. A fleet's ``recent_mean`` is then met exactly over the
    stock's ``targets.recent_years``.
    """

    tonnes: dict[str, dict[int, PositiveFloat]]
    recent_mean: dict[str, PositiveFloat]
    sd: NonNegativeFloat = 0.08


def draw(stock: Stock, recipe: dict[str, Any], rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    shape = Recipe.model_validate(recipe)
    known = [year for anchors in shape.tonnes.values() for year in anchors]
    years, recent = np.arange(min(known), max(known) + 1), -stock.settings.targets.recent_years
    fleets = []
    for fleet, anchors in shape.tonnes.items():
        when, tonnes = np.array(sorted(anchors.items())).T
        curve = np.exp(np.interp(years, when, np.log(tonnes)) + rng.normal(0, shape.sd, len(years)))
        curve[years < when[0]] = 0
        if fleet in shape.recent_mean:
            curve[recent:] *= shape.recent_mean[fleet] / curve[recent:].mean()
        fleets.append(pd.DataFrame({"year": years, "fleet": fleet, "tonnes": curve.round(2)}))
    return {"harvest": pd.concat(fleets, ignore_index=True)}
