"""The chapters say what they cannot do, rather than fail, when records are few."""

import pandas as pd
import pytest
from support.chapters import run_chapter
from support.monitoring import GROWTH, WEIGHT, saved_stock

from stockbook.report import project
from stockbook.report.markup import pipe_table

FEW = pd.DataFrame(
    {
        "fish": list("abc"),
        "date": "2001-03-01",
        "catch": "one",
        "sex": list("FMF"),
        "length": [20, 25, 30],
        "weight": [0.1, 0.2, 0.3],
        "mature": [0, 1, 1],
        "age": [1, 1, 2],
        "otolith_radius": 1.5,
        "last_zone": 1.0,
    }
)
KEYS = "length,age,count\n40,3,100\n45,4,70\n50,5,50\n50,6,35\n55,7,80\n"


@pytest.fixture
def read(tmp_path, monkeypatch):
    def run(chapter, tables=None, **settings):
        (folder := tmp_path / "fish").mkdir()
        saved_stock(folder, tables, **settings)
        monkeypatch.setenv(project.ROOT_VARIABLE, str(tmp_path))
        items = run_chapter(chapter, folder)
        parts = [item[key] for item in items for key in ("title", "text", "caption") if key in item]
        parts += [pipe_table(item) for item in items if item["kind"] == "table"]
        return " ".join(" ".join(parts).split())

    return run


@pytest.mark.parametrize("chapter", ["10_biology", "11_growth", "12_ageing", "14_per_recruit"])
def test_three_fish_are_too_few(read, chapter):
    assert "too few fish" in read(chapter, {"fish": FEW}).lower()


def test_legal_sizes_are_shown_as_fork_lengths(read):
    biology = {"weight": WEIGHT, "total_length": {"intercept": 1, "slope": 1.2}}
    text = read("10_biology", biology=biology, size_limits=[{"start": 2000, "minimum": 31}])
    assert "| 31.0 | 25.0 |" in text


def test_no_best_limit_is_offered_when_natural_mortality_exceeds_total(read):
    wanted = {"natural_mortality": 1.5, "size_limit": 25}
    monitoring = {"growth": {"both": GROWTH}, "per_recruit": wanted}
    text = read(
        "14_per_recruit", {"age_keys": KEYS}, biology={"weight": WEIGHT}, monitoring=monitoring
    )
    assert "more than the ages allow" in text
    assert "yield is greatest" not in text


def test_reported_catch_per_day_counts_each_years_effort_once(read):
    reported = "year,method,tonnes,days\n2001,net,30,500\n2001,line,10,500\n2002,net,9,100\n"
    text = read("21_reported_catch", {"reported_catch": reported})
    assert "| 40 | 500 | 80.0 |" in text
    assert "| 9 | 100 | 90.0 |" in text


def test_maturity_that_falls_has_a_reason_and_no_table(read):
    fish = pd.DataFrame({"fish": range(40), "length": range(20, 60)})
    text = read("10_biology", {"fish": fish.assign(mature=[1, 1, 1, 0] * 5 + [0, 0, 0, 1] * 5)})
    assert "proportion mature falls" in text
    assert "95% of fish are mature" not in text


@pytest.mark.parametrize(
    ("chapter", "words"),
    [
        ("10_biology", "maturity"),
        ("11_growth", "no curve can be fitted"),
        ("12_ageing", "there is no key"),
        ("14_per_recruit", "stand for themselves"),
    ],
)
def test_fish_may_have_no_lengths_or_dates(read, chapter, words):
    assert words in read(chapter, {"fish": FEW.drop(columns=["length", "date"])})


def test_every_given_curve_is_stated(read):
    biology = {
        "sexes": 2,
        "weight": {"coefficient": 2e-5, "exponent": 3},
        "male_weight": {"coefficient": 1e-5, "exponent": 3.1},
        "fecundity": {"coefficient": 0.5, "exponent": 4},
        "maturity": {"at_age": [0, 1], "length_50": 20, "length_diff": 4},
    }
    text = read("10_biology", biology=biology)
    assert "A female of length" in text and "L^{3.1}" in text and "L^{4}" in text
    assert "95% at 24.0 cm" in text and "multiplies that by length" in text
    assert "in proportion to her weight" not in text and "At least half" not in text


def test_catches_are_compared_where_growth_cannot_be(read):
    catch = [f"haul {n // 10}" for n in range(60)]
    lengths = [20 + n // 10 + n % 7 for n in range(60)]
    fish = pd.DataFrame({"fish": range(60), "catch": catch, "length": lengths})
    text = read("11_growth", {"fish": fish})
    assert "no curve can be fitted" in text and "60 fish from 6 catches" in text
