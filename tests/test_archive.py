"""Keeping an assessment, and bridging from it."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from support import projects
from support.chapters import run_chapter

from stockbook.advice.bridge import bridge, bridge_table
from stockbook.errors import InputError
from stockbook.exchange.archive import model_inputs_alone, read_archives, write_archive
from stockbook.inference import fit
from stockbook.inputs.tables import with_model_inputs
from stockbook.models import build_model
from stockbook.report.project import ROOT_VARIABLE
from stockbook.stock import load_stock

SETTINGS = """format_version = 1
name = "Reef fish"
model = "schaefer"
tables.harvest.origin = "simulated"
tables.indices.origin = "simulated"
fleets."=net" = {}
"""
DEPLETION = "exploitable_depletion"


def write_stock(folder, last_year=2020, scale=1.0, more=""):
    """A logistic stock of 1,000 t times ``scale``."""
    years, biomass = np.arange(1991, 2021), [1000.0]
    tonnes = np.interp(years, [1991, 2003, 2010, 2020], [10, 150, 50, 70])
    for taken in tonnes[:-1]:
        biomass.append(biomass[-1] * (1 + 0.4 * (1 - biomass[-1] / 1000)) - taken)
    index = np.array(biomass) * np.random.default_rng(1).lognormal(0, 0.04, len(years))
    tables = {
        "harvest": pd.DataFrame({"year": years, "fleet": "=net", "tonnes": scale * tonnes}),
        "indices": pd.DataFrame({"series": "=net", "year": years, "index": index, "cv": 0.04}),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table[table["year"] <= last_year].to_csv(folder / f"{name}.csv", index=False)
    (folder / "stock.toml").write_text(SETTINGS + more)
    return folder


def kept(folder, name="old"):
    inputs = with_model_inputs(load_stock(folder))
    found = fit(build_model(inputs))
    target = folder / "assessments" / name
    return write_archive(target, inputs, found, "standard", found.summary(), {}), found


def bridged(folder):
    stock = load_stock(folder)
    (old,), today = read_archives(stock), fit(build_model(stock))
    steps = bridge(old.stock, old.estimates, model_inputs_alone(stock), today)
    return steps, bridge_table(old.results, old.last_year, steps, DEPLETION)


def test_the_command_keeps_draws_that_arviz_opens_and_never_overwrites(
    stockbook, tmp_path, monkeypatch
):
    monkeypatch.setenv(ROOT_VARIABLE, str(projects.start(tmp_path)))
    more = "[scenarios.half]\nparameters.intrinsic_growth_rate = { start = 0.3, fixed = true }\n"
    folder = write_stock(
        tmp_path / "data/reef", more=more + "[ensemble.weights]\nbase = 3\nhalf = 1"
    )
    status, out, err = stockbook("archive", "reef", "2020", "--effort", "quick")
    assert status == 0 and out.startswith("Archived 2020 (simulated, draft, chains not mixed)")
    assert "the chains have not mixed for base and half" in err
    home = folder / "assessments/2020"
    assert {p.suffix for p in home.rglob("*.*")} == {".json", ".toml", ".csv", ".nc"}
    summary = json.loads((home / "assessment.json").read_text())["summary"]
    arviz = pytest.importorskip("arviz")
    draws, pool = (arviz.from_netcdf(home / f"{name}.nc") for name in ("draws", "ensemble"))
    assert draws.posterior["msy_tonnes"].shape[0] == summary["mcmc"]["chains"]
    assert float(draws.posterior["msy_tonnes"].median()) == pytest.approx(100, rel=0.1)
    assert (pool.sample_stats["member"] == "base").mean() == pytest.approx(0.75, abs=0.01)
    median = summary["ensemble"]["status"]["msy_tonnes"]["median"]
    assert float(pool.posterior["msy_tonnes"].median()) == pytest.approx(median)

    before = (home / "assessment.json").read_bytes()
    for name in ("2020", "../2021", ".hidden", "a/b"):
        status, _, err = stockbook("archive", "reef", name, "--effort", "quick")
        assert status == 2 and ("never overwritten" in err or "cannot name" in err)
    assert (home / "assessment.json").read_bytes() == before
    assert [path.name for path in home.parent.iterdir()] == ["2020"]


@pytest.mark.parametrize("name", ["flathead-fraser", "sea-mullet"])
def test_an_archive_has_no_raw_records_and_gives_the_same_objective(examples, tmp_path, name):
    inputs = with_model_inputs(load_stock(shutil.copytree(examples / name, tmp_path / name)))
    found = fit(build_model(inputs), standard_errors=False)
    target = tmp_path / name / "assessments/old"
    old = write_archive(target, inputs, found, "standard", found.summary(), {})
    assert "harvest" in old.stock.tables and not {"logbooks", "landings"} & set(old.stock.tables)
    assert not any("fisher," in path.read_text("utf-8") for path in target.rglob("*.csv"))
    assert old.stock.simulated == inputs.simulated
    assert build_model(old.stock).components(found.values) == found.model.components(found.values)
    steps = bridge(old.stock, old.estimates, model_inputs_alone(inputs), found)
    assert [step.remark for step in steps] == ["", *["No change."] * 3, ""]


def test_doubled_harvests_double_msy_at_their_step_and_leave_status(tmp_path):
    kept(write_stock(tmp_path))
    steps, table = bridged(write_stock(tmp_path, scale=2.0))
    assert list(table["msy_tonnes"] / table["msy_tonnes"].iloc[0]) == pytest.approx(
        [1, 1, 2, 2, 2, 2], rel=1e-3
    )
    assert table["change"].abs().max() < 1e-3 and steps[2].remark == "No change."


def test_each_step_equals_a_fit_of_those_inputs_and_the_steps_add_up(tmp_path):
    old, before = kept(write_stock(tmp_path / "a", last_year=2012))
    fixed = "parameters.intrinsic_growth_rate = { start = 0.3, fixed = true }"
    _, table = bridged(write_stock(tmp_path / "a", more=fixed))
    new = load_stock(write_stock(tmp_path / "b"))
    part = new.with_tables(indices=new.tables["indices"].query("year <= 2012"))
    direct = [fit(build_model(s)).derived.loc[DEPLETION, "estimate"] for s in (part, new)]
    assert list(table["now"].iloc[2:4]) == pytest.approx(direct, abs=1e-4)
    assert list(table["year"]) == [2012, 2012, 2020, 2020, 2020, 2020]
    assert table["then"].iloc[2] == pytest.approx(old.results[DEPLETION], abs=1e-4)
    assert abs(table["change"].iloc[-1]) > 0.01
    start = before.derived.loc[DEPLETION, "estimate"]
    assert start + table["change"].sum() == pytest.approx(table["now"].iloc[-1])


def test_a_step_that_cannot_be_fitted_is_named_and_joins_the_next(tmp_path):
    kept(write_stock(tmp_path))
    steps, table = bridged(write_stock(tmp_path, last_year=2012))
    assert steps[1].fit is None and "in the next step" in steps[1].remark
    assert np.isnan(table["now"].iloc[2]) and steps[2].fit.model.years[-1] == 2012
    assert table["change"].sum() == pytest.approx(table["now"].iloc[-1] - table["now"].iloc[0])


@pytest.mark.parametrize(
    ("file", "spoil", "words"),
    [
        ("assessment.json", lambda t: t.replace('version": 1', 'version": 2'), "newer Stockbook"),
        ("assessment.json", lambda t: t[:200], "damaged"),
        ("assessment.json", lambda t: "[]", "damaged"),
        ("assessment.json", lambda t: t.replace('"converged"', '"c"'), "damaged"),
        ("assessment.json", lambda t: t.replace('"results.csv"', '"../../stock.toml"'), "missing"),
        ("assessment.json", None, "missing"),
        ("inputs/harvest.csv", lambda t: t.replace("150", "15"), "harvest.csv: It is missing, or"),
        ("series.csv", None, "series.csv: It is missing"),
    ],
)
def test_a_damaged_or_newer_archive_is_explained(stockbook, tmp_path, file, spoil, words):
    kept(write_stock(tmp_path))
    path = tmp_path / "assessments/old" / file
    path.write_text(spoil(path.read_text())) if spoil else path.unlink()
    with pytest.raises(InputError, match=words):
        read_archives(load_stock(tmp_path))
    status, _, err = stockbook("check", tmp_path)
    assert status == 2 and "assessments/old/" in err


def test_an_archive_survives_windows_line_ends(tmp_path):
    old, _ = kept(write_stock(tmp_path))
    for path in (tmp_path / "assessments").rglob("*.*"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert read_archives(load_stock(tmp_path))[0].stock.digest == old.stock.digest


def test_the_chapters_advise_on_the_pool_and_bridge_from_the_archive(tmp_path, monkeypatch):
    monkeypatch.setenv(ROOT_VARIABLE, str(projects.start(tmp_path)))
    kept(folder := write_stock(tmp_path / "data/reef", last_year=2012), "last time")
    more = (
        "[scenarios.high]\ntables.harvest.file = 'high.csv'\n[ensemble.weights]\nbase = 1\nhigh = 3"
    )
    shutil.copyfile(write_stock(tmp_path / "high", scale=3) / "harvest.csv", folder / "high.csv")
    write_stock(folder, more=more)
    items = [item for number in (65, 66, 70) for item in run_chapter(number, "reef")]
    results = {key: value for item in items for key, value in item.get("results", {}).items()}
    assert results["advice"]["status"] == results["ensemble"]["status"]
    msy = results["advice"]["status"]["msy_tonnes"]
    # A quarter of the pool is near 100 t, and the rest near 300 t.
    found = [msy[key] for key in ("estimate", "lower", "median", "upper")]
    assert found == pytest.approx([100, 100, 300, 300], rel=0.1)
    assert all("not mixed for base and high" in s for s in results["advice"]["sentences"])
    labels = {item.get("label") for item in items}
    assert {"fig-shifts", "tbl-members", "fig-earlier", "tbl-bridge", "fig-bridge"} <= labels
    assert "last time (simulated), with data to 2012" in " ".join(
        " ".join(item.get("text", "") for item in items).split()
    )
