import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from stockbook.reading import limits
from stockbook.reading.reader import examine_table
from stockbook.reading.schema import Column, Table
from stockbook.stock.settings import TABLES, TableSetting

TRIPS = Table(
    "trips", (Column("date", "date"), Column("catch", "number", unit="kg")), open_ended=True
)
CLEAN = [[1990, "line", 1234.5], [1990, "côte", 0], [1991, "line", 2.25]]


@pytest.fixture
def read(tmp_path):
    def run(content, table="harvest", **options):
        path = tmp_path / "table.csv"
        if content is not None:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        table = TABLES[table] if isinstance(table, str) else table
        setting = TableSetting(origin="observed", **options)
        return examine_table(path, table, setting, {"fleet": ["line", "côte"]})

    return run


def values(reading, *columns):
    assert reading.problems == ()
    return reading.frame[list(columns) or reading.frame.columns].to_numpy().tolist()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ('year,fleet,tonnes\n1990,line,"1,234.5"\n1990,côte,0\n1991,line,2.25', {}),
        ("sep=;\nYear;Fleet;Tonnes\n1990;LINE;1.234,5\n1990; Côte ;0\n1991;line;2,25\n", {}),
        ("year fleet tonnes\n 1990   line 1234.5\n 1990   côte    0\n 1991   line 2.25\n", {}),
        (",year,fleet,tonnes\n0,1990.0,line,1234.5\n1,1990.0,côte,0\n2,1991.0,line,2.25", {}),
        ("year,fleet,tonnes\n1990–91,line,1234.5\n1990/1991,côte,0\n1991-92,line,2.25", {}),
        (
            "year,fleet,tonnes\n1989-90,line,1234.5\n1989-90,côte,0\n1990-91,line,2.25",
            {"split_year": "second"},
        ),
        (
            "Catch\n\nYear,Line,Côte,Total\n1990,1234.5,0,1\n1991,2.25,,1\nTotal,9,9,9\nBy: us",
            {},
        ),
        ("year,line (kg),côte (kg)\n1990,1234500,0\n1991,2250,NA", {}),
        ("year,fleet,tonnes\n,,kg\n1990,line,1234500\n1990,côte,0\n1991,line,2250", {}),
        (
            "Season,Gear,Landed\n1990,line,1234500\n1990,côte,0\n1991,line,2250",
            {
                "columns": {"year": "season", "fleet": "Gear", "tonnes": "Landed"},
                "units": {"tonnes": "kg"},
            },
        ),
        (
            "year,fleet,tonnes\n1990,line,1234.5\nyear,fleet,tonnes\n"
            "1990,côte,0\n# x\n1991,line,2.25",
            {},
        ),
    ],
)
def test_layouts_give_the_clean_result(read, text, options):
    assert values(read(text, **options)) == CLEAN


def test_rows_keep_their_place_in_the_file(read):
    reading = read("Title\n\nyear,fleet,tonnes,note\n\n1990,line,1,x\n,,\n1991,line,2,\nTotal,,3")
    assert reading.frame.index.tolist() == [5, 7]
    for words in ("header is in row 3", "row 8 held", "not used: 'note'"):
        assert words in " ".join(reading.notes)


