"""The fleet's profile: counted by hand, and with a lone boat planted in it."""

import json

import numpy as np
import pandas as pd
import pytest
from support.boats import TRAPS, YEARS, fleet, trips, write
from support.chapters import run_chapter
from support.projects import start

from stockbook.catch_rates.fleet import gini, suspect_records
from stockbook.confidentiality.fleet import fleet_profile, logbook_rows
from stockbook.stock import load_stock

OPEN = "confidentiality.minimum_boats = 1"


def profile(folder, *logbooks, **options):
    return fleet_profile(load_stock(write(folder, *logbooks, **options)))


def test_gini_is_half_the_mean_difference_over_the_mean():
    x = np.random.default_rng(1).lognormal(size=30)
    assert gini(pd.Series(x)) == pytest.approx(np.abs(x - x[:, None]).mean() / (2 * x.mean()))


def test_boats_days_moves_and_species_are_as_counted_by_hand(tmp_path):
    ours = pd.concat([trips(["a"], range(2001, 2004)), trips(["b"], [2002]).assign(catch=0.0)])
    ours = pd.concat([ours, trips(["c"], [2002])]).assign(species="cod")
    ours["catch"] = np.where(ours["catch"] > 0, 100.0, 0)
    second_haul = ours.head(1)
    ling = pd.concat([ours.head(12), ours[ours["catch"] == 0].head(3)]).assign(
        species="ling", catch=8
    )
    more = "[logbooks]\nspecies = ['cod']"
    found = profile(tmp_path, ours, second_haul.assign(catch=300), ling, top=OPEN, more=more)
    assert found.years[["boats", "days"]].to_numpy().tolist() == [[1, 12], [2, 24], [1, 12]]
    assert found.months["days"].tolist() == [4] * 12 and set(found.grounds["share"]) == {0.5}
    assert found.turnover.to_numpy().tolist() == [
        ["Entered", 2002, 2002, 1, 1],
        ["Left", 2002, 2002, 1, 1],
    ]
    assert found.ranks["catch"].tolist() == pytest.approx([3900 / 5100, 1], abs=1e-3)
    assert found.species.to_numpy().tolist() == [["ling", False, 0.25, 8], ["ling", True, 0.25, 8]]
    assert found.mixing["other_catch"].iloc[0] == 2 and not found.withheld


def test_entries_are_joined_into_runs_of_years_with_enough_boats(tmp_path):
    late = [trips([f"new{n}"], range(2003 + n, 2017)) for n in range(11)]
    turnover = profile(tmp_path, fleet(), *late).turnover
    assert turnover[["first", "last", "boats"]].to_numpy().tolist() == [
        [2002, 2007, 5],
        [2008, 2016, 6],
    ]


def test_planted_faults_are_flagged_and_nothing_else(tmp_path):
    rows = fleet(count=5).assign(mesh=75.0, hours=8.0)
    rows.loc[3, "catch"] *= 1000
    rows.loc[5, "mesh"], rows.loc[7, "hours"], rows.loc[9, "mesh"] = 3, 30, np.nan
    stock = load_stock(write(tmp_path, rows, rows.loc[[11]]))
    found = suspect_records(logbook_rows(stock), stock.tables["logbooks"])
    lines = [line for flagged in found.values() for line in flagged]
    assert lines == [len(rows) + 2, 5, 11, 7, 9]


def test_a_lone_boat_cannot_be_seen_or_worked_out(tmp_path):
    nets = fleet().assign(species="cod", mesh=75)
    lone = trips(["lone"], range(2005, 2009), zones=["Hidden Reef"]).assign(species="cod", mesh=13)
    rare = lone.assign(species="oarfish")
    found = profile(tmp_path, nets, lone, rare, more="[logbooks]\nspecies = ['cod']")
    assert "Hidden Reef" not in {*found.areas["area"], *found.grounds["area"]}
    hidden = found.grounds[found.grounds["share"].isna()].groupby("year").size()
    assert hidden.to_dict() == dict.fromkeys(range(2005, 2009), 2)
    assert found.areas["share"].isna().sum() == 2
    assert found.species.empty and found.turnover.empty and found.ranks.empty
    assert found.gear["label"].tolist() == ["All"]


def test_days_are_not_given_where_they_would_undo_another_chapters_withholding(tmp_path):
    # Less the net series' records, a year's days would be the lone boat's.
    trap = trips(["lone"], gear="trap")
    found = profile(tmp_path, fleet(), trap)
    assert set(found.years["boats"]) == {8} and set(found.years.get("days", [96])) == {96}
    # Times the nominal catch rate, they would give the nets' withheld harvest.
    found = profile(tmp_path, fleet(), trap, more=TRAPS)
    assert not any("days" in table for table in (found.years, found.months, found.grounds))
    found = profile(tmp_path, fleet(YEARS[1:]), trips(["hull0"], YEARS[:1]))
    assert found.years.iloc[0].drop("year").isna().all()


@pytest.mark.parametrize(
    ("logbooks", "said", "figures"),
    [
        (fleet(count=4), "Not shown: the profile of the fleet", 0),
        (fleet().assign(fisher=None, vessel=None), "name no boats", 3),
        (fleet(count=10).assign(year=lambda rows: rows.pop("date").str[:4]), "had 10 boats", 4),
    ],
)
def test_the_chapter_runs_on_scanty_logbooks(tmp_path, monkeypatch, logbooks, said, figures):
    monkeypatch.chdir(start(tmp_path))
    write(tmp_path / "data" / "bay", logbooks, formula="catch ~ year")
    items = run_chapter(23, "bay")
    assert said in json.dumps(items) and "hull" not in json.dumps(items)
    assert sum(item["kind"] == "figure" for item in items) == figures
