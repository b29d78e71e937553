"""The first part of a control file: the population's structure and biology."""

from dataclasses import dataclass, field

import numpy as np

from stockbook.arrays import Floats
from stockbook.exchange.ss3.data_file import BYCATCH, PREDATOR, DataFile, no_rows
from stockbook.exchange.ss3.lines import Line, LineReader

RICHARDS, CESSATION = 2, 8


@dataclass
class Sex:
    """The parameters of one sex of one growth pattern, as the file gives them."""

    mortality: list[Line]
    growth: list[Line]  # the two lengths, the rate, then any that the growth model adds
    spread: list[Line]  # of young and of old fish
    weight: list[Line]
    maturity: list[Line] = field(default_factory=list)  # of females only
    fecundity: list[Line] = field(default_factory=list)


@dataclass
class BiologyControl:
    """``sexes`` and the properties are of the first growth pattern."""

    empirical_weights: bool = False
    patterns: int = 1
    platoon_sd_ratio: float = 1.0
    platoon_shares: Floats = field(default_factory=lambda: np.ones(1))
    distribution_method: int = 4
    settlements: Floats = field(default_factory=no_rows(4))  # growth pattern, month, area, age
    first_moving_age: float = 0.0
    movements: Floats = field(default_factory=no_rows(6))  # season, pattern, from, to, 2 ages
    bounding_method: int = 1
    mortality_type: int = 0
    mortality_ages: Floats = field(default_factory=lambda: np.zeros(0))
    mortality_at_age: Floats = field(default_factory=no_rows(0))  # [sex, growth pattern, age]
    growth_type: int = 1
    growth_ages: Floats = field(default_factory=lambda: np.zeros(2))
    plus_group_decay: float = 0.0
    rate_ages: Floats = field(default_factory=lambda: np.zeros(0))
    added_sd: float = 0.0
    spread_type: int = 0
    maturity_type: int = 1
    maturities: Floats = field(default_factory=no_rows(0))  # [growth pattern, age or length]
    first_mature_age: int = 0
    fecundity_type: int = 1
    sex_change: int = 0  # 1 to male, −1 to female
    sex_change_season: float = 0.0
    male_spawning_share: float = 0.0
    offsets: int = 1
    by_pattern: list[list[Sex]] = field(default_factory=list)  # [growth pattern][sex]
    sex_change_lines: list[Line] = field(default_factory=list)
    distribution: list[Line] = field(default_factory=list)
    cohort_growth: list[Line] = field(default_factory=list)
    movement_lines: list[Line] = field(default_factory=list)
    platoon_lines: list[Line] = field(default_factory=list)
    ageing: list[Line] = field(default_factory=list)
    catch_multipliers: dict[int, Line] = field(default_factory=dict)
    female_shares: list[Line] = field(default_factory=list)
    predation: list[Line] = field(default_factory=list)
    seasonal: dict[int, list[Line]] = field(default_factory=dict)  # by place among the ten

    @property
    def sexes(self) -> list[Sex]:
        return self.by_pattern[0]

    @property
    def settlement_times(self) -> int:
        return max(len({(month, age) for _, month, _, age in self.settlements}), 1)

    @property
    def settled(self) -> float:
        """The time in years from the start of age 0 at which SS3's growth begins."""
        _, month, _, age = self.settlements[0] if len(self.settlements) else (1, 1, 1, 0)
        return float((month - 1) / 12 + age)


def _structure(reader: LineReader, data: DataFile, biology: BiologyControl) -> int:
    """Returns the number of parameters that distribute recruits."""
    tokens = reader.tokens
    biology.empirical_weights = tokens.switch("weight at age")
    biology.patterns = tokens.integer("the number of growth patterns", 1, len(tokens.words))
    if (platoons := tokens.integer("the number of platoons", 1, 5)) > 1:
        biology.platoon_sd_ratio = tokens.number("the platoons' ratio of s.d.")
        biology.platoon_shares = tokens.vector(platoons, "the platoons' shares")
    method = tokens.integer("the method of distributing recruits", 1, 4)
    biology.distribution_method = method
    tokens.number("the unused option for spawning areas")
    count = tokens.count("the number of settlements")
    interacts = tokens.switch("interactions among settlements")
    biology.settlements = tokens.matrix(count, 4, "the settlements")
    if data.areas > 1 and (moves := tokens.count("the number of movements")):
        biology.first_moving_age = tokens.number("the first age that moves")
        biology.movements = tokens.matrix(moves, 6, "the movements")
    patterns = tokens.count("the number of block patterns")
    sizes = [tokens.count("the number of blocks") for _ in range(patterns)]
    reader.blocks = [tokens.matrix(size, 2, "the years of the blocks") for size in sizes]
    biology.bounding_method = tokens.integer("the method of bounding varying parameters", 1, 3)
    reader.generated = [not tokens.switch("reading the lines for changes") for _ in range(5)]
    main = biology.patterns + data.areas
    # Only the first releases had method 1, which goes by season as 3.24 did.
    by_season = main + data.seasons + interacts * biology.patterns * data.areas * data.seasons
    return {1: by_season, 2: main + biology.settlement_times, 3: count, 4: 0}[method]


