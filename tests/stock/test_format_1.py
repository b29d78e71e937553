"""A folder saved in format 1 must open, whole and with the same meaning, in every release."""

import tomllib
from pathlib import Path

from stockbook.models import build_model
from stockbook.stock import load_stock

FOLDER = Path(__file__).parent / "format_1"


def test_every_setting_is_kept():
    written = tomllib.loads((FOLDER / "stock.toml").read_text("utf-8"))
    assert load_stock(FOLDER).settings.model_dump(exclude_unset=True) == written


def test_every_record_is_kept():
    tables = load_stock(FOLDER).tables
    rows = {
        name: table.astype(object).fillna("").to_numpy().tolist() for name, table in tables.items()
    }
    tonnes = {"line": [10, 12.5005, 11, 9], "net": [0, 2, 3, 4]}
    assert rows == {
        "harvest": [[2001 + i, fleet, tonnes[fleet][i]] for i in range(4) for fleet in tonnes],
        "indices": [["spring", 2002, 1.1, 0.2], ["spring", 2004, 0.9, 0.2]],
        "lengths": [
            [2003, "line", "female", 26, 12],
            [2003, "line", "male", 24, 9],
            [2003, "net", "unknown", 30, 4],
        ],
        "ages": [
            [2003, "line", "female", 26, "", 3, "otolith", 2],
            [2003, "line", "male", 24, 28, 2, "otolith", 3],
            [2004, "survey", "unknown", "", "", 4, "otolith", 5],
        ],
    }


def test_its_model_and_scenario_build():
    stock = load_stock(FOLDER, "productive")
    ratio = build_model(stock).parameters["compensation_ratio"]
    assert (ratio.start, ratio.fixed) == (12, True)
    assert stock.simulated and stock.settings.size_limits[1].first_year == 2003
