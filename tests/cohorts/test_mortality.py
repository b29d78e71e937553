import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from stockbook.biology.natural_mortality import hoenig_mortality, pauly_mortality
from stockbook.biology.steady_state import SteadyState
from stockbook.cohorts.catch_curves import (
    catch_curve,
    chapman_robson,
    cross_sectional_curves,
    longitudinal_curves,
)
from stockbook.errors import InputError
from stockbook.validation.mullet import published_stock


def test_curves_match_miranda_and_bettoli(reference_data):
    fish = pd.read_csv(reference_data / "growth" / "miranda_bettoli_catch_curve.csv")
    regression = catch_curve(fish["age"], fish["n"], 3, 10)
    assert regression.total_mortality == pytest.approx(0.51122, abs=5e-6)
    assert chapman_robson(fish["age"], fish["n"], 3, 10).survival == pytest.approx(0.580, abs=5e-4)


def test_regression_matches_scipy_and_names_empty_ages():
    curve = catch_curve([1, 2, 3, 4, 6, 7], [20, 90, 61, 25, 8, 2])
    line = stats.linregress([2, 3, 4, 6, 7], np.log([90, 61, 25, 8, 2]))
    assert (curve.first_age, curve.empty_ages) == (2, (5,))
    expected = (-line.slope, line.stderr, line.intercept)
    assert (curve.total_mortality, curve.se, curve.intercept) == pytest.approx(expected)


def test_chapman_robson_is_unbiased_and_its_limits_cover():
    rng = np.random.default_rng(1)
    samples = rng.geometric(0.4, (1000, 150)) + 2
    curves = [chapman_robson(ages, np.ones(150), 3) for ages in samples]
    assert np.mean([c.survival for c in curves]) == pytest.approx(0.6, abs=0.003)
    assert 0.93 < np.mean([c.lower < -np.log(0.6) < c.upper for c in curves]) < 0.97


@given(st.floats(0.1, 2), st.integers(0, 1000))
def test_only_longitudinal_curves_see_through_varying_recruitment(z, seed):
    recruits = np.random.default_rng(seed).lognormal(0, 0.8, 20)
    rows = [(y, a, recruits[y - a] * np.exp(-z * a)) for y in range(8, 16) for a in range(1, 8)]
    catch = pd.DataFrame(rows, columns=["year", "age", "number"])
    curves = longitudinal_curves(catch, catch.groupby("year")["number"].sum(), 2, 7)
    assert curves.total_mortality == pytest.approx(z)
    assert curves.slopes["total_mortality"].to_numpy() == pytest.approx(z)
    assert cross_sectional_curves(catch, 2, 7).slopes["total_mortality"].std() > 0.01


def test_one_slope_against_many_matches_a_full_design_matrix():
    curves = cross_sectional_curves(published_stock().tables["catch_at_age"], 4, 7)
    points = curves.points
    groups, age = pd.get_dummies(points["group"]).to_numpy(float), points[["age"]].to_numpy()
    one = np.linalg.lstsq(np.hstack([groups, age]), points["log_abundance"])
    many = np.linalg.lstsq(np.hstack([groups, groups * age]), points["log_abundance"])
    statistic = (one[1][0] - many[1][0]) / 7 / (many[1][0] / 16)
    assert curves.total_mortality == pytest.approx(-one[0][-1])
    assert curves.slopes["total_mortality"].to_numpy() == pytest.approx(-many[0][8:])
    assert curves.test == pytest.approx((statistic, 7, 16, stats.f.sf(statistic, 7, 16)))


@pytest.mark.parametrize(
    "call",
    [
        lambda: catch_curve([1, 2], [9, 4]),
        lambda: catch_curve([1, 2, 3], [0, 0, 0]),
        lambda: catch_curve([1, 2, 3], [9, np.nan, 1]),
        lambda: catch_curve([1, 2, 3], [9, 4, 1], first_age=8),
        lambda: chapman_robson([1, 2, 3], [9, 4, 1], first_age=8),
        lambda: chapman_robson([3], [40]),
        lambda: hoenig_mortality(0),
        lambda: pauly_mortality(30, 0.3, -1),
        lambda: longitudinal_curves(published_stock().tables["catch_at_age"], pd.Series(), 4, 7),
    ],
)
def test_unusable_samples_are_refused(call):
    with pytest.raises(InputError):
        call()


def test_pauly_agrees_with_its_natural_logarithm_form():
    logarithm = -0.0152 - 0.279 * np.log(30) + 0.6543 * np.log(0.4) + 0.4634 * np.log(22)
    assert pauly_mortality(30, 0.4, 22) == pytest.approx(np.exp(logarithm), rel=1e-4)


def test_steady_state_matches_closed_forms():
    # With no growth and flat selectivity, yield per recruit is F / Z, and its slope M / Z².
    steady = SteadyState(np.full(400, 0.2), np.ones(400), np.ones(400))
    assert steady.yield_per_recruit(0.3) == pytest.approx(0.6)
    assert steady.f01() == pytest.approx(0.2 * (np.sqrt(10) - 1), rel=1e-5)
    assert steady.biomass_ratio(0.3) == pytest.approx(np.expm1(-0.2) / np.expm1(-0.5))
