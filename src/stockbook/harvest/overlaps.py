"""The ways in which a reconstruction could count one catch twice."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.errors import Problem
from stockbook.reading.findings import quoted
from stockbook.stock.checks.totals import NO_CHANCE, agree, totals
from stockbook.stock.sections.reconstruction import LOGBOOKS, PARTS, Reconstruction
from stockbook.words import briefly

# Two counts of one catch, such as fishers' and buyers', seldom differ by more than this factor.
_ALIKE = 1.25


class Taken(NamedTuple):
    """The ``share`` of a source's year that a series takes, and the tonnes that it comes to."""

    series: str
    source: str
    year: int
    share: float
    tonnes: float


def _unless_distinct(name: str) -> str:
    return f"if the catches are separate, list {quoted(name)} in reconstruction.distinct."


def _setting(cause: str, remedy: str) -> Problem:
    return Problem(cause, remedy, "stock.toml", setting="reconstruction.series")


def within_sources(plan: Reconstruction, records: pd.DataFrame) -> Iterator[Problem | str]:
    """Weighed records, with their ``table`` and ``row``, that repeat or total their source's."""
    records = records[~records["set_aside"] & ~records["source"].isin(plan.distinct)]
    for source, rows in records.groupby("source", sort=False):
        name = quoted(source)
        remedy = f"Remove a total or its parts; {_unless_distinct(str(source))}"

        def placed(cause: str, row: pd.Series, remedy: str = remedy) -> Problem:
            return Problem(cause, remedy, f"{row['table']}.csv", int(row["row"]))

        ours = rows[rows["tonnes"] > 0].fillna({"species": plan.species or "", "form": "whole"})
        key = ["year", "species", "form", *PARTS]
        again = ours.duplicated(key) & ~ours.duplicated([*key, "table"])
        again |= ours.assign(tonnes=ours["tonnes"].round(6)).duplicated([*key, "tonnes"])
        if again.any():
            years = briefly(ours["year"][again].unique(), 5)
            cause = f"{again.sum():,} of the records of {name} repeat another, in {years}."
            yield placed(cause, ours[again].iloc[0], f"Remove one; {_unless_distinct(str(source))}")
            continue
        for column in ("species", "form", *PARTS):
            labels = rows[column].astype("str").fillna("")
            if labels.nunique() < 2:
                continue
            if column in PARTS and labels.groupby(rows["year"]).nunique().max() > 1:
                yield f"The records of {name} are added up over their {column}."
            amounts = rows["landed"].groupby([rows["year"], labels]).sum().unstack()
            for total in totals(amounts, wider=["", *plan.groups]):
                when = rows["year"].isin(total.periods or rows["year"])
                counted = when & (rows["tonnes"] > 0)
                own = rows[counted & (labels == total.label)]
                named = total.certain or not total.periods
                if own.empty or not named or not labels[counted].isin(total.parts).any():
                    continue
                cause = f"In the {column} of {name}, {total}, so a catch"
                if total.certain:
                    yield placed(f"{cause} would be counted twice.", own.iloc[0])
                else:
                    yield f"{cause} may be counted twice. {remedy}"


def _over_shared(taken: pd.DataFrame, what: str, remedy: str) -> Iterator[Problem]:
    taken = taken[taken["tonnes"] > 0]
    shares = taken.groupby("year")["share"].transform("sum")
    if len(over := taken[shares > 1 + 1e-6]):
        cause = (
            f"{' and '.join(over['series'].unique())} would each count the catch of {what}, in "
            f"{briefly(sorted(over['year'].unique()), 5)}: {shares.max():.0%} of it in all."
        )
        yield _setting(cause, f"{remedy}, or shares of the source that add up to 1.")


