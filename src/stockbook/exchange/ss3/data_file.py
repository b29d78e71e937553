"""The data file of Stock Synthesis 3.30."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from stockbook.arrays import Floats
from stockbook.exchange.ss3.tokens import Tokens
from stockbook.reading import limits

FISHERY, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4
EQUILIBRIUM_YEAR = -999
DEPLETION = 34  # among the units of an index
_TWEEDIE = 3


def no_rows(columns: int) -> Callable[[], Floats]:
    """Makes the empty tables with which fields start."""
    return lambda: np.zeros((0, columns))


@dataclass(frozen=True)
class Fleet:
    """With ``whole_season``, samples are of the season's catch, and not taken in their month."""

    name: str
    kind: int
    whole_season: bool
    area: int
    in_numbers: bool
    has_multiplier: bool


@dataclass(frozen=True)
class SizeSamples:
    """One method of generalised size samples.

    A row of ``samples``: method, year, month, fleet, sex, partition, sample size, then the bins.
    """

    units: int
    scale: int
    added: float
    error_type: int
    dispersion: int
    edges: Floats
    samples: Floats


@dataclass
class Tags:
    """``releases``: group, area, year, season, a spare, sex, age, number.

    ``recaptures``: group, year, season, fleet, number.
    """

    mixing_periods: float = 0
    most_periods: float = 0
    least_recaptures: float = 0
    releases: Floats = field(default_factory=no_rows(8))
    recaptures: Floats = field(default_factory=no_rows(5))


@dataclass
class DataFile:
    """What the data file holds. Each table keeps the file's own columns, and fleets count from 1.

    catches: year, season, fleet, catch, s.e. indices, discards: year, month, fleet, value, s.e.
    index_kinds, discard_kinds: fleet, units, error type. lengths: year, month, fleet, sex,
    partition, sample size, then the bins. ages: the same, with the ageing error and the lowest and
    highest length before the sample size. A row of ``length_rules`` or ``age_rules``: tail
    compression, added constant, sexes combined, bins compressed, error type, its parameter, least
    sample size.

    bycatch: fleet, whether counted in MSY, how F is set, F or a first year, a last year, a spare.
    body_sizes: year, month, fleet, partition, length 1 or weight 2, mean, cv. sizes_at_age: year,
    month, fleet, sex, partition, ageing error, a spare, then the means and their sample sizes.
    stock_compositions: year, month, fleet, partition, sample size, then the morphs.
    """

    first_year: int
    last_year: int
    season_months: Floats
    subseasons: int
    spawning_month: float
    sexes: int
    spawning_by_female_share: bool  # in a model of one sex
    oldest_age: int
    areas: int
    fleets: list[Fleet]
    bycatch: Floats = field(default_factory=no_rows(6))
    catches: Floats = field(default_factory=no_rows(5))
    index_kinds: Floats = field(default_factory=no_rows(3))
    indices: Floats = field(default_factory=no_rows(5))
    discard_kinds: Floats = field(default_factory=no_rows(3))
    discards: Floats = field(default_factory=no_rows(5))
    body_size_freedom: float = 0.0
    body_sizes: Floats = field(default_factory=no_rows(7))
    population_edges: Floats = field(default_factory=no_rows(0))
    length_edges: Floats = field(default_factory=no_rows(0))
    length_rules: Floats = field(default_factory=no_rows(0))  # [partition, fleet, rule]
    lengths: Floats = field(default_factory=no_rows(6))
    age_edges: Floats = field(default_factory=no_rows(0))
    age_rules: Floats = field(default_factory=no_rows(0))  # [fleet, rule]
    ageing_errors: Floats = field(
        default_factory=no_rows(0)
    )  # [definition, mean or s.d., true age]
    age_length_method: int = 3
    ages: Floats = field(default_factory=no_rows(9))
    sizes_at_age: Floats = field(default_factory=no_rows(7))
    environment: Floats = field(default_factory=no_rows(3))  # year, variable, value
    size_samples: list[SizeSamples] = field(default_factory=list)
    tags: Tags = field(default_factory=Tags)
    stock_composition_added: float = 0.0
    stock_compositions: Floats = field(default_factory=no_rows(5))
    # The number of parameters of each overdispersed composition likelihood, by its number.
    dispersions: dict[int, int] = field(default_factory=dict)

    @property
    def seasons(self) -> int:
        return len(self.season_months)


