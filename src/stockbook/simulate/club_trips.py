"""Fishing-club trips from a known abundance, while the anglers' fishing power rises."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from stockbook.arrays import Floats, Integers
from stockbook.reading.section import Section
from stockbook.simulate.logbook_days import random_dates, true_abundance, turnover
from stockbook.stock import Stock


class Recipe(Section):
    """``trips`` a year by ``clubs`` at a time. ``catch`` and ``other_catch`` are rough means.

    Log fishing power rises by ``power_rate`` a year from ``power_from`` to ``power_until``. The
    other species' abundance is steady, but for ``year_sd``.
    """

    fleet: str
    first_year: int
    last_year: int
    trips: PositiveInt = 80
    clubs: PositiveInt = 8
    locations: list[str] = Field(min_length=1)
    catch: PositiveFloat
    other_catch: PositiveFloat
    power_rate: float = 0.03
    power_from: int
    power_until: int
    shape: PositiveFloat = 2.5
    year_sd: NonNegativeFloat = 0.04


def draw(stock: Stock, recipe: dict[str, Any], rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """One row for each angler's trip, with the numbers of this stock and of other species."""
    plan = Recipe.model_validate(recipe)
    years = np.arange(plan.first_year, plan.last_year + 1)
    abundance = true_abundance(stock, "club_trips", plan.fleet, "numbers").loc[years].to_numpy()
    power = plan.power_rate * np.clip(years, plan.power_from, plan.power_until)
    clubs = turnover(len(years), plan.clubs, 25, rng)
    year = np.repeat(np.arange(len(years)), plan.trips)
    dates = pd.DatetimeIndex(
        np.concatenate([random_dates(y, plan.trips, rng) for y in years.tolist()])
    )
    club = clubs.holders[year, rng.integers(0, plan.clubs, len(year))]
    place = rng.integers(0, len(plan.locations), len(year))
    duration = rng.choice([1, 2, 3], len(year), p=[0.6, 0.3, 0.1])
    skill = rng.normal(0, 0.25, len(clubs.started))
    shared = np.exp((power - power.mean())[year] + skill[club]) * duration**0.7 / 1.3

    def caught(level: float | Floats, peak: int) -> Integers:
        season = 0.3 * np.cos(2 * np.pi * (dates.month.to_numpy() - peak) / 12)
        effects = season + rng.normal(0, 0.2, len(plan.locations))[place]
        mean = (level * rng.lognormal(0, plan.year_sd, len(years)))[year] * shared * np.exp(effects)
        return rng.negative_binomial(plan.shape, plan.shape / (plan.shape + mean))

    trips = {
        "date": dates,
        "club": [f"C{code + 1:02d}" for code in club],
        "location": np.array(plan.locations)[place],
        "duration": duration,
        "catch": caught(plan.catch * abundance / abundance.mean(), 7),
        "other_catch": caught(plan.other_catch, 1),
    }
    return {"club_trips": pd.DataFrame(trips).sort_values("date", kind="stable", ignore_index=True)}
