"""Spawners and recruits are paired by each model's own timing."""

import numpy as np
import pytest
from support.age_models import sampled_stock
from support.cohorts import simulated
from support.saige import plain_stock
from support.toy_models import Logistic

from stockbook.charts.recruitment import stock_recruitment_chart
from stockbook.inference import fit
from stockbook.models import build_model
from stockbook.models.recruitment import stock_recruitment


def at_its_start(stock, name):
    stock = stock.with_settings({"model": name})
    fixed = {name: {"fixed": True} for name in build_model(stock).parameters.names}
    return fit(build_model(stock.with_settings({"parameters": fixed})))


@pytest.mark.parametrize(
    ("stock", "name"), [(plain_stock(), "saige"), (sampled_stock(), "age-length")]
)
def test_with_no_deviations_recruits_lie_on_a_beverton_holt_curve(stock, name):
    found = stock_recruitment(at_its_start(stock, name))
    points, curve = found.points, found.curve.iloc[1:]
    assert points["recruitment"].min() < 0.999 * points["recruitment"].max()
    # Spawners over recruits is then a straight line in spawners.
    line = np.polyfit(curve["spawning"], curve["spawning"] / curve["recruitment"], 1)
    expected = points["spawning"] / np.polyval(line, points["spawning"])
    assert points["recruitment"].to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-8)
    assert len(stock_recruitment_chart(found).to_dict()["layer"]) == 3


@pytest.mark.parametrize(("name", "late"), [("vpa", 0), ("paloheimo", 1)])
def test_a_cohort_model_looks_back_by_the_age_of_its_recruits(name, late):
    stock, *_ = simulated(section={"years_to_age_zero": late})
    stock = stock.with_settings({"model": name, "biology": {"maturity": {"at_age": [0, 0.5, 1]}}})
    result = fit(build_model(stock))
    series = result.trajectories.set_index(["quantity", "year"])["estimate"]
    found, lag = stock_recruitment(result), stock.tables["catch_at_age"]["age"].min() + late
    first = found.points.iloc[0]
    assert found.curve is None and len(found.points) == len(result.model.years) - lag
    assert first["spawning"] == series["spawning_biomass", first["year"]]
    assert first["recruitment"] == series["recruitment", first["year"] + lag]


def test_a_model_with_no_recruits_has_no_plot():
    assert stock_recruitment(fit(Logistic(0.5))) is None
