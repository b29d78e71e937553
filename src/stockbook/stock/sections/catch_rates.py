"""Logbook and club records, and how they are standardised."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from stockbook.reading.formula import parse_formula
from stockbook.reading.schema import Column, Table
from stockbook.reading.section import Section

CLUB_SERIES = "clubs"

Family = Literal[
    "quasipoisson", "lognormal", "gamma", "negative_binomial", "two_part", "cube_root_normal"
]


def _formula(text: str) -> str:
    parse_formula(text)
    return text


def _terms(text: str) -> str:
    parse_formula(text, response=False)
    return text


FormulaText = Annotated[str, AfterValidator(_formula)]
TermsText = Annotated[str, AfterValidator(_terms)]


class Range(Section):
    """Numbers from ``minimum`` to ``maximum``, or strictly ``above`` or ``below`` a value."""

    minimum: float | None = None
    maximum: float | None = None
    above: float | None = None
    below: float | None = None


# A record meets the conditions when every column named is among the values, or in the range.
Conditions = dict[str, list[str | float] | Range]


class GearRule(Section):
    gear: str
    where: Conditions = Field(default_factory=dict)


class SpeciesShare(Section):
    share: float = Field(ge=0, le=1)
    where: Conditions = Field(default_factory=dict)


class Logbooks(Section):
    """How logbook rows are read, for the harvest and the catch rates alike.

    ``species`` are the labels that count as this stock. A fishing year starts in ``first_month``
    and is named for the year in which it ends. Of ``gear_rules`` and of ``shares``, the first that
    a row meets applies. ``forms`` add to or replace the factors to whole weight. ``year_from``
    chooses between the date and a year column of the table's own.
    """

    species: list[str] = Field(default_factory=list)
    first_month: int = Field(1, ge=1, le=12)
    year_from: Literal["date", "column"] | None = None
    gear_rules: list[GearRule] = Field(default_factory=list)
    shares: list[SpeciesShare] = Field(default_factory=list)
    forms: dict[str, PositiveFloat] = Field(default_factory=dict)


class CatchRates(Section):
    """One index: standardised from the logbooks by ``formula``, or a ``combine`` of others."""

    formula: FormulaText | None = None
    family: Family = "quasipoisson"
    dispersion: TermsText | None = None
    presence: TermsText | None = None
    positive: Literal["gamma", "lognormal"] = "gamma"
    select: PositiveFloat | None = None
    areas: dict[str, PositiveFloat] | None = Field(None, min_length=1)
    min_records: PositiveInt | None = None
    fishing_power: list[str] | None = None

    keep: Conditions = Field(default_factory=dict)
    exclude: list[Conditions] = Field(default_factory=list)
    associated_species: list[str] = Field(default_factory=list)
    collate: bool = True
    summed: list[str] = Field(default_factory=list)
    daily: list[str] = Field(default_factory=list)
    valid: dict[str, Range] = Field(default_factory=dict)
    impute: list[FormulaText] = Field(default_factory=list)
    bins: dict[str, PositiveInt | Annotated[list[float], Field(min_length=1)]] = Field(
        default_factory=dict
    )
    min_fisher_records: PositiveInt = 1
    trim_quantile: float | None = Field(None, ge=0.5, lt=1)

    combine: list[str] | None = Field(None, min_length=2)
    base_year: int | None = None

    use: bool = True
    fleet: str | None = None
    extra_cv: NonNegativeFloat = 0.0

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.formula is None) == (self.combine is None):
            raise ValueError("give either a formula or the series to combine")
        if self.combine and self.areas and set(self.areas) != set(self.combine):
            raise ValueError("areas must name each of the series to combine, and no other")
        if both := sorted({*self.summed} & {*self.daily}):
            raise ValueError(f"{both[0]} cannot be both summed and daily")
        return self

    @property
    def formula_columns(self) -> set[str]:
        """The columns that any of the series' formulas use."""
        formulas = [parse_formula(text) for text in (self.formula, *self.impute) if text]
        formulas += [
            parse_formula(t, response=False) for t in (self.presence, self.dispersion) if t
        ]
        return {column for formula in formulas for column in formula.columns}


class Clubs(Section):
    """Fishing-club catch rates. Fishing power rises from ``power_from`` to ``power_until``.

    After that it rises at ``power_continues`` times the earlier rate. With ``use``, the model
    fits the ``index`` chosen, as the series "clubs".
    """

    terms: TermsText = "year + month + factor(duration) + location + club"
    family: Literal["quasipoisson", "negative_binomial"] = "quasipoisson"
    year_from: Literal["date", "column"] | None = None
    power_from: int | None = None
    power_until: int
    power_continues: float = Field(0.0, ge=0, le=1)
    min_records: PositiveInt = 1
    index: Literal["offset", "ratio", "all_species"] = "offset"
    use: bool = False
    fleet: str | None = None
    extra_cv: NonNegativeFloat = 0.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.power_from is not None and self.power_until <= self.power_from:
            raise ValueError("power_until must come after power_from")
        return self


def _labels(*names: str) -> Iterator[Column]:
    return (Column(name, "label", optional=True, blank=True) for name in names)


TABLES = (
    Table(
        "logbooks",
        (
            Column("date", "date", optional=True),
            *_labels("fisher"),
            Column("catch", "number", blank=True, minimum=0, unit="kg"),
            *_labels("species", "form", "gear", "zone", "location", "vessel"),
            Column("hours", "number", optional=True, blank=True, minimum=0, unit="h"),
            *(
                Column(name, "number", optional=True, blank=True, minimum=0)
                for name in ("mesh", "net_length")
            ),
        ),
        open_ended=True,
        repeats="rare",
    ),
    Table(
        "club_trips",
        (
            Column("date", "date", optional=True),
            Column("club", "label"),
            *_labels("location", "fisher"),
            Column("duration", "number", optional=True, blank=True, positive=True),
            Column("catch", "number", minimum=0),
            Column("other_catch", "number", minimum=0),
            Column("catch_weight", "number", optional=True, blank=True, minimum=0, unit="kg"),
        ),
        open_ended=True,
        repeats="rare",
    ),
)
