from dataclasses import replace

import numpy as np
import pytest
from support.cohorts import RECIPE, simulated

from stockbook.advice.effort_forecast import LONG_TERM, RECENT, effort_forecasts
from stockbook.errors import InputError
from stockbook.inference import fit
from stockbook.models import build_model
from stockbook.stock import load_stock


def fits(stock):
    changes = [{"catch_at_age": {"paloheimo": {"recruitment": r}}} for r in ("annual", "constant")]
    return [fit(build_model(stock.with_settings(c), "paloheimo")) for c in changes]


def test_sea_mullet_forecasts_rest_on_the_published_figures(examples):
    found = effort_forecasts(*fits(load_stock(examples / "sea-mullet", "as-published")))
    assert found.base_effort == pytest.approx(135_420, abs=5)
    assert found.long_term_recruitment == pytest.approx(20.956e6, abs=5e3)
    assert found.recent_recruitment == pytest.approx(10.628e6, abs=5e3)
    assert found.recruitment_sd**2 == pytest.approx(0.2598, rel=0.01)
    rates = found.table.query("quantity == 'catch_rate'")
    rates = rates.pivot(index="year", columns=["regime", "scenario"], values="estimate")
    assert (rates[RECENT] < rates[LONG_TERM]).all(axis=None)
    # As the report describes: a steady rise, and with recent recruitment a fall at first.
    assert rates[LONG_TERM, "Less effort"].is_monotonic_increasing
    assert rates[RECENT, "Steady effort"].idxmin() == 2006
    assert rates.loc[2005, RECENT].nunique() == 1


def test_a_forecast_gives_the_catches_that_the_simulated_stock_went_on_to_yield():
    effort = [*RECIPE["effort"], 70, 280, 280]
    forecast = {"years": 3, "base_years": [2015, 2015], "scenarios": {"Run": [0.5, 2], "Shut": [0]}}
    stock = simulated(
        effort=effort, recruitment_sd=0, catch_sd=0.002, section={"forecast": forecast}
    )[0]
    table = effort_forecasts(*fits(stock.with_settings({"last_year": 2015})), draws=100).table
    harvest = table.query("quantity == 'harvest' and regime == @LONG_TERM").set_index("scenario")
    taken = stock.tables["harvest"]["tonnes"].to_numpy()[-3:]
    assert harvest.loc["Run", "estimate"].to_numpy() == pytest.approx(taken, rel=0.005)
    assert (harvest.loc["Shut", "upper"] == 0).all()
    assert np.isfinite(table["estimate"]).all()


def test_forecasts_refuse_unknown_base_years_and_constant_recruitment():
    annual, constant = fits(
        simulated(catch_sd=0.1, section={"forecast": {"base_years": [1999, 2002]}})[0]
    )
    with pytest.raises(InputError, match="no effort for 1999, 2000"):
        effort_forecasts(annual, constant)
    with pytest.raises(InputError, match="annual recruitment"):
        effort_forecasts(constant, constant)


def test_a_stock_of_undetermined_size_has_no_forecast_in_tonnes(examples):
    annual, constant = fits(load_stock(examples / "sea-mullet"))
    unknown = replace(annual, cautions={"scale_undetermined": "It has no upper limit."})
    table = effort_forecasts(unknown, constant, draws=5).table
    assert set(table.dropna()["quantity"]) == {"catch_rate"}
