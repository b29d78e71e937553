"""A model with its own gradient, from the first release's manual, used as a scientist would."""

import json

import cloudpickle
import numpy as np
import pandas as pd
import pytest

from stockbook.models import build_model
from stockbook.stock import load_stock

SETTINGS = """
format_version = 1
name = "Test fish"
model = "fox"
tables.harvest.origin = "simulated"
tables.indices.origin = "simulated"
fleets.net = {}
"""


@pytest.fixture
def project(examples, tmp_path, monkeypatch):
    code = (examples.parent / "tests" / "released" / "fox.py.txt").read_text("utf-8")
    for folder in ("models", "data/fish"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "models" / "fox.py").write_text(code)
    (tmp_path / "_quarto.yml").touch()
    years, tonnes = np.arange(1980, 2020), np.repeat([60.0, 150.0, 120.0, 40.0], 10)
    biomass = [1000.0]
    for harvest in tonnes[:-1]:
        grown = biomass[-1] * (1 + 0.3 * np.log(1000 / biomass[-1]))
        biomass.append(grown * np.exp(-harvest / grown))
    index = np.array(biomass) * np.random.default_rng(1).lognormal(0, 0.01, 40)
    stock = tmp_path / "data" / "fish"
    (stock / "stock.toml").write_text(SETTINGS)
    tables = {
        "harvest": {"year": years, "fleet": "net", "tonnes": tonnes},
        "indices": {"series": "net", "year": years, "index": index, "cv": 0.01},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(stock / f"{name}.csv", index=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_model_in_the_project_is_fitted(stockbook, project):
    status, out, _ = stockbook("fit", "fish", "--json")
    summary = json.loads(out)
    assert status == 0 and summary["model"] == "fox" and summary["msy_tonnes"] is None
    assert summary["parameters"] == pytest.approx({"capacity": 1000, "growth": 0.3}, rel=0.05)


def test_it_can_go_to_a_process_that_has_not_seen_its_file(project):
    model = build_model(load_stock("fish"))
    sent = cloudpickle.dumps(model)
    (project / "models" / "fox.py").unlink()
    values = model.parameters.start
    assert cloudpickle.loads(sent).objective(values)[0] == model.objective(values)[0]


def test_a_model_file_without_build_is_named(stockbook, project):
    (project / "models" / "fox.py").write_text("")
    status, _, err = stockbook("fit", "fish")
    assert status == 2 and "fox.py" in err and "build(stock)" in err
