"""The arrays of one run of the model, and the order in which the stages fill them."""

import math
from collections.abc import Sequence

import numpy as np

from stockbook.arrays import Floats
from stockbook.models.saige.cells import fill_cells, fill_cells_adjoint
from stockbook.models.saige.dynamics import run_years, run_years_adjoint
from stockbook.models.saige.fishery import Fishery
from stockbook.models.saige.growth import grow, grow_adjoint
from stockbook.models.saige.look_back import look_back, look_back_adjoint
from stockbook.models.saige.records import Cells, Growth, Inputs, Past, Unfished, Years
from stockbook.models.saige.unfished import fill_unfished, fill_unfished_adjoint


def carve(shapes: Sequence[tuple[int, ...]]) -> tuple[Floats, list[Floats]]:
    """One block of zeros, and arrays of these shapes that share its memory."""
    ends = np.cumsum([math.prod(shape) for shape in shapes])
    block = np.zeros(ends[-1])
    return block, [a.reshape(s) for a, s in zip(np.split(block, ends[:-1]), shapes, strict=True)]


class Stages:
    """The outputs of every stage before the yearly numbers, or the derivatives by them."""

    def __init__(self, fishery: Fishery) -> None:
        layout, years = fishery.layout, len(fishery.years)
        sexes, ages, lengths = len(layout.weight), len(layout.maturity_age), len(layout.z)
        (periods, fleets, _), fishing = layout.limits.shape, layout.fishing
        rows, cells = (sexes, ages), sexes * ages * lengths
        self.flat_inputs, inputs = carve([(sexes, 5), rows, rows, (fleets, 4), (3,), (years,)])
        self.inputs = Inputs(*inputs)
        self.block, arrays = carve(
            [
                *[rows] * 3,
                *[(cells,), (cells,), *[(periods, fleets, cells)] * 4, (periods, cells)],
                *[rows, rows, (cells,), (cells,)],
                (sexes, int(layout.first_pair[-1]), periods * fishing, lengths),
                (ages + years,),
                (ages + years, fishing),
            ]
        )
        self.growth, self.cells = Growth(*arrays[:3]), Cells(*arrays[3:10])
        self.unfished, self.expected = Unfished(*arrays[10:14]), arrays[14]
        self.past = Past(arrays[15], arrays[16], np.pad(fishery.period, (ages, 0), mode="edge"))


class Population(Stages):
    """A stock through time. Its arrays are allocated once, and each ``run`` overwrites them."""

    def __init__(self, fishery: Fishery) -> None:
        super().__init__(fishery)
        self.fishery = fishery
        layout, years, cells = fishery.layout, len(fishery.years), len(self.cells.weight)
        sexes, pairs, _, lengths = self.expected.shape
        self._weights = np.zeros((sexes, pairs, lengths, lengths))
        self.years = Years(
            numbers=np.zeros((years, cells)),
            halfway=np.zeros((years, cells)),
            escape=np.zeros((years, sexes, layout.threshold + 1, layout.fishing, lengths)),
            season=np.zeros((years, 6, layout.fishing)),
            spawning=np.zeros(years),
        )
        self.survivors = np.zeros(cells)
        self.past.recruits[:] = 1.0
        self.eggs_per_recruit = self.penalty = math.nan

    @property
    def r0(self) -> float:
        return float(np.exp(self.inputs.recruitment[0]))

    def run(self, flat_inputs: Floats) -> None:
        layout, inputs, cells, unfished = (
            self.fishery.layout,
            self.inputs,
            self.cells,
            self.unfished,
        )
        self.flat_inputs[:] = flat_inputs
        grow(inputs, self.growth)
        fill_cells(layout, inputs, self.growth, cells)
        look_back(layout, self.growth, cells, self._weights, self.expected)
        self.eggs_per_recruit = fill_unfished(layout, inputs, cells, unfished)
        self.penalty = run_years(
            layout, inputs, cells, unfished, self.expected, self.fishery.harvest,
            self.past, self.years, self.survivors,
        )  # fmt: skip

    def run_adjoint(self, observed: np.ndarray, d_middle: Floats, d: Stages) -> None:
        """Carry derivatives by mid-season numbers, and those already in ``d``, to its inputs."""
        layout, inputs, cells, unfished = (
            self.fishery.layout,
            self.inputs,
            self.cells,
            self.unfished,
        )
        run_years_adjoint(
            layout, inputs, cells, unfished, self.expected, self.past, self.years,
            observed, d_middle, d.past, d.expected, d.unfished, d.cells, d.inputs,
        )  # fmt: skip
        fill_unfished_adjoint(
            layout, cells, unfished, self.eggs_per_recruit, d.unfished, d.cells, d.inputs
        )
        look_back_adjoint(layout, self.growth, cells, self._weights, d.expected, d.cells, d.growth)
        fill_cells_adjoint(layout, inputs, self.growth, cells, d.cells, d.growth, d.inputs)
        grow_adjoint(inputs, self.growth, d.growth, d.inputs)

    def exploitable(self, period: int) -> Floats:
        """Each cell's exploitable weight in tonnes, averaged over fleets by their recent shares."""
        return self.fishery.shares @ self.cells.catchable[period, : self.fishery.layout.fishing]
