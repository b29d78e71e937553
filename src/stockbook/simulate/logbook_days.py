"""Daily net logbooks from a known abundance, as fishers come and go and their gear improves."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from stockbook.arrays import Floats, Integers
from stockbook.errors import InputError, Problem
from stockbook.reading.section import Section
from stockbook.simulate.recipe import RECIPE
from stockbook.stock import Stock
from stockbook.stock.sections.reconstruction import WHOLE_WEIGHT

_ODD_GEAR, _BLANK_MESH, _TWO_ROWS, _GUTTED, _BYCATCH = 0.1, 0.01, 0.04, 0.05, 0.05


class FleetPlan(Section):
    """A fleet of ``fishers`` at a time, each for about ``career`` years.

    Each year's newcomers are ``power_increase`` better than the last's, and longer nets spread.
    ``daily_catch`` (kg) is the rough mean. On a share of days, ``zeros``, only an ``associated``
    species is landed. ``year_sd`` is the yearly change in catchability that no model can remove.
    """

    first_year: int
    daily_catch: PositiveFloat
    fishers: PositiveInt = 25
    career: PositiveFloat = 12
    power_increase: float = 0.015
    locations: list[str] = Field(min_length=1)
    net_lengths: list[PositiveFloat] = Field(min_length=1)
    meshes: list[PositiveFloat] = Field(default_factory=list)
    associated: list[str] = Field(default_factory=list)
    zeros: float = Field(0.0, ge=0, lt=1)
    shape: PositiveFloat = 1.6
    year_sd: NonNegativeFloat = 0.03


class Recipe(Section):
    """``bycatch`` is a species that says nothing of this one."""

    fleets: dict[str, FleetPlan]
    peak_month: int = Field(7, ge=1, le=12)
    bycatch: str | None = None


class Turnover(NamedTuple):
    """Who holds each place in each year (years × places), and when each holder started."""

    holders: Integers
    started: Floats


def turnover(years: int, places: int, career: float, rng: np.random.Generator) -> Turnover:
    """Places whose holders are replaced at random, after ``career`` years on average."""
    new = rng.random((years, places)) < 1 / career
    new[0] = True
    holders = np.maximum.accumulate(np.where(new, new.cumsum().reshape(new.shape) - 1, 0))
    return Turnover(holders, np.nonzero(new)[0].astype(float))


def random_dates(year: int, count: int, rng: np.random.Generator) -> pd.DatetimeIndex:
    days = np.datetime64(f"{year}-01-01") + rng.integers(0, 365, count)
    return pd.DatetimeIndex(days.astype("datetime64[us]"))


def true_abundance(stock: Stock, step: str, fleet: str, column: str) -> pd.Series:
    """A fleet's true abundance by year, from the step that ran the population."""
    table = stock.tables.get("abundance")
    if table is None or fleet not in set(table["fleet"]):
        cause = f"No earlier step gives the abundance of fleet '{fleet}'."
        raise InputError(Problem(cause, "Put the population's step first.", RECIPE, setting=step))
    return table[table["fleet"] == fleet].set_index("year")[column]


