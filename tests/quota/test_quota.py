"""The control rules against O'Neill and Leigh (2016), and quotas from a stock's own records."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stockbook.advice.quota import quota_advice
from stockbook.advice.quota_rules import quota_options
from stockbook.errors import InputError
from stockbook.inputs.tables import standardised_index
from stockbook.simulate.recipe import read_recipe, redraw
from stockbook.simulate.trawl_days import Recipe, joined
from stockbook.stock import load_stock
from stockbook.validation.quota import comparisons

MULTIPLIERS = {
    "cube_root": [0.9665, 0.9609, 1.0007, 0.9534, 0.9471, 0.9657],
    "square_root": [0.9502, 0.9419, 1.0010, 0.9309, 0.9217, 0.9491],
    "linear": [0.9029, 0.8872, 1.0021, 0.8665, 0.8494, 0.9016],
}
TABLES_2_TO_7 = {
    ("previous", "cube_root"): [1112, 1105, 1151, 1096, 1089, 1111],
    ("previous", "square_root"): [1093, 1083, 1151, 1070, 1060, 1092],
    ("previous", "linear"): [1038, 1020, 1152, 996, 977, 1037],
    ("average", "cube_root"): [822, 817, 851, 810, 805, 821],
    ("average", "square_root"): [808, 801, 851, 791, 783, 807],
    ("average", "linear"): [767, 754, 852, 737, 722, 766],
}


@pytest.fixture(scope="module")
def stock(examples):
    return load_stock(examples / "stout-whiting")


def with_quota(stock, *indicators, **settings):
    listed = [{"name": f"I{i}", **indicator} for i, indicator in enumerate(indicators)]
    return stock.with_settings({"quota": settings | ({"indicators": listed} if listed else {})})


def with_series(stock, values):
    rows = {"series": "x", "year": list(values), "value": list(values.values())}
    return stock.with_tables(quota_indicators=pd.DataFrame(rows))


@pytest.mark.parametrize(("rule", "transformation"), TABLES_2_TO_7)
def test_every_cell_of_the_published_tables(stock, rule, transformation):
    table = quota_advice(stock).table(rule, transformation)
    assert table.loc["lag_1"].tolist()[:5] == [0.3508, 0.3508, 0.3595, 0.3595, 0.8447]
    assert table.loc["lag_0"].tolist()[:5] == [0.3815, 0.3815, 0.3557, 0.3557, 0.8542]
    # The inputs were printed to four places, which leaves this much room in what follows.
    assert table.loc["mean"].tolist()[:5] == pytest.approx(
        [0.3662, 0.3662, 0.3576, 0.3576, 0.8494], abs=1e-4
    )
    assert table.loc["target"].tolist()[:5] == pytest.approx(
        [0.4055, 0.4127, 0.3569, 0.4127, 1], abs=5e-5
    )
    assert table.loc["multiplier"].tolist() == pytest.approx(MULTIPLIERS[transformation], abs=3e-4)
    assert table.loc["tonnes"].tolist() == pytest.approx(TABLES_2_TO_7[rule, transformation], abs=1)


def test_the_published_sensitivity_to_area_weighting(stock):
    table = quota_advice(stock.with_scenario("area-weighted")).table("previous", "linear")
    assert table.loc["tonnes"].tolist()[:2] == pytest.approx([987, 970], abs=1)


def test_validation_meets_all_six_published_quotas():
    rows = comparisons()
    assert {row.id for row in rows} == {f"quota.{r}.{t}" for r, t in TABLES_2_TO_7}
    assert all(row.passed for row in rows)


def test_the_published_quota_is_not_called_simulated(stock):
    summary = json.loads(json.dumps(quota_advice(stock).summary()))
    assert (summary["simulated"], summary["notes"]) == (False, [])
    assert summary["options"]["average"]["linear"] == pytest.approx(766, abs=1)
    assert "1,037 t for 2016" in summary["sentence"]
    assert "766 to 821 t" in summary["sentence"]


@given(st.lists(st.floats(0, 5), min_size=1, max_size=4), st.floats(1, 2000), st.floats(1, 2000))
def test_a_quota_is_capped_and_never_falls_as_indicators_rise(ratios, base, cap):
    named = dict(enumerate(ratios))
    now = quota_options(named, {"previous": base}, cap)
    better = quota_options({k: v + 0.1 for k, v in named.items()}, {"previous": base}, cap)
    assert now["tonnes"].between(0, cap).all()
    assert (better["tonnes"] >= now["tonnes"]).all()


def test_the_cap_applies_after_the_multipliers_are_averaged():
    options = quota_options({"a": 2.0, "b": 0.5}, {"previous": 100}, 130).query(
        "transformation == 'linear'"
    )
    assert options["tonnes"].tolist() == [130, 50, 125]
    assert options["capped"].tolist() == [True, False, False]


def test_a_capped_quota_says_so(stock):
    assert "1,000 t for 2016" in (
        words := quota_advice(with_quota(stock, maximum_tonnes=1000)).sentence()
    )
    assert "held at the maximum" in words


def test_a_small_quota_keeps_three_figures(stock):
    assert "a quota of 2.7 t" in quota_advice(with_quota(stock, previous_tonnes=3)).sentence()


def test_reference_years_and_recent_years(stock):
    stock = with_series(stock, {2015: 3.0, 2010: 4.0, 2011: 6.0, 2013: 1.0, 2014: 2.0, 2016: 9.0})
    advice = quota_advice(
        with_quota(stock, {"series": "x", "target_years": [2010, 2011]}, recent_years=3)
    )
    assert advice.tonnes == pytest.approx(1150 * 2 / 5)
    assert "2016, too late" in advice.notes[0]


def test_gaps_old_values_limits_and_scale_are_pointed_out(stock):
    stock = with_series(stock, {2005: 0.2, 2009: 0.2})
    indicator = {"series": "x", "target": 40, "limit_mortality": 2}
    notes = " ".join(quota_advice(with_quota(stock, indicator)).notes)
    for words in ("has gaps", "ends in 2009", "below its limit of 0.307", "share one scale"):
        assert words in notes


def test_missing_years_are_refused(stock):
    with pytest.raises(InputError, match="no value above zero for 1999"):
        quota_advice(with_quota(stock, {"series": "model_2", "target_years": [1999, 2012]}))
    with pytest.raises(InputError, match="has 2 values before 2016"):
        quota_advice(with_quota(stock, recent_years=3))


def test_the_average_harvest_comes_from_the_fleets_and_years_named(stock):
    rows = {
        "year": [2013, 2014, 2015] * 2,
        "fleet": list("aaabbb"),
        "tonnes": [9, 2, 4, 50, 50, 50],
    }
    stock = stock.with_tables(harvest=pd.DataFrame(rows))
    settings = {"average_tonnes": None, "fleets": ["a"]}
    assert (
        quota_advice(with_quota(stock, average_period=[2014, 2015], **settings)).bases["average"]
        == 3
    )
    with pytest.raises(InputError, match="no harvest for 2012"):
        quota_advice(with_quota(stock, average_period=[2012, 2015], **settings))


def true_index(folder):
    """The simulated Queensland abundance, averaged over zones by area."""
    zones, years = (
        Recipe.model_validate(read_recipe(folder)["trawl_days"]).zones,
        np.arange(1991, 2016),
    )
    areas = load_stock(folder).settings.catch_rates["queensland"].areas
    total = sum(area * joined(zones[zone].abundance, years) for zone, area in areas.items())
    return total / total.mean()


def test_the_spatial_index_follows_abundance_where_nominal_rates_do_not(stock):
    truth, index = true_index(stock.folder), standardised_index(stock, "queensland")["index"]
    days = stock.tables["logbooks"].query("zone != 'nsw'")
    nominal = days.groupby(days["date"].dt.year + (days["date"].dt.month > 6))["catch"].mean()
    assert np.abs(np.log(index / truth)).mean() < 0.06
    assert np.abs(np.log(nominal / nominal.mean() / truth)).mean() > 0.15


def test_a_quota_from_the_records_is_near_the_truth_and_called_simulated(stock):
    advice = quota_advice(stock.with_scenario("simulated-records"))
    truth = np.array(read_recipe(stock.folder)["otolith_samples"]["survival"])
    status = advice.indicators.set_index("indicator")
    assert status["last_year"].tolist() == [2013, 2013, 2012, 2012, 2015]
    assert status["mean"]["Model 2, 1.5 M"] == pytest.approx(truth[-2:].mean(), abs=0.08)
    assert status["mean"]["Model 3, 1.5 M"] == pytest.approx(truth[-3:-1].mean(), abs=0.08)
    assert advice.tables == ("length_samples", "logbooks", "otoliths")
    assert advice.converged
    assert "simulated data and is not advice" in advice.sentence()


@pytest.mark.parametrize("series", ["model_2", "model_3"])
def test_a_quota_from_a_fit_that_has_not_converged_says_so_first(stock, series):
    stock = with_quota(stock, {"source": "survival", "series": series, "target": 0.4})
    advice = quota_advice(stock.with_settings({"survival": {"most_iterations": 2}}))
    assert advice.sentence().startswith("A fit behind this quota has not converged")


def test_the_committed_records_are_those_that_the_recipe_draws(stock):
    for path, table in redraw(stock.folder).items():
        assert table.to_csv(index=False).splitlines() == path.read_text().splitlines(), path.name


def test_indicators_after_the_stocks_last_year_count_only_as_named_targets(stock):
    short = with_series(stock, {2011: 1.0, 2012: 2.0, 2013: 4.0, 2014: 50.0, 2015: 6.0})
    short = with_quota(short, {"series": "x", "target_years": [2015]})
    advice = quota_advice(short.with_settings({"last_year": 2013}))
    assert advice.indicators["ratio"].tolist() == [0.5]
    assert "leaves out 2014" in advice.notes[0]
