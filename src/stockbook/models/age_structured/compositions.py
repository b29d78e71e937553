"""Samples of the harvest, as the likelihood reads them and as a chapter shows them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbook.arrays import Floats, Integers
from stockbook.models.age_structured.cumulative import KINDS, Points
from stockbook.models.age_structured.dynamics import Fishing

_COLUMNS = ["kind", "year", "fleet", "sex", "x", "observed", "predicted", "size"]


@dataclass(frozen=True, eq=False)
class Sample:
    """A year's harvest by age (rows) and length bin (columns), in ``numbers`` and in ``weights``.

    A sample of ages has one column, and one of lengths has one row. ``classes`` gives the row of
    each of the population's ages, or −1 for an age that the sample does not cover. ``weights`` is
    None where the fish were only counted. ``measured`` and ``aged`` are NaN where unknown.
    """

    kind: str
    year: int
    numbers: Floats
    weights: Floats | None
    classes: Integers
    measured: float = np.nan
    aged: float = np.nan

    def shares(self, by_weight: bool = True) -> Floats:
        amounts = self.weights if by_weight and self.weights is not None else self.numbers
        return amounts / amounts.sum()


@dataclass(frozen=True, eq=False)
class Compositions:
    """``edges`` are those of the length bins, in centimetres; the end bins are open.

    ``fleet`` names where the samples came from. ``notes`` say what was assumed or left out.
    """

    samples: Sequence[Sample]
    edges: Floats
    fleet: str
    notes: dict[str, str]

    def _cuts(self, sample: Sample, lengths: int, step: float) -> Floats:
        """The upper end of each of the sample's length bins, counted in length classes."""
        inner = np.empty(0) if sample.kind == "ages" else self.edges[1:-1] / step
        return np.append(np.clip(inner, 0, lengths), lengths)

    def _terms(self, sample: Sample, lengths: int, step: float) -> Iterator[Floats]:
        """Each term's points, as rows of age, length and observed share."""
        below = sample.shares().cumsum(axis=0).cumsum(axis=1)
        oldest = [np.flatnonzero(sample.classes == row)[-1] for row in range(len(below))]
        ages, cuts = np.meshgrid(oldest, self._cuts(sample, lengths, step), indexing="ij")
        points = np.stack([ages, cuts, below], axis=-1)
        yield from points if sample.kind == "ages_and_lengths" else [points.reshape(-1, 3)]

    def arranged(
        self, fishing: Fishing, first_year: int, lengths: int, step: float, smoothing: float
    ) -> Points:
        """The points of a run that starts in ``first_year``, with classes ``step`` wide."""
        steps = np.array([sample.year - first_year for sample in self.samples], dtype=np.int64)
        measure = np.empty((len(steps), fishing.kept.shape[1]))
        for s, sample in enumerate(self.samples):
            measure[s] = _measure(sample, fishing, steps[s], by_weight=True)
        terms = [list(self._terms(sample, lengths, step)) for sample in self.samples]
        kinds = [KINDS.index(sample.kind) for sample in self.samples]
        each = [term for sample in terms for term in sample]
        age, length, observed = np.concatenate([np.empty((0, 3)), *each]).T.copy()
        return Points(
            step=steps,
            measure=measure,
            first_term=np.cumsum([0, *map(len, terms)], dtype=np.int64),
            kind=np.repeat(np.array(kinds, np.int64), np.array([*map(len, terms)], np.int64)),
            first_point=np.cumsum([0, *map(len, each)], dtype=np.int64),
            age=age.astype(np.int64),
            length=length,
            observed=observed,
            lengths=lengths,
            smoothing=float(smoothing),
        )

    def comparison(
        self, selected: Floats, fishing: Fishing, first_year: int, step: float, by_weight: bool
    ) -> pd.DataFrame:
        """Observed and predicted shares by age and by length, from ``selected`` fish [T, C].

        The likelihood has no sample sizes, so the effective size is the one that the scatter
        implies: the harmonic mean over years of McAllister and Ianelli's.
        """
        rows: list[tuple] = []
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        for sample in self.samples:
            t = sample.year - first_year
            cells = selected[t] * _measure(sample, fishing, t, by_weight)
            cells = cells.reshape(len(sample.classes), -1)
            cuts = np.append(0, self._cuts(sample, cells.shape[1], step))
            overlap = np.diff(np.clip(cuts - np.arange(cells.shape[1])[:, None], 0, 1), axis=1)
            member = sample.classes == np.arange(len(sample.numbers))[:, None]
            both = np.array([sample.shares(by_weight), member @ cells @ overlap / cells.sum()])
            for kind, x, (seen, expected), size in (
                ("age", member.argmax(axis=1), both.sum(axis=2), sample.aged),
                ("length", middles, both.sum(axis=1), sample.measured),
            ):
                if kind in sample.kind:
                    where = (kind, sample.year, self.fleet, "unknown")
                    rows += [(*where, *row, size) for row in zip(x, seen, expected, strict=True)]
        table = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[4:], float))
        predicted, by_sample = table["predicted"], [table["kind"], table["year"]]
        scatter = ((table["observed"] - predicted) ** 2).groupby(by_sample).sum()
        inverse = scatter / (predicted * (1 - predicted)).groupby(by_sample).sum()
        effective = table["kind"].map(1 / inverse.groupby("kind").mean()).astype(float)
        return table.assign(effective_size=np.fmin(effective, table["size"]))


def _measure(sample: Sample, fishing: Fishing, step: int, by_weight: bool) -> Floats:
    amount = fishing.landed if by_weight and sample.weights is not None else fishing.kept
    cells = amount[fishing.period[step]].reshape(len(sample.classes), -1)
    return (cells * (sample.classes >= 0)[:, None]).ravel()
