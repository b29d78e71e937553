"""Constant effort on a logistic stock, whose answers can be worked by hand."""

import math

import numpy as np
import pytest
from scipy import stats
from support.toy_models import Logistic, LogisticForecast

from stockbook.advice.constant_effort import largest_rate, rebuilding_effort
from stockbook.advice.equilibria import rebuilding_times
from stockbook.advice.projections import futures
from stockbook.advice.rebuilding import rate_for_harvest
from stockbook.advice.strategies import recent_harvest, strategies
from stockbook.inference import fit
from stockbook.stock import Settings, Stock


def rate(now, years, target=0.6):
    return largest_rate(LogisticForecast(0.4, 1000, now), np.zeros(years), "spawning", target)


def test_the_rate_for_one_year_and_for_the_long_run_have_closed_forms():
    assert rate(0.55, 1) == pytest.approx(1 + 0.4 * 0.45 - 0.6 / 0.55, rel=1e-5)
    assert rate(0.3, 200) == pytest.approx(0.4 * (1 - 0.6), rel=1e-5)
    assert rate(0.3, 1) == -math.inf
    assert rate(0.9, 1, target=0.01) == math.inf


def test_the_rate_that_takes_a_harvest_is_its_share_of_the_stock():
    forecast = LogisticForecast(0.4, 1000, 0.3)
    assert rate_for_harvest(forecast, 45) == pytest.approx(45 / 300)
    assert rate_for_harvest(forecast, 290) is None


def test_the_rebuilding_effort_has_the_asked_probability():
    now = stats.norm(0.56, 0.02)
    draws = now.ppf((np.arange(80) + 0.5) / 80)[:, None]
    ahead = futures(Logistic(0.56), draws, 80, range(2021, 2024), 1)
    found, low = rebuilding_effort(ahead, 2021, "spawning", 0.6, 0.7), now.ppf(0.3)
    assert found.rate == pytest.approx(1 + 0.4 * (1 - low) - 0.6 / low, abs=1e-3)
    assert found.first_tonnes == pytest.approx(560 * found.rate)
    assert rebuilding_effort(ahead, 2021, "spawning", 0.9, 0.7) is None


@pytest.mark.parametrize("rule", ["harvest", "effort"])
def test_published_advice_is_run_under_its_own_rule(rule):
    published = {"source": "X", "rebuild_harvest_tonnes": 42, "rebuild_rule": rule}
    stock = Stock("toy", Settings(format_version=1, name="Toy", published=published), {})
    found = fit(Logistic(0.3))
    tried = strategies(stock, found, recent_harvest(stock, found), None)
    tried = [each for each in tried if "published" in each.name.lower()]
    assert [each.kind for each in tried][-1] == f"constant {rule}"
    tried = tried[-1:]
    times = rebuilding_times(found.model.forecast(found.values), tried, "spawning", 0.3, 0.6)
    ratio, years = 0.3, 0
    while ratio < 0.995 * 0.6:
        ratio += 0.4 * ratio * (1 - ratio) - (0.14 * ratio if rule == "effort" else 0.042)
        years += 1
    assert times["years"].item() == years
    assert times["first_harvest"].item() == pytest.approx(42)
