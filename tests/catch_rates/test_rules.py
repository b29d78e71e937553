"""Labels match however they are written, and no rule or column is passed over in silence."""

import numpy as np
import pandas as pd
import pytest
from support.record_folders import checked, harvest, index, landed, logged, notes, year_of

from stockbook.catch_rates import standardise, standardise_series
from stockbook.errors import InputError
from stockbook.reading.matching import matching

SERIES = '[catch_rates.net]\nformula = "catch ~ year"\n'
LEVEL = pytest.approx([1] * 5)


@pytest.mark.parametrize(
    ("column", "usual", "other", "rule"),
    [
        ("gear", "Otter", "Beam Trawl", '" beam  trawl"'),
        ("gear", "Otter", "Beam Trawl", '"BEAMTRAWL"'),
        ("zone", "1", "07", "7"),
        ("zone", "1.5", "2.0", '"2"'),
        ("ground", 1, 7, '"007"'),
        ("ground", "1.1", "1.10", '"1.10"'),
        ("ground", "310E4", "31E5", '"31e5"'),
        ("foul", "FALSE", "TRUE", "true"),
    ],
)
def test_a_rule_meets_its_label_however_it_is_written(tmp_path, column, usual, other, rule):
    better = logged(catch=90, fisher="boat9", **{column: other})[-24::3]
    rows = pd.concat([logged(**{column: usual}), better])
    stock = checked(tmp_path, f"{SERIES}exclude = [{{ {column} = [{rule}] }}]", logbooks=rows)
    assert index(stock) == LEVEL
    assert "matches no" not in notes(stock)


def test_labels_that_are_one_number_stay_apart_where_a_table_has_both():
    assert matching(["07", 7.0, "7.00", 8], ["07", "7"]) == [["07"], ["7"], ["07", "7"], []]
    assert matching(["2001-06-30"], pd.to_datetime(["2001-06-30"])) != [[]]


@pytest.mark.parametrize(
    ("settings", "note"),
    [
        ('exclude = [{ gear = ["beem"] }]', "exclude[1], the gear 'beem' matches no row. Did you"),
        ('keep = { gear = ["beam", "seine"] }', "keep, the gear 'seine' matches no row"),
        ('exclude = [{ gear = ["beam"], zone = ["b"] }]', "exclude[1] matches no row: in none"),
        ("exclude = [{ catch = { above = 999 } }]", "catch is above 999"),
        ('exclude = [{ fisher = ["boat1", "Ann"] }]', "the fisher listed in place 2 matches no"),
        ('associated_species = ["mullet"]', "the species 'mullet' matches no row"),
        ("bins = { mesh = [50, 90] }", "the mesh 90 matches no row"),
        ('fishing_power = ["mesh"]', "fishing_power, the column 'mesh' matches no variable"),
        ('use = false\nkeep = { zone = ["a", "c"] }', "the zone 'c' matches no row"),
        (
            "[logbooks]\nshares = [{ share = 0.5, where = { year = [1999] } }]",
            "shares[1], the year",
        ),
        ('[logbooks]\ngear_rules = [{ gear = "a" }, { gear = "b" }]', "gear_rules[2] matches no"),
        ('[logbooks]\ngear_rules = [{ gear = "Beam" }]', "gear_rules replaced: 60."),
        ("[logbooks]\nforms = { guted = 1.2 }", "logbooks.forms, the form 'guted' matches no row"),
    ],
)
def test_a_rule_that_matches_nothing_is_named(tmp_path, settings, note):
    rows = logged(gear=["beam", "otter"] * 60, zone=["a", "b"] * 60, mesh=50)
    found = notes(checked(tmp_path, SERIES + settings, logbooks=rows))
    assert note in found
    assert "Ann" not in found


@pytest.mark.parametrize(
    ("settings", "note"),
    [
        ('unused = ["bord"]', "reconstruction.unused, 'bord' matches no record"),
        ('distinct = ["nets"]', "distinct, 'nets' matches no record"),
        ('species = "sand"\ngroups.whiting = ["sand"]', "groups, 'whiting' matches no record"),
        ("sources.board.forms = { filet = 2 }", "forms, 'filet' matches no record"),
        ("sources.board.share = { 2001 = 1, 2040 = 0.5 }", "share, '2040' matches no record"),
        ("sources.board.mean_weight = 0.5", "mean_weight matches no record"),
        ("series.net.same_as = { 2030 = 2001 }", "2030 matches no year"),
        ("series.net.growth_rate = 0.1", 'does nothing without hindcast = "growth"'),
    ],
)
def test_a_reconstructions_idle_setting_is_named(tmp_path, settings, note):
    settings = f'[reconstruction]\nseries.net.sources = ["board"]\n{settings}'
    assert note in notes(checked(tmp_path, settings, landings=landed("board", [1, 2])))


