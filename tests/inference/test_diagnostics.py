"""Jitters, peels, hindcasts, profiles, residuals and checks, on models with known answers."""

from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from support.toy_models import Gaussian, Trend, TwoWells

from stockbook.errors import InputError, setting_error
from stockbook.inference import Parameter, fit
from stockbook.inference.diagnostics import checks
from stockbook.inference.diagnostics.hindcast import mase
from stockbook.inference.diagnostics.jitter import jitter
from stockbook.inference.diagnostics.profile import profiles
from stockbook.inference.diagnostics.residuals import (
    effective_sizes,
    overweighted,
    residual_series,
    runs_test,
    runs_tests,
)
from stockbook.inference.diagnostics.retrospective import Retrospective, retrospective
from stockbook.stock.sections.assessment import PriorSetting

YEARS = np.arange(2000, 2020)
BENT = pd.Series(np.exp(3 - 0.01 * (YEARS - 2000) ** 2), YEARS)
STRAIGHT = pd.Series(np.exp(3 - 0.2 * (YEARS - 2000) + 0.02 * (-1) ** YEARS), YEARS)
LIMITS = (-0.15, 0.2)


def line(index, last_year, at):
    seen = index.loc[:last_year]
    return np.exp(np.polyval(np.polyfit(seen.index - 2000, np.log(seen), 1), at - 2000))


def test_jitters_agree_on_one_optimum_and_repeat():
    found = fit(Trend(BENT))
    jitters = jitter(found, 4, seed=3)
    assert jitters.agreement == 1 and checks.jitter_check(jitters).passed
    assert (jitters.runs["start"] > 1).all() and jitters.runs["start"].nunique() == 4
    assert jitters.runs.equals(jitter(found, 4, seed=3).runs)


def test_jitters_find_a_deeper_well():
    jitters = jitter(fit(TwoWells(-1.0)), 12, size=0.3)
    assert 0 < jitters.agreement < 1
    assert jitters.improvement == pytest.approx(1.0, abs=0.01)
    assert jitters.best["x"] == pytest.approx(1.0, abs=0.01)
    assert checks.jitter_check(jitters).passed is False


def test_mohn_rho_compares_each_peel_with_the_full_fit_in_the_peels_last_year():
    retro = retrospective(fit(Trend(BENT)), partial(Trend, BENT), 3)
    expected = {y: line(BENT, y, y) / line(BENT, 2019, y) - 1 for y in (2016, 2017, 2018)}
    assert retro.errors["spawning_biomass"].to_dict() == pytest.approx(expected, abs=1e-5)
    assert retro.mohn_rho == pytest.approx(np.mean(list(expected.values())), abs=1e-5)
    assert retro.mohn_rho > 0.1
    assert checks.retrospective_check(retro, (-0.1, 0.1)).passed is False
    assert checks.retrospective_check(retro, (-0.1, 0.9)).passed


def test_two_peels_are_too_few_to_judge():
    retro = retrospective(fit(Trend(BENT)), partial(Trend, BENT), 2)
    for check in (checks.retrospective_check(retro, LIMITS), checks.hindcast_check(retro)):
        assert check.passed is None and "too few" in check.finding


def test_peels_that_fail_are_named_and_left_out():
    def ending_in(year):
        if year == 2016:
            raise setting_error("last_year", "Too few years.", "Add some.")
        return Trend(BENT, year, sd=np.nan if year == 2017 else 0.1)

    retro = retrospective(fit(Trend(BENT)), ending_in, 3)
    assert list(retro.errors.index) == [2018]
    assert list(retro.left_out) == [2017, 2016] and retro.left_out[2016] == "Too few years."
    assert "2017, 2016" in checks.retrospective_check(retro, LIMITS).finding


def test_hindcasts_are_one_year_ahead_of_each_peel():
    for index, skilful in ((BENT, False), (STRAIGHT, True)):
        retro = retrospective(fit(Trend(index)), partial(Trend, index), 3)
        years = np.array([2019, 2018, 2017])
        predicted = np.array([line(index, year - 1, year) for year in years])
        assert list(retro.hindcasts["predicted"]) == pytest.approx(predicted, rel=1e-5)
        naive = np.abs(np.log(index[years].values / index[years - 1].values)).mean()
        error = np.abs(np.log(index[years].values / predicted)).mean()
        assert mase(retro.hindcasts) == pytest.approx(error / naive, rel=1e-4)
        assert checks.hindcast_check(retro).passed is skilful


