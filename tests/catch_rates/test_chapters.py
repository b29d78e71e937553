"""The record chapters run, and publish nothing that identifies a fisher."""

import json
import re

import pandas as pd
import pytest
from support.boats import YEARS, fleet, write
from support.chapters import run_chapter
from support.projects import start

from stockbook.catch_rates.trend import change, end_years


@pytest.mark.parametrize(
    "chapter", ["20_harvest", "22_club_catch_rates", "24_commercial_catch_rates"]
)
def test_no_fisher_or_club_code_is_published(examples, monkeypatch, chapter):
    monkeypatch.chdir(examples.parent)
    items = run_chapter(chapter, "bream")
    shown = [item for item in items if item["kind"] in ("figure", "table")]
    assert len(shown) >= 5
    assert all("Simulated" in item["caption"] for item in shown)
    assert not re.findall(
        r"F\d{3}(?![0-9A-F])|C\d{2}(?![0-9A-F])", re.sub(r"#\w{6}", "", json.dumps(items))
    )


def test_a_change_compares_the_ends_of_the_years_shown():
    index = pd.DataFrame({"index": [None, 4, 2, 9, 1, None, 2]})
    assert end_years(index, 1) == 1 and end_years(index, 5) == 2
    assert change(index, 2) == 0.5


@pytest.fixture
def bay(tmp_path, monkeypatch):
    monkeypatch.chdir(start(tmp_path))
    return tmp_path / "data" / "bay"


def read(chapter):
    items = run_chapter(chapter, "bay")
    text = " ".join(" ".join(item.get("text", "") for item in items).split())
    return text, {item["label"]: item for item in items if "label" in item}


def test_each_series_is_given_its_own_numbers(bay):
    # Catches halve in one series and double in the other, alike for every boat and month.
    late = fleet()["date"] > "2009"
    nets = fleet().assign(catch=lambda rows: (100 + rows.index % 12) * (1 - late / 2))
    lines = nets.assign(gear="line", catch=lambda rows: (100 + rows.index % 12) * (1 + late))
    more = """[catch_rates.line]
        formula = 'catch ~ year + zone'
        keep = { gear = ['line'] }
        select = 0.0001"""
    write(bay, nets, lines, more=more, formula="catch ~ year")
    text, shown = read(24)
    assert "the index is at 50% (net) and 200% (line) of where it began" in text
    assert "the index stood at 67% (net) and 133% (line)" in text
    assert {"tbl-selection-2", "fig-steps-2"} <= set(shown) and "fig-steps-1" not in shown
    assert set(re.findall(r"@((?:fig|tbl)-[\w-]+)", text)) <= set(shown)


def test_a_series_of_too_few_boats_has_no_results(bay):
    write(bay, fleet(count=4))
    text, shown = read(24)
    assert "all results of the series net" in text and not shown and "##" not in text


@pytest.mark.parametrize("anglers", [True, False])
def test_thin_club_records_are_left_out_or_withheld(bay, anglers):
    more = "[tables.club_trips]\norigin = 'observed'\n[clubs]\nterms = 'year'\npower_until = 2002"
    write(bay, fleet(), more=more)
    trips = pd.concat([fleet([year for year in YEARS if year != 2008]), fleet([2008], 2)])
    trips = trips.assign(other_catch=3 + trips.index % 5, club="The only club")
    unnamed = ["vessel"] if anglers else ["vessel", "fisher"]
    trips.drop(columns=unnamed).to_csv(bay / "club_trips.csv", index=False)
    text, shown = read(22)
    if anglers:
        assert "fitted without those years" in text and "under three years" in text
        years = [row[0] for row in shown["tbl-indices"]["rows"]]
        assert len(years) == len(YEARS) - 2 and "2008" not in years and "fig-power" not in shown
    else:
        assert "all results from the club records" in text and not shown and "##" not in text
