"""The parameter lines of a control file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from stockbook.arrays import Floats
from stockbook.exchange.ss3.tokens import Tokens

NO_PRIOR, SYMMETRIC_BETA, BETA, LOGNORMAL, CORRECTED_LOGNORMAL, GAMMA, NORMAL = range(7)
_LINES_OF_A_LINK = {1: 1, 2: 1, 3: 1, 4: 2}
_TRENDS, _BLOCK_FUNCTIONS = (-1, -2, -3), range(4)


@dataclass(frozen=True)
class Line:
    """One parameter. ``blocks`` counts from 1, and is negative for a trend.

    ``place`` counts the file's parameter lines from 0. A short line stops at the phase.
    """

    name: str
    place: int
    lower: float
    upper: float
    value: float
    prior_mean: float
    prior_sd: float
    prior_type: int
    phase: int
    estimated: bool
    environment: int = 0
    deviations: int = 0
    first_deviation: int = 0
    last_deviation: int = 0
    deviation_phase: int = 0
    blocks: int = 0
    block_function: int = 0
    tied: bool = False

    @property
    def varies(self) -> bool:
        return bool(self.environment or self.deviations > 0 or self.blocks)

    def offset_from(self, base: Self) -> Self:
        """The parameter whose logarithm lies this far from that of ``base``."""
        factor = math.exp(min(self.value, 50))
        same = not self.estimated and self.value == 0
        return replace(
            base,
            name=self.name,
            value=base.value * factor,
            lower=min(base.lower, base.lower * factor),
            upper=max(base.upper, base.upper * factor),
            prior_type=base.prior_type if same else NO_PRIOR,
            estimated=self.estimated or base.estimated,
            tied=base.estimated and not self.estimated,
        )


@dataclass(frozen=True)
class Variation:
    """The short lines that say how one parameter changes over time."""

    blocks: list[Line]  # one for each block, or three for a trend
    environment: list[Line]
    deviations: list[Line]  # their s.d. and autocorrelation


@dataclass
class LineReader:
    """Reads parameter lines, and keeps them all. One past ``last_phase`` is never estimated."""

    tokens: Tokens
    last_phase: float = math.inf
    blocks: list[Floats] = field(default_factory=list)  # [pattern][block, first or last year]
    generated: Sequence[bool] = ()
    read: list[Line] = field(default_factory=list)
    variation: dict[int, Variation] = field(default_factory=dict)  # by the place of the base line

    def active(self, phase: float) -> bool:
        return 0 <= int(phase) <= self.last_phase

    def line(self, name: str, short: bool = False) -> Line:
        values = self.tokens.vector(7 if short else 14, f"the line for {name}").tolist()
        lower, upper, value, mean, sd = values[:5]
        prior, phase, *over_time = (
            self.tokens.whole(code, f"a code in the line for {name}") for code in values[5:]
        )
        if not short:
            self.tokens.whole(values[12], f"the block pattern of {name}", most=len(self.blocks))
        prior = prior if 0 <= prior <= NORMAL else NO_PRIOR
        link, deviations, first, last, deviation_phase, blocks, function = over_time or 7 * [0]
        line = Line(
            name, len(self.read), lower, upper, value, mean, sd, prior, phase, self.active(phase),
            link, deviations, first, last, deviation_phase, blocks, function,
        )  # fmt: skip
        self.read.append(line)
        return line

    def lines(self, name: str, count: int, short: bool = False) -> list[Line]:
        return [self.line(name, short) for _ in range(count)]

    def read_variation(self, lines: Sequence[Line], category: int) -> None:
        """Read the short lines that say how ``lines`` vary, unless SS3 generates them itself."""
        for line in [] if self.generated[category] else [line for line in lines if line.varies]:
            blocks = 3 * (line.blocks in _TRENDS)
            if line.blocks > 0 and line.block_function in _BLOCK_FUNCTIONS:
                blocks = len(self.blocks[line.blocks - 1])
            link = _LINES_OF_A_LINK.get(abs(line.environment) // 100, 0)
            counts = blocks, link, 2 * (line.deviations > 0)
            parts = (self.lines(f"changes in {line.name}", count, short=True) for count in counts)
            self.variation[line.place] = Variation(*parts)
