"""From an example's raw records to the model, and on to the advice."""

import pickle
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from stockbook.catch_rates import standardise_series
from stockbook.errors import InputError
from stockbook.inference import fit
from stockbook.inputs import tables as inputs
from stockbook.inputs.tables import standardised_index, with_model_inputs
from stockbook.models import build_model
from stockbook.simulate.recipe import simulated_stock
from stockbook.stock import load_stock


@pytest.fixture(scope="module")
def raw(examples):
    return load_stock(examples / "bream")


@pytest.fixture(scope="module")
def prepared(raw):
    return with_model_inputs(raw)


def edited(examples, tmp_path, file, old, new):
    folder = shutil.copytree(examples / "bream", tmp_path / "bream")
    text = (folder / file).read_text()
    assert old in text
    (folder / file).write_text(text.replace(old, new, 1))
    return folder


def test_derived_tables_are_simulated_if_their_records_are(raw, prepared):
    assert {prepared.settings.tables[name].origin for name in ("harvest", "indices")} == {
        "simulated"
    }
    real = raw.with_settings({"tables": {"logbooks": {"origin": "observed"}}})
    tables = with_model_inputs(real).settings.tables
    assert (tables["harvest"].origin, tables["indices"].origin) == ("simulated", "observed")


def test_fishing_years_beside_other_sources_are_doubted(raw):
    assert not inputs.reconstructed_harvest(raw).notes
    notes = inputs.reconstructed_harvest(raw.with_settings({"logbooks": {"first_month": 7}})).notes
    assert "fish_board" in notes[-1]
    assert "not moved to match" in notes[-1]


def test_a_prepared_stock_is_left_as_it_is(prepared, monkeypatch):
    monkeypatch.setattr("stockbook.inputs.made._memory", None)
    indices = prepared.tables["indices"]
    for stock in (
        prepared,
        pickle.loads(pickle.dumps(prepared)),
        prepared.with_settings({"last_year": 2010}),
        prepared.with_settings({"indices": {"gillnet": {"use": False}}}),
        prepared.with_tables(indices=indices[indices["year"] < 2010]),
        prepared.with_tables(indices=None),
        prepared.with_tables(logbooks=None),
    ):
        assert with_model_inputs(stock) is stock


@pytest.mark.parametrize(
    ("changes", "table"),
    [
        ({"reconstruction": {"series": {"line": {"power_increase": 0.01}}}}, "harvest"),
        ({"reconstruction": {"ramp_from": 1900}}, "harvest"),
        ({"logbooks": {"forms": {"gutted": 1.3}}}, "harvest"),
        ({"logbooks": {"forms": {"gutted": 1.3}}}, "indices"),
        ({"catch_rates": {"gillnet": {"formula": "catch ~ year"}}}, "indices"),
        ({"catch_rates": {"gillnet": {"extra_cv": 0.2}}}, "indices"),
        ({"catch_rates": {"gillnet": {"use": False}, "tunnel": {"use": True}}}, "indices"),
        ({"clubs": {"use": True}}, "indices"),
    ],
)
def test_changed_settings_take_effect_before_or_after_preparation(raw, prepared, changes, table):
    before, after = (with_model_inputs(stock.with_settings(changes)) for stock in (raw, prepared))
    assert not after.tables[table].equals(prepared.tables[table])
    assert before.digest == after.digest


def test_the_club_scenario_reaches_the_model_in_numbers(prepared):
    stock = with_model_inputs(prepared.with_scenario("clubs"))
    assert stock.tables["indices"].groupby("series").size().to_dict() == {
        "clubs": 53,
        "gillnet": 30,
    }
    assert (stock.settings.indices["clubs"].fleet, stock.settings.indices["clubs"].units) == (
        "line",
        "numbers",
    )
    without = with_model_inputs(stock.with_settings({"clubs": {"use": False}}))
    assert without.tables["indices"].equals(prepared.tables["indices"])
    assert without.settings.indices == prepared.settings.indices


def test_a_misspelt_species_is_pointed_out(examples, tmp_path):
    stock = load_stock(edited(examples, tmp_path, "logbooks.csv", ",bream,", ",braem,"))
    assert any("'braem' (row " in note for note in with_model_inputs(stock).notes)


def test_ready_made_tables_win_and_other_series_join_them(raw, prepared):
    harvest = prepared.tables["harvest"].assign(tonnes=1.0)
    indices = pd.DataFrame({"series": "gillnet", "year": [2000, 2001], "index": 1.0, "cv": 0.1})
    stock = with_model_inputs(
        raw.with_tables(harvest=harvest, indices=indices).with_scenario("clubs")
    )
    assert stock.tables["harvest"] is harvest
    assert stock.tables["indices"].groupby("series").size().to_dict() == {"clubs": 53, "gillnet": 2}
    assert any("ready-made" in note for note in stock.notes)


def test_a_table_changed_in_place_is_noticed(prepared):
    stock = prepared.with_tables(landings=prepared.tables["landings"].copy())
    assert with_model_inputs(stock) is stock
    stock.tables["landings"].loc[2, "amount"] *= 2
    assert (
        with_model_inputs(stock).tables["harvest"]["tonnes"].sum()
        > prepared.tables["harvest"]["tonnes"].sum()
    )


