"""Logbook rows with their year, gear and whole weight: common to harvest and catch rates."""

import operator

import numpy as np
import pandas as pd

from stockbook.catch_rates.covariates import fishing_year
from stockbook.catch_rates.variables import level_label, refusal
from stockbook.stock.findings import closest, quoted, rows_text
from stockbook.stock.sections.catch_rates import Conditions, Logbooks, Range
from stockbook.stock.sections.reconstruction import WHOLE_WEIGHT

_BOUNDS = {
    "minimum": (operator.ge, "at least"),
    "maximum": (operator.le, "at most"),
    "above": (operator.gt, "above"),
    "below": (operator.lt, "below"),
}


def numeric(records: pd.DataFrame, column: str) -> pd.Series:
    """A column that a rule needs as numbers."""
    values = pd.to_numeric(records[column], errors="coerce")
    if (unread := values.isna() & records[column].notna()).any():
        raise refusal(
            "A rule needs a number here.", "Correct it or blank it.", column, unread.idxmax()
        )
    return values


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
            labels = {level_label(value) for value in wanted}
            found = records[column].dropna().unique()
            met &= records[column].isin([value for value in found if level_label(value) in labels])
    return met


def described(conditions: Conditions) -> str:
    """Conditions in words. Values that could identify a fisher are only counted."""
    parts = []
    for column, wanted in conditions.items():
        if isinstance(wanted, Range) and column in ("fisher", "vessel"):
            words = "in a range"
        elif isinstance(wanted, Range):
            bounds = wanted.model_dump(exclude_none=True).items()
            words = " and ".join(f"{_BOUNDS[name][1]} {bound:g}" for name, bound in bounds)
        elif column in ("year", "month", "species", "form", "gear", "zone", "location"):
            words = " or ".join(map(level_label, wanted))
        else:
            words = f"one of {len(wanted)} listed"
        parts.append(f"{column} is {words or 'given'}")
    return " and ".join(parts)


def annotated(logbooks: pd.DataFrame, rules: Logbooks) -> pd.DataFrame:
    """The rows with year, month and gear, and ``catch`` as whole weight of this stock.

    ``ours`` flags the rows of this stock's species. Other rows have a catch of zero.
    """
    blank = pd.Series(index=logbooks.index, dtype="str")
    rows = logbooks.assign(
        year=fishing_year(logbooks["date"], rules.first_month),
        month=logbooks["date"].dt.month,
        **{name: blank for name in ("species", "form", "gear") if name not in logbooks},
    )
    gear = rows["gear"]
    for rule in reversed(rules.gear_rules):
        gear = gear.mask(meets(rows, rule.where), rule.gear)
    rows["gear"] = gear
    share = np.ones(len(rows))
    for split in reversed(rules.shares):
        share[meets(rows, split.where)] = split.share
    whole = rows["form"].map(WHOLE_WEIGHT | rules.forms).astype(float)
    if (unknown := whole.isna() & rows["form"].notna()).any():
        remedy = "Give its factor under [logbooks.forms]."
        raise refusal("The form is not known.", remedy, "form", unknown.idxmax())
    ours = rows["species"].isna() | rows["species"].isin(rules.species) | (not rules.species)
    return rows.assign(ours=ours, catch=rows["catch"] * whole.fillna(1.0) * share * ours)


def logbook_totals(logbooks: pd.DataFrame, rules: Logbooks) -> pd.DataFrame:
    """year, gear, tonnes, first row and months fished. No rule for catch rates applies here."""
    rows = annotated(logbooks, rules)
    rows = rows.assign(gear=rows["gear"].fillna(""), tonnes=rows["catch"] / 1000, first=rows.index)
    totals = rows.groupby(["year", "gear"]).agg(
        tonnes=("tonnes", "sum"), row=("first", "first"), months=("month", "nunique")
    )
    return totals.reset_index()


def misspelt_species(logbooks: pd.DataFrame, rules: Logbooks) -> list[str]:
    """A note of each label that is left out of the harvest, but is nearly one of this stock's."""
    labels = logbooks["species"].dropna() if "species" in logbooks else pd.Series()
    return [
        f"The logbook species {quoted(label)} ({rows_text(labels.index[labels == label])}) is not "
        f"counted. If it means {quoted(ours)}, correct it or add it to logbooks.species."
        for label in labels.unique()
        if label not in rules.species and (ours := closest(label, rules.species, 0.8))
    ]
