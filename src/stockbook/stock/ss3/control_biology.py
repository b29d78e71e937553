"""The first part of a control file: the population's structure and biology."""

from dataclasses import dataclass, field

import numpy as np

from stockbook.arrays import Floats
from stockbook.stock.ss3.data_file import PREDATOR, DataFile
from stockbook.stock.ss3.lines import Line, LineReader

RICHARDS, CESSATION = 2, 8


@dataclass
class Sex:
    """The parameters of one sex of the first growth pattern, as the file gives them."""

    mortality: list[Line]
    growth: list[Line]  # the two lengths, the rate, then any that the growth model adds
    spread: list[Line]  # of young and of old fish
    weight: list[Line]


@dataclass
class BiologyControl:
    """``settled`` is the time in years from the start of age 0 at which SS3's growth begins."""

    empirical_weights: bool = False
    patterns: int = 1
    platoons: int = 1
    settlements: int = 1
    settled: float = 0.0
    mortality_type: int = 0
    mortality_ages: Floats = field(default_factory=lambda: np.zeros(0))
    mortality_at_age: Floats = field(default_factory=lambda: np.zeros(0))  # [sex, age]
    growth_type: int = 1
    growth_ages: Floats = field(init=False)
    rate_ages: Floats = field(default_factory=lambda: np.zeros(0))
    added_sd: float = 0.0
    spread_type: int = 0
    maturity_type: int = 1
    maturity_vector: Floats = field(default_factory=lambda: np.zeros(0))
    first_mature_age: int = 0
    fecundity_type: int = 1
    hermaphrodite: bool = False
    offsets: int = 1
    seasonal: bool = False
    sexes: list[Sex] = field(default_factory=list)
    maturity: list[Line] = field(default_factory=list)
    fecundity: list[Line] = field(default_factory=list)
    ageing: list[Line] = field(default_factory=list)
    catch_multipliers: dict[int, Line] = field(default_factory=dict)
    female_share: Line = field(init=False)


def _structure(reader: LineReader, data: DataFile, biology: BiologyControl) -> tuple[int, int]:
    """Returns the numbers of parameter lines before and after that for cohort growth."""
    tokens, after = reader.tokens, 0
    biology.empirical_weights = bool(tokens.integer("the switch for weight at age", 0, 1))
    biology.patterns = tokens.integer("the number of growth patterns", 1, 100)
    biology.platoons = tokens.integer("the number of platoons", 1, 5)
    if biology.platoons > 1:
        after += tokens.number("the platoons' ratio of s.d.") < 0
        tokens.vector(biology.platoons, "the platoons' shares")
    method = tokens.integer("the method of distributing recruits", 2, 4)
    tokens.number("the spawning area option")
    count = tokens.integer("the number of settlements", 0, 10_000)
    tokens.number("the unused settlement option")
    settlements = tokens.matrix(count, 4, "the settlements")
    biology.settlements = max(len({(month, age) for _, month, _, age in settlements}), 1)
    if count:
        biology.settled = float((settlements[0, 1] - 1) / 12 + settlements[0, 3])
    if data.areas > 1 and (moves := tokens.integer("the number of movements", 0)):
        tokens.vector(1 + 6 * moves, "the movements")
        after += 2 * moves
    patterns = tokens.integer("the number of block patterns", 0, 1000)
    sizes = [tokens.integer("the number of blocks", 0, 1000) for _ in range(patterns)]
    reader.blocks = [tokens.matrix(size, 2, "the years of the blocks") for size in sizes]
    tokens.integer("the method of bounding varying parameters", 1, 3)
    reader.generated = [tokens.integer("a switch for generated lines", 0, 2) == 0 for _ in range(5)]
    return {2: biology.patterns + data.areas + biology.settlements, 3: count, 4: 0}[method], after


