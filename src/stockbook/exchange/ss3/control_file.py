"""The control file of Stock Synthesis 3.30."""

import math
from dataclasses import dataclass, field

import numpy as np

from stockbook.arrays import Floats
from stockbook.exchange.ss3.control_biology import BiologyControl, read_biology
from stockbook.exchange.ss3.control_selectivity import (
    Selectivity,
    Smoothing,
    read_selectivity,
    read_smoothing,
)
from stockbook.exchange.ss3.data_file import BYCATCH, DEPLETION, EQUILIBRIUM_YEAR, DataFile, no_rows
from stockbook.exchange.ss3.lines import Line, LineReader, Variation
from stockbook.exchange.ss3.tokens import Tokens

RICKER_POWER, ALPHA_AND_BETA = 9, 10
_RECRUITMENT_LINES = {5: 3, 7: 3, 8: 3, RICKER_POWER: 3, ALPHA_AND_BETA: 4}
_CATCHABILITY_LINES = {3: 2, 4: 2, 5: 2, 6: 3}


@dataclass(frozen=True)
class Deviations:
    """The recruitment deviations, in three eras. Each is estimated if its flag says so.

    ``ramp`` holds the last year of no bias adjustment, the first and last of the greatest, and the
    first of none again. ``greatest_adjustment`` is a share of the whole, or a negative code.
    """

    method: int
    early: range
    main: range
    late: range
    early_estimated: bool
    main_estimated: bool
    late_estimated: bool
    late_lambda: float
    ramp: Floats
    greatest_adjustment: float
    bounds: Floats
    given: Floats  # year, value
    phases: tuple[int, int, int]

    @property
    def estimated(self) -> list[int]:
        """The years of the deviations that are estimated, some perhaps before the first year."""
        flags = self.early_estimated, self.main_estimated, self.late_estimated
        eras = zip((self.early, self.main, self.late), flags, strict=True)
        return [year for era, estimated in eras if estimated for year in era]


@dataclass(frozen=True)
class Recruitment:
    kind: int
    steepness_in_first_equilibrium: bool
    curve: list[Line]  # log R0 in thousands, then steepness for most kinds
    sd: Line
    regime: Line
    autocorrelation: Line
    deviations: Deviations
    cycles: list[Line]


@dataclass
class Fishing:
    """How fishing mortality is found. ``initial`` goes by season and fleet.

    A row of ``details``: fleet, year, season, value, s.e. of the catch, phase.
    """

    ballpark: float
    ballpark_year: int
    method: int
    largest: float
    iterations: float = 0
    by_fleet: Floats = field(default_factory=no_rows(3))  # fleet (0 for all), starting value, phase
    details: Floats = field(default_factory=no_rows(6))
    initial: dict[tuple[int, int], Line] = field(default_factory=dict)


@dataclass(frozen=True)
class Catchability:
    """``further`` holds the power or offset that the ``link`` adds."""

    link: int
    link_detail: int
    bias_adjusted: bool
    floats: bool
    log_q: Line
    further: list[Line]
    extra_sd: Line | None


@dataclass(frozen=True)
class ControlFile:
    """What the control file holds. The dictionaries go by fleet, counted from 1.

    ``adjustments`` and ``lambdas`` go by SS3's code for the kind of data, then by fleet.
    ``lambdas`` are those of the last phase. ``variation`` goes by the place of a line.
    """

    biology: BiologyControl
    recruitment: Recruitment
    fishing: Fishing
    catchability: dict[int, Catchability]
    by_length: dict[int, Selectivity]
    by_age: dict[int, Selectivity]
    dispersion: list[Line]
    smoothing: list[Smoothing]
    tags: list[Line]
    adjustments: dict[tuple[int, int], float]
    counts_log_sd: bool  # whether the likelihoods include log(s.d.)
    lambdas: dict[tuple[int, int], float]
    lambda_changes: Floats  # kind, fleet, phase, value, method of generalised sizes
    blocks: list[Floats]
    lines: list[Line]
    variation: dict[int, Variation]


def _recruitment(reader: LineReader, data: DataFile) -> Recruitment:
    tokens = reader.tokens
    kind = tokens.integer("the stock-recruitment option", 1, ALPHA_AND_BETA)
    if kind == ALPHA_AND_BETA and tokens.release <= 16:  # which was the Ricker-power curve's number
        kind = RICKER_POWER
    in_equilibrium = tokens.switch("steepness in the first equilibrium")
    tokens.number("the unused stock-recruitment option")
    curve = reader.lines("the stock-recruitment curve", _RECRUITMENT_LINES.get(kind, 2))
    sd, regime = reader.line("sigma R"), reader.line("the recruitment regime")
    autocorrelation = reader.line("the autocorrelation of recruitment")
    reader.read_variation([*curve, regime], 1)
    method = tokens.integer("the option for recruitment deviations")
    first, last = (tokens.integer("a year of the recruitment deviations") for _ in range(2))
    phase = tokens.integer("the phase of the deviations")
    oldest, end = data.first_year - data.oldest_age, data.last_year + 1
    options = np.array([0, -4, 0, 1, data.first_year - 1000, oldest, last, end, 1, 0, -5, 5, 0.0])
    if tokens.switch("advanced recruitment options"):
        options = tokens.vector(13, "the advanced recruitment options")
    cycles = reader.lines("recruitment cycles", int(options[9]))
    given = tokens.matrix(max(int(options[12]), 0), 2, "the recruitment deviations")
    first, early = min(max(first, oldest), end), int(options[0])
    after = max(min(last + 1, end), first)
    early = max(early if early > 0 else first + early, oldest)
    eras = range(early, first), range(first, after), range(after, end)
    on = (method > 0 and reader.active(each) for each in (options[1], phase, options[2]))
    deviations = Deviations(
        method, *eras, next(on), next(on), next(on),
        options[3], options[4:8], options[8], options[10:12], given,
        (int(options[1]), phase, int(options[2])),
    )  # fmt: skip
    return Recruitment(kind, in_equilibrium, curve, sd, regime, autocorrelation, deviations, cycles)


