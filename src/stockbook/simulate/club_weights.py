"""The weight of each club catch, from fish whose mean length has a known trend."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import NonNegativeFloat, PositiveFloat

from stockbook.biology.conversions import weight_at_length
from stockbook.reading.section import Section
from stockbook.stock import Stock


class Recipe(Section):
    """Mean ``length`` in ``first_year``, its ``trend`` a year, and its scatter, all in cm."""

    first_year: int
    last_year: int
    length: PositiveFloat
    trend: float = 0.0
    year_sd: NonNegativeFloat = 0.8
    club_sd: NonNegativeFloat = 0.6
    location_sd: NonNegativeFloat = 0.8
    trip_sd: NonNegativeFloat = 2.5


def draw(stock: Stock, recipe: dict[str, Any], rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """The club trips of an earlier step, with a catch_weight in the recipe's years."""
    plan, trips = Recipe.model_validate(recipe), stock.tables["club_trips"]
    year = trips["date"].dt.year
    length = plan.length + plan.trend * (year - plan.first_year)
    length += rng.normal(0, plan.trip_sd, len(trips))
    for groups, sd in (
        (year, plan.year_sd),
        (trips["club"], plan.club_sd),
        (trips["location"], plan.location_sd),
    ):
        codes, levels = pd.factorize(groups)
        length += rng.normal(0, sd, len(levels))[codes]
    weight = trips["catch"] * weight_at_length(stock.settings.biology, length.clip(lower=1))
    weighed = year.between(plan.first_year, plan.last_year) & (trips["catch"] > 0)
    return {"club_trips": trips.assign(catch_weight=weight.round(2).where(weighed))}