def _mortality_options(reader: LineReader, data: DataFile, biology: BiologyControl) -> int:
    """Returns the number of mortality parameters."""
    tokens = reader.tokens
    kind = biology.mortality_type = tokens.integer("the type of natural mortality", 0, 6)
    if kind in (3, 4):
        rows = tokens.matrix(biology.patterns * data.sexes, data.oldest_age + 1, "mortality at age")
        biology.mortality_at_age = rows[:: biology.patterns]
        return 0
    if kind == 5:
        return 6 if tokens.integer("the option for mortality by maturity", 1, 3) == 3 else 4
    ages = {0: 0, 2: 1, 6: 2}.get(kind)
    ages = tokens.integer("the number of mortality breaks", 1, 200) if ages is None else ages
    biology.mortality_ages = tokens.vector(ages, "the ages for natural mortality")
    return ages if kind == 1 else 1


def _growth_options(reader: LineReader, data: DataFile, biology: BiologyControl) -> int:
    """Reads as far as the parameter lines, and returns the number of growth parameters."""
    tokens = reader.tokens
    kind = biology.growth_type = tokens.integer("the growth model", 1, CESSATION)
    if kind in (6, 7):
        raise tokens.error(f"There is no growth model {kind}.")
    biology.growth_ages = tokens.vector(4, "the ages for growth")[:2]
    if kind in (3, 4, 5):
        count = tokens.integer("the number of ages with their own growth rate", 0, 200)
        biology.rate_ages = tokens.vector(count, "the ages with their own growth rate")
    biology.added_sd = tokens.number("the s.d. added to length at age")
    biology.spread_type = tokens.integer("the pattern of spread in length at age", 0, 4)
    biology.maturity_type = tokens.integer("the maturity option", 1, 6)
    if biology.maturity_type in (3, 4, 6):
        size = len(data.population_edges) if biology.maturity_type == 6 else data.oldest_age + 1
        biology.maturity_vector = tokens.matrix(biology.patterns, size, "the maturities")[0]
    biology.first_mature_age = int(tokens.number("the first mature age"))
    biology.fecundity_type = tokens.integer("the fecundity option", 1, 5)
    biology.hermaphrodite = bool(tokens.integer("the hermaphroditism option", -1, 1))
    tokens.vector(2 * biology.hermaphrodite, "the settings for hermaphroditism")
    biology.offsets = tokens.integer("the method of parameter offsets", 1, 3)
    return 3 + (kind in (RICHARDS, CESSATION)) + len(biology.rate_ages)


def read_biology(reader: LineReader, data: DataFile) -> BiologyControl:
    """Read from the top of a control file as far as the stock-recruitment options."""
    biology, tokens = BiologyControl(), reader.tokens
    distribution, after = _structure(reader, data, biology)
    mortalities = _mortality_options(reader, data, biology)
    growths = _growth_options(reader, data, biology)
    for sex in ("female ", "male ") if data.sexes == 2 else ("",):
        for pattern in range(biology.patterns):
            own = Sex(
                reader.lines(f"{sex}natural mortality", mortalities),
                reader.lines(f"{sex}growth", growths),
                reader.lines(f"{sex}spread of length at age", 2),
                reader.lines(f"{sex}weight at length", 2),
            )
            biology.sexes += [own] * (pattern == 0)
            if sex != "male ":
                maturity, fecundity = reader.lines("maturity", 2), reader.lines("fecundity", 2)
                biology.maturity = biology.maturity or maturity
                biology.fecundity = biology.fecundity or fecundity
    reader.lines("sex change", 3 * biology.hermaphrodite)
    reader.lines("the distribution of recruits", distribution)
    reader.line("cohort growth")
    reader.lines("movement or platoons", after)
    biology.ageing = reader.lines("ageing error", 7 * bool((data.ageing_errors[:, 1, 0] < 0).any()))
    for number, fleet in enumerate(data.fleets, 1):
        if fleet.has_multiplier:
            biology.catch_multipliers[number] = reader.line(f"the catch multiplier of {fleet.name}")
    biology.female_share = reader.lines("the fraction female", biology.patterns)[0]
    predators = sum(fleet.kind == PREDATOR for fleet in data.fleets)
    reader.lines("predation", predators * (1 + data.seasons * (data.seasons > 1)))
    reader.skip_variation(reader.read, 0)
    effects = int((tokens.vector(10, "the seasonal effects on biology") > 0).sum())
    tokens.matrix(effects * data.seasons, 7, "the lines for seasonal effects")
    biology.seasonal = effects > 0
    return biology
