"""One transition, from exact draws: whatever the step, it must give exact draws again."""

import numpy as np
import pytest
from scipy import stats

from stockbook.inference.sampling.orbits import LONGEST_STEP, Place, transition
from stockbook.inference.sampling.skews import Skew


def density_of(log_density, gradient):
    return lambda z: Place(z, float(log_density(z).sum()), gradient(z), z, z)


# The logarithm of an exponential variate, over 4, has a long tail below and a wall above.
WALLED = density_of(lambda z: 4 * z - np.exp(4 * z), lambda z: 4 - 4 * np.exp(4 * z))
HEAVY = density_of(lambda z: -2 * np.log1p(z**2 / 3), lambda z: -4 * z / (3 + z**2))
NORMAL = density_of(lambda z: -(z**2) / 2, lambda z: -z)


def moved(density, starts, step, rng):
    with np.errstate(all="ignore"):
        return [transition(density, density(z), step, 5, rng) for z in starts]


@pytest.mark.parametrize(
    ("density", "exact"), [(WALLED, stats.gumbel_l(scale=0.25)), (HEAVY, stats.t(3))]
)
@pytest.mark.parametrize("step", [LONGEST_STEP / 2, LONGEST_STEP])
def test_a_transition_leaves_the_distribution_as_it_was(density, exact, step):
    rng = np.random.default_rng(1)
    ends = starts = exact.rvs(size=(1500, 2), random_state=rng)
    for _ in range(3):
        moves = moved(density, ends, step, rng)
        ends = np.array([move.place.z for move in moves])
    assert (ends != starts).mean() > 0.5 and not any(move.divergent for move in moves)
    shares = exact.cdf(ends).ravel()
    assert stats.kstest(shares, "uniform").pvalue > 0.001
    assert stats.kstest(np.abs(2 * shares - 1), "uniform").pvalue > 0.001


def test_on_a_standard_normal_of_any_size_the_next_draw_is_independent():
    rng = np.random.default_rng(2)
    starts = rng.normal(size=(20, 2000))
    moves = moved(NORMAL, starts, np.pi / 4, rng)
    assert [move.acceptance for move in moves] == pytest.approx([1] * 20)
    ends = np.array([move.place.z for move in moves])
    assert abs(np.corrcoef(starts.ravel() ** 2, ends.ravel() ** 2)[0, 1]) < 0.1


def test_the_skew_of_a_known_distribution_is_found():
    rng = np.random.default_rng(3)
    true = Skew(np.zeros(3), np.full(3, 2.3), np.array([-0.6, 0.0, 0.4]))
    v = rng.normal(size=(2000, 3))
    stretch, of_jacobian = true.even_gradient(v, 0 * v)
    found = Skew.fitted(true.skewed(v), (-v - of_jacobian) / stretch)
    assert found.skew == pytest.approx(true.skew, abs=0.11)
    assert np.abs(stats.skew(found.evened(true.skewed(v)))).max() < 0.15
