import pickle

import numpy as np
import pytest
from support.saige import at_start, elaborate_stock

from stockbook.inference.sampling.density import Density
from stockbook.models.forecast import HarvestRule


def central_differences(function, values):
    slopes = np.empty(len(values))
    for i in range(len(values)):
        step = np.zeros(len(values))
        step[i] = 1e-6 * max(abs(values[i]), 1)
        slopes[i] = (function(values + step) - function(values - step)) / (2 * step[i])
    return slopes


def displaced(model, values, seed):
    rng = np.random.default_rng(seed)
    deviation = np.array([p.role == "deviation" for p in model.parameters])
    values = values * rng.uniform(0.93, 1.0, len(values))
    values[0] = model.parameters.start[0]
    return np.where(deviation, rng.normal(0, 0.2, len(values)), values)


@pytest.mark.parametrize("growth", ["random", "hybrid", "deterministic"])
@pytest.mark.parametrize(("scale", "joint"), [(0.5, False), (4.0, True)])
def test_the_gradient_matches_finite_differences(growth, scale, joint):
    equation = "published" if growth == "deterministic" else "corrected"
    corrected = {"bias_correction": equation == "corrected"}
    form = {"harvest_equation": equation, "recruitment_deviations": corrected}
    stock = elaborate_stock(growth, scale, joint)
    model, values = at_start(stock.with_settings({"saige": form}))
    values = displaced(model, values, seed=1)
    # The heavy harvest must reach the cap and its penalty, and the light one must not.
    assert (model.components(values)["harvest_not_taken"] > 0) == (scale > 1)
    objective, gradient = model.objective(values)
    # An age multiplier fixed at zero takes that age out of the look-back altogether.
    checked = np.array([not name.startswith("age_multiplier_0") for name in model.parameters.names])
    slopes = central_differences(model.value, values)
    rounding = 1e-8 * abs(objective)
    np.testing.assert_allclose(gradient[checked], slopes[checked], rtol=1e-6, atol=rounding)
    assert np.count_nonzero(gradient[checked]) == checked.sum()


def test_components_sum_to_the_objective():
    model, values = at_start(elaborate_stock(scale=4.0))
    components = model.components(values)
    assert set(components) == {"indices", "lengths", "ages", "recruitment", "harvest_not_taken"}
    assert sum(components.values()) == pytest.approx(model.value(values), rel=1e-12)


def test_the_posterior_density_is_the_same_without_its_gradient():
    prior = {"prior": {"distribution": "lognormal", "mean": 1.0, "sd": 0.5}}
    model, values = at_start(
        elaborate_stock().with_settings({"parameters": {"compensation_ratio": prior}})
    )
    density, point = Density(model, {}), model.parameters.point(values)
    assert density.value(point) == pytest.approx(density(point)[0], rel=1e-12)
    assert density.value(point) != pytest.approx(-model.value(values), abs=0.01)


def test_impossible_values_leave_nothing_behind_in_the_arrays():
    model, values = at_start(elaborate_stock("hybrid"))
    first, rng = model.objective(values), np.random.default_rng(3)
    for _ in range(200):
        wild = values.copy()
        wild[rng.integers(len(values), size=2)] = rng.choice([np.nan, np.inf, -1e9, 1e300, 0], 2)
        with np.errstate(all="ignore"):
            model.objective(wild)
        again = model.objective(values)
        assert again[0] == first[0]
        np.testing.assert_array_equal(again[1], first[1])


def test_a_forecast_outlives_later_runs_of_its_model():
    model, values = at_start(elaborate_stock())
    forecast, rule = model.forecast(values), HarvestRule(rate=0.2)
    first = forecast.equilibrium(0.2), forecast.project(rule, np.zeros(4))
    model.derived(displaced(model, values, seed=2))
    for years in (6, 4):
        forecast.project(HarvestRule(rate=0.5), np.ones(years))
    for again in (forecast, pickle.loads(pickle.dumps(forecast))):
        assert again.equilibrium(0.2) == first[0]
        np.testing.assert_array_equal(again.project(rule, np.zeros(4)), first[1])


def test_a_result_does_not_depend_on_earlier_calls_or_on_pickling():
    model, values = at_start(elaborate_stock())
    first = model.objective(values)
    model.objective(displaced(model, values, seed=2))
    for again in (model.objective(values), pickle.loads(pickle.dumps(model)).objective(values)):
        assert again[0] == first[0]
        np.testing.assert_array_equal(again[1], first[1])
