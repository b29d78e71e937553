"""Records outside first_year and last_year take no part."""

import pandas as pd
import pytest
from support.record_folders import (
    YEARS,
    checked,
    folder_of,
    harvest,
    index,
    landed,
    logged,
    notes,
    year_of,
)

from stockbook.inputs.tables import reconstructed_harvest, with_model_inputs
from stockbook.stock import load_stock
from stockbook.stock.years import within_years

LOGBOOKS = """
[reconstruction.series.net]
sources = ["logbooks"]
[catch_rates.net]
formula = "catch ~ year + fisher"
[catch_rates.one]
formula = "catch ~ year"
use = false
fleet = "net"
[catch_rates.both]
combine = ["net", "one"]
"""


def uneven():
    rows = logged()
    rows = rows[(rows["fisher"] != "boat0") | (year_of(rows) != 2003)]
    return rows.assign(
        catch=rows["catch"] + (rows["fisher"] == "boat0") * 9 * (year_of(rows) - 2001) ** 2
    )


def test_leaving_years_out_is_the_same_as_deleting_them(tmp_path):
    rows = uneven()
    limited = checked(
        tmp_path / "a", "first_year = 2002\nlast_year = 2004" + LOGBOOKS, logbooks=rows
    )
    deleted = checked(tmp_path / "b", LOGBOOKS, logbooks=rows[year_of(rows).between(2002, 2004)])
    for name in ("harvest", "indices"):
        found, wanted = (s.tables[name].reset_index(drop=True) for s in (limited, deleted))
        pd.testing.assert_frame_equal(found, wanted)


def test_a_peel_keeps_the_finished_index_and_a_wider_span_makes_it_again(tmp_path):
    stock = checked(tmp_path, "last_year = 2004" + LOGBOOKS, logbooks=uneven())
    peel = within_years(stock.with_settings({"last_year": 2003}))
    assert index(with_model_inputs(stock.with_settings({"last_year": 2003}))) == index(stock)
    assert peel.tables["indices"]["year"].max() == 2003
    wider = with_model_inputs(stock.with_settings({"last_year": 2005}))
    whole = checked(tmp_path, LOGBOOKS, logbooks=uneven())
    assert (harvest(wider), index(wider)) == (harvest(whole), index(whole))


def test_a_later_species_split_is_not_used(tmp_path):
    records = pd.concat(
        [
            landed("board", [100] * 5, species="whiting"),
            landed("split", [1, 1, 1, 1, 9], species="sand"),
            landed("split", [3, 3, 3, 3, 1], species="trumpeter"),
        ]
    )
    settings = """
    [reconstruction]
    species = "sand"
    groups = { whiting = ["sand", "trumpeter"] }
    unused = ["split"]
    series.net.sources = ["board"]
    """
    assert harvest(checked(tmp_path, settings, landings=records)) == [90] * 5
    stock = checked(tmp_path, "    last_year = 2004" + settings, landings=records)
    assert harvest(stock) == [25] * 4
    assert reconstructed_harvest(stock).records["fate"][4] == "outside the years"


def test_a_series_with_only_later_records_keeps_them_and_says_so(tmp_path):
    settings = """
    last_year = 2003
    [reconstruction.series]
    net.sources = ["board"]
    line = { sources = ["survey"], hindcast = "constant" }
    """
    records = pd.concat([landed("board", [10] * 5), landed("survey", [7] * 5)[4:]])
    stock = checked(tmp_path, settings, landings=records)
    assert harvest(stock) == [17] * 3
    assert "Records after 2003 are used too" in notes(stock)


def test_ready_made_tables_are_cut(tmp_path):
    table = pd.DataFrame({"year": YEARS, "fleet": "net", "tonnes": [1, 2, 3, 4, 5]})
    folder = folder_of(tmp_path, "first_year = 2002\nlast_year = 2004\n[fleets.net]", harvest=table)
    assert harvest(within_years(load_stock(folder))) == [2, 3, 4]


def test_clubs_keep_the_years_that_measure_fishing_power(tmp_path):
    trips = logged(other_catch=lambda rows: rows["catch"] * 1.1 ** (year_of(rows) - 2001))
    trips = trips.rename(columns={"fisher": "club"})
    trips.loc[year_of(trips) == 2005, "other_catch"] = 1000
    settings = """
    first_year = 2003
    last_year = 2004
    clubs = { terms = "year + club", power_until = 2005, use = true }
    """
    first, second = index(checked(tmp_path, settings, club_trips=trips))
    assert first / second == pytest.approx(1.1)


def test_a_stray_date_outside_the_years_is_no_fault(tmp_path):
    rows = logged()
    rows.loc[0, "date"] = "1901-01-15"
    assert len(index(checked(tmp_path, "first_year = 2001" + LOGBOOKS, logbooks=rows))) == 10
