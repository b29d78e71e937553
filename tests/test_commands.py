import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from stockbook.simulate.recipe import RECIPE, redraw

SHARED_KEYS = {
    "stock", "model", "converged", "objective", "max_gradient", "parameters",
    "spawning_depletion", "exploitable_depletion", "msy_tonnes", "bmsy_ratio",
}  # fmt: skip


@pytest.fixture
def flathead(examples, tmp_path):
    return shutil.copytree(examples / "flathead-moreton", tmp_path / "flathead")


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def test_help_imports_no_scientific_library():
    code = "import sys, stockbook.cli; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_fit_prints_only_json_and_honours_a_scenario(stockbook, flathead):
    status, out, _ = stockbook("fit", flathead, "--scenario", "B", "--json")
    summary = json.loads(out)
    assert status == 0 and summary.keys() >= SHARED_KEYS
    assert summary["converged"] and summary["simulated"] and summary["max_gradient"] < 1e-3
    assert summary["parameters"]["compensation_ratio"] == 4
    assert summary["parameters"]["natural_mortality_female"] == 0.75
    assert sum(summary["components"].values()) == pytest.approx(summary["objective"])
    assert 0 < summary["standard_errors"]["msy_tonnes"] < summary["msy_tonnes"]


def test_a_fit_that_has_not_converged_says_so_and_fails(stockbook, flathead):
    # A survey with no samples leaves its vulnerability undetermined.
    edit(flathead / "stock.toml", "[fleets.line]", "[fleets.spare]\nsurvey = true\n\n[fleets.line]")
    status, out, err = stockbook("fit", flathead)
    assert status == 1 and "has not converged" in err
    assert "SIMULATED DATA, NOT CONVERGED" in out.splitlines()[0]
    assert "_spare" in out.splitlines()[1]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [(("--scenario", "Z"), "no scenario 'Z'"), (("--model", "sage"), "no model 'sage'")],
)
def test_bad_arguments_exit_with_2_and_no_json(stockbook, flathead, arguments, named):
    status, out, err = stockbook("fit", flathead, "--json", *arguments)
    assert (status, out) == (2, "") and named in err


def test_every_published_result_is_within_tolerance(stockbook):
    status, out, _ = stockbook("validate", "--json")
    rows = json.loads(out)
    assert [
        r["id"] for r in rows if not abs(r["computed"] - r["published"]) <= r["tolerance"]
    ] == []
    assert status == 0 and len({row["id"] for row in rows}) == len(rows) == 46


def test_the_examples_are_what_their_recipes_draw(examples):
    recipes = sorted(examples.glob(f"*/{RECIPE}"))
    assert len(recipes) >= 6
    for recipe in recipes:
        for path, table in redraw(recipe.parent).items():
            assert path.read_text("utf-8") == table.to_csv(index=False, lineterminator="\n"), path


def test_simulate_redraws_simulated_tables_and_no_others(stockbook, flathead):
    edit(
        flathead / "stock.toml",
        '[tables.ages]\norigin = "simulated"',
        '[tables.ages]\norigin = "observed"',
    )
    before = {name: pd.read_csv(flathead / f"{name}.csv") for name in ("ages", "lengths")}
    assert stockbook("simulate", flathead, "--seed", 5).status == 0
    assert pd.read_csv(flathead / "ages.csv").equals(before["ages"])
    assert not pd.read_csv(flathead / "lengths.csv").equals(before["lengths"])


def test_a_misspelt_recipe_is_named(stockbook, flathead):
    edit(flathead / RECIPE, "recruitment_sd", "recruitment_sdd")
    status, _, err = stockbook("simulate", flathead)
    assert status == 2 and "saige.recruitment_sdd" in err
