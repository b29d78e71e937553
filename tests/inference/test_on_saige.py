"""Diagnostics and advice on a small SAIGE stock, simulated with a known truth."""

import numpy as np
import pandas as pd
import pytest
from support.saige import GROWTH, plain_stock

from stockbook.advice.equilibria import size_limit_effects
from stockbook.inference import fit
from stockbook.inference.diagnostics.hindcast import hindcast
from stockbook.inference.diagnostics.index_only import index_only_fit
from stockbook.inference.diagnostics.retrospective import retrospective
from stockbook.models import build_model
from stockbook.models.forecast import HarvestRule
from stockbook.simulate.saige import simulate
from stockbook.stock.sections.analysis import LegalSizes

SPAN = {"fleet": "net", "first_year": 2001, "last_year": 2015}


def simulated(recruitment_sd, index_sd):
    stock = plain_stock(
        saige={"recruitment_deviations": {"first_year": 2002, "last_year": 2015}},
        parameters={name: {"fixed": True} for name in [*GROWTH, "compensation_ratio"]},
        discards={"mortality": 0.2},
    )
    recipe = {
        "parameters": {"log_r0": 13.8},
        "recruitment_sd": recruitment_sd,
        "longest": 70,
        "indices": [SPAN | {"cv": 0.05, "sd": index_sd}],
        "samples": [SPAN | {"measured": 500, "aged_per_bin": 5}],
    }
    truth = simulate(stock, recipe, np.random.default_rng(1))
    stock = stock.with_tables(**truth.tables)
    return stock, truth, fit(build_model(stock), standard_errors=False)


@pytest.fixture(scope="module")
def varying():
    return simulated(0.2, 0.05)


def test_a_peel_is_the_fit_to_data_that_really_end_earlier(varying):
    stock, _, full = varying
    retro = retrospective(full, lambda y: build_model(stock.with_settings({"last_year": y})), 2)
    shorter = stock.with_tables(**{k: t[t["year"] <= 2013] for k, t in stock.tables.items()})
    series = [
        f.trajectories.set_index(["quantity", "year"]) for f in (fit(build_model(shorter)), full)
    ]
    peeled, whole = (s.loc[("spawning_biomass", 2013), "estimate"] for s in series)
    assert retro.errors.loc[2013, "spawning_biomass"] == pytest.approx(peeled / whole - 1, abs=1e-5)
    assert list(retro.hindcasts["year"]) == [2015, 2014] and not retro.left_out


def test_a_hindcast_is_the_peels_own_projection_under_the_recorded_harvest(varying):
    stock, _, _ = varying
    # With nothing taken in a year, the index at mid-season sees the biomass at its start.
    harvest = stock.tables["harvest"]
    stock = stock.with_tables(
        harvest=harvest.assign(tonnes=np.where(harvest["year"] > 2011, 0, 60.0))
    )
    peeled = fit(build_model(stock.with_settings({"last_year": 2012})), standard_errors=False)
    ahead = peeled.model.forecast(peeled.values).project(HarvestRule(), np.zeros(1))
    growth = ahead.exploitable_depletion[0] / peeled.derived["estimate"]["exploitable_depletion"]
    last = peeled.model.index_fit(peeled.values)["predicted"].iloc[-1]
    assert hindcast(build_model(stock), peeled)["predicted"].item() == pytest.approx(last * growth)


def test_an_exact_index_alone_gives_the_true_scale():
    stock, truth, full = simulated(0.0, 0.0)
    bare = build_model(stock.with_tables(lengths=None, ages=None))
    alone = index_only_fit(full, bare)
    assert list(alone.parameters.query("estimated").index) == ["log_r0"] and alone.converged
    assert alone.estimates["log_r0"] == pytest.approx(truth.parameters["log_r0"], abs=0.02)
    assert index_only_fit(full, bare, deviations=True).parameters["estimated"].sum() == 15


def test_a_size_limit_protects_nothing_when_every_released_fish_dies(varying):
    stock, _, full = varying
    options, effects = [LegalSizes(), LegalSizes(minimum=32)], {}
    for mortality in (0.0, 0.5, 1.0):
        model = build_model(stock.with_settings({"discards": {"mortality": mortality}}))
        held = fit(model, fixed=full.estimates, standard_errors=False)
        effects[mortality] = size_limit_effects(held, options, 0.15, 0.6)
        assert list(effects[mortality].iloc[1, 2:]) == pytest.approx(
            list(effects[mortality].iloc[0, 2:])
        )
    limited = pd.DataFrame([table.iloc[2] for table in effects.values()])
    now = effects[1.0].iloc[0]
    assert limited["spawning"].iloc[0] > limited["spawning"].iloc[1] > now["spawning"]
    assert limited["spawning"].iloc[2] == pytest.approx(now["spawning"], rel=1e-6)
    assert limited["yield_tonnes"].iloc[2] < now["yield_tonnes"]
