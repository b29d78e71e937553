"""Real assessments, against the results that Stock Synthesis gave for them."""

import pandas as pd
import pytest

from stockbook.exchange.ss3.model_files import read_model
from stockbook.exchange.ss3.results import published
from stockbook.exchange.ss3.writing import import_ss3
from stockbook.inference import fit
from stockbook.models import build_model
from stockbook.stock import load_stock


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


def test_every_model_is_read_and_gives_its_published_figures(reference_data):
    folder = reference_data / "stock-synthesis"
    models = pd.read_csv(folder / "models.csv")
    assert len(models) >= 24
    for row in models.itertuples():
        model = read_model(folder / row.name)
        figures = published(model.results, model.data.last_year, model.starter.peeled)
        assert model.data.last_year == row.last_year
        assert figures["spawning_depletion"] == pytest.approx(row.depletion, abs=6e-5), row.name
        if row.msy_basis == "MSY":
            assert figures["msy_tonnes"] == row.landed_msy_tonnes, row.name
        else:
            assert not {"msy_tonnes", "bmsy_ratio"} & set(figures), row.name
            assert ("per recruit" in figures["note"]) == (row.msy_basis == "SPR proxy"), row.name


def imported_model(reference_data, tmp_path, name):
    import_ss3(reference_data / "stock-synthesis" / name, tmp_path / name)
    return build_model(load_stock(tmp_path / name))


def test_weights_at_age_replace_a_control_file_of_placeholders(reference_data, tmp_path):
    """Its curves give a sardine of 25 tonnes. The run's proxy for MSY lands 163,220 t."""
    summary = fit(imported_model(reference_data, tmp_path, "ices-sardine")).summary()
    assert summary["spawning_depletion"] == pytest.approx(0.5775, abs=0.1)
    assert summary["msy_tonnes"] == pytest.approx(163_220, rel=0.25)


def test_a_survival_curve_gives_its_steepness(reference_data, tmp_path):
    """Taylor et al. (2013): h = 0.2 exp(z0 zfrac (1 − 0.2^β)), with z0 from the run's results."""
    model = imported_model(reference_data, tmp_path, "spinydogfish-2011")
    ratio = model.parameters["compensation_ratio"]
    steepness = 0.2 * (25561.8 / 8542.01) ** (0.4 * 0.8)
    assert ratio.fixed and ratio.start / (ratio.start + 4) == pytest.approx(steepness, abs=0.005)
