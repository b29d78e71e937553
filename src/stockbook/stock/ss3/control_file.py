"""The control file of Stock Synthesis 3.30."""

import math
from dataclasses import dataclass, field

import numpy as np

from stockbook.arrays import Floats
from stockbook.stock.ss3.control_biology import BiologyControl, read_biology
from stockbook.stock.ss3.data_file import BYCATCH, EQUILIBRIUM_YEAR, DataFile
from stockbook.stock.ss3.lines import Line, LineReader
from stockbook.stock.ss3.tokens import Tokens

_RECRUITMENT_LINES = {1: 2, 2: 2, 3: 2, 4: 2, 5: 3, 6: 2, 7: 3, 8: 3, 9: 3, 10: 4}
_CATCHABILITY_LINES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 2, 6: 3}
_RETENTION_LINES = {1: 4, 2: 8, 4: 11}
_SELECTIVITY_LINES = {
    **dict.fromkeys((0, 4, 10, 15, 29), 0),
    **dict.fromkeys((1, 5, 11, 12, 16), 2),
    **dict.fromkeys((2, 3, 9, 19, 20, 23, 24), 6),
    **dict.fromkeys((7, 8, 13, 18), 8),
    **{22: 4, 25: 3, 26: 3},
}


@dataclass(frozen=True)
class Recruitment:
    """``years`` are those whose deviations are estimated."""

    kind: int
    curve: list[Line]  # log R0 in thousands, then steepness for most kinds
    sd: Line
    regime: Line
    autocorrelation: Line
    years: range
    bias_adjusted: bool
    given_deviations: int
    cycles: bool


@dataclass(frozen=True)
class Catchability:
    link: int
    floats: bool
    log_q: Line
    extra_sd: Line | None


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


@dataclass(frozen=True)
class ControlFile:
    """What the control file holds. The dictionaries go by fleet, counted from 1.

    ``adjustments`` and ``lambdas`` go by SS3's code for the kind of data, then by fleet.
    """

    biology: BiologyControl
    recruitment: Recruitment
    initial_mortality: list[Line]
    catchability: dict[int, Catchability]
    by_length: dict[int, Selectivity]
    by_age: dict[int, Selectivity]
    smoothed_selectivity: bool
    adjustments: dict[tuple[int, int], float]
    lambdas: dict[tuple[int, int], float]
    blocks: list[Floats]
    lines: list[Line]


def _recruitment(reader: LineReader, data: DataFile) -> Recruitment:
    tokens = reader.tokens
    kind = tokens.integer("the stock-recruitment option", 1, 10)
    tokens.vector(2, "the further stock-recruitment options")
    curve = reader.lines("the stock-recruitment curve", _RECRUITMENT_LINES[kind])
    sd, regime = reader.line("sigma R"), reader.line("the recruitment regime")
    autocorrelation = reader.line("the autocorrelation of recruitment")
    reader.skip_variation([*curve, regime], 1)
    method = tokens.integer("the option for recruitment deviations", 0, 4)
    first, last = (tokens.integer("a year of the recruitment deviations") for _ in range(2))
    active = reader.active(tokens.number("the phase of the deviations")) and method > 0
    options = np.array([0, -4, 0, 1, 0, 0, 0, 0, 1, 0, -5, 5, 0], dtype=float)
    if tokens.integer("the switch for advanced recruitment options", 0, 1):
        options = tokens.vector(13, "the advanced recruitment options")
    early, early_phase, late_phase = int(options[0]), options[1], options[2]
    if early and reader.active(early_phase):
        first = first + early if early < 0 else early
    last = data.last_year if late_phase >= 0 else last
    cycles = tokens.whole(options[9], "the period of recruitment cycles", 0, 1000)
    given = tokens.whole(options[12], "the number of deviations to read", 0, 10_000)
    reader.lines("recruitment cycles", cycles)
    values = tokens.matrix(given, 2, "the recruitment deviations")[:, 1]
    years = range(max(first, data.first_year), min(last, data.last_year) + 1 if active else 0)
    adjusted = options[8] not in (0, -3)
    return Recruitment(
        kind,
        curve,
        sd,
        regime,
        autocorrelation,
        years,
        adjusted,
        int((values != 0).sum()),
        cycles > 0,
    )


def _fishing(reader: LineReader, data: DataFile) -> list[Line]:
    """Passes the options for fishing mortality, and returns the initial mortalities."""
    tokens, what = reader.tokens, "the options for fishing mortality"
    tokens.vector(2, "the ballpark fishing mortality")
    method = tokens.integer("the method for fishing mortality", 1, 4)
    tokens.number("the largest fishing mortality")
    if method == 2:
        tokens.vector(2, what)
        tokens.matrix(max(tokens.integer(what), 0), 6, what)
    elif method == 3:
        tokens.number(what)
    elif method == 4:
        _, ending = tokens.until_negative(3, what)
        tokens.number(what)
        if ending == -9998:
            tokens.until_negative(6, what)
    started = {
        (each, fleet)
        for year, season, fleet, catch, _ in data.catches.tolist()
        for each in ([min(season, data.seasons)] if season > 0 else range(1, data.seasons + 1))
        if year == EQUILIBRIUM_YEAR and catch and data.fleets[int(abs(fleet)) - 1].kind <= BYCATCH
    }
    return reader.lines("initial fishing mortality", len(started), short=True)


