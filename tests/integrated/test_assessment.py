"""Forecasts, peels, tuning and recovery, on one small stock that is compiled once."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize_scalar
from support.age_models import harvest_table, index_table, stock_of

import stockbook as sb
from stockbook.advice.outlook import outlook
from stockbook.advice.strategies import recent_harvest
from stockbook.inference.diagnostics.checks import fit_checks
from stockbook.inference.diagnostics.index_only import bare_model, index_only_fit
from stockbook.inference.effort import EFFORTS
from stockbook.inference.estimation.fitting import search
from stockbook.inputs.tables import with_model_inputs
from stockbook.models.forecast import SizeLimited, random_deviations
from stockbook.models.integrated import fits
from stockbook.models.integrated.tuning import Ramp, information, suggested_ramp
from stockbook.simulate.integrated import simulated

YEARS, AGES = np.arange(1990, 2020), np.arange(11)
KG, MATURE = 2 * (1 - np.exp(-0.3 * (AGES + 0.5))) ** 3, 1.0 * (AGES >= 3)
M, H, SIGMA = 0.25, 0.75, 0.4
TRUTH = {"log_r0": 8.0, "natural_mortality": M, "age_50_trawl": 3.0, "age_diff_trawl": 1.5}
SELECTED = 1 / (1 + 19 ** ((3 - AGES) / 1.5))


def small_stock(**section):
    ages = pd.MultiIndex.from_product([YEARS[5:], AGES], names=["year", "age"]).to_frame(
        index=False
    )
    tables = {
        "harvest": harvest_table(np.repeat([250.0, 450.0, 200.0], 10), YEARS, "trawl"),
        "indices": index_table(np.ones(30), YEARS, "trawl", cv=0.15),
        "ages": ages.assign(fleet="trawl", count=20.0),
        "body_weights": pd.DataFrame({"year": 1990, "age": AGES, "kilograms": KG}).assign(
            fleet=None, sex=None
        ),
        "fecundities": pd.DataFrame({"year": 1990, "age": AGES, "fecundity": KG * MATURE}),
    }
    fleet = {"by_age": {"shape": "logistic"}, "ages": {"likelihood": "multinomial"}}
    return stock_of(
        tables,
        model="integrated",
        fleets={"trawl": {}},
        biology={"oldest_age": 10, "sexes": 1},
        samples={"youngest_age": 0, "floor": 1e-7},
        parameters={
            "steepness": {"start": H, "fixed": True},
            "recruitment_sd": {"start": SIGMA},
            "natural_mortality": {"start": 0.4, "fixed": False},
        },
        integrated={
            "fleets": {"trawl": fleet | {"initial_catch": 200}},
            "indices": {"trawl": {"extra_sd": False}},
            "recruitment": {
                "main": {"years": [1990, 2019]},
                "ramp": [1985, 1992, 2015, 2019],
                "greatest_adjustment": 0.9,
            },
        }
        | section,
    )


@pytest.fixture(scope="module")
def model():
    return sb.build_model(small_stock())


def true_values(model, rng=None, initial_f=0.0):
    """Deviations are those that give mean-unbiased recruitment under the model's ramp."""
    values = model.parameters.starting_at(TRUTH | {"initial_f_trawl": initial_f})
    if rng:
        values[model.data.recruitment.deviations[10:]] = rng.normal(0, SIGMA, 30)
    return values


def drawn(model, seed, initial_f=0.0):
    """A model of data from the fully corrected process, to be fitted with the ramp; the truth."""
    rng = np.random.default_rng(seed)
    truth, values = model.for_sampling(), true_values(model, rng, initial_f)
    data = simulated(truth, values, rng)
    data = data._with_ramp(model.ramp)
    return data, dict(zip(model.parameters.names, values, strict=True)) | truth.derived(values)


@pytest.fixture(scope="module")
def fitted(model):
    return sb.fit(drawn(model, 0, 0.1)[0])


def by_hand(f):
    """The yield, depletion and spawning potential ratio at equilibrium."""

    def per_recruit(f):
        z = M + f * SELECTED
        numbers = np.exp(-np.append(0, np.cumsum(z[:-1])))
        numbers[-1] /= 1 - np.exp(-z[-1])
        return numbers @ (KG * MATURE), numbers @ (KG * f * SELECTED * (1 - np.exp(-z)) / z)

    eggs, catch = per_recruit(f)
    spr = eggs / per_recruit(0)[0]
    recruits = (4 * H * spr - 1 + H) / ((5 * H - 1) * spr)
    return np.exp(8) * recruits * catch, recruits * spr, spr


