"""Fleets, size limits, indices and samples, and the four tables that the models read."""

import datetime
from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from stockbook.reading.schema import Column, Table
from stockbook.reading.section import Section
from stockbook.stock.index_errors import with_cvs


class Fleet(Section):
    """A fishing fleet, or with ``survey`` a source of samples and indices that takes no harvest.

    ``same_as`` names another fleet whose vulnerability curve this one shares.
    """

    sector: str | None = None
    survey: bool = False
    vulnerability: Literal["logistic", "dome", "double_logistic", "flat"] = "logistic"
    same_as: str | None = None
    discard_mortality: float | None = Field(None, ge=0, le=1)


class SizeLimit(Section):
    """Legal total lengths in centimetres, which replace earlier ones for the fleets named.

    ``start`` is a year or a date. A date counts from the first mid-year (1 July) on or after it.
    Without ``fleets`` the limit holds for every fleet that is not a survey.
    """

    start: int | datetime.date
    minimum: PositiveFloat | None = None
    maximum: PositiveFloat | None = None
    fleets: list[str] | None = None

    @property
    def first_year(self) -> int:
        if isinstance(self.start, int):
            return self.start
        return self.start.year + ((self.start.month, self.start.day) > (7, 1))


class Discards(Section):
    """The share of released fish that die, and the length from 50% to 95% retention."""

    mortality: float = Field(0.0, ge=0, le=1)
    retention_diff: PositiveFloat = 1.5


class Index(Section):
    """A series of the indices table. ``fleet`` defaults to the series' own name."""

    fleet: str | None = None
    units: Literal["weight", "numbers"] = "weight"
    use: bool = True


class AgeingError(Section):
    """Standard deviation and mean of the age read, by true age from 0.

    The last ``sd`` carries on. Without ``mean`` the readings are unbiased; beyond its end the last
    bias carries on. Readings are rounded to the nearest whole age.
    """

    sd: list[NonNegativeFloat] = Field(min_length=1)
    mean: list[float] | None = Field(None, min_length=1)


class Samples(Section):
    """How lengths and ages were recorded.

    A length falls in the bin that holds it: bins are ``length_bin`` wide from zero, or start at
    ``length_edges``. With ``length_rounding = "nearest"`` a recorded length is the middle of its
    bin rather than the lower edge. The end bins are open. Ages read beyond ``youngest_age`` and
    ``oldest_age`` are pooled there. Where sexed samples are ``joint``, their sex ratio is data too.
    """

    length_bin: PositiveFloat = 1.0
    length_edges: list[NonNegativeFloat] | None = Field(None, min_length=2)
    length_rounding: Literal["down", "nearest"] = "down"
    youngest_age: int = Field(0, ge=0)
    oldest_age: int | None = Field(None, ge=1)
    lengths_by_sex: Literal["separate", "joint"] = "separate"
    ages_by_sex: Literal["separate", "joint"] = "separate"
    largest_effective_size: PositiveFloat = 1000.0
    floor: float = Field(1e-6, gt=0, le=0.01)


_YEAR = Column("year", "year")
_FLEET = Column("fleet", "label")
_SEX = Column("sex", "sex", optional=True, blank=True)
_COUNT = Column("count", "number", minimum=0, unit="fish")

TABLES = (
    Table(
        "harvest",
        (_YEAR, _FLEET, Column("tonnes", "number", minimum=0, unit="t")),
        key=("year", "fleet"),
    ),
    Table(
        "indices",
        (
            Column("series", "label"),
            _YEAR,
            Column("index", "number", positive=True),
            Column("cv", "number", optional=True, blank=True, positive=True, unit="proportion"),
        ),
        key=("series", "year"),
        complete=with_cvs,
    ),
    Table(
        "lengths",
        (_YEAR, _FLEET, _SEX, Column("length", "number", minimum=0, unit="cm"), _COUNT),
        key=("year", "fleet", "sex", "length"),
    ),
    # A blank length is a fish of any length; with length_to, a fish from a range of length bins.
    Table(
        "ages",
        (
            _YEAR,
            _FLEET,
            _SEX,
            Column("length", "number", optional=True, blank=True, minimum=0, unit="cm"),
            Column("length_to", "number", optional=True, blank=True, minimum=0, unit="cm"),
            Column("age", "integer", minimum=0, floored=True),
            Column("ageing_error", "label", optional=True, blank=True),
            _COUNT,
        ),
        key=("year", "fleet", "sex", "length", "length_to", "age", "ageing_error"),
    ),
)
