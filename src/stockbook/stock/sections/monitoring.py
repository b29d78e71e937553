"""Fish, otolith, diary and egg records from a monitoring program."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from stockbook.errors import Problem
from stockbook.reading.section import Section
from stockbook.stock.checks.units import HEAVIEST, LIGHTEST
from stockbook.stock.sections.assessment import PriorSetting
from stockbook.stock.sections.monitoring_tables import TABLES, check_tables

if TYPE_CHECKING:
    import pandas as pd

    from stockbook.stock.settings import Settings

__all__ = ["TABLES", "Monitoring", "check"]

Share = Annotated[float, Field(gt=0, lt=1)]


class GrowthSetting(Section):
    """A von Bertalanffy curve from elsewhere, in fork length (cm) and years since birth.

    ``standard_errors`` follow the order of the three parameters, and ``correlations`` are those of
    the first with the second, the first with the third, and the second with the third.
    """

    asymptotic_length: PositiveFloat
    growth_rate: PositiveFloat
    age_at_zero: float = 0.0
    length_cv: float = Field(default=0.1, gt=0, le=1)
    standard_errors: list[NonNegativeFloat] = Field(
        default=[0.0, 0.0, 0.0], min_length=3, max_length=3
    )
    correlations: list[float] = Field(default=[0.0, 0.0, 0.0], min_length=3, max_length=3)
    source: str | None = None

    @field_validator("correlations")
    @classmethod
    def _possible(cls, values: list[float]) -> list[float]:
        a, b, c = values
        if max(map(abs, values)) >= 1 or 1 + 2 * a * b * c - a * a - b * b - c * c <= 0:
            raise ValueError("no three quantities can have these correlations")
        return values


class PerRecruit(Section):
    """Yield and spawning per recruit. Rates are per year.

    Without ``fishing_mortality``, it is fitted to the ages of the catch from ``area``. Without
    ``size_limit`` (total length, cm), the latest of the stock's size limits holds.
    """

    natural_mortality: PositiveFloat | Literal["pauly", "hoenig"]
    natural_mortality_prior: PriorSetting | None = None
    fishing_mortality: PositiveFloat | None = None
    size_limit: NonNegativeFloat | None = None
    area: str | None = None
    sexes: int = Field(default=1, ge=1, le=2)
    proportion_female: Share | Literal["estimate"] = 0.5
    selectivity: Literal["flat", "declining"] = "flat"
    selectivity_sd: PositiveFloat | None = None
    plus_age: int = Field(default=30, ge=2, le=200)
    steps_per_year: int = Field(default=12, ge=1, le=52)
    published: str | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        prior = self.natural_mortality_prior
        if prior and prior.distribution == "beta":
            raise ValueError("natural_mortality_prior must be normal, lognormal or gamma")
        if prior and prior.distribution != "lognormal" and prior.mean <= 0:
            raise ValueError("natural_mortality_prior needs a positive mean")
        if self.proportion_female == "estimate" and self.sexes == 1:
            raise ValueError("proportion_female can be estimated only with sexes = 2")
        fitted = self.selectivity == "declining" or self.proportion_female == "estimate"
        if fitted and self.fishing_mortality is not None:
            raise ValueError(
                "declining selectivity and an estimated proportion_female are fitted together "
                "with fishing mortality, so leave fishing_mortality out"
            )
        return self


class Diaries(Section):
    """Bootstrap intervals. Each resample holds ``resample_share`` of a stratum's diaries."""

    confidence: Share = 0.9
    resample_share: float = Field(default=1.0, gt=0, le=10)


class Adults(Section):
    """Spawning adults during one period of an egg survey, each value with its CV.

    ``female_weight`` is in kilograms, ``batch_fecundity`` in eggs a female, ``spawning_fraction``
    is the share of mature females that spawn each day, and ``proportion_female`` is by weight.
    """

    female_weight: PositiveFloat
    batch_fecundity: PositiveFloat
    spawning_fraction: float = Field(gt=0, le=1)
    proportion_female: Share = 0.5
    female_weight_cv: NonNegativeFloat = 0.0
    batch_fecundity_cv: NonNegativeFloat = 0.0
    spawning_fraction_cv: NonNegativeFloat = 0.0
    proportion_female_cv: NonNegativeFloat = 0.0


