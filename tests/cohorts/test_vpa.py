import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.cohorts import RECIPE, series, simulated, with_catch, without_years

from stockbook.errors import InputError
from stockbook.inference import fit
from stockbook.models import build_model
from stockbook.models.vpa.cohorts import back_calculate, share_caught
from stockbook.validation.mullet import published_stock, published_vpa_mortality


def vpa(stock, **settings):
    return fit(build_model(stock.with_settings({"catch_at_age": {"vpa": settings}}), "vpa"))


def table(result, column):
    rows = result.model.at_age(result.values)
    return rows.pivot(index="year", columns="age", values=column)


def test_popes_recursion_gives_the_north_sea_cod_run(reference_data):
    catch, natural, expected = (
        pd.read_csv(reference_data / "north-sea-cod" / name, index_col=0).to_numpy()[:, :8]
        for name in ("catch_n.csv", "M.csv", "xsa_N.csv")
    )
    assumed = -np.log(1 - catch * np.exp(natural / 2) / expected)
    assumed[:-1, :-1] = np.nan
    assert back_calculate(catch, natural[0], assumed, "pope")[0] == pytest.approx(
        expected, rel=4e-5
    )
    exact = back_calculate(catch, natural[0], assumed, "exact")[0]
    assert 1e-3 < np.abs(exact / expected - 1).max() < 0.1


@given(st.integers(0, 10_000), st.sampled_from(["exact", "pope"]))
def test_rebuilt_cohorts_obey_survival_and_return_their_catches(seed, equation):
    rng = np.random.default_rng(seed)
    catch = rng.lognormal(5, 1.5, (6, 5)) * rng.choice([1, 0, np.nan], (6, 5), p=[0.8, 0.1, 0.1])
    natural = rng.uniform(0.05, 1.2, 5)
    numbers, fishing = back_calculate(catch, natural, rng.uniform(0.05, 2, (6, 5)), equation)
    assert numbers[1:, 1:] == pytest.approx((numbers * np.exp(-fishing - natural))[:-1, :-1])
    known = ~np.isnan(catch)
    taken = numbers * share_caught(fishing, natural, equation)
    assert taken[known] == pytest.approx(catch[known], rel=1e-8)


@pytest.mark.parametrize("section", [{}, {"oldest_age": 7}])
@pytest.mark.parametrize("gaps", [(), (2007,), (2007, 2008)])
def test_known_values_are_recovered_through_gaps(section, gaps):
    stock, numbers, fishing = simulated(section=section, age_diff=0.5)
    result = vpa(without_years(stock, "catch_at_age", *gaps))
    assert result.converged
    assert ("gross_catch" in result.cautions) == bool(gaps)
    # In a gap the plus group keeps its survivors, though the simulated fish die after age 8.
    within = 0.02 if section and gaps else 1e-3
    assert table(result, "numbers").to_numpy()[:, :6] == pytest.approx(numbers[:, :6], rel=within)
    assert series(result, "fishing_mortality") == pytest.approx(fishing[:, -1], rel=within)


def test_the_status_quo_limit_is_next_years_true_catch():
    effort = RECIPE["effort"]
    stock = simulated(effort=[*effort, effort[-1]], recruitment_sd=0, age_diff=0.5)[0]
    derived = vpa(stock, last_year=2015).derived["estimate"]
    taken = stock.tables["harvest"]["tonnes"].iloc[-1]
    assert derived["status_quo_catch_tonnes"] == pytest.approx(taken, rel=1e-3)
    assert derived["f01"] < derived["fishing_mortality"]
    assert derived["f01_catch_tonnes"] < derived["status_quo_catch_tonnes"]


def test_shrinkage_tempers_a_wild_last_cohort():
    stock = simulated(catchability_sd=0.5, recruitment_sd=0.2)[0]
    wild = with_catch(stock, "year == 2015 and age == 1", 2e8)
    usual, shrunk, raw = (
        vpa(s, shrunk_cohorts=n).derived.at["status_quo_catch_tonnes", "estimate"]
        for s, n in ((stock, 2), (wild, 2), (wild, 0))
    )
    assert 0 < shrunk - usual < (raw - usual) / 4


