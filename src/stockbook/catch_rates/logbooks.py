"""Logbook rows with their year, gear and whole weight: common to harvest and catch rates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stockbook.catch_rates.dating import dated
from stockbook.catch_rates.rules import absent_labels, among, meets, unmatched
from stockbook.catch_rates.variables import refusal
from stockbook.reading.findings import closest, quoted, rows_text
from stockbook.reading.matching import label_key, respelt
from stockbook.stock.sections.catch_rates import GearRule, Logbooks, SpeciesShare
from stockbook.stock.sections.reconstruction import WHOLE_WEIGHT


def _first_met(
    rows: pd.DataFrame, rules: Sequence[GearRule | SpeciesShare], key: str, notes: list[str]
) -> list[pd.Series]:
    """For each rule, the rows that meet it and no earlier one."""
    free, taken = pd.Series(True, index=rows.index), []
    for number, rule in enumerate(rules, 1):
        name, met = f"logbooks.{key}[{number}]", meets(rows, rule.where)
        notes += unmatched(rows, rule.where, name)
        if met.any() and not (met & free).any():
            notes.append(f"The rule {name} matches no row that an earlier rule has not taken.")
        taken.append(met & free)
        free &= ~met
    return taken


def annotated_with_notes(logbooks: pd.DataFrame, rules: Logbooks) -> tuple[pd.DataFrame, list[str]]:
    """The ``annotated`` rows, and notes of idle rules and of recorded values that were replaced."""
    rows, notes = dated(logbooks, rules.first_month, rules.year_from)
    blank = pd.Series(index=rows.index, dtype="str")
    rows = rows.assign(**{n: blank for n in ("species", "form", "gear", "fisher") if n not in rows})
    if rows["fisher"].isna().all():
        rows["fisher"] = rows.get("vessel", blank)
    gear, replaced = rows["gear"], 0
    gears = _first_met(rows, rules.gear_rules, "gear_rules", notes)
    for rule, met in zip(rules.gear_rules, gears, strict=True):
        replaced += (met & rows["gear"].notna() & ~among(rows["gear"], [rule.gear])).sum()
        gear = gear.mask(met, rule.gear)
    if replaced:
        notes.append(f"Rows whose recorded gear logbooks.gear_rules replaced: {replaced:,}.")
    rows["gear"] = gear
    share = np.ones(len(rows))
    for split, met in zip(
        rules.shares, _first_met(rows, rules.shares, "shares", notes), strict=True
    ):
        share[met] = split.share
    notes += absent_labels(rows["form"], list(rules.forms), "logbooks.forms")
    forms = respelt(rows["form"], [*rules.forms, *WHOLE_WEIGHT])
    whole = forms.map(WHOLE_WEIGHT | rules.forms).astype(float)
    if (unknown := whole.isna() & rows["form"].notna()).any():
        remedy = "Give its factor under [logbooks.forms]."
        raise refusal("The form is not known.", remedy, "form", unknown.idxmax())
    ours = rows["species"].isna() | among(rows["species"], rules.species) | (not rules.species)
    catch = (rows["catch"] * whole.fillna(1.0) * share).where(ours, 0.0)
    return rows.assign(ours=ours, catch=catch), notes


def annotated(logbooks: pd.DataFrame, rules: Logbooks) -> pd.DataFrame:
    """The rows with year, month and gear, and ``catch`` as whole weight of this stock.

    ``ours`` flags the rows of this stock's species. Other rows have a catch of zero. Logbooks that
    name no fisher take the vessel for one.
    """
    return annotated_with_notes(logbooks, rules)[0]


def yearly_totals(rows: pd.DataFrame) -> pd.DataFrame:
    """year, gear, tonnes, first row and months fished, from ``annotated`` rows."""
    if rows["catch"].hasnans:
        cause = f"The harvest needs every catch. Rows with none: {rows['catch'].isna().sum():,}."
        remedy = "Fill it in: a blank is not a zero."
        raise refusal(cause, remedy, "catch", rows["catch"].isna().idxmax())
    rows = rows.assign(gear=rows["gear"].fillna(""), tonnes=rows["catch"] / 1000, first=rows.index)
    totals = rows.groupby(["year", "gear"]).agg(
        tonnes=("tonnes", "sum"), row=("first", "first"), months=("month", "nunique")
    )
    return totals.reset_index()


def logbook_totals(logbooks: pd.DataFrame, rules: Logbooks) -> pd.DataFrame:
    """The logbooks' ``yearly_totals``. No rule for catch rates applies here."""
    return yearly_totals(annotated(logbooks, rules))


def misspelt_species(logbooks: pd.DataFrame, rules: Logbooks) -> list[str]:
    """A note of each label that is left out, but is nearly one of this stock's."""
    labels = logbooks["species"].dropna() if "species" in logbooks else pd.Series()
    known = set(map(label_key, rules.species))
    return [
        f"The logbook species {quoted(label)} ({rows_text(labels.index[labels == label])}) is not "
        f"counted. If it means {quoted(ours)}, correct it or add it to logbooks.species."
        for label in labels.unique()
        if label_key(label) not in known and (ours := closest(label, rules.species, 0.8))
    ]
