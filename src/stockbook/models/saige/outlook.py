"""Equilibria and projections, on the same equations as the fitted years.

The harvest is split among fleets in fixed ``shares``. ``exploitable`` [C] is each cell's weight
times its vulnerability to being landed, averaged over fleets with those shares, and a harvest rate
here is the harvest over the exploitable biomass at the start of the season.

The closed form for harvest rates is approximate, and any fish that it left in the water would count
as yield. No gradient is needed here, so the rates that land the harvest are solved for.
"""

import math

from stockbook.arrays import Floats
from stockbook.compiled import inlined, kernel
from stockbook.compiled.functions import dot
from stockbook.compiled.lanes import filled, lanes, where
from stockbook.compiled.records import Record
from stockbook.models.saige.ageing import arrive
from stockbook.models.saige.dynamics import beverton_holt
from stockbook.models.saige.harvest_rates import survive_season
from stockbook.models.saige.records import Layout, Past, Stages

_MOST_ITERATIONS = 2000
_HIGHEST_RATE = 0.95


class Outlook(Record):
    shares: Floats  # [G]
    exploitable: Floats  # [C]
    status: Floats  # [C] what a fish adds to the depletion that a harvest rule reads
    last: Floats  # [2, C] the numbers and ``halfway`` of the last year of data
    # The rest is room to work in.
    numbers: Floats  # [2, C] for odd and even years
    halfway: Floats  # [C]
    uncontested: Floats  # [C]
    escape: Floats


@inlined
def _improve_rates(
    now: Stages, p: int, numbers: Floats, harvest: float, rates: Floats, ahead: Outlook
) -> tuple[float, float]:
    """One step towards the ``rates`` that land the ``harvest``.

    A cell's deaths are shared among fleets in proportion to rate times vulnerability. Returns what
    the new rates land, and how far they moved.
    """
    dying, landed, change = now.cells.dying[p], 0.0, 0.0
    for c in lanes(len(numbers)):
        alone, survival = filled(0.0), filled(1.0)
        for f in range(len(rates)):
            killed = rates[f] * dying[f, c]
            alone += killed
            survival *= 1.0 - killed
        ahead.uncontested[c] = numbers[c] * where(alone > 1e-6, (1.0 - survival) / alone, 1.0)
    for f in range(len(rates)):
        available = dot(ahead.uncontested, now.cells.catchable[p, f]) + 1e-300
        rate = harvest * ahead.shares[f] / available
        rate = _HIGHEST_RATE if rate > _HIGHEST_RATE else rate
        landed, change = landed + rate * available, change + abs(rate - rates[f])
        rates[f] = rate
    return landed, change


@kernel
def per_recruit(
    layout: Layout, now: Stages, steady: Past, ahead: Outlook, harvest_rate: float
) -> tuple[float, float, float]:
    """Yield, spawning over unfished, and exploitable biomass of one recruit at equilibrium.

    The fleets' rates and the numbers that they leave are iterated to agreement. ``steady`` has one
    recruit a year and the period in force.
    """
    year, numbers, halfway = len(steady.period) - 1, ahead.numbers[0], ahead.halfway
    rates, p, taken, biomass, change = steady.rates[year], steady.period[year], 0.0, 0.0, math.inf
    for f in range(len(rates)):
        rates[f] = harvest_rate * ahead.shares[f]
    for _ in range(_MOST_ITERATIONS):
        spawning = survive_season(now, p, rates, numbers, halfway)
        if not change > 1e-10 * harvest_rate:
            return taken, spawning, biomass
        for earlier in range(year):
            for f in range(len(rates)):
                steady.rates[earlier, f] = rates[f]
        arrive(layout, now, steady, year, numbers, halfway, numbers, ahead.escape, True)
        biomass = dot(numbers, ahead.exploitable)
        taken, change = _improve_rates(now, p, numbers, harvest_rate * biomass, rates, ahead)
    return math.nan, math.nan, math.nan


class Future(Record):
    """Y years under a harvest rule."""

    past: Past  # with room for them
    deviations: Floats  # [Y]
    results: Floats  # [4, Y] the harvest taken, its rate, spawning and exploitable biomass


@kernel
def project(
    layout: Layout,
    now: Stages,
    ahead: Outlook,
    spawning: float,
    rule: tuple[float, float, float, float],
    future: Future,
) -> None:
    """Run on from the last year's ``spawning``.

    ``rule`` is a harvest, a rate, and the depletions at which that rate is zero and whole.
    """
    (fixed, full_rate, closed_at, full_at), past, results = rule, future.past, future.results
    before, halfway, compensation = ahead.last[0], ahead.last[1], now.inputs.recruitment[1]
    for t in range(len(future.deviations)):
        year, numbers = len(past.period) - len(future.deviations) + t, ahead.numbers[t % 2]
        past.recruits[year] = beverton_holt(spawning, compensation) * math.exp(future.deviations[t])
        arrive(layout, now, past, year, before, halfway, numbers, ahead.escape, False)
        biomass, rate = dot(numbers, ahead.exploitable), full_rate
        if full_at > closed_at:
            share = (dot(numbers, ahead.status) - closed_at) / (full_at - closed_at)
            rate *= 0.0 if share < 0 else 1.0 if share > 1 else share
        p, rates, taken = past.period[year], past.rates[year], 0.0
        for f in range(len(rates)):
            rates[f] = past.rates[year - 1, f]
        for _ in range(_MOST_ITERATIONS):
            taken, change = _improve_rates(now, p, numbers, fixed + rate * biomass, rates, ahead)
            if not change > 1e-9:
                break
        before, halfway = numbers, ahead.halfway
        spawning = survive_season(now, p, rates, numbers, halfway)
        results[0, t], results[1, t] = taken, taken / (1e-300 if biomass < 1e-300 else biomass)
        results[2, t], results[3, t] = spawning, biomass
