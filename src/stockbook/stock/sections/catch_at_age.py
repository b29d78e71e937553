"""Catch at age and effort, and the models that are fitted to them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from stockbook.errors import Problem
from stockbook.reading.findings import suggestion
from stockbook.reading.schema import Column, Table
from stockbook.reading.section import Section
from stockbook.stock.checks.strata import totals_beside_parts

if TYPE_CHECKING:
    import pandas as pd

    from stockbook.stock.settings import Settings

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
    """

    youngest_age: NonNegativeInt | None = None
    oldest_age: int | None = Field(default=None, ge=1)
    plus_group: bool = False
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


def check(settings: Settings, tables: Mapping[str, pd.DataFrame]) -> list[Problem]:
    problems = list(_lengths_disagree(tables["key_readings"])) if "key_readings" in tables else []
    for name in ("catch_at_age", "effort"):
        problems += totals_beside_parts(tables, name, "fleet", ["year"], blank_is_total=True)
    if "maturity_at_age" in tables:
        problems += _percentages(tables["maturity_at_age"])
    if (section := settings.catch_at_age) is not None:
        problems += _unknown_names(section, settings)
        problems += _unweighted_fleets(section, tables.get("effort"))
        if "catch_at_age" in tables:
            problems += _ages_outside(section, tables["catch_at_age"])
        if section.natural_mortality is not None and "natural_mortality_at_age" in tables:
            cause = "The table natural_mortality_at_age gives it too."
            problems.append(_problem("natural_mortality", cause, "Remove one of them."))
    return problems


def _percentages(maturity: pd.DataFrame) -> Iterator[Problem]:
    for row, value in maturity["maturity"][maturity["maturity"] > 1].head(1).items():
        option = 'units = { maturity = "percent" } under [tables.maturity_at_age]'
        cause, remedy = f"{value:g} is not a proportion.", f"Correct it, or set {option}."
        yield Problem(cause, remedy, "maturity_at_age.csv", int(row), "maturity")


def _unweighted_fleets(section: CatchAtAge, effort: pd.DataFrame | None) -> Iterator[Problem]:
    if (weights := section.effort_weights) is not None:
        fleets = set() if effort is None or "fleet" not in effort else set(effort["fleet"].dropna())
        for name in sorted(set(weights) - fleets):
            remedy = suggestion(name, sorted(fleets)) if fleets else "Give the effort by fleet."
            yield _problem("effort_weights", f"There is no effort for '{name}'.", remedy)
        for name in sorted(fleets - set(weights)):
            cause = f"Fleet '{name}' has effort but no weight."
            yield _problem("effort_weights", cause, "Give it one, or 0 to leave it out.")


def _problem(setting: str, cause: str, remedy: str) -> Problem:
    return Problem(cause, remedy, file="stock.toml", setting=f"catch_at_age.{setting}")


def _unknown_names(section: CatchAtAge, settings: Settings) -> Iterator[Problem]:
    for rule in section.borrow:
        for fleet in (rule.fleet, rule.from_fleet):
            if fleet is not None and fleet not in settings.fleets:
                known = ", ".join(settings.fleets) or "none"
                yield _problem("borrow", f"There is no fleet '{fleet}'.", f"The fleets: {known}.")


def _ages_outside(section: CatchAtAge, catch: pd.DataFrame) -> Iterator[Problem]:
    low, high = catch["age"].min(), catch["age"].max()
    named = [("youngest_age", section.youngest_age), ("oldest_age", section.oldest_age)]
    for setting, age in named + [("curve_ages", age) for age in section.curve_ages or ()]:
        if age is not None and (age < low or age > high):
            cause = f"The catch at age covers ages {low:g} to {high:g}, not {age}."
            yield _problem(setting, cause, "Choose an age in that range.")


def _lengths_disagree(readings: pd.DataFrame) -> Iterator[Problem]:
    first = readings.groupby(["year", "fleet", "fish"])["length"].transform("first")
    for row in readings.index[(readings["length"] - first).abs() > 0]:
        yield Problem(
            f"Fish '{readings.at[row, 'fish']}' is {first[row]:g} cm long in an earlier row.",
            "Give each fish one length, and each fish of a fleet and year its own label.",
            file="key_readings.csv",
            row=int(row),
            column="length",
        )
