"""Raw landings and surveys, and how a harvest is reconstructed from them."""

from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from stockbook.reading import units
from stockbook.reading.matching import label_key, respelt
from stockbook.reading.schema import Column, Table
from stockbook.reading.section import Section

# Queensland's logbook factors from processed to whole weight (Bell et al. 2005, section 3.1.2).
WHOLE_WEIGHT = {"whole": 1.0, "gutted": 1.1, "trunk": 1.4, "fillet": 2.2}
TONNES = {"t": 1.0, "kg": 1e-3, "lb": 0.45359237e-3}
NUMBERS = "fish"
LOGBOOKS = "logbooks"
RECORD_TABLES = ("landings", "harvest_surveys")
# Columns by which a source may split a year's catch into several rows.
PARTS = ("month", "quarter", "region", "area", "zone", "port", "gear")
# Tables of tonnes by year, and the column over which each is added up.
ADDED_OVER = {"harvest": "fleet", "reported_catch": "method"}

Share = Annotated[float, Field(ge=0, le=1)]
Year = Annotated[int, Field(ge=1000, le=3000)]
ShareByPeriod = Share | Annotated[dict[int, Share], Field(min_length=1)]


def is_count(unit: str) -> bool:
    return units.factor(unit, NUMBERS) is not None


def unit_size(unit: str) -> float | None:
    """The tonnes, or else the fish, in one of a record's unit."""
    return TONNES.get(unit) or units.factor(unit, "t") or units.factor(unit, NUMBERS)


class Source(Section):
    """How one source's records become tonnes of this stock in calendar years.

    ``share`` and ``mean_weight`` (kg) are one number, or one for each period by its first year.
    With ``first_half_share``, years are financial years named for the year in which they start,
    and that share of each was taken before 1 January.
    """

    share: ShareByPeriod = 1.0
    mean_weight: PositiveFloat | Annotated[dict[int, PositiveFloat], Field(min_length=1)] | None = (
        None
    )
    forms: dict[str, PositiveFloat] = Field(default_factory=dict)
    first_half_share: Share | None = None
    set_aside: list[int] = Field(default_factory=list)
    calibrate_to: str | None = None

    @property
    def whole_weight(self) -> dict[str, float]:
        """Each form's factor, a standard form keeping its own spelling."""
        standard = {label_key(form): form for form in WHOLE_WEIGHT}
        return WHOLE_WEIGHT | {standard.get(label_key(f), f): k for f, k in self.forms.items()}


class Series(Section):
    """One part of the harvest. Where ``sources`` share a year, the first listed is used.

    ``shares`` gives this series' part of each source that it divides with other series.
    """

    fleet: str | None = None
    sources: list[str] = Field(default_factory=list)
    shares: dict[str, ShareByPeriod] = Field(default_factory=dict)
    gears: list[str] | None = Field(None, min_length=1)
    gaps: Literal["log_linear", "mean", "hindcast"] = "log_linear"
    gap_window: PositiveInt = 5
    same_as: dict[int, int] = Field(default_factory=dict)
    hindcast: Literal["zero", "constant", "proxy", "growth"] | None = None
    proxy: str | None = None
    power_increase: float = Field(0.0, gt=-1, le=1)
    power_until: int | None = None
    growth_rate: float | None = Field(None, ge=-1, le=1)
    growth_until: int | None = None
    ratio_of: str | None = None
    ratio: NonNegativeFloat | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.sources and (self.ratio_of is None or self.ratio is None):
            raise ValueError("give sources, or ratio_of with a ratio")
        if self.ratio is not None and self.ratio_of is None:
            raise ValueError("a ratio needs ratio_of")
        if self.hindcast == "proxy" and self.proxy is None:
            raise ValueError("a hindcast from a proxy needs proxy, a series of effort_proxy.csv")
        if self.hindcast == "growth" and self.growth_rate is None:
            raise ValueError("a hindcast by growth needs a growth_rate")
        if self.gaps == "hindcast" and self.hindcast not in ("proxy", "growth"):
            raise ValueError("gaps can follow only a hindcast by proxy or growth")
        if self.gears is not None and LOGBOOKS not in self.sources:
            raise ValueError(f"gears apply only to the source '{LOGBOOKS}'")
        if others := sorted(self.shares.keys() - {*self.sources}):
            raise ValueError(f"shares names '{others[0]}', which is not among the sources")
        return self


class Reconstruction(Section):
    """The ``[reconstruction]`` section. The years default to the span of the records.

    ``species`` is this stock's label in the records. ``groups`` gives the members of each label
    that mixes it with others. ``unused`` names sources and logbook gears that are meant to be
    left out. Before ``first_year`` the harvest rises in a line from zero in ``ramp_from``.
    ``distinct`` names sources and series whose catch only seems to be counted twice.
    """

    first_year: Year | None = None
    last_year: Year | None = None
    ramp_from: Year | None = None
    species: str | None = None
    groups: dict[str, list[str]] = Field(default_factory=dict)
    unused: list[str] = Field(default_factory=list)
    distinct: list[str] = Field(default_factory=list)
    sources: dict[str, Source] = Field(default_factory=dict)
    series: dict[str, Series] = Field(min_length=1)

    def takes(self, series: Series, gear: str) -> bool:
        """Whether a series counts the logbooks' catch by a gear."""
        listed = gear not in self.unused if series.gears is None else gear in series.gears
        return listed and LOGBOOKS in series.sources

    def spelt_as_planned(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Records, proxies or logbook rows, with their labels spelt as they are here."""
        series, rules = self.series.values(), self.sources.values()
        names = {
            "source": [
                *(source for each in series for source in each.sources),
                *self.sources,
                *filter(None, (each.calibrate_to for each in rules)),
                *self.unused,
            ],
            "species": [*filter(None, [self.species]), *self.species_labels, *self.unused],
            "form": [*WHOLE_WEIGHT, *(form for each in rules for form in each.forms)],
            "gear": [*(gear for each in series for gear in each.gears or ()), *self.unused],
            "series": [each.proxy for each in series if each.proxy],
        }
        return frame.assign(**{c: respelt(frame[c], names[c]) for c in names if c in frame})

    @property
    def species_labels(self) -> list[str]:
        """The groups, and their members."""
        return [*self.groups, *(member for group in self.groups.values() for member in group)]


_RECORD = (
    Column("source", "label"),
    Column("year", "year"),
    Column("amount", "number", minimum=0),
    Column("unit", "label"),
    *(Column(name, "label", optional=True, blank=True) for name in ("species", "form", *PARTS)),
)
_KEY = ("source", "year", "species", "form", *PARTS)

TABLES = (
    *(Table(name, _RECORD, key=_KEY) for name in RECORD_TABLES),
    Table(
        "effort_proxy",
        (
            Column("series", "label"),
            Column("year", "year"),
            Column("value", "number", positive=True),
        ),
        key=("series", "year"),
    ),
)
