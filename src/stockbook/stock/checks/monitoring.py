"""Faults of a monitoring program's tables, and of the settings for their analysis."""

from collections.abc import Iterator

import pandas as pd

from stockbook.errors import Problem, setting_problem
from stockbook.stock.checks.common import Tables, bad_rows, stated_units
from stockbook.stock.checks.totals import totals_beside_parts
from stockbook.stock.checks.units import HEAVIEST, LIGHTEST
from stockbook.stock.sections.monitoring import Eggs, Monitoring
from stockbook.stock.sections.monitoring_tables import LENGTHS
from stockbook.stock.settings import Settings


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


def _table_problems(tables: Tables) -> Iterator[Problem]:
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


def _problem(key: str, cause: str, remedy: str) -> Problem:
    return setting_problem(f"monitoring.{key}", cause, remedy)


def _per_recruit_problems(
    settings: Settings, monitoring: Monitoring, tables: Tables
) -> Iterator[Problem]:
    if (wanted := monitoring.per_recruit) is None:
        return
    fish = tables.get("fish")
    aged = fish is not None and ("readings" in tables or fish["age"].notna().any())
    for sex in ("both",) if wanted.sexes == 1 else ("female", "male"):
        if sex not in monitoring.growth and not aged:
            cause = "Per-recruit analysis needs a growth curve."
            yield _problem(f"growth.{sex}", cause, "Give one, or a fish table with ages.")
    if settings.biology.weight is None and (fish is None or fish["weight"].isna().all()):
        cause = "Per-recruit analysis needs weight at length."
        yield _problem("per_recruit", cause, "Give biology.weight, or a fish table with weights.")
    if wanted.natural_mortality == "pauly" and monitoring.water_temperature is None:
        yield _problem("water_temperature", "Pauly's formula needs it.", "Give the mean, in °C.")
    ages = fish if aged else tables.get("age_keys")
    if wanted.natural_mortality == "hoenig" and monitoring.longevity is None and ages is None:
        yield _problem("longevity", "Hoenig's formula needs it.", "Give the greatest age known.")
    if wanted.fishing_mortality is None and ages is None:
        cause = "There are no ages to fit it to."
        yield _problem("per_recruit.fishing_mortality", cause, "Give it, or a table of ages.")
    if wanted.area and ages is not None and wanted.area not in set(ages["area"]):
        known = ", ".join(sorted(ages["area"].dropna().unique())) or "none"
        cause = f"No aged fish come from '{wanted.area}'."
        yield _problem("per_recruit.area", cause, f"The areas are: {known}.")


def _egg_problems(eggs: Eggs, tows: pd.DataFrame | None) -> Iterator[Problem]:
    if tows is None:
        yield _problem("eggs", "There is no egg_tows table.", "List one under [tables].")
        return
    for area in sorted(set(tows["area"]) - set(eggs.areas)):
        yield _problem("eggs.areas", f"The size of '{area}' is not given.", "Add it, in km².")
    for period in sorted(set(eggs.adults) - set(tows["period"])):
        yield _problem(f"eggs.adults.{period}", "No tow is of this period.", "Correct its name.")
    undated = (tows["stage"] != "larvae") & tows[["age_from", "age_to"]].isna().any(axis=1)
    cause = "Egg production needs the ages, in days, that each count of eggs spans."
    remedy = "Give age_from and age_to; for unstaged eggs, 0 and the time to hatching."
    yield from bad_rows("egg_tows", undated, "age_to", cause, remedy)


def _weight_problems(settings: Settings, fish: pd.DataFrame) -> Iterator[Problem]:
    """Weights that fish of these lengths cannot have, unless stock.toml states both units."""
    both = fish.dropna(subset=["length", "weight"])
    if both.empty or {"length", "weight"} <= set(stated_units(settings, "fish")):
        return
    if curve := settings.biology.weight:
        ratio = (both["weight"] / (curve.coefficient * both["length"] ** curve.exponent)).median()
        heavy, light = ratio > 30, ratio < 1 / 30
    else:
        condition = (1000 * both["weight"] / both["length"] ** 3).median()
        heavy, light = condition > HEAVIEST, condition < LIGHTEST
    if heavy or light:
        length, weight = both[["length", "weight"]].median()
        units = 'length = "cm", weight = "g"' if heavy else 'length = "mm", weight = "kg"'
        cause = f"A fish of {length:g} cm would weigh {weight:,.4g} kg."
        remedy = f"State both units, as with units = {{ {units} }} under [tables.fish]."
        yield Problem(cause, remedy, "fish.csv", column="weight" if heavy else "length")


def _setting_unit_problems(monitoring: Monitoring, tables: Tables) -> Iterator[Problem]:
    sampled = (tables[name]["length"] for name in ("fish", "age_keys", "lengths") if name in tables)
    longest = max((length.max() for length in sampled if length.notna().any()), default=None)
    for sex, curve in monitoring.growth.items():
        if longest and curve.asymptotic_length > 6 * longest:
            cause = (
                f"{curve.asymptotic_length:g} cm is far beyond the longest fish, {longest:g} cm."
            )
            yield _problem(f"growth.{sex}.asymptotic_length", cause, "Give it in centimetres.")
    for period, adults in monitoring.eggs.adults.items() if monitoring.eggs else ():
        if longest and 1000 * adults.female_weight > HEAVIEST * (longest / 2) ** 3:
            cause = f"No fish of up to {longest:g} cm weighs {adults.female_weight:g} kg."
            yield _problem(f"eggs.adults.{period}.female_weight", cause, "Give it in kilograms.")


def check(settings: Settings, tables: Tables) -> Iterator[Problem]:
    yield from _table_problems(tables)
    if "fish" in tables:
        yield from _weight_problems(settings, tables["fish"])
    if (monitoring := settings.monitoring) is None:
        return
    yield from _setting_unit_problems(monitoring, tables)
    if monitoring.ageing_method and "readings" in tables:
        methods = sorted(tables["readings"]["method"].dropna().unique())
        if monitoring.ageing_method not in methods:
            cause = f"No reading was made by '{monitoring.ageing_method}'."
            remedy = f"The methods are: {', '.join(methods) or 'none'}."
            yield _problem("ageing_method", cause, remedy)
    if monitoring.eggs:
        yield from _egg_problems(monitoring.eggs, tables.get("egg_tows"))
    yield from _per_recruit_problems(settings, monitoring, tables)
