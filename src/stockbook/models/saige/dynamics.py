"""The population year by year: ageing, fishing and recruitment (sections 4.4 to 4.7)."""

import math

import numpy as np

from stockbook.arrays import Floats, Integers
from stockbook.compiled import kernel
from stockbook.models.saige.ageing import arrive, arrive_adjoint
from stockbook.models.saige.harvest_rates import (
    HARVEST,
    TAKEN,
    find_rates,
    find_rates_adjoint,
    survive_season,
    survive_season_adjoint,
)
from stockbook.models.saige.records import Cells, Inputs, Layout, Past, Unfished, Years

# Times the squared log ratio of the harvest taken to that recorded: 1% short costs 0.1.
_SHORTFALL_WEIGHT = 1000.0


@kernel
def beverton_holt(spawning: float, compensation: float) -> float:
    """Recruitment over unfished, from spawning over unfished (equation 4.37)."""
    return compensation * spawning / (1 + (compensation - 1) * spawning)


@kernel
def spawn_and_survive(
    numbers: Floats, halfway: Floats, spawning: Floats, survivors: Floats
) -> float:
    """Fill the season's ``survivors``, and return its mid-season spawning over unfished."""
    total = 0.0
    for c in range(len(numbers)):
        middle = numbers[c] * halfway[c]
        total += middle * spawning[c]
        survivors[c] = middle * halfway[c]
    return total


@kernel
def _log_shortfall(season: Floats, f: int) -> float:
    short = season[TAKEN, f] < season[HARVEST, f] * (1 - 1e-12)
    return math.log(season[TAKEN, f] / season[HARVEST, f]) if short else 0.0


@kernel
def run_years(
    layout: Layout,
    inputs: Inputs,
    cells: Cells,
    unfished: Unfished,
    expected: Floats,
    harvest: Floats,
    past: Past,
    years: Years,
    survivors: Floats,
) -> float:
    """Fill ``past``, ``years`` and ``survivors``, and return the penalty on harvest not taken."""
    ages, scratch = unfished.cohort.shape[1], np.empty(len(survivors))
    per_recruit, compensation = math.exp(-inputs.recruitment[0]), inputs.recruitment[1]
    for c in range(len(survivors)):
        survivors[c] = unfished.numbers[c]
    spawning, penalty = 1.0, 0.0
    for t in range(len(harvest)):
        now, numbers, season = ages + t, years.numbers[t], years.season[t]
        p, escape = past.period[now], years.escape[t]
        past.recruits[now] = beverton_holt(spawning, compensation) * math.exp(inputs.deviations[t])
        arrive(
            layout, inputs, cells, unfished, expected, past, now, survivors, numbers, escape, None
        )
        for f in range(layout.fishing):
            season[HARVEST, f] = harvest[t, f] * per_recruit
        find_rates(layout, cells, p, numbers, season, past.rates[now], scratch)
        survive_season(cells.dying[p], past.rates[now], years.halfway[t])
        spawning = spawn_and_survive(numbers, years.halfway[t], unfished.spawning, survivors)
        years.spawning[t] = spawning
        for f in range(layout.fishing):
            penalty += _SHORTFALL_WEIGHT * _log_shortfall(season, f) ** 2
    return penalty


@kernel
def run_years_adjoint(
    layout: Layout,
    inputs: Inputs,
    cells: Cells,
    unfished: Unfished,
    expected: Floats,
    past: Past,
    years: Years,
    observed: Integers,
    d_middle: Floats,
    d_past: Past,
    d_expected: Floats,
    d_unfished: Unfished,
    d_cells: Cells,
    d_inputs: Inputs,
) -> None:
    """Row ``observed[t]`` of ``d_middle`` is for year t's mid-season numbers; row 0 is zeros."""
    ages, size, compensation = (
        unfished.cohort.shape[1],
        years.numbers.shape[1],
        inputs.recruitment[1],
    )
    survivors, d_survivors, d_numbers = np.empty(size), np.zeros(size), np.empty(size)
    d_log_survival, d_log_taken = np.empty(size), np.empty(layout.fishing)
    scratch, eggs, d_eggs = np.empty((2, size)), unfished.spawning, d_unfished.spawning
    d_spawning = 0.0
    for t in range(len(years.spawning) - 1, -1, -1):
        now, numbers, halfway, season = (
            ages + t,
            years.numbers[t],
            years.halfway[t],
            years.season[t],
        )
        p, rates, d_rates = past.period[now], past.rates[now], d_past.rates[now]
        d_seen = d_middle[observed[t]]
        for c in range(size):
            by_middle = (d_seen[c] + d_spawning * eggs[c]) * halfway[c]
            by_end = d_survivors[c] * halfway[c] ** 2
            d_numbers[c] = by_middle + by_end
            d_log_survival[c] = numbers[c] * (0.5 * by_middle + by_end)
        for c in range(size):
            d_eggs[c] += d_spawning * numbers[c] * halfway[c]
        survive_season_adjoint(cells.dying[p], rates, d_log_survival, d_rates, d_cells.dying[p])

        for f in range(layout.fishing):
            d_log_taken[f] = 2 * _SHORTFALL_WEIGHT * _log_shortfall(season, f)
            d_inputs.recruitment[0] += d_log_taken[f]
        d_inputs.recruitment[0] -= find_rates_adjoint(
            layout, cells, p, numbers, season, rates,
            d_rates, d_log_taken, d_numbers, d_cells, scratch,
        )  # fmt: skip

        if t > 0:
            spawn_and_survive(years.numbers[t - 1], years.halfway[t - 1], eggs, survivors)
        before = survivors if t > 0 else unfished.numbers
        arrive_adjoint(
            layout, inputs, cells, unfished, expected, past, now, before, years.escape[t],
            d_numbers, d_survivors, d_past, d_expected, d_unfished, d_cells, d_inputs,
        )  # fmt: skip

        spawning = years.spawning[t - 1] if t > 0 else 1.0
        d_log_recruits = d_past.recruits[now] * past.recruits[now]
        crowding = 1 + (compensation - 1) * spawning
        d_inputs.deviations[t] += d_log_recruits
        d_inputs.recruitment[1] += d_log_recruits * (1 - spawning) / (compensation * crowding)
        d_spawning = d_log_recruits / (spawning * crowding)
    for c in range(size):
        d_unfished.numbers[c] += d_survivors[c]
