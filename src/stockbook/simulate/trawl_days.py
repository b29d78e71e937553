"""Daily trawl logbooks from a known abundance in each zone, as a small fleet moves and improves."""

from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from stockbook.arrays import Floats
from stockbook.catch_rates.covariates import experience
from stockbook.reading.section import Section
from stockbook.stock import Stock

Years = Annotated[list[int], Field(min_length=2, max_length=2)]

_SONAR_GAIN, _BLANK_HOURS, _ZERO_CATCH, _ROOT_CV = 0.08, 0.02, 0.01, 0.17


class Zone(Section):
    """``abundance`` (kg a standard day) and ``effort`` are joined by straight lines over years."""

    abundance: dict[int, PositiveFloat] = Field(min_length=1)
    effort: dict[int, NonNegativeFloat] = Field(min_length=1)
    latitude: float
    longitude: float


class Vessel(Section):
    """A vessel that fishes ``days`` a year from the first to the last of ``years``."""

    years: Years
    days: PositiveInt = Field(le=365)
    zones: list[str] | None = Field(None, min_length=1)
    power: PositiveFloat = 1.0
    sonar_from: int = 0


class Recipe(Section):
    """Positions are logged from the fishing year ``places_from``."""

    zones: dict[str, Zone] = Field(min_length=1)
    vessels: dict[str, Vessel] = Field(min_length=1)
    places_from: int = 0

    @model_validator(mode="after")
    def _known_zones(self) -> Self:
        for name, vessel in self.vessels.items():
            if unknown := set(vessel.zones or ()) - set(self.zones):
                raise ValueError(f"vessel {name} fishes the unknown zone {min(unknown)}")
            if vessel.years[0] > vessel.years[1]:
                raise ValueError(f"vessel {name} stops before it starts")
        return self


def joined(anchors: dict[int, float], years: Floats) -> Floats:
    """Values in ``years``, on straight lines between the anchors."""
    return np.interp(years, sorted(anchors), [anchors[year] for year in sorted(anchors)])


def _days(plan: Recipe, first_month: int, rng: np.random.Generator) -> pd.DataFrame:
    frames = []
    for code, vessel in plan.vessels.items():
        zones = vessel.zones or list(plan.zones)
        for year in range(vessel.years[0], vessel.years[1] + 1):
            effort = np.array([joined(plan.zones[z].effort, np.array(year)) for z in zones])
            if effort.any():
                start = pd.Timestamp(year - (first_month > 1), first_month, 1)
                days = {
                    "date": start + pd.to_timedelta(rng.choice(365, vessel.days, False), "D"),
                    "fisher": code,
                    "zone": rng.choice(zones, vessel.days, p=effort / effort.sum()),
                    "sonar": int(year >= vessel.sonar_from),
                    "year": year,
                    "power": vessel.power,
                }
                frames.append(pd.DataFrame(days))
    return pd.concat(frames).sort_values(["date", "fisher"], ignore_index=True)


def draw(stock: Stock, recipe: dict[str, Any], rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Effects multiply the mean catch, about which the cube root of catch is normal."""
    plan = Recipe.model_validate(recipe)
    days = _days(plan, stock.settings.logbooks.first_month, rng)
    count = len(days)
    hours = np.clip(rng.normal(9, 3, count).round(), 1, 18)
    depth = rng.integers(20, 51, count)
    expected = days["power"] * (hours / 9) ** 0.8 * (1 + _SONAR_GAIN * days["sonar"])
    expected *= np.exp(
        0.15 * np.cos(2 * np.pi * (days["date"].dt.day_of_year - 270) / 365)
        + 0.08 * experience(days["fisher"], days["date"])
        - 0.005 * (depth - 35)
    )
    for name, zone in plan.zones.items():
        here = days["zone"] == name
        expected[here] *= joined(zone.abundance, days["year"][here].to_numpy())
        north = rng.uniform(-0.25, 0.25, here.sum())
        days.loc[here, "latitude"] = zone.latitude + north
        days.loc[here, "longitude"] = zone.longitude + (depth[here] - 35) / 150
    noise = rng.normal(1, _ROOT_CV, count).clip(0) ** 3 / (1 + 3 * _ROOT_CV**2)
    days["catch"] = (expected * noise * (rng.random(count) >= _ZERO_CATCH)).round().astype(int)
    days["hours"] = pd.Series(hours, dtype="Int64").mask(rng.random(count) < _BLANK_HOURS)
    days["depth"] = depth
    place = ["latitude", "longitude"]
    days[place] = days[place].round(2).mask(days["year"] < plan.places_from, axis=0)
    return {
        "logbooks": days[["date", "fisher", "zone", "catch", "hours", "depth", "sonar", *place]]
    }