def _fleet(tokens: Tokens) -> Fleet:
    kind = tokens.integer("a fleet's type")
    timing = tokens.number("a fleet's timing")
    area, units, multiplier = (tokens.integer("a fleet's area, units or multiplier") for _ in "123")
    return Fleet(tokens.word("a fleet's name"), kind, timing < 0, area, units == 2, multiplier == 1)


def _opening(tokens: Tokens) -> DataFile:
    first = tokens.integer("the first year")
    last = tokens.integer("the last year", first)
    months = tokens.vector(tokens.integer("the number of seasons", 1), "the months in each season")
    subseasons = tokens.integer("the number of subseasons", 1)
    spawning = tokens.number("the spawning month")
    if (sexes := tokens.integer("the number of sexes", -2, 2)) == 0:
        raise tokens.error("The number of sexes cannot be 0.")
    oldest = tokens.integer("the oldest age", 1, 10 * limits.AGE)
    areas = tokens.integer("the number of areas", 1)
    fleets = [_fleet(tokens) for _ in range(tokens.integer("the number of fleets", 1))]
    return DataFile(
        first, last, months, subseasons, spawning, abs(sexes), sexes == -1, oldest, areas, fleets
    )


def _observations(tokens: Tokens, data: DataFile, columns: int, what: str) -> Floats:
    return tokens.listing(columns, what, len(data.fleets), data.first_year)


def _series(tokens: Tokens, data: DataFile) -> None:
    bycatch = sum(fleet.kind == BYCATCH for fleet in data.fleets) * (tokens.release >= 10)
    data.bycatch = tokens.matrix(bycatch, 6, "the bycatch settings")
    data.catches = _observations(tokens, data, 5, "the catches")
    columns = 3 + (tokens.release >= 3)  # the last asks for a report
    data.index_kinds = tokens.matrix(len(data.fleets), columns, "the units of the indices")[:, :3]
    data.indices = _observations(tokens, data, 5, "the indices")
    if discarding := tokens.count("the number of fleets with discards"):
        data.discard_kinds = tokens.matrix(discarding, 3, "the units of the discards")
        data.discards = _observations(tokens, data, 5, "the discards")
    if tokens.switch("mean body size"):
        data.body_size_freedom = tokens.number("the degrees of freedom of mean body size")
        rows = _observations(tokens, data, 6 + (tokens.release >= 12), "the mean body sizes")
        if tokens.release < 12:  # A negative partition marked a length.
            rows = np.insert(rows, 4, 2 - (rows[:, 3] < 0), axis=1)
            rows[:, 3] = abs(rows[:, 3])
        data.body_sizes = rows


def _population_edges(tokens: Tokens) -> Floats | None:
    method = tokens.integer("the method of the population's length bins", 1, 3)
    if method == 1:
        return None
    if method == 3:
        size = tokens.integer("the number of population length bins", 2)
        return tokens.vector(size, "the population's length bins")
    width, least, most = tokens.vector(3, "the width and range of the population's length bins")
    if not 0 < width <= most - least < width * limits.LENGTH_BINS:
        raise tokens.error(f"This does not give 2 to {limits.LENGTH_BINS:,} length bins.")
    return least + width * np.arange(int((most - least) / width + 1e-9) + 1)


def _dispersions(data: DataFile, kinds: Floats, numbers: Floats) -> None:
    for kind, number in zip(kinds.flat, numbers.flat, strict=True):
        if number >= 1:
            data.dispersions.setdefault(int(number), 2 if kind == _TWEEDIE else 1)


def _rules(tokens: Tokens, fleets: int, what: str) -> Floats:
    """Before the least sample size was an input, it was 1."""
    if tokens.release >= 5:
        return tokens.matrix(fleets, 7, what)
    return np.column_stack([tokens.matrix(fleets, 6, what), np.ones(fleets)])