def _mortality_options(reader: LineReader, data: DataFile, biology: BiologyControl) -> int:
    """Returns the number of mortality parameters."""
    tokens = reader.tokens
    kind = biology.mortality_type = tokens.integer("the type of natural mortality", 0, 6)
    if kind in (3, 4):
        rows = tokens.matrix(data.sexes * biology.patterns, data.oldest_age + 1, "mortality at age")
        biology.mortality_at_age = rows.reshape(data.sexes, biology.patterns, -1)
        return 0
    if kind == 5:
        return 6 if tokens.integer("the option for mortality by maturity") == 3 else 4
    ages = {0: 0, 2: 1, 6: 2}.get(kind)
    ages = tokens.integer("the number of mortality breaks", 1) if ages is None else ages
    biology.mortality_ages = tokens.vector(ages, "the ages for natural mortality")
    return ages if kind == 1 else 1


def _growth_options(reader: LineReader, data: DataFile, biology: BiologyControl) -> int:
    """Reads as far as the parameter lines, and returns the number of growth parameters."""
    tokens = reader.tokens
    kind = biology.growth_type = tokens.integer("the growth model", 1, CESSATION)
    if kind in (6, 7):
        raise tokens.error(f"There is no growth model {kind}.")
    young, old, biology.plus_group_decay, _ = tokens.vector(4, "the ages for growth")
    biology.growth_ages = np.array([0, 999] if kind == CESSATION else [young, old])
    if kind in (3, 4, 5):
        count = tokens.count("the number of ages with their own growth rate")
        biology.rate_ages = tokens.vector(count, "the ages with their own growth rate")
    biology.added_sd = tokens.number("the s.d. added to length at age")
    biology.spread_type = tokens.integer("the pattern of spread in length at age", 0, 4)
    biology.maturity_type = tokens.integer("the maturity option", 1, 6)
    if biology.maturity_type in (3, 4, 6):
        size = len(data.population_edges) if biology.maturity_type == 6 else data.oldest_age + 1
        biology.maturities = tokens.matrix(biology.patterns, size, "the maturities")
    biology.first_mature_age = max(tokens.integer("the first mature age"), 0)
    biology.fecundity_type = tokens.integer("the fecundity option", 1, 5)
    biology.sex_change = tokens.integer("the hermaphroditism option", -1, 1)
    if biology.sex_change:
        settings = tokens.vector(2, "the settings for hermaphroditism")
        biology.sex_change_season, biology.male_spawning_share = settings
    biology.offsets = tokens.integer("the method of parameter offsets")
    return 3 + (kind in (RICHARDS, CESSATION)) + len(biology.rate_ages)


def read_biology(reader: LineReader, data: DataFile) -> BiologyControl:
    """Read from the top of a control file as far as the stock-recruitment options."""
    biology, tokens = BiologyControl(), reader.tokens
    distribution = _structure(reader, data, biology)
    mortalities = _mortality_options(reader, data, biology)
    growths = _growth_options(reader, data, biology)
    biology.by_pattern = [[] for _ in range(biology.patterns)]
    for sex in ("female ", "male ") if data.sexes == 2 else ("",):
        for pattern in biology.by_pattern:
            own = Sex(
                reader.lines(f"{sex}natural mortality", mortalities),
                reader.lines(f"{sex}growth", growths),
                reader.lines(f"{sex}spread of length at age", 2),
                reader.lines(f"{sex}weight at length", 2),
                reader.lines("maturity", 2 * (sex != "male ")),
                reader.lines("fecundity", 2 * (sex != "male ")),
            )
            pattern.append(own)
    biology.sex_change_lines = reader.lines("sex change", 3 * abs(biology.sex_change))
    biology.distribution = reader.lines("the distribution of recruits", distribution)
    biology.cohort_growth = reader.lines("cohort growth", 1)
    biology.movement_lines = reader.lines("movement", 2 * len(biology.movements))
    biology.platoon_lines = reader.lines("the platoons' spread", int(biology.platoon_sd_ratio < 0))
    biology.ageing = reader.lines("ageing error", 7 * bool((data.ageing_errors[:, 1, 0] < 0).any()))
    for number, fleet in enumerate(data.fleets, 1):
        if fleet.has_multiplier and fleet.kind <= BYCATCH:
            biology.catch_multipliers[number] = reader.line(f"the catch multiplier of {fleet.name}")
    biology.female_shares = reader.lines("the fraction female", biology.patterns)
    predators = sum(fleet.kind == PREDATOR for fleet in data.fleets)
    each = 1 + data.seasons * (data.seasons > 1)
    biology.predation = reader.lines("predation", predators * each)
    reader.read_variation(reader.read, 0)
    for effect in np.flatnonzero(tokens.vector(10, "the seasonal effects on biology") >= 1):
        biology.seasonal[int(effect)] = reader.lines("seasonal effects", data.seasons, short=True)
    return biology
