"""Quota indicators and control rules, and the records behind them."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from stockbook.reading.schema import Column, Table
from stockbook.reading.section import Section

Rule = Literal["previous", "average"]
Transformation = Literal["cube_root", "square_root", "linear"]
Weighting = Literal["none", "area", "zone_harvest", "sample_harvest"]

ALL_GEAR = "all"
OVERALL = "Overall"


class Indicator(Section):
    """A series and its reference point.

    The target is a value, the series' mean over ``target_years``, or the survival under
    ``target_mortality`` times natural mortality. ``limit_mortality`` marks, in the same way, a
    survival below which the indicator is flagged.
    """

    name: str
    source: Literal["quota_indicators", "indices", "catch_rates", "survival"] = "quota_indicators"
    series: str
    target: PositiveFloat | None = None
    target_years: list[int] | None = Field(default=None, min_length=1)
    target_mortality: PositiveFloat | None = None
    limit_mortality: PositiveFloat | None = None

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if [self.target, self.target_years, self.target_mortality].count(None) != 2:
            raise ValueError("give one of target, target_years and target_mortality")
        if self.target_years and len(set(self.target_years)) < len(self.target_years):
            raise ValueError("target_years must not list a year twice")
        if self.source == "survival" and self.series not in ("model_2", "model_3"):
            raise ValueError("a survival series is model_2 or model_3")
        if self.source in ("indices", "catch_rates") and (
            self.target_mortality or self.limit_mortality
        ):
            raise ValueError("only survival has a reference point set by natural mortality")
        return self


class Quota(Section):
    """The quota for ``year``. ``rule`` and ``transformation`` pick the headline among the options.

    The average harvest is ``average_tonnes``, or the harvest table's mean from the first to the
    last of ``average_period``, for ``fleets`` (default: all).
    """

    year: int
    indicators: list[Indicator] = Field(min_length=1)
    previous_tonnes: PositiveFloat | None = None
    average_tonnes: PositiveFloat | None = None
    average_period: list[int] | None = Field(default=None, min_length=2, max_length=2)
    fleets: list[str] | None = Field(default=None, min_length=1)
    maximum_tonnes: PositiveFloat | None = None
    natural_mortality: PositiveFloat | None = None
    recent_years: PositiveInt = 2
    rule: Rule = "previous"
    transformation: Transformation = "linear"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.rule == "previous" and self.previous_tonnes is None:
            raise ValueError('the rule "previous" needs previous_tonnes')
        if self.rule == "average" and not (self.average_tonnes or self.average_period):
            raise ValueError('the rule "average" needs average_tonnes or average_period')
        if self.average_tonnes and self.average_period:
            raise ValueError("give average_tonnes or average_period, not both")
        if self.average_period and self.average_period[0] > self.average_period[1]:
            raise ValueError("average_period is a first year and then a last year")
        if self.fleets and not self.average_period:
            raise ValueError("fleets applies only with average_period")
        if len({indicator.name for indicator in self.indicators}) < len(self.indicators):
            raise ValueError("each indicator needs a name of its own")
        if any(indicator.name == OVERALL for indicator in self.indicators):
            raise ValueError(f"{OVERALL} names the mean of the indicators, so choose another name")
        by_mortality = any(i.target_mortality or i.limit_mortality for i in self.indicators)
        if by_mortality and self.natural_mortality is None:
            raise ValueError("target_mortality and limit_mortality need natural_mortality")
        return self


class LengthAtAge(Section):
    """A von Bertalanffy curve in centimetres, and the variance of length about it."""

    asymptotic_length: PositiveFloat
    growth_rate: PositiveFloat
    age_at_zero: float
    variance: PositiveFloat


class Survival(Section):
    """The catch-curve mixture models. ``growth`` is the length at age that Model 3 takes."""

    first_year: int | None = None
    recruited_age: int | None = Field(default=None, ge=0)
    oldest_age: int | None = Field(default=None, ge=2, le=200)
    fleets: list[str] | None = Field(default=None, min_length=1)
    weighting: Weighting = "none"
    otoliths_are_subsample: bool = True
    growth: Literal["model_2", "aged_fish", "blend", "given"] = "model_2"
    given_growth: LengthAtAge | None = None
    fewest_fish: PositiveInt = 10
    most_iterations: PositiveInt = 5000

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.growth == "given" and self.given_growth is None:
            raise ValueError('growth = "given" needs given_growth')
        if self.oldest_age is not None and self.oldest_age <= (self.recruited_age or 0):
            raise ValueError("oldest_age must be above recruited_age")
        return self


class LengthWeights(Section):
    """Each zone's area and long-term harvest, in any units, for weighting length frequencies."""

    areas: dict[str, PositiveFloat] | None = None
    harvests: dict[str, PositiveFloat] | None = None
    within_zone: Literal["proportions", "counts"] = "proportions"


class SpeedRange(Section):
    lower: NonNegativeFloat = 0.0
    upper: PositiveFloat

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.upper <= self.lower:
            raise ValueError("upper must be above lower")
        return self


class VesselSpeeds(Section):
    """How fishing is told from steaming. ``fishing_knots`` sets a gear's rule outright."""

    most_components: int = Field(default=4, ge=1, le=8)
    fastest_fishing_knots: PositiveFloat = 5.0
    fishing_knots: dict[str, SpeedRange] = Field(default_factory=dict)


_YEAR = Column("year", "year")
_LENGTH = Column("length", "number", positive=True, unit="cm")

TABLES: tuple[Table, ...] = (
    Table(
        "quota_indicators",
        (
            Column("series", "label"),
            _YEAR,
            Column("value", "number", minimum=0),
            Column("value_se", "number", optional=True, blank=True, minimum=0),
        ),
        key=("series", "year"),
    ),
    Table(
        "past_quotas",
        (
            _YEAR,
            Column("quota", "number", minimum=0, unit="t"),
            Column("harvest", "number", optional=True, blank=True, minimum=0, unit="t"),
        ),
        key=("year",),
    ),
    Table(
        "length_samples",
        (
            _YEAR,
            Column("sample", "label"),
            Column("zone", "label", optional=True),
            Column("vessel", "label", optional=True),
            Column("harvest", "number", optional=True, blank=True, positive=True, unit="kg"),
            Column("sample_weight", "number", optional=True, blank=True, positive=True, unit="kg"),
            _LENGTH,
            Column("count", "number", minimum=0, unit="fish"),
        ),
        repeats="common",
    ),
    Table(
        "otoliths",
        (
            _YEAR,
            Column("length", "number", blank=True, positive=True, unit="cm"),
            Column("otolith_weight", "number", optional=True, blank=True, positive=True),
            Column("age", "integer", blank=True, minimum=0, maximum=200, floored=True),
        ),
        repeats="common",
    ),
    Table(
        "vessel_positions",
        (
            Column("vessel", "label"),
            Column("date", "date"),
            Column("gear", "label", optional=True),
            Column("speed", "number", minimum=0, maximum=60),
            Column("latitude", "number", optional=True, blank=True, minimum=-90, maximum=90),
            Column("longitude", "number", optional=True, blank=True, minimum=-180, maximum=360),
        ),
        repeats="rare",
    ),
)
