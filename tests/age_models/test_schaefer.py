import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.age_models import YEARS, assert_exact_gradient, harvest_table, index_table, stock_of

from stockbook.errors import InputError
from stockbook.inference import fit
from stockbook.models import build_model
from stockbook.models.forecast import HarvestRule
from stockbook.models.reference import reference_points

TONNES = np.interp(YEARS, [1971, 1985, 1990, 2000], [200, 800, 200, 300])


def biomass_by_loop(r, capacity, tonnes):
    biomass = [capacity]
    for harvest in tonnes:
        biomass.append(biomass[-1] * (1 + r * (1 - biomass[-1] / capacity)) - harvest)
    return np.array(biomass)


def model_of(index, tonnes=TONNES, years=YEARS, parameters=None, **section):
    tables = {"harvest": harvest_table(tonnes, years), "indices": index_table(index, years)}
    stock = stock_of(tables, model="schaefer", schaefer=section, parameters=parameters or {})
    return build_model(stock)


def test_hake_matches_the_reference_fit(reference_data):
    hake = pd.read_csv(reference_data / "surplus-production" / "polacheck_hake.csv")
    result = fit(model_of(hake["index"], hake["catch"], hake["year"], biomass="start"))
    assert result.converged
    assert result.estimates["intrinsic_growth_rate"] == pytest.approx(0.3701, abs=1e-4)
    assert result.estimates["carrying_capacity"] == pytest.approx(2822.9, abs=0.5)
    assert result.summary()["msy_tonnes"] == pytest.approx(261.19, abs=0.02)
    assert not result.cautions


def test_abalone_matches_the_reference_fit(reference_data):
    rows = pd.read_csv(reference_data / "surplus-production" / "mqmf_abdat.csv")
    free = {"initial_depletion": {"fixed": False, "start": 0.5}}
    result = fit(model_of(rows["cpue"], rows["catch"], rows["year"], free, biomass="start"))
    r, capacity, start = result.values
    assert result.converged
    assert (r, capacity, start * capacity) == pytest.approx((0.38941, 9130.6, 3385.8), rel=3e-4)


@pytest.mark.parametrize("timing", ["start", "mid_year"])
@pytest.mark.parametrize("warm_up", [0, 20])
def test_known_values_are_recovered(timing, warm_up):
    earlier = [TONNES[:2].mean()] * warm_up
    biomass = biomass_by_loop(0.45, 5000, [*earlier, *TONNES])[warm_up:]
    seen = biomass[:-1] if timing == "start" else (biomass[:-1] + biomass[1:]) / 2
    result = fit(model_of(0.002 * seen, biomass=timing, warm_up_years=warm_up))
    assert result.converged
    assert result.values[:2] == pytest.approx([0.45, 5000], rel=1e-5)
    found = result.model.trajectories(result.values)["exploitable_biomass"]
    assert found == pytest.approx(biomass[:-1], rel=1e-5)


@pytest.mark.parametrize("values", [[0.4, 6000, 1], [0.3, 5200, 0.7], [1.9, 1500, 1.1]])
def test_the_gradient_is_exact(values):
    index = np.random.default_rng(1).lognormal(0, 0.2, len(YEARS))
    assert_exact_gradient(model_of(index, warm_up_years=3), np.array(values, float))


def test_a_mined_stock_is_warned_of():
    mined = biomass_by_loop(0.0, 25000, TONNES)[:-1]
    result = fit(model_of(mined, biomass="start"))
    assert "no_growth" in result.cautions
    elsewhere = result.model.cautions(np.array([0.3, 7000, 1.0]))
    assert "better_fit_without_growth" in elsewhere and "no_growth" not in elsewhere


def test_a_harvest_that_is_not_there_is_penalised_and_named():
    model, values = model_of(np.ones(len(YEARS))), np.array([0.2, 2000, 1.0])
    series = model.trajectories(values)
    assert (series["exploitable_biomass"] > 0).all()
    assert series["harvest_taken"].sum() < TONNES.sum()
    assert model.components(values)["harvest_not_taken"] > 1
    assert "1985" in model.cautions(values)["harvest_not_taken"]


@given(st.floats(0.2, 1.5), st.floats(9000, 50000))
def test_the_forecast_agrees_with_the_closed_forms(r, capacity):
    model, values = model_of(np.ones(len(YEARS))), np.array([r, capacity, 1.0])
    forecast, derived = model.forecast(values), model.derived(values)
    for name, found in reference_points(forecast, "exploitable", 0.6).as_derived().items():
        assert found == pytest.approx(derived.get(name, found), rel=1e-5)
    path = forecast.project(HarvestRule(tonnes=100), np.zeros(3)).exploitable_depletion
    assert path * capacity == pytest.approx(biomass_by_loop(r, capacity, [*TONNES, 100, 100])[-3:])


def test_a_stock_without_indices_or_with_a_gap_is_refused():
    stock = stock_of({"harvest": harvest_table(TONNES)})
    with pytest.raises(InputError, match="4 or more index values"):
        build_model(stock, "schaefer")
    with pytest.raises(InputError, match="no harvest for 1974"):
        build_model(stock.with_tables(harvest=harvest_table(TONNES).drop(3)), "schaefer")
