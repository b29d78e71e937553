"""Applying ``[adjustments]``: multiplying the harvest, and leaving sources of data out."""

from collections.abc import Iterable, Iterator

import pandas as pd

from stockbook.errors import InputError, Problem, setting_problem
from stockbook.reading.findings import quoted, suggestion
from stockbook.stock import Stock
from stockbook.stock.sections.adjustments import Multiplier, label_column

_AMOUNTS = {"harvest": "tonnes", "catch_at_age": "number", "catch_details": "thousands"}
# A multiplied table keeps its multipliers in this column, so that none is applied twice.
_TIMES = "times_recorded"


def _covered(rows: pd.DataFrame, multiplier: Multiplier) -> pd.Series:
    years = rows["year"].between(multiplier.first_year, multiplier.last_year)
    return years if multiplier.fleet is None else years & (rows.get("fleet") == multiplier.fleet)


def _times(rows: pd.DataFrame, multipliers: Iterable[Multiplier]) -> pd.Series:
    times = pd.Series(1.0, rows.index)
    for multiplier in multipliers:
        times = times.mask(_covered(rows, multiplier), times * multiplier.times)
    return times


def _multiplied(rows: pd.DataFrame, amount: str, times: pd.Series) -> pd.DataFrame:
    if (times == (applied := rows.get(_TIMES, 1.0))).all():
        return rows
    rows = rows.assign(**{amount: rows[amount] * (times / applied), _TIMES: times})
    return rows.drop(columns=_TIMES) if (times == 1).all() else rows


def with_harvest_multiplied(stock: Stock) -> Stock:
    """The stock with its harvest multiplied, in weight and in numbers.

    Doing it again changes nothing. A catch at age that names no fleet moves with its year's total.
    """
    multipliers, changed = stock.settings.adjustments.harvest, dict[str, pd.DataFrame]()
    for name, amount in _AMOUNTS.items():
        if (rows := stock.tables.get(name)) is None or not (multipliers or _TIMES in rows):
            continue
        times = _times(rows, multipliers)
        if name == "catch_at_age" and "harvest" in changed:
            harvest = changed["harvest"]
            recorded = harvest["tonnes"] / harvest.get(_TIMES, 1.0)
            totals = harvest.assign(recorded=recorded).groupby("year")[["tonnes", "recorded"]].sum()
            overall = rows["year"].map(totals["tonnes"] / totals["recorded"]).round(12)
            times = times.mask(rows.reindex(columns=["fleet"])["fleet"].isna(), overall).fillna(
                times
            )
        changed[name] = _multiplied(rows, amount, times)
    return stock.with_tables(**changed) if changed else stock


def without_left_out(stock: Stock) -> Stock:
    """The stock less the rows that ``adjustments.leave_out`` names."""
    for table, names in stock.settings.adjustments.leave_out.items():
        if (rows := stock.tables.get(table)) is not None:
            kept = rows[~rows[label_column(table)].isin(names)]
            stock = stock.with_tables(**{table: kept if len(kept) else None})
    return stock


def _idle(stock: Stock) -> Iterator[Problem]:
    settings, years = stock.settings, stock.settings.years
    caught = [stock.tables[name] for name in _AMOUNTS if name in stock.tables]
    for number, each in enumerate(settings.adjustments.harvest, 1):
        assessed = each.first_year <= years.last and years.first <= each.last_year
        if caught and assessed and not any(_covered(rows, each).any() for rows in caught):
            remedy = "Correct its fleet or its years, or remove it."
            yield setting_problem(f"adjustments.harvest[{number}]", "It covers no harvest.", remedy)
    for table, names in settings.adjustments.leave_out.items():
        column, known = label_column(table), [*settings.fleets]
        if table == "indices":
            known = [*settings.indices, *settings.catch_rates, *["clubs"] * bool(settings.clubs)]
        known += list(stock.tables[table][column].unique()) if table in stock.tables else []
        for name in (name for name in names if name not in known):
            cause = f"There is no {column} {quoted(name)}."
            remedy = suggestion(name, sorted(set(known))) if known else "Remove it."
            yield setting_problem(f"adjustments.leave_out.{table}", cause, remedy)


def adjustment_notes(stock: Stock) -> list[str]:
    """What is adjusted, in a sentence. Raises InputError for an adjustment that finds nothing."""
    if problems := list(_idle(stock)):
        raise InputError(problems)
    phrases = stock.settings.adjustments.phrases()
    return [f"For the models, {'; '.join(phrases)}."] if phrases else []