def test_results_in_memory_cannot_be_spoilt(raw, prepared):
    for table, column in (("harvest", "tonnes"), ("indices", "index")):
        spoilt = with_model_inputs(raw).tables[table]
        spoilt.loc[0, column] = -1
        assert with_model_inputs(raw).tables[table].equals(prepared.tables[table])


def test_combined_series(raw, prepared):
    stock = raw.with_settings(
        {"catch_rates": {"nets": {"combine": ["gillnet", "tunnel"], "fleet": "gillnet"}}}
    )
    nets = with_model_inputs(stock).tables["indices"].query("series == 'nets'").set_index("year")
    gillnet = standardised_index(raw, "gillnet").set_index("year")
    assert (nets["index"] / gillnet["index"]).loc[:1999].std() < 1e-12
    assert (nets["index"] / gillnet["index"]).loc[2000:].std() > 0.01
    with pytest.raises(InputError, match="part of itself"):
        with_model_inputs(
            stock.with_settings({"catch_rates": {"nets": {"combine": ["nets", "tunnel"]}}})
        )


def test_ready_made_stocks_import_no_catch_rate_code(examples):
    code = (
        "import sys; from stockbook.stock import load_stock;"
        "from stockbook.inputs.tables import with_model_inputs as made;"
        "stock = load_stock(sys.argv[1]); assert made(stock) is stock;"
        "assert not {'stockbook.catch_rates', 'stockbook.harvest'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, examples / "sea-mullet"], check=True)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("landings.csv", ",lb,", ",stone,", "landings.csv, row 2, column 'unit'"),
        ("landings.csv", "fish_board,1946", "fishboard,1946", "row 3, column 'source'"),
        ("logbooks.csv", ",gutted", ",smoked", "'smoked' is not a known form"),
        ("logbooks.csv", "1988-01-", "1898-01-", "row 2, column 'date'"),
        ("stock.toml", "+ mesh", "+ depth", "no values in a column 'depth'"),
        ("stock.toml", "+ mesh", "+ print(mesh)", "'print' is not among the functions"),
        ("stock.toml", 'species = ["bream"]', 'species = ["brim"]', "No logbook row is of 'brim'"),
        ("stock.toml", "first_year = 1945", "last_year = 2015", "lengths.csv.*2016 is outside"),
        ("stock.toml", "[fleets.line]", "[fleets.trap]\n[fleets.line]", "harvest of 'trap'"),
        ("stock.toml", "mean_weight = 0.355", "", "need a mean weight"),
        (
            "stock.toml",
            'keep = { gear = ["gillnet"] }',
            'keep = { gear = ["gill"] }',
            "catch_rates.gillnet.*No records are left",
        ),
    ],
)
def test_bad_input_is_placed(examples, tmp_path, file, old, new, message):
    with pytest.raises(InputError, match=message):
        with_model_inputs(load_stock(edited(examples, tmp_path, file, old, new)))


@pytest.mark.parametrize(
    ("name", "recent", "recreational"), [("bream", 242, 0.46), ("flathead-fraser", 22, 0.63)]
)
def test_examples_give_back_their_truth(examples, name, recent, recreational):
    stock, truth = load_stock(examples / name), simulated_stock(examples / name).tables
    harvest = with_model_inputs(stock).tables["harvest"]
    np.testing.assert_allclose(harvest["tonnes"], truth["harvest"]["tonnes"], atol=0.005)
    means = harvest[harvest["year"] > 2012].groupby("fleet")["tonnes"].mean()
    assert (round(means.sum()), round(means["line"] / means.sum(), 2)) == (recent, recreational)
    result = standardise_series(stock, "gillnet").result
    true = truth["abundance"].query("fleet == 'gillnet' and year >= 1988")["tonnes"].to_numpy()
    assert np.log(result.index["index"] / true).std() < 0.08
    assert np.log(result.nominal["index"] / true).std() > 0.15


def test_one_changed_record_reaches_the_advice(examples, tmp_path, raw):
    def advice(stock):
        result = fit(build_model(stock))
        assert result.converged
        return np.array([result.summary()[key] for key in ("msy_tonnes", "exploitable_depletion")])

    base, made = advice(raw), with_model_inputs(raw).tables
    logbooks = raw.tables["logbooks"]
    row = logbooks.query(
        "species == 'bream' and net_length <= 800 and mesh > 0 and form.isna()"
    ).index[-1]
    landing = raw.tables["landings"].query("year == 1976 and form == 'whole'").index[0]
    changes = (("logbooks", row, "catch", 20_000), ("landings", landing, "amount", 200_000))
    for table, line, column, added in changes:
        folder = shutil.copytree(examples / "bream", tmp_path / table)
        file = pd.read_csv(folder / f"{table}.csv", dtype=str)
        file.loc[line - 2, column] = str(float(file.loc[line - 2, column]) + added)
        file.to_csv(folder / f"{table}.csv", index=False)
        stock = load_stock(folder)
        tables = with_model_inputs(stock).tables
        more = tables["harvest"]["tonnes"] - made["harvest"]["tonnes"]
        assert more[more != 0].tolist() == [pytest.approx(added / 1000)]
        assert tables["indices"].equals(made["indices"]) == (table == "landings")
        assert np.abs(advice(stock) / base - 1).max() > 1e-3
