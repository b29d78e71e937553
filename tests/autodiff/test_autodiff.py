"""Models by automatic differentiation: the manual's examples, and a newcomer's mistakes."""

import math
import re
import subprocess
import sys
from dataclasses import dataclass, replace

import cloudpickle
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import least_squares
from support.age_models import harvest_table, index_table, stock_of

import stockbook as sb
from stockbook.inference.effort import EFFORTS
from stockbook.models.autodiff import compiled

YEARS, TONNES = np.arange(1980, 2020), np.repeat([40.0, 130.0, 100.0, 30.0], 10)


@pytest.fixture(scope="module")
def manual(examples):
    """The build function of each of the manual's examples."""
    page = (examples.parent / "docs" / "adding-a-model.md").read_text("utf-8")
    builds = []
    for code in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(code, names := {"__name__": "__main__"})
        builds.append(names["build"])
    return builds


def fox_biomass(capacity, growth):
    biomass = [capacity]
    for tonnes in TONNES[:-1]:
        biomass.append(biomass[-1] * (1 + growth * math.log(capacity / biomass[-1])) - tonnes)
    return np.array(biomass)


def stock_with(biomass, cv=0.1, noise=0.05):
    index = 0.01 * biomass * np.random.default_rng(1).lognormal(0, noise, len(YEARS))
    tables = {"harvest": harvest_table(TONNES, YEARS), "indices": index_table(index, YEARS, cv=cv)}
    return stock_of(tables, fleets={"line": {}})


@pytest.fixture(scope="module")
def fox(manual):
    stock = stock_with(fox_biomass(1000, 0.3))
    return stock, sb.fit(sb.build_model(stock, manual[0]))


def test_the_fox_model_agrees_with_least_squares(fox):
    stock, fit = fox
    logs = np.log(stock.tables["indices"]["index"].to_numpy())
    found = least_squares(
        lambda x: (logs - x[2] - np.log(fox_biomass(*x[:2]))) / 0.1,
        [1000, 0.3, -4.6],
        x_scale="jac",
        ftol=1e-14,
    )
    covariance = np.linalg.inv(found.jac.T @ found.jac)[:2, :2]
    assert fit.converged and not fit.cautions
    assert fit.values == pytest.approx(found.x[:2], rel=1e-4)
    assert fit.parameters["se"].to_numpy() == pytest.approx(np.diag(covariance) ** 0.5, rel=0.05)

    def depletion(x):
        return fox_biomass(*x)[-1] / x[0]

    steps = 1e-6 * np.diag(fit.values)
    slope = [(depletion(fit.values + s) - depletion(fit.values)) / s.sum() for s in steps]
    error = fit.derived.loc["exploitable_depletion", "se"]
    assert error == pytest.approx(np.sqrt(slope @ covariance @ slope), rel=0.05)


def by_age(unfished, deviations):
    """The delay-difference model's stock, followed one age at a time."""
    kg = 2 - 1.4 * 0.8 ** np.arange(200)
    numbers = np.exp(-0.25 * np.arange(200))
    numbers *= unfished / (numbers @ kg)
    recruits, biomass = numbers[0], [unfished]
    for tonnes, deviation in zip(TONNES, deviations, strict=True):
        biomass.append(numbers @ kg)
        share = biomass[-2] / unfished
        born = recruits * 8 * share / (1 + 7 * share) * math.exp(deviation - 0.045)
        numbers = np.append(born, numbers[:-1] * math.exp(-0.25) * (1 - tonnes / biomass[-1]))
    return np.array(biomass[1:])


def test_the_delay_difference_model_is_an_age_structured_one(manual):
    deviations = np.random.default_rng(2).normal(0, 0.3, 40)
    truth = by_age(1500, deviations)
    model = sb.build_model(stock_with(truth, cv=0.05), manual[1])
    run = model.trajectories(np.r_[1500, 0.25, 8, deviations])
    assert run["spawning_biomass"] == pytest.approx(truth, rel=1e-10)
    fit = sb.fit(model)
    unfished = fit.parameters.loc["unfished"]
    assert fit.converged and abs(unfished["estimate"] - 1500) < 2 * unfished["se"] < 400


def test_peels_reuse_the_compilation_and_match_fits_to_cut_data(fox, manual):
    stock, fit = fox

    def ending_in(year):
        return sb.build_model(stock.with_settings({"last_year": year}), manual[0])

    alone = sb.fit(ending_in(2005))
    with jax.no_tracing():
        peeled = sb.fit(ending_in(2005).as_peel_of(fit.model))
    assert peeled.objective == pytest.approx(alone.objective)
    assert peeled.derived.to_numpy() == pytest.approx(alone.derived.to_numpy(), rel=1e-4)
    assert len(peeled.model.index_fit(peeled.values)) == 26
    assert list(sb.retrospective(fit, ending_in, 2).hindcasts["year"]) == [2019, 2018]


def test_a_peel_leaves_out_later_deviations(manual):
    stock = stock_with(by_age(1500, np.zeros(40)))
    cut = sb.build_model(stock.with_settings({"last_year": 2010}), manual[1])
    peel = cut.as_peel_of(sb.build_model(stock, manual[1]))
    values = np.r_[1400, 0.25, 8, np.linspace(-0.3, 0.3, 31)]
    assert np.hstack(peel.objective(values)) == pytest.approx(np.hstack(cut.objective(values)))


