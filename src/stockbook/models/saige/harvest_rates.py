"""From each fleet's harvest to its harvest rate (equations 4.24, 4.28, 4.29, 4.31 and 4.32).

For a fleet with harvest C and exploitable biomass B, let h = C / B, and let x be the share of B
that all fleets together remove. Its harvest rate is U = 1 − (1 − x)^(h / x). Both h and x are
capped smoothly, so that a harvest larger than the biomass is not taken in full.

A year's ``season`` [5, G] holds the rows named below.
"""

import math

import numpy as np

from stockbook.arrays import Floats
from stockbook.compiled import kernel
from stockbook.models.saige.records import Cells

HARVEST, BIOMASS, FRACTION, REMOVED, TAKEN = range(5)

KNEE = 0.8
_CEILING = 0.95
_TINY = 1e-100


@kernel
def _capped(share: float) -> tuple[float, float]:
    """The share, bent from the knee towards the ceiling, and the slope of that bend."""
    if share <= KNEE:
        return share, 1.0
    bend = math.tanh((share - KNEE) / (_CEILING - KNEE))
    return KNEE + (_CEILING - KNEE) * bend, 1 - bend * bend


@kernel
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for c in range(len(first)):
        total += first[c] * second[c]
    return total


@kernel
def _fill_pressure(dying: Floats, season: Floats, pressure: Floats) -> None:
    """The share of each cell that the fleets would kill if they did not compete."""
    for c in range(len(pressure)):
        pressure[c] = 0.0
    for f in range(season.shape[1]):
        fraction = season[FRACTION, f]
        for c in range(len(pressure)):
            pressure[c] += fraction * dying[f, c]


@kernel
def find_rates(
    cells: Cells, p: int, numbers: Floats, season: Floats, rates: Floats, scratch: Floats
) -> None:
    """Fill ``rates`` and the rest of ``season`` from its HARVEST row."""
    catchable = cells.catchable[p]
    for f in range(len(rates)):
        season[BIOMASS, f] = dot(numbers, catchable[f]) + _TINY
        season[FRACTION, f] = _capped(season[HARVEST, f] / season[BIOMASS, f])[0]
    _fill_pressure(cells.dying[p], season, scratch)
    for f in range(len(rates)):
        lost = 0.0
        for c in range(len(numbers)):
            lost += numbers[c] * catchable[f, c] * scratch[c]
        season[REMOVED, f] = removed = lost / season[BIOMASS, f] + _TINY
        capped, fraction = _capped(removed)[0], season[FRACTION, f]
        rates[f] = -math.expm1(fraction * math.log1p(-capped) / removed)
        season[TAKEN, f] = fraction * season[BIOMASS, f] * (capped / removed)


@kernel
def find_rates_adjoint(
    cells: Cells,
    p: int,
    numbers: Floats,
    season: Floats,
    rates: Floats,
    d_rates: Floats,
    d_log_taken: Floats,
    d_numbers: Floats,
    d_cells: Cells,
    scratch: Floats,
) -> float:
    """Returns the derivative with respect to the logarithm of a factor on all harvests."""
    catchable, dying, fleets = cells.catchable[p], cells.dying[p], len(rates)
    d_catchable, d_dying = d_cells.catchable[p], d_cells.dying[p]
    pressure, d_pressure = scratch[0], scratch[1]
    d_biomass, d_fraction, d_lost = np.empty(fleets), np.empty(fleets), np.empty(fleets)
    _fill_pressure(dying, season, pressure)
    for c in range(len(numbers)):
        d_pressure[c] = 0.0
    for f in range(fleets):
        biomass, fraction, removed = season[BIOMASS, f], season[FRACTION, f], season[REMOVED, f]
        capped, slope = _capped(removed)
        hazard = math.log1p(-capped) / removed
        # The series avoids a cancellation where little is removed.
        hazard_slope = -0.5 if removed < 1e-8 else -(slope / (1 - capped) + hazard) / removed
        d_exponent = -d_rates[f] * (1 - rates[f])
        d_removed = d_exponent * fraction * hazard_slope
        d_fraction[f] = d_exponent * hazard
        if d_log_taken[f] != 0:
            d_removed += d_log_taken[f] * (slope / capped - 1 / removed)
            d_fraction[f] += d_log_taken[f] / fraction
        d_biomass[f] = (d_log_taken[f] - d_removed * removed) / biomass
        d_lost[f] = pull = d_removed / biomass
        for c in range(len(numbers)):
            d_pressure[c] += pull * numbers[c] * catchable[f, c]
    d_log_harvest = 0.0
    for f in range(fleets):
        wanted, fraction = season[HARVEST, f] / season[BIOMASS, f], season[FRACTION, f]
        d_log_wanted = (d_fraction[f] + dot(d_pressure, dying[f])) * _capped(wanted)[1] * wanted
        d_log_harvest += d_log_wanted
        direct, indirect = d_biomass[f] - d_log_wanted / season[BIOMASS, f], d_lost[f]
        for c in range(len(numbers)):
            d_dying[f, c] += fraction * d_pressure[c]
        for c in range(len(numbers)):
            pull = direct + indirect * pressure[c]
            d_numbers[c] += pull * catchable[f, c]
            d_catchable[f, c] += pull * numbers[c]
    return d_log_harvest


@kernel
def survive_season(dying: Floats, rates: Floats, halfway: Floats) -> None:
    """The square root of each cell's survival through the season (equations 4.18 and 4.32)."""
    for c in range(len(halfway)):
        halfway[c] = 1.0
    for f in range(len(rates)):
        rate = rates[f]
        for c in range(len(halfway)):
            halfway[c] *= 1 - rate * dying[f, c]
    for c in range(len(halfway)):
        halfway[c] = math.sqrt(halfway[c])


@kernel
def survive_season_adjoint(
    dying: Floats, rates: Floats, d_log_survival: Floats, d_rates: Floats, d_dying: Floats
) -> None:
    for f in range(len(rates)):
        rate, d_rate = rates[f], 0.0
        for c in range(len(d_log_survival)):
            pull = -d_log_survival[c] / (1 - rate * dying[f, c])
            d_rate += pull * dying[f, c]
            d_dying[f, c] += pull * rate
        d_rates[f] += d_rate