class Eggs(Section):
    """The size of each area in km², egg ``mortality`` per day if known, and adults by period."""

    areas: dict[str, PositiveFloat] = Field(min_length=1)
    mortality: NonNegativeFloat | None = None
    adults: dict[str, Adults] = Field(default_factory=dict)


class Monitoring(Section):
    """The ``[monitoring]`` section. ``birthday`` is written month first, as in "07-15".

    Catch curves start at ``recruited_age``. From ``unselected_age``, which is the same unless set,
    the fishery takes slow and fast growers alike.
    """

    birthday: str | None = None
    ageing_method: str | None = None
    least_readability: int = Field(default=2, ge=1, le=5)
    recruited_age: int | None = Field(default=None, ge=0)
    unselected_age: int | None = Field(default=None, ge=0)
    sexing_length: NonNegativeFloat = 0.0
    key_width: PositiveFloat = 1.0
    water_temperature: float | None = Field(default=None, gt=0, le=40)
    longevity: PositiveFloat | None = None
    growth: dict[Literal["both", "female", "male"], GrowthSetting] = Field(default_factory=dict)
    per_recruit: PerRecruit | None = None
    diaries: Diaries = Field(default_factory=Diaries)
    eggs: Eggs | None = None

    @field_validator("birthday")
    @classmethod
    def _a_day(cls, value: str | None) -> str | None:
        try:
            if value is not None:
                datetime.date.fromisoformat(f"2001-{value}")
        except ValueError:
            raise ValueError('write the month and then the day, as in "07-15"') from None
        return value


def _setting(key: str, cause: str, remedy: str) -> Problem:
    return Problem(cause, remedy, file="stock.toml", setting=f"monitoring.{key}")


def _per_recruit_problems(
    settings: Settings, monitoring: Monitoring, tables: Mapping[str, pd.DataFrame]
) -> Iterator[Problem]:
    if (wanted := monitoring.per_recruit) is None:
        return
    fish = tables.get("fish")
    aged = fish is not None and ("readings" in tables or fish["age"].notna().any())
    for sex in ("both",) if wanted.sexes == 1 else ("female", "male"):
        if sex not in monitoring.growth and not aged:
            cause = "Per-recruit analysis needs a growth curve."
            yield _setting(f"growth.{sex}", cause, "Give one, or a fish table with ages.")
    if settings.biology.weight is None and (fish is None or fish["weight"].isna().all()):
        cause = "Per-recruit analysis needs weight at length."
        yield _setting("per_recruit", cause, "Give biology.weight, or a fish table with weights.")
    if wanted.natural_mortality == "pauly" and monitoring.water_temperature is None:
        yield _setting("water_temperature", "Pauly's formula needs it.", "Give the mean, in °C.")
    ages = fish if aged else tables.get("age_keys")
    if wanted.natural_mortality == "hoenig" and monitoring.longevity is None and ages is None:
        yield _setting("longevity", "Hoenig's formula needs it.", "Give the greatest age known.")
    if wanted.fishing_mortality is None and ages is None:
        cause = "There are no ages to fit it to."
        yield _setting("per_recruit.fishing_mortality", cause, "Give it, or a table of ages.")
    if wanted.area and ages is not None and wanted.area not in set(ages["area"]):
        known = ", ".join(sorted(ages["area"].dropna().unique())) or "none"
        cause = f"No aged fish come from '{wanted.area}'."
        yield _setting("per_recruit.area", cause, f"The areas are: {known}.")


