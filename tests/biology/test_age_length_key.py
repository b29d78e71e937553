import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2_contingency

from stockbook.biology.age_length_key import age_length_key, compare_keys, length_class
from stockbook.errors import InputError

QUINN_AND_DERISO = [3, 213, 1624, 926, 1533, 1461, 1260, 133, 277, 763, 298, 332, 162, 1017]


def test_snapper_read_fish_by_fish_match_quinn_and_deriso(reference_data):
    fish = pd.read_csv(reference_data / "growth/SnapperHG2.csv")
    aged = fish.dropna()
    result = age_length_key(aged["len"], aged["age"]).apply(fish["len"])
    assert result.at_age["proportion"].to_numpy() * 1e4 == pytest.approx(QUINN_AND_DERISO, abs=0.5)


def test_snapper_as_a_key_match_quinn_and_deriso(reference_data):
    wide = pd.read_csv(reference_data / "growth/alkdata.csv")
    cells = wide.melt(["len", "nl"])
    key = age_length_key(cells["len"], cells["variable"].str[1:].astype(int), cells["value"])
    found = key.apply(wide["len"], wide["nl"]).at_age["proportion"]
    assert found.to_numpy() * 1e4 == pytest.approx(QUINN_AND_DERISO, abs=0.5)


def test_an_empty_length_class_is_named_or_borrows():
    key = age_length_key([20, 21, 25], [1, 2, 4])
    with pytest.raises(InputError, match="none aged, in the length classes at 24, 30 cm"):
        key.apply([20, 24.5, 30])
    result = key.apply([20, 24.5, 30], empty="nearest")
    assert result.borrowed == {24: 25, 30: 25}
    assert result.at_age["number"].to_dict() == pytest.approx({1: 1, 2: 0, 3: 0, 4: 2})


@pytest.mark.parametrize(("length", "age"), [([], []), ([20], [np.nan]), ([-1], [2])])
def test_a_key_needs_sound_fish(length, age):
    with pytest.raises(InputError):
        age_length_key(length, age)


def test_a_length_on_an_edge_starts_its_class():
    assert length_class([0.3, 0.7, 0.69], 0.1).tolist() == [0.3, 0.7, 0.6]


@given(st.lists(st.tuples(st.floats(5, 60), st.integers(0, 9)), min_size=1, max_size=60))
def test_a_key_returns_the_ages_of_its_own_fish(fish):
    length, age = np.array(fish).T
    found = age_length_key(length, age, width=2).apply(length).at_age["number"]
    assert found.to_numpy() == pytest.approx(np.bincount(age.astype(int))[int(age.min()) :])


def sample(rng, size, growth=3.0):
    age = np.minimum(rng.geometric(0.4, size), 6)
    return rng.normal(18 + growth * age, 2.5), age


def test_standard_errors_match_the_scatter_of_repeated_surveys():
    rng, results = np.random.default_rng(1), []
    for _ in range(120):
        length, age = sample(rng, 1500)
        key = age_length_key(length[:300], age[:300], width=3)
        results.append(key.apply(length, empty="nearest").at_age.loc[2])
    results = pd.DataFrame(results)
    assert results["se"].mean() == pytest.approx(results["proportion"].std(), rel=0.2)


def test_one_length_class_compares_as_a_contingency_table():
    table = np.array([[30, 20, 10], [15, 25, 22]])
    found = compare_keys([age_length_key([20] * 3, [1, 2, 3], row) for row in table])
    expected = chi2_contingency(table)
    assert found[:3] == pytest.approx((expected.statistic, expected.dof, expected.pvalue))


def test_the_comparison_holds_its_size_and_finds_a_real_difference():
    rng = np.random.default_rng(2)

    def p_value(growth):
        keys = [age_length_key(*sample(rng, 250, g), width=2) for g in (3.0, growth)]
        return compare_keys(keys).p_value

    assert 0.03 < np.mean([p_value(3.0) < 0.1 for _ in range(120)]) < 0.17
    assert p_value(5.0) < 0.001


def test_keys_that_share_no_lengths_cannot_be_compared():
    with pytest.raises(InputError, match="Too few fish"):
        compare_keys([age_length_key([20], [1]), age_length_key([30], [2])])