def test_a_hindcast_does_not_see_the_year_that_it_forecasts():
    class Scaled(Trend):
        def index_fit(self, values):
            table = super().index_fit(values)
            catchability = np.exp(np.log(table["observed"] / table["predicted"]).mean())
            return table.assign(predicted=table["predicted"] * catchability)

    spiked = BENT * np.where(YEARS == 2019, 50, 1)
    forecasts = [
        retrospective(fit(Scaled(index)), partial(Scaled, index), 1).hindcasts.loc[0, "predicted"]
        for index in (BENT, spiked)
    ]
    assert forecasts[0] == pytest.approx(forecasts[1], rel=1e-5)


def test_the_profile_of_a_normal_is_its_marginal_with_the_prior_kept():
    prior = PriorSetting(mean=1.0, sd=0.2)
    parameters = [Parameter("m", 1, -9, 9, prior=prior, role="mortality"), Parameter("b", 0, -9, 9)]
    found = fit(Gaussian(parameters, [2.0, 3.0], [[0.04, 0.054], [0.054, 0.09]]))
    (profile,) = profiles(found, points=3)
    m = profile.changes.index.to_numpy()
    assert len(m) == 7 and profile.results["converged"].all()
    assert list(profile.changes["total"]) == pytest.approx((m - 1.5) ** 2 / 0.04, abs=1e-4)
    assert list(profile.changes["priors"]) == pytest.approx(((m - 1) ** 2 - 0.25) / 0.08, abs=1e-4)
    assert profile.interval == pytest.approx(1.5 + 1.96 * 0.02**0.5 * np.array([-1, 1]), abs=1e-3)
    assert checks.profile_check([profile]).passed


def test_a_profile_stops_short_of_a_bound_that_a_beta_prior_rules_out():
    prior = PriorSetting(distribution="beta", mean=0.777, sd=0.113)
    (profile,) = profiles(fit(Gaussian([Parameter("h", 0.8, 0.2, 1, prior=prior)])), ["h"])
    assert profile.changes["total"].max() < 10
    # By SciPy, beta(6.547, 2.530) on 0.2 to 1 falls by 1.92 from its mode at 0.538 and 0.977.
    assert profile.interval == pytest.approx((0.538, 0.977), abs=0.01)


def test_profiles_stop_at_bounds_and_cover_fixed_parameters():
    parameters = [Parameter("a", 1, 0.5, 1.5, floor=0.0), Parameter("r", 4, 2, 9, True, floor=1.0)]
    found = fit(Gaussian(parameters, [2.0, 5.0], np.eye(2)))
    bounded, fixed = profiles(found, ["a", "r"], 2)
    assert bounded.changes.index.max() == pytest.approx(1.5) and bounded.interval == (None, None)
    assert fixed.changes.index.min() < 4 < fixed.changes.index.max() and not fixed.estimated
    assert fixed.changes["total"].min() < 0 and checks.profile_check([bounded, fixed]).passed
    assert checks.profile_check([replace(fixed, estimated=True)]).passed is False
    with pytest.raises(InputError, match=r"diagnostics\.profiles"):
        profiles(found, ["steepness"])


@pytest.mark.parametrize(("count", "above"), [(2, 1), (7, 1), (8, 4), (11, 4)])
def test_the_runs_test_matches_counting_every_order(count, above):
    orders = [
        np.where(np.isin(range(count), c), 1.0, -1) for c in combinations(range(count), above)
    ]
    runs = np.array([1 + np.count_nonzero(np.diff(order)) for order in orders])
    for order, observed in zip(orders, runs, strict=True):
        assert runs_test(order) == pytest.approx((observed, (runs <= observed).mean()))


def test_runs_tests_fail_a_trend_pass_noise_and_decline_a_short_series():
    for index, passed in ((BENT, False), (STRAIGHT, True), (BENT[:5], None)):
        tests = runs_tests(residual_series(fit(Trend(index))))
        assert checks.runs_check(tests).passed is passed


