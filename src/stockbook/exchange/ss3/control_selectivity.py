"""The selectivity section of a control file."""

from dataclasses import dataclass, field

from stockbook.arrays import Floats
from stockbook.exchange.ss3.data_file import DataFile
from stockbook.exchange.ss3.lines import Line, LineReader

MIRRORS = (5, 15)
_RETENTION_LINES = {1: (4, 0), 2: (4, 4), 4: (7, 4)}  # with those for the death of discards
_CURVE_LINES = {
    **dict.fromkeys((0, 4, 10, 15, 29), 0),
    **dict.fromkeys((1, 5, 11, 12, 16), 2),
    **dict.fromkeys((2, 3, 9, 19, 20, 23, 24), 6),
    **dict.fromkeys((7, 8, 13, 18), 8),
    **{22: 4, 25: 3, 26: 3},
}
_HEED_YOUNGEST = (12, 13, 14, 16, 18, 20, 26, 27, 42)
_RETIRED_DOUBLE_LOGISTIC = 7


@dataclass
class Selectivity:
    """A fleet's selectivity by length, or by age. ``special`` is the file's fourth value."""

    pattern: int
    discards: int
    by_sex: int
    special: int
    youngest: int
    curve: list[Line] = field(default_factory=list)
    retention: list[Line] = field(default_factory=list)
    discard_mortality: list[Line] = field(default_factory=list)
    other_sex: list[Line] = field(default_factory=list)


@dataclass(frozen=True)
class Smoothing:
    """Two-dimensional autoregressive changes in one fleet's selectivity.

    ``options``: fleet, first and last year, first and last bin, last bin with its own s.d., whether
    correlated, by length 1 or age 2, phase, and the rules for earlier and later years.
    """

    options: Floats
    sds: list[Line]
    correlations: list[Line]


def _curve_lines(entry: Selectivity, data: DataFile) -> int | None:
    special, ages = abs(entry.special), data.oldest_age + 1
    walk = special + 1 if special else ages
    by_sex = 2 + data.sexes * (1 + special)
    varying = {6: 2 + special, 43: 4 + special, 21: 2 * special, 14: ages, 17: walk, 41: walk + 2}
    varying |= {27: 3 + 2 * special, 42: 5 + 2 * special, 44: by_sex, 45: by_sex}
    return (_CURVE_LINES | varying).get(entry.pattern)


def _entry(reader: LineReader, data: DataFile, by_age: bool) -> Selectivity:
    tokens, fleets = reader.tokens, len(data.fleets)
    youngest, pattern = divmod(tokens.integer("a selectivity pattern", 0), 100)
    if pattern == 2 and tokens.release <= 16:  # which was then a double logistic of 8 parameters
        pattern = _RETIRED_DOUBLE_LOGISTIC
    entry = Selectivity(
        pattern,
        tokens.integer("a discard option", -fleets, 4),
        max(tokens.integer("an option for selectivity by sex"), 0),
        tokens.integer("a special selectivity value"),
        youngest * (by_age and pattern in _HEED_YOUNGEST),
    )
    if _curve_lines(entry, data) is None:
        raise tokens.error(f"There is no selectivity pattern {pattern}.")
    if pattern in MIRRORS:
        tokens.whole(entry.special, "the fleet to mirror", 1, fleets)
    return entry


def read_selectivity(reader: LineReader, data: DataFile) -> tuple[list[Selectivity], list[Line]]:
    """Each fleet's selectivity by length, then each one's by age; and samples' overdispersion."""
    entries = [_entry(reader, data, by_age) for by_age in (False, True) for _ in data.fleets]
    start = len(reader.read)
    for entry, fleet in zip(entries, 2 * data.fleets, strict=True):
        name, (kept, dead) = fleet.name, _RETENTION_LINES.get(entry.discards, (0, 0))
        by_sex = {0: 0, 1: 4, 2: 4}.get(entry.by_sex, 3 if entry.pattern == 1 else 5)
        entry.curve = reader.lines(f"the selectivity of {name}", _curve_lines(entry, data) or 0)
        entry.retention = reader.lines(f"the retention of {name}", kept)
        entry.discard_mortality = reader.lines(f"the discard mortality of {name}", dead)
        entry.other_sex = reader.lines(f"the selectivity by sex of {name}", by_sex)
    dispersion = reader.lines("the overdispersion of samples", sum(data.dispersions.values()))
    reader.read_variation(reader.read[start:], 4)
    return entries, dispersion


def read_smoothing(reader: LineReader) -> list[Smoothing]:
    tokens, what, found = reader.tokens, "autoregressive selectivity", []
    used = tokens.release >= 3 and tokens.switch(what)
    while used and (row := tokens.vector(11 if tokens.release >= 9 else 9, what))[0] >= 0:
        first, last, last_sd, correlated = row[3:7]
        sds = reader.lines(what, int(min(max(last_sd, first), last) - first) + 1, short=True)
        found.append(Smoothing(row, sds, reader.lines(what, 2 * int(correlated == 1), short=True)))
    return found