def test_reference_points_agree_with_a_calculation_by_hand(model):
    found = model.derived(true_values(model))
    best = minimize_scalar(lambda f: -by_hand(f)[0], bounds=(0, 1), options={"xatol": 1e-9}).x
    target = by_hand(brentq(lambda f: by_hand(f)[1] - 0.6, 0, 1))
    potential = by_hand(brentq(lambda f: by_hand(f)[2] - 0.4, 0, 1))
    expected = {
        "msy_tonnes": by_hand(best)[0],
        "bmsy_ratio": by_hand(best)[1],
        "target_yield_tonnes": target[0],
        "spr_yield_tonnes": potential[0],
        "spr_depletion": potential[1],
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-4)


def test_a_projection_takes_its_harvest_and_settles_at_the_equilibrium(model):
    forecast, calm = model.forecast(true_values(model)), np.zeros(400)
    assert forecast.project(sb.HarvestRule(tonnes=300), calm).harvest == pytest.approx(
        300, rel=1e-5
    )
    steady, path = forecast.equilibrium(0.2), forecast.project(sb.HarvestRule(rate=0.2), calm)
    ends = [steady.yield_tonnes, 0.2, steady.spawning, steady.exploitable]
    assert [series[-1] for series in path] == pytest.approx(ends, rel=1e-4)
    closed = forecast.project(sb.HarvestRule(rate=0.2, closed_at=1.5, full_at=2), calm)
    ruinous = forecast.project(sb.HarvestRule(tonnes=1e6), calm)
    assert not closed.harvest.any() and 0 <= ruinous.spawning_depletion[-1] < 0.01


@pytest.mark.parametrize("correlation", [0.0, 0.6])
def test_long_unfished_projections_average_one(model, correlation):
    values = true_values(model)
    values[model.parameters.position["recruitment_autocorrelation"]] = correlation
    forecast, noise = model.forecast(values), np.random.default_rng(1).normal(size=(100, 400))
    paths = [forecast.project(sb.HarvestRule(), random_deviations(forecast, row)) for row in noise]
    # Without the correction it would be 1.09. The curve's bend takes off under 1%.
    assert np.mean([path.spawning_depletion[50:] for path in paths]) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("initial_f", [0.0, 0.15])
def test_fits_to_the_models_own_data_recover_the_truth(model, initial_f):
    names = [*TRUTH, "spawning_depletion", "msy_tonnes"] + ["initial_f_trawl"] * bool(initial_f)
    fixed, errors = None if initial_f else {"initial_f_trawl": 0.0}, []
    for seed in range(12):
        data, truth = drawn(model, seed, initial_f)
        fit = search(data, fixed=fixed, standard_errors=True)
        assert fit.converged
        table = pd.concat([fit.parameters, fit.derived]).loc[names]
        errors.append((table["estimate"] - pd.Series(truth)[names]) / table["se"])
    errors = pd.DataFrame(errors)
    assert (errors.mean().abs() < 3 / np.sqrt(12)).all()
    assert 0.6 < np.sqrt((errors**2).mean(axis=None)) < 1.4


def test_a_peel_needs_no_compilation_and_ignores_later_data(fitted):
    cut = sb.build_model(small_stock().with_settings({"last_year": 2014}))
    full, data = fitted.model, fitted.model.data
    later = {
        kind: table._replace(
            observed=np.where((table.step > 24), table.observed.T[::-1], table.observed.T).T
        )
        for kind, table in (("indices", data.indices), ("ages", data.ages))
    }
    catch = data.fishing.catch * np.where(np.arange(31) > 25, 3, 1)[:, None]
    spoilt = full.with_data(data._replace(**later, fishing=data.fishing._replace(catch=catch)))
    with jax.no_tracing():
        one, other = (sb.fit(cut.as_peel_of(each), fitted) for each in (full, spoilt))
    assert one.converged and one.model.years[-1] == 2014 and one.objective < fitted.objective
    assert one.derived["estimate"].to_dict() == pytest.approx(other.derived["estimate"].to_dict())
    assert one.model.sample_fit(one.values)["year"].max() == 2014
    assert one.model.data.recruitment.bias[10 + 24] == 0 < one.model.data.recruitment.bias[10 + 23]


def test_a_source_left_out_needs_no_compilation_and_counts_for_nothing(model):
    values = true_values(model, np.random.default_rng(1), 0.1)
    whole = model.components(values)
    for table in ("indices", "ages"):
        changes = {"leave_out": {table: ["trawl"]}, "harvest": [{"times": 1.0}]}
        stock = with_model_inputs(small_stock().with_settings({"adjustments": changes}))
        own = sb.build_model(stock)
        with jax.no_tracing():
            part = own.as_part_of(model)
            parts = part.components(values)
        assert whole[table] != 0 and parts == pytest.approx(whole | {table: 0})
        assert part.index_fit(values).empty == (table == "indices")
    assert part.objective(values)[1] == pytest.approx(own.objective(values)[1])
    assert model.as_part_of(own) is model


