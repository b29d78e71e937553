"""A fit that no fish could follow gives no estimate, and says why."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.survival import GROWTH, arranged, tables

from stockbook.biology.allometry import fit_conversions, fit_length_weight
from stockbook.biology.eggs import egg_production
from stockbook.biology.growth import compare_growth, fit_growth
from stockbook.biology.maturity import fit_maturity
from stockbook.biology.samples import NoEstimateError, TooFewFishError
from stockbook.cohorts.catch_curves import catch_curve, chapman_robson, cross_sectional_curves
from stockbook.cohorts.survival.ages_at_length import fit_model_3
from stockbook.stock.sections.monitoring import Eggs

LENGTH = np.repeat(np.arange(20.0, 40), 100)
RANK = np.tile(np.arange(100) + 0.5, 20) / 100


@pytest.mark.parametrize(
    ("share", "why"),
    [
        (0.9 - (LENGTH - 20) / 25, "falls"),
        (LENGTH < 30, "falls"),
        (0.5 + (LENGTH > 38) / 50, "no more than chance"),
        (0.05 + (LENGTH - 20) / 250, "far outside"),
    ],
)
def test_maturity(share, why):
    with pytest.raises(NoEstimateError, match=why):
        fit_maturity(LENGTH, share > RANK)


@given(st.integers(0, 10_000), st.floats(-0.5, 0.5), st.integers(8, 200))
def test_any_ogive_given_rises_through_positive_sizes(seed, slope, fish):
    rng = np.random.default_rng(seed)
    size = rng.uniform(10, 50, fish)
    try:
        ogive = fit_maturity(size, rng.logistic(size=fish) < slope * (size - rng.uniform(0, 60)))
    except TooFewFishError:
        return
    assert 0 < ogive.size_at(0.5)[0] < ogive.size_at(0.95)[0] < 100


AGE = np.repeat(np.arange(1.0, 11), 20)
NOISE = np.tile([-1.0, 1.0], 100)


@pytest.mark.parametrize(
    ("mean", "why"),
    [
        (50 - 2 * AGE, "do not clearly rise"),
        (30 - 0.1 * np.exp(-AGE / 3), "do not clearly rise"),
        (2000 * -np.expm1(-0.003 * (AGE + 2)), "no asymptote"),
        (40 * -np.expm1(-0.1 * (AGE + 20)), "long at birth"),
    ],
)
def test_growth(mean, why):
    found = fit_growth(AGE, mean + NOISE)
    assert not found.converged
    assert why in found.fault
    lengths = np.append(mean, 50 * -np.expm1(-0.3 * AGE)) + np.tile(NOISE, 2)
    assert compare_growth(np.tile(AGE, 2), lengths, np.repeat([0, 1], 200))["p_value"].isna().all()


@pytest.mark.parametrize("exponent", [-3, 0.5, 7])
def test_weight_at_length(exponent):
    with pytest.raises(NoEstimateError):
        fit_length_weight(LENGTH, LENGTH**exponent * (1 + RANK / 10))


def test_one_length_on_another():
    fish = pd.DataFrame({"length": LENGTH, "total_length": 90 - LENGTH + RANK})
    fitted, notes = fit_conversions(fish.assign(standard_length=np.nan, weight=np.nan))
    assert fitted.empty
    assert "does not clearly rise" in notes[0]


@pytest.mark.parametrize("curve", [catch_curve, chapman_robson])
@pytest.mark.parametrize("numbers", [[10, 20, 40, 80], [30, 30, 30, 30]])
def test_catch_curves(curve, numbers):
    with pytest.raises(NoEstimateError, match="do not fall"):
        curve([1, 2, 3, 4], numbers, 1)


def test_one_years_rising_curve_is_blank_among_the_rest():
    catch = pd.DataFrame({"year": np.repeat([1, 2], 3), "age": [1, 2, 3] * 2})
    found = cross_sectional_curves(catch.assign(number=[16, 4, 1, 1, 2, 4]), 1, 3)
    expected = [np.log(4), np.nan]
    assert found.slopes["total_mortality"].tolist() == pytest.approx(expected, nan_ok=True)


def test_eggs_that_multiply():
    rows = [(tow, day, day + 1, 5.0 * 2**day + tow) for tow in range(4) for day in range(3)]
    tows = pd.DataFrame(rows, columns=["tow", "age_from", "age_to", "density"])
    found = egg_production(
        tows.assign(period="May", area="bay", stage="egg"), Eggs(areas={"bay": 1}), 5
    )
    assert found.table[["mortality", "production"]].isna().all(axis=None)
    assert "no scarcer" in found.notes[0]


def test_survival_mixtures():
    with pytest.raises(NoEstimateError, match="grew in number"):
        fit_model_3(arranged(tables(survival=[1.5] * 7)), GROWTH, resamples=0)
    drawn = tables()
    drawn["otoliths"]["length"] = 40 - drawn["otoliths"]["length"]
    with pytest.raises(NoEstimateError, match="no longer with age"):
        arranged(drawn)
