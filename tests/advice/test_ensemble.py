"""Pooling, against mixtures whose answers are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from support import projects
from support.toy_models import Logistic

from stockbook.advice.ensemble import Member, pooled, scenario_shifts
from stockbook.advice.outlook import outlook
from stockbook.advice.status import status_probabilities, status_table
from stockbook.advice.strategies import recent_harvest
from stockbook.errors import InputError
from stockbook.inference import fit
from stockbook.inference.effort import effort_level
from stockbook.inference.sampling.posterior import Posterior, summarised
from stockbook.report.pages.uncertainty import flagged
from stockbook.stock import Settings, Stock, load_stock

STOCK = Stock("toy", Settings(format_version=1, name="Toy"), {})


def member(name, weight, mean, sd=0.03, growth=0.4, count=2000, in_order=False):
    """A logistic stock whose draws of depletion are the quantiles of a normal distribution."""
    model = Logistic(mean, sd, growth)
    now = stats.norm.ppf((np.arange(count) + 0.5) / count, mean, sd)
    now = now if in_order else np.random.default_rng(1).permutation(now)
    draws = pd.DataFrame({"spawning_depletion": now, "msy_tonnes": 250.0 * growth})
    draws.index = pd.MultiIndex.from_product([[1, 2], range(count // 2)], names=["chain", "draw"])
    parts = (now[:, None], draws, summarised(draws, 2, []), pd.DataFrame(), np.zeros(count, bool))
    return Member(
        name, weight, fit(model), Posterior("nuts", effort_level("standard"), *parts, 1, 0)
    )


@pytest.fixture(scope="module")
def pair():
    return [member("low", 1, 0.3, growth=0.2), member("high", 3, 0.62, sd=0.05, count=600)]


def test_the_pool_has_the_quantiles_and_probabilities_of_the_mixture(pair):
    def mixture(x):
        return 0.25 * stats.norm.cdf(x, 0.3, 0.03) + 0.75 * stats.norm.cdf(x, 0.62, 0.05)

    pool = pooled(pair, pair[1].fit, "spawning")
    exact = [optimize.brentq(lambda x, p=p: mixture(x) - p, 0, 1) for p in (0.5, 0.025, 0.975)]
    status = status_table(pair[1].fit, pool)
    found = status.loc["spawning_depletion", ["median", "lower", "upper"]]
    assert list(found) == pytest.approx(exact, abs=0.004)
    assert set(status.index) == {"spawning_depletion", "msy_tonnes"}
    assert pool.table.loc["msy_tonnes", "mean"] == pytest.approx(0.25 * 50 + 0.75 * 100)
    chances = status_probabilities(pool, STOCK.settings.targets)
    assert chances["at_target"] == pytest.approx(1 - mixture(0.6), abs=0.01)
    last = pool.trajectories.query("year == 2020")[["median", "lower", "upper"]].iloc[0]
    assert list(last) == pytest.approx(exact, abs=0.008)
    assert pool.mixed and pool.shares == {"low": 0.25, "high": 0.75}


def test_each_draw_is_projected_by_its_own_members_model(pair):
    # At 70 t a year, the stock whose MSY is 50 t collapses, and the one whose MSY is 100 t is safe.
    stock = STOCK.with_settings({"projections": {"harvests": [70], "years": 20}})
    base = pair[1].fit
    ahead = outlook(stock, base, pooled(pair, base, "spawning"), recent_harvest(stock, base))
    assert ahead.performance.loc["70 t", "below_limit"] == pytest.approx(0.25, abs=0.01)


@given(st.lists(st.floats(1e-3, 1e3), min_size=2, max_size=2), st.floats(1e-3, 1e3))
def test_members_get_their_share_whatever_the_scale_of_the_weights(pair, weights, scale):
    members = [m._replace(weight=scale * w) for m, w in zip(pair, weights, strict=True)]
    draws = pooled(members, pair[0].fit, "spawning").draws
    low = (draws.index.get_level_values("member") == "low").sum()
    assert len(draws) == 2600 and abs(low - 2600 * weights[0] / sum(weights)) <= 0.5 + 1e-6


def test_doubtful_members_are_named_and_only_an_unsampled_one_is_left_out(pair):
    stuck = member("stuck", 4, 0.5, in_order=True)
    failed = Member("flat", 8, fit(Logistic(0.4, np.inf)), None, "Its size is undetermined.")
    pool = pooled([*pair, stuck, failed], pair[0].fit, "spawning")
    assert pool.shares == {"low": 0.125, "high": 0.375, "stuck": 0.5, "flat": 0.0}
    words = flagged("Advice.", pair[0].fit, pool)
    assert not pool.mixed and "the chains have not mixed for stuck" in words
    assert "not converged for flat" in words and "leaves out flat" in words and "low" not in words
    assert pooled([failed], pair[0].fit, "spawning") is None


def test_members_whose_results_mean_other_things_are_refused(pair):
    shorter = member("short", 1, 0.5)
    shorter.fit.model.years = range(2011, 2018)
    with pytest.raises(InputError, match="'short' ends in 2017"):
        pooled([*pair, shorter], pair[0].fit, "spawning")
    with pytest.raises(InputError, match="gives no exploitable depletion"):
        pooled(pair, pair[0].fit, "exploitable")


def test_scenarios_are_ranked_by_how_far_they_move_either_result():
    fits = {"near": fit(Logistic(0.45)), "fertile": fit(Logistic(0.5, growth=0.8))}
    shifts = scenario_shifts(fit(Logistic(0.5)), fits, "spawning")
    assert list(shifts["scenario"]) == ["fertile", "fertile", "near", "near"]
    assert list(shifts["change"]) == pytest.approx([0, 1, -0.1, 0], abs=1e-4)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("[ensemble]\nweights = { base = 1, hihg = 1 }", "Did you mean 'high'"),
        ("[ensemble]\nweights = { base = 1, high = 0 }", "ensemble.weights.high"),
        ("[ensemble]\nweights = { base = 1, high = inf }", "ensemble.weights.high"),
        ("[ensemble]\nweights = {}", "ensemble.weights"),
        ("[ensemble]\nweights = { high = 1 }\n[mcmc]\nrun = false", "pools MCMC draws"),
        ("targets.biomass = 0.4\n[ensemble]\nweights = { high = 1 }", "a target of its own"),
    ],
)
def test_a_bad_ensemble_is_explained(tmp_path, more, words):
    folder = projects.add_stock(
        tmp_path, "fish", more=f"model = 'schaefer'\n[scenarios.high]\n{more}"
    )
    with pytest.raises(InputError, match=words):
        load_stock(folder)
