"""Both samplers on distributions that are known exactly."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from joblib.externals.loky import ProcessPoolExecutor
from scipy import stats
from support.toy_models import Gaussian, Toy, TwoWells

from stockbook.errors import InputError
from stockbook.inference import Parameter, Parameters, fit
from stockbook.inference.effort import EFFORTS
from stockbook.inference.sampling.density import Density, prior_table
from stockbook.inference.sampling.mcmc import sample_posterior, why_no_posterior
from stockbook.inference.sampling.posterior import summarised
from stockbook.inference.sampling.ridges import Ridge
from stockbook.inference.sampling.skews import Skew
from stockbook.inference.sampling.whitening import Whitening, normal_approximation
from stockbook.stock.sections.analysis import Mcmc
from stockbook.stock.sections.assessment import PriorSetting

LONG = replace(EFFORTS["standard"], round_draws=600, min_ess=700)
SHORT = replace(EFFORTS["standard"], warm_up=20, round_draws=20, chains=2, most_rounds=3)
SAMPLERS = {"nuts": Mcmc(), "random_walk": Mcmc(sampler="random_walk", burn_in=1000, thin=20)}
MIXED_PAIR = np.array([[1.0, 0.95], [0.95, 1.0]])


def prior(distribution, mean, sd):
    return PriorSetting(distribution=distribution, mean=mean, sd=sd)


def assert_follows(posterior, name, cdf):
    """Each decile holds its share of the draws, to four Monte Carlo standard errors."""
    levels = np.arange(0.1, 1, 0.1)
    below = (cdf(posterior.draws[name].to_numpy())[:, None] < levels).mean(axis=0)
    error = np.sqrt(levels * (1 - levels) / min(posterior.table.loc[name, "ess"], 1500))
    assert (np.abs(below - levels) < 4 * error).all(), name


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_with_no_data_the_posterior_is_the_stated_prior(sampler):
    """A missing or doubled Jacobian moves the last three a long way."""
    known = {
        Parameter("box", 1, -2, 5): stats.uniform(-2, 7).cdf,
        Parameter("beta", 2, 1, 5, prior=prior("beta", 2, 0.5)): stats.beta(2.75, 8.25, 1, 4).cdf,
        Parameter("r", 3, 1.1, 21, floor=1.0): lambda r: stats.loguniform(0.1, 20).cdf(r - 1),
        Parameter("m", 1, 1e-4, 1e4, prior=prior("lognormal", 0, 0.8), floor=0.0): (
            stats.lognorm(0.8).cdf
        ),
        Parameter("g", 1, 1e-4, 1e3, prior=prior("gamma", 3, 1.5), floor=0.0): (
            stats.gamma(4, scale=0.75).cdf
        ),
    }
    posterior = sample_posterior(fit(Gaussian(known)), LONG, SAMPLERS[sampler])
    assert posterior.mixed
    for parameter, cdf in known.items():
        assert_follows(posterior, parameter.name, cdf)


@pytest.fixture(scope="module")
def on_bound():
    """A correlated pair, cut off one standard deviation above the first one's mean."""
    model = Gaussian([Parameter("a", 2, 1, 50), Parameter("b", 0, -50, 50)], 0.0, MIXED_PAIR)
    return fit(model)


def test_the_samplers_agree_with_a_truncated_normal_and_each_other(on_bound):
    assert on_bound.on_bounds == ["a"]
    both = [sample_posterior(on_bound, LONG, settings) for settings in SAMPLERS.values()]
    for posterior in both:
        assert posterior.mixed
        assert_follows(posterior, "a", stats.truncnorm(1, 50).cdf)
        assert posterior.draws["total"].to_numpy() == pytest.approx(posterior.values.sum(axis=1))
        assert posterior.trajectories.loc[0, "median"] == posterior.table.loc["a", "median"]
    b = pd.DataFrame([posterior.table.loc["b"] for posterior in both])
    errors = b["sd"] / np.sqrt(b["ess"])
    assert (np.abs(b["mean"] - 0.95 * stats.truncnorm(1, 50).mean()) < 4 * errors).all()
    assert abs(b["mean"].diff().iloc[1]) < 4 * np.hypot(*errors)


