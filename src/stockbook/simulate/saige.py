"""Indices, lengths and ages drawn from a SAIGE population with known parameters."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from stockbook.arrays import Floats
from stockbook.inputs.tables import with_model_inputs
from stockbook.models.saige.model import Saige
from stockbook.models.saige.samples import ages_read, reading_matrix
from stockbook.reading.section import Section
from stockbook.stock import Stock


class Span(Section):
    fleet: str
    first_year: int
    last_year: int

    @property
    def years(self) -> range:
        return range(self.first_year, self.last_year + 1)


class IndexPlan(Span):
    """A series named for its fleet. ``cv`` is what it reports, and ``sd`` its real error."""

    cv: PositiveFloat
    sd: NonNegativeFloat


class SamplePlan(Span):
    """Fish measured each year, the share of them sexed, and how many a length bin are aged."""

    measured: PositiveInt
    sexed: float = Field(0.0, ge=0, le=1)
    aged_per_bin: int = Field(0, ge=0)


class Recipe(Section):
    """``parameters`` are the true values. Any not given keep their start in stock.toml.

    ``bias_correction`` says which form of recruitment they belong to, if not the stock's own.
    """

    parameters: dict[str, float]
    recruitment_sd: NonNegativeFloat = 0.0
    bias_correction: bool | None = None
    longest: PositiveFloat
    indices: list[IndexPlan] = Field(default_factory=list)
    samples: list[SamplePlan] = Field(default_factory=list)


class Simulation(NamedTuple):
    """The tables drawn, and the true parameters, results and trajectories behind them."""

    tables: dict[str, pd.DataFrame]
    parameters: dict[str, float]
    derived: dict[str, float]
    trajectories: dict[str, Floats]


def draw(stock: Stock, recipe: dict[str, Any], rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Besides the observations there is ``abundance``: what each fleet could truly land."""
    return simulate(stock, recipe, rng).tables


def simulate(stock: Stock, recipe: dict[str, Any], rng: np.random.Generator) -> Simulation:
    """Draw recruitment, run the stock's harvest through the model, and observe the population."""
    plan = Recipe.model_validate(recipe)
    model = _true_model(with_model_inputs(stock), plan)
    values = model.parameters.start.copy()
    if model.deviation_years:
        deviations = rng.normal(0, plan.recruitment_sd, len(model.deviation_years))
        values[[p.role == "deviation" for p in model.parameters]] = (
            deviations - plan.recruitment_sd**2 / 2
            if model.data.deviations.bias_correction
            else (deviations - deviations.mean())[:-1]
        )
    tables = {"abundance": model.abundance(values)}
    if plan.indices:
        tables["indices"] = pd.concat(
            [_index(tables["abundance"], series, rng) for series in plan.indices], ignore_index=True
        )
    if plan.samples:
        tables |= _samples(model, values, plan, rng)
    truth = dict(zip(model.parameters.names, map(float, values), strict=True))
    return Simulation(tables, truth, model.derived(values), model.trajectories(values))


def _true_model(stock: Stock, plan: Recipe) -> Saige:
    """The model at the true values, with a token sample wherever one is to be drawn.

    Every fish follows its own growth curve, whatever shortcut the stock's fit takes.
    """
    tokens = [
        (year, sample.fleet, "unknown", length, 1.0)
        for sample in plan.samples
        for year in sample.years
        for length in (0.0, plan.longest)
    ]
    lengths = pd.DataFrame(tokens, columns=["year", "fleet", "sex", "length", "count"])
    true = {name: {"start": value, "fixed": True} for name, value in plan.parameters.items()}
    saige: dict[str, Any] = {"growth": "random"}
    if stock.settings.saige.recruitment_deviations and plan.bias_correction is not None:
        saige["recruitment_deviations"] = {"bias_correction": plan.bias_correction}
    stock = stock.with_settings({"parameters": true, "saige": saige})
    return Saige(stock.with_tables(lengths=lengths, ages=None, indices=None))


def _index(abundance: pd.DataFrame, plan: IndexPlan, rng: np.random.Generator) -> pd.DataFrame:
    true = abundance[(abundance["fleet"] == plan.fleet) & abundance["year"].isin(plan.years)]
    index = true["tonnes"].to_numpy() * rng.lognormal(0, plan.sd, len(true))
    columns = {"year": true["year"], "index": (index / index.mean()).round(4), "cv": plan.cv}
    return pd.DataFrame({"series": plan.fleet, **columns})


def _samples(
    model: Saige, values: Floats, plan: Recipe, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    settings, catch = model.settings, model.sampled_fish(values)
    groups = {tuple(group): g for g, group in enumerate(model.samples.groups.to_numpy())}
    edges, read = model.samples.edges, ages_read(settings)
    nearest = settings.samples.length_rounding == "nearest"
    recorded = ((edges[:-1] + edges[1:]) / 2 if nearest else edges[:-1]).round(6)
    reading = reading_matrix(next(iter(settings.ageing_error.values()), None), read, catch.shape[1])
    sexes = ["female", "male"] if len(catch) == 2 else ["unknown"]
    lengths, ages = [], []
    for sample in plan.samples:
        for year in sample.years:
            where, fish = (year, sample.fleet), catch[..., groups[year, sample.fleet]]
            by_length = fish.sum(axis=1)
            measured = rng.multinomial(sample.measured, by_length.ravel() / by_length.sum())
            measured = measured.reshape(by_length.shape)
            sexed = rng.binomial(measured, sample.sexed if len(sexes) == 2 else 0)
            counts = {
                **dict(zip(sexes, sexed, strict=True)),
                "unknown": (measured - sexed).sum(axis=0),
            }
            for sex, count in counts.items():
                lengths += [(*where, sex, recorded[k], count[k]) for k in np.flatnonzero(count)]
            for k, wanted in enumerate(np.minimum(measured.sum(axis=0), sample.aged_per_bin)):
                if wanted:
                    chance = fish[:, :, k] @ reading.T
                    aged = rng.multinomial(wanted, chance.ravel() / chance.sum()).reshape(
                        chance.shape
                    )
                    ages += [
                        (*where, sexes[s], recorded[k], read[a], aged[s, a])
                        for s, a in np.argwhere(aged)
                    ]
    columns = ["year", "fleet", "sex", "length"]
    tables = {"lengths": pd.DataFrame(lengths, columns=[*columns, "count"])}
    return tables | (
        {"ages": pd.DataFrame(ages, columns=[*columns, "age", "count"])} if ages else {}
    )
