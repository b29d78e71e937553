"""The unfished population of one recruit."""

import math

from stockbook.compiled import kernel
from stockbook.models.saige.records import Cells, Inputs, Layout, Unfished


@kernel
def fill_unfished(layout: Layout, inputs: Inputs, cells: Cells, unfished: Unfished) -> float:
    """Returns the unfished eggs of one recruit."""
    sexes, ages = unfished.cohort.shape
    lengths, eggs = len(layout.z), 0.0
    for s in range(sexes):
        alive = inputs.recruitment[2] if s == 0 else 1 - inputs.recruitment[2]
        for a in range(ages):
            survival = math.exp(-inputs.mortality[s, a])
            unfished.survival[s, a], unfished.cohort[s, a] = survival, alive
            present = alive if a < ages - 1 else alive / (1 - survival)
            for i in range(lengths):
                c = (s * ages + a) * lengths + i
                unfished.numbers[c] = present * layout.share[i]
                eggs += unfished.numbers[c] * cells.eggs[c]
            alive *= survival
    for c in range(len(cells.eggs)):
        unfished.spawning[c] = cells.eggs[c] / eggs
    return eggs


@kernel
def fill_unfished_adjoint(
    layout: Layout,
    cells: Cells,
    unfished: Unfished,
    eggs: float,
    d_unfished: Unfished,
    d_cells: Cells,
    d_inputs: Inputs,
) -> None:
    sexes, ages = unfished.cohort.shape
    lengths, d_eggs = len(layout.z), 0.0
    for c in range(len(cells.eggs)):
        d_eggs -= d_unfished.spawning[c] * unfished.spawning[c] / eggs
    for s in range(sexes):
        d_alive = 0.0
        for a in range(ages - 1, -1, -1):
            survival, alive = unfished.survival[s, a], unfished.cohort[s, a]
            d_present = 0.0
            for i in range(lengths):
                c = (s * ages + a) * lengths + i
                d_cells.eggs[c] += d_unfished.spawning[c] / eggs + d_eggs * unfished.numbers[c]
                d_present += (d_unfished.numbers[c] + d_eggs * cells.eggs[c]) * layout.share[i]
            d_survival = d_unfished.survival[s, a] + d_alive * alive
            if a == ages - 1:
                d_survival += d_present * alive / (1 - survival) ** 2
                d_present /= 1 - survival
            d_alive = d_alive * survival + d_present + d_unfished.cohort[s, a]
            d_inputs.mortality[s, a] -= d_survival * survival
        d_inputs.recruitment[2] += d_alive if s == 0 else -d_alive
