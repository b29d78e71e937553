"""Dissected fish, whose gonads swell in one season and whose eggs rise with length."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt

from stockbook.reading.section import Section
from stockbook.simulate.logbook_days import random_dates
from stockbook.stock import Stock
from stockbook.stock.sections.age_structured import ExponentialCurve
from stockbook.stock.sections.biology import PowerCurve


class Recipe(Section):
    """So many ``fish`` of each sex in each of the ``years``, spread evenly over the ``lengths``.

    With a ``weight`` curve, median gonad weight is the ``peak_index`` share of body weight in the
    ``peak_month``, and a fifth of that half a year on. ``fecundity`` is a female's mean. Both are
    lognormal, with ``sd``.
    """

    years: list[int] = Field(min_length=1)
    fish: dict[Literal["female", "male"], PositiveInt] = Field(min_length=1)
    lengths: tuple[PositiveFloat, PositiveFloat]
    weight: PowerCurve | None = None
    peak_month: int = Field(1, ge=1, le=12)
    peak_index: dict[Literal["female", "male"], PositiveFloat] = Field(default_factory=dict)
    fecundity: ExponentialCurve | None = None
    sd: PositiveFloat = 0.3


def draw(stock: Stock, recipe: dict[str, Any], rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    plan = Recipe.model_validate(recipe)
    fish = pd.concat(
        pd.DataFrame({"date": random_dates(year, count, rng), "sex": sex})
        for year in plan.years
        for sex, count in plan.fish.items()
    ).sort_values("date", kind="stable", ignore_index=True)
    fish["length"] = length = rng.uniform(*plan.lengths, len(fish)).round(1)
    if plan.weight:
        weight = plan.weight.coefficient * length**plan.weight.exponent
        weight *= rng.lognormal(0, 0.07, len(fish))
        season = np.cos(np.pi * (fish["date"].dt.month - plan.peak_month) / 12) ** 4
        index = fish["sex"].map(plan.peak_index) * (0.2 + 0.8 * season)
        fish["weight"] = weight.round(4)
        fish["gonad_weight"] = (weight * index * rng.lognormal(0, plan.sd, len(fish))).round(5)
    if plan.fecundity:
        eggs = plan.fecundity.coefficient * np.exp(plan.fecundity.rate * length)
        eggs *= rng.lognormal(-(plan.sd**2) / 2, plan.sd, len(fish))
        fish["fecundity"] = pd.Series(eggs.round()).where(fish["sex"] == "female").astype("Int64")
    return {"gonads": fish}
