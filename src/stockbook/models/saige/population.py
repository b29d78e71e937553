"""The arrays of one run of the model, and the order in which the stages fill them."""

import math
from itertools import accumulate, pairwise

import numpy as np

from stockbook.arrays import Floats
from stockbook.compiled.lanes import WIDTH
from stockbook.compiled.records import carve
from stockbook.models.saige.cells import fill_cells, fill_cells_adjoint
from stockbook.models.saige.curves import fill_gear, fill_gear_adjoint
from stockbook.models.saige.dynamics import run_years, run_years_adjoint
from stockbook.models.saige.fishery import Fishery
from stockbook.models.saige.growth import grow, grow_adjoint
from stockbook.models.saige.harvest_rates import OVERLAP
from stockbook.models.saige.look_back import Transitions, look_back, look_back_adjoint
from stockbook.models.saige.records import (
    Cells,
    Gear,
    Growth,
    Inputs,
    Layout,
    Past,
    Seen,
    Stages,
    Sweep,
    Unfished,
    Years,
)
from stockbook.models.saige.unfished import fill_unfished, fill_unfished_adjoint


def gear_shapes(layout: Layout, lengths: int) -> list[tuple[int, ...]]:
    fleets = len(layout.falls)
    return [(lengths,), (fleets, lengths), (fleets, 2, lengths), (fleets, 2)]


def empty_stages(fishery: Fishery) -> Stages:
    layout, (periods, fleets, _) = fishery.layout, fishery.layout.limits.shape
    sexes, ages, lengths = len(layout.weight), len(layout.maturity_age), len(layout.z)
    rows, cells = (sexes, ages), sexes * ages * lengths
    shapes = [(sexes, 5), rows, rows, (fleets, 4), (3,), (len(fishery.years),)]
    ends = [0, *accumulate(map(math.prod, shapes))]
    block, (flat, *arrays) = carve(
        (ends[-1],),
        *[rows] * 3,
        *gear_shapes(layout, cells),
        *[(cells,), (cells,), *[(periods, fleets, cells)] * 4, (periods, cells)],
        *[rows, rows, (cells,), (cells,), (cells,)],
        (sexes, int(layout.first_pair[-1]), periods * layout.fishing, lengths),
    )
    inputs = (flat[a:b].reshape(s) for (a, b), s in zip(pairwise(ends), shapes, strict=True))
    return Stages(
        block, Inputs(flat, *inputs), Growth(*arrays[:3]), Gear(*arrays[3:7]),
        Cells(*arrays[7:14]), Unfished(*arrays[14:19]), arrays[19],
    )  # fmt: skip


class Adjoint:
    """The derivatives of the objective by a population's arrays."""

    def __init__(self, fishery: Fishery) -> None:
        self.now, layout = empty_stages(fishery), fishery.layout
        ages, cells, lengths = len(layout.maturity_age), self.now.cells.weight.shape, layout.z.shape
        history = ages + len(fishery.years)
        self._block, (recruits, rates, *year) = carve(
            (history,), (history, layout.fishing),
            cells, cells, cells, (OVERLAP, layout.fishing), lengths, lengths, (ages,),
        )  # fmt: skip
        self.past, self.year = Past(recruits, rates, fishery.period), Sweep(*year)

    def clear(self) -> None:
        self.now.block.fill(0)
        self._block.fill(0)


class Population:
    """A stock through time. Its arrays are allocated once, and each ``run`` overwrites them."""

    def __init__(self, fishery: Fishery) -> None:
        self.fishery, self.now, layout = fishery, empty_stages(fishery), fishery.layout
        (sexes, pairs, kinds, lengths), ages = self.now.expected.shape, len(layout.maturity_age)
        years, cells, fishing = len(fishery.years), len(self.now.cells.weight), layout.fishing
        blocks, block = (sexes, pairs, lengths // WIDTH), (layout.lengths, WIDTH)
        _, arrays = carve(
            *[(*blocks, *block), block, (kinds, *block)],
            *[(years, cells)] * 2,
            (years, sexes, layout.threshold + 1, fishing, lengths),
            (years, OVERLAP + fishing, fishing),
            (years,),
        )
        self._transitions = Transitions(np.zeros((*blocks, 2), dtype=np.int64), *arrays[:3])
        self.years = Years(fishery.harvest, *arrays[3:])
        period = np.pad(fishery.period, (ages, 0), mode="edge")
        self.past = Past(np.ones(ages + years), np.zeros((ages + years, fishing)), period)
        self.eggs_per_recruit = self.penalty = math.nan

    @property
    def r0(self) -> float:
        return float(np.exp(self.now.inputs.recruitment[0]))

    def run(self, flat_inputs: Floats) -> None:
        layout, now = self.fishery.layout, self.now
        now.inputs.flat[:] = flat_inputs
        grow(layout, now)
        fill_gear(layout, now.inputs, now.gear)
        fill_cells(layout, now)
        look_back(layout, now, self._transitions)
        self.eggs_per_recruit = fill_unfished(layout, now)
        self.penalty = run_years(layout, now, self.past, self.years)

    def run_adjoint(self, d_seen: Seen, adjoint: Adjoint) -> None:
        """Carry derivatives by mid-season numbers, and those in ``adjoint``, to its inputs."""
        layout, now, d = self.fishery.layout, self.now, adjoint.now
        run_years_adjoint(layout, now, self.past, self.years, d_seen, d, adjoint.past, adjoint.year)
        fill_unfished_adjoint(layout, now, self.eggs_per_recruit, d)
        look_back_adjoint(layout, now, self._transitions, d)
        fill_cells_adjoint(layout, now, d)
        fill_gear_adjoint(layout, now.inputs, now.gear, d.gear, d.inputs)
        grow_adjoint(layout, now, d)

    def exploitable(self, period: int) -> Floats:
        """Each cell's exploitable weight in tonnes, averaged over fleets by their recent shares."""
        return self.fishery.shares @ self.now.cells.catchable[period, : self.fishery.layout.fishing]
