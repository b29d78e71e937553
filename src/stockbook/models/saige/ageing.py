"""Numbers at the start of a season, from the years before (equations 4.33 and 4.36).

Up to the threshold age a cell is its cohort's recruitment, times unfished survival, times its
escape from each fleet:

    escape = 1 − Σ over earlier ages v of wᵥ uᵥ Π over later ages (1 − u),

where w is the look-back expectation and u the harvest rate times the age multiplier. Beyond that
age, or as a fish passes its peak of vulnerability, it is carried from the same reference length.
"""

import numpy as np

from stockbook.arrays import Floats
from stockbook.compiled import kernel
from stockbook.models.saige.records import Cells, Inputs, Layout, Past, Unfished


@kernel
def arrive(
    layout: Layout,
    inputs: Inputs,
    cells: Cells,
    unfished: Unfished,
    expected: Floats,
    past: Past,
    now: int,
    survivors: Floats,
    numbers: Floats,
    escape: Floats,
    halfway: Floats | None,
) -> None:
    """Fill ``numbers`` for the year at ``now`` in the history, from last season's ``survivors``.

    With ``halfway`` given, every year is alike: survivors are worked out age by age along the way.
    """
    sexes, ages = unfished.cohort.shape
    lengths, fleets, share = len(layout.z), layout.fishing, layout.share
    for s in range(sexes):
        for a in range(ages):
            first = (s * ages + a) * lengths
            here = numbers[first : first + lengths]
            cohort = past.recruits[now - a] * unfished.cohort[s, a]
            if a == 0 or layout.youngest < a <= layout.threshold:
                for i in range(lengths):
                    here[i] = cohort * share[i]
            if layout.youngest < a <= layout.threshold:
                for f in range(fleets):
                    left, later = escape[s, a, f], 1.0
                    for i in range(lengths):
                        left[i] = 1.0
                    for v in range(a - 1, layout.youngest - 1, -1):
                        if past.rates[now - a + v, f] == 0:
                            continue
                        rate = past.rates[now - a + v, f] * inputs.multiplier[s, v]
                        pair = layout.first_pair[a] + v - layout.youngest
                        k, last_chance = past.period[now - a + v] * fleets + f, rate * later
                        for i in range(lengths):
                            left[i] -= last_chance * expected[s, pair, k, i]
                        later *= 1 - rate
                    for i in range(lengths):
                        here[i] *= left[i]
                before, survival = survivors[first - lengths :], unfished.survival[s, a - 1]
                past_peak = cells.past_peak[past.period[now - 1], first - lengths :]
                for i in range(lengths):
                    here[i] += past_peak[i] * (survival * before[i] - here[i])
            elif a > 0:
                before, survival = survivors[first - lengths :], unfished.survival[s, a - 1]
                for i in range(lengths):
                    here[i] = survival * before[i]
            if halfway is not None:
                staying = unfished.survival[s, a] if a == ages - 1 else 0.0
                root, after = halfway[first:], survivors[first:]
                for i in range(lengths):
                    after[i] = here[i] * root[i] ** 2 / (1 - staying * root[i] ** 2)
            if a == ages - 1:
                before, survival = survivors[first:], unfished.survival[s, a]
                for i in range(lengths):
                    here[i] += survival * before[i]


@kernel
def arrive_adjoint(
    layout: Layout,
    inputs: Inputs,
    cells: Cells,
    unfished: Unfished,
    expected: Floats,
    past: Past,
    now: int,
    survivors: Floats,
    escape: Floats,
    d_numbers: Floats,
    d_survivors: Floats,
    d_past: Past,
    d_expected: Floats,
    d_unfished: Unfished,
    d_cells: Cells,
    d_inputs: Inputs,
) -> None:
    """Unlike other adjoints, this one overwrites ``d_survivors``."""
    sexes, ages = unfished.cohort.shape
    lengths, fleets, share = len(layout.z), layout.fishing, layout.share
    alive, d_log_alive, d_left = np.empty(lengths), np.empty(lengths), np.empty(lengths)
    later = np.empty(ages)
    for s in range(sexes):
        for a in range(ages):
            first = (s * ages + a) * lengths
            d_here = d_numbers[first : first + lengths]
            cohort, d_cohort = past.recruits[now - a] * unfished.cohort[s, a], 0.0
            if a == 0:
                for i in range(lengths):
                    d_cohort += d_here[i] * share[i]
            else:
                before, d_before = survivors[first - lengths :], d_survivors[first - lengths :]
                survival, d_survival = unfished.survival[s, a - 1], 0.0
                if layout.youngest < a <= layout.threshold:
                    past_peak = cells.past_peak[past.period[now - 1], first - lengths :]
                    d_past_peak = d_cells.past_peak[past.period[now - 1], first - lengths :]
                    for i in range(lengths):
                        alive[i] = cohort * share[i]
                    for f in range(fleets):
                        for i in range(lengths):
                            alive[i] *= escape[s, a, f, i]
                    for i in range(lengths):
                        d_past_peak[i] += d_here[i] * (survival * before[i] - alive[i])
                    for i in range(lengths):
                        d_log_alive[i] = d_here[i] * (1 - past_peak[i]) * alive[i]
                        d_cohort += d_log_alive[i]
                    d_cohort /= cohort
                    for i in range(lengths):
                        d_before[i] = d_here[i] * past_peak[i] * survival
                        d_survival += d_here[i] * past_peak[i] * before[i]
                    for f in range(fleets):
                        for i in range(lengths):
                            d_left[i] = d_log_alive[i] / escape[s, a, f, i]
                        later[a - 1] = 1.0
                        for v in range(a - 1, layout.youngest, -1):
                            rate = past.rates[now - a + v, f] * inputs.multiplier[s, v]
                            later[v - 1] = later[v] * (1 - rate)
                        d_later = 0.0
                        for v in range(layout.youngest, a):
                            then, multiplier = now - a + v, inputs.multiplier[s, v]
                            if past.rates[then, f] == 0:  # No harvest, whatever the parameters.
                                continue
                            rate = past.rates[then, f] * multiplier
                            pair = layout.first_pair[a] + v - layout.youngest
                            k, last_chance = past.period[then] * fleets + f, rate * later[v]
                            d_last_chance = 0.0
                            for i in range(lengths):
                                d_last_chance -= d_left[i] * expected[s, pair, k, i]
                                d_expected[s, pair, k, i] -= d_left[i] * last_chance
                            d_rate = (d_last_chance - d_later) * later[v]
                            d_later = d_last_chance * rate + d_later * (1 - rate)
                            d_past.rates[then, f] += d_rate * multiplier
                            d_inputs.multiplier[s, v] += d_rate * past.rates[then, f]
                else:
                    for i in range(lengths):
                        d_before[i] = d_here[i] * survival
                        d_survival += d_here[i] * before[i]
                d_unfished.survival[s, a - 1] += d_survival
            d_past.recruits[now - a] += d_cohort * unfished.cohort[s, a]
            d_unfished.cohort[s, a] += d_cohort * past.recruits[now - a]
            if a == ages - 1:
                for i in range(lengths):
                    d_survivors[first + i] = d_here[i] * unfished.survival[s, a]
                    d_unfished.survival[s, a] += d_here[i] * survivors[first + i]