def test_the_whitened_density_is_the_density_times_the_jacobian():
    parameters = [Parameter("a", 1, 0.2, 1.4, floor=0.0), Parameter("b", 0, -0.5, np.inf)]
    found = fit(Gaussian(parameters, [1.0, 0.0], MIXED_PAIR))
    density = Density(found.model, {})
    whitening = Whitening.of(normal_approximation(found, density), density.lower, density.upper)
    rng, steps, constants = np.random.default_rng(0), 1e-6 * np.eye(2), []
    whitening = replace(
        whitening,
        shift=np.array([0.3, -0.2]),
        factor=np.array([[1.1, 0.3], [0.3, 0.8]]),
        skew=Skew(np.array([0.2, -0.1]), np.array([1.0, 2.0]), np.array([0.5, -0.8])),
    )
    ridge = whitening.ridge
    ridge.coefficients[ridge.powers[:, 1] == 0, ridge.along[1]] = 0.1

    def point(z):
        return whitening.point(whitening.position(z))

    for z in rng.normal(size=(5, 2)):
        place = whitening.place(density, z)
        assert whitening.whitened(place.position) == pytest.approx(z)
        rises = [whitening.place(density, z + h).log_density - place.log_density for h in steps]
        assert place.gradient == pytest.approx(np.array(rises) / 1e-6, abs=1e-3)
        jacobian = np.linalg.slogdet([(point(z + h) - point(z - h)) / 2e-6 for h in steps])[1]
        constants.append(place.log_density - density(point(z))[0] - jacobian)
    assert np.ptp(constants) < 1e-5


def test_an_ill_conditioned_posterior_needs_few_gradients():
    size = 40
    axes = np.linalg.qr(np.random.default_rng(2).normal(size=(size, size)))[0]
    covariance = (axes * np.logspace(-6, 0, size)) @ axes.T
    model = Gaussian([Parameter(f"x{i}", 0, -20, 20) for i in range(size)], 1.0, covariance)
    posterior = sample_posterior(fit(model), "standard")
    assert posterior.mixed and posterior.evaluations < 5_000
    assert posterior.table["sd"][:size].to_numpy() == pytest.approx(np.diag(covariance) ** 0.5, 0.2)


def test_bounds_for_mcmc_alone_cut_the_posterior(on_bound):
    settings = Mcmc(bounds={"b": {"lower": 2.0}})
    assert sample_posterior(on_bound, SHORT, settings).draws["b"].min() >= 2
    assert list(prior_table(on_bound.model, settings.bounds)["lower"]) == [1, 2]
    for bounds in ({"c": {"lower": 0}}, {"b": {"lower": 60}}):
        with pytest.raises(InputError, match=r"mcmc\.bounds"):
            sample_posterior(on_bound, SHORT, Mcmc(bounds=bounds))


def test_priors_are_stated_on_their_scale():
    parameters = [
        Parameter("r", 3, 1.5, 20, floor=1.0),
        Parameter("m", 1, 0.1, 2, prior=prior("lognormal", 0, 0.3), floor=0.0),
        Parameter("free", 0),
        Parameter("held", 0, fixed=True),
    ]
    assert list(prior_table(Gaussian(parameters), {})["prior"]) == [
        "Uniform on log(value − 1)",
        "Lognormal, mean 0 and s.d. 0.3 of the logarithm",
        "Flat and improper",
    ]


def test_an_interrupted_run_resumes_to_the_same_draws(on_bound):
    saved, worked = {}, []

    def keep(name, work):
        if name not in saved:
            worked.append(name)
            if worked == ["scaling", "warm-up 1", "round 1", "round 2"]:
                raise KeyboardInterrupt
            saved[name] = work()
        return saved[name]

    with pytest.raises(KeyboardInterrupt):
        sample_posterior(on_bound, SHORT, keep=keep)
    resumed = sample_posterior(on_bound, SHORT, keep=keep)
    assert worked[4:] == ["round 2", "round 3"]
    assert (resumed.values == sample_posterior(on_bound, SHORT).values).all()
    assert (resumed.values != sample_posterior(on_bound, SHORT, seed=2).values).all()
    assert not resumed.mixed and resumed.rounds == SHORT.most_rounds


def test_a_draft_is_short_and_says_that_it_has_not_mixed(on_bound):
    posterior = sample_posterior(on_bound, "quick", Mcmc(draws=10_000, chains=8))
    assert (posterior.chains, posterior.rounds) == (2, 1)
    assert not posterior.summary()["mixed"]
    assert any("effective sample size" in failure for failure in posterior.failures)


def test_chains_run_on_until_they_have_the_draws_asked_for(on_bound):
    posterior = sample_posterior(on_bound, SHORT, Mcmc(draws=290, chains=3))
    assert (posterior.chains, len(posterior.draws)) == (3, 300)


def test_chains_in_different_modes_are_flagged():
    # From the ridge between the wells, chains fall to either side and stay there.
    ridge = fit(TwoWells(0.0, tilt=0.0))
    posterior = sample_posterior(ridge, replace(SHORT, chains=8, most_rounds=1))
    assert posterior.max_rhat > 1.2 and "R-hat" in posterior.failures[0]


