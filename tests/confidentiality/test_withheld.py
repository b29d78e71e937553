"""What a stock withholds of its harvest, indices and quota."""

import pandas as pd
import pytest
from support.boats import TRAPS, YEARS, fleet, trips, write

from stockbook.confidentiality.withheld import Withheld
from stockbook.stock import load_stock

OTHERS = [year for year in YEARS if year != 2008]
ZONED = {
    "formula": "catch ~ year * zone",
    "more": "min_records = 2\nareas = {north=1, south=2, reef=1}",
}
QUOTA = """[quota]
year = 2017
previous_tonnes = 50
indicators = [{{ name = "Rate", source = "catch_rates", series = "net", target_years = {} }}]
"""


@pytest.fixture
def withheld(tmp_path):
    return lambda *logbooks, **options: Withheld(load_stock(write(tmp_path, *logbooks, **options)))


def test_a_large_fleet_withholds_only_the_intercept_which_is_one_fishers(withheld):
    found = withheld(fleet())
    assert not found.harvest.series and not found.indices["net"].parts
    assert found.indices["net"].coefficients == {("catch", "(Intercept)")}


def test_a_thin_gear_takes_another_with_it_and_leaves_the_total(withheld):
    lone = trips(["lone"], [2005], "trap")
    harvest = withheld(fleet(), lone, more=TRAPS).harvest
    assert harvest.fleets == {("net", 2005), ("trap", 2005)} and not harvest.years


def test_boats_that_caught_nothing_shelter_nobody(withheld):
    idle = fleet([2008]).assign(catch=lambda rows: rows["catch"] * (rows["vessel"] == "hull0"))
    found = withheld(fleet(OTHERS), idle)
    assert found.harvest.years == {2008} and 2008 in found.indices["net"].years


def test_values_estimated_from_a_thin_year_go_with_it(withheld):
    later = [year for year in YEARS if year not in (2008, 2009)]
    more = "[reconstruction.series.discards]\nfleet = 'net'\nratio_of = 'net'\nratio = 0.1"
    harvest = withheld(fleet(later), trips(["lone"], [2008]), more=more).harvest
    assert harvest.series == {(name, y) for name in ("net", "discards") for y in (2008, 2009)}
    assert harvest.years == {2008, 2009}


def test_a_model_needs_a_neighbouring_total_withheld_too(withheld):
    found = withheld(fleet(OTHERS), trips(["lone"], [2008]), top='model = "schaefer"')
    assert found.harvest.years == {2007, 2008}


def test_an_index_with_a_mean_of_one_never_loses_one_year_alone(withheld):
    years = withheld(fleet(OTHERS), fleet([2008], 4)).indices["net"].years
    assert 2008 in years and len(years) == 2


def test_a_thin_stratum_takes_another_zone_and_the_coefficients_of_zones(withheld):
    zones = ("north", "south", "reef")
    logbooks = fleet(OTHERS, zones=zones), fleet([2008]), trips(["lone"], [2008], zones=["reef"])
    series = withheld(*logbooks, **ZONED).indices["net"]
    assert ("reef", 2008) in series.strata and not series.years
    assert [year for _, year in series.strata] == [2008, 2008]
    assert ("catch", "zonesouth") in series.coefficients


@pytest.mark.parametrize(
    ("zone", "others"), [("reef", set()), ("atoll", {"zonenorth", "zonesouth"})]
)
def test_a_thin_level_is_withheld_and_a_thin_first_level_takes_the_rest(withheld, zone, others):
    series = withheld(fleet(), trips(["lone"], zones=[zone]), formula="catch ~ year + zone")
    names = {name for _, name in series.indices["net"].coefficients}
    assert names == {"(Intercept)"} | (others or {"zonereef"})


def test_counts_of_records_cannot_be_subtracted_across_series(withheld):
    more = "[catch_rates.line]\nformula = 'catch ~ year'\nkeep = { gear = ['line'] }\nuse = false"
    more += "\n[reconstruction]\nunused = ['line', 'trap']"
    lines = trips([f"dory{n}" for n in range(6)], gear="line")
    assert not any(withheld(fleet(), lines, more=more).indices["line"].counts)
    found = withheld(fleet(), lines, trips(["lone"], gear="trap"), more=more).indices
    assert any(found["net"].counts) or any(found["line"].counts)


def test_a_covariate_that_marks_one_boat_is_withheld(withheld):
    rows = fleet().assign(
        sonar=lambda rows: (rows["vessel"] == "hull3") * 1, depth=lambda rows: rows.index % 7
    )
    series = withheld(rows, formula="catch ~ year + sonar + depth").indices["net"]
    assert {name for _, name in series.coefficients} == {"(Intercept)", "sonar"}


@pytest.mark.parametrize(("target", "hidden"), [([2007, 2008, 2009], False), ([2008], True)])
def test_a_quota_is_withheld_only_if_one_of_its_means_is_thin(withheld, target, hidden):
    found = withheld(fleet(OTHERS), trips(["hull0"], [2008]), more=QUOTA.format(target))
    assert found.quota == hidden
    assert hidden or found.indices["net"].years == {2007, 2008}


def test_club_records_count_anglers_or_else_clubs(tmp_path):
    rows = pd.concat([fleet(OTHERS), fleet([2008], 2)]).assign(other_catch=3)
    more = "[tables.club_trips]\norigin = 'observed'\n[clubs]\nterms = 'year'\npower_until = 2006"
    write(tmp_path, fleet(), more=more)
    rows = rows.assign(club="The only club").drop(columns="vessel")
    rows.to_csv(tmp_path / "club_trips.csv", index=False)
    found = Withheld(load_stock(tmp_path)).clubs
    assert 2008 in found.years and not found.whole
    rows.drop(columns="fisher").to_csv(tmp_path / "club_trips.csv", index=False)
    assert Withheld(load_stock(tmp_path)).clubs.whole
