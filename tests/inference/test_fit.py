"""The fit, its priors, bounds and standard errors, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.toy_models import Gaussian, Toy, Trend

from stockbook.inference import Parameter, Parameters, fit
from stockbook.inference.estimation.warm_start import refit
from stockbook.stock.sections.assessment import PriorSetting

COVARIANCE = np.array([[0.04, 0.054], [0.054, 0.09]])


def pair(upper=10.0, **options):
    parameters = [Parameter("a", 0.5, 0.1, upper, **options), Parameter("b", 0.5, -10, 10)]
    return Gaussian(parameters, [2.0, 3.0], COVARIANCE)


@pytest.mark.parametrize("floor", [None, 0.0, -4.0])
def test_estimates_and_errors_do_not_depend_on_the_search_scale(floor):
    found = fit(pair(floor=floor))
    assert found.converged
    assert found.values == pytest.approx([2, 3], abs=1e-5)
    assert list(found.parameters["se"]) == pytest.approx([0.2, 0.3], rel=1e-4)
    assert found.derived.loc["total", "se"] == pytest.approx(COVARIANCE.sum() ** 0.5, rel=1e-3)


def test_a_straight_line_matches_least_squares():
    years = np.arange(2000, 2015)
    index = pd.Series(np.exp(2 - 0.05 * (years - 2000) + 0.1 * np.sin(years)), years)
    line, unscaled = np.polyfit(years - 2000, np.log(index), 1, cov="unscaled")
    found = fit(Trend(index))
    assert found.values == pytest.approx(line[::-1], abs=1e-6)
    assert list(found.parameters["se"]) == pytest.approx(0.1 * np.diag(unscaled)[::-1] ** 0.5, 1e-4)


@pytest.mark.parametrize("held", ["bound", "fixed"])
def test_holding_one_parameter_gives_the_conditional_normal(held):
    found = fit(pair(upper=1.5)) if held == "bound" else fit(pair(), fixed={"a": 1.5})
    assert found.converged
    assert found.on_bounds == (["a"] if held == "bound" else [])
    assert found.values == pytest.approx([1.5, 3 - 0.5 * 0.054 / 0.04], abs=1e-5)
    assert found.parameters.loc["b", "se"] == pytest.approx((0.09 - 0.054**2 / 0.04) ** 0.5, 1e-4)
    assert np.isnan(found.parameters.loc["a", "se"])


def test_a_normal_prior_is_weighted_by_precision():
    prior = PriorSetting(mean=1.0, sd=0.5)
    found = fit(Gaussian([Parameter("a", 0, -9, 9, prior=prior)], 3.0, [[1.0]]))
    assert found.values[0] == pytest.approx((4 * 1 + 1 * 3) / 5, abs=1e-5)
    assert found.parameters.loc["a", "se"] == pytest.approx(5**-0.5, rel=1e-4)
    assert sum(found.components.values()) == pytest.approx(found.objective)


@pytest.mark.parametrize(
    ("distribution", "reference"),
    [
        ("normal", stats.norm(2, 0.5)),
        ("lognormal", stats.lognorm(0.5, scale=np.exp(2))),
        ("gamma", stats.gamma(16, scale=1 / 8)),
        ("beta", stats.beta(2.75, 8.25, loc=1, scale=4)),
    ],
)
@given(value=st.floats(1.1, 4.9))
def test_priors_match_scipy(distribution, reference, value):
    prior = PriorSetting(distribution=distribution, mean=2, sd=0.5)
    parameter = Parameter("a", 2, 1, 5, prior=prior)
    density, slope = parameter.log_prior(value)
    expected = reference.logpdf(value) - reference.logpdf(2)
    assert density - parameter.log_prior(2)[0] == pytest.approx(expected, abs=1e-9)
    rise = reference.logpdf(value + 1e-6) - reference.logpdf(value - 1e-6)
    assert slope == pytest.approx(rise / 2e-6, abs=1e-5)


def test_confounded_parameters_are_named():
    class Sum(Toy):
        parameters = Parameters(Parameter(name, 0, -5, 5) for name in ("a", "b", "c"))

        def objective(self, values):
            error = values[0] + values[1] - 1
            return (error**2 + values[2] ** 2) / 2, np.array([error, error, values[2]])

    found = fit(Sum())
    assert not found.converged
    assert found.failures[0].endswith(("a, b.", "b, a."))
    assert found.derived["se"].isna().all()


def test_a_warm_start_reaches_the_cold_fit_in_fewer_gradients():
    rng, size = np.random.default_rng(1), 30
    axes = np.linalg.qr(rng.normal(size=(size, size)))[0]
    covariance = (axes * np.logspace(-4, 0, size)) @ axes.T

    class Counted(Gaussian):
        calls = 0

        def objective(self, values):
            self.calls += 1
            return super().objective(values)

    parameters = [Parameter(f"x{i}", 0, -1, 1) for i in range(size)]
    earlier = fit(Gaussian(parameters, 0.5, covariance))
    mean = 0.5 + 0.3 * rng.normal(size=size)
    cold, warm = Counted(parameters, mean, covariance), Counted(parameters, mean, covariance)
    from_cold, from_warm = fit(cold, standard_errors=False), refit(warm, earlier)
    assert from_warm.converged and from_warm.on_bounds == from_cold.on_bounds != []
    assert from_warm.values == pytest.approx(from_cold.values, abs=1e-4)
    assert warm.calls < cold.calls
