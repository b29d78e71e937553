import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.monitoring import sampled_stock

from stockbook.biology.aged_fish import aged_fish, fish_table
from stockbook.biology.ageing import age_bias, bowker, compare_ages, paired_readings, precision
from stockbook.biology.increments import increment_model, marginal_increments, monthly_increments
from stockbook.errors import InputError


def pairs_of(ages):
    frame = pd.DataFrame(np.asarray(ages), columns=["first_age", "second_age"])
    return frame.value_counts().reset_index()


def test_alewife_match_hoenig_and_r(reference_data):
    ages = pd.read_csv(reference_data / "ageing/AlewifeLH.csv")
    found = precision(ages)
    assert found.agreement == pytest.approx(58.7, abs=0.05)
    assert found.cv == pytest.approx(12.54, abs=0.005)
    assert found.ape == pytest.approx(8.8696, abs=5e-5)
    assert bowker(pairs_of(ages)).p_value < 0.01


def test_bluefish_match_r(reference_data):
    found = precision(pd.read_csv(reference_data / "ageing/BluefishAge.csv"))
    assert found[1:4] == pytest.approx((86.9663, 1.6197, 2.2906), abs=5e-5)


def test_three_readings_by_hand():
    found = precision([[4, 5, 6], [0, 0, np.nan], [7, np.nan, np.nan]])
    assert found == pytest.approx((2, 50, 100 * 2 / 15 / 2, 10, 10 / 3**0.5))


def test_bowker_by_hand():
    ages = [(1, 2)] * 9 + [(2, 1)] * 3 + [(2, 4)] * 2 + [(3, 3)] * 20
    assert bowker(pairs_of(ages)) == pytest.approx((3 + 2, 2, np.exp(-5 / 2)))
    assert bowker(pairs_of([(3, 3)])) == (0, 0, 1)


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=2, max_size=40))
def test_order_and_tabulation_do_not_matter(ages):
    pairs = pairs_of(ages)
    tabulated = precision(pairs[["second_age", "first_age"]], pairs["count"])
    assert tabulated == pytest.approx(precision(ages))
    assert tabulated.changs_d == pytest.approx(tabulated.ape)
    assert bowker(pairs) == pytest.approx(bowker(pairs_of(np.fliplr(ages))))


def test_age_bias_gives_t_intervals():
    second = [3, 4, 4, 5, 7]
    row = age_bias(pairs_of([(4, age) for age in second])).iloc[0]
    assert (row.lower, row.upper) == pytest.approx(
        stats.ttest_1samp(second, 0).confidence_interval()
    )


def test_one_fish_is_too_few():
    with pytest.raises(InputError, match="Too few fish"):
        precision([[1, 2]])


@pytest.mark.parametrize(
    ("stock", "agreement", "whole_is_older"),
    [("bream", 73, False), ("flathead-moreton", 58.25, True), ("golden-lined-whiting", None, True)],
)
def test_published_tables_agree_with_the_reports_prose(examples, stock, agreement, whole_is_older):
    row = compare_ages(pd.read_csv(examples / stock / "age_comparisons.csv"))[0].iloc[0]
    assert row.p_value < 0.0001
    assert (row.difference > 0) == whole_is_older
    if agreement:
        assert row.agreement == pytest.approx(agreement, abs=1.5)


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    return sampled_stock(tmp_path_factory.mktemp("fish"))


def test_readings_are_paired_one_difference_at_a_time(stock):
    found = compare_ages(paired_readings(stock.tables["readings"]))[0].set_index("comparison")
    assert len(found) == 8
    assert (
        found["cv"]["sectioned B against sectioned A"] > 3 * found["cv"]["whole B against whole A"]
    )


def test_the_increment_falls_when_the_zone_forms(stock):
    zones = aged_fish(stock).readings.groupby("fish")["age"].median()
    increments = marginal_increments(fish_table(stock), zones)
    model = increment_model(increments)
    months = model.months.set_index("month")
    assert months["mean"].idxmin() == 10
    assert months["p_value"][9] < 0.001
    assert monthly_increments(increments)["fish"].sum() == len(increments)


def test_an_increment_is_a_share_of_the_last_whole_zone():
    fish = pd.DataFrame(
        {
            "fish": list("abc"),
            "date": pd.Timestamp("2001-03-01"),
            "otolith_radius": [2.5, 3.2, 3.2],
            "last_zone": [2.0, 3.0, 3.0],
            "previous_zone": [np.nan, 2.6, np.nan],
        }
    )
    found = marginal_increments(fish, pd.Series({"a": 1, "b": 4, "c": 4}))
    assert found.set_index("zones")["increment"].to_dict() == pytest.approx(
        {"1": 0.25, "3 or more": 0.5}
    )