def test_every_kind_of_label_matches_whatever_its_case(tmp_path):
    settings = """
    [logbooks]
    species = ["sand whiting"]
    forms = { Gutted = 2 }
    [reconstruction]
    species = "sand whiting"
    unused = ["old board"]
    sources."fish board".forms = { FILLET = 3 }
    series.net = { sources = ["logbooks"], gears = ["gill net"] }
    series.line.sources = ["fish board"]
    [catch_rates.net]
    formula = "catch ~ year * zone"
    areas = { 1 = 1, north = 2 }
    min_records = 5
    """
    labels = {"species": "Sand Whiting", "form": "GUTTED"}
    stock = checked(
        tmp_path,
        settings,
        logbooks=logged(gear="GillNet", zone=["01", "North"] * 60, **labels),
        landings=pd.concat(
            [landed("Fish Board", [1] * 5, **labels | {"form": "fillet"}), landed("OLD BOARD", [9])]
        ),
    )
    assert (harvest(stock), index(stock), stock.notes) == (pytest.approx([4.08] * 5), LEVEL, ())


def seasons():
    """A season starts in May, and its catches are in proportion to its number."""
    rows = logged()
    rows["year"] = year_of(rows) + (rows["date"].str[5:7] >= "05")
    return rows.assign(catch=(rows["year"] - 2000) * np.tile([9, 10, 11], 40))


def test_a_logbooks_own_years_are_used(tmp_path):
    settings = SERIES + '[reconstruction.series.net]\nsources = ["logbooks"]'
    stock = checked(tmp_path, settings, logbooks=seasons())
    assert index(stock) == pytest.approx(np.arange(1, 7) / 3.5)
    assert harvest(stock) == pytest.approx([0.12, 0.48, 0.72, 0.96, 1.2, 0.72])
    assert "in 60 of 120 rows" in notes(stock)
    assert "The column is used" in notes(stock)


@pytest.mark.parametrize(
    ("setting", "own", "years"),
    [
        ('year_from = "date"', lambda rows: rows["year"], 5),
        ("first_month = 5", year_of, 6),
        ("", lambda rows: year_of(rows) % 100, 5),
        ("", lambda rows: year_of(rows).astype(str) + "/xx", 5),
    ],
)
def test_the_dates_year_replaces_a_logbooks_own_only_with_a_note(tmp_path, setting, own, years):
    stock = checked(tmp_path, f"{SERIES}[logbooks]\n{setting}", logbooks=seasons().assign(year=own))
    assert len(index(stock)) == years
    assert "The date is used" in notes(stock)


def test_own_columns_that_agree_with_the_date_get_no_note(tmp_path):
    rows = logged(year=year_of, month=lambda r: pd.to_datetime(r["date"]).dt.month_name())
    assert checked(tmp_path, SERIES, logbooks=rows).notes == ()


def test_a_column_named_like_a_working_variable_is_not_replaced(tmp_path):
    with pytest.raises(InputError, match="'ours' would be replaced"):
        checked(tmp_path, SERIES + "keep = { ours = [1] }", logbooks=logged(ours=0))


def coded(name, codes):
    """A level stock, on grounds of unequal richness that the fleet moves across."""
    rows = [
        (year, code, richness * noise)
        for year in range(5)
        for place, (code, richness) in enumerate(zip(codes, (10, 40, 5), strict=True))
        for noise in (0.9, 1.1) * (1 + 2 * year * (place == 1))
    ]
    return pd.DataFrame(rows, columns=["year", name, "catch"])


@pytest.mark.parametrize("name", ["site", "grid_code", "skipper", "licence_no"])
def test_numbers_that_can_only_be_codes_are_a_factor(name):
    result = standardise(coded(name, (3, 4, 9)), f"catch ~ year + {name}")
    assert result.index["index"].tolist() == LEVEL
    assert "taken for a code" in result.notes[0]


@pytest.mark.parametrize(("name", "doubted"), [("area", True), ("x", True), ("depth", False)])
def test_slopes_are_named_and_doubted_if_they_look_like_codes(name, doubted):
    records = coded(name, (101, 205, 317))
    found = standardise(records, f"catch ~ year + {name}").notes
    assert found[-1] == f"Fitted as slopes, and not as factors: {name}."
    assert (f"write factor({name})" in found[0]) == doubted
    assert standardise(records, f"catch ~ year + I({name})").notes == ()


def test_each_rule_names_the_rows_that_it_removed(tmp_path):
    rows = pd.concat(
        [logged(gear="net", mesh=5), logged(gear="net", catch=1)[:2]], ignore_index=True
    )
    rows.loc[5, "gear"], rows.loc[7, "mesh"] = "trap", None
    settings = '[catch_rates.net]\nformula = "catch ~ year + mesh"\nkeep = { gear = ["net"] }'
    result = standardise_series(checked(tmp_path, settings, logbooks=rows), "net").result
    assert [list(rows) for rows in result.left_out] == [[], [], [], [7], [122, 123], [9]]
    assert list(map(len, result.left_out)) == result.removed["removed"].tolist()


def test_indices_that_rest_on_the_same_rows(tmp_path):
    settings = f'model = "schaefer"\n{SERIES}[catch_rates.beam]\nformula = "catch ~ year"\n'
    stock = checked(
        tmp_path,
        settings + 'keep = { gear = ["beam"] }',
        logbooks=logged(gear=["beam", "otter"] * 60),
    )
    assert "'net' and 'beam' both rest on the same 60 logbook rows" in notes(stock)
