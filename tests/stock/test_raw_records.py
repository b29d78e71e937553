"""Codes stay codes, and repeated records are counted."""

import pytest

from stockbook.reading.reader import examine_table
from stockbook.reading.schema import Column, Table
from stockbook.stock.settings import TableSetting


@pytest.fixture
def read(tmp_path):
    def run(rows, kind=None, **options):
        columns = (Column("date", "date"), Column("catch", "number"))
        table = Table("trips", columns, open_ended=True, repeats=kind)
        (path := tmp_path / "trips.csv").write_text("\n".join(["date,catch,area", *rows]))
        return examine_table(path, table, TableSetting(origin="observed", **options))

    return run


def areas(read, texts, **options):
    reading = read([f"2001-02-03,1,{text}" for text in texts], **options)
    assert reading.problems == ()
    return reading.frame["area"].tolist()


@pytest.mark.parametrize(
    "codes",
    [
        ["30E4", "31E5"],
        ["1E3", "1000"],
        ["1e999", "2"],
        ["3.00E+05", "3.10E+06"],
        ["3D2", "300"],
        ["007", "7", "12"],
        ["1.1", "1.10", "1.2"],
        ["90071992547409931", "90071992547409932"],
        ["inf", "Infinity", "1"],
        ["Nan", "Nat", "NAN2"],
    ],
)
def test_codes_are_kept_as_written(read, codes):
    assert areas(read, codes) == codes


@pytest.mark.parametrize(
    "texts",
    [
        ["1.25E+06", "3.10E+06"],
        ["1e+05", "3"],
        ["1e3", "2.5"],
        ["10", "10.0"],
        ["2.5", "2.50", "3.05"],
        ["0", "0.5", "-3"],
    ],
)
def test_numbers_stay_numbers(read, texts):
    assert areas(read, texts) == [float(text) for text in texts]


def test_a_setting_settles_what_a_column_holds(read):
    assert areas(read, ["05", "10"], numbers=["area"]) == [5, 10]
    assert areas(read, ["5", "NA", "a", "A"], labels=["Area"]) == ["5", "NA", "a", "A"]
    assert "Did you mean 'area'" in str(read(["2001-02-03,1,1"], labels=["aera"]).problems[0])


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (["net", "net."], "punctuation"),
        (["31E5"], 'numbers = ["area"]'),
        (["NA", "SA"], "If it is a code"),
        (["3.10E+06"], "as text"),
    ],
)
def test_a_doubt_is_noted(read, texts, words):
    assert words in " ".join(read([f"2001-02-03,1,{text}" for text in texts]).notes)


YEAR = [f"2001-03-{day:02},{day},a" for day in range(1, 13)]


def test_a_pasted_stretch_is_refused_until_it_is_settled(read):
    (problem,) = read(YEAR * 2, "rare").problems
    assert problem.row == 14 and "12 of its 24 rows" in problem.cause
    assert read(YEAR * 2, "rare", repeats="drop").frame["catch"].sum() == 78
    assert read(YEAR * 2, "rare", repeats="keep").frame["catch"].sum() == 156


def test_scattered_repeats_are_counted_where_they_are_rare(read):
    rows = sorted(YEAR * 2)
    reading = read(rows, "rare")
    assert len(reading.frame) == 24 and "12 of its 24 rows" in reading.notes[0]
    assert "a third of the rows of 2001" in reading.notes[0]
    assert read(rows, "common").notes == ()
    fish = [f"2001-03-01,{length},a" for length in range(40)]
    assert "40 of its 80 rows" in read(fish * 2, "common").notes[0]
