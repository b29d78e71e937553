"""The years: a pulse of fishing, spawning, natural mortality, growth and recruitment.

    N[a + 1, t + 1] = N[a, t] (1 − S[a] U[t]) exp(−M)

The same kernel runs the fitted years and the projected ones. Shapes: C cells, L length classes, T
years, and P periods, each with its own weights or size limits.
"""

from typing import NamedTuple

import numpy as np

from stockbook.arrays import Floats, Integers
from stockbook.compiled import kernel
from stockbook.compiled.functions import dot
from stockbook.models.age_structured.ageing import grow, grow_adjoint
from stockbook.models.total_harvest import capped

# The rows of a run's series [5, T].
BIOMASS, NUMBERS, EGGS, WANTED, RATE = range(5)


class Life(NamedTuple):
    """What the parameters decide. Recruitment is e / (k + (1 − k) e), for eggs e and ``bend`` k."""

    selectivity: Floats  # [C]
    survival: Floats  # [C] from natural mortality
    recruits: Floats  # [L] the share of age-0 fish in each length class
    shift: int
    spread: Floats  # [3]
    eggs: Floats  # [C] a fish's share of the unfished stock's egg production
    bend: float  # 1 over the compensation ratio; at 0, recruitment does not depend on eggs
    late: float  # 1 where fish spawn after the year's fishing, and 0 where before


class Fishing(NamedTuple):
    """What becomes of a fish that the gear selects."""

    kept: Floats  # [P, C] the chance that it is landed
    landed: Floats  # [P, C] that chance times its weight, in tonnes
    dying: Floats  # [P, C] the chance that it is landed, or dies on release
    period: Integers  # [T]
    spared: Floats  # [P, C] the period's natural survival over the usual


