"""The likelihood of length and age-at-length samples (sections 4.9.2 and 4.9.3).

Both are multinomials with an estimated effective size, so one form serves. A *sample* holds one or
more *multinomials* (one for lengths, one a length class for ages), each with the *classes* in which
fish were seen. With q the degrees of freedom of a sample and D = Σ count × log(observed ÷
predicted proportion), its negative log-likelihood is θ D − ½ q log θ. The ratio θ of effective to
actual size is q / 2D, its maximum-likelihood value, or the sample's upper bound if that is less.
"""

import math

from stockbook.arrays import Floats, Integers
from stockbook.compiled import kernel
from stockbook.compiled.functions import log
from stockbook.compiled.lanes import lanes
from stockbook.compiled.records import Record
from stockbook.models.saige.sampling import Sampled

_EMPTY = 1e-13


class Compositions(Record):
    """A *tally* sums sampled fish. The classes' tallies come first, then the multinomials'."""

    tallies: Integers  # [tallies, 6] group, first sex, sex after, first bin, bin after, age weights
    age_weights: Floats  # [kinds, A + 1] the share counted of each true age, then of all together
    age_range: Integers  # [kinds, 2] outside which those weights are zero
    counts: Floats  # [classes]
    log_observed: Floats  # [classes] log proportion of its multinomial
    multinomial: Integers  # [classes]
    possible: Floats  # [multinomials] how many classes there could be
    sample: Integers  # [multinomials]
    freedom: Floats  # [samples]
    largest_ratio: Floats  # [samples]
    floor: float  # added to every predicted proportion, so that no fish is impossible


class Scores(Record):
    tally: Floats  # [tallies]
    d_tally: Floats  # [tallies] the objective's derivative by it
    predicted: Floats  # [classes, padded] proportion of its multinomial
    log_predicted: Floats
    ratio: Floats  # [samples] θ
    objective: Floats  # [samples]


@kernel
def score(data: Compositions, sampled: Sampled, scores: Scores) -> float:
    classes = len(data.counts)
    for i in range(len(data.tallies)):
        of, tally = data.tallies[i], 0.0
        for s in range(of[1], of[2]):
            for a in range(data.age_range[of[5], 0], data.age_range[of[5], 1]):
                for k in range(of[3], of[4]):
                    tally += data.age_weights[of[5], a] * sampled.fish[s, a, k, of[0]]
        scores.tally[i] = tally
    divergence, objective = scores.objective, 0.0
    for n in range(len(divergence)):
        divergence[n] = 0.0
    for i in range(classes):
        m = data.multinomial[i]
        share = scores.tally[i] / (scores.tally[classes + m] + _EMPTY)
        scores.predicted[i] = (share + data.floor) / (1 + data.floor * data.possible[m])
    for c in lanes(classes):
        scores.log_predicted[c] = log(scores.predicted[c])
    for i in range(classes):
        log_ratio = data.log_observed[i] - scores.log_predicted[i]
        divergence[data.sample[data.multinomial[i]]] += data.counts[i] * log_ratio
    for n in range(len(divergence)):
        half, ratio = data.freedom[n] / 2, data.largest_ratio[n]
        if half == 0 or half < ratio * divergence[n]:
            ratio = half / divergence[n] if half > 0 else 0.0
        scores.ratio[n] = ratio
        scores.objective[n] = ratio * divergence[n] - half * math.log(ratio) if half > 0 else 0.0
        objective += scores.objective[n]
    return objective


@kernel
def score_adjoint(data: Compositions, scores: Scores, d_sampled: Sampled) -> None:
    """θ is either at its optimum or on a bound, so it is held constant."""
    classes, d_tally = len(data.counts), scores.d_tally
    for i in range(classes, len(d_tally)):
        d_tally[i] = 0.0
    for i in range(classes):
        m = data.multinomial[i]
        whole = scores.tally[classes + m] + _EMPTY
        share = scores.tally[i] / whole
        d_tally[i] = -scores.ratio[data.sample[m]] * data.counts[i] / ((share + data.floor) * whole)
        d_tally[classes + m] -= d_tally[i] * share
    for i in range(len(data.tallies)):
        of = data.tallies[i]
        for s in range(of[1], of[2]):
            for a in range(data.age_range[of[5], 0], data.age_range[of[5], 1]):
                for k in range(of[3], of[4]):
                    d_sampled.fish[s, a, k, of[0]] += data.age_weights[of[5], a] * d_tally[i]
