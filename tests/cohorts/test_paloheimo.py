import pickle

import numpy as np
import pytest
from support.cohorts import series, simulated, with_catch, without_years

from stockbook.errors import InputError
from stockbook.inference import fit
from stockbook.models import build_model
from stockbook.models.paloheimo.regression import Regression, recruitment_test
from stockbook.stock import load_stock
from stockbook.validation.mullet import comparisons, published_stock


def paloheimo(stock, **settings):
    return build_model(stock.with_settings({"catch_at_age": {"paloheimo": settings}}), "paloheimo")


def test_every_published_value_is_met():
    rows = comparisons()
    assert len(rows) == 13
    assert [row.id for row in rows if not row.passed] == []


def test_the_example_stock_gives_the_published_fit(examples):
    result = fit(build_model(load_stock(examples / "sea-mullet", "as-published")))
    assert result.converged
    assert Regression(result).rss == pytest.approx(19.345, abs=0.002)
    assert "published_form" in result.cautions
    assert result.summary()["msy_tonnes"] is None


def test_sea_mullet_of_three_years_are_half_mature_and_have_two_rings(examples):
    data = build_model(load_stock(examples / "sea-mullet")).data
    assert data.maturity([1, 2, 3, 8]).tolist() == [0, 0.5, 1, 1]


@pytest.mark.parametrize(
    ("recruitment", "limits"),
    [
        ("annual", [[4.1619e-6, 6.1977e-6], [1.7768, 2.5469], [2.5441, 4.0320]]),
        ("constant", [[4.2844e-6, 7.3839e-6], [2.0399, 3.186], [2.958, 5.1196]]),
    ],
)
def test_limits_match_tables_5_1_and_5_2(recruitment, limits):
    found = Regression(fit(paloheimo(published_stock(), recruitment=recruitment))).limits()
    found = found.loc[["catchability", "age_50", "age_95"], ["lower", "upper"]]
    assert found.to_numpy() == pytest.approx(np.array(limits), rel=5e-4)


def test_the_spared_year_only_rescales_the_initial_recruitments():
    spared, full = paloheimo(published_stock()), paloheimo(published_stock())
    full.spares_a_year = False
    change = fit(full).values - fit(spared).values
    assert change == pytest.approx([0] * 4 + [0.33] * 4 + [0] * 9, abs=1e-4)
    constant = paloheimo(published_stock(), recruitment="constant")
    constant.spares_a_year = False
    assert Regression(fit(constant)).rss == pytest.approx(46.302, abs=0.002)


def test_the_f_test_follows_from_the_published_sums_of_squares():
    fits = [fit(paloheimo(published_stock(), recruitment=r)) for r in ("constant", "annual")]
    test = recruitment_test(*fits)
    assert test[:3] == pytest.approx(((43.117 - 19.345) / 12 / (19.345 / 49), 12, 49), rel=1e-4)
    assert test.p_value < 0.001


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"form": "published", "initial_cohorts": 2},
        {"recruitment": "constant", "initial_cohorts": 0},
        {"initial_cohorts": 3, "initial_total_mortality": 0.7},
    ],
)
def test_the_gradient_is_exact(settings):
    section = {"oldest_age": 6, "natural_mortality": [1, 0.6, 0.4, 0.25]}
    stock = without_years(simulated(catch_sd=0.2, section=section)[0], "catch_at_age", 2005, 2015)
    model = pickle.loads(pickle.dumps(paloheimo(stock, **settings)))
    values = model.parameters.start * np.linspace(0.97, 1.03, len(model.parameters))
    objective, gradient = model.objective(values)
    steps = np.diag(1e-6 * values)
    changes = [model.objective(values + h)[0] - model.objective(values - h)[0] for h in steps]
    assert gradient == pytest.approx(changes / (2e-6 * values), rel=1e-5, abs=1e-6)
    assert sum(model.components(values).values()) == pytest.approx(objective)


