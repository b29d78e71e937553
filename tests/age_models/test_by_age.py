"""The age and catch-at-age models."""

import numpy as np
import pandas as pd
import pytest
from support.age_models import (
    YEARS,
    ages_by_loop,
    assert_exact_gradient,
    catch_stock,
    index_table,
    logistic,
    sampled_stock,
)

from stockbook.errors import InputError
from stockbook.inference import fit
from stockbook.models import build_model
from stockbook.models.forecast import Forecasting

AGES = np.arange(9)
WEIGHTS = 1.5 * (1 - np.exp(-0.35 * (AGES + 0.5))) ** 3
SELECTED = logistic(AGES, 2.2, 1.1)
TONNES = np.interp(YEARS, [1971, 1990, 2000], [300, 1300, 1100])
R0, MORTALITY = 1.2e7, 0.4
BORN = range(1986, 1999)
DEVIATIONS = np.random.default_rng(3).normal(0, 0.3, len(BORN))


@pytest.fixture(scope="module")
def year_classes():
    def recruits(t, numbers):
        place = min(YEARS[t] + 1 - BORN[0], len(BORN) - 1)
        return R0 * np.exp(DEVIATIONS[place] if place >= 0 else 0)

    numbers, catches = ages_by_loop(TONNES, WEIGHTS, MORTALITY, SELECTED, R0, recruits)
    stock = catch_stock(
        catches, WEIGHTS, TONNES, range(1990, 2001), range(1, 8),
        catch_at_age={"natural_mortality": MORTALITY},
        age_structured={"recruitment_years": [BORN[0], BORN[-1]]},
    )  # fmt: skip
    return stock, numbers


def test_the_age_model_recovers_known_values():
    eggs = np.array([0, 0, 0.5, *[1] * 6]) * WEIGHTS
    unfished = ages_by_loop([0], WEIGHTS, MORTALITY, SELECTED, R0, lambda *_: R0)[0][0] @ eggs
    r = 7 / (1 - np.exp(-MORTALITY))
    alpha, beta = r * R0 / unfished, (r - 1) / unfished
    numbers, catches = ages_by_loop(
        TONNES,
        WEIGHTS,
        MORTALITY,
        SELECTED,
        R0,
        lambda _, n: alpha * (n @ eggs) / (1 + beta * (n @ eggs)),
    )
    index = (numbers * SELECTED - catches / 2) @ WEIGHTS
    stock = catch_stock(
        catches, WEIGHTS, TONNES, YEARS[::4], AGES, catch_at_age={"plus_group": True}
    )
    result = fit(build_model(stock.with_tables(indices=index_table(index)), "age"))
    assert result.converged
    assert result.values == pytest.approx([np.log(R0), MORTALITY, 7, 2.2, 1.1], rel=1e-4)
    series = result.model.trajectories(result.values)
    assert series["spawning_depletion"] == pytest.approx(numbers @ eggs / unfished, rel=1e-4)
    assert series["spawning_biomass"] == pytest.approx(numbers @ eggs / 1000, rel=1e-4)
    assert result.derived.loc["steepness", "estimate"] == pytest.approx(r / (4 + r), rel=1e-4)


def test_the_age_model_takes_ages_and_weights_from_the_samples():
    lengths = pd.DataFrame(
        {
            "year": [1980, 1980, 1990, 1990],
            "fleet": "line",
            "length": [30.0, 40.0] * 2,
            "count": [100, 100, 300, 100],
        }
    )
    ages = pd.DataFrame(
        {
            "year": [1990, 1990, 1995],
            "fleet": "line",
            "length": [30.0, 40.0, 30.0],
            "age": [1, 2, 2],
            "count": [30, 10, 10],
        }
    )
    stock = sampled_stock().with_tables(lengths=lengths, ages=ages)
    model = build_model(stock, "age")
    shares = model.sample_fit(model.parameters.start).set_index(["year", "x"])["observed"]
    assert shares[1980][[1, 2]].tolist() == pytest.approx([75 / 200, 125 / 200])
    small, large = 1.2e-5 * 30.5**3, 1.2e-5 * 40.5**3
    early, late = (25 * small + 100 * large) / 125, (75 * small + 100 * large) / 175
    at_two = pd.Series(1000 * model.design.fishing.landed[:-1, 2], YEARS)
    assert at_two[[1971, 1985, 2000]].tolist() == pytest.approx([early, (early + late) / 2, late])
    assert "weights_filled" in model.cautions(model.parameters.start)

    model = build_model(stock.with_settings({"age_structured": {"keys": "yearly"}}), "age")
    shares = model.sample_fit(model.parameters.start).set_index(["year", "x"])["observed"]
    assert shares[1990][[1, 2]].tolist() == pytest.approx([0.75, 0.25])


