"""Simulated records give back the trend that they were drawn from, with honest limits."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.catch_records import TREND, YEARS, expected_catches, gamma_catches

from stockbook.catch_rates import forward_selection, standardise

TERMS = "year + fisher + month + offset(log(hours))"


def drawn(kind, mean, rng):
    if kind == "clumps":
        return 4.0 * rng.poisson(mean / 4)
    if kind == "counts":
        return rng.negative_binomial(2, 2 / (2 + mean))
    return mean * (
        rng.gamma(3, 1 / 3, len(mean)) if kind == "gamma" else rng.lognormal(0, 0.6, len(mean))
    )


@pytest.mark.parametrize(
    ("response", "family", "kind"),
    [
        ("catch", "quasipoisson", "clumps"),
        ("sqrt(catch)", "quasipoisson", "gamma"),
        ("cbrt(catch)", "quasipoisson", "lognormal"),
        ("catch", "lognormal", "lognormal"),
        ("catch", "gamma", "gamma"),
        ("catch", "negative_binomial", "counts"),
    ],
)
def test_no_bias_and_nominal_coverage(response, family, kind):
    rng, errors, covered, nominal = np.random.default_rng(5), [], [], []
    for _ in range(30):
        records = expected_catches(rng, 1500)
        records["catch"] = drawn(kind, records["mean"].to_numpy(), rng)
        result = standardise(records, f"{response} ~ {TERMS}", family)
        errors.append(np.log(result.index["index"] / TREND))
        covered.append((result.index["lower"] < TREND) & (result.index["upper"] > TREND))
        nominal.append(np.log(result.nominal["index"] / TREND))
    assert np.abs(np.mean(errors, axis=0)).max() < 0.04
    assert 0.90 < np.mean(covered) < 0.99
    assert np.abs(np.mean(nominal, axis=0)).max() > 0.2


@pytest.mark.parametrize("positive", ["gamma", "lognormal"])
def test_two_part_model_follows_a_change_in_the_share_of_zeros(positive):
    rng, errors, covered = np.random.default_rng(2), [], []
    chance = np.linspace(1, 0.3, len(YEARS))  # The first year has no zeros at all.
    true = TREND * chance / np.mean(TREND * chance)
    for seed in range(20):
        records = gamma_catches(seed, 6000)
        records["catch"] *= rng.random(len(records)) < chance[records["year"] - YEARS[0]]
        index = standardise(records, f"catch ~ {TERMS}", "two_part", positive=positive).index
        errors.append(np.log(index["index"] / true))
        covered.append((index["lower"] < true) & (index["upper"] > true))
    assert np.abs(np.mean(errors, axis=0)).max() < 0.07
    assert 0.90 < np.mean(covered) < 0.99


def test_cube_root_model_corrects_its_bias_and_finds_each_variance():
    rng, count = np.random.default_rng(3), 30_000
    year, vessel = rng.integers(0, 3, count), rng.integers(0, 2, count)
    root = np.array([5.0, 6.5, 9.0])[year] + np.array([0.5, 1.2])[vessel] * rng.normal(size=count)
    records = pd.DataFrame({"year": 2000 + year, "vessel": vessel, "catch": root**3})
    result = standardise(records, "catch ~ year", "cube_root_normal", dispersion="vessel")
    means = np.array([5.0, 6.5, 9.0])
    true = means**3 + 3 * means * (0.5**2 + 1.2**2) / 2
    np.testing.assert_allclose(result.index["index"], true / true.mean(), rtol=0.01)
    assert result.index["index"][0] > 1.04 * means[0] ** 3 / np.mean(means**3)
    spread = result.coefficients.query("part == 'dispersion'")["estimate"].cumsum()
    np.testing.assert_allclose(np.exp(spread / 2), [0.5, 1.2], rtol=0.02)


def test_the_variance_of_zero_catches_does_not_flatten_a_cube_root_index():
    rng, count, means = np.random.default_rng(3), 30_000, np.array([5.0, 6.5, 9.0])
    year = rng.integers(0, 3, count)
    catch = (means[year] + 0.8 * rng.normal(size=count)) ** 3 * (rng.random(count) > 0.15)
    records = pd.DataFrame({"year": 2000 + year, "catch": catch})
    result = standardise(records, "catch ~ year", "cube_root_normal", dispersion="zero_catch")
    true = means**3 + 3 * means * 0.8**2
    np.testing.assert_allclose(result.index["index"], true / true.mean(), rtol=0.02)


def test_restricted_likelihood_gives_each_group_its_sample_variance():
    rng = np.random.default_rng(4)
    records = pd.DataFrame({"year": np.repeat([1, 2, 3], [5, 8, 12]), "catch": rng.gamma(2, 9, 25)})
    result = standardise(records, "catch ~ year", "cube_root_normal", dispersion="year")
    estimates = result.coefficients.query("part == 'dispersion'")["estimate"].to_numpy()
    variances = np.exp(estimates[0] + np.append(0, estimates[1:]))
    np.testing.assert_allclose(
        variances, np.cbrt(records["catch"]).groupby(records["year"]).var(), 1e-5
    )


def test_fishing_power_and_influence_account_for_the_standardisation():
    records = gamma_catches(6).assign(catch=lambda r: r["mean"])
    result = standardise(records, f"catch ~ {TERMS}", "lognormal")
    np.testing.assert_allclose(result.index["index"], TREND, rtol=1e-8)
    skill = np.log(records["mean"] / records["hours"] / TREND[records["year"] - YEARS[0]])
    power = np.exp((skill - 0.3 * np.cos(records["month"] / 2)).groupby(records["year"]).mean())
    np.testing.assert_allclose(result.fishing_power()["power"], power / power.mean(), rtol=1e-8)
    steps = result.steps.pivot(index="year", columns="step", values="index")
    undone = steps[1] / result.influence.groupby("year")["influence"].prod()
    np.testing.assert_allclose(undone / undone.mean(), steps[3], rtol=1e-8)


def test_influence_does_not_depend_on_a_covariates_origin():
    records = gamma_catches(7)
    first, second = (
        standardise(
            records.assign(x=records["hours"] + shift), "catch ~ year + fisher * x"
        ).influence
        for shift in (0, 50)
    )
    assert set(first["term"]) == {"fisher * x"}
    np.testing.assert_allclose(first["influence"], second["influence"], rtol=1e-6)


def test_forward_selection_keeps_real_terms_and_drops_noise():
    records = gamma_catches(8)
    formula = "catch ~ year + zone + month + fisher + log(hours) + zone:month"
    selection = forward_selection(records, formula, "lognormal")
    assert set(selection.formula.split(" ~ ")[1].split(" + ")) == {
        "year",
        "log(hours)",
        "fisher",
        "month",
    }
    assert selection.steps.iloc[-1][["term", "chosen"]].tolist() == ["zone", False]
    logs = np.log(records["catch"])
    within = ((logs - logs.groupby(records["year"]).transform("mean")) ** 2).sum()
    adjusted = 1 - within / (len(logs) - len(YEARS)) / logs.var()
    assert selection.steps["adjusted_r2"][0] == pytest.approx(adjusted)


RECORDS = gamma_catches(9, 600)


@given(
    st.sampled_from(["quasipoisson", "gamma", "lognormal", "two_part"]),
    st.floats(-6, 6),
    st.integers(0, 1000),
)
def test_index_ignores_units_row_order_and_the_reference_fisher(family, log_scale, seed):
    rng = np.random.default_rng(seed)
    names = RECORDS["fisher"].unique()
    other = RECORDS.assign(
        catch=RECORDS["catch"] * 10**log_scale,
        fisher=RECORDS["fisher"].map(dict(zip(names, rng.permutation(len(names)), strict=True))),
    ).sample(frac=1, random_state=seed)
    first, second = (standardise(r, f"catch ~ {TERMS}", family).index for r in (RECORDS, other))
    np.testing.assert_allclose(first, second, rtol=1e-4)
