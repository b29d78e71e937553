"""Stock Synthesis's priors, as Stockbook priors that put the same penalty on a fit."""

import math
from collections.abc import Iterable
from typing import Any

import scipy

from stockbook.exchange.ss3 import lines
from stockbook.exchange.ss3.account import Account
from stockbook.exchange.ss3.lines import Line
from stockbook.words import briefly

_LOGNORMALS = (lines.LOGNORMAL, lines.CORRECTED_LOGNORMAL)


def in_force(line: Line) -> bool:
    """Stock Synthesis ignores a prior on positive values if the lower bound allows others."""
    if line.prior_type in _LOGNORMALS:
        return line.lower > 0
    return line.lower >= 0 if line.prior_type == lines.GAMMA else bool(line.prior_type)


def prior(line: Line, lower: float, upper: float, shift: float = 0.0) -> dict[str, Any] | None:
    """The prior on a parameter moved by ``shift``, with these bounds; None if there can be none."""
    kind, mean, sd = line.prior_type, line.prior_mean + shift, abs(line.prior_sd)
    if not in_force(line) or not sd:
        return None
    if kind == lines.NORMAL:
        return {"distribution": "normal", "mean": mean, "sd": sd}
    if kind in _LOGNORMALS:
        # SS3's penalty is that of a normal on log x, without the lognormal density's 1 / x.
        # That is a lognormal density whose mean of logs is higher by the variance.
        mean += sd**2 if kind == lines.LOGNORMAL else sd**2 / 2
        return None if shift else {"distribution": "lognormal", "mean": mean, "sd": sd}
    if kind == lines.GAMMA:
        return None if shift or mean <= 0 else {"distribution": "gamma", "mean": mean, "sd": sd}
    span, start = line.upper - line.lower, line.lower + shift
    if kind == lines.SYMMETRIC_BETA:  # whose density is x (1 − x) to the power of its "s.d."
        shapes = 2 * [line.prior_sd + 1]
    else:
        size = (mean - start) * (start + span - mean) / sd**2 - 1
        shapes = [size * (mean - start) / span, size * (1 - (mean - start) / span)]
    # Stockbook's beta spans its own bounds. It keeps its shape if they are nearly SS3's.
    if min(shapes) <= 0 or abs(lower - start) + abs(upper - start - span) > span / 50:
        return None
    share = shapes[0] / sum(shapes)
    sd = (upper - lower) * math.sqrt(share * (1 - share) / (sum(shapes) + 1))
    return {"distribution": "beta", "mean": lower + (upper - lower) * share, "sd": sd}


def penalty(line: Line, value: float) -> float:
    """What Stock Synthesis adds to its objective for this prior, at ``value``."""
    kind, mean, sd, span = line.prior_type, line.prior_mean, line.prior_sd, line.upper - line.lower
    below, above = value - line.lower + 1e-4, line.upper - value + 1e-4
    outside = kind in (lines.SYMMETRIC_BETA, lines.BETA) and min(below, above, span) <= 0
    if not (in_force(line) and sd) or outside or (kind == lines.GAMMA and value <= 0):
        return 0.0
    if kind == lines.SYMMETRIC_BETA:
        return -sd * math.log(4 * below * above / span**2)
    if kind == lines.BETA:
        low, high = mean - line.lower, line.upper - mean
        size = (low * high / sd**2 - 1) / span
        pairs = (low, below), (high, above)
        return sum((1 - size * at) * math.log(x / (abs(at) + 1e-4)) for at, x in pairs)
    if kind == lines.GAMMA:
        return -float(scipy.stats.gamma.logpdf(value, (mean / sd) ** 2, scale=sd**2 / mean))
    if kind in _LOGNORMALS:
        value = math.log(max(value, 1e-300)) + (kind == lines.CORRECTED_LOGNORMAL) * sd**2 / 2
    return ((value - mean) / sd) ** 2 / 2


def note_priors(every: Iterable[Line], account: Account) -> None:
    """List each prior on an estimated parameter that the account does not have as kept."""
    stated = [line for line in every if line.estimated and line.prior_type]
    lost = [line for line in stated if in_force(line) and line.place not in account.priors]
    if names := dict.fromkeys(line.name for line in lost):
        account.left_out.append(f"The priors on {briefly(names, 50)}.")
    if names := dict.fromkeys(line.name for line in stated if not in_force(line)):
        account.left_out.append(
            f"The priors on {briefly(names, 50)}, which Stock Synthesis ignores too: they are for "
            "positive values, and the lower bound is not."
        )
    if any(line.place in account.priors and line.prior_type in _LOGNORMALS for line in stated):
        account.changed.append(
            "The mean of each lognormal prior is raised by its variance (by half of it, for type "
            "4). This gives Stock Synthesis's penalty, which is least at the same value."
        )
