"""How a monitoring program's fish, otolith, diary and egg records are analysed."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from stockbook.reading.section import Section
from stockbook.stock.sections.assessment import PriorSetting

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
    the fishery takes slow and fast growers alike. A fish of ``large_length`` or more is large.
    """

    birthday: str | None = None
    ageing_method: str | None = None
    least_readability: int = Field(default=2, ge=1, le=5)
    recruited_age: int | None = Field(default=None, ge=0)
    unselected_age: int | None = Field(default=None, ge=0)
    sexing_length: NonNegativeFloat = 0.0
    large_length: PositiveFloat | None = None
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
