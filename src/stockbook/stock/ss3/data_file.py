"""The data file of Stock Synthesis 3.30."""

from dataclasses import dataclass, field

import numpy as np

from stockbook.arrays import Floats
from stockbook.stock import limits
from stockbook.stock.ss3.tokens import Tokens

FISHERY, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4
EQUILIBRIUM_YEAR = -999
_TWEEDIE = 3


@dataclass(frozen=True)
class Fleet:
    name: str
    kind: int
    in_numbers: bool
    has_multiplier: bool


@dataclass
class DataFile:
    """What the data file holds. Each table keeps the file's own columns, and fleets count from 1.

    catches: year, season, fleet, catch, s.e. indices: year, month, fleet, value, s.e.
    index_kinds: fleet, units, error type, report. lengths: year, month, fleet, sex, partition,
    sample size, then the bins. ages: the same, with the ageing error and the lowest and highest
    length before the sample size. A row of ``length_rules`` or ``age_rules``: tail compression,
    added constant, sexes combined, bins compressed, error type, its parameter, least sample size.
    """

    first_year: int
    last_year: int
    seasons: int
    spawning_month: float
    sexes: int
    oldest_age: int
    areas: int
    fleets: list[Fleet]
    catches: Floats
    index_kinds: Floats
    indices: Floats
    population_edges: Floats = field(init=False)
    length_edges: Floats = field(init=False)
    length_rules: Floats = field(init=False)
    lengths: Floats = field(init=False)
    age_edges: Floats = field(init=False)
    age_rules: Floats = field(init=False)
    ageing_errors: Floats = field(init=False)  # [definition, mean or s.d., true age]
    age_length_method: int = 3
    ages: Floats = field(init=False)
    # The number of parameters of each overdispersed composition likelihood, by its number.
    dispersions: dict[int, int] = field(default_factory=dict)
    tag_groups: int = 0
    # The number of records of each kind that a stock folder has no place for.
    other_records: dict[str, int] = field(default_factory=dict)


def _fleet(tokens: Tokens) -> Fleet:
    kind = tokens.integer("a fleet's type", 1, 4)
    _, _, units, multiplier = tokens.vector(4, "a fleet's timing, area, units and multiplier")
    return Fleet(tokens.word("a fleet's name"), kind, units == 2, multiplier == 1)


def _opening(tokens: Tokens) -> DataFile:
    first = tokens.integer("the first year", 0, limits.LAST_YEAR)
    last = tokens.integer("the last year", first, min(first + limits.YEARS - 1, limits.LAST_YEAR))
    seasons = tokens.integer("the number of seasons", 1, 52)
    if abs((months := tokens.vector(seasons, "the months in each season").sum()) - 12) > 0.11:
        cause = f"The seasons add up to {months:g} months."
        raise tokens.error(cause, "Only a model whose years are real years can be imported.")
    tokens.integer("the number of subseasons", 2, 100)
    spawning = tokens.number("the spawning month")
    if (sexes := abs(tokens.integer("the number of sexes", -1, 2))) == 0:
        raise tokens.error("The number of sexes cannot be 0.")
    oldest = tokens.integer("the oldest age", 2, limits.AGE)
    areas = tokens.integer("the number of areas", 1, 100)
    count = tokens.integer("the number of fleets", 1, limits.FLEETS)
    fleets = [_fleet(tokens) for _ in range(count)]
    tokens.matrix(sum(fleet.kind == BYCATCH for fleet in fleets), 6, "the bycatch settings")
    catches = tokens.listing(5, "the catches", 2, count)
    kinds = tokens.matrix(count, 4, "the units of the indices")
    indices = tokens.listing(5, "the indices", 2, count)
    return DataFile(
        first, last, seasons, spawning, sexes, oldest, areas, fleets, catches, kinds, indices
    )


def _edges(tokens: Tokens, size: int, what: str) -> Floats:
    edges = tokens.vector(size, what)
    if (np.diff(edges) <= 0).any() or edges[0] < 0:
        raise tokens.error(f"The values do not rise from zero or more, as {what} should.")
    return edges


def _population_edges(tokens: Tokens) -> Floats | None:
    method = tokens.integer("the method of the population's length bins", 1, 3)
    if method == 1:
        return None
    if method == 3:
        size = tokens.integer("the number of population length bins", 2, limits.LENGTH_BINS)
        return _edges(tokens, size, "the population's length bins")
    width, least, most = tokens.vector(3, "the width and range of the population's length bins")
    if not (width > 0 and least >= 0 and width <= most - least < width * limits.LENGTH_BINS):
        raise tokens.error(f"This does not give 2 to {limits.LENGTH_BINS:,} length bins.")
    return least + width * np.arange(int((most - least) / width + 1e-9) + 1)


def _dispersions(data: DataFile, kinds: Floats, numbers: Floats) -> None:
    for kind, number in zip(kinds, numbers, strict=True):
        if number > 0:
            data.dispersions.setdefault(int(number), 2 if kind == _TWEEDIE else 1)


