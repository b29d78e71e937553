"""``[adjustments]``, against tables that are changed by hand."""

import numpy as np
import pandas as pd
import pytest

import stockbook as sb
from stockbook.inputs.tables import with_model_inputs

EARLY_NETS = {"times": 2, "fleet": "net", "last_year": 1989}


def adjusted(stock, **adjustments):
    return with_model_inputs(stock.with_settings({"adjustments": adjustments}))


def test_multipliers_overlap_and_are_applied_once(reef):
    stock = sb.load_stock(reef)
    once = adjusted(stock, harvest=[EARLY_NETS, {"times": 1.1, "first_year": 1989}])
    tonnes = once.tables["harvest"].set_index(["fleet", "year"])["tonnes"]
    assert list(tonnes["net"].loc[1988:1990]) == pytest.approx([45, 49.5, 99])
    assert list(tonnes["hook & line"].loc[1988:1989]) == pytest.approx([7.5, 8.25])
    assert with_model_inputs(once).digest == once.digest
    assert any("the harvest of net up to 1989 is multiplied by 2" in note for note in once.notes)
    undone = adjusted(once, harvest=[])
    pd.testing.assert_frame_equal(undone.tables["harvest"], stock.tables["harvest"])
    assert not any("multiplied" in note for note in undone.notes)


def test_a_catch_at_age_with_no_fleets_moves_with_the_total_harvest(reef):
    catch = pd.DataFrame({"year": [1989, 1990, 2030], "age": 3, "number": 100.0})
    stock = sb.load_stock(reef).with_tables(catch_at_age=catch)
    once = adjusted(stock, harvest=[EARLY_NETS, {"times": 3, "first_year": 1990}])
    assert list(once.tables["catch_at_age"]["number"]) == pytest.approx([175, 300, 300])
    assert with_model_inputs(once).digest == once.digest


def test_a_series_left_out_is_as_one_that_was_never_there(reef):
    stock = sb.load_stock(reef)
    without = stock.with_tables(indices=stock.tables["indices"].query("series != 'net'"))
    left_out = adjusted(stock, leave_out={"indices": ["net"]})
    assert np.array_equal(*(sb.fit(sb.build_model(each)).values for each in (without, left_out)))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('harvest = [{ times = 2, fleet = "nets" }]', "covers no harvest"),
        ("harvest = [{ times = 2, last_year = 1900 }]", "covers no harvest"),
        ("harvest = [{ times = 0 }]", "0.001"),
        ("harvest = [{ times = 2, first_year = 2000, last_year = 1990 }]", "before first_year"),
        ('leave_out.indices = ["nett"]', "no series 'nett'"),
        ('leave_out.harvest = ["net"]', "not one of its choices"),
    ],
)
def test_check_refuses_an_adjustment_that_would_do_nothing(reef, stockbook, line, words):
    with (reef / "stock.toml").open("a") as file:
        file.write(f"adjustments.{line}\n")
    status, _, err = stockbook("check", "reef")
    assert status == 2 and words in err and "scenarios.slow.adjustments" in err