@kernel
def run(
    life: Life,
    fishing: Fishing,
    harvest: Floats,
    strength: Floats,
    rule: Floats,
    status: Floats,
    numbers: Floats,
    series: Floats,
) -> float:
    """Fill ``numbers`` [T + 1, C] from its first row; return the penalty for harvest not taken.

    ``strength`` [T] multiplies the recruitment that follows each year. ``rule`` is a further
    harvest rate, and the depletions (numbers times ``status``) at which it is zero and whole.
    """
    selectivity, survival, eggs = life.selectivity, life.survival, life.eggs
    cells, lengths = len(selectivity), len(life.recruits)
    left, fish, late, penalty = np.empty(cells), np.empty(cells), life.late, 0.0
    for t in range(len(harvest)):
        p, now, after = fishing.period[t], numbers[t], numbers[t + 1]
        kept, landed, dying = fishing.kept[p], fishing.landed[p], fishing.dying[p]
        for c in range(cells):
            fish[c] = now[c] * selectivity[c]
        biomass, count, wanted = max(dot(fish, landed), 1e-100), dot(fish, kept), rule[0]
        if rule[2] > rule[1]:
            wanted *= min(max((dot(now, status) - rule[1]) / (rule[2] - rule[1]), 0.0), 1.0)
        wanted += harvest[t] / biomass
        rate, cost, _, _ = capped(wanted)
        penalty += cost
        for c in range(cells):
            killed = selectivity[c] * dying[c] * rate
            left[c] = now[c] * (1 - killed) * survival[c] * fishing.spared[p, c]
            fish[c] = now[c] * (1 - late * killed)
        spawned = dot(fish, eggs)
        for c in range(cells):
            after[c] = 0.0
        grow(left, 0, cells // lengths - 1, lengths, life.shift, life.spread, after)
        born = strength[t]
        if life.bend > 0:
            born *= spawned / (life.bend + (1 - life.bend) * spawned)
        for i in range(lengths):
            after[i] = born * life.recruits[i]
        series[BIOMASS, t], series[NUMBERS, t], series[EGGS, t] = biomass, count, spawned
        series[WANTED, t], series[RATE, t] = wanted, rate
    return penalty


@kernel
def run_adjoint(
    life: Life,
    fishing: Fishing,
    strength: Floats,
    numbers: Floats,
    series: Floats,
    d_halfway: Floats,
    sampled: Integers,
    d_selected: Floats,
    d_life: Life,
    d_log_strength: Floats,
    d_next: Floats,
) -> tuple[float, float, float]:
    """Return the derivatives by log R0, by ``bend`` and by the log of the scale of ``eggs``.

    ``d_halfway`` [2, T] is by the biomass and numbers half-way through the fishing, and
    ``d_selected`` [samples, C] by the selected fish in the years ``sampled``. ``d_next`` [C] starts
    as zeros, and ends as the derivative by the first numbers.
    """
    selectivity, survival, eggs, bend = life.selectivity, life.survival, life.eggs, life.bend
    d_selectivity, d_survival = d_life.selectivity, d_life.survival
    cells, lengths = len(selectivity), len(life.recruits)
    left, d_left, exposed = np.empty(cells), np.empty(cells), np.empty(cells)
    d_log_r0 = d_bend = d_log_eggs = 0.0
    for t in range(len(strength) - 1, -1, -1):
        p, now, rate, spawned = fishing.period[t], numbers[t], series[RATE, t], series[EGGS, t]
        kept, landed, dying = fishing.kept[p], fishing.landed[p], fishing.dying[p]
        d_log_born = dot(d_next[:lengths], numbers[t + 1])
        d_log_strength[t], born, d_spawned = d_log_born, strength[t], 0.0
        if bend > 0 and spawned > 0:
            below = bend + (1 - bend) * spawned
            born *= spawned / below
            d_spawned = d_log_born * bend / (spawned * below)
            d_bend -= d_log_born * (1 - spawned) / below
        for i in range(lengths):
            d_life.recruits[i] += d_next[i] * born

        for c in range(cells):
            exposed[c], d_left[c] = now[c] * selectivity[c] * dying[c], 0.0
        for c in range(cells):
            left[c] = (now[c] - exposed[c] * rate) * survival[c] * fishing.spared[p, c]
        grow_adjoint(
            left, 0, cells // lengths - 1, lengths, life.shift, life.spread, d_next,
            d_left, d_life.spread,
        )  # fmt: skip
        d_rate = -(d_halfway[0, t] * series[BIOMASS, t] + d_halfway[1, t] * series[NUMBERS, t]) / 2
        d_late, d_early = d_spawned * life.late, d_spawned * (1 - life.late)
        d_log_eggs += d_spawned * spawned
        for c in range(cells):
            pull = d_left[c] * fishing.spared[p, c]
            d_survival[c] += pull * (now[c] - exposed[c] * rate)
            # From here ``d_left`` is the derivative by the fish that survive fishing.
            d_left[c] = pull * survival[c] + d_late * eggs[c]
        d_rate -= dot(d_left, exposed)
        _, _, slope, pull = capped(series[WANTED, t])
        d_log_wanted = (d_rate * slope + pull) * series[WANTED, t]
        d_log_r0 -= d_log_wanted
        d_biomass = d_halfway[0, t] * (1 - rate / 2) - d_log_wanted / series[BIOMASS, t]
        d_fish = d_halfway[1, t] * (1 - rate / 2)

        for c in range(cells):
            d_chosen = d_biomass * landed[c] + d_fish * kept[c] - d_left[c] * dying[c] * rate
            d_next[c] = d_left[c] + d_chosen * selectivity[c] + d_early * eggs[c]
            d_selectivity[c] += d_chosen * now[c]
        for s in range(len(sampled)):
            if sampled[s] == t:
                for c in range(cells):
                    d_next[c] += d_selected[s, c] * selectivity[c]
                    d_selectivity[c] += d_selected[s, c] * now[c]
    return d_log_r0, d_bend, d_log_eggs
