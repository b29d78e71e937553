"""Sex ratios, large fish, gonads, readability and depth, against closed forms and known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit
from support.monitoring import WEIGHT, saved_stock

from stockbook.biology.ageing import readability
from stockbook.biology.eggs import density_by_depth
from stockbook.biology.gonads import fit_fecundity, gonad_index
from stockbook.biology.length_shares import large_fish, measured_fish, sex_ratios
from stockbook.simulate import gonads


def lengths(rows):
    return pd.DataFrame(rows, columns=["year", "fleet", "sex", "length", "count"])


def test_sex_ratios_ignore_unsexed_fish_and_have_wilsons_limits():
    rows = [("female", 30, 6), ("male", 30, 14), ("female", 40, 12), ("unknown", 30, 32)]
    found = sex_ratios(lengths([(2001, "net", *row) for row in rows]))
    assert (found.unsexed, found.overall["share"].item()) == (0.5, 18 / 32)
    for row, (females, fish) in zip(found.by_length.itertuples(), [(6, 20), (12, 12)], strict=True):
        limits = stats.binomtest(females, fish).proportion_ci(method="wilson")
        assert (row.share, row.lower, row.upper) == pytest.approx((females / fish, *limits))
    assert sex_ratios(lengths([(2001, "net", "female", 30, 5)])) is None


def test_records_of_single_fish_stand_in_for_a_lengths_table(tmp_path):
    fish = "fish,year,sex,length\na,2001,F,30\nb,2001,M,31\nc,2001,F,33\n"
    rows, table = measured_fish(saved_stock(tmp_path, {"fish": fish}))
    assert table == ["fish"] and sex_ratios(rows).overall["share"].item() == 2 / 3
    assert large_fish(rows) is None


def test_the_trend_in_large_fish_covers_the_truth_when_schools_add_noise():
    rng, years, covered = np.random.default_rng(1), np.arange(1980, 2000), []
    for _ in range(40):
        large = rng.binomial(800, expit(-0.08 * (years - 1980) + rng.normal(0, 0.5, 20)))
        rows = [(y, "line", "unknown", 40, n) for y, n in zip(years, large, strict=True)]
        rows += [(y, "line", "unknown", 39, 800 - n) for y, *_, n in rows]
        trend = large_fish(lengths(rows), 40).trends.iloc[0]
        covered.append(trend["lower"] < np.expm1(-0.08) < trend["upper"])
    assert np.mean(covered) >= 0.88


def test_fecundity_recovers_the_mean_curve_and_not_the_median():
    recipe = {"years": [2001], "fish": {"female": 6000}, "lengths": [30, 55], "sd": 0.6}
    recipe["fecundity"] = {"coefficient": 113_960, "rate": 0.0412}
    fish = gonads.draw(None, recipe, np.random.default_rng(1))["gonads"]
    exponential, power = fit_fecundity(fish).fits.itertuples()
    assert exponential.slope == pytest.approx(0.0412, abs=3 * exponential.slope_se)
    eggs = exponential.coefficient * np.exp(42 * exponential.slope)
    assert eggs == pytest.approx(113_960 * np.exp(42 * 0.0412), rel=0.03)
    line = stats.linregress(np.log(fish["length"]), np.log(fish["fecundity"].astype(float)))
    assert (power.slope, power.slope_se) == pytest.approx((line.slope, line.stderr))


def test_the_gonad_index_finds_the_season_though_large_fish_are_sampled_in_another():
    recipe = {"years": [2001, 2002], "fish": {"female": 1500}, "lengths": [15, 20], "sd": 0.2}
    recipe |= {"weight": WEIGHT, "peak_month": 9, "peak_index": {"female": 0.04}}
    fish = gonads.draw(None, recipe, np.random.default_rng(1))["gonads"]
    fish = fish[(fish["date"].dt.month != 8) | (fish["length"] > 18)]
    fish.loc[fish.index[:2], "weight"] = np.nan
    found = gonad_index(fish)
    assert found.peaks == {"female": 9} and found.notes[0].endswith(": 2.")
    truth = 0.04 * (0.2 + 0.8 * np.cos(np.pi * (np.arange(1, 13) - 9) / 12) ** 4)
    assert found.months["index"].to_numpy() == pytest.approx(truth, abs=0.003)
    assert gonad_index(fish[fish["date"].dt.month == 3]).months.empty


def test_readability_is_compared_between_readers():
    scores = {"A": [5, 5, 4, 3, 3], "B": [5, 4, 3, 2, 3]}
    rows = [(str(n), who, s) for who, own in scores.items() for n, s in enumerate(own)]
    readings = pd.DataFrame(rows, columns=["fish", "reader", "readability"])
    readings = readings.assign(method=None, reading=np.nan, age=np.nan)
    found = readability(readings)
    assert found.scores["share"].tolist()[:3] == [0.4, 0.2, 0.4]
    assert found.differences.set_index("difference")["share"].to_dict() == {0: 0.4, -1: 0.6}
    test = found.tests.iloc[0]
    assert (test["agreement"], test["difference"], test["chi_square"]) == pytest.approx(
        (40, -0.6, 3)
    )
    assert readability(readings[readings["reader"] == "A"]).tests.empty
    assert readability(readings.assign(readability=np.nan)) is None


def test_density_by_depth_adds_stages_and_counts_empty_tows(tmp_path):
    tows = """period,area,tow,water_depth,stage,density
        May,x,a,120,1,4\nMay,x,a,120,2,2\nMay,x,b,100,1,0\nMay,x,c,12,1,1\nMay,x,d,,1,50
        May,x,c,12,larvae,7"""
    table = density_by_depth(saved_stock(tmp_path, {"egg_tows": tows}).tables["egg_tows"])
    found = table.set_index(["life", "depth"])["density"].to_dict()
    assert found == {("eggs", "10–20"): 1, ("eggs", "100–200"): 3, ("larvae", "10–20"): 7}