def test_chains_find_a_known_posterior():
    seen = np.array([1.0, 2.0, 6.0])
    model = toy(lambda p, data: jnp.sum((data - p.a) ** 2) / 2, seen)
    posterior = sb.sample_posterior(sb.fit(model), replace(EFFORTS["standard"], chains=2))
    row = posterior.table.loc["a"]
    assert posterior.mixed and (row["mean"], row["sd"]) == pytest.approx((3, 3**-0.5), abs=0.08)


def test_it_goes_to_another_process_and_other_models_never_import_jax(fox):
    code = (
        "import pickle, sys, stockbook.models.saige.model, stockbook.report, stockbook.cli\n"
        "assert 'jax' not in sys.modules\n"
        "fit = pickle.load(sys.stdin.buffer)\n"
        "print(fit.model.objective(fit.values)[0])"
    )
    sent = cloudpickle.dumps(fox[1])
    out = subprocess.run([sys.executable, "-c", code], input=sent, capture_output=True, check=True)
    assert float(out.stdout) == pytest.approx(fox[1].objective, rel=1e-12)


def test_a_harvest_that_is_not_taken_is_named(fox):
    assert "1991–2019" in fox[1].model.cautions(np.array([300.0, 0.4]))["harvest_not_taken"]


def toy(misfit, data=(), parameters=None):
    def equations(p, data):
        return sb.Results({"misfit": misfit(p, data)})

    return sb.AutodiffModel("toy", parameters or [sb.Parameter("a", 1, -20, 20)], equations, data)


def assigns(p, data):
    data[0] = p.a


@pytest.mark.parametrize(
    ("misfit", "words"),
    [
        (lambda p, data: np.exp(p.a), "jax.numpy in its place"),
        (lambda p, data: math.exp(p.a), "jax.numpy in its place"),
        (lambda p, data: p.a if p.a > 0 else 0, "jnp.where"),
        (lambda p, data: max(p.a, 0), "jnp.maximum"),
        (lambda p, data: p.aa, "Did you mean a?"),
        (lambda p, data: data[data > p.a], "mask"),
        (lambda p, data: p.a * data + jnp.ones(2), "incompatible shapes"),
        (assigns, "x.at[i].set"),
    ],
)
def test_a_mistake_is_explained_with_its_line(misfit, words):
    with pytest.raises(sb.InputError) as raised:
        sb.fit(toy(misfit, np.ones(3)))
    assert words in str(raised.value) and f"line {misfit.__code__.co_firstlineno}"[:-1] in str(
        raised.value
    )


def test_an_index_past_the_end_is_refused():
    with pytest.raises(sb.InputError, match="past the end"):
        sb.fit(toy(lambda p, data: (p.a - data[0][data[1]]) ** 2, (np.ones(3), np.array([1, 3]))))


@pytest.mark.parametrize(
    ("misfit", "words"),
    [
        (lambda p, data: jnp.log(p.a - 2), "part for misfit"),
        (lambda p, data: jnp.sqrt(p.a - 1), "slope in a"),
    ],
)
def test_a_nan_is_traced_to_its_source(misfit, words):
    fit = sb.fit(toy(misfit))
    assert not fit.converged and words in fit.cautions["not_computable"]


CENTRE = {"value": 2.0}


def test_a_model_built_again_sees_a_changed_global(monkeypatch):
    def equations(p, data):
        return sb.Results({"misfit": (p.a - CENTRE["value"]) ** 2})

    for centre in (2.0, 5.0):
        monkeypatch.setitem(CENTRE, "value", centre)
        model = sb.AutodiffModel("toy", [sb.Parameter("a", 1)], equations, ())
        assert sb.fit(model).values == pytest.approx([centre])


def test_phases_lead_past_a_local_optimum():
    def misfit(p, data):
        return 0.1 * (p.a - 5) ** 2 + (p.b - p.a + 4) ** 2 + 10 * p.b**2 * (p.b + 4) ** 2 / 64

    def found(phase):
        given = [sb.Parameter("a", -1, -9, 9), sb.Parameter("b", -1.9, -9, 9, phase=phase)]
        return sb.fit(toy(misfit, parameters=given)).estimates["b"]

    assert found(1) < -3 and abs(found(2)) < 0.1


def test_floats_are_arguments_and_whole_numbers_are_built_in():
    @dataclass(frozen=True)
    class Data:
        scale: float
        count: int

    traces = []
    run = compiled(
        lambda data: traces.append(1) or {"sum": data.scale * jnp.ones(data.count).sum()}
    )
    sums = [run(Data(*each))["sum"] for each in [(1.0, 2), (0.1, 2), (1.0, 3)]]
    assert sums == [2, 0.2, 3] and len(traces) == 2


def test_a_narrow_curved_valley_converges_with_its_true_errors():
    """With u = b − exp(a) known to 5e-4, a has an error of 1, and exp(1000 u) one of 0.5."""

    def valley(p, data):
        off = p.b - jnp.exp(p.a)
        parts = {"misfit": (off / 5e-4) ** 2 / 2 + (p.a - 1) ** 2 / 2 + (p.c - p.a) ** 2 / 2}
        return sb.Results(parts, derived={"wall": jnp.exp(1000 * off)})

    given = [
        sb.Parameter(name, start, -20, 20) for name, start in zip("abc", (0.9, 2.5, 0), strict=True)
    ]
    found = sb.fit(sb.AutodiffModel("valley", given, valley))
    assert found.converged
    assert list(found.parameters["se"]) == pytest.approx([1, np.e, 2**0.5], rel=0.01)
    assert found.derived["se"]["wall"] == pytest.approx(0.5, rel=0.01)
