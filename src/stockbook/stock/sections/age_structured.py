"""Settings of the surplus-production and age-structured models."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from stockbook.reading.section import Section


class Schaefer(Section):
    """The ``[schaefer]`` section. ``biomass`` says when in the year the indices measure it.

    Before the first year, ``warm_up_years`` are fished at the mean of the first two harvests.
    """

    warm_up_years: int = Field(0, ge=0, le=200)
    biomass: Literal["mid_year", "start"] = "mid_year"


class ExponentialCurve(Section):
    """``coefficient × exp(rate × length)``, with length in centimetres."""

    coefficient: PositiveFloat = 1.0
    rate: float = Field(ge=0, le=1)


class AgeStructured(Section):
    """The ``[age_structured]`` section, for the models age, age-length and catch-at-age.

    ``fleets`` are those whose samples stand for the harvest: by default, all that fish.
    ``fecundity`` replaces the curve of ``[biology]``. ``smoothing`` rounds off the absolute
    differences between distribution functions. ``recruitment_sd`` serves projections only,
    whose mean recruitment is on the curve; or without ``bias_correction``, their median.
    """

    warm_up_years: int = Field(0, ge=0, le=200)
    fleets: list[str] | None = Field(None, min_length=1)
    fecundity: ExponentialCurve | None = None
    spawning: Literal["before_fishing", "after_fishing"] = "before_fishing"
    smoothing: float = Field(0.002, ge=1e-4, le=0.1)
    recruitment_sd: float = Field(0.0, ge=0, le=2)
    bias_correction: bool = True

    keys: Literal["pooled", "yearly"] = "pooled"
    length_step: PositiveFloat | None = None
    longest: PositiveFloat | None = None
    age_one_selectivity: float | None = Field(None, gt=0, lt=1)
    recruitment_years: tuple[int, int] | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.recruitment_years and self.recruitment_years[0] > self.recruitment_years[1]:
            raise ValueError("recruitment_years must be a first year, then a last")
        return self
