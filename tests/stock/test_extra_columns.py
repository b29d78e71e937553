"""Tables with more or fewer columns than the standard, and stocks with few tables."""

import sys

import pytest
from typer.testing import CliRunner

from stockbook.cli import app
from stockbook.models import build_model
from stockbook.stock.index_errors import cv_caution

FLEETS = "[fleets.line]\n[fleets.net]\n"
HARVEST = "year,line,net\n2001,10,20\n2002,30,40"


def with_column(heading, first, second):
    return f"year,line,net,{heading}\n2001,10,20,{first}\n2002,30,40,{second}"


@pytest.mark.parametrize(
    "extra",
    [
        ("Total catch (t)", 30, 70),
        ("All", 30, 70),
        ("Commercial total", 30, 70),
        ("TAC", 50, 50),
        ("Notes", "2 boats sank", ""),
        ("Checked by", "AB", "CD"),
    ],
)
def test_an_extra_column_is_no_fleet_and_is_named(stock_of, extra):
    stock = stock_of(FLEETS, harvest=with_column(*extra))
    assert stock.tables["harvest"]["tonnes"].tolist() == [10, 20, 30, 40]
    assert f"not used: '{extra[0]}'" in stock.notes[-1] and "not the sum" not in str(stock.notes)


@pytest.mark.parametrize("heading", ["trawl", "Recreational total", "non quota"])
def test_a_column_that_may_be_a_fleet_is_refused_until_it_is_ignored(stock_of, refusal, heading):
    text = with_column(heading, 5, 6)
    assert f'ignore = ["{heading}"]' in refusal(FLEETS, harvest=text)
    stock = stock_of(FLEETS, harvest=(text, f'ignore = ["{heading}"]'))
    assert stock.tables["harvest"]["tonnes"].sum() == 100


def test_a_total_that_is_not_the_sum_is_noted(stock_of):
    notes = stock_of(FLEETS, harvest=with_column("Total", 30, 95)).notes
    assert "harvest.csv: in row 3, 'Total' is not the sum of the columns read." in notes


def test_extra_columns_beside_ages(stock_of, refusal):
    text = "year,fleet,trips,1,2,mean age,{}\n2001,line,7,4,6,1.6,10"
    assert stock_of(FLEETS, ages=text.format("N")).tables["ages"]["count"].tolist() == [4, 6]
    for heading in ("older", "3-5", "three"):
        assert "this is not one" in refusal(FLEETS, ages=text.format(heading))


def test_extra_columns_where_any_heading_could_be_a_series(stock_of):
    text = "year,boats,licences,All,notes\n2001,1,2,3,1 lost\n2002,3,4,7,"
    table = stock_of(effort_proxy=(text, 'wide = "series"')).tables["effort_proxy"]
    assert set(table["series"]) == {"boats", "licences"}


def test_a_wide_table_without_its_fleets_is_told_to_add_them(refusal):
    message = refusal(harvest="year,line,gill net,Total\n2001,1,2,3")
    assert 'add [fleets.line] and [fleets."gill net"] to stock.toml' in message
    assert "add [fleets.line] and [fleets.net]" in refusal(effort=HARVEST)
    assert "Add [fleets.line]" in refusal(harvest="year,fleet,tonnes\n2001,line,1")


def test_a_column_that_another_table_uses_is_not_called_unused(stock_of):
    text = "year,line,net,cpue,who\n2001,10,20,1.5,us\n2002,30,40,1.2,us"
    options = (
        'file = "harvest.csv"\ncolumns.index = "cpue"\nconstants = { series = "net", cv = 0.1 }'
    )
    stock = stock_of(FLEETS, indices=("", options), harvest=text)
    assert stock.tables["indices"]["index"].tolist() == [1.5, 1.2]
    unused = [note for note in stock.notes if "not used" in note]
    assert unused == ["harvest.csv: these columns were not used: 'who'."]


def test_an_index_without_a_cv(stock_of, refusal):
    stock = stock_of(indices="series,year,index\na,2001,1\na,2002,2")
    assert stock.tables["indices"]["cv"].tolist() == [0.2, 0.2] and "assumed" in stock.notes[0]
    text = "series,year,index,cv\na,2001,1,\na,2002,2,\nb,2001,1,0.1\nb,2002,1,\nb,2003,1,0.3"
    table = stock_of(indices=text).tables["indices"]
    assert table["cv"].tolist() == [0.2, 0.2, 0.1, 0.3, 0.3]
    assert "for a, so" in cv_caution(table)["index_cv_assumed"] and not cv_caution(table[2:])
    assert 'cv = "log SE"' in refusal(indices="series,year,index,log SE\na,2001,1,0.1")


def test_an_assumed_cv_fits_as_a_stated_one_and_says_so(stock_of):
    harvest = "year,line\n" + "".join(f"{2001 + n},{t}\n" for n, t in enumerate((40, 90, 120, 60)))
    indices = "year,line\n2001,1.4\n2002,1.2\n2003,0.8\n2004,0.9"
    assumed, stated = (
        build_model(stock_of("[fleets.line]", harvest=harvest, indices=(indices, cv)), "schaefer")
        for cv in ("", "constants.cv = 0.2")
    )
    start = assumed.parameters.start
    assert assumed.components(start) == stated.components(start)
    assert assumed.cautions(start).keys() - stated.cautions(start).keys() == {"index_cv_assumed"}


def test_each_series_of_a_wide_table_can_have_its_cv(stock_of):
    text = "year,line,line CV (%),net\n2001,1,10,3\n2002,2,15,4"
    table = stock_of(FLEETS, indices=text).tables["indices"]
    assert table[["index", "cv"]].to_numpy().tolist() == [[1, 0.1], [3, 0.2], [2, 0.15], [4, 0.2]]


LENGTHS = "year,fleet,length,count\n2001,line,30,5"


@pytest.mark.parametrize(
    ("settings", "tables", "words"),
    [
        ("", {"harvest": HARVEST}, "catches only"),
        ('model = "schaefer"\n', {"harvest": HARVEST}, "catches only"),
        ("", {"lengths": LENGTHS}, "lengths only"),
        ("", {"harvest": HARVEST, "lengths": LENGTHS}, ""),
    ],
)
def test_check_says_what_can_be_estimated(stock_of, settings, tables, words):
    folder = stock_of(settings + FLEETS, **tables).folder
    output = CliRunner().invoke(app, ["check", str(folder)]).output
    assert words in output
    assert ("Can be estimated" in output) == ("Cannot be estimated" in output) == bool(words)


@pytest.mark.skipif(sys.platform == "win32", reason="making a link needs privileges")
def test_files_that_are_no_input_are_passed_over(stock_of, tmp_path):
    (tmp_path / "harvest.tsv").write_text(HARVEST)
    (tmp_path / "~$harvest.xlsx").write_bytes(b"\0")
    (tmp_path / "old.csv").mkdir()
    for name in (".#harvest.tsv", "harvest.csv", "loop.csv"):
        (tmp_path / name).symlink_to("loop.csv" if name == "loop.csv" else "nowhere")
    stock = stock_of(FLEETS, harvest="")
    assert len(stock.tables["harvest"]) == 4 and "not read" not in str(stock.notes)
