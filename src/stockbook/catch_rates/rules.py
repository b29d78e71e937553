"""Conditions on logbook rows: which rows meet them, and which of them no row meets."""

import operator
from collections.abc import Iterator, Sequence

import pandas as pd

from stockbook.catch_rates.variables import refusal
from stockbook.reading.findings import closest, quoted
from stockbook.reading.matching import level_label, matching
from stockbook.reading.units import plain
from stockbook.stock.sections.catch_rates import Conditions, Range

_BOUNDS = {
    "minimum": (operator.ge, "at least"),
    "maximum": (operator.le, "at most"),
    "above": (operator.gt, "above"),
    "below": (operator.lt, "below"),
}
_PUBLIC = ("year", "month", "species", "form", "gear", "zone", "location")
_PERSONAL = ("fisher", "vessel", "boat", "skipper", "master", "owner", "licen", "permit", "name")


def numeric(records: pd.DataFrame, column: str) -> pd.Series:
    """A column that a rule needs as numbers."""
    values = pd.to_numeric(records[column], errors="coerce")
    if (unread := values.isna() & records[column].notna()).any():
        raise refusal(
            "A rule needs a number here.", "Correct it or blank it.", column, unread.idxmax()
        )
    return values


def among(values: pd.Series, labels: Sequence[object]) -> pd.Series:
    """Whether each value is one that the labels name."""
    return values.isin([v for found in matching(labels, values.dropna().unique()) for v in found])


def meets(records: pd.DataFrame, conditions: Conditions) -> pd.Series:
    """Whether each record meets every condition. A blank meets none."""
    met = pd.Series(True, index=records.index)
    for column, wanted in conditions.items():
        if isinstance(wanted, Range):
            values = numeric(records, column)
            met &= values.notna()
            for name, bound in wanted.model_dump(exclude_none=True).items():
                met &= _BOUNDS[name][0](values, bound)
        else:
            met &= among(records[column], wanted)
    return met


def _personal(column: str) -> bool:
    return any(word in plain(column) for word in _PERSONAL)


def described(conditions: Conditions) -> str:
    """Conditions in words. Values that could identify a fisher are only counted."""
    parts = []
    for column, wanted in conditions.items():
        if isinstance(wanted, Range) and _personal(column):
            words = "in a range"
        elif isinstance(wanted, Range):
            bounds = wanted.model_dump(exclude_none=True).items()
            words = " and ".join(f"{_BOUNDS[name][1]} {bound:g}" for name, bound in bounds)
        elif column in _PUBLIC:
            words = " or ".join(map(level_label, wanted))
        else:
            words = f"one of {len(wanted)} listed"
        parts.append(f"{column} is {words or 'given'}")
    return " and ".join(parts)


def absent_labels(values: pd.Series, labels: Sequence[object], rule: str) -> Iterator[str]:
    """A note for each label that no row has. One that may be a fisher's is told by its place."""
    column, found = str(values.name), values.dropna().unique()
    for place, matched in enumerate(matching(labels, found)):
        if not matched:
            label = level_label(labels[place])
            shown = f"listed in place {place + 1}" if _personal(column) else quoted(label)
            close = closest(label, map(level_label, found)) if column in _PUBLIC[2:] else None
            hint = f" Did you mean {quoted(close)}?" if close else ""
            yield f"In {rule}, the {column} {shown} matches no row.{hint}"


def unmatched(records: pd.DataFrame, conditions: Conditions, rule: str) -> list[str]:
    """Notes of the labels in some conditions that no row has, or else that no row meets them."""
    notes = [
        note
        for column, wanted in conditions.items()
        if not isinstance(wanted, Range)
        for note in absent_labels(records[column], wanted, rule)
    ]
    if notes or meets(records, conditions).any():
        return notes
    return [f"The rule {rule} matches no row: in none, {described(conditions)}."]
