"""Faults that show only across the rows of a monitoring program's tables."""

from collections.abc import Iterator

import pandas as pd

from stockbook.errors import Problem
from stockbook.stock.checks.common import Tables, bad_rows
from stockbook.stock.checks.totals import totals_beside_parts
from stockbook.stock.sections.monitoring_tables import LENGTHS


def _varies(frame: pd.DataFrame, within: list[str], column: str) -> pd.Series:
    groups = frame.groupby(within, dropna=False)[column]
    return groups.transform("nunique", dropna=False) > 1


def _fish(fish: pd.DataFrame, read: bool) -> Iterator[Problem]:
    if fish["length"].isna().all() and fish["age"].isna().all() and not read:
        remedy = 'Add either, or name its column, as with columns = { length = "Your heading" }.'
        yield Problem("No fish has a length or an age.", remedy, "fish.csv", column="length")
    unknown = fish["source"].notna() & ~fish["source"].isin(["fishery", "survey"])
    yield from bad_rows("fish", unknown, "source", "Unknown source.", "Write fishery or survey.")
    for inner, outer in (
        ("standard_length", "total_length"),
        ("length", "total_length"),
        ("last_zone", "otolith_radius"),
    ):
        cause, remedy = f"It is greater than {outer}.", "Check both, and their units."
        yield from bad_rows("fish", fish[inner] > fish[outer], inner, cause, remedy)
    crossed = fish["previous_zone"] >= fish["last_zone"]
    remedy = "Measure both from the otolith's core."
    yield from bad_rows("fish", crossed, "previous_zone", "It is not inside last_zone.", remedy)


def _diaries(diaries: pd.DataFrame | None, effort: pd.DataFrame) -> Iterator[Problem]:
    def strata(frame: pd.DataFrame) -> pd.Series:
        return frame["year"].astype(int).astype(str) + " " + frame["stratum"].fillna("")

    if diaries is None:
        yield Problem("There is no diaries table.", "List one under [tables].", "diary_effort.csv")
        return
    bare = ~strata(effort).isin(strata(diaries[diaries["count"].fillna(1) > 0]))
    cause = "No diaries are of this year and stratum."
    yield from bad_rows("diary_effort", bare, "stratum", cause, "Add them, or join it to another.")
    unraised = ~strata(diaries).isin(strata(effort)) & diaries["year"].isin(effort["year"])
    cause = "This stratum has no effort, though others of its year do."
    yield from bad_rows("diaries", unraised, "stratum", cause, "Add it to diary_effort.")


def check_tables(tables: Tables) -> Iterator[Problem]:
    """The problems that show only across the rows of these tables."""
    for table, column, within in (
        ("age_keys", "area", ["year"]),
        ("diaries", "stratum", ["year"]),
        ("reported_catch", "method", ["year"]),
        ("egg_tows", "stage", ["period", "tow"]),
    ):
        yield from totals_beside_parts(tables, table, column, within)
    if (fish := tables.get("fish")) is not None:
        yield from _fish(fish, "readings" in tables)
        if (readings := tables.get("readings")) is not None:
            stray = ~readings["fish"].isin(fish["fish"])
            cause, remedy = "This fish is not in the fish table.", "Add it, or correct its code."
            yield from bad_rows("readings", stray, "fish", cause, remedy)
    if (keys := tables.get("age_keys")) is not None:
        mixed = _varies(keys, ["year", "area", "sex", "length"], "measured")
        mixed |= keys["measured"].isna() & keys["measured"].notna().any()
        cause = "The number measured is blank, or differs within a length class."
        remedy = "Repeat the class's number on each of its rows, or remove the column."
        yield from bad_rows("age_keys", mixed, "measured", cause, remedy)
    if (conversions := tables.get("conversions")) is not None:
        for column, known in (("predictor", LENGTHS), ("response", (*LENGTHS, "weight"))):
            unknown, remedy = ~conversions[column].isin(known), f"Write one of: {', '.join(known)}."
            yield from bad_rows("conversions", unknown, column, "Unknown measurement.", remedy)
    if "diary_effort" in tables:
        yield from _diaries(tables.get("diaries"), tables["diary_effort"])
    if (reported := tables.get("reported_catch")) is not None:
        mixed = _varies(reported, ["year"], "days")
        remedy = "Repeat the year's days, by all methods together, on each of its rows."
        yield from bad_rows("reported_catch", mixed, "days", "It differs within a year.", remedy)
    if (tows := tables.get("egg_tows")) is not None:
        backwards, remedy = tows["age_to"] <= tows["age_from"], "Give the stage's ages in days."
        yield from bad_rows("egg_tows", backwards, "age_to", "It is not after age_from.", remedy)
        eggs = tows[tows["stage"] != "larvae"].sort_values("age_from")
        earlier = eggs.groupby(["period", "tow"])[["age_from", "age_to"]].shift()
        twice = (eggs["age_to"] <= earlier["age_to"]) | (eggs["age_from"] == earlier["age_from"])
        cause = "Another stage of this tow spans the same ages, so these eggs would count twice."
        remedy = "Remove any total, or add up stages of one age."
        yield from bad_rows("egg_tows", twice.sort_index(), "age_from", cause, remedy)
        moved, remedy = _varies(tows, ["period", "tow"], "area"), "Give each tow its own code."
        yield from bad_rows("egg_tows", moved, "area", "This tow lies in two areas.", remedy)
