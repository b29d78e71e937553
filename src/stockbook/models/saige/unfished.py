"""The unfished population of one recruit."""

import math

from stockbook.compiled import kernel
from stockbook.compiled.functions import dot
from stockbook.compiled.lanes import filled, lanes, total
from stockbook.models.saige.records import Layout, Stages


@kernel
def fill_unfished(layout: Layout, now: Stages) -> None:
    inputs, unfished, lengths = now.inputs, now.unfished, len(layout.z)
    sexes, ages = unfished.cohort.shape
    for s in range(sexes):
        alive = inputs.recruitment[2] if s == 0 else 1 - inputs.recruitment[2]
        for a in range(ages):
            survival = math.exp(-inputs.mortality[s, a])
            unfished.survival[s, a], unfished.cohort[s, a] = survival, alive
            present = alive if a < ages - 1 else alive / (1 - survival)
            for i in lanes(lengths):
                unfished.numbers[(s * ages + a) * lengths + i] = present * layout.share[i]
            alive *= survival
    unfished.eggs[0] = eggs = dot(unfished.numbers, now.cells.eggs)
    for c in lanes(len(unfished.numbers)):
        unfished.spawning[c], unfished.halfway[c] = now.cells.eggs[c] / eggs, filled(1.0)


@kernel
def fill_unfished_adjoint(layout: Layout, now: Stages, d: Stages) -> None:
    unfished, d_unfished, lengths = now.unfished, d.unfished, len(layout.z)
    (sexes, ages), eggs = unfished.cohort.shape, unfished.eggs[0]
    d_eggs = -dot(d_unfished.spawning, unfished.spawning) / eggs
    for s in range(sexes):
        d_alive = 0.0
        for a in range(ages - 1, -1, -1):
            survival, alive, pull = unfished.survival[s, a], unfished.cohort[s, a], filled(0.0)
            for i in lanes(lengths):
                c = (s * ages + a) * lengths + i
                d.cells.eggs[c] += d_unfished.spawning[c] / eggs + d_eggs * unfished.numbers[c]
                pull += (d_unfished.numbers[c] + d_eggs * now.cells.eggs[c]) * layout.share[i]
            d_present, d_survival = total(pull), d_unfished.survival[s, a] + d_alive * alive
            if a == ages - 1:
                d_present /= 1 - survival
                d_survival += d_present * alive / (1 - survival)
            d_alive = d_alive * survival + d_present + d_unfished.cohort[s, a]
            d.inputs.mortality[s, a] -= d_survival * survival
        d.inputs.recruitment[2] += d_alive if s == 0 else -d_alive