def test_a_cliff_in_the_posterior_is_counted_as_divergences():
    class Cliff(Toy):
        parameters = Parameters([Parameter("x", 0.0, -9, 9)])

        def objective(self, values):
            return (values[0] ** 2 / 2 if values[0] < 0.5 else np.nan), values

    posterior = sample_posterior(fit(Cliff()), replace(SHORT, round_draws=100, most_rounds=1))
    assert posterior.draws["x"].max() < 0.5
    assert posterior.divergences > 2 and "diverged" in posterior.failures[-1]


def test_the_effective_size_of_an_autoregression_and_of_awkward_columns():
    rng, chains = np.random.default_rng(3), np.zeros((4, 4000))
    for t in range(1, 4000):
        chains[:, t] = 0.8 * chains[:, t - 1] + rng.normal(size=4)
    x = chains.ravel()
    draws = pd.DataFrame(
        {"x": x, "stuck": 1.0, "constant": 0.5, "some": np.where(x > -2, x, np.nan)}
    )
    table = summarised(draws, 4, ["x", "stuck"])
    assert table.loc["x", "ess"] == pytest.approx(16_000 * 0.2 / 1.8, rel=0.15)
    assert table.loc["stuck", "ess"] == 0 and np.isnan(table.loc["constant", "ess"])
    assert table.loc["some", "defined"] == (x > -2).mean() and table.loc["some", "rhat"] < 1.01


def test_a_model_with_nothing_estimated_has_no_posterior():
    found = fit(Gaussian([Parameter("a", 1, fixed=True)]))
    assert "fixed" in why_no_posterior(found)
    with pytest.raises(ValueError, match="fixed"):
        sample_posterior(found)


def test_a_curved_ridge_is_straightened():
    class Banana(Toy):
        """Two parameters follow parabolas in a third, which is a standard normal."""

        parameters = Parameters(Parameter(name, 0.1, -99, 99) for name in "bca")

        def objective(self, values):
            a, bends = values[2], np.array([0.5, -0.3])
            off = (values[:2] - 3 * a - bends * a**2) / 0.05
            by_a = a - off @ (3 + 2 * bends * a) / 0.05
            return (a**2 + off @ off) / 2, np.append(off / 0.05, by_a)

    posterior = sample_posterior(fit(Banana()), LONG)
    assert posterior.mixed and posterior.evaluations < 6 * len(posterior.draws)
    assert_follows(posterior, "a", stats.norm.cdf)


def test_a_funnel_is_sampled_into_its_neck():
    class Funnel(Toy):
        """Two deviations whose log standard deviation is itself a standard normal."""

        parameters = Parameters(Parameter(name, 0.1, -999, 999) for name in "sab")

        def objective(self, values):
            s, scaled = values[0], values[1:] * np.exp(-values[0])
            gradient = np.append(s + 2 - scaled @ scaled, scaled * np.exp(-s))
            return s**2 / 2 + 2 * s + scaled @ scaled / 2, gradient

    posterior = sample_posterior(fit(Funnel()))
    assert posterior.mixed
    assert_follows(posterior, "s", stats.norm.cdf)


def test_a_ridge_keeps_volume_and_carries_gradients():
    rng = np.random.default_rng(5)
    ridge = Ridge.straight(np.array([3, 0, 2]), 5)
    positions = rng.normal(size=(200, 5))
    curves = positions[:, [3]] ** 2 + positions[:, [0]] * positions[:, [3]]
    ridge = ridge.fitted(positions, 0.3 * curves - positions)
    w, by_y = rng.normal(size=(2, 5))
    y = ridge.bent(w)
    jacobian = np.array([ridge.bent(w + h) - ridge.bent(w - h) for h in 1e-6 * np.eye(5)]) / 2e-6
    assert np.abs(y - w).max() > 0.1 and ridge.straightened(y) == pytest.approx(w)
    assert np.linalg.det(jacobian) == pytest.approx(1)
    assert ridge.straight_gradient(y, by_y) == pytest.approx(jacobian @ by_y)


def test_draws_are_the_same_on_one_core_and_in_other_processes(on_bound, monkeypatch):
    def elsewhere(function, tasks):
        with ProcessPoolExecutor(1) as pool:
            return list(pool.map(function, tasks[::-1]))[::-1]

    here = sample_posterior(on_bound, "quick")
    monkeypatch.setattr("stockbook.inference.sampling.mcmc.run_tasks", elsewhere)
    assert sample_posterior(on_bound, "quick").draws.equals(here.draws)
