"""Rows of raw records that repeat earlier rows, as when a year is pasted in twice."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stockbook.reading.findings import Findings, rows_text
from stockbook.reading.options import TableSetting
from stockbook.reading.schema import Table
from stockbook.words import briefly

# How many different rows must come again in the same order, for chance to be no explanation.
_RUN = {"rare": 10, "common": 30}


def _pasted(rows: NDArray[np.uint64], run: int) -> NDArray[np.bool_]:
    """Which rows lie in a stretch that repeats an earlier stretch, in order."""
    changes = np.r_[True, rows[1:] != rows[:-1]]
    steps = rows[changes]
    stretches = np.zeros(max(len(steps) - run + 1, 0), dtype=np.uint64)
    for offset in range(run):
        stretches = stretches * np.uint64(1_000_003) + steps[offset : offset + len(stretches)]
    again = pd.Index(stretches).duplicated()
    if not again.any():
        return np.zeros(len(rows), dtype=bool)
    pasted = (np.convolve(again, np.ones(run)) > 0)[np.cumsum(changes) - 1]
    return pasted & (len(pd.unique(rows[pasted])) >= run)


def _years_doubled(frame: pd.DataFrame, repeated: NDArray[np.bool_]) -> list[int]:
    """The years with so many repeats that they may have been pasted in twice, and then sorted."""
    years = frame["date"].dt.year if "date" in frame else pd.Series(np.nan, frame.index)
    years = years.fillna(frame["year"]) if "year" in frame else years
    shares = pd.Series(repeated, frame.index).groupby(years).mean()
    return [int(year) for year in shares.index[shares > 1 / 3]]


def without_repeats(
    frame: pd.DataFrame, rest: pd.DataFrame, table: Table, setting: TableSetting, found: Findings
) -> pd.DataFrame:
    """Count, refuse or drop the repeats. ``rest`` is all else in the file that tells rows apart."""
    if table.repeats is None or len(frame) < 2:
        return frame
    rows = pd.util.hash_pandas_object(frame.drop(columns=list(table.key)), index=False).to_numpy()
    if len(rest.columns):
        rows = rows * np.uint64(3) + pd.util.hash_pandas_object(rest, index=False).to_numpy()
    repeated = pd.Index(rows).duplicated()
    if not repeated.any():
        return frame
    pasted = _pasted(rows, _RUN[table.repeats]) & repeated
    if table.repeats == "common":
        repeated = pasted
    if not (count := int(repeated.sum())):
        return frame
    which = rows_text(frame.index[repeated])
    cause = (
        f"{count:,} of its {len(frame):,} rows repeat{'s' * (count == 1)} an earlier row "
        f"in every column{f' but {briefly(table.key)}' * bool(table.key)} ({which})."
    )
    if table.repeats == "rare" and (years := _years_doubled(frame, repeated)):
        cause += f" They are over a third of the rows of {briefly(years)}, as if pasted twice."
    option = found.option('repeats = "drop"')
    remedy = f'Remove them, or set {option}; if each is a record of its own, set repeats = "keep".'
    if setting.repeats == "drop":
        found.note(f"{cause} They were left out.")
        return frame[~repeated]
    # Within one day, a round of hauls may well match the last, as when nothing is caught.
    days = frame.loc[pasted, "date"].nunique() if "date" in frame else 2
    if setting.repeats == "keep":
        found.note(f"{cause} They were all counted.")
    elif table.repeats == "rare" and pasted.any() and days > 1:
        cause += " A stretch of rows comes again in the same order."
        found.problem(cause, remedy, int(frame.index[pasted][0]))
    else:
        found.note(f"{cause} They were all counted. {remedy}")
    return frame
