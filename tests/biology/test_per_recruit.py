from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.monitoring import GROWTH, WEIGHT, sampled_stock, saved_stock

from stockbook.biology.growth import Growth
from stockbook.biology.natural_mortality import pauly_mortality
from stockbook.biology.per_recruit import (
    Fishing,
    Schedule,
    best_limit,
    catch_at_age,
    fit_fishing,
    isopleths,
    per_recruit,
)
from stockbook.charts.per_recruit import contour_segments
from stockbook.cohorts.per_recruit_analysis import PerRecruitAnalysis
from stockbook.cohorts.sampled_ages import CatchAges
from stockbook.errors import InputError
from stockbook.stock import load_stock

CURVE = Growth(50, 0.25, 0.0)


def schedule(mortality=0.3, steps=12, sd=2.0, curve=CURVE):
    length = curve.length((np.arange(40 * steps) + 0.5) / steps)
    weight = 1e-5 * length**3
    spawning = weight * (length > 30)
    return Schedule(steps, mortality, 1.0, length, np.full(len(length), sd), weight, spawning)


def beverton_holt(f, m, first_age):
    n, signs = np.arange(4), np.array([1, -3, 3, -1])
    series = signs * np.exp(-n * 0.25 * first_age) / (f + m + n * 0.25)
    return f * np.exp(-m * first_age) * 1e-5 * 50**3 * series.sum()


@pytest.mark.parametrize(("f", "m", "first_age"), [(0.2, 0.3, 2), (1.5, 0.15, 5), (0.5, 0.8, 1)])
def test_knife_edge_yield_matches_beverton_and_holt(f, m, first_age):
    found = per_recruit([schedule(m, 52, 1e-3)], Fishing(f, CURVE.length(first_age)))[0]
    assert found == pytest.approx(beverton_holt(f, m, first_age), rel=1e-3)


@pytest.mark.parametrize("f", [0.1, 0.5, 2.0])
def test_the_best_limit_matches_beverton_and_holt(f):
    ages = np.linspace(0, 10, 2001)
    best = CURVE.length(ages[np.argmax([beverton_holt(f, 0.3, age) for age in ages])])
    assert best_limit([schedule(sd=0.4, steps=52)], Fishing(f)) == pytest.approx(best, abs=0.1)


def test_yearly_steps_give_the_baranov_catch_with_a_plus_group():
    ones = np.ones(3)
    sex = Schedule(1, 0.2, 1.0, np.array([10.0, 30, 40]), 1e-3 * ones, ones, ones)
    survive = np.exp(-0.7)
    expected = np.exp(-0.2) * 5 / 7 * np.array([0, 1 - survive, survive])
    assert catch_at_age(sex, Fishing(0.5, 20)) == pytest.approx(expected)
    assert catch_at_age(sex, Fishing(0.5, 20, 35)) == pytest.approx(expected * [1, 1, 0])


def test_unfished_spawning_matches_its_integral():
    sex = schedule(steps=52)
    found = per_recruit([replace(sex, spawning=sex.weight)], Fishing(0.0))[1]
    assert found == pytest.approx(beverton_holt(1e-9, 0.3, 0) / 1e-9, rel=1e-3)


@given(st.floats(0.05, 1.5), st.floats(0.5, 6), st.floats(0, 0.1))
def test_spawning_falls_with_fishing_and_rises_with_the_limit(mortality, sd, decline):
    fishing = Fishing(0.4, decline=decline, decline_from=20)
    surface = isopleths([schedule(mortality, 4, sd)], fishing, [0, 0.2, 1, 3], [10, 25, 40])
    ratio = surface["spawning_ratio"].to_numpy().reshape(4, 3)
    assert ratio[0] == pytest.approx(1)
    assert (np.diff(ratio, axis=0) < 0).all()
    assert (np.diff(ratio, axis=1) >= -1e-12).all()


def test_fishing_decline_and_sex_ratio_are_recovered_from_exact_ages():
    true = Fishing(0.7, 20, decline=0.04, decline_from=20)
    sexes = [schedule(), schedule(curve=Growth(35, 0.25, 0.0))]
    ages = np.array([catch_at_age(s, true) * n for s, n in zip(sexes, (3e4, 1e4), strict=True)])
    fit = fit_fishing(sexes, true._replace(mortality=0.2, decline=0), ages, 2, declining=True)
    assert (fit.fishing.mortality, fit.fishing.decline) == pytest.approx((0.7, 0.04), rel=1e-3)
    assert fit.recruits == pytest.approx([0.75, 0.25], rel=1e-3)


def test_ages_that_leave_no_room_for_fishing_are_flagged():
    ages = 1000 * np.exp(-0.2 * np.arange(30.0))[None]
    assert not fit_fishing([schedule(0.5)], Fishing(0.5), ages, 2).positive


def test_too_few_old_fish_are_refused():
    with pytest.raises(InputError, match="Too few fish for fitting F"):
        fit_fishing([schedule()], Fishing(0.5), np.array([[50.0, 30, 9, 2]]), 2)


def test_the_analysis_recovers_the_fishing_that_individual_fish_met(tmp_path):
    wanted = {
        "natural_mortality": 0.3,
        "sexes": 2,
        "size_limit": 25,
        "proportion_female": "estimate",
    }
    analysis = PerRecruitAnalysis(sampled_stock(tmp_path, per_recruit=wanted))
    found = analysis.estimate.summary()
    assert found["fishing_mortality"] == pytest.approx(0.4, abs=0.08)
    assert found["proportion_female"] == pytest.approx(0.5, abs=0.06)
    states = analysis.replicates(60).states
    low, high = states["fishing_mortality"].quantile([0.025, 0.975])
    assert low < 0.4 < high < low + 0.35
    assert states["best_limit"].std() > 0.1


