"""The tables of a monitoring program."""

from typing import Any

from stockbook.reading.schema import Column, Kind, Table

LENGTHS = ("length", "total_length", "standard_length")


def _optional(name: str, kind: Kind = "number", **limits: Any) -> Column:
    return Column(name, kind, optional=True, blank=True, **limits)


_SEX = _optional("sex", "sex")
_AREA = _optional("area", "label")
_STRATUM = _optional("stratum", "label")
_COUNT = Column("count", "number", minimum=0, unit="fish")

TABLES = (
    Table(
        "fish",
        (
            Column("fish", "label"),
            _optional("date", "date"),
            _optional("year", "year"),
            _AREA,
            _optional("source", "label"),
            _optional("gear", "label"),
            _optional("catch", "label"),
            _SEX,
            _optional("length", positive=True, unit="cm"),
            _optional("total_length", positive=True, unit="cm"),
            _optional("standard_length", positive=True, unit="cm"),
            _optional("weight", positive=True, unit="kg"),
            _optional("mature", "integer", minimum=0, maximum=1),
            _optional("age", minimum=0, maximum=200),
            _optional("otolith_weight", positive=True),
            _optional("otolith_radius", positive=True),
            _optional("last_zone", positive=True),
            _optional("previous_zone", positive=True),
        ),
        key=("fish",),
        repeats="common",
    ),
    Table(
        "readings",
        (
            Column("fish", "label"),
            Column("reader", "label"),
            _optional("method", "label"),
            _optional("reading", "integer", minimum=1),
            Column("age", "number", blank=True, minimum=0, maximum=200),
            _optional("readability", "integer", minimum=1, maximum=5),
        ),
        key=("fish", "reader", "method", "reading"),
    ),
    Table(
        "gonads",
        (
            _optional("date", "date"),
            _SEX,
            _optional("length", positive=True, unit="cm"),
            _optional("weight", positive=True, unit="kg"),
            _optional("gonad_weight", minimum=0, unit="kg"),
            _optional("fecundity", positive=True),
        ),
        repeats="common",
    ),
    Table(
        "age_comparisons",
        (
            Column("first", "label"),
            Column("second", "label"),
            Column("first_age", "integer", minimum=0, maximum=200, floored=True),
            Column("second_age", "integer", minimum=0, maximum=200, floored=True),
            Column("count", "integer", minimum=0),
        ),
        key=("first", "second", "first_age", "second_age"),
    ),
    Table(
        "age_keys",
        (
            _optional("year", "year"),
            _AREA,
            _SEX,
            Column("length", "number", minimum=0, unit="cm"),
            Column("age", "integer", minimum=0, maximum=200, floored=True),
            _COUNT,
            _optional("measured", positive=True, unit="fish"),
        ),
        key=("year", "area", "sex", "length", "age"),
    ),
    Table(
        "conversions",
        (
            Column("predictor", "label"),
            Column("response", "label"),
            Column("intercept", "number"),
            _optional("intercept_se", minimum=0),
            Column("slope", "number", positive=True),
            _optional("slope_se", minimum=0),
            _optional("fish", "integer", minimum=1),
        ),
        key=("predictor", "response"),
    ),
    Table(
        "diaries",
        (
            Column("year", "year"),
            _STRATUM,
            _optional("diary", "label"),
            Column("catch", "number", minimum=0),
            Column("count", "integer", optional=True, minimum=0),
        ),
        key=("year", "stratum", "diary", "catch"),
    ),
    Table(
        "diary_effort",
        (
            Column("year", "year"),
            _STRATUM,
            Column("effort", "number", positive=True),
            Column("cv", "number", minimum=0, maximum=1, unit="proportion"),
        ),
        key=("year", "stratum"),
    ),
    Table(
        "reported_catch",
        (
            Column("year", "year"),
            Column("method", "label"),
            Column("tonnes", "number", minimum=0, unit="t"),
            Column("days", "number", positive=True),
        ),
        key=("year", "method"),
    ),
    Table(
        "egg_tows",
        (
            Column("period", "label"),
            Column("area", "label"),
            _optional("zone", "label"),
            Column("tow", "label"),
            _optional("water_depth", minimum=0, unit="m"),
            _optional("stage", "label"),
            _optional("age_from", minimum=0),
            _optional("age_to", positive=True),
            Column("density", "number", minimum=0),
        ),
        key=("period", "tow", "stage"),
    ),
)
