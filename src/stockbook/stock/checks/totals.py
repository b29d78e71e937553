"""Totals that stand beside their parts, so that adding everything counts a catch twice."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Flags, Floats
from stockbook.errors import Problem
from stockbook.reading.findings import quoted
from stockbook.reading.units import plain
from stockbook.stock.checks.common import Tables
from stockbook.stock.settings import Settings
from stockbook.words import briefly

_WORD = r"((grand_?|sub_?)?totals?|sum|combined|overall|all(?!_other))"
_ONLY_A_TOTAL = re.compile(rf"{_WORD}(_[a-z]+s|_catch|_harvest|_gear|_combined)?")
_SAYS_TOTAL = re.compile(rf"(^|_){_WORD}(_|$)")
# Labels that are refused on their name alone, in tables whose rows need not add up to a total.
_WHOLE = (
    r"(grand )?totals?|sum|combined|overall|all([ _](fleets|methods|areas|strata|stages|eggs))?"
)
_ROUNDING = 0.015
# About the chance that two unrelated amounts of a like size agree.
_LUCK = 0.05
MOST_PARTS = 12
# Amounts that agree at this many different values do not agree by chance.
NO_CHANCE = 3


def says_total(label: object) -> bool:
    return bool(_SAYS_TOTAL.search(plain(str(label))))


def only_a_total(label: object) -> bool:
    """Whether a label says "total" or "all fleets", and not of what part."""
    return bool(_ONLY_A_TOTAL.fullmatch(plain(str(label))))


def agree(one: Floats, other: Floats) -> Flags:
    """Which amounts are above zero, and the same but for rounding."""
    return (one > 0) & (np.abs(one - other) <= _ROUNDING * one)


class Total(NamedTuple):
    """A label whose amounts equal the sum of its ``parts`` in some ``periods``.

    It is ``certain`` if its name says so too: numbers alone may agree because one was assumed to
    equal the others. With no periods, it only has the name and the size of a total.
    """

    label: str
    parts: list[str]
    periods: list[object]
    certain: bool

    def __str__(self) -> str:
        name, *parts = (quoted(text) if text else "a blank" for text in (self.label, *self.parts))
        if not self.periods:
            return f"{name} is named like a total, and is added to {briefly(parts)}"
        return f"{name} equals {' + '.join(parts)} in {briefly(self.periods, 5)}"


def _best_parts(own: Floats, others: Floats, doubt: float) -> tuple[Flags, Flags]:
    """The fewest columns whose sum agrees with ``own`` most often, and where it does.

    Among many columns, some agree by luck. A choice of only some of them stands if the number of
    choices that luck would make as good is under ``doubt``.
    """
    small = (others <= own[:, None] * (1 + _ROUNDING)).mean(axis=0) >= 0.5
    places = np.flatnonzero(small & others.any(axis=0))
    choices = np.ones((1, len(places)), bool)
    if 0 < len(places) <= MOST_PARTS and len(own) << len(places) < 2_000_000:
        choices = (np.arange(1, 1 << len(places))[:, None] >> np.arange(len(places))) % 2 == 1
        choices = choices[np.argsort(choices.sum(axis=1), kind="stable")]
    agreed = agree(own, choices @ others[:, places].T)
    best = int(agreed.sum(axis=1).argmax())
    chosen = np.isin(np.arange(others.shape[1]), places[choices[best]])
    if len(choices) * _LUCK ** len(set(own[agreed[best]])) < doubt:
        return chosen, agreed[best]
    return np.asarray(others.any(axis=0)), agree(own, others.sum(axis=1))


def totals(amounts: pd.DataFrame, wider: Collection[str] = ()) -> Iterator[Total]:
    """The totals among amounts by period (rows) and label (columns).

    ``wider`` labels, such as a blank or a group of species, count as being named like totals.
    """
    values, labels = amounts.fillna(0).to_numpy(float), [str(label) for label in amounts.columns]
    found: list[set[str]] = []
    for label in sorted(labels, key=lambda name: not (says_total(name) or name in wider)):
        place = labels.index(label)
        others, names = np.delete(values, place, axis=1), np.delete(labels, place)
        shared = (values[:, place] > 0) & others.any(axis=1)
        if not shared.any():
            continue
        own, others = values[shared, place], others[shared]
        chosen, agreed = _best_parts(own, others, 0.5 if says_total(label) else 0.01)
        parts, periods = names[chosen].tolist(), amounts.index[shared][agreed].tolist()
        if {label, *parts} in found:
            continue
        varied = len(set(own[agreed])) >= NO_CHANCE
        only = only_a_total(label)
        named = (says_total(label) or label in wider) and (len(parts) > 1 or varied)
        if (agreed.mean() >= 0.5 and (only or named)) or (agreed.mean() >= 0.9 and varied):
            found.append({label, *parts})
            yield Total(label, parts, periods, only or named)
        elif only and (own >= 0.8 * others.sum(axis=1)).mean() >= 0.5:
            yield Total(label, names[others.any(axis=0)].tolist(), [], False)


def vouched_for(settings: Settings, table: str) -> bool:
    """Whether stock.toml says that each row of a table is a record of its own."""
    return table in settings.tables and settings.tables[table].repeats == "keep"


def remedy_for_total(table: str) -> str:
    return (
        "Remove a total or its parts; if each is a catch of its own, set "
        f'repeats = "keep" under [tables.{table}] in stock.toml.'
    )


def table_totals(
    settings: Settings, frame: pd.DataFrame, table: str, column: str
) -> tuple[list[Problem], list[str]]:
    """The problems and notes of a table of tonnes by year and ``column``, which get added up."""
    problems, notes = list[Problem](), list[str]()
    if vouched_for(settings, table) or column not in frame or frame[column].nunique() < 2:
        return problems, notes
    frame = settings.years.of(frame)
    for total in totals(frame.groupby(["year", column])["tonnes"].sum().unstack()):
        if total.certain:
            rows = frame.index[(frame[column] == total.label) & frame["year"].isin(total.periods)]
            cause = f"{total}, so that catch would be counted twice."
            remedy = remedy_for_total(table)
            problems.append(Problem(cause, remedy, f"{table}.csv", int(rows[0]), column))
        else:
            notes.append(f"{total}, so a catch may be counted twice. {remedy_for_total(table)}")
    return problems, notes


def totals_beside_parts(
    tables: Tables, table: str, column: str, within: list[str], *, blank_is_total: bool = False
) -> Iterator[Problem]:
    """A label such as "Total" among other labels of ``column``, in rows alike in ``within``."""
    rows = tables.get(table)
    if rows is None or column not in rows:
        return
    labels = rows[column].astype("str")
    whole = labels.str.fullmatch(_WHOLE, case=False) | (labels.isna() & blank_is_total)
    parts = (~whole & labels.notna()).groupby([rows[name] for name in within], dropna=False)
    if len(twice := rows.index[whole & parts.transform("any")]):
        label = labels.fillna("").loc[twice[:1]].iloc[0]
        cause = (
            f"{quoted(label) if label else 'A blank'} looks like the total of the other rows of "
            f"its {' and '.join(within)}, which would then count twice (rows: {len(twice):,})."
        )
        remedy = f"Remove the totals; or, if this is one more {column}, give it another name."
        yield Problem(cause, remedy, f"{table}.csv", int(twice[0]), column)
