"""No catch is counted twice, and records that only look alike are taken as they are."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.record_folders import YEARS, checked, harvest, landed, logged, notes, year_of

from stockbook.errors import InputError
from stockbook.harvest.diary import diary_intervals
from stockbook.stock.checks.totals import totals

NET, LINE = np.array([100, 120, 90, 140, 75]), np.array([30, 22, 41, 35, 58])
ONE_SERIES = '[reconstruction.series.net]\nsources = ["board"]\n'
FROM_LOGBOOKS = '[reconstruction.series.net]\nsources = ["logbooks"]\n'


def series(**sections):
    return "".join(f"[reconstruction.series.{name}]\n{text}\n" for name, text in sections.items())


def sharing(net, line):
    text = 'sources = ["board"]\nshares = {{ board = {} }}'
    return series(net=text.format(net), line=text.format(line))


@pytest.mark.parametrize(
    ("settings", "share"),
    [
        (series(net='sources = ["board"]', line='sources = ["board"]'), "200%"),
        (sharing(0.7, 0.6), "130%"),
        (sharing("{ 2001 = 0.5, 2004 = 0.9 }", 0.5), "2004 and 2005: 140%"),
    ],
)
def test_series_cannot_take_more_than_the_whole_of_a_source(tmp_path, settings, share):
    with pytest.raises(InputError, match=f"net and line would each count .*'board'.*{share}"):
        checked(tmp_path, settings, landings=landed("board", NET))


def test_series_may_divide_a_source(tmp_path):
    stock = checked(tmp_path, sharing(0.7, 0.3), landings=landed("board", NET))
    assert (harvest(stock), stock.notes) == (pytest.approx(NET), ())
    assert stock.tables["harvest"]["tonnes"].iloc[0] == pytest.approx(70)
    short = checked(tmp_path, sharing(0.5, 0.3), landings=landed("board", NET))
    assert "as little as 80%" in notes(short)


def test_a_model_without_fleets_is_told_to_add_them(tmp_path):
    with pytest.raises(InputError, match=r"no fleet 'net'.* Add \[fleets.net\]"):
        checked(tmp_path, 'model = "schaefer"\n' + ONE_SERIES, landings=landed("board", NET))


def test_a_source_that_two_series_fall_back_on(tmp_path):
    records = pd.concat([landed("board", NET), landed("a", NET - 50)[2:], landed("b", LINE)[2:]])
    settings = series(net='sources = ["a", "board"]', line='sources = ["b", "board"]')
    with pytest.raises(InputError, match="'board', in 2001 and 2002: 200%"):
        checked(tmp_path, settings, landings=records)
    records = pd.concat([records, landed("b", LINE)[:2]])
    assert harvest(checked(tmp_path, settings, landings=records))[:2] == [130, 142]


def test_a_source_listed_twice_in_one_series_counts_once(tmp_path):
    settings = series(net='sources = ["board", "board"]')
    assert harvest(checked(tmp_path, settings, landings=landed("board", NET))) == NET.tolist()


@pytest.mark.parametrize("unused", ["", 'unused = ["Beam"]'])
def test_a_gear_cannot_go_to_two_fleets(tmp_path, unused):
    gears = 'sources = ["logbooks"]\ngears = ["beam"]'
    with pytest.raises(InputError, match="would each count the catch of the gear 'beam'"):
        checked(
            tmp_path,
            f"[reconstruction]\n{unused}\n" + series(a=gears, b=gears),
            logbooks=logged(gear="BEAM"),
        )


def test_one_record_in_both_tables(tmp_path):
    tables = {"landings": landed("board", NET), "harvest_surveys": landed("Board", LINE[:2])}
    with pytest.raises(InputError, match=r"harvest_surveys.csv, row 2: 2 of the records"):
        checked(tmp_path, ONE_SERIES, **tables)
    meant = checked(tmp_path, '[reconstruction]\ndistinct = ["board"]\n' + ONE_SERIES, **tables)
    assert harvest(meant)[:3] == [130, 142, 90]


@pytest.mark.parametrize(
    ("column", "parts", "whole"),
    [
        ("port", ["north", "south"], "All ports"),
        ("region", ["north", "south"], None),
        ("form", ["gutted", "fillet"], None),
        ("species", ["sand", "trumpeter"], "whiting"),
        ("source", ["north", "south"], "total"),
    ],
)
def test_a_total_beside_its_parts_in_the_landings(tmp_path, column, parts, whole):
    labelled = zip([*parts, whole], [NET, LINE, NET + LINE], strict=True)
    records = [landed("board", amounts).assign(**{column: label}) for label, amounts in labelled]
    settings = '[reconstruction]\nspecies = "sand"\ngroups = { whiting = ["sand", "trumpeter"] }\n'
    names = [*parts, whole] if column == "source" else ["board"]
    settings += series(**{f"s{i}": f'sources = ["{name}"]' for i, name in enumerate(names)})
    with pytest.raises(InputError, match=r"equals '\w+' \+ '\w+' in 2001.* counted twice"):
        checked(tmp_path, settings, landings=pd.concat(records[::-1]))


def test_a_blank_and_the_same_record_spelt_out(tmp_path):
    records = pd.concat(
        [landed("board", NET), landed("board", NET[:1] * 1000, unit="kg", form="Whole")]
    )
    with pytest.raises(InputError, match="row 7: 1 of the records of 'board' repeat another"):
        checked(tmp_path, ONE_SERIES, landings=records)


def test_landings_by_month_and_port_in_everyday_units(tmp_path):
    records = pd.concat(
        landed("Board", amounts, month=month, port=port, unit=unit, form="Whole")
        for month in range(1, 13)
        for port, amounts, unit in (("north", NET, "Tonnes"), ("south", LINE * 1000, "kgs"))
    )
    stock = checked(tmp_path, ONE_SERIES, landings=records.query("year < 2005 or month < 4"))
    assert harvest(stock) == pytest.approx((NET + LINE) * [12, 12, 12, 12, 3])
    assert "cover 3 months of 2005" in notes(stock)
    assert "twice" not in notes(stock)
    settings = ONE_SERIES + "[reconstruction.sources.board]\nmean_weight = 0.5"
    counted = checked(tmp_path, settings, landings=landed("board", NET, unit="thousands"))
    assert harvest(counted) == pytest.approx(NET / 2)


def test_landings_and_logbooks_of_one_fleet(tmp_path):
    rows = logged()
    rows["catch"] *= year_of(rows) - 2000
    caught = 0.54 * np.arange(1, 6)
    settings = series(net='sources = ["board"]', boats='sources = ["logbooks"]\nfleet = "net"')
    with pytest.raises(InputError, match=r"'net' and 'boats' .* are equal"):
        checked(tmp_path, settings, logbooks=rows, landings=landed("board", caught))
    tables = {"logbooks": rows, "landings": landed("board", 1.1 * caught)}
    assert "may be counted twice" in notes(checked(tmp_path, settings, **tables))
    meant = checked(tmp_path, '[reconstruction]\ndistinct = ["boats"]\n' + settings, **tables)
    assert (harvest(meant), meant.notes) == (pytest.approx(2.1 * caught), ())


def test_two_surveys_of_one_catch(tmp_path):
    settings = series(a='sources = ["phone"]', b='sources = ["diary"]')
    settings += '[reconstruction.sources.phone]\ncalibrate_to = "diary"'
    surveys = pd.concat([landed("phone", NET), landed("diary", LINE)])
    assert "calibrated to the other's" in notes(
        checked(tmp_path, settings, harvest_surveys=surveys)
    )


def fleets(tmp_path, options="", **tonnes):
    table = pd.DataFrame(tonnes, index=pd.Index(YEARS, name="year")).rename_axis(columns="fleet")
    settings = "".join(f"[fleets.{name}]\n" for name in tonnes)
    return checked(tmp_path, settings, options, harvest=table.stack().reset_index(name="tonnes"))


@pytest.mark.parametrize("name", ["all", "Total", "commercial_total"])
def test_a_fleet_that_is_the_total_of_others(tmp_path, name):
    tonnes = {"net": NET, "line": LINE, "anglers": LINE[::-1], name: NET + LINE + [1, 0, 0, -1, 0]}
    with pytest.raises(InputError, match=f"harvest.csv, row 5.*'{name}' equals 'line' \\+ 'net'"):
        fleets(tmp_path, **tonnes)
    assert fleets(tmp_path, 'repeats = "keep"', **tonnes).notes == ()


def test_fleets_that_may_be_meant_to_agree_are_not_refused(tmp_path):
    stock = fleets(tmp_path, net=NET, line=LINE, commercial=NET + LINE)
    assert "'commercial' equals 'line' + 'net'" in notes(stock)
    assert "named like a total" in notes(fleets(tmp_path, net=NET, all=2 * NET + LINE))
    assert fleets(tmp_path, net=100, line=50, trap=50).notes == ()
    assert fleets(tmp_path, all=[9, 8, 0, 0, 0], net=[0, 0, 9, 8, 7]).notes == ()
    assert fleets(tmp_path, qld_total=NET, all_other=LINE).notes == ()


@given(st.integers(0, 10_000), st.integers(2, 8))
def test_totals_are_found_among_any_parts_and_none_by_chance(seed, count):
    amounts = pd.DataFrame(np.random.default_rng(seed).lognormal(4, 1, (20, count))).round()
    assert not list(totals(amounts))
    (found,) = totals(amounts.assign(total=amounts[0] + amounts[1]))
    assert (found.label, found.parts, found.certain) == ("total", ["0", "1"], True)


@pytest.mark.parametrize(
    ("keys", "label"),
    [(["date"], {"fisher": "TOTAL"}), (["date"], {}), (["date", "fisher"], {"gear": "All gears"})],
)
@pytest.mark.parametrize("settings", [FROM_LOGBOOKS, '[catch_rates.net]\nformula = "catch ~ year"'])
def test_total_rows_in_logbooks(tmp_path, keys, label, settings):
    rows = logged(gear="net")
    sums = rows[:48].groupby(keys, as_index=False)["catch"].sum().assign(**label)
    if not label and "catch_rates" in settings:  # a row without a fisher is in no index
        stock = checked(tmp_path, settings, logbooks=pd.concat([rows, sums]))
        assert stock.tables["indices"]["index"].tolist() == pytest.approx([1] * 5)
        return
    with pytest.raises(InputError, match=r"logbooks.csv, row 122.* add up other rows"):
        checked(tmp_path, settings, logbooks=pd.concat([rows, sums]))


def test_rows_of_no_month_or_fisher_that_happen_to_match_a_sum(tmp_path):
    months = [landed("board", [10 + 3 * month], month=month) for month in range(1, 13)]
    stock = checked(tmp_path, ONE_SERIES, landings=pd.concat([*months, landed("board", [51])]))
    assert harvest(stock) == [405]
    rows = pd.concat([logged(), logged(fisher=None, catch=12 + 19 + 26)[:1]])
    assert harvest(checked(tmp_path, FROM_LOGBOOKS, logbooks=rows))[0] == pytest.approx(0.597)


def test_a_gear_called_all_that_totals_nothing(tmp_path):
    rows = logged()
    rows["gear"] = np.where(year_of(rows) < 2003, "all", "net")
    assert harvest(checked(tmp_path, FROM_LOGBOOKS, logbooks=rows)) == pytest.approx([0.54] * 5)


def trips():
    return logged(other_catch=5).rename(columns={"fisher": "club"})


def test_total_rows_among_club_trips(tmp_path):
    sums = trips().groupby("date", as_index=False)[["catch", "other_catch"]].sum()
    with pytest.raises(InputError, match=r"club_trips.csv, row 122, column 'club'"):
        checked(
            tmp_path,
            '[clubs]\nterms = "year"\npower_until = 2004',
            club_trips=pd.concat([trips(), sums.assign(club="All clubs")]),
        )


@pytest.mark.parametrize("table", ["logbooks", "club_trips"])
def test_a_year_pasted_in_twice(tmp_path, table):
    rows = logged() if table == "logbooks" else trips()
    with pytest.raises(InputError, match="24 of its 144 rows repeat"):
        checked(tmp_path, "", **{table: pd.concat([rows, rows[-24:]])})
    by_chance = checked(tmp_path, "", **{table: pd.concat([rows, rows.iloc[[3, 70]]])})
    assert "2 of its 122 rows repeat" in notes(by_chance)


def test_a_diary_stratum_of_everyone_is_not_added_to_the_others(tmp_path):
    strata = ["beach", "estuary", "all anglers"]
    rows = [(2001, stratum, catch, 10) for stratum in strata for catch in (0, 1, 5)]
    stock = checked(
        tmp_path,
        "",
        diaries=pd.DataFrame(rows, columns=["year", "stratum", "catch", "count"]),
        diary_effort=pd.DataFrame(
            {"year": 2001, "stratum": strata, "effort": [10, 30, 40], "cv": 0.1}
        ),
    )
    table = diary_intervals(stock, 50).table
    assert set(table.query("stratum == 'all strata'")["estimate"]) == {80}
