import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.monitoring import sampled_stock, saved_stock

from stockbook.biology.aged_fish import aged_fish, growth_sample, of_sex
from stockbook.biology.growth import Growth, compare_growth, fit_growth
from stockbook.biology.growth_bootstrap import (
    ReadingPicker,
    bootstrap_growth,
    resample_within,
    sd_at_age,
)
from stockbook.errors import InputError


@pytest.mark.parametrize(
    ("file", "column", "sex", "expected"),
    [
        ("Kimura", "length", "F", (61.2333, 0.29625, -0.05726)),
        ("Kimura", "length", "M", (55.9780, 0.38558, 0.17134)),
        ("Croaker2", "tl", "F", (442.339, 0.22132, -2.3062)),
    ],
)
def test_curves_match_r(reference_data, file, column, sex, expected):
    fish = pd.read_csv(reference_data / f"growth/{file}.csv").query("sex == @sex")
    fit = fit_growth(fish["age"], fish[column])
    assert fit.converged
    assert fit.curve == pytest.approx(expected, rel=1e-4, abs=2e-5)


def test_standard_errors_and_likelihood_ratios_match_nls_in_r(reference_data):
    fish = pd.read_csv(reference_data / "growth/Kimura.csv")
    females = fish[fish["sex"] == "F"]
    errors = fit_growth(females["age"], females["length"]).standard_errors
    assert errors == pytest.approx([1.214093, 0.0287412, 0.175343], rel=1e-4)
    tests = compare_growth(fish["age"], fish["length"], fish["sex"])
    assert tests["chi_square"].tolist() == pytest.approx([9.48654, 3.7319, 1.2291, 12.0774], 1e-4)
    assert tests["degrees_of_freedom"].tolist() == [1, 1, 1, 3]


@given(st.floats(10, 200), st.floats(0.05, 1.5), st.floats(-2, 0.5))
def test_an_exact_curve_is_found_with_no_starting_values(length, rate, zero):
    age, true = np.arange(1.0, 9), Growth(length, rate, zero)
    assert fit_growth(age, true.length(age)).curve == pytest.approx(true, rel=1e-4, abs=1e-4)


def readings(rng, fish=200):
    true = rng.integers(1, 9, fish)
    length = Growth(50, 0.3, -0.5).length(true) + rng.normal(0, 2, fish)
    rows = pd.DataFrame({"fish": np.arange(fish), "length": length, "age": true})
    rows = pd.concat([rows, rows])
    return rows.assign(decimal_age=rows["age"])


def test_reading_a_fish_again_does_not_give_it_more_weight():
    once = readings(np.random.default_rng(1)).drop_duplicates("fish")
    often = pd.concat([once, once[:50], once[:50]])
    share = 1 / often.groupby("fish")["age"].transform("size")
    plain, weighted = fit_growth(once.age, once.length), fit_growth(often.age, often.length, share)
    assert weighted.curve == pytest.approx(plain.curve, rel=1e-5)
    assert weighted.standard_errors == pytest.approx(plain.standard_errors, rel=1e-4)


def test_the_bootstrap_agrees_with_theory():
    exact = readings(np.random.default_rng(2))
    theory = fit_growth(exact.age, exact.length, np.full(len(exact), 0.5)).standard_errors
    spread = bootstrap_growth(exact, 300)[list(Growth._fields)].std().to_numpy()
    assert spread == pytest.approx(theory, rel=0.2)


def test_each_draw_picks_one_of_every_fishs_readings_with_equal_chance():
    picker, rng = ReadingPicker(pd.Series(list("abacaab"))), np.random.default_rng(1)
    picked = np.array([picker.pick(rng) for _ in range(4000)])
    shares = np.bincount(picked.ravel()) / 4000
    assert shares == pytest.approx([0.25, 0.5, 0.25, 1, 0.25, 0.25, 0.5], abs=0.03)


@given(st.lists(st.integers(0, 6), min_size=1, max_size=40))
def test_resampling_stays_within_strata(strata):
    strata = np.array(strata)
    assert (strata[resample_within(strata, np.random.default_rng(1))] == strata).all()


def test_a_sparse_age_class_borrows_the_spread_of_younger_ones():
    age = np.repeat([1, 2, 3], [10, 10, 2])
    residual = np.repeat([1.0, 3.0, 50.0], [10, 10, 2])
    assert sd_at_age(age, residual, np.ones(22)) == pytest.approx([1, 1, 3, 2, 2])


@pytest.mark.parametrize("length", [np.arange(1, 9) * 5.0, 60 - np.arange(1, 9) * 5.0])
def test_lengths_with_no_asymptote_do_not_converge(length):
    assert not fit_growth(np.arange(1, 9), length).converged


@pytest.mark.parametrize("age", [[1, 2, 3], [1, 1, 1, 2, 2, 2]])
def test_too_few_fish_or_ages_are_refused(age):
    with pytest.raises(InputError, match="Too few fish for a growth curve"):
        fit_growth(age, np.linspace(10, 30, len(age)))


def test_each_sex_is_recovered_from_a_size_selective_fishery_and_a_survey(tmp_path):
    stock = sampled_stock(tmp_path)
    rows = growth_sample(stock).readings
    for sex, asymptote in (("female", 60), ("male", 50)):
        own = of_sex(stock, rows, sex)
        curve = fit_growth(own["decimal_age"], own["length"], own["share"]).curve
        true = Growth(asymptote, 0.3, -0.5)
        assert curve.length([1, 3, 6]) == pytest.approx(true.length([1, 3, 6]), rel=0.02)


def test_ages_count_from_the_birthday_and_doubtful_readings_are_told_of(tmp_path):
    tables = {
        "fish": "fish,date,length,age\na,2001-01-01,30,9\nb,2001-06-30,31,4\nc,,32,5\n",
        "readings": "fish,reader,age,readability\na,A,2,5\na,B,3,4\na,C,8,1\n",
    }
    rows, notes = aged_fish(saved_stock(tmp_path, tables, monitoring={"birthday": "07-01"}))
    assert rows["decimal_age"].tolist() == pytest.approx([2.504, 3.504, 4.997, 5.5], abs=1e-3)
    assert rows["share"].tolist() == [0.5, 0.5, 1, 1]
    assert "1 of 3 readings" in notes[0]
