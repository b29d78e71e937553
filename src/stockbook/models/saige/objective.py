"""The negative log-likelihood of a population, and its gradient."""

from typing import NamedTuple

import numpy as np

from stockbook.arrays import Floats
from stockbook.models.saige.compositions import Compositions, Scores, score, score_adjoint
from stockbook.models.saige.fishery import Fishery
from stockbook.models.saige.likelihood import (
    Deviations,
    DeviationScore,
    IndexScores,
    Indices,
    score_deviations,
    score_indices,
    score_indices_adjoint,
)
from stockbook.models.saige.population import Population, Stages, carve
from stockbook.models.saige.sampling import Sampled, Slices, sample, sample_adjoint


class Data(NamedTuple):
    """All that the model is fitted to."""

    indices: Indices
    slices: Slices
    compositions: Compositions
    deviations: Deviations


def empty_scores(data: Compositions) -> Scores:
    samples = len(data.freedom)
    return Scores(*(np.zeros(n) for n in (len(data.tallies), len(data.counts), samples, samples)))


class Objective:
    """Owns its arrays, so each thread needs its own."""

    def __init__(self, fishery: Fishery, data: Data) -> None:
        self.data, self.population, self._d = data, Population(fishery), Stages(fishery)
        cells, rows = len(self.population.survivors), self.population.growth.mean.size
        (slices, groups), bins = data.slices.legal.shape, int(data.slices.bin[-1]) + 1
        shapes = [(cells, groups), (slices, groups), (rows, bins, groups)]
        self.sampled = Sampled(*carve(shapes)[1])
        self.scores = empty_scores(data.compositions)
        points, series = len(data.indices.year), len(data.indices.fleet)
        self.index_scores = IndexScores(*(np.zeros(n) for n in [points] * 2 + [series] * 3))

        seen = np.union1d(data.indices.year, data.slices.year)
        self._observed = np.zeros(len(fishery.years), dtype=np.int64)
        self._observed[seen] = np.arange(1, len(seen) + 1)
        more = [(len(seen) + 1, cells), (len(data.compositions.tallies),)]
        self._d_block, (*d_sampled, self._d_middle, self._d_tally) = carve([*shapes, *more])
        self._d_sampled = Sampled(*d_sampled)

    def recruitment(self) -> DeviationScore:
        return score_deviations(self.data.deviations, self.population.inputs.deviations)

    def value(self, flat_inputs: Floats) -> float:
        data, now = self.data, self.population
        now.run(flat_inputs)
        self.sampled.fish.fill(0)
        sample(now.fishery.layout, now.inputs, now.growth, now.years, data.slices, self.sampled)
        score(data.compositions, self.sampled.fish, self.scores)
        score_indices(data.indices, now.cells, now.years, self.index_scores)
        fitted = self.index_scores.objective.sum() + self.scores.objective.sum()
        return float(fitted + self.recruitment().objective + now.penalty)

    def gradient(self) -> Floats:
        """The gradient, by the flat inputs, of the last ``value``."""
        data, now, d, observed = self.data, self.population, self._d, self._observed
        for block in (d.block, d.flat_inputs, self._d_block):
            block.fill(0)
        d.inputs.deviations[data.deviations.years] = self.recruitment().gradient
        score_indices_adjoint(
            data.indices, now.cells, now.years, self.index_scores, observed, self._d_middle, d.cells
        )
        score_adjoint(data.compositions, self.scores, self._d_tally, self._d_sampled.fish)
        sample_adjoint(
            now.fishery.layout, now.inputs, now.growth, data.slices, self.sampled,
            self._d_sampled, observed, self._d_middle, d.growth, d.inputs,
        )  # fmt: skip
        now.run_adjoint(observed, self._d_middle, d)
        return d.flat_inputs
