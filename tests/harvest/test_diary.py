import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.monitoring import saved_stock

from stockbook.errors import InputError
from stockbook.harvest.diary import METHODS, bootstrap_catch_rate, diary_intervals
from stockbook.harvest.diary_coverage import coverage_study
from stockbook.simulate import diary_survey
from stockbook.validation.diary import comparisons, coverage_cases, published, published_catches


def rng(seed=1):
    return np.random.default_rng(seed)


SKEWED = rng().lognormal(0, 1, 60) * (rng(2).random(60) < 0.5)


@pytest.mark.parametrize(
    ("ours", "theirs"), [("percentile",) * 2, ("hybrid", "basic"), ("bca", "BCa")]
)
def test_intervals_match_scipy(ours, theirs):
    found = bootstrap_catch_rate(SKEWED, 40_000, rng()).intervals(0.9)[METHODS.index(ours)]
    options = {"n_resamples": 40_000, "confidence_level": 0.9, "method": theirs, "rng": rng(3)}
    assert found == pytest.approx(
        stats.bootstrap([SKEWED], np.mean, **options).confidence_interval, abs=0.008
    )


def test_bootstrap_t_matches_plain_resampling_of_a_smaller_size():
    drawn = rng(4).choice(SKEWED, (40_000, 30))
    t = (drawn.mean(axis=1) - SKEWED.mean()) / stats.sem(drawn, axis=1)
    expected = SKEWED.mean() - np.quantile(t, [0.95, 0.05]) * stats.sem(SKEWED)
    assert bootstrap_catch_rate(SKEWED, 40_000, rng(), 30).intervals()[-1] == pytest.approx(
        expected, rel=0.02
    )


def test_total_catch_has_the_variance_of_a_product():
    total = bootstrap_catch_rate(SKEWED, 40_000, rng()).raised(10, 0.2, rng(5))
    square = (SKEWED.var() / 60 + SKEWED.mean() ** 2) * 10**2 * (1 + 0.2**2)
    assert total.draws.var() == pytest.approx(square - (10 * SKEWED.mean()) ** 2, rel=0.03)


@given(st.lists(st.integers(0, 50), min_size=2, max_size=30), st.sampled_from([0.5, 4.0]))
def test_intervals_are_ordered_and_follow_the_unit(catches, unit):
    plain, scaled = (
        bootstrap_catch_rate(np.array(catches) * k, 200, rng()).intervals() for k in (1, unit)
    )
    assert (plain[:, 0] <= plain[:, 1] + 1e-9).all()
    assert scaled == pytest.approx(plain * unit)


@pytest.mark.parametrize("catches", [[], [3], [1, np.nan]])
def test_too_few_or_blank_diaries_are_refused(catches):
    with pytest.raises(InputError):
        bootstrap_catch_rate(catches, 100, rng())


def test_the_published_values_are_met():
    rows = comparisons()
    assert len(published_catches()) == 2844
    assert len(rows) == 7
    assert [row for row in rows if not row.passed] == []


def test_half_size_resamples_match_the_published_coverage_of_both_quantities():
    study = coverage_study(published_catches(), surveys=1200, resamples=600, resample_size=50)
    for quantity, values in published()["half_size_coverage"].items():
        found = study["coverage"][quantity].drop("classical").to_dict()
        assert found == pytest.approx(values, abs=0.04)


def test_normal_catches_give_nominal_coverage_even_when_effort_is_the_main_error():
    population = rng().normal(20, 4, 5000)
    study = coverage_study(population, surveys=800, resamples=400, diaries=50)
    assert study["coverage"].to_numpy() == pytest.approx(0.9, abs=0.04)
    halved = coverage_study(population, surveys=800, resamples=400, diaries=50, resample_size=25)
    assert halved["coverage"]["total catch", "t"] == pytest.approx(0.9, abs=0.04)


def test_a_stocks_strata_add_up_and_cover_the_truth(tmp_path):
    strata = {name: {"diaries": 300, "catch_rate": 2, "effort": 1000} for name in "ab"}
    tables = diary_survey.draw(None, {"years": list(range(1961, 2001)), "strata": strata}, rng())
    table = diary_intervals(saved_stock(tmp_path, tables), 500).table
    totals = table.query("quantity == 'total catch' and method == 'Bootstrap-t'")
    estimates = totals.pivot(index="year", columns="stratum", values="estimate")
    pd.testing.assert_series_equal(
        estimates["a"] + estimates["b"], estimates["all strata"], check_names=False
    )
    assert 0.75 < totals.query("stratum == 'all strata'").eval("lower < 4000 < upper").mean() < 1


def test_strata_with_hardly_any_catch_are_flagged(tmp_path):
    diaries = "year,stratum,catch,count\n2001,a,0,40\n2001,b,0,40\n2001,b,5,2\n"
    notes = diary_intervals(saved_stock(tmp_path, {"diaries": diaries}), 500).notes
    assert "mean nothing" in notes[0]
    assert "only 2 diaries record a catch" in notes[1]


def test_one_row_a_diary_is_the_same_as_a_tally(tmp_path):
    listed = "year,diary,catch\n2001,a,0\n2001,b,0\n2001,c,3\n2001,d,8\n"
    tallied = "year,catch,count\n2001,0,2\n2001,3,1\n2001,8,1\n"
    stocks = [saved_stock(tmp_path, {"diaries": text}) for text in (listed, tallied)]
    pd.testing.assert_frame_equal(*(diary_intervals(stock, 200).table for stock in stocks))


def test_every_case_of_the_published_coverage_study_is_met():
    cases = coverage_cases(surveys=400, resamples=250)
    gaps = cases["coverage"] - cases["published"]
    # A case's twelve coverages share its surveys, and so a Monte Carlo error of about 0.02.
    assert len(cases) == 132 and gaps.groupby(cases["case"]).mean().abs().max() < 0.06
    assert abs(gaps.mean()) < 0.02 and cases["coverage"].corr(cases["published"]) > 0.9
