"""Diaries in which most catches are zero and a few are large, with a noisy estimate of effort."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat

from stockbook.reading.section import Section
from stockbook.stock import Stock


class Stratum(Section):
    diaries: int = Field(ge=2)
    catch_rate: PositiveFloat
    effort: PositiveFloat


class Recipe(Section):
    """Catches are negative binomial: the smaller the ``shape``, the more skewed they are."""

    years: list[int] = Field(min_length=1)
    strata: dict[str, Stratum] = Field(min_length=1)
    shape: PositiveFloat = 0.15
    effort_cv: float = Field(0.15, ge=0, le=0.3)


def draw(stock: Stock, recipe: dict[str, Any], rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    checked = Recipe.model_validate(recipe)
    diaries, effort = [], []
    for year in checked.years:
        for name, stratum in checked.strata.items():
            chance = checked.shape / (checked.shape + stratum.catch_rate)
            catches = rng.negative_binomial(checked.shape, chance, stratum.diaries)
            tally = zip(*np.unique(catches, return_counts=True), strict=True)
            diaries += [(year, name, catch, count) for catch, count in tally]
            estimate = rng.normal(stratum.effort, stratum.effort * checked.effort_cv)
            effort.append((year, name, max(round(estimate), 1), checked.effort_cv))
    return {
        "diaries": pd.DataFrame(diaries, columns=["year", "stratum", "catch", "count"]),
        "diary_effort": pd.DataFrame(effort, columns=["year", "stratum", "effort", "cv"]),
    }