@pytest.mark.parametrize("spawning", ["before_fishing", "after_fishing"])
def test_the_age_models_gradient_is_exact(spawning):
    model = build_model(sampled_stock(age_structured={"spawning": spawning}), "age")
    assert_exact_gradient(model, model.parameters.start)
    assert_exact_gradient(model, model.parameters.starting_at({"log_r0": 15.4}))


def test_the_age_model_refuses_a_stock_with_no_aged_fish():
    with pytest.raises(InputError, match="weights at age"):
        build_model(sampled_stock().with_tables(ages=None), "age")


def test_year_classes_are_recovered(year_classes):
    stock, numbers = year_classes
    result = fit(build_model(stock, "catch-at-age"))
    assert result.converged and not isinstance(result.model, Forecasting)
    assert result.values[:4] == pytest.approx([np.log(R0), MORTALITY, 2.2, 1.1], rel=1e-4)
    series = result.model.trajectories(result.values)
    assert series["recruitment"] == pytest.approx(numbers[:, 0], rel=1e-3)
    assert series["recruitment_deviation"] == pytest.approx(np.log(numbers[:, 0] / R0), abs=1e-3)


def test_gaps_are_left_out_and_named(year_classes):
    stock, numbers = year_classes
    table = stock.tables["catch_at_age"].query("year != 1995 and not (year == 1992 and age == 3)")
    result = fit(build_model(stock.with_tables(catch_at_age=table), "catch-at-age"))
    assert "age 3 in 1992" in result.cautions["gaps"]
    assert 1995 not in set(result.model.sample_fit(result.values)["year"])
    found = result.model.trajectories(result.values)["recruitment"]
    assert found == pytest.approx(numbers[:, 0], rel=1e-3)


def test_a_zero_is_no_fish(year_classes):
    table = year_classes[0].tables["catch_at_age"].copy()
    table.loc[(table["year"] == 1993) & (table["age"] == 7), "number"] = 0
    result = fit(build_model(year_classes[0].with_tables(catch_at_age=table), "catch-at-age"))
    cell = result.model.sample_fit(result.values).set_index(["year", "x"]).loc[(1993, 7)]
    assert result.converged and cell["observed"] == 0 < cell["predicted"]


def test_the_catch_at_age_gradient_is_exact_with_mortality_by_age(year_classes):
    changes = {"natural_mortality": [0.9, 0.6, 0.4, 0.3], "plus_group": True}
    stock = year_classes[0].with_settings({"catch_at_age": changes})
    model = build_model(
        stock.with_tables(indices=index_table(np.linspace(2, 1, 30))), "catch-at-age"
    )
    values = model.parameters.start + np.random.default_rng(1).uniform(
        0, 0.1, len(model.parameters)
    )
    assert_exact_gradient(model, values)
    unfished = model.numbers(model.parameters.start)[0, :, 0]
    assert -np.diff(np.log(unfished))[:5] == pytest.approx([0.9, 0.6, 0.4, 0.3, 0.3])


def test_the_harvest_may_come_from_the_catch_at_age(year_classes):
    stock = year_classes[0].with_tables(harvest=None)
    table = stock.tables["catch_at_age"]
    model = build_model(stock, "catch-at-age")
    tonnes = (table["number"] * WEIGHTS[table["age"]]).groupby(table["year"]).sum() / 1000
    assert model.trajectories(model.parameters.start)["harvest_taken"] == pytest.approx(
        tonnes.to_numpy()
    )
    with pytest.raises(InputError, match="age 1 in 1990"):
        build_model(stock.with_tables(catch_at_age=table[1:]), "catch-at-age")


def test_recruitment_years_follow_the_data(year_classes):
    stock = year_classes[0]
    peeled = build_model(stock.with_settings({"last_year": 1996}), "catch-at-age")
    # Age 2 is the youngest that is common in the catch.
    assert peeled.parameters.names[-1] == "recruitment_deviation_1994"
    with pytest.raises(InputError, match="1983 to 1999"):
        build_model(
            stock.with_settings({"age_structured": {"recruitment_years": [1970, 1990]}}),
            "catch-at-age",
        )