def _days(
    plan: FleetPlan, peak: int, abundance: pd.Series, tonnes: pd.Series, rng: np.random.Generator
) -> pd.DataFrame:
    """Fisher-days, fished each year until its harvest is taken."""
    years = [int(year) for year in tonnes.index if year >= plan.first_year]
    crew = turnover(len(years), plan.fishers, plan.career, rng)
    skill = rng.normal(plan.power_increase * (crew.started - len(years) / 3), 0.3)
    grounds = rng.normal(0, 0.2, len(plan.locations))
    nets, meshes = np.array(plan.net_lengths), np.array(plan.meshes or [np.nan])
    frames = []
    for t, year in enumerate(years):
        level = plan.daily_catch * abundance[year] / abundance[years].mean()
        level *= rng.lognormal(0, plan.year_sd)
        slots = rng.permutation(365 * plan.fishers)
        count, fisher = len(slots), crew.holders[t, slots % plan.fishers]
        dates = pd.Timestamp(year, 1, 1) + pd.to_timedelta(slots // plan.fishers, "D")
        place = (fisher + rng.geometric(0.55, count)) % len(grounds)
        net = nets[rng.binomial(len(nets) - 1, 0.25 + 0.5 * t / len(years), count)]
        mesh = rng.integers(0, len(meshes), count)
        season = 0.35 * np.cos(2 * np.pi * (dates.month.to_numpy() - peak) / 12)
        effects = skill[fisher] + grounds[place] + season + 0.4 * np.log(net / nets.mean())
        catch = level * np.exp(effects - 0.1 * mesh) * rng.gamma(plan.shape, 1 / plan.shape, count)
        catch = np.ceil(catch) * (rng.random(count) >= plan.zeros)
        taken, wanted = catch.cumsum(), round(1000 * tonnes[year])
        if taken[-1] < wanted:
            cause = f"The fishers cannot take the harvest of {year}."
            remedy = "Raise daily_catch or fishers."
            raise InputError(Problem(cause, remedy, RECIPE, setting="logbook_days"))
        last = int(np.searchsorted(taken, wanted))
        catch[last] -= taken[last] - wanted
        odd = rng.random(count) < _ODD_GEAR
        day = {
            "date": dates,
            "fisher": fisher,
            "location": np.array(plan.locations)[place],
            "net_length": net - odd * 10 * rng.integers(1, 6, count),
            "mesh": np.where(rng.random(count) < _BLANK_MESH, np.nan, meshes[mesh] + odd),
            "catch": catch,
        }
        frames.append(pd.DataFrame(day)[: last + 1 if wanted else 0])
    return pd.concat(frames, ignore_index=True)


def _rows(
    days: pd.DataFrame, ours: str, plan: FleetPlan, bycatch: str | None, rng: np.random.Generator
) -> pd.DataFrame:
    """Days as fishers write them down: a row a species, some in two parts, and no zeros."""
    caught = days[days["catch"] > 0].assign(species=ours)
    parts = caught[(rng.random(len(caught)) < _TWO_ROWS) & (caught["catch"] > 1)]
    parts = parts.assign(catch=parts["catch"] // 2)
    caught.loc[parts.index, "catch"] -= parts["catch"]
    gutted = rng.random(len(caught)) < _GUTTED
    caught["catch"] = caught["catch"].mask(
        gutted, (caught["catch"] / WHOLE_WEIGHT["gutted"]).round(1)
    )
    frames = [caught.assign(form=pd.Series("gutted", caught.index).where(gutted)), parts]
    others = [(plan.associated, (days["catch"] == 0) | (rng.random(len(days)) < _BYCATCH))]
    others += [([bycatch] if bycatch else [], rng.random(len(days)) < _BYCATCH)]
    for species, chosen in others:
        if species:
            count = int(chosen.sum())
            catch = np.ceil(rng.gamma(1.5, plan.daily_catch / 6, count))
            frames.append(days[chosen].assign(species=rng.choice(species, count), catch=catch))
    return pd.concat(frames)


def draw(stock: Stock, recipe: dict[str, Any], rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Logbooks whose totals are the fleets' harvests. Fishers have codes; gear is left out."""
    shape = Recipe.model_validate(recipe)
    ours = next(iter(stock.settings.logbooks.species), stock.key)
    frames, codes = [], 1
    for fleet, plan in shape.fleets.items():
        abundance = true_abundance(stock, "logbook_days", fleet, "tonnes")
        harvest = stock.tables["harvest"]
        tonnes = harvest[harvest["fleet"] == fleet].set_index("year")["tonnes"]
        days = _days(plan, shape.peak_month, abundance, tonnes, rng)
        days["fisher"] += codes
        codes = int(days["fisher"].max()) + 1
        frames.append(_rows(days, ours, plan, shape.bycatch, rng))
    rows = pd.concat(frames).sort_values(["date", "fisher"], kind="stable", ignore_index=True)
    rows["fisher"] = rows["fisher"].map("F{:03d}".format)
    rows = rows.astype({"net_length": "Int64", "mesh": "Int64"} if _whole(rows) else {})
    columns = ["date", "fisher", "location", "net_length", "mesh", "species", "catch", "form"]
    return {"logbooks": rows[columns]}


def _whole(rows: pd.DataFrame) -> bool:
    return not (rows[["net_length", "mesh"]] % 1).any(axis=None)
