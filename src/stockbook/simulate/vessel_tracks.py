"""Hourly positions and speeds for some logbook days, with known fishing speeds."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt

from stockbook.errors import InputError, Problem
from stockbook.reading.section import Section
from stockbook.simulate.recipe import RECIPE
from stockbook.stock import Stock

_HOURS = 14
_FISHING, _STEAMING = 0.6, 0.28  # shares of the hours; the rest are spent hauling and searching
_PORT_DEGREES_WEST = 0.5
_UNLOGGED_DAYS = 0.1


class Vessel(Section):
    gear: str
    fishing_knots: PositiveFloat
    fishing_sd: PositiveFloat
    steaming_knots: PositiveFloat = 7.5


class Recipe(Section):
    """Each vessel is tracked on ``days`` of its logbook days that have a position."""

    vessels: dict[str, Vessel] = Field(min_length=1)
    days: PositiveInt


def _track(vessel: Vessel, days: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    hours = days.loc[days.index.repeat(_HOURS)]
    state = rng.choice(3, len(hours), p=[_FISHING, _STEAMING, 1 - _FISHING - _STEAMING])
    means = np.array([vessel.fishing_knots, vessel.steaming_knots, 3.5])[state]
    speed = np.abs(rng.normal(means, np.array([vessel.fishing_sd, 0.8, 1.0])[state]))
    off_logbook = rng.normal(0, 0.06, (2, len(days))).repeat(_HOURS, axis=1)
    north, east = off_logbook + rng.normal(0, 0.03, (2, len(hours)))
    east -= (state == 1) * rng.uniform(0, _PORT_DEGREES_WEST, len(hours))
    track = {
        "vessel": hours["fisher"],
        "date": hours["date"],
        "gear": vessel.gear,
        "speed": speed.round(1),
        "latitude": (hours["latitude"] + north).round(2),
        "longitude": (hours["longitude"] + east).round(2),
    }
    return pd.DataFrame(track)


def draw(stock: Stock, recipe: dict[str, Any], rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Some tracks are moved to a day that has no logbook record."""
    plan, tracks = Recipe.model_validate(recipe), []
    columns = ["fisher", "date", "latitude", "longitude"]
    logbooks = stock.tables.get("logbooks", pd.DataFrame()).reindex(columns=columns).dropna()
    for code, vessel in plan.vessels.items():
        own = logbooks[logbooks["fisher"] == code]
        if len(own) < plan.days:
            cause = f"Earlier steps gave vessel {code} only {len(own)} logbook days with positions."
            raise InputError(Problem(cause, "Lower days.", RECIPE, setting="vessel_tracks"))
        days = own.sample(plan.days, random_state=rng).sort_values("date")
        later = days["date"] + pd.Timedelta(days=1)
        moved = (rng.random(len(days)) < _UNLOGGED_DAYS) & ~later.isin(own["date"])
        tracks.append(_track(vessel, days.assign(date=days["date"].mask(moved, later)), rng))
    return {"vessel_positions": pd.concat(tracks, ignore_index=True)}
