"""Numbers at the start of a season, from the years before (equations 4.33 and 4.36).

Up to the threshold age a cell is its cohort's recruitment, times unfished survival, times its
escape from each fleet:

    escape = 1 − Σ over earlier ages v of wᵥ uᵥ Π over later ages (1 − u),

where w is the look-back expectation and u the harvest rate times the age multiplier. Beyond that
age, or as a fish passes its peak of vulnerability, it is carried from the same reference length.
"""

from stockbook.arrays import Floats
from stockbook.compiled import inlined
from stockbook.compiled.lanes import filled, lanes, total
from stockbook.models.saige.records import Layout, Past, Stages, Sweep


@inlined
def arrive(
    layout: Layout,
    now: Stages,
    past: Past,
    year: int,
    before: Floats,
    halfway: Floats,
    numbers: Floats,
    escape: Floats,
    steady: bool,
) -> None:
    """Fill ``numbers`` for a ``year`` of the history, from the season ``before`` and its survival.

    In a ``steady`` state every year is alike, so ``before`` is ``numbers`` itself.
    """
    (sexes, ages), survivals = now.unfished.cohort.shape, now.unfished.survival
    lengths, fleets, share = len(layout.z), layout.fishing, layout.share
    past_peak = now.cells.past_peak[past.period[year - 1]]
    for s in range(sexes):
        for a in range(ages):
            first, looks_back = (s * ages + a) * lengths, layout.youngest < a <= layout.threshold
            if a == 0 or looks_back:
                cohort = past.recruits[year - a] * now.unfished.cohort[s, a]
                for i in lanes(lengths):
                    numbers[first + i] = cohort * share[i]
            for f in range(fleets if looks_back else 0):
                left, later = escape[s, a, f], 1.0
                for i in lanes(lengths):
                    left[i] = filled(1.0)
                for v in range(a - 1, layout.youngest - 1, -1):
                    then, pair = year - a + v, layout.first_pair[a] + v - layout.youngest
                    if past.rates[then, f] != 0:
                        rate = past.rates[then, f] * now.inputs.multiplier[s, v]
                        expected = now.expected[s, pair, past.period[then], f]
                        for i in lanes(lengths):
                            left[i] -= rate * later * expected[i]
                        later *= 1 - rate
                for i in lanes(lengths):
                    numbers[first + i] *= left[i]
            if a > 0:
                survival = survivals[s, a - 1]
                for i in lanes(lengths):
                    c, younger = first + i, first - lengths + i
                    carried = survival * before[younger] * halfway[younger] * halfway[younger]
                    if looks_back:
                        carried = numbers[c] + past_peak[younger] * (carried - numbers[c])
                    numbers[c] = carried
        for i in lanes(lengths):
            c = ((s + 1) * ages - 1) * lengths + i
            staying = survivals[s, ages - 1] * halfway[c] * halfway[c]
            if steady:
                numbers[c] /= 1.0 - staying
            else:
                numbers[c] += staying * before[c]


@inlined
def arrive_adjoint(
    layout: Layout,
    now: Stages,
    past: Past,
    year: int,
    before: Floats,
    halfway: Floats,
    escape: Floats,
    d: Stages,
    d_past: Past,
    d_year: Sweep,
) -> None:
    """From ``d_year.numbers``. Unlike other adjoints, this one overwrites ``d_year.survivors``."""
    (sexes, ages), survivals = now.unfished.cohort.shape, now.unfished.survival
    lengths, fleets, share, later = len(layout.z), layout.fishing, layout.share, d_year.later
    d_numbers, d_survivors, p = d_year.numbers, d_year.survivors, past.period[year - 1]
    for s in range(sexes):
        for a in range(ages):
            # The fish of this age last year are of the next age now, or still in the plus group.
            first, older = (s * ages + a) * lengths, lengths if a < ages - 1 else 0
            survival, d_survival = survivals[s, a], filled(0.0)
            if older and layout.youngest <= a < layout.threshold:
                cohort = past.recruits[year - a - 1] * now.unfished.cohort[s, a + 1]
                d_log_cohort = filled(0.0)
                for i in lanes(lengths):
                    c, alive = first + i, cohort * share[i]
                    for f in range(fleets):
                        alive *= escape[s, a + 1, f, i]
                    survivors = before[c] * halfway[c] * halfway[c]
                    past_peak, d_older = now.cells.past_peak[p, c], d_numbers[older + c]
                    d.cells.past_peak[p, c] += d_older * (survival * survivors - alive)
                    d_survivors[c] = d_older * past_peak * survival
                    d_survival += d_older * past_peak * survivors
                    d_year.log_alive[i] = d_older * (1.0 - past_peak) * alive
                    d_log_cohort += d_year.log_alive[i]
                d_cohort = total(d_log_cohort) / cohort
                d_past.recruits[year - a - 1] += d_cohort * now.unfished.cohort[s, a + 1]
                d.unfished.cohort[s, a + 1] += d_cohort * past.recruits[year - a - 1]
                for f in range(fleets):
                    for i in lanes(lengths):
                        d_year.escape[i] = d_year.log_alive[i] / escape[s, a + 1, f, i]
                    later[a], d_later = 1.0, 0.0
                    for v in range(a, layout.youngest, -1):
                        rate = past.rates[year - a - 1 + v, f] * now.inputs.multiplier[s, v]
                        later[v - 1] = later[v] * (1 - rate)
                    for v in range(layout.youngest, a + 1):
                        then, multiplier = year - a - 1 + v, now.inputs.multiplier[s, v]
                        if past.rates[then, f] == 0:  # No harvest, whatever the parameters.
                            continue
                        pair = layout.first_pair[a + 1] + v - layout.youngest
                        rate, k = past.rates[then, f] * multiplier, (s, pair, past.period[then], f)
                        expected, d_expected = now.expected[k], d.expected[k]
                        last_chance, pull = rate * later[v], filled(0.0)
                        for i in lanes(lengths):
                            pull -= d_year.escape[i] * expected[i]
                            d_expected[i] -= d_year.escape[i] * last_chance
                        d_rate = (total(pull) - d_later) * later[v]
                        d_later = total(pull) * rate + d_later * (1 - rate)
                        d_past.rates[then, f] += d_rate * multiplier
                        d.inputs.multiplier[s, v] += d_rate * past.rates[then, f]
            else:
                for i in lanes(lengths):
                    c = first + i
                    d_survivors[c] = d_numbers[older + c] * survival
                    d_survival += d_numbers[older + c] * before[c] * halfway[c] * halfway[c]
            d.unfished.survival[s, a] += total(d_survival)
        d_born = filled(0.0)
        for i in lanes(lengths):
            d_born += d_numbers[s * ages * lengths + i] * share[i]
        d_past.recruits[year] += total(d_born) * now.unfished.cohort[s, 0]
        d.unfished.cohort[s, 0] += total(d_born) * past.recruits[year]