def _lengths(tokens: Tokens, data: DataFile) -> None:
    fleets, population = len(data.fleets), _population_edges(tokens)
    form, what = tokens.integer("the switch for length data"), "the rules for length samples"
    rules = data.length_rules = np.zeros((3, fleets, 7))
    if form == 1:
        rules[:] = _rules(tokens, fleets, what)
    elif form > 1:
        for fleet, partition, *rule in tokens.listing(9, what):
            place = tokens.whole(abs(fleet), f"a fleet in {what}", 1, fleets) - 1
            if fleet < 0:  # It stands for itself and all later fleets, in every partition.
                rules[:, place:] = rule
            else:
                rules[tokens.whole(partition, f"a partition in {what}", 0, 2), place] = rule
    _dispersions(data, rules[..., 4].T, rules[..., 5].T)
    if form > 0:
        size = tokens.integer("the number of length bins", 2)
        data.length_edges = tokens.vector(size, "the length bins")
        data.lengths = _observations(tokens, data, 6 + data.sexes * size, "the length samples")
    else:  # With no bins of either kind, SS3 has two that are never set.
        data.length_edges = np.zeros(2) if population is None else population
    data.population_edges = data.length_edges if population is None else population


def _ages(tokens: Tokens, data: DataFile) -> None:
    fleets, ages = len(data.fleets), data.oldest_age + 1
    size = tokens.count("the number of age bins")
    data.age_edges = tokens.vector(size, "the age bins")
    data.ageing_errors, data.age_rules = np.zeros((0, 2, ages)), np.zeros((fleets, 7))
    if size:
        count = tokens.count("the number of ageing errors")
        data.ageing_errors = tokens.matrix(2 * count, ages, "an ageing error").reshape(-1, 2, ages)
        data.age_rules = _rules(tokens, fleets, "the rules for age samples")
        _dispersions(data, data.age_rules[:, 4], data.age_rules[:, 5])
        data.age_length_method = tokens.integer("the method of the age samples' lengths")
        data.ages = _observations(tokens, data, 9 + data.sexes * size, "the age samples")


def _size_samples(tokens: Tokens, data: DataFile) -> None:
    what = "the generalised size samples"
    first = tokens.integer(f"the number of methods of {what}")
    methods = first if first >= 0 else tokens.count(f"the number of methods of {what}")
    bins = [tokens.count(f"the number of bins of {what}") for _ in range(methods)]
    units = tokens.matrix(3, methods, f"the units of {what}").T
    counts = [tokens.count(f"the number of {what}") for _ in range(methods)]
    errors = np.zeros((2, methods))
    if first == -1:
        _dispersions(data, *(errors := tokens.matrix(2, methods, f"the error types of {what}")))
    edges = [tokens.vector(size, f"the bins of {what}") for size in bins]
    for (unit, scale, added), error, own, count in zip(units, errors.T, edges, counts, strict=True):
        rows = tokens.matrix(count, 7 + data.sexes * len(own), what)
        kinds = int(error[0]), int(error[1])
        data.size_samples.append(SizeSamples(int(unit), int(scale), added, *kinds, own, rows))


def _closing(tokens: Tokens, data: DataFile) -> None:
    if tokens.switch("mean size at age"):
        width = 7 + 2 * data.sexes * len(data.age_edges)
        data.sizes_at_age = _observations(tokens, data, width, "the mean sizes at age")
    if tokens.integer("the number of environmental variables") > 0:
        data.environment = tokens.listing(3, "the environmental data")
    _size_samples(tokens, data)
    if (form := tokens.integer("the switch for tag data")) > 0:
        groups, found = (tokens.count(f"the number of tag {n}") for n in ("groups", "recaptures"))
        data.tags = Tags(*tokens.vector(2 + (form == 2), "the periods of the tag data"))
        data.tags.releases = tokens.matrix(groups, 8, "the tag releases")
        data.tags.recaptures = tokens.matrix(found, 5, "the tag recaptures")
    if tokens.integer("the switch for stock composition"):
        rows, morphs = (tokens.count(f"the number of {n}") for n in ("compositions", "morphs"))
        data.stock_composition_added = tokens.number("the constant added to stock compositions")
        data.stock_compositions = tokens.matrix(rows, 5 + morphs, "the stock compositions")
    tokens.finish(most_skipped=1)  # a switch for selectivity priors, which SS3 does not use


def read_data(tokens: Tokens) -> DataFile:
    """Read a whole data file."""
    data = _opening(tokens)
    for part in (_series, _lengths, _ages, _closing):
        part(tokens, data)
    return data