def test_bootstrap_intervals_cover_the_truth():
    covered, errors = [], []
    for seed in range(40):
        stock, numbers, _ = simulated(seed, catchability_sd=0.2, age_diff=0.5)
        last = vpa(stock, bootstraps=100).trajectories.query("quantity == 'total_biomass'").iloc[-1]
        truth = numbers[-1] @ RECIPE["weights"] / 1000
        covered.append(last["lower"] < truth < last["upper"])
        errors.append((np.log(last["estimate"] / truth), last["se"] / last["estimate"]))
    error, stated = np.transpose(errors)
    assert np.mean(covered) >= 0.85
    assert abs(error.mean()) < 0.05
    assert stated.mean() == pytest.approx(error.std(), rel=0.3)


def test_sea_mullet_agrees_with_table_5_4_one_column_on():
    result = vpa(published_stock(), bootstraps=40)
    printed = published_vpa_mortality().pivot(index="year", columns="age").loc[1998:2000]
    ours = table(result, "fishing_mortality").loc[1998:2000].to_numpy()
    assert ours[:, :5] == pytest.approx(printed.to_numpy()[:, 1:6], rel=0.1)
    assert series(result, "harvest_taken")[2] == pytest.approx(5560)
    assert json.loads(json.dumps(result.summary(), allow_nan=False))["objective"] is None


def test_zeros_gaps_and_missing_effort_are_handled_and_named():
    stock, numbers, _ = simulated(age_diff=0.5)
    stock = with_catch(stock, "year == 2004 and age == 8 or year == 2015 and age == 1", 0)
    stock = with_catch(stock, "year == 2006 and age == 3", np.nan)
    result = vpa(without_years(stock, "effort", 2010))
    assert result.converged
    assert series(result, "recruitment")[:-1] == pytest.approx(numbers[:-1, 0], rel=1e-3)
    assert table(result, "fishing_mortality").at[2004, 8] == 0
    assert "age 8 in 2004" in result.cautions["zero_catches"]
    assert "age 3 in 2006" in result.cautions["catch_gaps"]
    assert "2010" in result.cautions["years_without_effort"]
    assert "2015" in result.cautions["recruitment_assumed"]


def test_a_run_that_drifts_to_no_fishing_has_not_converged():
    result = vpa(simulated(section={"natural_mortality": 2.0})[0])
    assert "no solution" in result.failures[0]
    assert result.derived["lower"].isna().all()


@pytest.mark.parametrize("model", ["paloheimo", "vpa"])
def test_a_lightly_fished_stock_carries_a_warning(model):
    light, heavy = (simulated(catchability=q, age_diff=0.6)[0] for q in (0.0007, 0.004))
    assert "lightly_fished" in fit(build_model(light, model)).cautions
    assert "lightly_fished" not in fit(build_model(heavy, model)).cautions


def test_what_cannot_be_tuned_is_refused():
    stock = simulated()[0]
    with pytest.raises(InputError, match="three years"):
        vpa(stock, last_year=2002)
    with pytest.raises(InputError, match="Age 3 cannot be tuned"):
        vpa(with_catch(stock, "age == 3 and year > 2001", 0))
    with pytest.raises(InputError, match="averaged_ages"):
        vpa(stock, averaged_ages=8)
    free = {"model_parameters": {"vpa": {"natural_mortality": {"fixed": False, "lower": 0.1}}}}
    with pytest.raises(InputError, match="cannot estimate"):
        vpa(stock.with_settings(free))


def test_bootstrap_runs_with_no_fishing_leave_the_size_undetermined():
    result = vpa(simulated(5, catchability=0.0006, catchability_sd=0.5, age_diff=0.5)[0])
    assert result.converged
    assert "no upper limit" in result.undetermined
    assert np.isnan(result.derived.at["f01_catch_tonnes", "estimate"])
