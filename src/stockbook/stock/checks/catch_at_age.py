"""Faults of the catch at age, its effort and its key readings."""

from collections.abc import Iterator, Mapping

import pandas as pd

from stockbook.errors import Problem, setting_problem
from stockbook.reading.findings import suggestion
from stockbook.stock.checks.strata import totals_beside_parts
from stockbook.stock.sections.catch_at_age import CatchAtAge
from stockbook.stock.settings import Settings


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
            problems.append(
                setting_problem("catch_at_age.natural_mortality", cause, "Remove one of them.")
            )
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
            yield setting_problem(
                "catch_at_age.effort_weights", f"There is no effort for '{name}'.", remedy
            )
        for name in sorted(fleets - set(weights)):
            cause = f"Fleet '{name}' has effort but no weight."
            yield setting_problem(
                "catch_at_age.effort_weights", cause, "Give it one, or 0 to leave it out."
            )


def _unknown_names(section: CatchAtAge, settings: Settings) -> Iterator[Problem]:
    for rule in section.borrow:
        for fleet in (rule.fleet, rule.from_fleet):
            if fleet is not None and fleet not in settings.fleets:
                known = ", ".join(settings.fleets) or "none"
                yield setting_problem(
                    "catch_at_age.borrow", f"There is no fleet '{fleet}'.", f"The fleets: {known}."
                )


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
