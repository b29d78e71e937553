"""Catch at age and effort, and the models that are fitted to them."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from stockbook.reading.schema import Column, Table
from stockbook.reading.section import Section

Mortality = Annotated[float, Field(gt=0, le=5)]


class Borrowing(Section):
    """Whose length sample stands in for a fleet that has landings but no sample of its own.

    Without ``fleet`` or ``years`` the rule holds for all. The lender is ``from_fleet`` (or the same
    fleet) in ``from_year`` (or the same year). The first rule whose lender has a sample is used.
    """

    fleet: str | None = None
    years: list[int] | None = None
    from_fleet: str | None = None
    from_year: int | None = None

    @model_validator(mode="after")
    def _has_lender(self) -> Self:
        if self.from_fleet is None and self.from_year is None:
            raise ValueError("give from_fleet, from_year or both")
        return self


class Paloheimo(Section):
    """The modified Paloheimo model.

    ``initial_cohorts`` is how many of the cohorts that recruited before the first year of catch at
    age have a recruitment of their own. Older ones fall away at ``initial_total_mortality``, or
    without it at the first year's fitted total mortality.
    """

    form: Literal["corrected", "published"] = "corrected"
    recruitment: Literal["annual", "constant"] = "annual"
    initial_cohorts: NonNegativeInt | None = None
    initial_total_mortality: Mortality | None = None


class Vpa(Section):
    """The tuned VPA. The oldest age's F is the geometric mean over the ``averaged_ages`` below it.

    For catch limits, the newest ``shrunk_cohorts`` are drawn towards mean recruitment. An unfished
    stock has the ``unfished_recruitment`` mean of past recruitments.
    """

    last_year: int | None = None
    equation: Literal["exact", "pope"] = "exact"
    averaged_ages: int = Field(default=2, ge=1)
    shrunk_cohorts: NonNegativeInt = 2
    unfished_recruitment: Literal["arithmetic", "geometric"] = "arithmetic"
    bootstraps: int = Field(default=500, ge=40, le=100_000)


class EffortForecast(Section):
    """Forecasts under chosen levels of effort.

    A scenario lists multiples of the mean effort of ``base_years`` (first and last), one for each
    year ahead; the last carries on. Under the second recruitment regime, the mean recruitment of
    the last ``recent_years`` lasts for as many years again.
    """

    years: int = Field(default=7, ge=1, le=100)
    base_years: tuple[int, int] | None = None
    recent_years: int = Field(default=3, ge=1)
    scenarios: dict[str, Annotated[list[NonNegativeFloat], Field(min_length=1)]] = Field(
        default_factory=lambda: {
            "Steady effort": [1.0],
            "Less effort": [1.0, 1.0, 2 / 3],
            "More effort": [1.0, 1.0, 1.5],
        },
        min_length=1,
    )


class CatchAtAge(Section):
    """The ``[catch_at_age]`` section.

    The models fit ages ``youngest_age`` to ``oldest_age``. With ``plus_group``, the table's last
    age holds all older fish too. ``natural_mortality`` is one rate, or a list by age from age 0
    whose last value carries on; without it, Hoenig's estimate from ``longevity`` is used. Catch
    curves span ``curve_ages`` (first and last). ``index`` names the series of the indices table
    that measures abundance. ``effort_weights`` are what a unit of each fleet's effort is worth.
    Without ``matches_harvest``, the catch at age may weigh far more or less than the harvest.
    Fish are of age 0 in the year that is ``years_to_age_zero`` after the one of their spawning.
    """

    youngest_age: NonNegativeInt | None = None
    oldest_age: int | None = Field(default=None, ge=1)
    plus_group: bool = False
    years_to_age_zero: NonNegativeInt = 0
    natural_mortality: Mortality | Annotated[list[Mortality], Field(min_length=1)] | None = None
    other_natural_mortalities: list[Mortality] = Field(default_factory=list)
    longevity: PositiveFloat | None = None
    curve_ages: tuple[NonNegativeInt, NonNegativeInt] | None = None
    index: str | None = None
    effort_weights: dict[str, NonNegativeFloat] | None = None
    matches_harvest: bool = True
    keys: Literal["year", "fleet"] = "year"
    unsampled_years: list[int] = Field(default_factory=list)
    borrow: list[Borrowing] = Field(default_factory=list)
    paloheimo: Paloheimo = Field(default_factory=Paloheimo)
    vpa: Vpa = Field(default_factory=Vpa)
    forecast: EffortForecast = Field(default_factory=EffortForecast)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.oldest_age is not None and self.oldest_age < (self.youngest_age or 0) + 2:
            raise ValueError("oldest_age must be at least 2 above youngest_age")
        if self.curve_ages and self.curve_ages[1] < self.curve_ages[0] + 2:
            raise ValueError("curve_ages must span at least three ages, youngest first")
        if (base := self.forecast.base_years) and base[1] < base[0]:
            raise ValueError("forecast.base_years must give the earlier year first")
        return self


_YEAR = Column("year", "year")
_AGE = Column("age", "integer", minimum=0, maximum=200)
_FLEET = Column("fleet", "label", optional=True, blank=True)


def _at_age(name: str, value: Column) -> Table:
    """A row with no year serves every year that has no value of its own at that age."""
    year = Column("year", "year", optional=True, blank=True)
    return Table(name, (year, _AGE, value), key=("year", "age"))


TABLES = (
    # A blank number or an absent row is a gap: not known. Zero is a catch of no fish.
    Table(
        "catch_at_age",
        (_YEAR, _AGE, Column("number", "number", blank=True, minimum=0, unit="fish"), _FLEET),
        key=("year", "fleet", "age"),
    ),
    Table("effort", (_YEAR, Column("effort", "number", minimum=0), _FLEET), key=("year", "fleet")),
    _at_age("weight_at_age", Column("weight", "number", minimum=0, unit="kg")),
    _at_age("stock_weight_at_age", Column("weight", "number", minimum=0, unit="kg")),
    _at_age("maturity_at_age", Column("maturity", "number", minimum=0, unit="proportion")),
    _at_age("natural_mortality_at_age", Column("mortality", "number", positive=True, maximum=5)),
    # One row for each reading of each fish, for the age-length keys.
    Table(
        "key_readings",
        (
            _YEAR,
            Column("fleet", "label"),
            Column("fish", "label"),
            Column("length", "number", optional=True, blank=True, positive=True, unit="cm"),
            Column("age", "integer", minimum=0, maximum=200, floored=True),
        ),
        repeats="common",
    ),
)
