"""One unfished level, that of mean recruitment, in fits, draws and projections."""

import numpy as np
import pytest
from support.age_models import TRUTH, unsampled_stock
from support.saige import GROWTH, at_start, plain_stock, starts

from stockbook.advice.projections import futures
from stockbook.advice.strategies import Strategy
from stockbook.inference import fit
from stockbook.models import build_model
from stockbook.models.forecast import HarvestRule
from stockbook.models.saige.likelihood import Deviations, score_deviations
from stockbook.models.saige.records import Inputs
from stockbook.simulate.age_length import true_model
from stockbook.simulate.saige import simulate


def varying(sd, **span):
    span = {"first_year": 2000, "last_year": 2012, "sd_min": sd, "sd_max": sd} | span
    return plain_stock(
        saige={"growth": "deterministic", "reference_lengths": 11, "recruitment_deviations": span},
        parameters=starts(compensation_ratio=10.0),
    )


def saige(sd, corrected):
    return at_start(varying(sd, bias_correction=corrected))


def age_length(sd, corrected):
    section = {"recruitment_sd": sd, "bias_correction": corrected, "length_step": 3}
    model = true_model(unsampled_stock(age_structured=section), TRUTH | {"length_sd": 4})
    return model, model.parameters.start


def long_run(model, values):
    """Mean depletion with no harvest, and mean depletion and harvest at the target rate."""
    rates = (0.0, model.derived(values)["target_harvest_rate"])
    rules = [Strategy(str(rate), "constant effort", HarvestRule(rate=rate)) for rate in rates]
    ahead = futures(model, values[None], 20, range(2500), seed=1).under(rules)
    depletion, harvest = (ahead.series(f)[:, :, 50:] for f in ("spawning_depletion", "harvest"))
    return *depletion.mean(axis=(1, 2)), harvest[1].mean()


@pytest.mark.parametrize("build", [saige, age_length])
@pytest.mark.parametrize("sd", [0.2, 0.6])
def test_long_projections_average_unfished_and_reach_the_target_at_its_rate(build, sd):
    model, values = build(sd, True)
    closed, fished, harvest = long_run(model, values)
    assert closed == pytest.approx(1, abs=0.02)
    assert fished == pytest.approx(0.6, abs=0.02)
    assert harvest == pytest.approx(model.derived(values)["target_yield_tonnes"], rel=0.03)
    assert "median_recruitment" not in model.cautions(values)


@pytest.mark.parametrize("build", [saige, age_length])
def test_the_form_of_the_source_settles_above_unfished_and_says_so(build):
    model, values = build(0.6, False)
    assert long_run(model, values)[0] == pytest.approx(np.exp(0.6**2 / 2), abs=0.03)
    assert "20% higher" in model.cautions(values)["median_recruitment"]
    model, values = build(0.25, False)
    assert "median_recruitment" not in model.cautions(values)


def test_in_the_form_of_the_source_deviations_sum_to_zero():
    model, values = saige(0.6, False)
    values[[p.role == "deviation" for p in model.parameters]] = np.linspace(0.1, 0.5, 12)
    assert model.trajectories(values)["recruitment_deviation"][12] == pytest.approx(-3.6)


def test_deviations_without_data_leave_both_the_fit_and_the_mean_draw_on_the_curve():
    """The draws are by importance sampling from wider normals that centre on neither answer."""
    data, rng = Deviations(0, 10, 0.36, 0.36, True), np.random.default_rng(1)
    inputs, d_inputs = (Inputs(*np.ones((7, 10))) for _ in range(2))

    def objective(deviations):
        inputs.deviations[:] = deviations
        return score_deviations(data, inputs, d_inputs)[0]

    objective(0.0)
    assert not d_inputs.deviations.any()
    draws = rng.normal(-0.1, 0.7, (20_000, 10))
    logs = (((draws + 0.1) / 0.7) ** 2).sum(axis=1) / 2
    weights = np.exp(logs - [objective(x) for x in draws])
    assert np.average(np.exp(draws).mean(axis=1), weights=weights) == pytest.approx(1, abs=0.03)
    assert np.average(draws.std(axis=1, ddof=1), weights=weights) == pytest.approx(0.58, abs=0.02)


def test_a_fit_finds_mean_recruitment_even_where_the_bound_on_the_sd_is_too_low():
    """A correction by half of the bounded variance would leave it 14% short."""
    stock = varying(0.1, last_year=2015, sd_max=0.25).with_settings(
        {"parameters": {name: {"fixed": True} for name in [*GROWTH, "compensation_ratio"]}}
    )
    seen = {"fleet": "net", "first_year": 2001, "last_year": 2015}
    recipe = {
        "parameters": {"log_r0": 13.8},
        "recruitment_sd": 0.6,
        "longest": 70,
        "indices": [seen | {"cv": 0.05, "sd": 0.05}],
        "samples": [seen | {"measured": 1000, "aged_per_bin": 20}],
    }
    errors = []
    for seed in range(5):
        truth = simulate(stock, recipe, np.random.default_rng(seed))
        found = fit(build_model(stock.with_tables(**truth.tables)), standard_errors=False)
        assert found.converged
        mean = 13.8 + np.log(np.exp(truth.trajectories["recruitment_deviation"]).mean())
        errors.append(found.estimates["log_r0"] - mean)
    assert np.mean(errors) == pytest.approx(0, abs=0.06)


@pytest.mark.parametrize(("sd_max", "held"), [(0.25, True), (1.0, False)])
def test_deviations_far_wider_than_their_bound_are_cautioned(sd_max, held):
    model, values = at_start(varying(0.1, last_year=2011, sd_max=sd_max))
    values[[p.role == "deviation" for p in model.parameters]] = [0.4, -0.8] * 6
    assert ("s.d. of 0.60" in model.cautions(values).get("recruitment_sd_on_bound", "")) == held