def _egg_problems(eggs: Eggs, tows: pd.DataFrame | None) -> Iterator[Problem]:
    if tows is None:
        yield _setting("eggs", "There is no egg_tows table.", "List one under [tables].")
        return
    for area in sorted(set(tows["area"]) - set(eggs.areas)):
        yield _setting("eggs.areas", f"The size of '{area}' is not given.", "Add it, in km².")
    for period in sorted(set(eggs.adults) - set(tows["period"])):
        yield _setting(f"eggs.adults.{period}", "No tow is of this period.", "Correct its name.")
    undated = tows[(tows["stage"] != "larvae") & tows[["age_from", "age_to"]].isna().any(axis=1)]
    if len(undated):
        cause = "Egg production needs the ages, in days, that each count of eggs spans."
        remedy = "Give age_from and age_to; for unstaged eggs, 0 and the time to hatching."
        yield Problem(cause, remedy, "egg_tows.csv", int(undated.index[0]), "age_to")


def _weight_problems(settings: Settings, fish: pd.DataFrame) -> Iterator[Problem]:
    """Weights that fish of these lengths cannot have, unless stock.toml states both units."""
    both, entry = fish.dropna(subset=["length", "weight"]), settings.tables.get("fish")
    if both.empty or (entry and {"length", "weight"} <= set(entry.units)):
        return
    if curve := settings.biology.weight:
        ratio = (both["weight"] / (curve.coefficient * both["length"] ** curve.exponent)).median()
        heavy, light = ratio > 30, ratio < 1 / 30
    else:
        condition = (1000 * both["weight"] / both["length"] ** 3).median()
        heavy, light = condition > HEAVIEST, condition < LIGHTEST
    if heavy or light:
        length, weight = both[["length", "weight"]].median()
        units = 'length = "cm", weight = "g"' if heavy else 'length = "mm", weight = "kg"'
        cause = f"A fish of {length:g} cm would weigh {weight:,.4g} kg."
        remedy = f"State both units, as with units = {{ {units} }} under [tables.fish]."
        yield Problem(cause, remedy, "fish.csv", column="weight" if heavy else "length")


def _setting_unit_problems(
    monitoring: Monitoring, tables: Mapping[str, pd.DataFrame]
) -> Iterator[Problem]:
    sampled = (tables[name]["length"] for name in ("fish", "age_keys", "lengths") if name in tables)
    longest = max((length.max() for length in sampled if length.notna().any()), default=None)
    for sex, curve in monitoring.growth.items():
        if longest and curve.asymptotic_length > 6 * longest:
            cause = (
                f"{curve.asymptotic_length:g} cm is far beyond the longest fish, {longest:g} cm."
            )
            yield _setting(f"growth.{sex}.asymptotic_length", cause, "Give it in centimetres.")
    for period, adults in monitoring.eggs.adults.items() if monitoring.eggs else ():
        if longest and 1000 * adults.female_weight > HEAVIEST * (longest / 2) ** 3:
            cause = f"No fish of up to {longest:g} cm weighs {adults.female_weight:g} kg."
            yield _setting(f"eggs.adults.{period}.female_weight", cause, "Give it in kilograms.")


def check(settings: Settings, tables: Mapping[str, pd.DataFrame]) -> list[Problem]:
    problems = list(check_tables(tables))
    if "fish" in tables:
        problems += _weight_problems(settings, tables["fish"])
    if (monitoring := settings.monitoring) is None:
        return problems
    problems += _setting_unit_problems(monitoring, tables)
    if monitoring.ageing_method and "readings" in tables:
        methods = sorted(tables["readings"]["method"].dropna().unique())
        if monitoring.ageing_method not in methods:
            cause = f"No reading was made by '{monitoring.ageing_method}'."
            remedy = f"The methods are: {', '.join(methods) or 'none'}."
            problems.append(_setting("ageing_method", cause, remedy))
    if monitoring.eggs:
        problems.extend(_egg_problems(monitoring.eggs, tables.get("egg_tows")))
    return [*problems, *_per_recruit_problems(settings, monitoring, tables)]
