"""The negative log-likelihood of a population, and its gradient."""

from typing import NamedTuple

import numpy as np

from stockbook.arrays import Floats
from stockbook.compiled.records import carve
from stockbook.models.saige.compositions import Compositions, Scores, score, score_adjoint
from stockbook.models.saige.curves import fill_gear, fill_gear_adjoint
from stockbook.models.saige.fishery import Fishery
from stockbook.models.saige.likelihood import (
    Deviations,
    IndexScores,
    Indices,
    score_deviations,
    score_indices,
    score_indices_adjoint,
)
from stockbook.models.saige.population import Adjoint, Population, gear_shapes
from stockbook.models.saige.records import Gear, Seen
from stockbook.models.saige.sampling import Sampled, Slices, sample, sample_adjoint


class Data(NamedTuple):
    """All that the model is fitted to."""

    indices: Indices
    slices: Slices
    compositions: Compositions
    deviations: Deviations


def empty_scores(data: Compositions) -> Scores:
    tallies, samples = len(data.tallies), len(data.freedom)
    return Scores(*(np.zeros(n) for n in (tallies, tallies, len(data.counts), samples, samples)))


class Objective:
    """Owns its arrays, so each thread needs its own."""

    def __init__(self, fishery: Fishery, data: Data) -> None:
        self.data, self.population, self._d = data, Population(fishery), Adjoint(fishery)
        layout, edges, kept = fishery.layout, data.slices.edges, data.slices.legal.shape
        (sexes, ages), bins = self.population.now.growth.mean.shape, int(data.slices.bin[-1]) + 1
        gear, survival = gear_shapes(layout, len(edges)), (layout.lengths, kept[1])
        rows, fish = sexes * ages, (sexes, ages + 1, bins, kept[1])
        _, arrays = carve(*gear, kept, (rows, *survival), (rows, 3, len(edges)), fish)
        self.sampled = Sampled(Gear(*arrays[:4]), *arrays[4:])
        self.sampled.gear.length[:-1] = (edges[:-1] + edges[1:]) / 2
        self.scores = empty_scores(data.compositions)
        points, series = len(data.indices.year), len(data.indices.fleet)
        self.index_scores = IndexScores(*(np.zeros(n) for n in [points] * 2 + [series] * 3))

        seen, row = np.union1d(data.indices.year, data.slices.year), np.zeros_like(fishery.period)
        row[seen] = np.arange(1, len(seen) + 1)
        middle = (len(seen) + 1, rows * len(layout.z))
        self._d_block, arrays = carve(*gear, kept, (1, *survival), (0, 0, 0), fish, middle)
        self._d_sampled = Sampled(Gear(*arrays[:4]), *arrays[4:-1])
        self._d_seen = Seen(row, arrays[-1])

    def recruitment(self) -> tuple[float, float, float]:
        """The deviations' objective, and their s.d. within its bounds and without them."""
        return score_deviations(
            self.data.deviations, self.population.now.inputs, self._d.now.inputs
        )

    def value(self, flat_inputs: Floats) -> float:
        data, population, sampled = self.data, self.population, self.sampled
        layout, now, years = population.fishery.layout, population.now, population.years
        population.run(flat_inputs)
        fill_gear(layout, now.inputs, sampled.gear)
        sample(layout, now, years, data.slices, sampled)
        fitted = score_indices(data.indices, now.cells, years, self.index_scores)
        fitted += score(data.compositions, sampled, self.scores)
        return fitted + self.recruitment()[0] + population.penalty

    def gradient(self) -> Floats:
        """The gradient, by the flat inputs, of the last ``value``."""
        data, population, sampled = self.data, self.population, self.sampled
        layout, now, years = population.fishery.layout, population.now, population.years
        d, d_sampled, d_seen = self._d.now, self._d_sampled, self._d_seen
        self._d_block.fill(0)
        self._d.clear()
        self.recruitment()
        score_indices_adjoint(data.indices, now.cells, years, self.index_scores, d_seen, d.cells)
        score_adjoint(data.compositions, self.scores, d_sampled)
        sample_adjoint(layout, now, data.slices, sampled, d_sampled, d_seen, d)
        fill_gear_adjoint(layout, now.inputs, sampled.gear, d_sampled.gear, d.inputs)
        population.run_adjoint(d_seen, self._d)
        return d.inputs.flat