def test_workbook(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About these data"])
    sheet = book.create_sheet("Data")
    for row in (
        ["Trips"],
        [],
        ["Date", "Catch (g)"],
        [datetime.datetime(2001, 2, 3), 1.234],
        ["4/2/2001 ", "x"],
    ):
        sheet.append(row)
    book.save(tmp_path / "table.csv")
    reading = read(None, TRIPS, date_order="dmy", decimal=",")
    assert [(p.row, p.column) for p in reading.problems] == [(5, "Catch (g)")]
    assert reading.frame["date"].dt.day.tolist() == [3, 4]
    assert reading.frame["catch"].iloc[0] == 0.001234
    assert "Did you mean 'Data'" in str(read(None, TRIPS, sheet="Dta").problems[0])


def test_wide_by_age_length_year_and_sex(read):
    reading = read("year,fleet,length,Age 1,age_2,3+\n2001,line,20,4,,1", "ages")
    assert values(reading, "length", "age", "count") == [[20, 1, 4], [20, 3, 1]]
    assert reading.plus_groups == {"age": 3}
    reading = read("year,fleet,230 mm,240-250 mm\n2001,line,4,0", "lengths")
    assert values(reading, "length", "count") == [[23, 4], [24, 0]]
    reading = read("year,fleet,length,F,Male\n2001,line,20,4,5", "lengths")
    assert values(reading, "sex", "count") == [["female", 4], ["male", 5]]
    assert values(read("fleet,1990,1991\nline,1,2")) == [[1990, "line", 1], [1991, "line", 2]]
    reading = read(
        "year,north,south\n1990,1.5,2", "indices", wide="series", constants={"cv": 0.125}
    )
    assert values(reading) == [["north", 1990, 1.5, 0.125], ["south", 1990, 2, 0.125]]


def test_blanks_sexes_and_codes(read):
    text = "year,fleet,Gender,length,age,count\n"
    text += "2001,line,F,NA,1,1\n2001,line,Male,NULL,1,1\n2001,line,,-999.0,1,1\n2001,line,2,20,1,1"
    frame = read(text, "ages", missing=[-999], sexes={"2": "female"}).frame
    assert frame["sex"].tolist() == ["female", "male", "unknown", "female"]
    np.testing.assert_array_equal(frame["length"], [np.nan, np.nan, np.nan, 20])
    assert frame["length_to"].isna().all() and frame["ageing_error"].isna().all()


@pytest.mark.parametrize(
    "text",
    ["2001-02-13", "13/2/2001", "02/13/2001", "13.02.2001", "20010213", "13-Feb-01", "13FEB2001",
     "Feb 13, 2001", "Tuesday, 13th February 2001", "2001/2/13 6:30 PM", "2001-02-13T06:30:00Z"],
)  # fmt: skip
def test_dates(read, text):
    assert values(read(f'date,catch\n"{text}",1', TRIPS), "date") == [[pd.Timestamp("2001-02-13")]]


def test_further_columns(read):
    text = "date,catch,Wind Speed,Skipper,Depth\n"
    text += "2001-02-03,1,5,Ab,1\n2001-02-03,1,NA,AB,2\n2001-02-03,1,2.5,Ab,deep"
    reading = read(text, TRIPS)
    np.testing.assert_array_equal(reading.frame["wind_speed"], [5, np.nan, 2.5])
    assert reading.frame["skipper"].tolist() == ["Ab"] * 3
    notes = " ".join(reading.notes)
    assert "mostly numbers" in notes and "letter case" in notes and "Ab" not in notes


HARVEST = "year,fleet,tonnes\n"


@pytest.mark.parametrize(
    ("table", "content", "row", "words"),
    [
        ("harvest", HARVEST + '1990,line,"1,234"', 2, "could be 1.234 or 1234"),
        ("harvest", "year;fleet;tonnes\n1990;line;1.234", 2, "could be 1.234 or 1234"),
        ("harvest", HARVEST + "1990,line,1\n1991,line,1,234", 3, "under no heading"),
        ("harvest", HARVEST + "1990,line,1\n1991,line,1,2,3,4,5,6", 3, "more than the header"),
        ("harvest", HARVEST + '1990,line,1\n1991,"line,1\n1992,line,1', 3, "never closes"),
        ("harvest", HARVEST + '1990,"line,1\n1991,line",1', 2, "runs on over the next rows"),
        ("harvest", HARVEST + "1990,line,-999", 2, "code for a missing value"),
        ("harvest", HARVEST + "1990,line,-9", 2, "code for a missing value"),
        ("harvest", HARVEST + "1990,line,-3", 2, "is negative"),
        ("harvest", HARVEST + "1990,line,", 2, "a blank is not a zero"),
        ("harvest", HARVEST + "1990,line,1e999", 2, "not a number"),
        ("harvest", HARVEST + "98,line,1", 2, "in full"),
        ("harvest", HARVEST + "1990-95,line,1", 2, "not a year"),
        (
            "harvest",
            HARVEST + "1990,line,1\n1991,line,1\n1990,Line,2",
            4,
            "same year and fleet as row 2",
        ),
        ("harvest", "year,fleet,tones\n1990,line,1", 1, 'columns = { tonnes = "tones" }'),
        ("harvest", "year,fleet,tonnes,Tonnes\n1990,line,1,2", 1, "Two columns"),
        ("harvest", "year,line,cote\n1990,1,2", None, "Did you mean 'côte'"),
        ("harvest", HARVEST, None, "no records"),
        ("harvest", "", None, "empty"),
        ("harvest", (HARVEST + "1990,траулер,1").encode("cp1251"), 2, "name its encoding"),
        (
            "harvest",
            (HARVEST + "1990,côte,1\n").encode() + b"1991,c\xf4te,1",
            3,
            "another encoding",
        ),
        ("harvest", b"\xd0\xcf\x11\xe0", None, "has a password"),
        ("harvest", b"PK\x03\x04 and no more", None, "damaged"),
        ("lengths", "year,fleet,length,count\n1990,line,230,1", None, "look like millimetres"),
        ("lengths", "year,fleet,sex,length,count\n1990,line,1,23,1", 2, "not a sex"),
        ("lengths", "year,fleet,sexx,length,count\n1990,line,F,23,1", 1, "no column 'sex'"),
        ("catch_at_age", "year,age,number\n1990,2.5,1", 2, "not a whole number"),
        ("ages", "year,fleet,age,count\n1990,line,999,1", 2, "above 200"),
        (TRIPS, "date,catch\n03/02/2001,1", 2, "day first or month first"),
        (TRIPS, "date,catch\n13/02/2001,1\n14/02/2001,1\n02/15/2001,1", 4, "not a date"),
        (TRIPS, "date,catch\n36925,1", 2, "count of days"),
        (TRIPS, "date,catch\n2001-02-28,1\n2001-02-30,1", 3, "not a date"),
    ],
)
def test_faults_are_named_with_their_row(read, table, content, row, words):
    (problem,) = read(content, table).problems
    assert problem.row == row and words in str(problem)


def test_a_stated_option_settles_an_ambiguity(read):
    text = "year;fleet;tonnes\n1990;line;1.234"
    assert values(read(text, decimal=","), "tonnes") == [[1234]]
    assert values(read(text, decimal="."), "tonnes") == [[1.234]]
    text = "year,fleet,length,count\n1990,line,230,1"
    assert values(read(text, "lengths", units={"length": "mm"}), "length") == [[23]]
    assert values(read(text, "lengths", units={"length": "cm"}), "length") == [[230]]
    text = (HARVEST + "1990,траулер,1").encode("cp1251")
    assert values(read(text, encoding="cp1251"), "fleet") == [["траулер"]]


def test_many_rows_with_one_fault_are_counted(read):
    problems = read(HARVEST + "".join(f"{year},line,?\n" for year in range(1900, 2000))).problems
    assert len(problems) == 5 and "95 later rows" in problems[-1].cause


@pytest.mark.parametrize("limit", ["ROWS", "COLUMNS", "FILE_BYTES"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    (problem,) = read(HARVEST + "1990,line,1\n" * 100).problems
    assert "limit" in problem.cause
