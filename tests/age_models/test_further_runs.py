import numpy as np
import pytest
from support.age_models import TRUTH, sampled_stock, stock_of

from stockbook.advice.age_models import (
    at_age_one_selectivity,
    mortality_cases,
    per_recruit_by_limit,
    without_indices,
)
from stockbook.errors import InputError
from stockbook.inference import fit
from stockbook.models import build_model
from stockbook.report.tabular import model_tables
from stockbook.stock import load_stock
from stockbook.stock.settings_file import validated
from stockbook.validation.tailor import comparisons, published_equilibria


@pytest.fixture(scope="module")
def best():
    return fit(build_model(sampled_stock(), "age-length"))


def test_the_limits_of_mortality_cost_the_right_likelihood(best, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    cases = mortality_cases(best, 0.4)
    low, high = (run.estimates["natural_mortality"] for run in (cases.lower, cases.upper))
    assert low < best.estimates["natural_mortality"] < high
    for run in (cases.lower, cases.upper):
        assert run.converged and run.objective - best.objective == pytest.approx(1.92, abs=0.05)
    chosen = cases.by_selectivity
    assert chosen.model.selectivity_at_age(chosen.values)[1] == pytest.approx(0.4, abs=1e-3)


def test_a_selectivity_out_of_reach_gives_no_fit():
    narrow = {"age": {"natural_mortality": {"lower": 0.7, "upper": 1.1}}}
    best = fit(build_model(sampled_stock(model_parameters=narrow), "age"))
    assert at_age_one_selectivity(best, 0.99) is None


@pytest.mark.parametrize("exponent", [1.0, 0.5])
def test_hyperstability_is_measured(exponent):
    stock = sampled_stock(
        2_000_000,
        0.02,
        model_parameters={"age-length": {"natural_mortality": {"start": 0.9, "fixed": True}}},
    )
    indices = stock.tables["indices"]
    stock = stock.with_tables(indices=indices.assign(index=indices["index"] ** exponent))
    test = without_indices(
        fit(build_model(stock, "age-length")),
        build_model(stock.with_tables(indices=None), "age-length"),
    )
    found = test.exponents.loc["line"]
    assert "indices" not in test.fit.components
    # The exponent that this draw of the index has against the true abundance.
    truth = test.fit.model.parameters.starting_at(TRUTH)
    known = np.log(build_model(stock, "age-length").index_fit(truth)[["predicted", "observed"]])
    drawn = np.polyfit(known["predicted"], known["observed"], 1)[0]
    assert found["estimate"] == pytest.approx(drawn, rel=0.02)
    assert exponent - 0.15 < found["lower"] < drawn < found["upper"] < exponent + 0.15


def test_per_recruit_curves_start_from_the_present_fishery(best):
    curve = per_recruit_by_limit(best, [1, 35, 45, 200])
    now = best.model.forecast(best.values).equilibrium(best.derived.loc["harvest_rate", "estimate"])
    recruits = np.exp(best.estimates["log_r0"]) * now.spawning / now.spawning_per_recruit
    assert curve["yield_kg"][0] * recruits / 1000 == pytest.approx(now.yield_tonnes)
    assert curve["eggs"].is_monotonic_increasing
    assert curve.iloc[-1].tolist() == pytest.approx([200, 0, 1])


def test_the_published_selectivities_are_met():
    rows = comparisons()
    assert len(rows) == 4 and all(row.passed for row in rows)


def test_published_egg_production_lies_nearer_to_spawning_after_fishing():
    cases = published_equilibria()
    assert ((cases["after"] - cases["published"]).abs() < 0.07).all()
    assert (cases["before"] - cases["published"] > 0.2).all()


def test_the_example_has_nine_scenarios_that_change_its_inputs(examples):
    stock = load_stock(examples / "tailor")
    assert list(stock.settings.scenarios) == [f"{n}{letter}" for n in "123" for letter in "ABC"]
    assert stock.simulated
    base, middle, extreme = (
        fit(build_model(stock.with_scenario(name)), standard_errors=False)
        for name in (None, "2B", "3A")
    )
    assert base.converged and extreme.converged
    assert middle.objective == pytest.approx(base.objective)
    assert extreme.summary()["spawning_depletion"] < base.summary()["spawning_depletion"] - 0.02


def test_a_grid_combines_its_axes_and_keeps_written_scenarios():
    grid = {
        "start": {"early": {"first_year": 1, "description": "One"}, "late": {"first_year": 5}},
        "warm": {"-0": {}, "-9": {"schaefer": {"warm_up_years": 9}, "description": "two"}},
    }
    stock = stock_of({}, scenario_grid=grid, scenarios={"late-9": {"first_year": 6}, "own": {}})
    assert list(stock.settings.scenarios) == ["early-0", "early-9", "late-0", "late-9", "own"]
    assert stock.settings.scenarios["early-9"]["description"] == "One; two"
    settings = stock.with_settings({"seed": 2}).with_scenario("late-9").settings
    assert (settings.first_year, settings.schaefer.warm_up_years) == (6, 9)


@pytest.mark.parametrize(
    ("grid", "reason"),
    [
        ({"a": {"1": {}, "11": {}}, "b": {"1": {}, "11": {}}}, "one name"),
        ({"a": {}}, "not 0"),
        ({"a": {"1": 3}}, "table of settings"),
    ],
)
def test_a_bad_grid_is_refused(grid, reason):
    with pytest.raises(InputError, match=reason):
        validated({"format_version": 1, "name": "Test", "scenario_grid": grid})


def test_models_are_compared_in_one_year_and_by_year_class(examples):
    stock = load_stock(examples / "sea-mullet")
    fits = {name: fit(build_model(stock, name)) for name in ("paloheimo", "catch-at-age")}
    classes = model_tables.year_classes(fits).pivot(index="year", columns="fit", values="estimate")
    for name, age in (("paloheimo", 1), ("catch-at-age", 0)):
        recruits = model_tables.in_year(fits[name], 1999 + age).loc["recruitment", "estimate"]
        assert classes.loc[1999, name] == recruits
    fitted = fits["catch-at-age"]
    earlier = model_tables.in_year(fitted, 1999).loc["harvest_rate", "estimate"]
    assert earlier == fitted.model.trajectories(fitted.values)["harvest_rate"][1999 - 1988]
