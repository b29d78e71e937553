"""Parameters, targets, published results, and the settings of the SAIGE model."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from stockbook.reading.section import Section


class PriorSetting(Section):
    """A prior on a parameter's own scale.

    For ``lognormal``, ``mean`` and ``sd`` are those of the logarithm. A ``beta`` prior spans the
    parameter's bounds. A prior for the compensation ratio may be that ``of`` its steepness.
    """

    distribution: Literal["normal", "lognormal", "beta", "gamma"] = "normal"
    mean: float
    sd: PositiveFloat
    of: Literal["steepness"] | None = None


class ParameterSetting(Section):
    """One entry of ``[parameters]``. What is left out keeps the model's default."""

    start: float | None = None
    lower: float | None = None
    upper: float | None = None
    fixed: bool | None = None
    prior: PriorSetting | None = None
    phase: int | None = None


class RecruitmentDeviations(Section):
    """The years with a deviation, and the bounds on the deviations' standard deviation.

    With ``bias_correction`` the stock–recruitment curve is of mean recruitment, and without it of
    the median.
    """

    first_year: int
    last_year: int
    sd_min: PositiveFloat = 0.1
    sd_max: PositiveFloat = 0.25
    bias_correction: bool = True

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.last_year <= self.first_year:
            raise ValueError("last_year must come after first_year")
        if self.sd_max < self.sd_min:
            raise ValueError("sd_max must not be below sd_min")
        return self


class Saige(Section):
    """The ``[saige]`` section. Natural mortality takes a new value at each ``mortality_breaks``."""

    growth: Literal["random", "deterministic", "hybrid"] = "random"
    threshold_age: PositiveInt | None = None
    harvest_equation: Literal["corrected", "published"] = "corrected"
    reference_lengths: int = Field(51, ge=11, le=1001)
    mortality_breaks: list[PositiveInt] = Field(default_factory=list)
    recruitment_deviations: RecruitmentDeviations | None = None

    @model_validator(mode="after")
    def _threshold(self) -> Self:
        if self.growth == "hybrid" and self.threshold_age is None:
            raise ValueError("hybrid growth needs a threshold_age")
        return self


class Targets(Section):
    """The biomass target and limit as shares of unfished, and which biomass they measure.

    Reference points and projections share the harvest among fleets as in the ``recent_years``.
    """

    biomass: float = Field(0.6, gt=0, lt=1)
    limit: float = Field(0.2, ge=0, lt=1)
    basis: Literal["spawning", "exploitable"] = "spawning"
    recent_years: PositiveInt = 5


class Published(Section):
    """Results of an earlier assessment, shown beside this one's.

    With ``rebuild_rule = "effort"``, the rebuilding harvest is a constant effort's first.
    """

    source: str
    spawning_depletion: float | None = None
    exploitable_depletion: float | None = None
    msy_tonnes: float | None = None
    bmsy_ratio: float | None = None
    bmsy_per_recruit: float | None = None
    target_yield_per_recruit_tonnes: float | None = None
    recent_harvest_tonnes: float | None = None
    rebuild_harvest_tonnes: float | None = None
    rebuild_years: float | None = None
    rebuild_rule: Literal["harvest", "effort"] = "harvest"
    note: str | None = None
