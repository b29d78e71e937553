"""A peel measures the stock as the full fit does."""

import numpy as np
import pandas as pd
import pytest
from support.age_models import YEARS, catch_stock, sampled_stock
from support.saige import elaborate_stock

from stockbook.advice.equilibria import unlike_measures
from stockbook.inference import fit
from stockbook.inference.diagnostics.retrospective import retrospective
from stockbook.inputs.tables import with_model_inputs
from stockbook.models import build_model
from stockbook.stock import load_stock

LIMITS = [{"start": 1960, "minimum": 30}, {"start": 1998, "minimum": 38}]


def with_changing_weights():
    weights, rng = np.array([0.05, 0.2, 0.5, 0.9, 1.2, 1.4, 1.5]), np.random.default_rng(1)
    catches = rng.uniform(1e4, 1e5, (len(YEARS), 7))
    stock = catch_stock(catches, weights, 300.0, YEARS[5:], range(1, 6))
    rows = [(y, a, w * (1 + a * (y - 1970) / 90)) for y in YEARS for a, w in enumerate(weights)]
    return stock.with_tables(weight_at_age=pd.DataFrame(rows, columns=["year", "age", "weight"]))


def with_longer_fish_later():
    """The length classes follow from the longest fish."""
    stock = sampled_stock(size_limits=LIMITS).with_settings({"age_structured": {"longest": None}})
    lengths = stock.tables["lengths"]
    return stock.with_tables(lengths=lengths[(lengths["year"] > 1996) | (lengths["length"] < 50)])


@pytest.mark.parametrize(
    ("name", "make", "year"),
    [
        ("saige", elaborate_stock, 2008),  # The size limits change in 2009.
        ("saige", elaborate_stock, 2011),  # Only the fleets' shares differ.
        ("age-length", with_longer_fish_later, 1996),
        ("age", sampled_stock, 1996),
        ("age", with_changing_weights, 1996),
        ("catch-at-age", with_changing_weights, 1996),
    ],
)
def test_with_the_same_parameters_a_peel_repeats_the_full_fit(name, make, year):
    stock = make()
    full, alone = (build_model(s, name) for s in (stock, stock.with_settings({"last_year": year})))
    values = full.parameters.start.copy()
    if name == "saige":
        values[[p.role == "deviation" for p in full.parameters]] = np.linspace(-0.3, 0.5, 13)
    own = values[[full.parameters.position[name] for name in alone.parameters.names]]
    whole, unlike = full.trajectories(values), alone.trajectories(own)
    peel = alone.as_peel_of(full)
    for quantity, series in peel.trajectories(own).items():
        np.testing.assert_allclose(series, whole[quantity][: len(series)], rtol=1e-9)
    if "exploitable_depletion" in whole:
        assert any(not np.allclose(s, whole[q][: len(s)], rtol=1e-4) for q, s in unlike.items())
    assert alone.trajectories(own)["exploitable_biomass"][-1] == unlike["exploitable_biomass"][-1]
    assert np.isfinite(peel.objective(own)[1]).all()
    if name == "saige":
        assert peel.value(own) == pytest.approx(alone.value(own), rel=1e-12)


def test_a_rise_in_the_legal_size_gives_bream_no_retrospective_pattern(examples):
    stock = with_model_inputs(load_stock(examples / "bream")).with_settings({"last_year": 2012})
    held = {p.name: {"start": p.start, "fixed": True} for p in build_model(stock).parameters}
    stock = stock.with_settings({"parameters": held})
    full = fit(build_model(stock))
    retro = retrospective(
        full, lambda year: build_model(stock.with_settings({"last_year": year})), 4
    )
    assert list(retro.errors.index) == [2008, 2009, 2010, 2011]
    np.testing.assert_allclose(retro.errors, 0, atol=1e-12)


def test_scenarios_that_measure_exploitable_biomass_otherwise_are_named():
    same = {"deaths": {"discards": {"mortality": 0.5}}, "whole": {"last_year": 2015}}
    other = {"short": {"last_year": 2008}, "open": {"size_limits": []}}
    assert not unlike_measures(elaborate_stock().with_settings({"scenarios": same}), 2015)
    stock = elaborate_stock().with_settings({"scenarios": same | other})
    assert "in short, open, so" in unlike_measures(stock, 2015)
