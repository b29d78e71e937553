"""Boxes of measured fish, and otoliths taken from them by length class, with known survival."""

from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from stockbook.arrays import Floats
from stockbook.cohorts.survival.growth import SizeAtAge
from stockbook.errors import InputError, Problem
from stockbook.reading.section import Section
from stockbook.simulate.recipe import RECIPE
from stockbook.stock import Stock
from stockbook.stock.sections.quota import LengthAtAge


class Zone(Section):
    """How likely a zone is to be sampled in the first and last years, and its fish's extra size."""

    first_share: NonNegativeFloat = 1.0
    last_share: NonNegativeFloat = 1.0
    extra_length: float = 0.0
    closed: list[int] = Field(default_factory=list)


class Recipe(Section):
    """``survival`` starts with ``first_year`` and ends the year before the last sample.

    Its first value holds for earlier cohorts too. ``young`` is the mean abundance in the catch of
    each age before full recruitment, relative to the first recruited age. An otolith weighs
    ``otolith_coefficient × size ^ otolith_exponent``, where size follows ``otolith_growth``.
    """

    first_year: int
    survival: list[PositiveFloat] = Field(min_length=1)
    young: list[PositiveFloat]
    young_sd: NonNegativeFloat = 0.2
    oldest_age: PositiveInt
    growth: LengthAtAge
    otolith_growth: LengthAtAge
    otolith_correlation: float = Field(0.6, gt=-1, lt=1)
    otolith_coefficient: PositiveFloat = 0.1
    otolith_exponent: PositiveFloat = 2.5
    samples_a_year: PositiveInt
    fish_a_sample: PositiveInt
    otoliths_a_class: PositiveInt
    unaged_years: list[int] = Field(default_factory=list)
    zones: dict[str, Zone] = Field(default_factory=lambda: {"all": Zone()}, min_length=1)
    vessels: dict[str, float] = Field(default_factory=lambda: {"V1": 0.0}, min_length=1)
    sample_sd: NonNegativeFloat = 0.0
    mean_harvest: PositiveFloat = 1000.0

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.oldest_age <= len(self.young):
            raise ValueError("oldest_age must be above the first fully recruited age")
        return self


def _age_shares(recipe: Recipe, since_first: int, rng: np.random.Generator) -> Floats:
    earlier = since_first - 1 - np.arange(recipe.oldest_age - len(recipe.young))
    recruited = np.cumprod(np.array(recipe.survival)[np.maximum(earlier, 0)])
    young = np.array(recipe.young) * rng.lognormal(0, recipe.young_sd, len(recipe.young))
    abundance = np.r_[young, 1.0, recruited]
    return abundance / abundance.sum()


def _year_of_fish(recipe: Recipe, since_first: int, rng: np.random.Generator) -> pd.DataFrame:
    boxes, size = recipe.samples_a_year, recipe.fish_a_sample
    late = since_first / len(recipe.survival)
    shares = np.array(
        [(1 - late) * z.first_share + late * z.last_share for z in recipe.zones.values()]
    )
    year = recipe.first_year + since_first
    shares *= [year not in zone.closed for zone in recipe.zones.values()]
    if not shares.any():
        cause = f"No zone can be sampled in {year}."
        raise InputError(Problem(cause, "Open one.", RECIPE, setting="otolith_samples.zones"))
    zones = rng.choice(list(recipe.zones), boxes, p=shares / shares.sum())
    vessels = rng.choice(list(recipe.vessels), boxes)
    extra = rng.normal(0, recipe.sample_sd, boxes)
    extra += [
        recipe.zones[z].extra_length + recipe.vessels[v]
        for z, v in zip(zones, vessels, strict=True)
    ]

    ages = rng.choice(recipe.oldest_age + 1, boxes * size, p=_age_shares(recipe, since_first, rng))
    length, otolith = (
        SizeAtAge.von_bertalanffy(**curve.model_dump())
        for curve in (recipe.growth, recipe.otolith_growth)
    )
    shared, own = rng.normal(size=(2, len(ages)))
    shared += extra.repeat(size) / np.sqrt(length.variance)
    rho = recipe.otolith_correlation
    sizes = otolith.means(ages.astype(float))
    sizes += np.sqrt(otolith.variance) * (rho * shared + np.sqrt(1 - rho**2) * own)
    weights = recipe.otolith_coefficient * np.maximum(sizes, 0.1) ** recipe.otolith_exponent
    return pd.DataFrame(
        {
            "year": year,
            "sample": np.arange(1, boxes + 1).repeat(size).astype(str),
            "zone": zones.repeat(size),
            "vessel": vessels.repeat(size),
            "harvest": np.ceil(rng.gamma(3, recipe.mean_harvest / 3, boxes))
            .astype(int)
            .repeat(size),
            "length": length.means(ages.astype(float)) + np.sqrt(length.variance) * shared,
            "otolith_weight": [float(f"{weight:.3g}") for weight in weights],
            "age": pd.array(ages, dtype="Int64"),
        }
    )


def sample_fish(
    recipe: Recipe, length_bin: float, rng: np.random.Generator, nearest: bool = False
) -> dict[str, pd.DataFrame]:
    """The length_samples and otoliths tables, with lengths rounded down or to the ``nearest``."""
    years = range(len(recipe.survival) + 1)
    fish = pd.concat([_year_of_fish(recipe, k, rng) for k in years], ignore_index=True)
    classes = np.maximum(np.floor(fish["length"] / length_bin + nearest / 2), 1)
    fish["length"] = (classes * length_bin).round(6)
    keys = ["year", "sample", "zone", "vessel", "harvest", "length"]
    lengths = fish.groupby(keys).size().rename("count").reset_index()
    shuffled = fish.sample(frac=1, random_state=rng)
    otoliths = shuffled.groupby(["year", "length"]).head(recipe.otoliths_a_class)
    otoliths = otoliths[["year", "length", "otolith_weight", "age"]].sort_values(["year", "length"])
    otoliths["age"] = otoliths["age"].mask(otoliths["year"].isin(recipe.unaged_years))
    return {"length_samples": lengths, "otoliths": otoliths.reset_index(drop=True)}


def draw(stock: Stock, recipe: dict[str, Any], rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    bins = stock.settings.samples
    nearest = bins.length_rounding == "nearest"
    return sample_fish(Recipe.model_validate(recipe), bins.length_bin, rng, nearest)
