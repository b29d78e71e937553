import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit
from support.monitoring import saved_stock

from stockbook.biology import linear_model
from stockbook.biology.allometry import fit_conversions, fit_length_weight, fit_line
from stockbook.biology.catch_variation import catch_variation
from stockbook.biology.maturity import fit_maturity
from stockbook.errors import InputError


def test_a_line_matches_scipy_and_skips_incomplete_fish():
    x, y = np.random.default_rng(1).normal(30, 5, (2, 20))
    line, expected = fit_line([*x, np.nan], [*y, 3]), stats.linregress(x, y)
    assert (line.intercept, line.slope) == pytest.approx((expected.intercept, expected.slope))
    assert np.diag(line.covariance) ** 0.5 == pytest.approx(
        [expected.intercept_stderr, expected.stderr]
    )


def test_conversions_are_in_grams_and_tell_of_sparse_measurements(tmp_path):
    length = np.arange(20.0, 30)
    fish = pd.DataFrame({"fish": range(10), "length": length, "weight": 2e-5 * length**2.9})
    fish.loc[0, "total_length"] = 22
    table, notes = fit_conversions(saved_stock(tmp_path, {"fish": fish}).tables["fish"])
    assert table[["intercept", "slope"]].to_numpy().ravel() == pytest.approx([np.log(0.02), 2.9])
    assert notes[0].startswith("For total length on length: too few fish")


def test_a_weight_of_zero_is_refused():
    with pytest.raises(InputError, match="not positive"):
        fit_length_weight([1, 2, 3, 4], [0, 1, 2, 3])


@pytest.mark.parametrize(
    "stock", ["bream", "whiting", "golden-lined-whiting", "flathead-moreton", "tailor"]
)
def test_published_conversions_agree_with_one_another(examples, stock):
    lines = pd.read_csv(examples / stock / "conversions.csv").set_index(["predictor", "response"])

    def convert(size, *pair):
        return lines["intercept"][pair] + lines["slope"][pair] * size

    total = 45 if stock in ("flathead-moreton", "tailor") else 26
    standard = convert(total, "total_length", "standard_length")
    direct = convert(np.log(total), "total_length", "weight")
    assert convert(np.log(standard), "standard_length", "weight") == pytest.approx(direct, abs=0.01)


def test_yelloweye_maturity_matches_r(reference_data):
    fish = pd.read_csv(reference_data / "growth/YERockfish.csv")
    ogive = fit_maturity(fish["length"], fish["maturity"].map({"Mature": 1, "Immature": 0}))
    assert ogive.converged
    assert ogive.size_at(0.5) == pytest.approx((38.767, 0.73867), abs=5e-4)


def test_maturity_intervals_cover_the_truth():
    rng, covered = np.random.default_rng(3), []
    for _ in range(200):
        length = rng.uniform(10, 50, 150)
        size, se = fit_maturity(length, rng.random(150) < expit((length - 30) / 3)).size_at(0.5)
        covered.append(abs(size - 30) < 1.96 * se)
    assert 0.9 < np.mean(covered) < 0.99


@pytest.mark.parametrize(
    ("mature", "message"),
    [([0, 0, 0, 1, 1, 1], "do not overlap"), ([1] * 6, "immature fish"), ([0, 2] * 3, "0 or 1")],
)
def test_an_ogive_that_cannot_be_fitted_says_why(mature, message):
    with pytest.raises(InputError, match=message):
        fit_maturity(range(6), mature)


UNBALANCED = pd.DataFrame(
    {
        "a": [1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 3, 3, 3, 3],
        "b": [1, 1, 1, 2, 2, 1, 2, 2, 2, 2, 1, 1, 2, 1, 2],
        "y": [3, 4, 6, 7, 9, 5, 12, 10, 13, 11, 4, 8, 7, 10, 9],
    }
)
CROSSED = [("a",), ("b",), ("a", "b")]


def test_type_three_tests_match_r():
    tests = linear_model.type_three_tests(UNBALANCED, "y", CROSSED)
    assert tests["f_ratio"].tolist() == pytest.approx([3.8584, 20.1370, 10.1817], abs=1e-4)


def test_an_empty_cell_does_not_cost_a_factor_its_degrees_of_freedom():
    tests = linear_model.type_three_tests(UNBALANCED.query("a != 3 or b != 2"), "y", CROSSED)
    assert tests["degrees_of_freedom"].tolist() == [2, 1, 1]


def test_least_squares_means_match_r_and_tukeys_test_matches_scipy():
    adjusted = linear_model.least_squares_means(UNBALANCED, "y", "a", ["b"])
    assert adjusted["mean"].tolist() == pytest.approx([6.160377, 8.566038, 8.5], abs=1e-5)
    expected = stats.tukey_hsd(*(rows for _, rows in UNBALANCED.groupby("a")["y"])).pvalue[0, 1:]
    found = linear_model.least_squares_means(UNBALANCED, "y", "a")["p_value"][1:]
    assert found.to_numpy() == pytest.approx(expected)


def test_forward_selection_finds_the_real_terms():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.integers(3, size=(300, 3)), columns=list("abc"))
    frame["y"] = frame["a"] * frame["b"] + rng.normal(size=300)
    assert set(linear_model.forward_selection(frame, "y", list("abc"))) == set(CROSSED)


def catches(rng, count, size, among):
    catch = np.repeat(np.arange(count), size)
    length = 30 + rng.normal(0, among, count)[catch] + rng.normal(0, 2, len(catch))
    return pd.DataFrame(
        {"catch": catch, "length": length, "year": 2001, "gear": None, "area": None}
    )


def test_variation_among_catches_matches_scipy_and_the_design_effect():
    fish = catches(np.random.default_rng(1), 300, 20, 1.0)
    found, expected = (
        catch_variation(fish),
        stats.f_oneway(*fish["length"].to_numpy().reshape(300, 20)),
    )
    assert found.tests["f_ratio"].item() == pytest.approx(expected.statistic)
    assert found.effective_size == pytest.approx(6000 / (1 + 19 * 0.2), rel=0.15)


def test_gear_is_tested_among_catches_and_not_among_fish():
    fish = catches(np.random.default_rng(2), 12, 50, 2.0)
    fish["gear"] = np.where(fish["catch"] < 6, "net", "line")
    means = fish.groupby("catch")["length"].mean()
    found = catch_variation(fish).tests.set_index("term")["p_value"]["gear"]
    assert found == pytest.approx(stats.ttest_ind(means[:6], means[6:]).pvalue)


def test_one_catch_is_too_few():
    with pytest.raises(InputError, match="Too few fish"):
        catch_variation(catches(np.random.default_rng(1), 1, 20, 1.0))
