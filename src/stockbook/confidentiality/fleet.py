"""The profile of a stock's fleet, with nothing in it that rests on too few boats."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from stockbook.catch_rates import fleet, standardise_series
from stockbook.catch_rates.logbooks import annotated
from stockbook.catch_rates.series import located
from stockbook.confidentiality.rule import Rule, boats
from stockbook.confidentiality.withheld import Withheld
from stockbook.errors import InputError
from stockbook.stock import Stock

OTHER_AREAS = "All others"
_MOST_AREAS, _MOST_SPECIES, _RANKS = 10, 12, 10
_DAYS = np.array([1, 5, 10, 20, 50, 100, 200])
_CATCHES = np.outer(10.0 ** np.arange(-1, 7), [1, 2, 5]).ravel()
_SIZES = np.outer(10.0 ** np.arange(-1, 7), [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8]).ravel()


@dataclass(frozen=True, eq=False)
class FleetProfile:
    """A day is one on which a boat caught the stock. A withheld figure is missing.

    ``years`` has boats, days and gini. ``months``, ``areas`` and ``grounds`` (year and area) have
    boats, days, and the share of all days or of the year's. ``turnover`` has move, first and last
    years, boats and per_year. ``ranks`` has the cumulative shares of boats and of catch, largest
    first. ``effort`` (days in a boat's year), ``gear`` and ``mixing`` (this stock's catch on any
    day) have a label and share for each class, and ``mixing`` the mean other_catch. ``species``
    has the share of days and mean catch of each other species, together with the stock or not.
    """

    years: pd.DataFrame
    months: pd.DataFrame
    areas: pd.DataFrame
    grounds: pd.DataFrame
    turnover: pd.DataFrame
    ranks: pd.DataFrame
    effort: pd.DataFrame
    gear: pd.DataFrame
    mixing: pd.DataFrame
    species: pd.DataFrame
    withheld: list[str]


def logbook_rows(stock: Stock) -> pd.DataFrame:
    """The annotated rows of the stock's years, with each one's boat as its only identity."""
    with located(stock, "logbooks", "logbooks"):
        raw = stock.tables["logbooks"]
        rows = annotated(raw, stock.settings.logbooks)
    rows = rows.drop(columns=["fisher", "angler", "licence", "club"], errors="ignore")
    return stock.settings.record_years.of(rows.assign(vessel=boats(raw).to_numpy()))


def _series_of(stock: Stock, rows: pd.DataFrame) -> pd.Series:
    """For each row, a code for the catch-rate series that have a record of its boat's day."""
    day = pd.Series(fleet.fisher_day(rows.assign(fisher=rows["vessel"])), rows.index)
    code = pd.Series("", rows.index)
    for name in stock.settings.catch_rates:
        try:
            used = standardise_series(stock, name).result._years.index
        except InputError:  # It then has no count of records to publish.
            continue
        code += day.isin(day[day.index.isin(used)]).map({True: "1", False: "0"})
    return code


def _activity(days: pd.DataFrame, by: list[str], hidden: np.ndarray) -> pd.DataFrame:
    table = fleet.activity(days, by).astype({"boats": float, "days": float})
    whole = table.groupby("year")["days"].transform("sum") if len(by) > 1 else len(days)
    # Rounded, so that the number of days cannot be worked out from its shares.
    table["share"] = (table["days"] / whole).round(2 if len(by) > 1 else 3)
    gone = days.assign(hidden=hidden).groupby(by)["hidden"].any().to_numpy(bool)
    table.loc[gone, ["boats", "days", "share"]] = np.nan
    return table


def _areas(rule: Rule, days: pd.DataFrame) -> pd.Series | None:
    """Zones, or else locations. Only the busiest are named, and only if they have enough boats."""
    column = next((name for name in ("zone", "location") if days[name].nunique() > 1), None)
    if column is None:
        return None
    named = days[column][~rule.thin(days, [column])].value_counts().index[:_MOST_AREAS]
    return days[column].astype("str").where(days[column].isin(named), OTHER_AREAS)


def _classes(rule: Rule, records: pd.DataFrame, column: str, edges: np.ndarray) -> pd.DataFrame:
    """Label, share and any mean other_catch, in classes that are joined to have enough boats."""
    records = records.dropna(subset=column)
    if records.empty or not rule.enough(records):
        return pd.DataFrame(columns=["label", "share", "other_catch"])
    edges = np.append(0.0, edges)
    lowest = pd.Series(edges[edges.searchsorted(records[column], "right") - 1], records.index)
    groups = records.reindex(columns=["other_catch"]).groupby(rule.pooled(records, lowest))
    table = groups["other_catch"].agg(share="size", other_catch="mean")
    # The first class has no lower edge, which might be that of one boat.
    starts = [f"{start:,g}" for start in table.index[1:]]
    labels = [f"{a}–{b}" for a, b in pairwise(starts)]
    labels = [f"<{starts[0]}", *labels, f"{starts[-1]}+"] if starts else ["All"]
    return table.assign(label=labels, share=table["share"] / len(records)).round(3)


