"""The negative log-likelihood of a population, and its gradient."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from stockbook.arrays import Floats
from stockbook.compiled import bind
from stockbook.compiled.lanes import padded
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
from stockbook.models.saige.population import Population, empty_stages, gear_shapes
from stockbook.models.saige.records import Gear, Seen
from stockbook.models.saige.sampling import Sampled, Slices, sample, sample_adjoint


class Data(NamedTuple):
    """All that the model is fitted to."""

    indices: Indices
    slices: Slices
    compositions: Compositions
    deviations: Deviations


def empty_scores(data: Compositions) -> Scores:
    tallies, classes, samples = len(data.tallies), padded(len(data.counts)), len(data.freedom)
    return Scores(*(np.ones(n) for n in (tallies, tallies, classes, classes, samples, samples)))


class Objective:
    """Owns its arrays, so each thread needs its own. Kernels are compiled when first needed."""

    def __init__(self, fishery: Fishery, data: Data) -> None:
        self.data, self.population, self._d = data, Population(fishery), empty_stages(fishery)
        now, edges = self.population.now, data.slices.edges
        self.sampled = self._empty_sampled(now.growth.mean.size)[1]
        self.sampled.gear.length[:-1] = (edges[:-1] + edges[1:]) / 2
        self.scores = empty_scores(data.compositions)
        points, series = len(data.indices.year), len(data.indices.fleet)
        self.index_scores = IndexScores(*(np.zeros(n) for n in [points] * 2 + [series] * 3))
        # The deviations' objective, and their s.d. within its bounds and without them.
        self.recruitment = bind(score_deviations, data.deviations, now.inputs, self._d.inputs)

    def _empty_sampled(self, rows: int) -> tuple[Floats, Sampled]:
        layout, slices = self.population.fishery.layout, self.data.slices
        (sexes, ages), (_, groups) = self._d.growth.mean.shape, slices.legal.shape
        block, arrays = carve(
            *gear_shapes(layout, len(slices.edges)),
            slices.legal.shape,
            (rows, layout.lengths, groups),
            (rows, 3, len(slices.edges)),
            (sexes, ages + 1, int(slices.bin[-1]) + 1, groups),
        )
        return block, Sampled(Gear(*arrays[:4]), *arrays[4:])

    @cached_property
    def _stages(self) -> list[Callable[[], float | None]]:
        """Those that score something return their part of the objective."""
        data, population, sampled = self.data, self.population, self.sampled
        layout, now, years = population.fishery.layout, population.now, population.years
        return [
            bind(fill_gear, layout, now.inputs, sampled.gear),
            bind(sample, layout, now, years, data.slices, sampled),
            bind(score_indices, data.indices, now.cells, years, self.index_scores),
            bind(score, data.compositions, sampled, self.scores),
        ]

    @cached_property
    def _adjoints(self) -> list[Callable[[], object]]:
        (indices, slices, compositions, _), population, d = self.data, self.population, self._d
        layout, now, years = population.fishery.layout, population.now, population.years
        seen, row = np.union1d(indices.year, slices.year), np.zeros(len(years.harvest), np.int64)
        row[seen] = np.arange(1, len(seen) + 1)
        d_seen = Seen(row, *carve((len(seen) + 1, len(now.cells.weight)))[1])
        sampled, scores = self.sampled, self.index_scores
        block, d_sampled = self._empty_sampled(1)
        return [
            *(partial(zeros.fill, 0) for zeros in (d.block, d_seen.middle[1:], block)),
            self.recruitment,
            bind(score_adjoint, compositions, self.scores, d_sampled),
            bind(sample_adjoint, layout, now, slices, sampled, d_sampled, d_seen, d),
            bind(fill_gear_adjoint, layout, now.inputs, sampled.gear, d_sampled.gear, d.inputs),
            bind(score_indices_adjoint, indices, now.cells, years, scores, d_seen, d.cells),
            *population.adjoints(d_seen, d),
        ]

    def value(self, flat_inputs: Floats) -> float:
        self.population.run(flat_inputs)
        fitted = sum([stage() or 0.0 for stage in self._stages])
        return fitted + self.recruitment()[0] + self.population.penalty

    def gradient(self) -> Floats:
        """The gradient, by the flat inputs, of the last ``value``."""
        for step in self._adjoints:
            step()
        return self._d.inputs.flat
