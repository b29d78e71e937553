"""The catch-curve mixtures against known truth, closed forms and a general optimiser."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats
from support.survival import BINS, GROWTH, LENGTH, SURVIVAL, arranged, in_sampled_years, tables

from stockbook.cohorts.survival.ages_at_length import fit_model_3
from stockbook.cohorts.survival.growth import SizeAtAge, curve_derivatives, curve_means
from stockbook.cohorts.survival.partly_aged import fit_model_2
from stockbook.cohorts.survival.samples import survival_samples


@pytest.fixture(scope="module")
def replicates():
    """Large samples. The mean of their estimates has a standard error of about 0.005."""
    return [
        tables(s, samples_a_year=30, fish_a_sample=1000, otoliths_a_class=700) for s in range(6)
    ]


@pytest.fixture
def large(replicates):
    return replicates[1]


def mean_survival(fits):
    assert all(fit.converged for fit in fits)
    return np.mean([in_sampled_years(fit)["survival"] for fit in fits], axis=0)


def test_model_2_recovers_survival_and_growth(replicates):
    fits = [fit_model_2(arranged(drawn), resamples=0) for drawn in replicates]
    assert mean_survival(fits) == pytest.approx(SURVIVAL, abs=0.015)
    fit = fits[0]
    assert fit.growth.asymptotic_length == pytest.approx(LENGTH["asymptotic_length"], rel=0.01)
    assert fit.growth.growth_rate == pytest.approx(LENGTH["growth_rate"], rel=0.05)
    assert fit.growth.age_at_zero == pytest.approx(LENGTH["age_at_zero"], rel=0.05)
    assert fit.growth.variance == pytest.approx(GROWTH.variance, rel=0.02)
    assert fit.otolith_correlation == pytest.approx(0.6, abs=0.02)


def test_model_3_recovers_survival(replicates):
    fits = [fit_model_3(arranged(drawn), GROWTH, resamples=0) for drawn in replicates]
    assert mean_survival(fits) == pytest.approx(SURVIVAL, abs=0.015)


def test_model_3_is_unmoved_by_sampling_that_favours_large_fish(large):
    fish = large["otoliths"]
    kept = np.random.default_rng(2).random(len(fish)) < special.expit(fish["length"] - 17)
    samples = survival_samples(fish[kept], bins=BINS, recruited_age=2)
    conditional = in_sampled_years(fit_model_3(samples, GROWTH, resamples=0))["survival"]
    as_random = in_sampled_years(fit_model_2(samples, resamples=0))["survival"]
    assert conditional.tolist() == pytest.approx(SURVIVAL, abs=0.04)
    assert np.mean(as_random - SURVIVAL) > 0.1


def test_counting_a_stratified_subsample_as_random_fish_raises_survival(large):
    fit = fit_model_2(arranged(large), otoliths_are_subsample=False, resamples=0)
    assert np.mean(in_sampled_years(fit)["survival"] - SURVIVAL) > 0.02


def test_otolith_weights_stand_in_for_ages_that_were_not_read():
    drawn = tables(samples_a_year=40, otoliths_a_class=250, unaged_years=[2007])
    weighed = fit_model_2(arranged(drawn), resamples=60).survival.iloc[-1]
    drawn["otoliths"]["otolith_weight"] = np.nan
    by_length = fit_model_2(arranged(drawn), resamples=60).survival.iloc[-1]
    assert weighed["year"] == by_length["year"] == 2006
    assert weighed["lower"] < SURVIVAL[-1] < weighed["upper"]
    assert weighed["upper"] - weighed["lower"] < 0.85 * (by_length["upper"] - by_length["lower"])


def test_model_3_maximises_the_conditional_likelihood():
    drawn = tables(seed=3)
    fish = drawn["otoliths"].astype({"age": int})
    cells = fish.groupby(["year", "length", "age"]).size().rename("n").reset_index()
    ages, year = np.arange(8), cells["year"].to_numpy()[:, None] - 2000
    # A multinomial logit: one effect for each young age in each year, and one for each cohort.
    effect = np.where(ages < 2, 13 + 2 * year + ages, year - ages + 7)
    means = 20.6 * (1 - np.exp(-0.32 * (ages + 0.5 + 2.7)))
    offset = stats.norm.logpdf(cells[["length"]] + 0.25, means, GROWTH.variance**0.5)
    seen = np.eye(8)[cells["age"]] * cells[["n"]].to_numpy()

    def objective(effects):
        log_p = special.log_softmax(effects[effect] + offset, axis=1)
        slope = np.exp(log_p) * seen.sum(1, keepdims=True) - seen
        return -(seen * log_p).sum(), np.bincount(effect.ravel(), slope.ravel())

    best = optimize.minimize(objective, np.zeros(29), jac=True, options={"gtol": 1e-6}).x
    fit = in_sampled_years(fit_model_3(arranged(drawn), GROWTH, resamples=0))
    assert fit["survival"].tolist() == pytest.approx(np.exp(-np.diff(best[5:13])), rel=1e-4)


def test_model_3_converges_for_a_long_lived_fish():
    drawn = tables(survival=[0.88] * 7, oldest_age=40, otoliths_a_class=60)
    fit = fit_model_3(arranged(drawn), GROWTH, resamples=0)
    assert fit.converged
    assert np.exp(np.log(fit.survival["survival"]).mean()) == pytest.approx(0.88, abs=0.03)


def test_model_2_with_every_fish_aged_gives_the_ratio_of_diagonals():
    fish = tables(otoliths_a_class=10_000, samples_a_year=4)["otoliths"]
    fit = fit_model_2(survival_samples(fish, bins=BINS, recruited_age=2), resamples=0)
    numbers = pd.crosstab(fish["year"], fish["age"]).to_numpy()[:, 2:]
    older, younger = np.trace(numbers[1:, 1:]), np.trace(numbers[1:, :-1])
    assert fit.survival.set_index("year")["survival"][2000] == pytest.approx(older / younger)


def test_model_2_growth_maximises_the_mixture_likelihood():
    drawn = tables(survival=[0.4, 0.5], samples_a_year=3, otoliths_a_class=8, unaged_years=[2002])
    samples = arranged(drawn)
    fit = fit_model_2(samples, otoliths_are_subsample=False, resamples=0)
    fish, shares = samples.fish, fit.ages["proportion"].to_numpy().reshape(3, -1)
    exponent, log_scale = np.polyfit(np.log(fish["length"]), np.log(fish["otolith_weight"]), 1)
    pairs = np.c_[fish["length"], (fish["otolith_weight"] / np.exp(log_scale)) ** (1 / exponent)]
    possible = (fish[["age"]].to_numpy() == samples.ages) | fish[["age"]].isna().to_numpy()

    def objective(p):
        means = np.array([SizeAtAge(*p[i : i + 4]).means(samples.ages) for i in (0, 4)]).T
        both = p[8] * np.sqrt(p[3] * p[7])
        joint = stats.multivariate_normal([0, 0], [[p[3], both], [both, p[7]]])
        paired = (shares[fish["k"]] * possible * joint.pdf(pairs[:, None] - means)).sum(1)
        alone = shares @ stats.norm.pdf(samples.classes, means[:, :1], np.sqrt(p[3]))
        return -np.log(paired).sum() - (samples.measured * np.log(alone)).sum()

    ours = np.array([*fit.growth, *fit.otolith_growth, fit.otolith_correlation])
    bounds = [(0.8 * value, 1.2 * value) for value in ours]
    best = optimize.minimize(objective, ours * 1.02, bounds=bounds, tol=1e-13)
    assert fit.otolith_exponent == pytest.approx(exponent)
    assert ours == pytest.approx(best.x, rel=2e-3)


@pytest.mark.parametrize("model", [2, 3])
def test_intervals_cover_the_truth_at_about_their_stated_rate(model):
    covered, errors, half_widths = [], [], []
    for seed in range(20):
        samples = arranged(tables(seed, samples_a_year=25, fish_a_sample=60))
        if model == 2:
            fit = fit_model_2(samples, resamples=79, seed=seed)
        else:
            fit = fit_model_3(samples, GROWTH, resamples=79, seed=seed)
        rows = in_sampled_years(fit)
        covered += list((rows["lower"] < SURVIVAL) & (rows["upper"] > SURVIVAL))
        errors += list(np.log(rows["survival"] / SURVIVAL))
        half_widths += list(np.log(rows["upper"] / rows["lower"]) / 2)
    assert np.mean(covered) > 0.89
    assert np.mean(half_widths) == pytest.approx(1.96 * np.std(errors), rel=0.2)


def test_model_2_intervals_widen_when_fish_in_a_sample_are_alike():
    drawn = tables(sample_sd=0.8)
    by_sample = in_sampled_years(fit_model_2(arranged(drawn), resamples=100))
    drawn["length_samples"] = drawn["length_samples"].drop(columns="sample")
    by_fish = fit_model_2(arranged(drawn), resamples=100)
    narrow = in_sampled_years(by_fish)
    assert (by_sample["upper"] - by_sample["lower"]).sum() > (
        narrow["upper"] - narrow["lower"]
    ).sum()
    assert any("resamples single fish" in note for note in by_fish.notes)


def test_the_same_seed_gives_the_same_intervals():
    samples = arranged(tables())
    first, again, other = (fit_model_3(samples, GROWTH, resamples=40, seed=s) for s in (1, 1, 2))
    assert first.survival.equals(again.survival)
    assert not first.survival.equals(other.survival)


@given(st.floats(5, 200), st.floats(0.02, 2), st.floats(-4, 0.4))
def test_the_curve_is_von_bertalanffy(length, rate, age_at_zero):
    growth, ages = SizeAtAge.von_bertalanffy(length, rate, age_at_zero, 1.0), np.arange(9.0)
    expected = length * (1 - np.exp(-rate * (ages + 0.5 - age_at_zero)))
    assert growth.means(ages) == pytest.approx(expected)
    assert (growth.asymptotic_length, growth.age_at_zero) == pytest.approx(
        (length, age_at_zero), abs=1e-6
    )


@pytest.mark.parametrize("rate", [-0.1, 0.0, 1e-7, 0.3, 2.0])
def test_growth_derivatives_match_differences(rate):
    curve, ages = np.array([12.0, 2.8, rate]), np.arange(9.0)
    steps = 1e-6 * np.eye(3)
    differences = (curve_means(curve + steps, ages) - curve_means(curve - steps, ages)).T / 2e-6
    assert curve_derivatives(curve, ages) == pytest.approx(differences, rel=1e-5, abs=1e-7)


def test_otoliths_that_grow_without_slowing_still_converge():
    otolith = {
        "asymptotic_length": 3000.0,
        "growth_rate": 5e-4,
        "age_at_zero": -8.0,
        "variance": 1.0,
    }
    fit = fit_model_2(arranged(tables(otolith_growth=otolith)), resamples=0)
    assert fit.converged
    assert abs(fit.otolith_growth.growth_rate) < 0.03
