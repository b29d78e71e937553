"""The parameter lines of a control file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from stockbook.arrays import Floats
from stockbook.stock.ss3.tokens import Tokens

NO_PRIOR, SYMMETRIC_BETA, BETA, LOGNORMAL, CORRECTED_LOGNORMAL, GAMMA, NORMAL = range(7)
_LINK_WITH_TWO_PARAMETERS = 4


@dataclass(frozen=True)
class Line:
    """One parameter. ``blocks`` counts from 1, and is negative for a trend."""

    name: str
    lower: float
    upper: float
    value: float
    prior_mean: float
    prior_sd: float
    prior_type: int
    estimated: bool
    environment: int = 0
    deviations: int = 0
    blocks: int = 0
    tied: bool = False

    @property
    def varies(self) -> bool:
        return bool(self.environment or self.deviations or self.blocks)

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


@dataclass
class LineReader:
    """Reads parameter lines, and keeps them all. One past ``last_phase`` is never estimated."""

    tokens: Tokens
    last_phase: float = math.inf
    blocks: list[Floats] = field(default_factory=list)  # [pattern][block, first or last year]
    generated: Sequence[bool] = ()
    read: list[Line] = field(default_factory=list)

    def active(self, phase: float) -> bool:
        return 0 <= phase <= self.last_phase

    def line(self, name: str, short: bool = False) -> Line:
        what = f"the line for {name}"
        values = self.tokens.vector(7 if short else 14, what).tolist() + [0.0] * 7
        lower, upper, value, mean, sd, prior, phase, environment, deviations = values[:9]
        line = Line(
            name,
            lower,
            upper,
            value,
            mean,
            sd,
            self.tokens.whole(max(prior, 0), f"the prior type of {name}", 0, NORMAL),
            self.active(phase),
            self.tokens.whole(environment, f"the environmental link of {name}", -999, 999),
            self.tokens.whole(deviations, f"the deviation link of {name}", -99, 99),
            self.tokens.whole(values[12], f"the block pattern of {name}", -3, len(self.blocks)),
        )
        self.read.append(line)
        return line

    def lines(self, name: str, count: int, short: bool = False) -> list[Line]:
        return [self.line(name, short) for _ in range(count)]

    def skip_variation(self, lines: Sequence[Line], category: int) -> None:
        """Pass the short lines that say how ``lines`` vary, unless SS3 generates them itself."""
        for line in () if self.generated[category] else lines:
            count = len(self.blocks[line.blocks - 1]) if line.blocks > 0 else 3 * (line.blocks < 0)
            if line.environment:
                count += 1 + (abs(line.environment) // 100 == _LINK_WITH_TWO_PARAMETERS)
            count += 2 * (line.deviations > 0)
            self.tokens.matrix(count, 7, f"the lines for changes in {line.name}")
