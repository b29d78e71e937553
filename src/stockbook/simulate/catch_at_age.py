"""Catch at age from a stock fished with known effort, catchability and selectivity."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from stockbook.arrays import Floats
from stockbook.reading.section import Section
from stockbook.stock import Stock


class Recipe(Section):
    """``effort`` runs from ``first_year``, and ``weights`` (kg) from ``youngest_age``.

    The stock has one age for each weight. ``recruitment`` is the median number of recruits, and the
    standard deviations are of logarithms. Before the first year, effort is that of the first.
    """

    fleet: str = "commercial"
    first_year: int
    youngest_age: NonNegativeInt = 1
    effort: list[PositiveFloat] = Field(min_length=1)
    weights: list[PositiveFloat] = Field(min_length=3)
    catchability: PositiveFloat
    age_50: float
    age_diff: PositiveFloat
    natural_mortality: PositiveFloat
    recruitment: PositiveFloat
    recruitment_sd: NonNegativeFloat = 0.0
    catchability_sd: NonNegativeFloat = 0.0
    catch_sd: NonNegativeFloat = 0.0


def true_population(recipe: Recipe, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Numbers and fishing mortality by year and age. ``catchability_sd`` acts cell by cell."""
    n_ages = len(recipe.weights)
    ages = recipe.youngest_age + np.arange(n_ages)
    selectivity = 1 / (1 + 19.0 ** ((recipe.age_50 - ages) / recipe.age_diff))
    effort = np.pad(recipe.effort, (n_ages, 0), mode="edge")
    fishing = recipe.catchability * np.outer(effort, selectivity)
    fishing *= rng.lognormal(0, recipe.catchability_sd, fishing.shape)
    numbers = np.zeros_like(fishing)
    numbers[:, 0] = recipe.recruitment * rng.lognormal(0, recipe.recruitment_sd, len(effort))
    for year in range(1, len(effort)):
        survival = np.exp(-fishing[year - 1] - recipe.natural_mortality)
        numbers[year, 1:] = (numbers[year - 1] * survival)[:-1]
    return numbers[n_ages:], fishing[n_ages:]


def draw(stock: Stock, recipe: dict[str, Any], rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """The tables catch_at_age, effort, weight_at_age and harvest."""
    plan = Recipe.model_validate(recipe)
    numbers, fishing = true_population(plan, rng)
    total = fishing + plan.natural_mortality
    catch = numbers * fishing / total * (1 - np.exp(-total))
    recorded = np.round(catch * rng.lognormal(0, plan.catch_sd, catch.shape))
    years = plan.first_year + np.arange(len(plan.effort))
    ages = plan.youngest_age + np.arange(len(plan.weights))
    cells = pd.MultiIndex.from_product([years, ages], names=["year", "age"])
    tonnes = np.round(catch @ plan.weights / 1000, 3)
    return {
        "catch_at_age": pd.DataFrame({"number": recorded.ravel()}, index=cells).reset_index(),
        "effort": pd.DataFrame({"year": years, "effort": plan.effort}),
        "weight_at_age": pd.DataFrame({"year": np.nan, "age": ages, "weight": plan.weights}),
        "harvest": pd.DataFrame({"year": years, "fleet": plan.fleet, "tonnes": tonnes}),
    }
