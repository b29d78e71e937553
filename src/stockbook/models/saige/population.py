"""The arrays of one run of the model, and the order in which the stages fill them."""

import math
from collections.abc import Callable
from itertools import accumulate, pairwise

import numpy as np

from stockbook.arrays import Floats
from stockbook.compiled import bind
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
        *[rows, rows, (cells,), (cells,), (1,), (cells,)],
        (sexes, int(layout.first_pair[-1]), periods, layout.fishing, lengths),
    )
    inputs = (flat[a:b].reshape(s) for (a, b), s in zip(pairwise(ends), shapes, strict=True))
    return Stages(
        block, Inputs(flat, *inputs), Growth(*arrays[:3]), Gear(*arrays[3:7]),
        Cells(*arrays[7:14]), Unfished(*arrays[14:20]), arrays[20],
    )  # fmt: skip


class Population:
    """A stock through time. Its arrays are allocated once, and each ``run`` overwrites them."""

    def __init__(self, fishery: Fishery) -> None:
        self.fishery, layout = fishery, fishery.layout
        self.now = now = empty_stages(fishery)
        (sexes, pairs, *kinds, lengths), ages = now.expected.shape, len(layout.maturity_age)
        years, cells, fishing = len(fishery.years), len(now.cells.weight), layout.fishing
        blocks, block = (sexes, pairs, lengths // WIDTH), (layout.lengths, WIDTH)
        _, arrays = carve(
            *[(*blocks, *block), block, (*kinds, *block)],
            *[(years, cells)] * 2,
            (years, sexes, layout.threshold + 1, fishing, lengths),
            (years, OVERLAP + fishing, fishing),
            (years,),
        )
        self._transitions = Transitions(np.zeros((*blocks, 2), dtype=np.int64), *arrays[:3])
        self.years = Years(fishery.harvest, *arrays[3:])
        period = np.pad(fishery.period, (ages, 0), mode="edge")
        self.past = Past(np.ones(ages + years), np.zeros((ages + years, fishing)), period)
        self._stages = [
            bind(grow, layout, now),
            bind(fill_gear, layout, now.inputs, now.gear),
            bind(fill_cells, layout, now),
            bind(look_back, layout, now, self._transitions),
            bind(fill_unfished, layout, now),
        ]
        self._run_years, self.penalty = (
            bind(run_years, layout, now, self.past, self.years),
            math.nan,
        )

    @property
    def r0(self) -> float:
        return float(np.exp(self.now.inputs.recruitment[0]))

    def run(self, flat_inputs: Floats) -> None:
        self.now.inputs.flat[:] = flat_inputs
        for stage in self._stages:
            stage()
        self.penalty = self._run_years()

    def adjoints(self, d_seen: Seen, d: Stages) -> list[Callable[[], None]]:
        """Steps that carry the derivatives in ``d_seen`` and ``d`` back to ``d.inputs``."""
        layout, now, past = self.fishery.layout, self.now, self.past
        cells, lengths, fishing = now.cells.weight.shape, layout.z.shape, layout.fishing
        block, (recruits, rates, *year) = carve(
            past.recruits.shape, past.rates.shape,
            cells, cells, cells, (OVERLAP, fishing), lengths, lengths, layout.maturity_age.shape,
        )  # fmt: skip
        d_past, d_year = Past(recruits, rates, past.period), Sweep(np.arange(fishing), *year)
        return [
            lambda: block.fill(0),
            bind(run_years_adjoint, layout, now, past, self.years, d_seen, d, d_past, d_year),
            bind(fill_unfished_adjoint, layout, now, d),
            bind(look_back_adjoint, layout, now, self._transitions, d),
            bind(fill_cells_adjoint, layout, now, d),
            bind(fill_gear_adjoint, layout, now.inputs, now.gear, d.gear, d.inputs),
            bind(grow_adjoint, layout, now, d),
        ]

    def exploitable(self) -> Floats:
        """Exploitable tonnes a fish [P, C], averaged over fleets by their recent shares."""
        return self.fishery.shares @ self.now.cells.catchable[:, : self.fishery.layout.fishing]
