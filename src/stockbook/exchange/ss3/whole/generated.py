"""The short parameter lines that SS3 makes itself when a control file leaves them out."""

import math

from stockbook.exchange.ss3.lines import NORMAL, Line, Variation
from stockbook.exchange.ss3.model_files import Model

_TO_GENERATE = -12345


def _generated(base: Line, model: Model) -> Variation:
    def line(lower: float, upper: float, value: float, sd: float = 0.5, phase: int = 4) -> Line:
        estimated = 0 <= phase <= model.starter.last_phase
        return Line(
            f"changes in {base.name}", -1, lower, upper, value, value, sd, NORMAL, phase, estimated
        )

    copy = Line(
        f"changes in {base.name}", -1, base.lower, base.upper, base.value, base.prior_mean,
        base.prior_sd, base.prior_type, base.phase, base.estimated,
    )  # fmt: skip
    first, last = model.data.first_year, model.data.last_year
    blocks = []
    if base.blocks > 0:
        low, high = base.lower - base.value, base.upper - base.value
        if base.block_function == 0 and base.lower > 0 and base.value > 0:
            low, high = math.log(base.lower / base.value), math.log(base.upper / base.value)
        each = copy if base.block_function == 2 else line(low, high, 0, (high - low) / 4)
        blocks = [each] * len(model.control.blocks[base.blocks - 1])
    elif base.blocks:
        along = (base.value - base.lower) / (base.upper - base.lower or 1)
        blocks = {
            -1: 2 * [line(-4, 4, 0)],
            -2: [copy, line(first, last, (first + last) / 2)],
        }.get(base.blocks, [line(1e-4, 0.999, along), line(1e-4, 0.999, 0.5)])
        blocks.append(line(1, 20, 3, 3))
    links = {0: [], 3: [line(-1.8, 1.8, 1)], 4: 2 * [line(-0.9, 0.9, 0)]}
    deviations = [line(1e-4, 2, 0.5, phase=-5), line(-0.99, 0.99, 0, phase=-6)]
    link = links.get(base.environment // 100, [line(-10, 10, 1)])
    return Variation(blocks, link, deviations * (base.deviations > 0))


def variation(base: Line, model: Model) -> Variation:
    """The lines that say how ``base`` changes: the file's own, wherever it has them."""
    made = _generated(base, model)
    if not (read := model.control.variation.get(base.place)):
        return made
    return Variation(
        *(
            [
                new if old.lower == _TO_GENERATE else old
                for old, new in zip(olds, news, strict=False)
            ]
            for olds, news in zip(vars(read).values(), vars(made).values(), strict=True)
        )
    )
