"""From logbook rows to the records that a catch-rate model is fitted to."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.catch_rates.aliasing import find_aliasing
from stockbook.catch_rates.covariates import binned, experience
from stockbook.catch_rates.design import Design
from stockbook.catch_rates.distributions import Poisson
from stockbook.catch_rates.glm import fit_glm
from stockbook.catch_rates.hauls import fisher_day, merged
from stockbook.catch_rates.hauls import fisher_days as fisher_days
from stockbook.catch_rates.logbooks import annotated_with_notes, misspelt_species
from stockbook.catch_rates.rules import absent_labels, among, described, meets, numeric, unmatched
from stockbook.catch_rates.screening import Tally
from stockbook.catch_rates.total_rows import check_total_rows
from stockbook.catch_rates.variables import numbers, read_formula, refusal, take, variable
from stockbook.stock.sections.catch_rates import CatchRates, Conditions, Logbooks
from stockbook.stock.settings import Years


class Prepared(NamedTuple):
    """The records, the count that each rule removed, and notes of the values changed."""

    records: pd.DataFrame
    removed: pd.DataFrame
    notes: tuple[str, ...]


def _meeting(rows: pd.DataFrame, conditions: Conditions, wanted: bool) -> pd.Series:
    """The rows that a rule keeps.

    A rule on the catch itself takes a day's associated rows along with the last of the stock's,
    or they would pass for a day of no catch.
    """
    kept = meets(rows, conditions) == wanted
    if conditions.keys() & {"catch", "form", "species"}:
        day = fisher_day(rows)
        kept &= ~np.isin(day, np.setdiff1d(day[rows["ours"]], day[rows["ours"] & kept]))
    return kept


def _idle_rules(rows: pd.DataFrame, series: CatchRates) -> Iterator[str]:
    """The series' rules that no row of the logbooks meets, or that nothing uses."""
    for column, wanted in series.keep.items():
        yield from unmatched(rows, {column: wanted}, "keep")
    for number, conditions in enumerate(series.exclude, 1):
        yield from unmatched(rows, conditions, f"exclude[{number}]")
    yield from absent_labels(rows["species"], series.associated_species, "associated_species")


def idle_settings(records: pd.DataFrame, series: CatchRates) -> Iterator[str]:
    """The settings by column that do nothing to the prepared records' model."""
    used = series.formula_columns
    for key in ("summed", "bins", "valid", "fishing_power"):
        for column in getattr(series, key) or ():
            if column not in used:
                yield f"In {key}, the column '{column}' matches no variable of the formula."
    for column in series.bins:
        values = records[column]
        for centre in values.cat.categories.difference(values.dropna().unique()):
            yield f"In bins, the {column} {centre:g} matches no row."
    if series.summed and not series.collate:
        yield "With collate = false no days are merged, so summed adds nothing up."


def impute(records: pd.DataFrame, text: str) -> pd.Series:
    """A formula's response, with blanks predicted by an over-dispersed Poisson model.

    A blank stays where a predictor is blank too, or where no complete record shares its levels.
    """
    formula = read_formula(text, records)
    if formula.response is None or formula.response.kind != "column":
        raise refusal(f"'{text}' does not impute a column.", "Put a column's name before the ~.")
    values = numbers(formula.response, records).copy()
    variables = {part: variable(part, records) for part in formula.predictors}
    offset = sum((numbers(part, records) for part in formula.offsets), np.zeros(len(records)))
    usable = np.logical_and.reduce([np.isfinite(offset), *(v.known for v in variables.values())])
    given = np.isfinite(values[usable])
    if (values < 0).any():
        row = records.index[int(np.argmax(values < 0))]
        raise refusal(
            "Effort is negative.", "Correct it or blank it.", formula.response.column, row
        )
    if (values[usable] > 0).any() and not given.all():
        design = Design(formula.terms, take(variables, usable), len(given))
        aliasing = find_aliasing(design.gram(given.astype(float)))
        y = np.where(given, values[usable], np.nanmean(values))
        fit = fit_glm(design, Poisson(), y, offset[usable], given.astype(float), aliasing.kept)
        if not fit.converged:
            raise refusal(f"The model '{text}' has not converged.", "Give it fewer terms.")
        determined = np.ones(len(given), bool)
        for direction in aliasing.null.T:
            determined &= np.abs(design.times(direction)) < 1e-7
        values[usable] = np.where(given, y, np.where(determined, fit.mu, np.nan))
    return pd.Series(values, index=records.index, name=formula.response.column)