def test_deviations_that_sum_to_zero_have_the_errors_of_their_series():
    section = {"recruitment": {"main": {"years": [1990, 2019]}, "sum_to_zero": True}}
    stock = small_stock().with_settings({"integrated": section})
    found = sb.fit(drawn(sb.build_model(stock), 0, 0.1)[0])
    errors = found.parameters["se"].filter(like="recruitment_deviation_")
    assert errors.to_numpy() == pytest.approx(found.series("recruitment_deviation")["se"], rel=1e-6)


def test_each_peel_forecasts_the_next_index(fitted):
    stock = small_stock()
    retro = sb.retrospective(
        fitted, lambda y: sb.build_model(stock.with_settings({"last_year": y})), 1
    )
    full = fitted.model.index_fit(fitted.values).iloc[-1]
    (row,) = retro.hindcasts.itertuples()
    assert (row.year, row.observed) == (2019, full["observed"])
    assert (
        row.predicted == pytest.approx(full["predicted"], rel=0.2)
        and row.predicted != full["predicted"]
    )


def test_draws_and_their_projections_take_the_full_correction(fitted):
    effort = replace(EFFORTS["quick"], chains=1, round_draws=10, tuning=5, projections=8)
    posterior = sb.sample_posterior(fitted, effort)
    assert list(posterior.model.data.recruitment.bias) == [0] * 10 + [1] * 30
    stock = small_stock()
    recent = recent_harvest(stock, fitted)
    wrong = replace(posterior, model=None)
    ours, theirs = (outlook(stock, fitted, each, recent, effort) for each in (posterior, wrong))
    assert (ours.rebuilding.limits <= theirs.rebuilding.limits).all()
    assert not np.allclose(
        ours.bands["spawning_depletion"]["median"], theirs.bands["spawning_depletion"]["median"]
    )


def test_francis_weights_undo_an_overstated_sample_size(fitted):
    model = fitted.model
    ages = model.data.ages
    model = model.with_data(model.data._replace(ages=ages._replace(size=10 * ages.size)))
    model.rows = {"ages": model.rows["ages"].assign(fish=10 * ages.size)}
    model.settings = small_stock(tune=["francis"]).settings
    tuned = sb.fit(model, fitted)
    assert tuned.converged and "not_tuned" not in tuned.cautions
    assert 0.4 < tuned.model.data.ages.size[0] / ages.size[0] < 3


def test_the_ramp_is_tuned_to_what_the_data_show(fitted):
    known, years = Ramp((1960.0, 1980.0, 2005.0, 2012.0), 0.8), np.arange(1950, 2015)
    assert suggested_ramp(pd.Series(known.at(years), years)) == known
    shares = information(fitted)
    # The last year class is seen once, as a Poisson count whose precision is its expected number.
    youngest = fitted.model.sample_fit(fitted.values).query("year == 2019 and x == 0").iloc[0]
    precision = SIGMA**2 * youngest["predicted"] * youngest["effective_size"]
    assert shares[2019] == pytest.approx(precision / (1 + precision), abs=0.01)
    assert shares.loc[2000:2010].min() > 0.7
    model = fitted.model._with_ramp(Ramp(None, 0.0))
    model.settings = small_stock(tune=["bias_ramp"]).settings
    ramp = sb.fit(model, fitted).model.ramp
    assert ramp.at(np.array([2005]))[0] == pytest.approx(shares.loc[2000:2010].mean(), abs=0.1)


def test_the_fit_without_samples_ignores_them(fitted):
    alone = index_only_fit(fitted, bare_model(fitted, None))
    assert alone.converged and alone.components["ages"] == 0 < fitted.components["ages"]
    assert list(alone.parameters.query("estimated").index) == ["log_r0"]
    assert not alone.model.data.recruitment.bias.any()


def test_the_checks_say_whether_the_harvest_was_taken(fitted):
    assert next(check for check in fit_checks(fitted) if check.name == "Harvest taken").passed
    small = fitted.model.parameters.starting_at(TRUTH | {"log_r0": 5.0})
    assert "2019" in fitted.model.cautions(small)["harvest_not_taken"]


def test_weights_at_age_rule_out_other_size_limits(model):
    assert not isinstance(model, SizeLimited)


def test_the_plotted_intervals_hold_most_predictions(fitted):
    seen = fits.observation_fits(fitted.model, fitted.values)
    samples = (
        fitted.model.sample_fit(fitted.values).groupby("year")[["observed", "predicted"]].sum()
    )
    assert set(seen) == {"catches", "mean_ages"} and fits.covered(seen, "mean_ages") > 0.85
    assert samples.to_numpy() == pytest.approx(1) and len(samples) == 25
