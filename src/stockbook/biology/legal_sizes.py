"""Size limits: which are in force, which fish they let a fleet keep, and what befalls the rest."""

from collections.abc import Iterable

import numpy as np
from scipy.special import expit

from stockbook.arrays import Floats
from stockbook.biology.conversions import LOG_19, fork_length
from stockbook.stock import Settings

# The least and greatest legal total length, either of which may be absent.
Limits = tuple[float | None, float | None]


def limits_in_force(settings: Settings, year: float, fleets: Iterable[str]) -> dict[str, Limits]:
    """Each fleet's latest limits by ``year``. A survey has only those that name it."""
    limits: dict[str, Limits] = dict.fromkeys(fleets, (None, None))
    surveys = {name for name, fleet in settings.fleets.items() if fleet.survey}
    for limit in sorted(settings.size_limits, key=lambda limit: limit.first_year):
        if limit.first_year <= year:
            bound = limit.fleets or limits.keys() - surveys
            limits |= {name: (limit.minimum, limit.maximum) for name in bound if name in limits}
    return limits


def legal_fork_lengths(
    settings: Settings, minimum: float | None, maximum: float | None
) -> tuple[float, float]:
    """Legal total lengths as fork lengths, infinite where there is no limit."""
    shortest, longest = fork_length(settings.biology, [minimum or -np.inf, maximum or np.inf])
    return float(shortest), float(longest)


def retained(
    length: Floats, shortest: Floats | float, longest: Floats | float, difference: float
) -> Floats:
    """The share of fish kept: a half at each limit, and 95% at ``difference`` within it."""
    steepness = LOG_19 / difference
    return expit(steepness * (length - shortest)) * expit(steepness * (longest - length))


def discard_mortality(settings: Settings, fleet: str) -> float:
    """The share of the fish that a fleet releases which die."""
    own = settings.fleets[fleet].discard_mortality if fleet in settings.fleets else None
    return settings.discards.mortality if own is None else own
