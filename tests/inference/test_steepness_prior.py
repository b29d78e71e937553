import numpy as np
import pytest
from scipy import stats
from scipy.optimize import approx_fprime

from stockbook.inference.parameters import Parameter, Parameters
from stockbook.stock.sections.assessment import PriorSetting

PRIOR = PriorSetting(distribution="beta", mean=0.6, sd=0.1, of="steepness")
# Steepness from 0.25 to 0.95, over which that mean and s.d. are those of Beta(5.625, 5.625).
RATIO = Parameters([Parameter("compensation_ratio", 5.0, 4 / 3, 76.0, prior=PRIOR, floor=1.0)])
STEEPNESS = stats.beta(5.625, 5.625, 0.25, 0.7)


def log_density(point):
    return RATIO.log_jacobian(point)[0] - RATIO.prior_penalty(RATIO.values(point))[0]


def test_a_fit_is_penalised_by_the_density_of_steepness():
    h = np.array([0.3, 0.6, 0.9])
    penalties = [RATIO.prior_penalty(np.array([r]))[0] for r in 4 * h / (1 - h)]
    np.testing.assert_allclose(np.diff(penalties), -np.diff(STEEPNESS.logpdf(h)))


def test_draws_from_the_prior_have_its_mean_and_sd_of_steepness():
    points = np.linspace(*RATIO.point_bounds(), 2001)
    weights = np.exp([log_density(point) for point in points])
    h = 1 - 4 / (np.exp(points[:, 0]) + 5)
    assert np.average(h, weights=weights) == pytest.approx(0.6)
    assert np.average((h - 0.6) ** 2, weights=weights) == pytest.approx(0.01)


def test_gradient():
    point = np.array([2.0])
    own = RATIO.prior_penalty(RATIO.values(point))[1] * RATIO.slope(point)
    gradient = RATIO.log_jacobian(point)[1] - own
    assert gradient == pytest.approx(approx_fprime(point, log_density, 1e-7), rel=1e-4)


def test_no_other_parameter_has_a_steepness():
    assert "Only compensation_ratio" in Parameter("growth_rate", 2, 1, 9, prior=PRIOR).fault()[0]
