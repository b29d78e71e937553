"""Dates as people write them. A time of day after the date is set aside."""

import contextlib
import datetime
import re

import numpy as np
from numpy.typing import NDArray

from stockbook.reading import limits
from stockbook.reading.cells import Cells
from stockbook.reading.findings import Findings, quoted

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    name[:size]: month for month, name in enumerate(_NAMES.split(), 1) for size in (3, 4, None)
}
_TIME = re.compile(r"(,? |t|:)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?( ?(z|utc|[+-][\d:]+))?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b( of\b)?")
_PART = r"(\d{1,4}(?!\d)|[a-z]{3,9})"
_PARTS = re.compile(rf"{_PART}[-–/., ]*{_PART}[-–/., ]*{_PART}\.?", re.ASCII)
_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d", re.ASCII)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)", re.ASCII)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def _parts(text: str) -> tuple[str, ...]:
    text = _ORDINAL.sub("", _WEEKDAY.sub("", text))
    match = _COMPACT.fullmatch(text) or _PARTS.fullmatch(text)
    return match.groups() if match else ()


def _date(parts: tuple[str, ...], order: str) -> datetime.date | None:
    if not parts:
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0] in _MONTHS:
        order = "mdy"
    elif parts[1] in _MONTHS and (order == "mdy" or len(parts[2]) == 4):
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        full = int(year)
        if len(year) == 2:  # the latest such year that is not in the future
            now = datetime.date.today().year
            full = now - (now - full) % 100
        date = datetime.date(full, _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None
    return date if limits.FIRST_YEAR <= full <= limits.LAST_YEAR else None


def times_of_day(cells: Cells) -> NDArray[np.intp]:
    """A code for each row's time of day, which its date leaves out."""
    times = [time[0] if (time := _TIME.search(text.casefold())) else "" for text in cells.texts]
    return np.unique(times, return_inverse=True)[1][cells.codes]


def read_dates(cells: Cells, stated: str | None, found: Findings) -> NDArray[np.datetime64]:
    """The date of each distinct text: NaT where it is blank or at fault.

    Unless it is ``stated``, the order of day, month and year is the one that suits the column.
    """
    if all(_ISO.fullmatch(text) for text in cells.texts if text):
        with contextlib.suppress(ValueError):  # The slower way below finds the row at fault.
            return np.array(cells.texts, dtype="datetime64[us]")
    days = [_TIME.sub("", text.casefold()) for text in cells.texts]
    parts = {day: _parts(day) for day in set(days)}
    # 03-Feb-01 is day first by custom, but 03-02-01 might even begin with its year.
    short = any(p and len("".join(p)) == 6 and "".join(p).isdigit() for p in parts.values())
    orders = [stated] if stated else list(_ORDERS)[: 2 + short]
    readings = {order: {day: _date(p, order) for day, p in parts.items()} for order in orders}
    read = {order: sum(map(bool, dates.values())) for order, dates in readings.items()}
    best, *rivals = (order for order in orders if read[order] == max(read.values()))
    dates = [readings[best][day] for day in days]
    for rival in rivals:
        differ = np.array([readings[rival][day] != readings[best][day] for day in days])
        if differ.any():
            row, text = cells.first_row(differ)
            cause = f"Dates such as {quoted(text)} could be {_ORDERS[best]} or {_ORDERS[rival]}."
            option = found.option(f'date_order = "{best}" or "{rival}"')
            found.problem(cause, f"Set {option}.", row, cells.heading)
            break
    values = np.array(dates, dtype="datetime64[D]").astype("datetime64[us]")
    faulty = cells.filled & np.isnat(values)
    serial = np.array([bool(re.fullmatch(r"\d{5}([.,]\d+)?", day)) for day in days], dtype=bool)
    remedy = "Format the column as dates in the spreadsheet, and save it again."
    cells.report(found, faulty & serial, lambda t: f"{t} looks like a count of days.", remedy)
    remedy = f"Write it as 2001-02-28, or with the {_ORDERS[best]} as in the rest of the column."
    cells.report(found, faulty & ~serial, lambda t: f"{t} is not a date.", remedy)
    if any(
        ":" in text and re.search(r"[1-9]", text[len(day) :])
        for text, day in zip(cells.texts, days, strict=True)
    ):
        found.note(f"the times of day in column {quoted(cells.heading)} were not used.")
    if any(p and all(len(x) < 4 or x.isalpha() for x in p) for p in parts.values()) and any(dates):
        years = [date.year for date in dates if date]
        found.note(f"with two-digit years, the dates were read as {min(years)} to {max(years)}.")
    return values