def shared_sources(
    plan: Reconstruction, taken: pd.DataFrame, logbooks: pd.DataFrame | None
) -> Iterator[Problem | str]:
    """Sources, and logbook gears, of which the series take more than the whole, or less."""
    for source, rows in taken.groupby("source", sort=False):
        parts = {quoted(source): (rows, "Give each series its own source")}
        if source == LOGBOOKS and logbooks is not None:
            parts = {}
            for gear, own in logbooks[logbooks["tonnes"] > 0].groupby("gear"):
                names = [n for n, s in plan.series.items() if plan.takes(s, str(gear))]
                parts[f"the gear {quoted(gear)}" if gear else "rows without a gear"] = (
                    rows[rows["series"].isin(names) & rows["year"].isin(own["year"])],
                    "Give each series its own gears",
                )
        listing = sum(source in series.sources for series in plan.series.values())
        for what, (part, remedy) in parts.items():
            yield from _over_shared(part, what, remedy)
            years = part.groupby("year")["share"].agg(["sum", "size"])
            whole = years["size"] == (part["series"].nunique() if source == LOGBOOKS else listing)
            if len(short := years["sum"][whole & (years["sum"] < 0.995)]):
                yield (
                    f"The series' shares of {what} add up to as little as {short.min():.0%}, in "
                    f"{briefly(short.index, 5)}. The rest is in no series."
                )


def _pair(plan: Reconstruction, one: pd.DataFrame, other: pd.DataFrame) -> Problem | str | None:
    """What is doubtful about two series' records from different sources in the same years."""
    both = one.merge(other, on="year")
    both = both[(both["source_x"] != both["source_y"]) & (both["tonnes_x"] * both["tonnes_y"] > 0)]
    if both.empty:
        return None
    names = both["series_x"].iloc[0], both["series_y"].iloc[0]
    sources = set(zip(both["source_x"], both["source_y"], strict=True))
    fleets = {plan.series[name].fleet or name for name in names}
    x, y = both["tonnes_x"].to_numpy(), both["tonnes_y"].to_numpy()
    same, alike = agree(x, y), np.abs(np.log(x / y)) < np.log(_ALIKE)
    added = f"The series {' and '.join(map(quoted, names))} are added in {briefly(both['year'], 5)}"
    remedy = f"If it is one catch, put both sources in one series; {_unless_distinct(names[1])}"
    scaled = {(name, rules.calibrate_to) for name, rules in plan.sources.items()}
    if any((a, b) in scaled or (b, a) in scaled for a, b in sources):
        return f"{added}, though one's source is calibrated to the other's. {remedy}"
    if len(fleets) > 1:
        return None
    added += f" for the fleet {quoted(*fleets)}"
    # A series may be assumed to equal another, but nobody writes logbooks to match an assumption.
    logged = any(LOGBOOKS in pair for pair in sources)
    if logged and same.mean() >= 0.9 and len(set(x[same])) >= NO_CHANCE:
        return _setting(f"{added}, and are equal, so that catch would be counted twice.", remedy)
    if logged or alike.mean() >= 0.5:
        why = "one from logbooks and one from other records" if logged else "and are much alike"
        return f"{added}, {why}, so a catch may be counted twice. {remedy}"
    return None


def between_series(plan: Reconstruction, taken: pd.DataFrame) -> Iterator[Problem | str]:
    """Series that total others, and series that may be two counts of one catch."""
    taken = taken[~taken["series"].isin(plan.distinct) & ~taken["source"].isin(plan.distinct)]
    by_series: Mapping[str, pd.DataFrame] = {str(n): rows for n, rows in taken.groupby("series")}
    told = []
    for one, other in combinations([name for name in plan.series if name in by_series], 2):
        if found := _pair(plan, by_series[one], by_series[other]):
            told.append({one, other})
            yield found
    whole = taken[taken["share"] == 1]
    for column in ("series", "source"):
        amounts = whole.groupby(["year", column])["tonnes"].sum().unstack()
        for total in totals(amounts) if amounts.shape[1] > 1 else ():
            series = set(whole["series"][whole[column].isin([total.label, *total.parts])])
            if series in told and not total.certain:
                continue
            told.append(series)
            remedy = f"Remove a total or its parts; {_unless_distinct(total.label)}"
            if total.certain:
                yield _setting(f"The {column} {total}, so it would be counted twice.", remedy)
                return
            yield f"The {column} {total}, so a catch may be counted twice. {remedy}"
