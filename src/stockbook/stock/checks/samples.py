"""The plus groups of lengths and ages, which the models must pool in the same place."""

import math
from collections.abc import Iterator

from stockbook.errors import Problem, setting_problem
from stockbook.reading.plus_groups import plus_group
from stockbook.stock.checks.common import Tables
from stockbook.stock.settings import Settings

_LENGTHS = (("lengths", "length"), ("ages", "length"), ("ages", "length_to"))


def _last_edge(settings: Settings, longest: float) -> float:
    """Where the last length bin, which is open, begins."""
    samples = settings.samples
    if samples.length_edges is not None:
        return samples.length_edges[-1]
    offset = 0.5 * (samples.length_rounding == "nearest")
    return (math.floor(longest / samples.length_bin + offset + 1e-9) - offset) * samples.length_bin


def plus_group_problems(settings: Settings, tables: Tables) -> Iterator[Problem]:
    """Fish written as 10+ or 60+ must not be fitted as being exactly that old or long."""
    oldest = settings.samples.oldest_age or settings.biology.oldest_age
    if (age := plus_group(tables.get("ages"))) is not None and oldest and oldest > age:
        cause = f"The ages table pools its fish at {age:g}+, but ages are fitted to {oldest}."
        yield setting_problem("samples.oldest_age", cause, f"Set it to {int(age)}.")
    marks = {plus: n for n, c in _LENGTHS if (plus := plus_group(tables.get(n), c)) is not None}
    if not marks:
        return
    lengths = [tables[n][c].dropna() for n, c in _LENGTHS if c in tables.get(n, ())]
    longest = max((column.max() for column in lengths if len(column)), default=0)
    if (edge := _last_edge(settings, longest)) > (plus := min(marks)) + 1e-9:
        cause = (
            f"The {marks[plus]} table pools its fish at {plus:g}+ cm, but the last length bin "
            f"begins at {edge:g} cm."
        )
        remedy = f"List the bins' lower edges, ending at {plus:g}."
        yield setting_problem("samples.length_edges", cause, remedy)
