"""Projections and advice for a logistic stock, whose answers can be worked by hand."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.toy_models import Gaussian, Logistic, LogisticForecast

from stockbook.advice.equilibria import rebuilding_times, sizes_to_try, yield_curve
from stockbook.advice.outlook import outlook, why_no_outlook
from stockbook.advice.rebuilding import largest_harvest, rebuilding, years_to_rebuild
from stockbook.advice.sentences import harvest_sentences, status_sentences, yield_sentences
from stockbook.advice.status import kobe_draws, kobe_track, status_probabilities, status_table
from stockbook.advice.strategies import Strategy, recent_harvest
from stockbook.errors import InputError
from stockbook.inference import Parameter, fit
from stockbook.inference.sampling.mcmc import sample_posterior
from stockbook.models.forecast import HarvestRule
from stockbook.stock import Settings, Stock


def stock_with(tables=None, **settings):
    return Stock("toy", Settings(format_version=1, name="Toy", **settings), tables or {})


def advised(model, posterior=None, **projections):
    """The outlook, and the advice as one text."""
    stock, found = stock_with(projections=projections), fit(model)
    recent, targets = recent_harvest(stock, found), stock.settings.targets
    ahead, status = outlook(stock, found, posterior, recent), status_table(found, posterior)
    forecast = model.forecast(found.values)
    times = rebuilding_times(forecast, ahead.strategies, "spawning", found.values[0], 0.6)
    sentences = status_sentences(status, posterior, 2020, targets) + yield_sentences(status, recent)
    return ahead, " ".join(sentences + harvest_sentences(status, ahead, times, recent, targets))


@pytest.fixture(scope="module")
def sampled():
    model = Logistic(0.55, sd=0.05)
    return model, sample_posterior(fit(model), "standard")


def test_the_yield_curve_is_the_logistic_parabola_and_ends_at_collapse():
    curve = yield_curve(LogisticForecast(0.4, 1000, 0.5))
    assert curve["yield_tonnes"].max() == pytest.approx(100, rel=1e-3)
    assert list(curve["harvest_rate"].iloc[[0, -1]]) == pytest.approx([0, 0.4], abs=1e-5)


def test_years_to_rebuild_match_the_logistic_curve():
    rules = {"closed": HarvestRule(), "effort": HarvestRule(rate=0.01), "much": HarvestRule(20.0)}
    tried = [Strategy(name, "constant harvest", rule) for name, rule in rules.items()]
    times = rebuilding_times(LogisticForecast(0.05, 1000, 0.3), tried, "spawning", 0.3, 0.6)
    for name, growth, ceiling in (("closed", 0.05, 1.0), ("effort", 0.04, 0.8)):
        exact = math.log((ceiling / 0.3 - 1) / (ceiling / 0.6 - 1)) / growth
        assert abs(times.loc[name, "years"] - exact) < 1
    assert np.isnan(times.loc["much", "years"]) and times.loc["much", "depletion"] < 0.01


@pytest.mark.parametrize(
    ("now", "path", "years"),
    [
        (0.5, [0.55, 0.61, 0.7], 2),
        (0.7, [0.7, 0.7], 0),
        (0.7, [0.65, 0.5], None),
        (0.5, [0.61, 0.55, 0.62], 3),
        (0.5, [0.7, np.nan], None),
    ],
)
def test_a_stock_has_rebuilt_when_it_stays_at_the_target(now, path, years):
    assert years_to_rebuild(np.array(path), now, 0.6) == years


@given(now=st.floats(0.3, 0.9))
def test_the_largest_harvest_for_one_year_is_the_surplus(now):
    surplus = 1000 * (now + 0.4 * now * (1 - now) - 0.6)
    found = largest_harvest(LogisticForecast(0.4, 1000, now), np.zeros(1), "spawning", 0.6, 100)
    assert found == (pytest.approx(surplus, abs=1e-3) if surplus >= 0 else -math.inf)


@given(st.lists(st.floats(1e-3, 1e5), min_size=1, max_size=30), st.floats(0.01, 0.99))
def test_the_rebuilding_harvest_has_its_probability_and_a_larger_one_has_not(limits, probability):
    limits = np.array(limits)
    harvest = rebuilding(limits, 2030, probability).tonnes
    assert (limits >= harvest).mean() >= probability - 1e-9
    assert (limits >= 1.011 * harvest).mean() < probability


def test_the_rebuilding_harvest_follows_the_posterior(sampled):
    ahead, text = advised(*sampled, rebuild_year=2021, rebuild_probability=0.7)
    now = stats.norm(0.55, 0.05).ppf(0.3)
    assert ahead.rebuilding.tonnes == pytest.approx(1000 * (1.4 * now - 0.4 * now**2 - 0.6), abs=12)
    row = ahead.performance.filter(like="to meet target", axis=0)
    assert 0.7 <= row["at_target"].item() < 0.72
    assert "in 2021 with a probability of 70%" in text
    constant = [s.name for s in ahead.strategies if s.kind == "constant harvest"]
    assert ahead.performance.loc[constant, "at_target"].is_monotonic_decreasing
    decisions = ahead.decisions.pivot(index="strategy", columns="state", values="depletion")
    assert (
        (decisions["low"] < decisions["middle"]) & (decisions["middle"] < decisions["high"])
    ).all()


def test_status_follows_the_posterior(sampled):
    model, posterior = sampled
    chances = status_probabilities(posterior, stock_with().settings.targets)
    assert chances["at_target"] == pytest.approx(stats.norm.sf(1), abs=0.08)
    assert chances["below_bmsy"] == pytest.approx(stats.norm.sf(1), abs=0.08)
    assert chances["below_limit"] == chances["overfishing"] == 0
    now = posterior.draws["now"].to_numpy()
    assert kobe_draws(posterior, "spawning")["biomass"].to_numpy() == pytest.approx(2 * now, 1e-4)
    track = kobe_track(fit(model), "spawning")
    assert list(track.loc[2020]) == pytest.approx([1.1, 60 / 550 / 0.2], rel=1e-4)


def test_recruitment_varies_as_the_model_says_and_is_seeded():
    model = Logistic(0.5, recruitment_sd=0.1)
    ahead, again = advised(model, years=10)[0], advised(model, years=10)[0]
    first = ahead.bands["spawning_depletion"].iloc[0]
    assert (first["strategy"], first["year"]) == ("No harvest", 2021)
    expected = 0.6 * np.exp(0.196 * np.array([-1, 0, 1]))
    assert list(first[["lower", "median", "upper"]]) == pytest.approx(expected, rel=0.04)
    assert ahead.performance.equals(again.performance) and ahead.decisions is None


def test_the_hockey_stick_eases_off_below_the_target():
    harvests = (
        advised(Logistic(0.3))[0].bands["harvest"].query("year == 2021").set_index("strategy")
    )
    assert harvests.loc["Hockey stick", "median"] == pytest.approx(0.16 * 300 * 0.1 / 0.4, 1e-4)


def test_a_stock_above_its_target_needs_no_rebuilding():
    ahead, text = advised(Logistic(0.9))
    assert ahead.rebuilding.tonnes > 96
    assert "needs no rebuilding" in text and "cannot last" in text and "fall to 96 t" in text
    assert "should average 96 t or less" in text and "That is more than" not in text
    assert "more than the maximum sustainable yield" in advised(Logistic(0.9, harvest=110.0))[1]
    assert "keeps the stock at or above the target" in text and "But even" not in text


def test_the_yield_at_the_target_comes_with_its_risk_where_the_stock_varies_much():
    ahead, text = advised(Logistic(0.9, recruitment_sd=0.25))
    risk = ahead.performance.loc["96 t (yield at target)", "below_limit"]
    assert (
        risk > 0.3
        and f"even a constant 96 t a year takes the stock below its limit by 2040 in {risk:.0%}"
        in text
    )


def test_a_stock_that_dips_below_its_target_is_not_said_to_rebuild():
    class Dipping(Logistic):
        def forecast(self, values):
            return super().forecast(values - 0.15)

    text = advised(Dipping(0.62))[1]
    assert "dip below the target, and be back at it in" in text and "brings" not in text


def test_a_target_out_of_reach_is_said_to_be():
    ahead, text = advised(Logistic(0.05, growth=0.1, harvest=20.0))
    assert ahead.rebuilding.tonnes is None and ahead.rebuilding.closed_probability == 0
    assert "No harvest is small enough" in text and "below the limit of 20%" in text
    assert "a closure brings the stock to its target in 35 years" in text
    assert ahead.performance.loc["20 t (recent)", "shortfall"] == 1


def test_a_stock_with_no_recent_harvest_still_gets_advice():
    ahead, text = advised(Logistic(0.4, harvest=0.0))
    assert "Nothing was harvested from 2016 to 2020." in text and "nan" not in text
    assert ahead.performance.loc["No harvest", "harvest"] == 0
    assert len({strategy.name for strategy in ahead.strategies}) == len(ahead.strategies) == 6


def test_a_rebuilding_year_must_follow_the_data_and_lengthens_the_projection():
    with pytest.raises(InputError, match="data end in 2020"):
        advised(Logistic(0.4), rebuild_year=2020)
    assert advised(Logistic(0.4), years=2, rebuild_year=2024)[0].years == range(2021, 2025)


def test_a_model_that_cannot_look_ahead_says_so():
    found = fit(Gaussian([Parameter("a", 0, -1, 1)], 0.0, [[1.0]]))
    assert "gives no MSY" in why_no_outlook(found, "spawning")
    assert "no exploitable depletion" in why_no_outlook(fit(Logistic(0.4)), "exploitable")
    assert kobe_track(found, "spawning").empty


def test_the_recent_harvest_is_by_sector_and_ends_with_the_model():
    rows = [
        (y, f, t * (y - 2010))
        for y in range(2011, 2023)
        for f, t in zip("abc", (1, 2, 5), strict=True)
    ]
    harvest = pd.DataFrame(rows, columns=["year", "fleet", "tonnes"])
    fleets = {"a": {"sector": "commercial"}, "b": {"sector": "commercial"}, "c": {}}
    recent = recent_harvest(stock_with({"harvest": harvest}, fleets=fleets), fit(Logistic(0.5)))
    assert (recent.years, recent.tonnes) == (range(2016, 2021), 8 * 8)
    assert recent.shares == {"c": 5 / 8, "commercial": 3 / 8}


def test_size_limits_are_tried_around_those_in_force():
    limits = [{"start": 1990, "minimum": 30}, {"start": 2003, "minimum": 40, "maximum": 50}]
    stock = stock_with(fleets={"line": {}}, size_limits=[*limits, {"start": 2030, "minimum": 9}])
    tried = [(sizes.minimum, sizes.maximum) for sizes in sizes_to_try(stock, 2020)]
    assert tried == [(None, None), (36, 50), (44, 50), (48, 50), (40, None)]


@pytest.mark.parametrize(
    ("best", "median", "remarked"),
    [(0.66, 0.82, True), (0.58, 0.62, True), (0.21, 0.19, True), (0.45, 0.48, False)],
)
def test_a_best_fit_that_tells_another_story_than_the_posterior_is_given(best, median, remarked):
    row = {"estimate": best, "median": median, "lower": 0.1, "upper": 1.3}
    status = pd.DataFrame(row, index=["spawning_depletion"])
    text = " ".join(status_sentences(status, None, 2020, stock_with().settings.targets))
    assert f"was {median:.0%} of unfished" in text
    assert (f"the best fit puts it at {best:.0%}" in text) == remarked