def _catchability(reader: LineReader, data: DataFile) -> dict[int, Catchability]:
    tokens, found = reader.tokens, {}
    rows, _ = tokens.until_negative(6, "the catchability options")
    for row in sorted(rows.tolist()):
        fleet = tokens.whole(row[0], "a fleet with a catchability", 1, len(data.fleets))
        link = tokens.whole(row[1], "a type of catchability link", 1, 6)
        name = data.fleets[fleet - 1].name
        log_q = reader.lines(f"the catchability of {name}", _CATCHABILITY_LINES[link])[0]
        extra = reader.line(f"the extra s.d. of {name}") if row[3] > 0 else None
        found[fleet] = Catchability(link, row[5] == 1, log_q, extra)
    reader.skip_variation([entry.log_q for entry in found.values()], 2)
    return found


def _curve_lines(entry: Selectivity, data: DataFile) -> int | None:
    special, ages = abs(entry.special), data.oldest_age + 1
    walk = special + 1 if special else ages
    by_sex = 2 + data.sexes * (1 + special)
    varying = {6: 2 + special, 43: 4 + special, 21: 2 * special, 14: ages, 17: walk, 41: walk + 2}
    varying |= {27: 3 + 2 * special, 42: 5 + 2 * special, 44: by_sex, 45: by_sex}
    return (_SELECTIVITY_LINES | varying).get(entry.pattern)


def _selectivity(reader: LineReader, data: DataFile) -> list[Selectivity]:
    """Each fleet's selectivity by length, and then each one's by age."""
    tokens, entries, start = reader.tokens, [], len(reader.read)
    for place in range(2 * len(data.fleets)):
        youngest, pattern = divmod(tokens.integer("a selectivity pattern", 0, 9999), 100)
        discards = tokens.integer("a discard option", -len(data.fleets), 4)
        by_sex = tokens.integer("an option for selectivity by sex", 0, 4)
        special = tokens.integer("a special selectivity value", -1000, 1000)
        entries.append(entry := Selectivity(pattern, discards, by_sex, special, youngest))
        if _curve_lines(entry, data) is None:
            raise tokens.error(f"There is no selectivity pattern {pattern}.")
        if pattern in (5, 15):
            tokens.whole(special, "an earlier fleet to mirror", 1, place % len(data.fleets))
    for entry, fleet in zip(entries, 2 * data.fleets, strict=True):
        entry.curve = reader.lines(
            f"the selectivity of {fleet.name}", _curve_lines(entry, data) or 0
        )
        retention = _RETENTION_LINES.get(entry.discards, 0)
        entry.retention = reader.lines(f"the retention of {fleet.name}", retention)
        by_sex = 4 if entry.by_sex in (1, 2) else 3 if entry.pattern == 1 else 5
        reader.lines(f"the selectivity by sex of {fleet.name}", by_sex * (entry.by_sex > 0))
    reader.lines("the overdispersion of samples", sum(data.dispersions.values()))
    reader.skip_variation(reader.read[start:], 4)
    return entries


def _smoothing(tokens: Tokens) -> bool:
    """Passes the options for two-dimensional autoregressive selectivity."""
    what = "the options for autoregressive selectivity"
    used = bool(tokens.integer("the switch for autoregressive selectivity", 0, 1))
    while used and (row := tokens.vector(11, what))[0] >= 0:
        first, last, last_sigma, correlated = row[3:7]
        sigmas = int(min(max(last_sigma, first), last) - first) + 1
        tokens.matrix(max(sigmas, 0) + 2 * (correlated == 1), 7, what)
    return used


def _lambdas(tokens: Tokens) -> dict[tuple[int, int], float]:
    """The weight that each likelihood has in the last phase."""
    last_phase = max(tokens.integer("the last phase with its own lambdas"), 1)
    tokens.number("the s.d. offset")
    changes = tokens.listing(5, "the lambdas").tolist()
    return {
        (int(kind), int(fleet) if kind <= 9 else 0): value
        for kind, fleet, phase, value, _ in changes
        if phase <= last_phase
    }


def _extra_reporting(tokens: Tokens) -> None:
    what = "the options for further standard errors"
    level = tokens.integer(what, 0, 2)
    values = tokens.vector((0, 9, 13)[level], what).tolist() + [0.0] * 13
    counts = [values[3] * (values[0] > 0), values[5] * (values[4] > 0), values[8] * bool(values[6])]
    # The lists' lengths changed between releases, so the closing 999 need only come among them.
    tokens.finish(most_skipped=int(sum(map(abs, counts)) + abs(values[10])))


def read_control(tokens: Tokens, data: DataFile, last_phase: float = math.inf) -> ControlFile:
    """Read a whole control file, whose layout depends on the data file."""
    reader = LineReader(tokens, last_phase)
    biology = read_biology(reader, data)
    recruitment = _recruitment(reader, data)
    initial = _fishing(reader, data)
    catchability = _catchability(reader, data)
    selectivity, fleets = _selectivity(reader, data), len(data.fleets)
    smoothed = _smoothing(tokens)
    if tokens.integer("the switch for tag parameters", 0, 1) and data.tag_groups:
        fishing = sum(fleet.kind <= BYCATCH for fleet in data.fleets)
        tokens.matrix(3 * data.tag_groups + 2 * fishing, 14, "the lines for tags")
    rows = tokens.listing(3, "the variance adjustments", 1, fleets).tolist()
    adjustments = {(int(kind), int(fleet)): value for kind, fleet, value in rows}
    lambdas = _lambdas(tokens)
    _extra_reporting(tokens)
    return ControlFile(
        biology,
        recruitment,
        initial,
        catchability,
        dict(enumerate(selectivity[:fleets], 1)),
        dict(enumerate(selectivity[fleets:], 1)),
        smoothed,
        adjustments,
        lambdas,
        reader.blocks,
        reader.read,
    )
