"""The age-structured model of Leigh and O'Neill (2004, chapter 7).

It has no growth curve. Ages come from each year's length sample through an age–length key, and so
do that year's weights at age.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.biology.conversions import (
    maturity_at_age,
    maturity_at_length,
    weight_curve,
)
from stockbook.cohorts.arranging import catch_data
from stockbook.errors import setting_error
from stockbook.models.age_structured import design
from stockbook.models.age_structured.by_year_class import catch_compositions
from stockbook.models.age_structured.compositions import Compositions, Sample
from stockbook.models.age_structured.fish_samples import FishSamples
from stockbook.models.age_structured.forecast import SelfRenewing
from stockbook.models.plus_group import stunted_plus_group
from stockbook.models.total_harvest import total_harvest
from stockbook.stock import Stock
from stockbook.stock.sections.age_structured import AgeStructured
from stockbook.words import briefly

# A mean weight from fewer fish than this is too rough, and that of all years is used.
_FEWEST_WEIGHED = 5


class AgeModel(SelfRenewing):
    name = "age"

    def cautions(self, values: Floats) -> dict[str, str]:
        run, tonnes = self.run(values), self.design.fishing.landed[-1]
        biomass, survival = run.numbers[0] * tonnes, run.life.survival[-1:]
        stunted = stunted_plus_group(biomass[None], np.cbrt(tonnes)[None], np.full(1, 3), survival)
        return super().cautions(values) | stunted


class _Ages(NamedTuple):
    """``weights`` [years, ages] and ``usual`` [ages], their mean, are kilograms in the catch."""

    compositions: Compositions
    weights: Floats
    usual: Floats
    in_stock: Floats | None = None


def build_age(stock: Stock) -> AgeModel:
    settings, section = stock.settings, stock.settings.age_structured or AgeStructured()
    oldest = design.oldest_age(stock, AgeModel.name)
    harvest = total_harvest(stock, section.warm_up_years, "age_structured")
    tabled = "catch_at_age" in stock.tables
    ages = _from_catch(stock, harvest.years, oldest) if tabled else None
    ages = ages or _from_samples(stock, section, harvest.years, oldest)
    eggs, spawning = _eggs(stock, ages.usual if ages.in_stock is None else ages.in_stock)
    lead = section.warm_up_years + 1
    every = np.arange(oldest + 1.0)
    plan = design.Design(
        harvest=harvest,
        lead=lead,
        ages=oldest + 1,
        size=every,
        eggs=eggs,
        spawning=spawning,
        mortality=np.ones(oldest + 1),
        fishing=design.fishing_at_age(ages.weights, lead, settings.targets.recent_years),
        compositions=ages.compositions,
    )
    mortality = design.starting_mortality(oldest)
    selectivity = design.age_selectivity(ages.compositions, oldest)
    selected = design.logistic(every, *(p.start for p in selectivity)) * ages.usual / 1000
    defaults = [
        design.scale_parameter(harvest, selected, mortality),
        design.mortality_parameter(mortality),
        design.productivity_parameter(),
        *selectivity,
    ]
    return AgeModel(stock, plan, defaults)


def _eggs(stock: Stock, kilograms: Floats) -> tuple[Floats, str]:
    """Egg production at age, at the length of a fish of the usual weight, and its name."""
    biology, section = stock.settings.biology, stock.settings.age_structured
    mature, eggs = maturity_at_age(biology, np.arange(len(kilograms))), None
    by_length = biology.maturity is not None and biology.maturity.length_50 is not None
    if by_length or biology.fecundity or (section and section.fecundity):
        curve = weight_curve(biology)
        length = (kilograms / curve.coefficient) ** (1 / curve.exponent)
        mature, eggs = mature * maturity_at_length(biology, length), design.fecundity(stock, length)
    if eggs is None:
        return mature * kilograms / 1000, "spawning_biomass"
    return mature * eggs, "spawning_output"


def _from_catch(stock: Stock, years: range, oldest: int) -> _Ages:
    data, every = catch_data(stock), range(oldest + 1)
    if oldest < data.ages[-1] + (not data.plus_group):
        cause = f"The catch at age reaches age {data.ages[-1]}, so the plus group must be older."
        raise setting_error("biology.oldest_age", cause, "Raise it.")
    compositions = catch_compositions(data, years, oldest)
    compositions.notes.pop("natural_mortality_assumed", None)
    if unread := [t for t in ("natural_mortality_at_age", "maturity_at_age") if t in stock.tables]:
        compositions.notes["tables_unread"] = (
            f"The age model does not read {briefly(unread)}: it has one natural mortality, and "
            "takes maturity from biology.maturity."
        )
    return _Ages(
        compositions,
        data.weights(years, every),
        data.mean_weights(every),
        data.mean_stock_weights(every),
    )


def _from_samples(stock: Stock, section: AgeStructured, years: range, oldest: int) -> _Ages:
    fish = FishSamples(stock, years, oldest)
    if fish.keyed.empty or not fish.measured:
        raise setting_error(
            "tables.ages",
            "The age model takes its weights at age from the samples, and has no length sample "
            "with aged fish of known length in the years assessed.",
            "Add the tables lengths and ages, or catch_at_age and weight_at_age; "
            "or choose the age-length model.",
        )
    yearly = section.keys == "yearly"
    key_years = {year: year if yearly and fish.aged(year) else None for year in fish.measured}
    keys = {own: fish.key(own) for own in set(key_years.values())}
    fish.note_borrowing(key_years)
    if yearly:
        fish.note_unmeasured_years()
    samples = []
    for year, measured in fish.measured.items():
        numbers, kilograms = (keys[key_years[year]] @ measured.T).T[:, :, None]
        size = float(fish.sizes[year])
        samples.append(Sample("ages", year, numbers, kilograms, fish.classes, size, size))
    weights, usual = _weights(fish, samples, years)
    samples += fish.random_samples(fish.measured)
    return _Ages(fish.compositions(samples), weights, usual)


def _weights(fish: FishSamples, samples: list[Sample], years: range) -> tuple[Floats, Floats]:
    """Each year's mean weights at age, in straight lines between the sampled years."""
    counts, kilograms = np.array(
        [
            [amounts[:, 0] * s.measured / s.numbers.sum() for amounts in (s.numbers, s.weights)]  # type: ignore[index]
            for s in samples
        ]
    ).transpose(1, 0, 2)
    seen = np.flatnonzero(counts.sum(axis=0) >= min(_FEWEST_WEIGHED, counts.sum(axis=0).max()))
    means, known = kilograms.sum(axis=0)[seen] / counts.sum(axis=0)[seen], seen + fish.youngest
    ages = np.arange(len(fish.classes))
    # Younger fish than were caught are taken to grow steadily in length from birth.
    usual = np.interp(ages, known, means) * np.minimum((ages + 0.5) / (known[0] + 0.5), 1) ** 3
    if unseen := [age for age in ages[1:] if age not in known]:
        fish.notes["weights_filled"] = (
            f"Too few fish of age {briefly(unseen)} were sampled to weigh, so their weights come "
            "from those of the nearest ages."
        )
    enough = counts >= _FEWEST_WEIGHED
    own = np.where(enough, kilograms / np.where(enough, counts, 1.0), np.nan)
    table = pd.DataFrame(own, [s.year for s in samples], fish.youngest + np.arange(own.shape[1]))
    table = table.reindex(columns=ages).fillna(pd.Series(usual)).reindex(years)
    return table.interpolate(limit_direction="both").to_numpy(float), usual
