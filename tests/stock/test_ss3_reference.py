"""Real assessments, against the results that Stock Synthesis gave for them."""

import pandas as pd
import pytest

from stockbook.inference import fit
from stockbook.models import build_model
from stockbook.stock import load_stock
from stockbook.stock.ss3.writing import import_ss3


def test_vermilion_rockfish_converges_within_the_published_intervals(reference_data, tmp_path):
    source = reference_data / "vermilion-rockfish"
    import_ss3(source, tmp_path / "vermilion")
    stock = load_stock(tmp_path / "vermilion")
    deaths = pd.read_csv(source / "TimeSeries.csv", index_col="Year")["Total Mortality (mt)"]
    harvest = stock.tables["harvest"].groupby("year")["tonnes"].sum()
    assert harvest.to_numpy() == pytest.approx(deaths.loc[1892:2020].to_numpy(), rel=1e-3)
    model = build_model(stock)
    # At Stock Synthesis's own estimates, the two models' equilibria should nearly agree.
    assert model.derived(model.parameters.start)["msy_tonnes"] == pytest.approx(8.82, rel=0.05)
    summary = fit(model).summary()
    assert summary["converged"] and not summary["on_bounds"]
    assert 0.48 < summary["spawning_depletion"] < 0.98
    assert 5.89 < summary["msy_tonnes"] < 11.76


def test_big_skate_lists_what_it_leaves_out(reference_data, tmp_path):
    account = import_ss3(reference_data / "big-skate", tmp_path / "skate")
    for words in (
        "Discards by Fishery_current",
        "16 discard records",
        "16 mean body size records",
        "mean size at age",
        "prior on the catchability of WCGBTS",
        "growth-cessation",
        "between the sexes in the selectivity",
        "over time in the retention",
    ):
        assert words in " ".join(account.left_out)
    model = build_model(load_stock(tmp_path / "skate"))
    start = model.derived(model.parameters.start)
    assert start["spawning_depletion"] == pytest.approx(0.792, abs=0.05)
    assert start["msy_tonnes"] == pytest.approx(702.7, rel=0.1)
