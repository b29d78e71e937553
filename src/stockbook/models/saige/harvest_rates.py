"""From each fleet's harvest to its harvest rate (equations 4.24, 4.28, 4.29, 4.31 and 4.32).

For a fleet with harvest C and exploitable biomass B, let h = C / B, let x be the share of B that
all fleets together remove, and let v be the mean vulnerability of B to the fleet itself. Then

    U = [1 − (1 − x)^(h v / x)] / v.

The published equation has v = 1, which leaves part of the harvest in the water wherever fish are
only partly vulnerable; with v, a lone fleet has U = h exactly. All of h, x and U are capped
smoothly, so that a harvest larger than the biomass is not taken in full.

A year's ``season`` [6 + G, G] holds the rows named below. Row OVERLAP + g has the tonnes of each
fleet's B that fleet g alone would kill at a rate of 1. A fleet with no harvest is passed over.
"""

import math

from stockbook.arrays import Floats
from stockbook.compiled import inlined
from stockbook.compiled.lanes import filled, lanes, sqrt, total
from stockbook.models.saige.records import Layout, Stages, Sweep

HARVEST, BIOMASS, FRACTION, REMOVED, OPENNESS, TAKEN, OVERLAP = range(7)

KNEE = 0.8
_CEILING = 0.95
_TINY = 1e-100


@inlined
def _capped(share: float) -> tuple[float, float]:
    """The share, bent from the knee towards the ceiling, and the slope of that bend."""
    if share <= KNEE:
        return share, 1.0
    bend = math.tanh((share - KNEE) / (_CEILING - KNEE))
    return KNEE + (_CEILING - KNEE) * bend, 1 - bend * bend


@inlined
def first_caught(layout: Layout, now: Stages) -> int:
    """The cells before this one are too young for any fleet."""
    a = 0
    while a < layout.youngest and now.inputs.multiplier[0, a] == 0:
        a += 1
    return a * len(layout.z)


@inlined
def find_rates(
    layout: Layout, now: Stages, p: int, numbers: Floats, season: Floats, rates: Floats
) -> None:
    """Fill ``rates`` and the rest of ``season`` from its HARVEST row."""
    catchable, dying, fleets = now.cells.catchable[p], now.cells.dying[p], len(rates)
    for f in range(fleets):
        rates[f] = season[FRACTION, f] = season[TAKEN, f] = 0.0
        for g in range(fleets):
            biomass, overlap = filled(0.0), filled(0.0)
            if season[HARVEST, f] != 0 and season[HARVEST, g] != 0:
                for c in lanes(len(numbers), first_caught(layout, now)):
                    tonnes = numbers[c] * catchable[f, c]
                    biomass += tonnes
                    overlap += tonnes * dying[g, c]
                season[BIOMASS, f] = total(biomass) + _TINY
                season[FRACTION, f] = _capped(season[HARVEST, f] / season[BIOMASS, f])[0]
            season[OVERLAP + g, f] = total(overlap)
    for f in range(fleets):
        if season[HARVEST, f] == 0:
            continue
        whole, fraction, lost = season[BIOMASS, f], season[FRACTION, f], 0.0
        for g in range(fleets):
            lost += season[FRACTION, g] * season[OVERLAP + g, f]
        openness = 1.0 if layout.as_published else season[OVERLAP + f, f] / whole + _TINY
        season[OPENNESS, f] = openness
        season[REMOVED, f] = removed = lost / whole + _TINY
        capped = _capped(removed)[0]
        needed = -math.expm1(fraction * openness * math.log1p(-capped) / removed) / openness
        rates[f] = _capped(needed)[0]
        season[TAKEN, f] = fraction * whole * (capped / removed)
        if needed > KNEE:
            season[TAKEN, f] *= rates[f] / needed


