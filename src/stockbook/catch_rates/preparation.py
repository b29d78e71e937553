"""From logbook rows to the records that a catch-rate model is fitted to."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Integers
from stockbook.catch_rates.aliasing import find_aliasing
from stockbook.catch_rates.covariates import binned, experience
from stockbook.catch_rates.design import Design
from stockbook.catch_rates.distributions import Poisson
from stockbook.catch_rates.glm import fit_glm
from stockbook.catch_rates.logbooks import annotated, described, meets, numeric
from stockbook.catch_rates.screening import Tally
from stockbook.catch_rates.variables import numbers, read_formula, refusal, take, variable
from stockbook.stock.formula import parse_formula, term_columns
from stockbook.stock.sections.catch_rates import CatchRates, Conditions, Logbooks


class Prepared(NamedTuple):
    """The records, the count that each rule removed, and notes of the values changed."""

    records: pd.DataFrame
    removed: pd.DataFrame
    notes: tuple[str, ...]


def _day(rows: pd.DataFrame) -> Integers:
    """A number for each fisher and day."""
    return rows.groupby(["fisher", rows["date"].dt.normalize()], sort=False).ngroup().to_numpy()


def _meeting(rows: pd.DataFrame, conditions: Conditions, wanted: bool) -> pd.Series:
    """The rows that a rule keeps.

    A rule on the catch itself takes a day's associated rows along with the last of the stock's,
    or they would pass for a day of no catch.
    """
    kept = meets(rows, conditions) == wanted
    if conditions.keys() & {"catch", "form", "species"}:
        day = _day(rows)
        kept &= ~np.isin(day, np.setdiff1d(day[rows["ours"]], day[rows["ours"] & kept]))
    return kept


def _effort_notes(rows: pd.DataFrame, series: CatchRates) -> Iterator[str]:
    """Where a day's catches are added up, but the effort that the formula uses is not."""
    formula = parse_formula(series.formula or "catch ~ year")
    assert formula.response is not None
    effort = term_columns((formula.response, *formula.offsets)) | (formula.columns & {"hours"})
    if days := np.count_nonzero(np.bincount(_day(rows[rows["ours"]])) > 1):
        for column in sorted(effort - {"catch", *series.summed}):
            yield (
                f"Fisher-days with the catch of several rows but the {column} of one: {days:,}. If "
                f"each row has its own {column}, list it in summed, or their rates are too high."
            )


def fisher_days(rows: pd.DataFrame, summed: Sequence[str] = ()) -> pd.DataFrame:
    """One record for each fisher and day: its total catch, and the details of its largest.

    ``summed`` columns, such as hours, add over a species' rows. Rows for different species repeat
    the same effort, so the species with the most gives the day's. A blank makes the sum blank.
    """
    day = _day(rows)
    order = np.lexsort((-rows["catch"].to_numpy(), day))
    first = order[np.unique(day[order], return_index=True)[1]]
    days = rows.iloc[first].assign(catch=np.bincount(day, rows["catch"]))
    for column in summed:
        by_species = numeric(rows, column).groupby([day, rows["species"].fillna("").to_numpy()])
        days[column] = by_species.sum(skipna=False).groupby(level=0).max(skipna=False).to_numpy()
    return days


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


def prepare(logbooks: pd.DataFrame, series: CatchRates, rules: Logbooks | None = None) -> Prepared:
    """Apply a series' rules in turn. Each record keeps the row number of its largest catch."""
    rows = annotated(logbooks, rules or Logbooks())
    tally, notes = Tally.of(len(rows)), []
    if "experience" not in rows:
        rows["experience"] = experience(rows["fisher"], rows["date"])

    def keep(rule: str, wanted: pd.Series) -> pd.DataFrame:
        tally.note(rule, int(wanted.sum()))
        return rows[wanted]

    rows = keep("Fisher not identified", rows["fisher"].notna())
    associated = rows["species"].isin(series.associated_species)
    rows = keep("Neither this stock nor an associated species", rows["ours"] | associated)
    for column, wanted in series.keep.items():
        rule = f"Kept only if {described({column: wanted})}"
        rows = keep(rule, _meeting(rows, {column: wanted}, True))
    for conditions in series.exclude:
        rows = keep(f"Left out if {described(conditions)}", _meeting(rows, conditions, False))
    for column, limits in series.valid.items():
        wrong = rows[column].notna() & ~meets(rows, {column: limits})
        rows = rows.assign(**{column: rows[column].mask(wrong)})
        notes.append(f"Values made blank unless {described({column: limits})}: {wrong.sum():,}.")
    if series.collate:
        notes += _effort_notes(rows, series)
        rows = fisher_days(rows, series.summed)
        tally.note("Merged into a fisher-day", len(rows))
    elif series.associated_species:
        day = _day(rows)
        zero = ~np.isin(day, day[rows["ours"]]) & ~pd.Index(day).duplicated()
        rows = keep("Associated species on a day that has a record", rows["ours"] | zero)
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
        rows = keep(rule, rows["catch"] <= limit)
    if series.min_fisher_records > 1:
        enough = rows.groupby("fisher")["catch"].transform("size") >= series.min_fisher_records
        rows = keep(f"Fisher has under {series.min_fisher_records} records", enough)
    return Prepared(rows.drop(columns="ours"), tally.frame(), tuple(notes))