def _lengths(tokens: Tokens, data: DataFile) -> None:
    fleets, population = len(data.fleets), _population_edges(tokens)
    form = tokens.integer("the switch for length data", 0, 2)
    data.length_rules, data.lengths = np.zeros((fleets, 7)), np.zeros((0, 6))
    if form == 1:
        data.length_rules = tokens.matrix(fleets, 7, "the rules for length samples")
        _dispersions(data, data.length_rules[:, 4], data.length_rules[:, 5])
    elif form == 2:
        rules = tokens.listing(9, "the rules for length samples", 0, fleets)
        _dispersions(data, rules[:, 6], rules[:, 7])
        for rule in rules:  # A negative fleet stands for itself and all later ones.
            fleet = int(abs(rule[0]))
            data.length_rules[fleet - 1 : fleets if rule[0] < 0 else fleet] = rule[2:]
    if form:
        size = tokens.integer("the number of length bins", 2, limits.LENGTH_BINS)
        data.length_edges = _edges(tokens, size, "the length bins")
        data.lengths = tokens.listing(6 + data.sexes * size, "the length samples", 2, fleets)
    elif population is None:
        raise tokens.error("The population takes its length bins from data that are absent.")
    else:
        data.length_edges = population
    data.population_edges = data.length_edges if population is None else population


def _ages(tokens: Tokens, data: DataFile) -> None:
    fleets, ages = len(data.fleets), data.oldest_age + 1
    size = tokens.integer("the number of age bins", 0, limits.AGE + 1)
    data.age_edges, data.ageing_errors = np.zeros(0), np.zeros((0, 2, ages))
    data.age_rules, data.ages = np.zeros((fleets, 7)), np.zeros((0, 9))
    if size:
        data.age_edges = _edges(tokens, size, "the age bins")
        count = tokens.integer("the number of ageing errors", 0, 1000)
        data.ageing_errors = tokens.matrix(2 * count, ages, "an ageing error").reshape(-1, 2, ages)
        data.age_rules = tokens.matrix(fleets, 7, "the rules for age samples")
        _dispersions(data, data.age_rules[:, 4], data.age_rules[:, 5])
        data.age_length_method = tokens.integer("the method of the age samples' lengths", 1, 3)
        data.ages = tokens.listing(9 + data.sexes * size, "the age samples", 2, fleets)


def _size_frequencies(tokens: Tokens, data: DataFile) -> int:
    what = "the generalised size samples"
    methods = first = tokens.integer(f"the number of methods of {what}", -1, 1000)
    if first == -1:
        methods = tokens.integer(f"the number of methods of {what}", 0, 1000)
    bins = [tokens.integer(f"the number of bins of {what}", 1) for _ in range(methods)]
    tokens.matrix(3, methods, f"the units of {what}")
    counts = [tokens.integer(f"the number of {what}", 0) for _ in range(methods)]
    if first == -1:
        _dispersions(data, *tokens.matrix(2, methods, f"the error types of {what}"))
    tokens.vector(sum(bins), f"the bins of {what}")
    for count, size in zip(counts, bins, strict=True):
        tokens.matrix(count, 7 + data.sexes * size, what)
    return sum(counts)


def _closing(tokens: Tokens, data: DataFile) -> None:
    other = data.other_records
    if tokens.integer("the switch for mean size at age", 0):
        width = 7 + 2 * data.sexes * len(data.age_edges)
        other["mean size at age"] = len(tokens.listing(width, "the mean sizes at age"))
    if tokens.integer("the number of environmental variables", 0):
        other["environmental"] = len(tokens.listing(3, "the environmental data"))
    other["generalised size composition"] = _size_frequencies(tokens, data)
    if form := tokens.integer("the switch for tag data", 0, 2):
        data.tag_groups = tokens.integer("the number of tag groups", 0)
        other["tag recapture"] = tokens.integer("the number of recaptures", 0)
        tokens.vector(1 + form, "the periods of the tag data")
        tokens.matrix(data.tag_groups, 8, "the tag releases")
        tokens.matrix(other["tag recapture"], 5, "the tag recaptures")
    if tokens.integer("the switch for stock composition", 0, 1):
        other["stock composition"] = tokens.integer("the number of stock compositions", 0)
        morphs = tokens.integer("the number of morphs", 0)
        tokens.vector(1 + other["stock composition"] * (5 + morphs), "the stock compositions")
    tokens.finish(most_skipped=1)  # a switch for selectivity priors, which SS3 does not use


def read_data(tokens: Tokens) -> DataFile:
    """Read a whole data file."""
    data = _opening(tokens)
    if discarding := tokens.integer("the number of fleets with discards", 0, len(data.fleets)):
        tokens.matrix(discarding, 3, "the units of the discards")
        data.other_records["discard"] = len(tokens.listing(5, "the discards"))
    if tokens.integer("the switch for mean body size", 0):
        tokens.number("the degrees of freedom of mean body size")
        data.other_records["mean body size"] = len(tokens.listing(7, "the mean body sizes"))
    _lengths(tokens, data)
    _ages(tokens, data)
    _closing(tokens, data)
    return data
