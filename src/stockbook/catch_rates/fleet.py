"""A description of the fleet in the logbooks, before any model. Nothing here is withheld."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockbook.catch_rates.hauls import fisher_day

GEAR = ("net_length", "mesh", "hours")
# A catch this many robust standard deviations above its gear's usual one, in logs, is suspect.
_OUTLYING = 4.0
# A slip of unit, such as inches for millimetres, moves a value by more than this factor.
_SLIP = 8.0


def boat_days(rows: pd.DataFrame, landed: pd.Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A record for each vessel and day; and the day, species and catch of the other species.

    ``rows`` are annotated logbook rows, and ``landed`` is each one's catch of whatever species. A
    day has this stock's ``catch``, the ``other_catch``, and the details of its largest catch.
    """
    rows = rows.assign(day=fisher_day(rows.assign(fisher=rows["vessel"])))
    rows["other_catch"] = landed.where(~rows["ours"], 0.0)
    days = rows.sort_values("catch", ascending=False, kind="stable").drop_duplicates("day")
    totals = rows.groupby("day")[["catch", "other_catch"]].sum()
    days = days.drop(columns=list(totals)).join(totals, on="day").sort_index()
    others = rows[rows["other_catch"] > 0].groupby(["day", "species"])["other_catch"].sum()
    return days, others.reset_index()


def activity(days: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The boats and days in each group."""
    return days.groupby(by).agg(boats=("vessel", "nunique"), days=("day", "size")).reset_index()


def gini(amounts: pd.Series) -> float:
    """Gini's coefficient: 0 if all are equal, and near 1 if one of many has everything."""
    ordered, count = np.sort(amounts.to_numpy(float)), len(amounts)
    return float((2 * np.arange(1, count + 1) - count - 1) @ ordered / (count * ordered.sum()))


def concentration(days: pd.DataFrame) -> pd.Series:
    """By year, Gini's coefficient of the boats' catches."""
    return days.groupby(["year", "vessel"])["catch"].sum().groupby("year").agg(gini)


def moves(days: pd.DataFrame) -> pd.DataFrame:
    """Each vessel's entry (its first year) and exit (its last), where the records show them.

    Columns vessel, move and year. A boat of the records' first year has no entry, and one of their
    last has no exit.
    """
    span = days.groupby("vessel")["year"].agg(Entered="min", Left="max")
    both = span.reset_index().melt("vessel", var_name="move", value_name="year")
    unseen = both["move"].map({"Entered": days["year"].min(), "Left": days["year"].max()})
    return both[both["year"] != unseen]


def companions(days: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """``others`` with each day's vessel, and whether this stock was caught ``together`` with it."""
    rows = others.merge(days[["day", "vessel", "catch"]], on="day")
    return rows.assign(together=rows["catch"] > 0)


def _suspects(rows: pd.DataFrame, raw: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    gear = rows["gear"].fillna("")
    yield "Names no boat", rows["vessel"].isna()
    yield "Has no catch, not even a zero", raw["catch"].isna()
    yield "Repeats an earlier row exactly", raw.duplicated()
    logged = np.log(rows["catch"].where(rows["catch"] > 0))
    above = logged - logged.groupby(gear).transform("median")
    spread = 1.4826 * above.abs().groupby(gear).transform("median")
    yield (
        "Catch far above the usual for its gear",
        above > np.maximum(_OUTLYING * spread, np.log(_SLIP)),
    )
    for column in (column for column in GEAR if rows[column].notna().any()):
        name, values = column.replace("_", " "), rows[column]
        yield f"Has no {name}", values.isna()
        ratio = values / values.groupby(gear).transform("median")
        unusual = (ratio > _SLIP) | (ratio < 1 / _SLIP)
        yield (
            f"{name.capitalize()} over {_SLIP:g} times the gear's median, or under 1/{_SLIP:g}",
            unusual,
        )
    if rows["hours"].notna().any() and rows["date"].notna().any():
        yield "Over 24 hours on one date", (rows["hours"] > 24) & rows["date"].notna()


def suspect_records(rows: pd.DataFrame, raw: pd.DataFrame) -> dict[str, pd.Index]:
    """The rows that each check flags. ``raw`` has the annotated ``rows`` as they were read."""
    return {check: rows.index[flags] for check, flags in _suspects(rows, raw)}
