"""Fish and otolith readings, from individuals that grow, mature and die month by month."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt
from scipy.special import expit

from stockbook.biology import conversions
from stockbook.biology.aged_fish import monitoring_settings
from stockbook.biology.life_history import given_growth
from stockbook.reading.section import Section
from stockbook.stock import Stock
from stockbook.stock.sections.monitoring import GrowthSetting

_OLDEST = 25


class Recipe(Section):
    """Lengths are fork lengths. ``reading_sd`` is each method's ageing error at age 3."""

    year: int
    area: str
    catches: PositiveInt
    fish_per_catch: PositiveInt
    survey_fish: PositiveInt
    growth: dict[Literal["female", "male"], GrowthSetting] = Field(min_length=2)
    natural_mortality: PositiveFloat
    fishing_mortality: PositiveFloat
    size_limit: PositiveFloat
    decline: float = Field(0.0, ge=0)
    maturity_50: dict[Literal["female", "male"], PositiveFloat] = Field(min_length=2)
    maturity_diff: PositiveFloat
    standard_length_ratio: float = Field(0.87, gt=0, lt=0.95)
    reading_sd: dict[str, PositiveFloat] = Field(min_length=1)
    reread_fish: PositiveInt = 100


def _individuals(recipe: Recipe, size: int, rng: np.random.Generator) -> pd.DataFrame:
    """Each recruit's sex, and its length and hazard of capture in every month of its life."""
    female, own_size = rng.random(size) < 0.5, rng.standard_normal(size)
    death = rng.exponential(1 / recipe.natural_mortality, size)
    curves = [given_growth(recipe.growth[sex]) for sex in ("female", "male")]
    caught, seen = np.full((2, size), np.nan), np.full((2, size), np.nan)
    surveyed = rng.uniform(0.3, 3, size)
    for month in range(12 * _OLDEST):
        age = (month + rng.random(size)) / 12
        sizes = [g.curve.length(age) + own_size * g.length_sd(age) for g in curves]
        length = np.where(female, *sizes)
        alive = (age < death) & np.isnan(caught[0])
        over = length - recipe.size_limit
        hazard = recipe.fishing_mortality * (over >= 0) * np.exp(-recipe.decline * over.clip(0))
        taken = alive & (rng.random(size) < -np.expm1(-hazard / 12))
        sampled = alive & (np.floor(12 * surveyed) == month) & (length > 3)
        caught[:, taken], seen[:, sampled] = (
            (age[taken], length[taken]),
            (age[sampled], length[sampled]),
        )
    sex = np.where(female, "female", "male")
    frames = [
        pd.DataFrame({"source": source, "sex": sex, "age": age, "length": length}).dropna()
        for source, (age, length) in (("fishery", caught), ("survey", seen))
    ]
    return pd.concat(frames, ignore_index=True)


def _sample(stock: Stock, recipe: Recipe, rng: np.random.Generator) -> pd.DataFrame:
    """Catches of fish that were taken at about the same time of year and are alike in size."""
    wanted = recipe.catches * recipe.fish_per_catch
    pool = _individuals(recipe, 8 * (wanted + recipe.survey_fish), rng)
    fishery = pool[pool["source"] == "fishery"].head(wanted)
    season = np.floor(4 * (fishery["age"] % 1))
    school = fishery["length"] + rng.normal(0, 2 * fishery["length"].std(), len(fishery))
    fishery = fishery.iloc[np.lexsort((school, season))].copy()
    number = np.arange(len(fishery)) // recipe.fish_per_catch
    fishery["catch"] = [f"C{n + 1:02}" for n in number]
    fishery["gear"] = rng.choice(["mesh net", "tunnel net"], recipe.catches)[number]
    fish = pd.concat([fishery, pool[pool["source"] == "survey"].head(recipe.survey_fish)])
    birthday = pd.Timestamp(f"2001-{monitoring_settings(stock).birthday or '01-01'}")
    day = (birthday.day_of_year - 1 + np.floor(fish["age"] % 1 * 365)) % 365
    date = pd.Timestamp(recipe.year, 1, 1) + pd.to_timedelta(day, "D")
    return fish.assign(date=date).reset_index(drop=True)


def _measured(
    stock: Stock, recipe: Recipe, fish: pd.DataFrame, rng: np.random.Generator
) -> pd.DataFrame:
    def error(cv: float) -> np.ndarray:
        return rng.lognormal(0, cv, len(fish))

    age, length, zones = fish["age"], fish["length"], np.floor(fish["age"])
    sex = fish["sex"].mask(length < monitoring_settings(stock).sexing_length, "unknown")
    beyond = (length - fish["sex"].map(recipe.maturity_50)) / recipe.maturity_diff
    last, previous = zones**0.7, (zones - 1).clip(0) ** 0.7
    radius = last + (age**0.7 - last) * error(0.25) + 0.02
    weight = conversions.weight_at_length(stock.settings.biology, length) * error(0.07)
    return pd.DataFrame(
        {
            "fish": [f"F{n + 1:03}" for n in range(len(fish))],
            "date": fish["date"],
            "area": recipe.area,
            **fish[["source", "gear", "catch"]],
            "sex": sex,
            "length": length.round(1),
            "standard_length": (recipe.standard_length_ratio * length * error(0.01)).round(1),
            "weight": weight.round(4).clip(1e-4),
            "mature": (rng.random(len(fish)) < expit(np.log(19) * beyond)).astype(int),
            "otolith_weight": (0.035 * age**0.9 * error(0.15)).round(3),
            "otolith_radius": radius.round(2).where(zones > 0),
            "last_zone": last.round(2).where(zones > 0),
            "previous_zone": previous.round(2).where(zones > 1),
        }
    )


def _readings(
    recipe: Recipe, codes: pd.Series, ages: pd.Series, rng: np.random.Generator
) -> pd.DataFrame:
    """Two readers age every fish by the first method, and some fish twice by every method."""
    reread, frames = np.sort(rng.permutation(len(codes))[: recipe.reread_fish]), []
    for order, (method, sd) in enumerate(recipe.reading_sd.items()):
        for reader, reading in (("A", 1), ("B", 1), ("A", 2), ("B", 2)):
            rows = reread if order or reading > 1 else np.arange(len(codes))
            true = np.floor(ages.to_numpy()[rows])
            readability = rng.choice(5, len(rows), p=[0.02, 0.08, 0.15, 0.4, 0.35]) + 1
            spread = sd * np.sqrt((true + 1) / 4) * (1.8 - 0.2 * readability)
            age = pd.Series(np.round(rng.normal(true, spread)).clip(0)).where(readability > 1)
            labels = {"reader": reader, "method": method, "reading": reading}
            found = {"age": age.astype("Int64"), "readability": readability}
            frames.append(pd.DataFrame({"fish": codes.to_numpy()[rows], **labels, **found}))
    return pd.concat(frames, ignore_index=True)


def draw(stock: Stock, recipe: dict[str, Any], rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    checked = Recipe.model_validate(recipe)
    true = _sample(stock, checked, rng)
    fish = _measured(stock, checked, true, rng)
    return {"fish": fish, "readings": _readings(checked, fish["fish"], true["age"], rng)}
