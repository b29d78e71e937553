"""Stock weights, maturity and natural mortality by year, and biomass over unfished."""

import numpy as np
import pandas as pd
import pytest
from support.cohorts import RECIPE, bare_stock, series, simulated
from support.monitoring import saved_stock

from stockbook.cohorts.arranging import catch_data
from stockbook.errors import InputError
from stockbook.inference import fit
from stockbook.models import build_model
from stockbook.models.vpa.cohorts import back_calculate

YEARS, EFFORT = np.arange(2001, 2016), np.array(RECIPE["effort"], float)


def long(column, values, first_age=1):
    ages = first_age + np.arange(values.shape[1])
    cells = pd.MultiIndex.from_product([YEARS, ages], names=["year", "age"])
    return pd.DataFrame({column: values.ravel()}, index=cells).reset_index()


def population(natural, catchability, recruits=1e7, effort=EFFORT):
    """Numbers, selectivity and catch by year and age from 1, from a steady first year."""
    selectivity = 1 / (1 + 19.0 ** ((2 - np.arange(1, natural.shape[1] + 1)) / 0.6))
    fishing = catchability * np.outer(effort, selectivity)
    total, numbers = fishing + natural, np.empty(natural.shape)
    numbers[:, 0] = recruits
    numbers[0] = numbers[0, 0] * np.exp(total[0] - total[0].cumsum())
    for y in range(1, len(YEARS)):
        numbers[y, 1:] = (numbers[y - 1] * np.exp(-total[y - 1]))[:-1]
    return numbers, selectivity, numbers * fishing / total * (1 - np.exp(-total))


def at_start(stock, model):
    built = build_model(stock, model)
    return built, built.parameters.start


@pytest.mark.parametrize("catchability", [0.001, 0.004])
@pytest.mark.parametrize(
    ("plus_group", "oldest", "stated"), [(0, 20, 20), (1, 20, 20), (1, 150, 8)]
)
def test_biomass_over_unfished_is_that_of_the_whole_stock(catchability, plus_group, oldest, stated):
    ages = np.arange(1, oldest + 1)
    weights = (1 - np.exp(-0.2 * np.minimum(ages, 20))) ** 3
    numbers, selectivity, catch = population(np.full((15, oldest), 0.15), catchability)
    unfished = 1e7 * np.exp(-0.15 * (ages - 1)) * selectivity @ weights
    catch[:, 7] += plus_group * catch[:, 8:].sum(axis=1)
    tables = {
        "catch_at_age": long("number", catch[:, :8]),
        "effort": pd.DataFrame({"year": YEARS, "effort": EFFORT}),
        "weight_at_age": pd.DataFrame({"year": np.nan, "age": ages, "weight": weights}),
    }
    section = {"natural_mortality": 0.15, "plus_group": bool(plus_group)}
    stock = bare_stock(tables, catch_at_age=section, biology={"oldest_age": stated})
    model, values = at_start(stock, "vpa")
    truth = numbers[-1] * selectivity @ weights / unfished
    # A plus group's mean weight is inferred from its size, and so is not exact.
    within = 0.06 if plus_group else 1e-3
    assert model.derived(values)["unfished_ratio"] == pytest.approx(truth, rel=within)
    assert ("older_fish" in model.cautions(values)) != plus_group


def test_an_unfished_stock_has_the_arithmetic_mean_recruitment():
    recruits = np.resize([4e6, 16e6], 15)
    catch = population(np.full((15, 8), 0.25), 0.004, recruits)[2]
    stock = simulated(section={"vpa": {"shrunk_cohorts": 1}})[0]
    stock = stock.with_tables(catch_at_age=long("number", catch), harvest=None)
    source = stock.with_settings({"catch_at_age": {"vpa": {"unfished_recruitment": "geometric"}}})
    ours, theirs = (
        m.derived(v)["unfished_ratio"] for m, v in (at_start(s, "vpa") for s in (stock, source))
    )
    assert ours / theirs == pytest.approx(8 / 10, rel=1e-3)


@pytest.fixture(scope="module")
def changing():
    """A stock whose biology all changes with the years, and its true numbers and schedules."""
    trend, ages = np.linspace(0, 1, 15)[:, None], np.arange(1, 9)
    natural = (0.2 + 0.6 / ages**2) * (1 + 0.8 * trend)
    in_catch = np.array(RECIPE["weights"]) * (1 - 0.3 * trend)
    in_stock = in_catch * ages / (ages + 2)
    mature = 1 / (1 + np.exp(4 - 2 * trend - ages))
    recruits = 1e7 * np.exp(np.sin(np.arange(15)) / 2)
    numbers, _, catch = population(natural, 0.004, recruits)
    tables = {
        "catch_at_age": long("number", catch),
        "effort": pd.DataFrame({"year": YEARS, "effort": EFFORT}),
        "weight_at_age": long("weight", in_catch),
        "stock_weight_at_age": long("weight", in_stock),
        "maturity_at_age": long("maturity", mature),
        "natural_mortality_at_age": long("mortality", natural),
    }
    section = {"paloheimo": {"initial_cohorts": 0}, "vpa": {"bootstraps": 40}}
    return bare_stock(tables, catch_at_age=section), numbers, natural, in_stock, mature