def _turnover(rule: Rule, days: pd.DataFrame) -> pd.DataFrame:
    """Entries and exits, in runs of years that are joined until each has enough boats."""
    first, last, rows = days["year"].min(), days["year"].max(), []
    for move, moved in fleet.moves(days).groupby("move"):
        if rule.enough(moved):
            counts = rule.pooled(moved, moved["year"]).value_counts().sort_index()
            shift = int(move == "Entered")
            runs = pairwise([first + shift, *counts.index[1:], last + shift])
            for (year, count), run in zip(counts.items(), runs, strict=True):
                start, stop = run if rule.on else (year, year + 1)
                rows.append((move, start, stop - 1, count, count / (stop - start)))
    return pd.DataFrame(rows, columns=["move", "first", "last", "boats", "per_year"])


def _ranks(rule: Rule, days: pd.DataFrame) -> pd.DataFrame:
    totals = days.groupby("vessel")["catch"].sum().sort_values(ascending=False).reset_index()
    tenth = pd.Series(np.arange(len(totals)) * _RANKS // max(len(totals), 1))
    sums = totals.groupby(rule.pooled(totals, tenth))["catch"].agg(boats="size", catch="sum")
    shares = (sums.cumsum() / sums.sum()).round(3).reset_index(drop=True)
    return shares if len(shares) > 1 else shares.iloc[:0]


def _species(rule: Rule, days: pd.DataFrame, others: pd.DataFrame) -> tuple[pd.DataFrame, bool]:
    """The commonest other species, and whether any is left out for want of boats."""
    rows = fleet.companions(days, others)
    thin = rule.thin(rows, ["species", "together"]) if len(rows) else np.zeros(0, bool)
    rows = rows[~thin]
    rows = rows[rows["species"].isin(rows["species"].value_counts().index[:_MOST_SPECIES])]
    table = rows.groupby(["species", "together"])["other_catch"].agg(share="size", catch="mean")
    table = table.reset_index()
    table["share"] /= table["together"].map((days["catch"] > 0).value_counts())
    return table.round(3), bool(thin.any())


def fleet_profile(stock: Stock, withheld: Withheld | None = None) -> FleetProfile | None:
    """The profile, or None if too few boats caught the stock for any of it to be shown.

    The catch-rate chapter counts each series' records by year. So that no difference from those
    counts is of too few boats, such days are left out here altogether. Where that chapter must
    withhold its counts, the numbers of days are withheld here too.
    """
    rule, rows, said = Rule.of(stock, "logbooks"), logbook_rows(stock), []
    withheld = withheld or Withheld(stock)
    rows["series"] = _series_of(stock, rows) if rule.on else ""
    every, others = fleet.boat_days(rows, stock.tables["logbooks"]["catch"].loc[rows.index])
    days = every[every["catch"] > 0]
    years = (
        pd.RangeIndex(rows["year"].min(), rows["year"].max() + 1, name="year")
        if len(days)
        else None
    )
    if (thin := rule.thin(days, ["year", "series"])).all():
        return None
    if thin.any():
        said.append("some days, which are left out of every figure here")
        every, days = every.drop(days.index[thin]), days[~thin]

    by_year = fleet.activity(days, ["year"]).set_index("year").reindex(years)
    by_year = by_year.assign(gini=fleet.concentration(days).round(3)).reset_index()
    months = areas = grounds = pd.DataFrame()
    if days["month"].nunique() > 1:
        months = _activity(days, ["month"], rule.withheld(days, [], ["year"], ["month"])[2])
    if (area := _areas(rule, days)) is not None:
        placed = days.assign(area=area)
        _, _, whole, cells = rule.withheld(placed, [], ["year"], ["area"], ["year", "area"])
        areas, grounds = (
            _activity(placed, ["area"], whole),
            _activity(placed, ["year", "area"], cells),
        )
    for name, table in (("months", months), ("areas", areas), ("years of an area", grounds)):
        said += [f"some {name}"] * bool(table.isna().any(axis=None))
    if withheld.harvest.series or any(s.years or any(s.counts) for s in withheld.indices.values()):
        said.append("the numbers of days")
        by_year, months, areas, grounds = (
            table.drop(columns="days", errors="ignore")
            for table in (by_year, months, areas, grounds)
        )

    worked = days.groupby(["year", "vessel"]).size().reset_index(name="days")
    gear = {name: _classes(rule, days, name, _SIZES) for name in fleet.GEAR}
    species, unnamed = _species(rule, every, others)
    mixed = every if len(species) else every.iloc[:0]
    return FleetProfile(
        by_year,
        months,
        areas,
        grounds,
        _turnover(rule, days),
        _ranks(rule, days),
        _classes(rule, worked, "days", _DAYS),
        pd.concat(gear, names=["measure"]).reset_index("measure"),
        _classes(rule, mixed, "catch", _CATCHES),
        species,
        said + ["some other species"] * unnamed,
    )