def given_stock(folder, limits=(), **per_recruit):
    wanted = {"natural_mortality": 0.3, "fishing_mortality": 0.4} | per_recruit
    monitoring = {"growth": {"both": GROWTH}, "per_recruit": wanted, "water_temperature": 20}
    biology = {"weight": WEIGHT, "total_length": {"slope": 1.25}}
    return saved_stock(folder, biology=biology, monitoring=monitoring, size_limits=list(limits))


def test_the_latest_limit_is_converted_to_fork_length_and_pauly_takes_centimetres(tmp_path):
    limits = [{"start": 1990, "minimum": 20}, {"start": 2000, "minimum": 30, "maximum": 60}]
    state = PerRecruitAnalysis(given_stock(tmp_path, limits, natural_mortality="pauly")).estimate
    assert state.fishing[:3] == pytest.approx((0.4, 24, 48))
    assert state.sexes[0].natural_mortality == pytest.approx(pauly_mortality(60, 0.3, 20))
    assert np.isnan(state.summary()["spawning_ratio"])


@pytest.mark.parametrize(
    "prior",
    [
        {"mean": 0.3, "sd": 0.05},
        {"distribution": "gamma", "mean": 0.3, "sd": 0.05},
        {"distribution": "lognormal", "mean": float(np.log(0.296)), "sd": 0.165},
    ],
)
def test_natural_mortality_follows_its_prior(tmp_path, prior):
    states = (
        PerRecruitAnalysis(given_stock(tmp_path, natural_mortality_prior=prior))
        .replicates(200)
        .states
    )
    assert states["natural_mortality"].agg(["mean", "std"]).tolist() == pytest.approx(
        [0.3, 0.05], abs=0.01
    )
    assert states["natural_mortality"].corr(states["best_limit"]) < -0.95


def test_impossible_draws_are_counted(tmp_path):
    stock = given_stock(tmp_path, natural_mortality_prior={"mean": 0.1, "sd": 0.2})
    states, gains, rejected = PerRecruitAnalysis(stock).replicates(40)
    assert len(states) == len(gains) == 40 - rejected["natural mortality was not positive"]


def test_golden_lined_whiting_would_yield_more_with_a_lower_limit_as_published(examples):
    state = PerRecruitAnalysis(load_stock(examples / "golden-lined-whiting")).estimate
    assert state.fishing.minimum == pytest.approx(21.9, abs=0.2)
    assert state.summary()["best_limit"] < state.fishing.minimum


def test_resampling_catches_is_wider_than_resampling_fish(tmp_path):
    catch = np.repeat(np.arange(20), 25)
    fish = pd.DataFrame({"fish": range(500), "length": 30, "age": 2 + catch % 2, "catch": catch})
    rng = np.random.default_rng(1)
    for table, units in ((fish, 20), (fish.drop(columns="catch"), 500)):
        ages = CatchAges(saved_stock(tmp_path, {"fish": table}), "fish")
        shares = [ages.draw(rng)[2, 2] / 500 for _ in range(300)]
        assert np.std(shares) == pytest.approx(0.5 / units**0.5, rel=0.15)


def test_aged_fish_are_raised_to_the_lengths_measured(tmp_path):
    lengths = [20] * 7 + [21] + [30] * 2
    ages = [1, *[None] * 7, 4, 4]
    fish = pd.DataFrame({"fish": range(10), "length": lengths, "age": pd.array(ages, "Int64")})
    keys = "length,age,count,measured\n20,1,1,8\n30,4,2,2\n"
    stock = saved_stock(tmp_path, {"fish": fish, "age_keys": keys})
    for table in ("fish", "age_keys"):
        assert CatchAges(stock, table).numbers()[2] == pytest.approx([0, 2.4, 0, 0, 0.6])
    assert "1 measured fish are in an empty length class" in CatchAges(stock, "fish").notes[0]


def test_contours_of_a_cone_are_circles():
    axis = np.linspace(-2, 2, 41)
    segments = contour_segments(axis, axis, np.hypot(*np.meshgrid(axis, axis)), 1.23)
    assert np.hypot(*segments.reshape(-1, 2).T) == pytest.approx(1.23, abs=0.002)
    length = np.hypot(*(segments[:, :2] - segments[:, 2:]).T).sum()
    assert length == pytest.approx(2 * np.pi * 1.23, rel=0.002)


def test_the_hervey_bay_bream_key_gives_the_published_catch_curve(examples, tmp_path):
    keys = (examples / "bream/age_keys.csv").read_text()
    stock = saved_stock(tmp_path, {"age_keys": keys}, monitoring={"recruited_age": 7})
    found = CatchAges(stock, "age_keys", "Hervey Bay").catch_curves().estimates.iloc[0]
    assert (found["total_mortality"], found["se"]) == pytest.approx((0.510, 0.040), abs=0.005)


def test_golden_lined_whiting_growth_varies_by_its_published_errors(examples):
    analysis = PerRecruitAnalysis(load_stock(examples / "golden-lined-whiting"))
    rng, (growth,) = np.random.default_rng(1), analysis.growth
    curves = [growth.draw(rng).curve for _ in range(1000)]
    assert np.std(curves, axis=0) == pytest.approx([1.56, 0.09, 0.185], rel=0.1)
    assert "uncorrelated" in analysis.inputs()["source"][0]
