"""Equilibria and projections, on the same equations as the fitted years.

The harvest is split among fleets in fixed ``shares``. ``exploitable`` [C] is each cell's weight
times its vulnerability to being landed, averaged over fleets with those shares, and a harvest rate
here is the harvest over the exploitable biomass at the start of the season.
"""

import math

import numpy as np

from stockbook.arrays import Floats
from stockbook.compiled import kernel
from stockbook.models.saige.ageing import arrive
from stockbook.models.saige.dynamics import beverton_holt, spawn_and_survive
from stockbook.models.saige.harvest_rates import HARVEST, TAKEN, dot, find_rates, survive_season
from stockbook.models.saige.records import Cells, Inputs, Layout, Past, Unfished

_MOST_ITERATIONS = 500


@kernel
def _fish(
    cells: Cells,
    p: int,
    numbers: Floats,
    harvest: float,
    shares: Floats,
    rates: Floats,
    halfway: Floats,
) -> float:
    """Fill ``rates`` and ``halfway`` for one season, and return the harvest that was taken."""
    season, taken = np.empty((5, len(shares))), 0.0
    for f in range(len(shares)):
        season[HARVEST, f] = harvest * shares[f]
    find_rates(cells, p, numbers, season, rates, halfway)
    survive_season(cells.dying[p], rates, halfway)
    for f in range(len(shares)):
        taken += season[TAKEN, f]
    return taken


@kernel
def per_recruit(
    layout: Layout,
    inputs: Inputs,
    cells: Cells,
    unfished: Unfished,
    expected: Floats,
    steady: Past,
    escape: Floats,
    exploitable: Floats,
    shares: Floats,
    harvest_rate: float,
) -> tuple[float, float, float]:
    """Yield, spawning over unfished, and exploitable biomass of one recruit at equilibrium.

    The fleets' rates and the numbers that they leave are iterated to agreement. ``steady`` has one
    recruit a year and the period in force.
    """
    now, size = len(steady.period) - 1, len(exploitable)
    numbers, survivors, halfway = np.empty(size), np.empty(size), np.empty(size)
    rates, p = steady.rates[now], steady.period[now]
    biomass = dot(unfished.numbers, exploitable)
    taken = _fish(cells, p, unfished.numbers, harvest_rate * biomass, shares, rates, halfway)
    for _ in range(_MOST_ITERATIONS):
        for year in range(now):
            for f in range(len(shares)):
                steady.rates[year, f] = rates[f]
        arrive(
            layout, inputs, cells, unfished, expected, steady, now, survivors, numbers, escape, halfway
        )  # fmt: skip
        biomass = dot(numbers, exploitable)
        taken = _fish(cells, p, numbers, harvest_rate * biomass, shares, rates, halfway)
        change = 0.0
        for f in range(len(shares)):
            change += abs(rates[f] - steady.rates[0, f])
        if not change > 1e-10 * harvest_rate:
            return taken, spawn_and_survive(numbers, halfway, unfished.spawning, survivors), biomass
    return math.nan, math.nan, math.nan


@kernel
def project(
    layout: Layout,
    inputs: Inputs,
    cells: Cells,
    unfished: Unfished,
    expected: Floats,
    past: Past,
    escape: Floats,
    survivors: Floats,
    spawning: float,
    exploitable: Floats,
    shares: Floats,
    status: Floats,
    rule: Floats,
    deviations: Floats,
    results: Floats,
) -> None:
    """Run on from ``survivors`` and last year's ``spawning``; ``past`` has room for the new years.

    ``rule`` is a harvest, a rate, and the depletions at which that rate is zero and whole.
    Depletion is the numbers times ``status``. ``results`` [3, years] gets the harvest taken, the
    exploitable biomass and spawning over unfished.
    """
    numbers, halfway = np.empty(len(survivors)), np.empty(len(survivors))
    for t in range(len(deviations)):
        now = len(past.period) - len(deviations) + t
        past.recruits[now] = beverton_holt(spawning, inputs.recruitment[1]) * math.exp(
            deviations[t]
        )
        arrive(
            layout, inputs, cells, unfished, expected, past, now, survivors, numbers, escape, None
        )
        biomass, rate = dot(numbers, exploitable), rule[1]
        if rule[3] > rule[2]:
            rate *= min(max((dot(numbers, status) - rule[2]) / (rule[3] - rule[2]), 0.0), 1.0)
        harvest = rule[0] + rate * biomass
        taken = _fish(cells, past.period[now], numbers, harvest, shares, past.rates[now], halfway)
        spawning = spawn_and_survive(numbers, halfway, unfished.spawning, survivors)
        results[0, t], results[1, t], results[2, t] = taken, biomass, spawning
