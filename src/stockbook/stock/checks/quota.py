"""Faults of a quota's indicators, and of the samples behind them."""

from collections.abc import Iterator

import pandas as pd

from stockbook.errors import Problem, setting_problem
from stockbook.reading.findings import quoted
from stockbook.stock.checks.common import Tables, bad_rows, unknown, unknown_fleets
from stockbook.stock.checks.totals import totals_beside_parts
from stockbook.stock.sections.quota import ALL_GEAR, LengthWeights, Quota, Survival
from stockbook.stock.settings import Settings
from stockbook.words import briefly


def _quota_problems(quota: Quota, settings: Settings, tables: Tables) -> Iterator[Problem]:
    key = "quota.indicators"
    for indicator in quota.indicators:
        source, series = indicator.source, [indicator.series]
        if source == "catch_rates":
            yield from unknown(key, "[catch_rates] analysis", series, settings.catch_rates)
        elif source != "survival":
            known = set(tables[source]["series"]) if source in tables else set()
            yield from unknown(key, f"{source} series", series, known)
        elif settings.survival is None:
            cause = f"Indicator {quoted(indicator.name)} needs survival to be estimated."
            yield setting_problem(key, cause, "Add a [survival] section, which may be empty.")
    if quota.average_period and "harvest" not in tables and settings.reconstruction is None:
        cause = "There is no harvest to average."
        yield setting_problem(
            "quota.average_period", cause, "Add a harvest table, or give average_tonnes."
        )
    yield from unknown_fleets("quota.fleets", quota.fleets, settings)


def _survival_problems(survival: Survival, settings: Settings, tables: Tables) -> Iterator[Problem]:
    if "otoliths" not in tables and "ages" not in tables:
        yield setting_problem(
            "survival", "Survival needs aged fish.", "Add an otoliths or an ages table."
        )
    yield from unknown_fleets("survival.fleets", survival.fleets, settings)
    key, weights = "survival.weighting", settings.length_weights
    if survival.weighting != "none" and "length_samples" not in tables:
        yield setting_problem(
            key, "Only the length_samples table can be weighted.", "Add that table."
        )
    elif survival.weighting == "area" and not weights.areas:
        yield setting_problem(key, "The zones have no areas.", "Give length_weights.areas.")
    elif survival.weighting == "zone_harvest" and not weights.harvests:
        yield setting_problem(key, "The zones have no harvests.", "Give length_weights.harvests.")
    elif survival.weighting == "sample_harvest":
        blank = tables["length_samples"][["harvest", "sample_weight"]].isna()
        blank["sample_weight"] &= not blank["sample_weight"].all()
        cause = "Weighting by catch needs this."
        for name in blank:
            yield from bad_rows("length_samples", blank[name], name, cause, "Fill it in.")


def _sample_problems(samples: pd.DataFrame, weights: LengthWeights) -> Iterator[Problem]:
    for name in ("zone", "vessel", "harvest", "sample_weight"):
        first = samples.groupby(["year", "sample"])[name].transform("first")
        differs = first.notna() & (samples[name] != first)
        cause = "This differs from another row of the same sample."
        remedy = f"Give a sample one {name}, and each of a year's samples a name of its own."
        yield from bad_rows("length_samples", differs, name, cause, remedy)
    for key, given in (("areas", weights.areas), ("harvests", weights.harvests)):
        if given and samples["zone"].isna().any():
            cause = f"length_weights.{key} needs the zone of every sample."
            yield Problem(cause, "Add it.", "length_samples.csv", column="zone")
        elif given and (missing := sorted(set(samples["zone"]) - set(given))):
            cause = f"Zone {briefly(map(quoted, missing))} is sampled but has no weight."
            yield setting_problem(f"length_weights.{key}", cause, "Give one for every zone.")


def check(settings: Settings, tables: Tables) -> Iterator[Problem]:
    if settings.quota:
        yield from _quota_problems(settings.quota, settings, tables)
    if settings.survival:
        yield from _survival_problems(settings.survival, settings, tables)
    for column in ("sample", "zone"):
        yield from totals_beside_parts(tables, "length_samples", column, ["year"])
    if "length_samples" in tables:
        yield from _sample_problems(tables["length_samples"], settings.length_weights)
    if "vessel_positions" in tables:
        gears = set(tables["vessel_positions"]["gear"].astype("str").fillna(ALL_GEAR))
        rules = settings.vessel_speeds.fishing_knots
        yield from unknown("vessel_speeds.fishing_knots", "gear", rules, gears)