def test_effective_sizes_recover_the_size_of_multinomial_samples():
    rng, shares = np.random.default_rng(4), np.array([0.1, 0.2, 0.4, 0.2, 0.1])
    rows = [
        ("length", year, "net", "unknown", x, count / 50, share, 500, 200.0)
        for year in range(600)
        for x, (count, share) in enumerate(zip(rng.multinomial(50, shares), shares, strict=True))
    ]
    columns = ["kind", "year", "fleet", "sex", "x", "observed", "predicted", "size"]

    class Sampling(Trend):
        vulnerability = object

        def sample_fit(self, values):
            return pd.DataFrame(rows, columns=[*columns, "effective_size"])

    (sizes,) = effective_sizes(fit(Sampling(BENT))).itertuples()
    assert (sizes.samples, sizes.fish, sizes.model) == (600, 500, 200)
    assert [sizes.raggedness, sizes.francis] == pytest.approx([50, 50], rel=0.15)


def test_each_check_of_a_fit_can_pass_and_fail():
    def outcomes(found):
        assert all(check.remedy for check in checks.fit_checks(found) if check.passed is False)
        return {check.name: check.passed for check in checks.fit_checks(found)}

    class Harvesting(Gaussian):
        def components(self, values):
            return super().components(values) | {"harvest_not_taken": 0.0}

    parameters = [Parameter("a", 0, -1, 1), Parameter("d", 0, -1, 1, role="deviation")]
    sound = fit(Harvesting(parameters, 0.0, np.eye(2)))
    assert list(outcomes(sound).values()) == [True] * 5
    faults = {
        "Gradient": replace(sound, max_gradient=0.1),
        "Hessian": replace(sound, covariance=None),
        "Bounds": fit(Harvesting(parameters, [2.0, 0.0], np.eye(2))),
        "Recruitment deviations": fit(Harvesting(parameters, [0.0, 2.0], np.eye(2))),
        "Harvest taken": replace(sound, cautions={"harvest_not_taken": "Short in 1999."}),
        "Odd thing": replace(sound, cautions={"odd_thing": "It is odd."}),
    }
    for name, found in faults.items():
        assert [check for check, passed in outcomes(found).items() if not passed] == [name]
    assert outcomes(replace(sound, cautions={"linear_growth": "It is."}))["Linear growth"] is None
    last = replace(sound, cautions={"deviation_on_bound": "The last one is."})
    assert outcomes(last)["Recruitment deviations"] is False


def test_the_chance_in_rho_is_the_spread_of_revisions_in_a_linear_regression():
    noise = np.random.default_rng(2).normal(0, 0.1, (len(YEARS), 20_000))

    def fitted(last_year, at):
        return np.polyval(np.polyfit(YEARS[: last_year - 1999], noise[: last_year - 1999], 1), at)

    revisions = [fitted(year, year) - fitted(2019, year) for year in (2016, 2017, 2018)]
    retro = retrospective(fit(Trend(BENT)), partial(Trend, BENT), 3)
    assert retro.chance_sd == pytest.approx(np.mean(revisions, axis=0).std(), rel=0.02)


def test_a_rho_that_noisy_data_could_give_is_no_failure():
    noisy = partial(Trend, BENT, sd=0.6)
    check = checks.retrospective_check(retrospective(fit(noisy()), noisy, 3), (-0.1, 0.1))
    assert check.passed is None and "chance alone" in check.finding


def test_hindcasts_of_a_known_level_seldom_fail_though_mase_is_often_above_one():
    rng, verdicts, scores = np.random.default_rng(5), {0.0: [], 0.6: []}, []
    for _ in range(100):
        index = rng.lognormal(0, 0.2, 6)
        for bias, found in verdicts.items():
            columns = {"observed": index[1:], "predicted": np.exp(bias), "naive": index[:-1]}
            rows = pd.DataFrame({"series": "net", "year": range(5), **columns})
            found.append(checks.hindcast_check(Retrospective(5, None, rows, {})).passed)
            scores += [] if bias else [mase(rows)]
    assert sum(score > 1 for score in scores) > 10
    assert verdicts[0.0].count(False) <= 5 and verdicts[0.6].count(False) > 50


def test_samples_have_too_much_weight_only_beyond_chance():
    # The 95% point of chi-squared with 9 degrees of freedom is 16.92.
    for ratio, heavy in ((16.8 / 9, False), (17.0 / 9, True)):
        sizes = pd.DataFrame({"samples": [10, 1], "model": 100.0, "francis": [100 / ratio, 1.0]})
        assert len(overweighted(sizes)) == heavy
