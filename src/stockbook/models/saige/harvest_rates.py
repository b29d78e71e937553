"""From each fleet's harvest to its harvest rate (equations 4.24, 4.28, 4.29, 4.31 and 4.32).

For a fleet with harvest C and exploitable biomass B, let h = C / B, let x be the share of B that
all fleets together remove, and let v be the mean vulnerability of B to the fleet itself. Then

    U = [1 − (1 − x)^(h v / x)] / v.

The published equation has v = 1, which leaves part of the harvest in the water wherever fish are
only partly vulnerable; with v, a lone fleet has U = h exactly. All of h, x and U are capped
smoothly, so that a harvest larger than the biomass is not taken in full.

A year's ``season`` [6, G] holds the rows named below.
"""

import math

import numpy as np

from stockbook.arrays import Floats
from stockbook.compiled import kernel
from stockbook.models.saige.records import Cells, Layout

HARVEST, BIOMASS, FRACTION, REMOVED, OPENNESS, TAKEN = range(6)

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
    layout: Layout,
    cells: Cells,
    p: int,
    numbers: Floats,
    season: Floats,
    rates: Floats,
    scratch: Floats,
) -> None:
    """Fill ``rates`` and the rest of ``season`` from its HARVEST row."""
    catchable, dying = cells.catchable[p], cells.dying[p]
    for f in range(len(rates)):
        season[BIOMASS, f] = dot(numbers, catchable[f]) + _TINY
        season[FRACTION, f] = _capped(season[HARVEST, f] / season[BIOMASS, f])[0]
    _fill_pressure(dying, season, scratch)
    for f in range(len(rates)):
        lost = exposed = 0.0
        for c in range(len(numbers)):
            lost += numbers[c] * catchable[f, c] * scratch[c]
            exposed += numbers[c] * catchable[f, c] * dying[f, c]
        openness = 1.0 if layout.as_published else exposed / season[BIOMASS, f] + _TINY
        season[OPENNESS, f] = openness
        season[REMOVED, f] = removed = lost / season[BIOMASS, f] + _TINY
        capped, fraction = _capped(removed)[0], season[FRACTION, f]
        needed = -math.expm1(fraction * openness * math.log1p(-capped) / removed) / openness
        rates[f] = _capped(needed)[0]
        season[TAKEN, f] = fraction * season[BIOMASS, f] * (capped / removed)
        if needed > KNEE:
            season[TAKEN, f] *= rates[f] / needed


@kernel
def find_rates_adjoint(
    layout: Layout,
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
    d_exposed = np.empty(fleets)
    _fill_pressure(dying, season, pressure)
    for c in range(len(numbers)):
        d_pressure[c] = 0.0
    for f in range(fleets):
        biomass, fraction, removed = season[BIOMASS, f], season[FRACTION, f], season[REMOVED, f]
        capped, slope = _capped(removed)
        hazard = math.log1p(-capped) / removed
        # The series avoids a cancellation where little is removed.
        hazard_slope = -0.5 if removed < 1e-8 else -(slope / (1 - capped) + hazard) / removed
        openness = season[OPENNESS, f]
        needed = -math.expm1(fraction * openness * hazard) / openness
        d_needed = d_rates[f] * _capped(needed)[1]
        if needed > KNEE:
            d_needed += d_log_taken[f] * (_capped(needed)[1] / rates[f] - 1 / needed)
        d_exponent = -d_needed * (1 - needed * openness) / openness
        d_removed = d_exponent * fraction * openness * hazard_slope
        d_fraction[f] = d_exponent * openness * hazard
        d_openness = d_exponent * fraction * hazard - d_needed * needed / openness
        d_exposed[f] = 0.0 if layout.as_published else d_openness / biomass
        if d_log_taken[f] != 0:
            d_removed += d_log_taken[f] * (slope / capped - 1 / removed)
            d_fraction[f] += d_log_taken[f] / fraction
        d_biomass[f] = (d_log_taken[f] - d_removed * removed) / biomass - d_exposed[f] * openness
        d_lost[f] = pull = d_removed / biomass
        for c in range(len(numbers)):
            d_pressure[c] += pull * numbers[c] * catchable[f, c]
    d_log_harvest = 0.0
    for f in range(fleets):
        wanted, fraction = season[HARVEST, f] / season[BIOMASS, f], season[FRACTION, f]
        d_log_wanted = (d_fraction[f] + dot(d_pressure, dying[f])) * _capped(wanted)[1] * wanted
        d_log_harvest += d_log_wanted
        direct, indirect = d_biomass[f] - d_log_wanted / season[BIOMASS, f], d_lost[f]
        own = d_exposed[f]
        for c in range(len(numbers)):
            d_dying[f, c] += fraction * d_pressure[c] + own * numbers[c] * catchable[f, c]
        for c in range(len(numbers)):
            pull = direct + indirect * pressure[c] + own * dying[f, c]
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
