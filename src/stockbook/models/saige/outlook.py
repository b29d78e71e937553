"""Equilibria and projections, on the same equations as the fitted years.

The harvest is split among fleets in fixed ``shares``. ``exploitable`` [C] is each cell's weight
times its vulnerability to being landed, averaged over fleets with those shares, and a harvest rate
here is the harvest over the exploitable biomass at the start of the season.

The closed form for harvest rates is approximate, and any fish that it left in the water would count
as yield. No gradient is needed here, so the rates that land the harvest are solved for.
"""

import math

import numpy as np

from stockbook.arrays import Floats
from stockbook.compiled import kernel
from stockbook.models.saige.ageing import arrive
from stockbook.models.saige.dynamics import beverton_holt, spawn_and_survive
from stockbook.models.saige.harvest_rates import dot, survive_season
from stockbook.models.saige.records import Cells, Inputs, Layout, Past, Unfished

_MOST_ITERATIONS = 2000
_HIGHEST_RATE = 0.95


@kernel
def _improve_rates(
    cells: Cells,
    p: int,
    numbers: Floats,
    harvest: float,
    shares: Floats,
    rates: Floats,
    halfway: Floats,
    uncontested: Floats,
) -> tuple[float, float]:
    """One step towards the ``rates`` that land the ``harvest``, from their survival ``halfway``.

    A cell's deaths are shared among fleets in proportion to rate times vulnerability. Returns what
    the new rates land and how far they moved, and updates ``halfway`` for them.
    """
    dying, catchable, landed, change = cells.dying[p], cells.catchable[p], 0.0, 0.0
    for c in range(len(numbers)):
        uncontested[c] = 0.0
    for f in range(len(shares)):
        for c in range(len(numbers)):
            uncontested[c] += rates[f] * dying[f, c]
    for c in range(len(numbers)):
        alone = uncontested[c]
        uncontested[c] = numbers[c] * ((1 - halfway[c] ** 2) / alone if alone > 1e-6 else 1.0)
    for f in range(len(shares)):
        available = dot(uncontested, catchable[f]) + 1e-300
        rate = min(harvest * shares[f] / available, _HIGHEST_RATE)
        landed, change = landed + rate * available, change + abs(rate - rates[f])
        rates[f] = rate
    survive_season(dying, rates, halfway)
    return landed, change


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
    numbers, survivors, halfway, work = (
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
    )
    rates, p = steady.rates[now], steady.period[now]
    for f in range(len(shares)):
        rates[f] = harvest_rate * shares[f]
    survive_season(cells.dying[p], rates, halfway)
    for _ in range(_MOST_ITERATIONS):
        for year in range(now):
            for f in range(len(shares)):
                steady.rates[year, f] = rates[f]
        arrive(
            layout, inputs, cells, unfished, expected, steady, now,
            survivors, numbers, escape, halfway,
        )  # fmt: skip
        biomass = dot(numbers, exploitable)
        harvest = harvest_rate * biomass
        taken, change = _improve_rates(cells, p, numbers, harvest, shares, rates, halfway, work)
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
    size = len(survivors)
    numbers, halfway, work = np.empty(size), np.empty(size), np.empty(size)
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
        p, rates, taken = past.period[now], past.rates[now], 0.0
        for f in range(len(shares)):
            rates[f] = past.rates[now - 1, f]
        survive_season(cells.dying[p], rates, halfway)
        for _ in range(_MOST_ITERATIONS):
            taken, change = _improve_rates(cells, p, numbers, harvest, shares, rates, halfway, work)
            if not change > 1e-9:
                break
        spawning = spawn_and_survive(numbers, halfway, unfished.spawning, survivors)
        results[0, t], results[1, t], results[2, t] = taken, biomass, spawning
