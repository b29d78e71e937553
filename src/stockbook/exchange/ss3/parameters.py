"""From parameter lines to entries of ``[parameters]``."""

from typing import Any

from stockbook.exchange.ss3.account import Account
from stockbook.exchange.ss3.lines import Line
from stockbook.exchange.ss3.priors import prior

Entry = dict[str, Any]


def free(start: float, estimated: bool, lower: float, upper: float) -> Entry:
    """An entry with no prior, whose bounds are widened if need be to hold its start."""
    if not estimated:
        return {"start": start, "fixed": True}
    margin = abs(start) / 10
    lower, upper = min(lower, start - margin), max(upper, start + margin)
    return {"start": start, "lower": lower, "upper": upper, "fixed": False}


def carried(line: Line, account: Account, positive: bool = True, shift: float = 0.0) -> Entry:
    """The entry for a parameter that means the same in both models, but for a ``shift``."""
    start = line.value + shift
    if not line.estimated or line.lower >= line.upper:
        return {"start": start, "fixed": True}
    lower = max(line.lower + shift, min(start, 1) / 1000) if positive else line.lower + shift
    lower, upper = min(lower, start), max(line.upper + shift, start)
    entry: Entry = {"start": start, "lower": lower, "upper": upper, "fixed": False}
    if own := prior(line, lower, upper, shift):
        entry["prior"] = own
        account.priors.add(line.place)
    return entry
