"""Closed forms and invariants of the population."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from support.saige import at_start, elaborate_stock, plain_stock, starts

from stockbook.errors import InputError
from stockbook.models import build_model
from stockbook.models.forecast import HarvestRule
from stockbook.models.reference import reference_points


def test_length_at_age_is_the_mix_of_two_normals():
    model, values = at_start(plain_stock())
    growth, left = model.growth(values), np.exp(-0.25 * np.arange(9))
    final = (42 - 10 * left[-1]) / (1 - left[-1])
    np.testing.assert_allclose(growth["mean"], left * 10 + (1 - left) * final)
    np.testing.assert_allclose(growth["sd"] ** 2, (left * 3) ** 2 + ((1 - left) * 5) ** 2)


def test_unfished_biomass_is_the_integral_over_lengths():
    model, values = at_start(plain_stock(tonnes=1e-9))
    growth, numbers = model.growth(values), np.exp(14 - 0.3 * np.arange(9))
    numbers[-1] /= 1 - np.exp(-0.3)
    cubes = growth["mean"] ** 3 + 3 * growth["mean"] * growth["sd"] ** 2
    spawning = (numbers * np.array([0, 0, 0.5, *[1] * 6]) * 1e-8 * cubes).sum()

    def at_length(x):
        fish = numbers @ stats.norm.pdf(x, growth["mean"], growth["sd"])
        return fish * 1e-8 * x**3 / (1 + 19 ** ((25 - x) / 3))

    exploitable = integrate.quad(at_length, 0, 90)[0]
    series = model.trajectories(values)
    np.testing.assert_allclose(series["spawning_biomass"], spawning, rtol=1e-4)
    np.testing.assert_allclose(series["exploitable_biomass"], exploitable, rtol=1e-4)


@pytest.mark.parametrize("growth", ["random", "hybrid", "deterministic"])
def test_with_every_fish_vulnerable_the_equilibrium_has_a_closed_form(growth):
    stock = plain_stock(
        saige={"growth": growth, "threshold_age": 3},
        parameters=starts(
            vulnerability_50_net=0.0, vulnerability_diff_net=0.3, length_at_zero=20.0
        ),
    )
    model, values = at_start(stock)
    lengths = model.growth(values)
    tonnes = 1e-8 * (lengths["mean"] ** 3 + 3 * lengths["mean"] * lengths["sd"] ** 2).to_numpy()

    def per_recruit(rate):
        survival = np.exp(-0.3) * (1 - rate)
        biomass = survival ** np.arange(9) * tonnes
        biomass[-1] /= 1 - survival
        return biomass.sum(), biomass @ np.array([0, 0, 0.5, *[1] * 6]) * np.sqrt(1 - rate)

    def sustained(rate):
        ratio = per_recruit(rate)[1] / per_recruit(0)[1]
        return np.exp(14) * (5 * ratio - 1) / (4 * ratio) * rate * per_recruit(rate)[0]

    forecast = model.forecast(values)
    assert forecast.equilibrium(0.15).yield_tonnes == pytest.approx(sustained(0.15), rel=1e-4)
    best = max(sustained(rate) for rate in np.linspace(0.05, 0.3, 2000))
    assert model.derived(values)["msy_tonnes"] == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("growth", ["random", "hybrid", "deterministic"])
def test_a_long_projection_settles_at_the_equilibrium(growth):
    model, values = at_start(elaborate_stock(growth, scale=0.5))
    forecast = model.forecast(values)
    points = reference_points(forecast, "spawning", 0.6)
    assert points.target.spawning == pytest.approx(0.6, abs=1e-6)
    assert points.per_recruit_target.spawning < 0.6
    for point in (points.target, points.msy):
        ahead = forecast.project(HarvestRule(rate=point.harvest_rate), np.zeros(300))
        assert ahead.harvest[-1] == pytest.approx(point.yield_tonnes, rel=1e-5)
        assert ahead.spawning_depletion[-1] == pytest.approx(point.spawning, rel=1e-5)
        assert ahead.exploitable_depletion[-1] == pytest.approx(point.exploitable, rel=1e-5)


def test_a_projection_carries_on_from_the_fitted_years():
    short, values = at_start(plain_stock())
    long, _ = at_start(plain_stock(years=range(2000, 2026)))
    ahead = short.forecast(values).project(HarvestRule(tonnes=60), np.zeros(10))
    np.testing.assert_allclose(ahead.harvest, 60, rtol=1e-7)
    for name in ("spawning_depletion", "exploitable_depletion"):
        np.testing.assert_allclose(
            getattr(ahead, name), long.trajectories(values)[name][-10:], 1e-7
        )


def test_the_published_harvest_equation_leaves_some_of_the_harvest_in_the_water():
    def landed(equation):
        settings = {"growth": "deterministic", "harvest_equation": equation}
        model, values = at_start(plain_stock(250.0, range(2000, 2002), saige=settings))
        first, second = model.numbers(values)[:, 0]
        dead = first[:-1] - second[1:] / np.exp(-0.3)
        dead[-1] += first[-1]
        # The last two ages end in the same plus group, and lose the same share.
        dead = np.vstack([dead[:-1], dead[-1] * first[-2:] / first[-2:].sum(axis=0)])
        growth = model.growth(values)
        lengths = growth[["mean"]].to_numpy() + np.outer(growth["sd"], np.linspace(-4, 4, 51))
        return (dead * 1e-8 * lengths**3).sum()

    assert landed("corrected") == pytest.approx(250, rel=1e-3)
    assert landed("published") < 250 * (1 - 2e-3)


def test_a_hockey_stick_scales_the_rate_with_depletion():
    model, values = at_start(plain_stock(targets={"basis": "exploitable"}))
    rule = HarvestRule(rate=0.5, closed_at=0.3, full_at=0.9)
    ahead = model.forecast(values).project(rule, np.zeros(20))
    wanted = 0.5 * np.clip((ahead.exploitable_depletion - 0.3) / 0.6, 0, 1)
    np.testing.assert_allclose(ahead.harvest_rate, wanted, atol=1e-8)


def test_other_size_limits_give_the_equilibrium_of_a_stock_that_has_them():
    settings = {"discards": {"mortality": 0.3}, "biology": {"total_length": {"slope": 1.1}}}
    model, values = at_start(plain_stock(**settings))
    limited, _ = at_start(
        plain_stock(size_limits=[{"start": 2000, "minimum": 33, "maximum": 48}], **settings)
    )
    tried = model.forecast_with_limits(values, 33, 48).equilibrium(0.2)
    np.testing.assert_allclose(tried, limited.forecast(values).equilibrium(0.2))
    assert tried.spawning > model.forecast(values).equilibrium(0.2).spawning


def test_two_identical_sexes_are_one_population():
    one, values = at_start(plain_stock())
    names = {p.name: p.start for p in one.parameters}
    shared = {n: v for n, v in names.items() if n.startswith(("log_r0", "compens", "vulner"))}
    sexed = {f"{n}_{s}": v for n, v in names.items() if n not in shared for s in ("female", "male")}
    stock = plain_stock()
    changes = {"biology": stock.settings.biology.model_copy(update={"sexes": 2}), "parameters": {}}
    stock = type(stock)("two", stock.settings.model_copy(update=changes), stock.tables)
    two, two_values = at_start(stock.with_settings({"parameters": starts(**shared, **sexed)}))
    assert two.derived(two_values) == pytest.approx(one.derived(values), rel=1e-6)


def test_a_harvest_beyond_the_biomass_is_capped_penalised_and_named():
    model, values = at_start(plain_stock(tonnes=[60.0] * 15 + [5000.0]))
    assert "2015" in model.cautions(values)["harvest_not_taken"]
    assert model.components(values)["harvest_not_taken"] > 100
    series = model.trajectories(values)
    assert series["harvest_taken"][-1] < series["exploitable_biomass"][-1]
    np.testing.assert_allclose(series["harvest_taken"][:-1], 60)


MODEL = build_model(elaborate_stock())


@given(st.integers(0, 10**6), st.floats(11, 16))
def test_numbers_stay_between_zero_and_unfished(seed, log_r0):
    rng, values = np.random.default_rng(seed), MODEL.parameters.start.copy()
    free = [i for i in MODEL.parameters.free if values[i] != 0]
    values[free] *= rng.uniform(0.6, 1.4, len(free))
    values[0] = log_r0
    numbers = MODEL.numbers(values)
    assert (numbers >= 0).all() and (numbers <= numbers[0] * (1 + 1e-9)).all()
    values[[p.role == "deviation" for p in MODEL.parameters]] = rng.normal(0, 0.3, 13)
    assert np.isfinite(MODEL.objective(values)[1]).all()


def test_results_hardly_depend_on_the_number_of_reference_lengths():
    coarse, values = at_start(elaborate_stock().with_settings({"saige": {"reference_lengths": 51}}))
    fine, _ = at_start(elaborate_stock().with_settings({"saige": {"reference_lengths": 201}}))
    assert coarse.derived(values) == pytest.approx(fine.derived(values), rel=1e-3)


def test_an_earlier_last_year_leaves_out_later_data_and_deviations():
    stock = elaborate_stock().with_settings({"parameters": starts(recruitment_deviation_2011=0.1)})
    model, values = at_start(stock.with_settings({"last_year": 2009}))
    assert model.years == range(2000, 2010)
    assert model.index_fit(values)["year"].max() == 2009
    assert set(model.sample_fit(values)["year"]) == {2003, 2008}


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"parameters": starts(natural_mortallity=0.2)}, "Did you mean natural_mortality"),
        ({"parameters": starts(compensation_ratio=0.9)}, "above 1"),
        ({"parameters": starts(age_multiplier_2=1.5)}, "cannot exceed 1"),
        ({"parameters": starts(age_multiplier_2=-0.5)}, "age_multiplier_2"),
        ({"saige": {"mortality_breaks": [12]}}, "beyond the oldest age"),
        (
            {
                "size_limits": [{"start": 2000, "minimum": 27}],
                "parameters": starts(length_at_oldest=240),
            },
            "in centimetres",
        ),
        ({"last_year": 2017}, "no harvest in 2016"),
        ({"biology": {"weight": None}}, "biology.weight"),
    ],
)
def test_bad_settings_are_named(changes, named):
    with pytest.raises(InputError, match=named):
        build_model(plain_stock(**changes))


def test_a_stock_with_no_harvest_at_all_is_refused():
    harvest = pd.DataFrame({"year": [2000, 2001], "fleet": "net", "tonnes": 0.0})
    with pytest.raises(InputError, match="Every harvest is zero"):
        build_model(plain_stock().with_tables(harvest=harvest))
