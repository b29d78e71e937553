"""The population year by year: ageing, fishing and recruitment (sections 4.4 to 4.7)."""

import math

from stockbook.arrays import Floats
from stockbook.compiled import inlined, kernel
from stockbook.compiled.lanes import filled, lanes, total
from stockbook.models.saige.ageing import arrive, arrive_adjoint
from stockbook.models.saige.harvest_rates import (
    HARVEST,
    TAKEN,
    find_rates,
    find_rates_adjoint,
    first_caught,
    survive_season,
)
from stockbook.models.saige.records import Layout, Past, Seen, Stages, Sweep, Years

# Times the squared log ratio of the harvest taken to that recorded: 1% short costs 0.1.
_SHORTFALL_WEIGHT = 1000.0


@inlined
def beverton_holt(spawning: float, compensation: float) -> float:
    """Recruitment over unfished, from spawning over unfished (equation 4.37)."""
    return compensation * spawning / (1 + (compensation - 1) * spawning)


@inlined
def _log_shortfall(season: Floats, f: int) -> float:
    short = season[TAKEN, f] < season[HARVEST, f] * (1 - 1e-12)
    return math.log(season[TAKEN, f] / season[HARVEST, f]) if short else 0.0


@kernel
def run_years(layout: Layout, now: Stages, past: Past, years: Years) -> float:
    """Fill ``past`` and ``years``, and return the penalty on harvest not taken."""
    inputs, ages = now.inputs, now.unfished.cohort.shape[1]
    per_recruit, compensation = math.exp(-inputs.recruitment[0]), inputs.recruitment[1]
    before, halfway, spawning, penalty = now.unfished.numbers, now.unfished.halfway, 1.0, 0.0
    for t in range(len(years.harvest)):
        year, numbers, season = ages + t, years.numbers[t], years.season[t]
        p, rates = past.period[year], past.rates[year]
        past.recruits[year] = beverton_holt(spawning, compensation) * math.exp(inputs.deviations[t])
        arrive(layout, now, past, year, before, halfway, numbers, years.escape[t], False)
        for f in range(layout.fishing):
            season[HARVEST, f] = years.harvest[t, f] * per_recruit
        find_rates(layout, now, p, numbers, season, rates)
        before, halfway = numbers, years.halfway[t]
        years.spawning[t] = spawning = survive_season(now, p, rates, numbers, halfway)
        for f in range(layout.fishing):
            short = _log_shortfall(season, f)
            penalty += _SHORTFALL_WEIGHT * short * short
    return penalty


@kernel
def run_years_adjoint(
    layout: Layout,
    now: Stages,
    past: Past,
    years: Years,
    d_seen: Seen,
    d: Stages,
    d_past: Past,
    d_year: Sweep,
) -> None:
    ages, size = now.unfished.cohort.shape[1], years.numbers.shape[1]
    compensation, eggs, d_spawning = now.inputs.recruitment[1], now.unfished.spawning, 0.0
    for t in range(len(years.spawning) - 1, -1, -1):
        year, numbers, halfway = ages + t, years.numbers[t], years.halfway[t]
        p, season, d_rates = past.period[year], years.season[t], d_past.rates[year]
        d_middle = d_seen.middle[d_seen.row[t]]
        for c in lanes(size):
            fish, root = numbers[c], halfway[c]
            by_middle = (d_middle[c] + d_spawning * eggs[c]) * root
            by_end = d_year.survivors[c] * root * root
            d_year.numbers[c] = by_middle + by_end
            d_year.log_survival[c] = fish * (0.5 * by_middle + by_end)
            d.unfished.spawning[c] += d_spawning * fish * root
        for f in range(layout.fishing):
            if season[HARVEST, f] == 0:
                continue
            dying, d_dying = now.cells.dying[p, f], d.cells.dying[p, f]
            rate, d_rate = past.rates[year, f], filled(0.0)
            for c in lanes(size, first_caught(layout, now)):
                pull = d_year.log_survival[c] / (rate * dying[c] - 1.0)
                d_rate += pull * dying[c]
                d_dying[c] += pull * rate
            d_rates[f] += total(d_rate)
            d_year.season[TAKEN, f] = 2 * _SHORTFALL_WEIGHT * _log_shortfall(season, f)
            d.inputs.recruitment[0] += d_year.season[TAKEN, f]
        d_log_harvest = find_rates_adjoint(layout, now, p, numbers, season, d_rates, d, d_year)
        d.inputs.recruitment[0] -= d_log_harvest

        before, earlier, spawning = now.unfished.numbers, now.unfished.halfway, 1.0
        if t > 0:
            before, earlier = years.numbers[t - 1], years.halfway[t - 1]
            spawning = years.spawning[t - 1]
        arrive_adjoint(layout, now, past, year, before, earlier, years.escape[t], d, d_past, d_year)

        d_log_recruits = d_past.recruits[year] * past.recruits[year]
        crowding = 1 + (compensation - 1) * spawning
        d.inputs.deviations[t] += d_log_recruits
        d.inputs.recruitment[1] += d_log_recruits * (1 - spawning) / (compensation * crowding)
        d_spawning = d_log_recruits / (spawning * crowding)
    for c in lanes(size):
        d.unfished.numbers[c] += d_year.survivors[c]
