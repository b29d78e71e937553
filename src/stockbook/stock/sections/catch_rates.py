"""Logbook and club records, and how they are standardised."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from stockbook.errors import Problem
from stockbook.reading.formula import parse_formula
from stockbook.reading.matching import matching, respelt
from stockbook.reading.schema import Column, Table
from stockbook.reading.section import Section
from stockbook.stock.sections.reconstruction import LOGBOOKS, WHOLE_WEIGHT
from stockbook.stock.years import record_years

if TYPE_CHECKING:
    import pandas as pd

    from stockbook.stock.settings import Settings

CLUB_SERIES = "clubs"
_STRAY_YEARS = 3
# Variables that the analyses make for their own use.
_RESERVED = {"ours", "log_power"}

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
        ),
        open_ended=True,
        repeats="rare",
    ),
)


def _setting(key: str, cause: str, remedy: str) -> Problem:
    return Problem(cause, remedy, file="stock.toml", setting=key)


def _logbook_problems(settings: Settings, logbooks: pd.DataFrame) -> Iterator[Problem]:
    forms = dict.fromkeys([*settings.logbooks.forms, *WHOLE_WEIGHT])
    for row, form in respelt(logbooks["form"].dropna().drop_duplicates(), forms).items():
        if form not in forms:
            remedy = f"Use {', '.join(sorted(forms))}, or give its factor under [logbooks.forms]."
            yield Problem(f"'{form}' is not a known form.", remedy, "logbooks.csv", row, "form")
    found = sorted(logbooks["species"].dropna().unique())
    remedy = f"The logbooks hold: {', '.join(found)}."
    if len(found) > 1 and not settings.logbooks.species:
        yield _setting("logbooks.species", "Say which species count as this stock.", remedy)
    named = {"logbooks.species": settings.logbooks.species} | {
        f"catch_rates.{name}.associated_species": series.associated_species
        for name, series in settings.catch_rates.items()
    }
    for key, labels in named.items():
        for label, matched in zip(labels, matching(labels, found), strict=True):
            if found and not matched:
                yield _setting(key, f"No logbook row is of '{label}'.", remedy)
    # A mistyped date would stretch the harvest over years that have no records.
    years = logbooks["date"].dt.year
    first, last = record_years(settings)
    own = settings.reconstruction
    aside = own.sources[LOGBOOKS].set_aside if own and LOGBOOKS in own.sources else []
    counts = years.value_counts().sort_index()
    for end, beside in ((0, 1), (-1, -2)) if len(counts) > 2 else ():
        year, gap = counts.index[end], abs(counts.index[end] - counts.index[beside])
        used = first <= year <= last and year not in aside
        if used and gap > _STRAY_YEARS and counts[year] < 0.05 * counts.median():
            cause = f"{year} is {gap} years from the nearest other records."
            row = int((years == year).idxmax())
            remedy = "Correct the date, or leave the year out with first_year or last_year."
            yield Problem(cause, remedy, "logbooks.csv", row, "date")


def _date_problems(table: str, frame: pd.DataFrame) -> Iterator[Problem]:
    if frame["date"].isna().all() and "year" not in frame:
        remedy = f'Add one, or name yours: columns = {{ date = "…" }} under [tables.{table}].'
        yield Problem("There is no column 'date', nor one of years.", remedy, f"{table}.csv")


def _column_problems(
    key: str, used: set[str], table: str, frame: pd.DataFrame
) -> Iterator[Problem]:
    held = {*frame.columns[frame.notna().any()]}
    held |= {"year", "month"} if "date" in held else set()
    held |= {"date"} if {"year", "month", "day"} <= held else set()
    if table == LOGBOOKS:
        held |= {"gear", "fisher"} if "vessel" in held else {"gear"}
        held |= {"experience"} if {"date", "fisher"} <= held else set()
    for column in sorted(used & held & _RESERVED):
        cause = f"The column '{column}' would be replaced by a variable of that name."
        yield _setting(key, cause, f"Rename it in {table}.csv.")
    for column in sorted(used - held - {"zero_catch"}):
        cause = f"{table}.csv has no values in a column '{column}'."
        yield _setting(key, cause, f"Use: {', '.join(sorted(held))}.")


def _series_columns(series: CatchRates) -> set[str]:
    used = {*series.keep, *series.summed, *series.daily, *series.valid, *series.bins}
    used |= {column for conditions in series.exclude for column in conditions}
    used |= {"zone"} if series.areas else set()
    used |= {"fisher"} if series.min_fisher_records > 1 else set()
    used |= set(series.fishing_power or ())
    for formula in filter(None, (series.formula, *series.impute)):
        used |= parse_formula(formula).columns
    for terms in filter(None, (series.dispersion, series.presence)):
        used |= parse_formula(terms, response=False).columns
    return used


def _fleet_problems(settings: Settings, key: str, fleet: str) -> Iterator[Problem]:
    if settings.fleets and fleet not in settings.fleets:
        remedy = f"Set fleet to the one whose fish it measures: {', '.join(settings.fleets)}."
        yield _setting(f"{key}.fleet", f"There is no fleet '{fleet}'.", remedy)


def index_fleet(settings: Settings, name: str) -> str:
    """The fleet whose vulnerable fish a standardised series measures."""
    own = settings.clubs if name == CLUB_SERIES else settings.catch_rates.get(name)
    index = settings.indices.get(name)
    return (own and own.fleet) or (index and index.fleet) or name


def check(settings: Settings, tables: Mapping[str, pd.DataFrame]) -> list[Problem]:
    problems: list[Problem] = []
    for table in (table.name for table in TABLES if table.name in tables):
        problems += _date_problems(table, tables[table])
    logbooks = tables.get("logbooks")
    if logbooks is not None:
        problems += _logbook_problems(settings, logbooks)
        used = {column for rule in settings.logbooks.gear_rules for column in rule.where}
        used |= {column for split in settings.logbooks.shares for column in split.where}
        problems += _column_problems("logbooks", used, "logbooks", logbooks)
    for name, series in settings.catch_rates.items():
        key = f"catch_rates.{name}"
        if name == CLUB_SERIES:
            problems.append(_setting(key, "The club index has this name.", "Choose another."))
        if series.use and settings.model not in (None, "schaefer"):
            problems += _fleet_problems(settings, key, index_fleet(settings, name))
        if series.formula and "logbooks" not in settings.tables:
            problems.append(_setting(key, "There are no logbooks.", "Add [tables.logbooks]."))
        elif series.formula and logbooks is not None:
            problems += _column_problems(key, _series_columns(series), "logbooks", logbooks)
    if settings.clubs is not None:
        if settings.clubs.use:
            problems += _fleet_problems(settings, "clubs", index_fleet(settings, CLUB_SERIES))
        if "club_trips" not in settings.tables:
            problems.append(_setting("clubs", "There are no trips.", "Add [tables.club_trips]."))
        elif "club_trips" in tables:
            used = set(parse_formula(settings.clubs.terms, response=False).columns)
            problems += _column_problems("clubs.terms", used, "club_trips", tables["club_trips"])
    return problems