@pytest.mark.parametrize("section", [{}, {"oldest_age": 6}])
def test_known_values_are_recovered_from_nearly_exact_catches(section):
    changes = {"recruitment_sd": 0} if section else {}
    stock, numbers, _ = simulated(catch_sd=0.002, section=section, **changes)
    free = {"natural_mortality": {"start": 0.4, "fixed": False}}
    stock = stock.with_settings({"model_parameters": {"paloheimo": free}})
    result = fit(paloheimo(without_years(stock, "catch_at_age", 2007)))
    assert result.converged
    assert result.values[:4] == pytest.approx([0.004, 2.0, 1.0, 0.25], rel=0.02)
    assert series(result, "recruitment") == pytest.approx(numbers[:, 0], rel=0.02)


def test_intervals_cover_the_truth():
    covered, errors = [], []
    for seed in range(60):
        stock, numbers, _ = simulated(seed, catch_sd=0.3)
        regression = Regression(fit(paloheimo(stock), standard_errors=False))
        limits = regression.limits().loc[["catchability", "age_50", "age_95"]]
        biomass = regression.trajectories(120).query("quantity == 'total_biomass'").iloc[-1]
        truth = numbers[-1] @ stock.tables["weight_at_age"]["weight"] / 1000
        inside = (limits["lower"] < [0.004, 2, 3]) & (limits["upper"] > [0.004, 2, 3])
        covered.append([*inside, biomass["lower"] < truth < biomass["upper"]])
        errors.append(np.log(biomass["estimate"] / truth))
    assert np.mean(covered, axis=0).min() > 0.85
    assert np.mean(covered) < 0.99
    assert abs(np.mean(errors)) < 0.04


def test_zeros_and_gaps_are_left_out_and_named():
    stock, numbers, _ = simulated(catch_sd=0.01)
    stock = with_catch(stock, "year == 2004 and age == 8 or year == 2015 and age == 1", 0)
    stock = with_catch(stock, "year == 2006 and age == 3", np.nan)
    stock = without_years(without_years(stock, "catch_at_age", 2009), "harvest", 2009)
    result = fit(paloheimo(stock))
    assert result.converged
    assert series(result, "recruitment")[:-1] == pytest.approx(numbers[:-1, 0], rel=0.04)
    assert "age 8 in 2004" in result.cautions["zero_catches"]
    assert "age 3 in 2006" in result.cautions["catch_gaps"]
    assert "2009" in result.cautions["years_without_catch"]
    assert "2015" in result.cautions["recruitment_assumed"]


def test_later_data_do_not_reach_an_earlier_last_year():
    stock = simulated(catch_sd=0.2)[0].with_settings({"first_year": 2003, "last_year": 2011})
    spoiled = with_catch(stock, "year > 2011 or year < 2003", 7)
    assert paloheimo(stock).years == range(2003, 2012)
    assert fit(paloheimo(spoiled)).objective == fit(paloheimo(stock)).objective


def test_knife_edge_selectivity_converges_on_its_bound():
    result = fit(paloheimo(simulated(catch_sd=0.01, age_50=1.02, age_diff=0.05)[0]))
    assert result.converged
    assert result.on_bounds == ["age_diff"]


def test_sample_proportions_sum_to_one():
    model = paloheimo(published_stock())
    totals = model.sample_fit(model.parameters.start).groupby("year")[["observed", "predicted"]]
    assert totals.sum().to_numpy() == pytest.approx(np.ones((8, 2)))


def test_what_cannot_be_fitted_is_refused():
    stock = simulated()[0]
    with pytest.raises(InputError, match="no effort for 2006"):
        paloheimo(without_years(stock, "effort", 2006))
    with pytest.raises(InputError, match="too few"):
        paloheimo(simulated(effort=[50, 60], weights=[1, 2, 3])[0])
    with pytest.raises(InputError, match="initial_cohorts"):
        paloheimo(stock, initial_cohorts=8)
