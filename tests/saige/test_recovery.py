"""Fits to simulated data with a known truth, and to real data with a published result."""

import numpy as np
import pytest

from stockbook.exchange.ss3.writing import import_ss3
from stockbook.inference import fit
from stockbook.models import build_model
from stockbook.simulate.recipe import read_recipe, simulated_stock
from stockbook.simulate.saige import simulate
from stockbook.stock import load_stock

RESULTS = ["spawning_depletion", "exploitable_depletion", "msy_tonnes"]


def displaced(model, truth, rng):
    """Each estimated parameter a fifth away from the truth, and recruitment far too high."""
    moved = {name: value * rng.choice([0.8, 1.2]) for name, value in truth.items()}
    moved |= {p.name: 0.0 for p in model.parameters if p.role == "deviation"}
    return moved | {"log_r0": truth["log_r0"] + 1.5}


@pytest.mark.parametrize("name", ["bream", "flathead-moreton"])
def test_fits_from_displaced_starts_recover_depletion_and_msy(examples, name):
    stock, recipe = simulated_stock(examples / name), read_recipe(examples / name)["saige"]
    errors = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        truth = simulate(stock, recipe, rng)
        model = build_model(stock.with_tables(**truth.tables))
        result = fit(model, displaced(model, truth.parameters, rng), standard_errors=False)
        assert result.converged, result.failures
        errors.append([result.derived["estimate"][r] / truth.derived[r] - 1 for r in RESULTS])
    assert np.abs(np.mean(errors, axis=0)).max() < 0.05
    assert np.abs(errors).max() < 0.2


def test_vermilion_rockfish_falls_inside_the_published_intervals(reference_data, tmp_path):
    """Cope and Whitman (2021) used Stock Synthesis on the same files."""
    import_ss3(reference_data / "vermilion-rockfish", tmp_path / "vermilion")
    result = fit(build_model(load_stock(tmp_path / "vermilion")), standard_errors=False)
    assert result.converged, result.failures
    assert 0.48 < result.derived["estimate"]["spawning_depletion"] < 0.98
    assert 5.89 < result.derived["estimate"]["msy_tonnes"] < 11.76
