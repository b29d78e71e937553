"""Indices and samples drawn from the age-length model at known parameters."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from stockbook.arrays import Floats
from stockbook.errors import InputError, Problem
from stockbook.models.age_structured import build_age_length
from stockbook.models.age_structured.by_length import AgeLengthModel
from stockbook.reading.section import Section
from stockbook.simulate.recipe import RECIPE
from stockbook.stock import Stock


class IndexPlan(Section):
    """An index of exploitable biomass that states ``cv``, and scatters by ``sd``."""

    series: str
    first_year: int
    last_year: int
    cv: PositiveFloat
    sd: NonNegativeFloat


class Recipe(Section):
    """``measured`` is the number of fish in each year's sample of the harvest of ``fleet``.

    In ``aged_years``, up to ``aged_per_bin`` fish of each length bin are aged. Fish school by
    size, so each sample leans to long or to short fish: ``school_sd`` is the standard deviation of
    that lean, in standard deviations of length. ``unseen_power`` gives, in some years, a rise in
    fishing power that multiplies the ``abundance`` handed to later steps.
    """

    parameters: dict[str, float]
    indices: list[IndexPlan] = Field(default_factory=list)
    fleet: str
    measured: dict[int, PositiveInt] = Field(default_factory=dict)
    aged_years: list[int] = Field(default_factory=list)
    aged_per_bin: PositiveInt = 20
    school_sd: NonNegativeFloat = 0.0
    unseen_power: dict[int, PositiveFloat] = Field(default={0: 1.0}, min_length=1)


def true_model(stock: Stock, parameters: dict[str, float]) -> AgeLengthModel:
    """The model on the stock's harvest alone, with every parameter fixed as given."""
    known = {name: {"start": value, "fixed": True} for name, value in parameters.items()}
    bare = stock.with_tables(indices=None, lengths=None, ages=None)
    return build_age_length(bare.with_settings({"model_parameters": {"age-length": known}}))


def draw(stock: Stock, recipe: dict[str, Any], rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    plan = Recipe.model_validate(recipe)
    model = true_model(stock, plan.parameters)
    years, run = np.array(model.years), model.run(model.parameters.start)
    named = {*plan.measured, *(y for i in plan.indices for y in (i.first_year, i.last_year))}
    if outside := sorted(named - set(model.years)):
        cause = f"There is no harvest in {outside[0]}."
        raise InputError(
            Problem(cause, "Keep to the harvest's years.", RECIPE, setting="age_length")
        )
    tonnes, fish = run.halfway[:, model.design.lead :] * run.r0
    power = np.interp(years, *np.array(sorted(plan.unseen_power.items())).T)
    abundance = {
        "year": years,
        "fleet": plan.fleet,
        "tonnes": tonnes * power,
        "numbers": fish * power,
    }
    tables = {"abundance": pd.DataFrame(abundance)}
    if plan.indices:
        series = [_index(index, pd.Series(tonnes, years), rng) for index in plan.indices]
        tables["indices"] = pd.concat(series, ignore_index=True)

    design, width, lengths, ages = model.design, stock.settings.samples.length_bin, [], []
    bins, place = np.unique(np.floor(model.lengths / width) * width, return_inverse=True)
    for year, size in sorted(plan.measured.items()):
        t = year - design.first_year
        caught = (
            run.numbers[t] * run.life.selectivity * design.fishing.kept[design.fishing.period[t]]
        )
        caught = caught.reshape(design.ages, -1) * _lean(model.lengths, caught, plan.school_sd, rng)
        chances = caught @ (place[:, None] == np.arange(len(bins)))
        sample = rng.multinomial(size, chances.ravel() / chances.sum()).reshape(chances.shape)
        for b in np.flatnonzero(sample.any(axis=0)):
            row, count = (year, plan.fleet, "unknown", bins[b]), sample[:, b].sum()
            lengths.append((*row, count))
            if year in plan.aged_years:
                read = rng.multivariate_hypergeometric(sample[:, b], min(count, plan.aged_per_bin))
                ages += [(*row, age, read[age]) for age in np.flatnonzero(read)]
    columns = ["year", "fleet", "sex", "length"]
    if lengths:
        tables["lengths"] = pd.DataFrame(lengths, columns=[*columns, "count"])
    if ages:
        tables["ages"] = pd.DataFrame(ages, columns=[*columns, "age", "count"])
    return tables


def _index(plan: IndexPlan, tonnes: pd.Series, rng: np.random.Generator) -> pd.DataFrame:
    true = tonnes.loc[plan.first_year : plan.last_year]
    index = (true / true.mean()).to_numpy() * rng.lognormal(0, plan.sd, len(true))
    return pd.DataFrame(
        {"series": plan.series, "year": true.index, "index": index.round(4), "cv": plan.cv}
    )


def _lean(lengths: Floats, caught: Floats, sd: float, rng: np.random.Generator) -> Floats:
    """A factor by length that favours one end of the catch, and levels off in its tails."""
    by_length = caught.reshape(-1, len(lengths)).sum(axis=0)
    mean = np.average(lengths, weights=by_length)
    spread = np.sqrt(np.average((lengths - mean) ** 2, weights=by_length))
    return np.exp(rng.normal(0, sd) * np.clip((lengths - mean) / spread, -2, 2))
