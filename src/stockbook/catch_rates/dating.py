"""Each record's year and month, from its date or from the table's own columns."""

import calendar

import numpy as np
import pandas as pd

from stockbook.catch_rates.covariates import fishing_year
from stockbook.catch_rates.variables import refusal
from stockbook.reading import limits
from stockbook.reading.findings import rows_text

_MONTHS = {name.casefold(): number for number, name in enumerate(calendar.month_abbr) if name}


def _own(records: pd.DataFrame, column: str, least: int, most: int) -> pd.Series:
    """A column of the table as whole numbers in a range; blank where it holds anything else."""
    if column not in records:
        return pd.Series(np.nan, index=records.index)
    values = pd.to_numeric(records[column], errors="coerce").astype(float)
    if column == "month" and values.isna().all():
        values = records[column].astype(str).str[:3].str.casefold().map(_MONTHS).astype(float)
    return values.where(values.between(least, most) & (values % 1 == 0))


def _required(values: pd.Series, column: str, remedy: str) -> pd.Series:
    if values.hasnans:
        raise refusal(f"This is not a {column}.", remedy, column, values.isna().idxmax())
    return values.astype(np.int64)


def _undated(records: pd.DataFrame, first_month: int, year_from: str | None) -> pd.DataFrame:
    """Records with a year, and perhaps a month and a day, in place of a date."""
    year = _own(records, "year", limits.FIRST_YEAR, limits.LAST_YEAR)
    year = _required(year, "year", "Write one year in full, or give the table a date column.")
    month, day = _own(records, "month", 1, 12), _own(records, "day", 1, 31)
    dates = pd.to_datetime({"year": year, "month": month, "day": day}, errors="coerce")
    if "month" in records and (unread := month.isna() & records["month"].notna()).any():
        _required(month[unread], "month", "Write 1 to 12, or its name.")
    if first_month > 1 and year_from != "column" and month.notna().any():
        month = _required(month, "month", "Give it: the fishing year depends on it.")
        year = year + (month >= first_month)
    return records.assign(date=dates, year=year, month=month)


def dated(
    records: pd.DataFrame, first_month: int = 1, year_from: str | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """The records with ``year`` and ``month``, and notes of where the table's own disagree.

    The table's own column stands if it could be the fishery's calendar: it holds years within one
    of the dates', or months. A ``first_month`` or ``year_from`` of the user's decides otherwise.
    """
    if "date" not in records or records["date"].isna().all():
        return _undated(records, first_month, year_from), []
    made = {"year": fishing_year(records["date"], first_month), "month": records["date"].dt.month}
    notes = []
    for column, span in (("year", (limits.FIRST_YEAR, limits.LAST_YEAR)), ("month", (1, 12))):
        if column not in records:
            continue
        given, own = records[column].notna(), _own(records, column, *span)
        if not (differs := given & (own != made[column])).any():
            continue
        stands = not own[given].hasnans
        if column == "year" and year_from == "column":
            _required(own[given], "year", "Write one year in full, or set first_month instead.")
        elif column == "year":
            near = (own - made["year"]).abs().max() <= 1
            stands &= near and first_month == 1 and year_from is None
        choice = f' year_from = "{"date" if stands else "column"}" would take the other.'
        notes.append(
            f"The table's own {column} differs from the one that the date gives in "
            f"{differs.sum():,} of {len(records):,} rows ({rows_text(records.index[differs])}). "
            f"The {'column' if stands else 'date'} is used."
            + choice
            * (column == "year" and year_from is None and not own[given].hasnans)
        )
        if stands:
            made[column] = own.fillna(made[column]).astype(np.int64)
    return records.assign(**made), notes
