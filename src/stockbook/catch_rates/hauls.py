"""Merging logbook rows into days or hauls, so that no catch is parted from its effort."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Flags, Integers
from stockbook.catch_rates.rules import numeric
from stockbook.catch_rates.variables import numbers
from stockbook.reading.formula import Formula, parse_formula, term_columns
from stockbook.stock.sections.catch_rates import CatchRates
from stockbook.words import briefly

_EFFORT = re.compile(
    r"(^|_)(effort|hours|hrs|minutes|mins|duration|soak|swept|hooks|pots|traps|lifts|hauls|tows)(_|$)"
)
_HAUL = re.compile(r"(haul|tow|set|shot|drift|station|string)(_?(id|no|nr|num|number|code))?")
# Columns by which one haul's catch is split into rows.
_KINDS = ("species", "form", "sex", "grade", "size", "size_class", "category", "length", "fate")
# Effort is the day's if it changes within days at under this share of its rate between them.
_SELDOM = 0.2
_UNEVEN = 1.25


class Merged(NamedTuple):
    """The records, the rule that made them (None if rows stay as they are), and notes."""

    records: pd.DataFrame
    rule: str | None
    notes: list[str]


def _groups(rows: pd.DataFrame, *keys: str | pd.Series | Integers) -> Integers:
    return rows.groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy()


def _kinds(rows: pd.DataFrame) -> list[str]:
    return [column for column in _KINDS if column in rows]


def fisher_day(rows: pd.DataFrame) -> Integers:
    """A number for each fisher and day. A row that lacks either is a day to itself."""
    alone = np.where(rows["fisher"].isna() | rows["date"].isna(), np.arange(len(rows)), -1)
    return _groups(rows, "fisher", rows["date"].dt.normalize(), alone)


def fisher_days(
    rows: pd.DataFrame, summed: Sequence[str] = (), unit: Integers | None = None
) -> pd.DataFrame:
    """One record for each fisher and day, or ``unit``: its total catch, and its largest's details.

    ``summed`` columns, such as hours, add over a species' rows. Rows for different species repeat
    the same effort, so the species with the most gives the day's. A blank makes the sum blank.
    """
    day = fisher_day(rows) if unit is None else unit
    order = np.lexsort((-rows["catch"].to_numpy(), day))
    first = order[np.unique(day[order], return_index=True)[1]]
    days = rows.iloc[first].assign(catch=np.bincount(day, rows["catch"]))
    for column in summed:
        by_species = numeric(rows, column).groupby([day, rows["species"].fillna("").to_numpy()])
        days[column] = by_species.sum(skipna=False).groupby(level=0).max(skipna=False).to_numpy()
    return days


def _changes(values: pd.Series, groups: Integers) -> Flags:
    """For each pair of neighbours in a group that both have a value, whether they differ."""
    before = values.groupby(groups).shift()
    return (values != before)[values.notna() & before.notna()].to_numpy(bool)


def _by_haul(rows: pd.DataFrame, column: str, day: Integers, fixed_too: bool) -> bool:
    """Whether a column of effort holds each row's own, rather than the day's over again.

    A day's effort varies from day to day, and not within one. Effort that seldom varies at all is
    a standard haul's, if ``fixed_too`` and a day has several rows of one kind of fish.
    """
    first = ~pd.Index(day).duplicated()
    between = _changes(rows[column][first], _groups(rows[first], "fisher", "year"))
    rate = between.mean() if len(between) else 0.0
    alike = _changes(rows[column], _groups(rows, day, *_kinds(rows)))
    within = alike if len(alike) else _changes(rows[column], day)
    if within.any() and within.mean() >= _SELDOM * rate:
        return True
    return bool(fixed_too and len(alike) and rate < _SELDOM)


def _adds_up(rows: pd.DataFrame, formula: Formula, summed: Sequence[str]) -> bool:
    """Whether summing these columns sums the effort: no, for a logarithm or a product of two."""
    doubled = rows.assign(**{column: 2 * numeric(rows, column) for column in summed})
    rise = np.zeros(len(rows))
    with np.errstate(invalid="ignore"):
        for offset in formula.offsets:
            rise += numbers(offset, doubled) - numbers(offset, rows)
    rise = rise[np.isfinite(rise)]
    return not len(rise) or bool(np.ptp(rise) < 1e-9 and rise[0] < np.log(2) + 1e-9)


def _hauls(rows: pd.DataFrame, day: Integers, named: Sequence[str], used: set[str]) -> Integers:
    """A number for each haul. Unless a column numbers it, a haul has each kind of fish once."""
    alike = _groups(rows, day, *named, *sorted(used))
    # A station may be fished twice in a day.
    if any(not name.startswith("station") and not rows[name].hasnans for name in named):
        return alike
    return _groups(rows, alike, rows.groupby([alike, *_kinds(rows)], dropna=False).cumcount())


def _day_notes(rows: pd.DataFrame, effort: set[str], series: CatchRates) -> list[str]:
    """Doubts about days whose catches are added up, while no effort is."""
    ours = rows[rows["ours"]]
    counts = ours.groupby(fisher_day(ours))["year"].agg(["first", "size"])
    if not (days := int((counts["size"] > 1).sum())):
        return []
    each = counts.groupby("first")["size"].mean()
    notes = [
        f"Fisher-days with the catch of several rows but the {column} of one: {days:,}. The rows "
        f"repeat one value, which is taken as the day's. If each row has its own {column}, list it "
        "in summed; if not, list it in daily."
        for column in sorted(effort - {*series.summed, *series.daily})
    ]
    if (notes or not effort) and each.max() > _UNEVEN * each.min():
        notes.append(
            f"A fisher's day has {each.min():.1f} rows in {each.idxmin()} but {each.max():.1f} in "
            f"{each.idxmax()}, and their catches are added up. If the rows are hauls, set "
            "collate = false, or the index follows their number."
        )
    return notes


def merged(rows: pd.DataFrame, series: CatchRates) -> Merged:
    """The rows as fisher-days; or as hauls, if a day's rows each have effort that is not summed."""
    formula, day = parse_formula(series.formula or "catch ~ year"), fisher_day(rows)
    assert formula.response is not None
    used = formula.columns | parse_formula(series.presence or "1", response=False).columns
    effort = {*term_columns((formula.response, *formula.offsets)), *filter(_EFFORT.search, used)}
    effort -= {"catch"}
    summed = effort & {*series.summed}
    named = [
        column
        for column in rows.columns
        if _HAUL.fullmatch(str(column))
        and column not in series.daily
        and _changes(rows[column], day).any()
    ]
    own = [
        column
        for column in sorted(effort - summed - {*series.daily})
        if _by_haul(rows, column, day, not summed) or (named and not summed)
    ]
    if summed and not _adds_up(rows, formula, sorted(summed)):
        own = sorted({*own, *summed})
    own = own if effort else named
    # A response of its own, such as a count of fish, differs between the species of one haul.
    marks = {*used, *effort} - {"catch", *_KINDS}
    marks -= formula.response.columns if "catch" not in formula.response.columns else set()
    marks &= {*rows.columns}
    amounts = [column for column in series.summed if column not in marks]

    if own and (series.collate or series.associated_species):
        hauls = fisher_days(rows, amounts, _hauls(rows, day, named, marks))
        note = (
            f"The rows of a fisher's day have their own {briefly(own)}, so they are kept apart as "
            f"{len(hauls):,} hauls on {day.max() + 1:,} days. If a row holds the whole day's "
            "value, list the column in daily."
        )
        return Merged(hauls, "Merged into a haul", [note] * series.collate)
    if series.collate:
        notes = _day_notes(rows, effort, series)
        if named and summed:  # so that a haul counts whichever species it caught
            rows = fisher_days(rows, amounts, _hauls(rows, day, named, marks))
            days = fisher_days(rows.assign(species=""), series.summed)
            days = days.assign(species=rows["species"])
        else:
            days = fisher_days(rows, series.summed)
        return Merged(days, "Merged into a fisher-day", notes)
    if series.associated_species:
        zero = ~np.isin(day, day[rows["ours"]]) & ~pd.Index(day).duplicated()
        return Merged(
            rows[rows["ours"] | zero], "Associated species on a day that has a record", []
        )
    return Merged(rows, None, [])
