"""Faults of the catch at age, its effort and its key readings."""

from collections.abc import Collection, Iterator

import pandas as pd

from stockbook.errors import Problem, setting_problem
from stockbook.stock.checks.common import Tables, unknown, unknown_fleets
from stockbook.stock.checks.totals import totals_beside_parts
from stockbook.stock.sections.catch_at_age import CatchAtAge
from stockbook.stock.settings import Settings


def check(settings: Settings, tables: Tables) -> Iterator[Problem]:
    if "key_readings" in tables:
        yield from _lengths_disagree(tables["key_readings"])
    for name in ("catch_at_age", "effort"):
        yield from totals_beside_parts(tables, name, "fleet", ["year"], blank_is_total=True)
    if "maturity_at_age" in tables:
        yield from _percentages(tables["maturity_at_age"])
    if (section := settings.catch_at_age) is None:
        return
    for rule in section.borrow:
        yield from unknown_fleets("catch_at_age.borrow", (rule.fleet, rule.from_fleet), settings)
    if section.effort_weights is not None:
        yield from _unweighted_fleets(section.effort_weights, tables.get("effort"))
    if "catch_at_age" in tables:
        yield from _ages_outside(section, tables["catch_at_age"])
    if section.natural_mortality is not None and "natural_mortality_at_age" in tables:
        cause = "The table natural_mortality_at_age gives it too."
        yield setting_problem("catch_at_age.natural_mortality", cause, "Remove one of them.")


def _percentages(maturity: pd.DataFrame) -> Iterator[Problem]:
    for row, value in maturity["maturity"][maturity["maturity"] > 1].head(1).items():
        option = 'units = { maturity = "percent" } under [tables.maturity_at_age]'
        cause, remedy = f"{value:g} is not a proportion.", f"Correct it, or set {option}."
        yield Problem(cause, remedy, "maturity_at_age.csv", int(row), "maturity")


def _unweighted_fleets(weighted: Collection[str], effort: pd.DataFrame | None) -> Iterator[Problem]:
    key = "catch_at_age.effort_weights"
    fleets = set() if effort is None or "fleet" not in effort else set(effort["fleet"].dropna())
    remedy = None if fleets else "Give the effort by fleet."
    yield from unknown(key, "effort for", sorted(weighted), fleets, remedy)
    for name in sorted(fleets - set(weighted)):
        cause = f"Fleet '{name}' has effort but no weight."
        yield setting_problem(key, cause, "Give it one, or 0 to leave it out.")


def _ages_outside(section: CatchAtAge, catch: pd.DataFrame) -> Iterator[Problem]:
    low, high = catch["age"].min(), catch["age"].max()
    named = [("youngest_age", section.youngest_age), ("oldest_age", section.oldest_age)]
    for setting, age in named + [("curve_ages", age) for age in section.curve_ages or ()]:
        if age is not None and (age < low or age > high):
            cause = f"The catch at age covers ages {low:g} to {high:g}, not {age}."
            yield setting_problem(f"catch_at_age.{setting}", cause, "Choose an age in that range.")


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