@inlined
def find_rates_adjoint(
    layout: Layout,
    now: Stages,
    p: int,
    numbers: Floats,
    season: Floats,
    d_rates: Floats,
    d: Stages,
    d_year: Sweep,
) -> float:
    """Returns the derivative with respect to the logarithm of a factor on all harvests.

    In ``d_year.season``, TAKEN is given, and is by its logarithm. REMOVED and OPENNESS are by those
    shares times B.
    """
    catchable, dying, fleets = now.cells.catchable[p], now.cells.dying[p], len(d_rates)
    d_catchable, d_dying, d_season = d.cells.catchable[p], d.cells.dying[p], d_year.season
    for f in range(fleets):
        d_season[REMOVED, f] = 0.0
        if season[HARVEST, f] == 0:
            continue
        biomass, fraction, removed = season[BIOMASS, f], season[FRACTION, f], season[REMOVED, f]
        (capped, slope), openness = _capped(removed), season[OPENNESS, f]
        hazard, d_log_taken = math.log1p(-capped) / removed, d_season[TAKEN, f]
        # The series avoids a cancellation where little is removed.
        hazard_slope = -0.5 if removed < 1e-8 else -(slope / (1 - capped) + hazard) / removed
        needed = -math.expm1(fraction * openness * hazard) / openness
        rate, rate_slope = _capped(needed)
        d_needed = d_rates[f] * rate_slope
        if needed > KNEE:
            d_needed += d_log_taken * (rate_slope / rate - 1 / needed)
        d_exponent = -d_needed * (1 - needed * openness) / openness
        d_removed = d_exponent * fraction * openness * hazard_slope
        d_season[FRACTION, f] = d_exponent * openness * hazard
        d_openness = d_exponent * fraction * hazard - d_needed * needed / openness
        d_season[OPENNESS, f] = d_own = 0.0 if layout.as_published else d_openness / biomass
        if d_log_taken != 0:
            d_removed += d_log_taken * (slope / capped - 1 / removed)
            d_season[FRACTION, f] += d_log_taken / fraction
        d_season[BIOMASS, f] = (d_log_taken - d_removed * removed) / biomass - d_own * openness
        d_season[REMOVED, f] = d_removed / biomass
    d_log_harvest, fishing = 0.0, 0
    for g in range(fleets):
        if season[HARVEST, g] != 0:
            wanted, d_fraction = season[HARVEST, g] / season[BIOMASS, g], d_season[FRACTION, g]
            for f in range(fleets):
                d_fraction += d_season[REMOVED, f] * season[OVERLAP + g, f]
            d_log_wanted = d_fraction * _capped(wanted)[1] * wanted
            d_season[BIOMASS, g] -= d_log_wanted / season[BIOMASS, g]
            d_log_harvest += d_log_wanted
            d_year.fishing[fishing], fishing = g, fishing + 1
    for c in lanes(len(numbers), first_caught(layout, now)):
        fish, d_fish, pressure, d_pressure = numbers[c], d_year.numbers[c], filled(0.0), filled(0.0)
        for n in range(fishing):
            f = d_year.fishing[n]
            pressure += season[FRACTION, f] * dying[f, c]
            d_pressure += d_season[REMOVED, f] * catchable[f, c]
        for n in range(fishing):
            f = d_year.fishing[n]
            own, tonnes = d_season[OPENNESS, f], catchable[f, c]
            pull = d_season[BIOMASS, f] + d_season[REMOVED, f] * pressure + own * dying[f, c]
            d_dying[f, c] += fish * (season[FRACTION, f] * d_pressure + own * tonnes)
            d_catchable[f, c] += pull * fish
            d_fish += pull * tonnes
        d_year.numbers[c] = d_fish
    return d_log_harvest


@inlined
def survive_season(now: Stages, p: int, rates: Floats, numbers: Floats, halfway: Floats) -> float:
    """Fill ``halfway`` with the square root of each cell's survival (equations 4.18 and 4.32).

    Returns the mid-season spawning over unfished.
    """
    dying, spawning = now.cells.dying[p], filled(0.0)
    for c in lanes(len(halfway)):
        survival = filled(1.0)
        for f in range(len(rates)):
            survival *= 1.0 - rates[f] * dying[f, c]
        halfway[c] = root = sqrt(survival)
        spawning += numbers[c] * root * now.unfished.spawning[c]
    return total(spawning)
