"""The likelihood of length and age-at-length samples (sections 4.9.2 and 4.9.3).

Both are multinomials with an estimated effective size, so one form serves. A *sample* holds one or
more *multinomials* (one for lengths, one a length class for ages), each with the *classes* in which
fish were seen. With q the degrees of freedom of a sample and D = Σ count × log(observed ÷
predicted proportion), its negative log-likelihood is θ D − ½ q log θ. The ratio θ of effective to
actual size is q / 2D, its maximum-likelihood value, or the sample's upper bound if that is less.
"""

import math
from typing import NamedTuple

from stockbook.arrays import Floats, Integers
from stockbook.compiled import kernel

_EMPTY = 1e-13


class Compositions(NamedTuple):
    """A *tally* sums sampled fish. The classes' tallies come first, then the multinomials'."""

    tallies: Integers  # [tallies, 6] group, first sex, sex after, first bin, bin after, age weights
    age_weights: Floats  # [kinds, A] the share of each true age that a tally counts
    counts: Floats  # [classes]
    log_observed: Floats  # [classes] log proportion of its multinomial
    multinomial: Integers  # [classes]
    possible: Floats  # [multinomials] how many classes there could be
    sample: Integers  # [multinomials]
    freedom: Floats  # [samples]
    largest_ratio: Floats  # [samples]
    floor: float  # added to every predicted proportion, so that no fish is impossible


class Scores(NamedTuple):
    tally: Floats  # [tallies]
    predicted: Floats  # [classes] proportion of its multinomial
    ratio: Floats  # [samples] θ
    objective: Floats  # [samples]


@kernel
def score(data: Compositions, fish: Floats, scores: Scores) -> None:
    ages, classes = data.age_weights.shape[1], len(data.counts)
    for i in range(len(data.tallies)):
        group, kind, total = data.tallies[i, 0], data.tallies[i, 5], 0.0
        for s in range(data.tallies[i, 1], data.tallies[i, 2]):
            for a in range(ages):
                if data.age_weights[kind, a] > 0:
                    for k in range(data.tallies[i, 3], data.tallies[i, 4]):
                        total += data.age_weights[kind, a] * fish[s * ages + a, k, group]
        scores.tally[i] = total
    divergence = scores.objective
    for n in range(len(divergence)):
        divergence[n] = 0.0
    for i in range(classes):
        m = data.multinomial[i]
        share = scores.tally[i] / (scores.tally[classes + m] + _EMPTY)
        scores.predicted[i] = predicted = (share + data.floor) / (1 + data.floor * data.possible[m])
        divergence[data.sample[m]] += data.counts[i] * (data.log_observed[i] - math.log(predicted))
    for n in range(len(divergence)):
        half = data.freedom[n] / 2
        ratio = min(half / max(divergence[n], 1e-300), data.largest_ratio[n])
        scores.ratio[n] = ratio
        scores.objective[n] = ratio * divergence[n] - half * math.log(ratio) if half > 0 else 0.0


@kernel
def score_adjoint(data: Compositions, scores: Scores, d_tally: Floats, d_fish: Floats) -> None:
    """θ is either at its optimum or on a bound, so it is held constant."""
    ages, classes = data.age_weights.shape[1], len(data.counts)
    for i in range(classes):
        m = data.multinomial[i]
        total = scores.tally[classes + m] + _EMPTY
        share = scores.tally[i] / total
        d_share = -scores.ratio[data.sample[m]] * data.counts[i] / (share + data.floor)
        d_tally[i] += d_share / total
        d_tally[classes + m] -= d_share * share / total
    for i in range(len(data.tallies)):
        group, kind = data.tallies[i, 0], data.tallies[i, 5]
        for s in range(data.tallies[i, 1], data.tallies[i, 2]):
            for a in range(ages):
                if data.age_weights[kind, a] > 0:
                    for k in range(data.tallies[i, 3], data.tallies[i, 4]):
                        d_fish[s * ages + a, k, group] += data.age_weights[kind, a] * d_tally[i]
