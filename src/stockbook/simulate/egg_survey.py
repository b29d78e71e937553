"""Plankton tows of patchy eggs, staged by age, that die at a constant rate."""

from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt

from stockbook.reading.section import Section
from stockbook.stock import Stock


class Recipe(Section):
    """Eggs spawned per m² a day are a period's value times an area's and a zone's.

    ``tows`` are made in each zone of each area. ``stage_ages`` are the stages' edges in days.
    By zone, ``depths`` are the range of water depth, and ``larvae`` their mean number per m² for
    each egg spawned per m² a day in the period and area.
    """

    periods: dict[str, PositiveFloat] = Field(min_length=1)
    areas: dict[str, PositiveFloat] = Field(min_length=1)
    zones: dict[str, PositiveFloat] = Field(min_length=1)
    tows: PositiveInt
    stage_ages: list[float] = Field(min_length=2)
    mortality: PositiveFloat
    patchiness: PositiveFloat = 1.0
    net_area: PositiveFloat = 0.128
    depths: dict[str, tuple[PositiveFloat, PositiveFloat]] = Field(default_factory=dict)
    larvae: dict[str, PositiveFloat] = Field(default_factory=dict)


def draw(stock: Stock, recipe: dict[str, Any], rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    checked = Recipe.model_validate(recipe)
    z, rows = checked.mortality, []
    for period, spawning in checked.periods.items():
        sites = product(checked.areas, checked.zones, range(checked.tows))
        for tow, (area, zone, _) in enumerate(sites, 1):
            patch = rng.gamma(1 / checked.patchiness, checked.patchiness)
            spawned = spawning * checked.areas[area] * checked.zones[zone] * patch
            for stage, (start, end) in enumerate(pairwise(checked.stage_ages), 1):
                standing = spawned * (np.exp(-z * start) - np.exp(-z * end)) / z
                density = round(rng.poisson(standing * checked.net_area) / checked.net_area, 1)
                rows.append((period, area, zone, f"T{tow:02}", str(stage), start, end, density))
    columns = ["period", "area", "zone", "tow", "stage", "age_from", "age_to", "density"]
    tows = pd.DataFrame(rows, columns=columns)
    each = tows[columns[:4]].drop_duplicates()
    if checked.larvae:
        mean = each["period"].map(checked.periods) * each["area"].map(checked.areas)
        mean *= each["zone"].map(checked.larvae).fillna(0) * checked.net_area
        caught = rng.poisson(
            mean * rng.gamma(1 / checked.patchiness, checked.patchiness, len(each))
        )
        larvae = each.assign(stage="larvae", density=(caught / checked.net_area).round(1))
        tows = pd.concat([tows, larvae], ignore_index=True)
    if checked.depths:
        ranges = np.array([checked.depths.get(zone, (np.nan, np.nan)) for zone in each["zone"]])
        depth = ranges[:, 0] * (ranges[:, 1] / ranges[:, 0]) ** rng.random(len(each))
        tows = tows.merge(each.assign(water_depth=depth.round()), how="left")
    return {"egg_tows": tows}