def prepare(
    logbooks: pd.DataFrame,
    series: CatchRates,
    rules: Logbooks | None = None,
    years: Years | None = None,
    vouched_for: bool = False,
    tally: Tally | None = None,
) -> Prepared:
    """Apply a series' rules in turn. Each record keeps the row number of its largest catch.

    Rows that total others are refused, unless the logbooks are ``vouched_for``. A ``tally`` of
    the logbooks' rows is told which of them each rule removes.
    """
    rules = rules or Logbooks()
    rows, notes = annotated_with_notes(logbooks, rules)
    notes += misspelt_species(rows, rules)
    tally = tally or Tally.of(rows.index)
    if "experience" not in rows:
        rows["experience"] = experience(rows["fisher"], rows["date"])
    notes += _idle_rules(rows, series)

    def keep(rule: str, wanted: pd.Series) -> pd.DataFrame:
        tally.note(rule, rows.index[~wanted], notes)
        return rows[wanted]

    if years and not (inside := rows["year"].between(*years)).all():
        rows = keep("Outside the stock's years", inside)
    if rows["fisher"].notna().any():
        rows = keep("Fisher not identified", rows["fisher"].notna())
    else:
        notes.append("No fisher or vessel is named, so each row is a record of its own.")
    associated = among(rows["species"], series.associated_species)
    rows = keep("Neither this stock nor an associated species", rows["ours"] | associated)
    for column, wanted in series.keep.items():
        rule = f"Kept only if {described({column: wanted})}"
        rows = keep(rule, _meeting(rows, {column: wanted}, True))
    for conditions in series.exclude:
        rows = keep(f"Left out if {described(conditions)}", _meeting(rows, conditions, False))
    if not vouched_for:
        notes += check_total_rows(rows[rows["ours"]], "logbooks")
    for column, limits in series.valid.items():
        wrong = rows[column].notna() & ~meets(rows, {column: limits})
        rows = rows.assign(**{column: rows[column].mask(wrong)})
        notes.append(f"Values made blank unless {described({column: limits})}: {wrong.sum():,}.")
    records, merger, doubts = merged(rows, series)
    if merger:
        tally.note(merger, rows.index[~rows.index.isin(records.index)])
    rows, notes = records, notes + doubts
    if series.associated_species:
        zeros = (~rows["ours"] & (rows["catch"] == 0)).sum()
        notes.append(f"Zero catches inferred from associated species: {zeros:,}.")
    for formula in series.impute:
        filled = impute(rows, formula)
        count = filled.count() - rows[filled.name].count()
        notes.append(f"Values of {filled.name} imputed: {count:,}.")
        rows = rows.assign(**{str(filled.name): filled})
    rows = rows.assign(**{c: binned(numeric(rows, c), at) for c, at in series.bins.items()})
    if series.trim_quantile is not None:
        limit = rows.groupby("year")["catch"].transform("quantile", series.trim_quantile)
        rule = f"Catch above its year's {series.trim_quantile:g} quantile"
        rows = keep(rule, ~(rows["catch"] > limit))
    if series.min_fisher_records > 1:
        enough = rows.groupby("fisher")["catch"].transform("size") >= series.min_fisher_records
        rows = keep(f"Fisher has under {series.min_fisher_records} records", enough)
    return Prepared(rows.drop(columns="ours"), tally.frame(), tuple(notes))