def _fishing(reader: LineReader, data: DataFile) -> Fishing:
    tokens, what = reader.tokens, "the options for fishing mortality"
    fishing = Fishing(
        tokens.number("the ballpark fishing mortality"),
        tokens.integer("the year of the ballpark fishing mortality"),
        tokens.integer("the method for fishing mortality", 1, 5),
        tokens.number("the largest fishing mortality"),
    )
    if fishing.method == 2:
        fishing.by_fleet = np.array([[0, *tokens.vector(2, what)]])
        fishing.details = tokens.matrix(tokens.count(what), 6, what)
    elif fishing.method == 3:
        fishing.iterations = tokens.number(what)
    elif fishing.method == 4:
        fishing.by_fleet, ending = tokens.until_below(0, 3, what)
        fishing.iterations = tokens.number(what)
        if ending == -9998:
            fishing.details, _ = tokens.until_below(0, 6, what)
    catching = [number for number, fleet in enumerate(data.fleets, 1) if fleet.kind <= BYCATCH]
    started = {
        (each, int(fleet))
        for year, season, fleet, catch, _ in data.catches.tolist()
        if year == EQUILIBRIUM_YEAR and catch and int(fleet) in catching
        for each in ([min(int(season), data.seasons)] if season > 0 else range(1, data.seasons + 1))
    }
    for key in sorted(started):
        fishing.initial[key] = reader.line("initial fishing mortality", short=True)
    return fishing


def _catchability(reader: LineReader, data: DataFile) -> dict[int, Catchability]:
    tokens, found = reader.tokens, {}
    rows, _ = tokens.until_below(1, 6, "the catchability options")
    by_fleet = {int(row[0]): [int(code) for code in row[1:]] for row in rows}
    for fleet, (link, detail, has_extra, adjusted, floats) in sorted(by_fleet.items()):
        tokens.whole(fleet, "a fleet with a catchability", 1, len(data.fleets))
        name = data.fleets[fleet - 1].name
        own = reader.lines(f"the catchability of {name}", _CATCHABILITY_LINES.get(link, 1))
        extra = reader.line(f"the extra s.d. of {name}") if has_extra > 0 else None
        floating = floats == 1 and data.index_kinds[fleet - 1, 1] != DEPLETION
        found[fleet] = Catchability(link, detail, adjusted > 0, floating, own[0], own[1:], extra)
    reader.read_variation([entry.log_q for entry in found.values()], 2)
    return found


def read_control(tokens: Tokens, data: DataFile, last_phase: float = math.inf) -> ControlFile:
    """Read a whole control file, whose layout depends on the data file."""
    reader, fleets = LineReader(tokens, last_phase), len(data.fleets)
    biology = read_biology(reader, data)
    recruitment = _recruitment(reader, data)
    fishing = _fishing(reader, data)
    catchability = _catchability(reader, data)
    selectivity, dispersion = read_selectivity(reader, data)
    smoothing = read_smoothing(reader)
    groups, catching = len(data.tags.releases), sum(fleet.kind <= BYCATCH for fleet in data.fleets)
    tagged = tokens.switch("tag parameters") and groups > 0
    tags = reader.lines("tags", tagged * (3 * groups + 2 * catching))
    adjustments = tokens.listing(3, "the variance adjustments").tolist()
    lambda_phases = max(tokens.integer("the last phase with its own lambdas"), 1)
    counts_log_sd = tokens.number("the s.d. offset") != 0
    changes = tokens.listing(5, "the lambdas")
    # Requests for further standard errors change no result, and their layout differs by release.
    tokens.finish(len(tokens.words) * tokens.switch("further standard errors"))
    return ControlFile(
        biology,
        recruitment,
        fishing,
        catchability,
        dict(enumerate(selectivity[:fleets], 1)),
        dict(enumerate(selectivity[fleets:], 1)),
        dispersion,
        smoothing,
        tags,
        {(int(kind), int(fleet)): value for kind, fleet, value in adjustments},
        counts_log_sd,
        {
            (int(kind), int(fleet) if kind <= 9 else 0): value
            for kind, fleet, phase, value, _ in changes.tolist()
            if phase <= lambda_phases
        },
        changes,
        reader.blocks,
        reader.read,
        reader.variation,
    )