@pytest.mark.parametrize("model", ["vpa", "paloheimo"])
def test_spawning_biomass_follows_the_yearly_tables(changing, model):
    stock, numbers, _, in_stock, mature = changing
    noise = np.random.default_rng(1).lognormal(0, 1e-3, 120)
    catch = stock.tables["catch_at_age"].assign(number=lambda rows: rows["number"] * noise)
    result = fit(build_model(stock.with_tables(catch_at_age=catch), model))
    tonnes = numbers * in_stock / 1000
    assert series(result, "total_biomass") == pytest.approx(tonnes.sum(axis=1), rel=0.01)
    assert series(result, "spawning_biomass") == pytest.approx((tonnes * mature).sum(1), rel=0.01)
    assert "catch_weights_for_stock" not in result.cautions


def test_the_statistical_model_follows_the_yearly_tables(changing):
    stock, _, natural, in_stock, mature = changing
    model, values = at_start(stock, "catch-at-age")
    numbers, found = model.numbers(values)[..., 0], model.trajectories(values)
    left = numbers * (1 - np.outer(found["harvest_rate"], model.selectivity_at_age(values)))
    assert numbers[1:, 2:9] == pytest.approx(left[:-1, 1:8] * np.exp(-natural[:-1, :7]))
    spawners = left if model.section.spawning == "after_fishing" else numbers
    kilograms = np.pad(in_stock * mature, ((0, 0), (1, 1)), mode="edge") * (np.arange(10) > 0)
    assert found["spawning_biomass"] == pytest.approx((spawners * kilograms).sum(axis=1) / 1000)


@pytest.mark.parametrize("name", ["paloheimo", "catch-at-age"])
def test_gradients_hold_with_mortality_by_year(changing, name):
    stock = changing[0].with_settings(
        {"catch_at_age": {"paloheimo": {"initial_cohorts": 3, "form": "published"}}}
    )
    model, values = at_start(stock, name)
    steps = np.diag(1e-6 * np.maximum(np.abs(values), 1e-3))
    slopes = [
        (model.objective(values + h)[0] - model.objective(values - h)[0]) / (2 * h.sum())
        for h in steps[:6]
    ]
    assert model.objective(values)[1][:6] == pytest.approx(slopes, rel=1e-3, abs=1e-4)


def test_what_stands_in_for_a_missing_value_is_named(changing):
    stock = changing[0]
    gapped = stock.tables["natural_mortality_at_age"].query("year != 2015 or age != 3")
    data = catch_data(stock.with_tables(natural_mortality_at_age=gapped, stock_weight_at_age=None))
    assert "age 3 in 2015" in data.notes["mortality_filled"]
    assert "stock_weight_at_age" in data.notes["catch_weights_for_stock"]
    assert data.natural_mortalities([2015], [20]) == pytest.approx(changing[2][-1, -1])


def test_mortality_given_twice_and_maturity_in_percent_are_refused(changing, tmp_path):
    tables = dict(changing[0].tables)
    tables["maturity_at_age"] = long("maturity", 100 * changing[4])
    with pytest.raises(InputError) as caught:
        saved_stock(tmp_path, tables, catch_at_age={"natural_mortality": 0.2})
    assert "gives it too" in str(caught.value)
    assert "percent" in str(caught.value)


def test_north_sea_cod_tables_give_the_reference_spawning_biomass(reference_data, tmp_path):
    files = {
        "catch_at_age": "catch_n",
        "weight_at_age": "catch_wt",
        "stock_weight_at_age": "stock_wt",
        "maturity_at_age": "maturity",
        "natural_mortality_at_age": "M",
    }
    folder = reference_data / "north-sea-cod"
    text = {table: (folder / f"{name}.csv").read_text() for table, name in files.items()}
    text["catch_at_age"] = text["catch_at_age"].replace("age9", "age9+")
    data = catch_data(saved_stock(tmp_path, text))
    expected, weights, mature = (
        pd.read_csv(folder / f"{name}.csv", index_col=0).to_numpy()[:, :8]
        for name in ("xsa_N", "stock_wt", "maturity")
    )
    catch, natural = data.numbers[:, :8], data.natural_mortalities(data.years, data.ages[:8])
    assumed = -np.log(1 - catch * np.exp(natural / 2) / expected)
    assumed[:-1, :-1] = np.nan
    numbers = back_calculate(catch, natural, assumed, "pope")[0]
    found = (numbers * data.spawning_weights(data.years, data.ages[:8])).sum(axis=1)
    assert data.plus_group
    assert found == pytest.approx((expected * weights * mature).sum(axis=1), rel=1e-4)
