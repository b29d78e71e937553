import shutil
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from stockbook.cli import app
from stockbook.errors import InputError
from stockbook.stock import Stock, load_stock
from stockbook.stock.folder import load_settings

SETTINGS = """format_version = 1
name = "Test"
model = "saige"
[biology]
oldest_age = 8
weight = { coefficient = 1e-5, exponent = 3 }
maturity = { length_50 = 22, length_diff = 3 }
[fleets.line]
[fleets.trawl]
survey = true
[tables.harvest]
origin = "observed"
[tables.indices]
origin = "observed"
[tables.ages]
origin = "observed"
"""
FILES = {
    "stock.toml": SETTINGS,
    "harvest.csv": "year,fleet,tonnes\n2001,line,5\n2002,line,6\n2003,line,0\n",
    "indices.csv": "series,year,index,cv\nline,2001,1,0.2\nline,2003,0.9,0.2\n",
    "ages.csv": "year,fleet,length,length_to,age,ageing_error,count\n2002,trawl,25,,3,,4\n",
}


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "fish").mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder


def add(folder, file, text):
    with (folder / file).open("a", encoding="utf-8") as handle:
        handle.write(text + "\n")


def swap(folder, file, old, new):
    (folder / file).write_text((folder / file).read_text().replace(old, new))


def problems(folder):
    with pytest.raises(InputError) as caught:
        load_stock(folder)
    return caught.value.problems


@pytest.mark.parametrize(
    ("file", "text", "row", "words"),
    [
        ("harvest.csv", "2005,line,1", None, "no harvest for 2004. A missing year is not a zero"),
        ("harvest.csv", "2003,lines,1", 5, "Did you mean 'line'"),
        ("harvest.csv", "2003,trawl,1", 5, "is a survey"),
        ("indices.csv", "line,2002,1,20", 4, "looks like a percentage"),
        ("indices.csv", "line,2009,1,0.2", 4, "outside the harvest's years, 2001–2003"),
        ("indices.csv", "trawl,2002,1,0.2", 4, "has one year"),
        ("indices.csv", "north,2002,1,0.2\nnorth,2003,1,0.2", 4, "belongs to no fleet"),
        ("ages.csv", "2002,line,25,,3,scales,1", 3, "no ageing_error 'scales'"),
        ("ages.csv", "2002,line,25,20,3,,1", 3, "needs a length at or below"),
        ("ages.csv", "2002,line,25,,4,,1\n2002,line,250,,3,,1", 4, "far beyond"),
        ("stock.toml", "[samples]\nlenght_bin = 2", 18, "Did you mean 'length_bin'"),
        ("stock.toml", "[discards]\nmortality = 30", 18, "less than or equal to 1, not 30"),
        ("stock.toml", "[discards]\nmortality = 0,3", 18, "decimal point"),
        ("stock.toml", "[targets]\nbasis = spawning", 18, "quotation marks round text"),
        ("stock.toml", '[targets]\nbasis = "Spawning"', 18, "Did you mean 'spawning'"),
        ("stock.toml", "[biology]", 17, "given twice"),
        ("stock.toml", "last_year = 2002", 17, "Move it above the first"),
        ("stock.toml", '[tables.length]\norigin = "observed"', 17, "Did you mean 'lengths'"),
        ("stock.toml", '[tables.lengths]\norigin = "observed"', 17, "no file lengths.csv"),
        ("stock.toml", "[tables.lengths]", 17, "'tables.lengths.origin': It is required"),
        ("stock.toml", 'units = { length = "kg" }', 17, "cannot be read in 'kg'"),
        ("stock.toml", 'columns = { FL = "length" }', 17, 'standard name first: length = "FL"'),
        ("stock.toml", '[fleets.net]\nsurvey = true\nsame_as = "lime"', 19, "Did you mean 'line'"),
        ("stock.toml", "[indices.lin]", 17, "no such series"),
        (
            "stock.toml",
            "[[size_limits]]\nstart = 2001\nminimum = 30\nmaximum = 25",
            17,
            "not below",
        ),
        ("stock.toml", "[[size_limits]]\nstart = 2001\nminimum = 230", 19, "in centimetres"),
        (
            "stock.toml",
            "[[size_limits]]\nstart = 2001\nminimum = 20\n[[size_limits]]\nstart = 2000-09-01",
            20,
            "also takes effect in 2001",
        ),
        ("stock.toml", "[scenarios.a.biology]\nsexs = 2", 18, "'scenarios.a.biology.sexs'"),
        ("stock.toml", '[scenarios."../a"]', 17, "cannot hold /"),
    ],
)
def test_a_fault_is_named_with_its_file_and_row(folder, file, text, row, words):
    add(folder, file, text)
    (problem,) = problems(folder)
    assert (problem.file, problem.row) == (file, row) and words in str(problem)


def test_all_problems_come_at_once(folder):
    add(folder, "harvest.csv", "2005,line,-1")
    add(folder, "indices.csv", "line,2002,x,0.2")
    assert [(p.file, p.row) for p in problems(folder)] == [
        ("harvest.csv", 5),
        ("indices.csv", 4),
        ("harvest.csv", None),
    ]
    add(folder, "stock.toml", "[targets]\nbiomas = 0.5\nlimit = 2")
    assert {(p.file, p.row) for p in problems(folder)} == {
        ("stock.toml", 18),
        ("stock.toml", 19),
        ("harvest.csv", 5),
        ("indices.csv", 4),
    }


def test_a_plus_group_must_be_the_models_too(folder):
    add(folder, "ages.csv", "2002,trawl,25,,5+,,4")
    assert "Set it to 5" in str(problems(folder)[0])
    add(folder, "stock.toml", "[samples]\noldest_age = 5")
    assert load_stock(folder).tables["ages"]["age"].tolist() == [3, 5]


def test_a_newer_format_is_refused_before_anything_else(folder):
    swap(folder, "stock.toml", "format_version = 1", "format_version = 2\nnew_setting = 1")
    (problem,) = problems(folder)
    assert problem.row == 1 and "Upgrade Stockbook" in problem.remedy


def test_a_stock_needs_no_tables_and_an_unlisted_file_is_noted(folder):
    (folder / "stock.toml").write_bytes('format_version = 1\r\nname = "Côte"'.encode("utf-16"))
    stock = load_stock(folder)
    assert stock.settings.name == "Côte" and not stock.tables
    assert [note.split(":")[0] for note in stock.notes] == [
        "ages.csv",
        "harvest.csv",
        "indices.csv",
    ]


def test_a_scenario_can_bring_its_own_table(folder):
    (folder / "high.csv").write_text("year,line\n2001,50\n2002,60\n2003,70")
    add(
        folder,
        "stock.toml",
        '[scenarios.high]\ndescription = "More"\ntables.harvest.file = "high.csv"',
    )
    assert load_stock(folder).notes == ()
    assert load_stock(folder, "high").tables["harvest"]["tonnes"].tolist() == [50, 60, 70]
    swap(folder, "high.csv", "2002,60\n", "")
    (problem,) = problems(folder)
    assert problem.file == "high.csv" and problem.cause.startswith("In scenario 'high'")


def test_with_settings_refuses_bad_values(folder):
    stock = load_stock(folder)
    assert stock.with_settings({"biology": {"sexes": 2}}).settings.biology.oldest_age == 8
    for changes in ({"biology": {"sexes": 3}}, {"sead": 1}, {"fleets": {"line": {"same_as": "x"}}}):
        with pytest.raises(InputError):
            stock.with_settings(changes)


def test_the_digest_follows_content_alone(folder, tmp_path):
    digest = load_stock(folder).digest
    moved = shutil.copytree(folder, tmp_path / "elsewhere")
    (moved / "harvest.csv").unlink()
    (moved / "catch.tsv").write_text(
        "Landings\n\nYear\tLINE\n2001\t5000\n2002\t6000\n2003\t0\n", "utf-16"
    )
    swap(
        moved,
        "stock.toml",
        "[tables.harvest]",
        '[tables.harvest] # kg\nfile = "catch.tsv"\nunits.tonnes = "kg"',
    )
    assert load_stock(moved).digest == digest
    swap(folder, "harvest.csv", "line,6", "line,6.001")
    assert load_stock(folder).digest != digest
    assert load_stock(moved).with_settings({"seed": 2}).digest != digest


@pytest.mark.parametrize("file", ["../x.csv", "/x.csv", "C:x.csv", r"a\..\..\x.csv", "stock.toml"])
def test_a_tables_file_stays_in_the_folder(folder, file):
    add(folder, "stock.toml", f"file = '{file}'")
    with pytest.raises(InputError, match="table's file must"):
        load_settings(folder)


@pytest.mark.skipif(sys.platform == "win32", reason="making a link needs privileges")
def test_a_link_cannot_lead_out_of_the_folder(folder, tmp_path):
    (folder / "out").symlink_to(tmp_path)
    add(folder, "stock.toml", 'file = "out/x.csv"')
    with pytest.raises(InputError, match="leads out"):
        load_settings(folder)


@pytest.mark.parametrize("key", ["..", "a/b", r"a\b", ""])
def test_a_key_is_a_plain_name(folder, key):
    assert load_stock(folder / ".." / "fish" / "stock.toml").key == "fish"
    with pytest.raises(InputError):
        Stock(key, load_settings(folder), {})


def test_check_prints_notes_and_tables(folder):
    (folder / "lengths.csv").touch()
    (folder / "introduction.md").touch()
    result = CliRunner().invoke(app, ["check", str(folder)])
    assert result.exit_code == 0
    for words in (
        "Note: lengths.csv: it was not read",
        "Note: introduction.md: it was not read. To have it in the report, move it into text/.",
        "harvest: 3 rows, 2001-2003",
        "no problems",
    ):
        assert words in result.output


def test_check_finds_misspelt_parameters_and_exits_with_2(folder):
    add(
        folder,
        "stock.toml",
        "[parameters]\nlog_ro.start = 9\n[scenarios.a.parameters]\ngrowth.start = 1",
    )
    command = [sys.executable, "-m", "stockbook", "check", str(folder)]
    result = subprocess.run(command, capture_output=True, text=True)
    base, scenario = result.stderr.splitlines()
    assert result.returncode == 2
    assert "row 18, setting 'parameters.log_ro'" in base and "log_r0" in base
    assert "row 20, setting 'scenarios.a.parameters.growth'" in scenario


@pytest.mark.parametrize(
    ("coefficient", "weighs"), [("0.01", "270 kg"), ("1e-8", "0.00027 kg")], ids=["grams", "mm"]
)
def test_a_weight_curve_in_other_units_is_refused(folder, coefficient, weighs):
    swap(folder, "stock.toml", "1e-5", coefficient)
    (problem,) = problems(folder)
    assert (problem.setting, problem.row) == ("biology.weight", 6)
    assert weighs in problem.cause


@pytest.mark.parametrize("coefficient", ["5e-7", "8e-4"], ids=["ribbonfish", "lobster"])
def test_thin_and_stout_animals_are_accepted(folder, coefficient):
    swap(folder, "stock.toml", "1e-5", coefficient)
    assert load_stock(folder).settings.biology.weight.coefficient == float(coefficient)


def test_maturity_in_millimetres_is_refused(folder):
    swap(folder, "stock.toml", "length_50 = 22", "length_50 = 220")
    add(folder, "stock.toml", "[parameters]\nlength_at_oldest = { start = 40 }")
    assert [problem.setting for problem in problems(folder)] == ["biology.maturity.length_50"]


def test_one_row_for_each_fish_is_added_up(folder):
    fish = "year,fleet,length,age\n2002,line,25,3\n2002,line,,3\n2002,line,25,3\n2002,line,,3\n"
    (folder / "ages.csv").write_text(fish + "2002,line,25,4\n")
    assert "constants = { count = 1 }" in problems(folder)[0].remedy
    add(folder, "stock.toml", "constants = { count = 1 }")
    stock = load_stock(folder)
    assert stock.tables["ages"]["count"].to_dict() == {2: 2, 3: 2, 6: 1}
    assert "ages.csv: its 5 rows were added up into 3 counts." in stock.notes


@pytest.mark.parametrize(
    ("slip", "remedy"),
    [
        ("[parameters]\nnatural_mortality = 0.3", "{ start = 0.3, fixed = true }"),
        ("[scenarios.low]\nparameters.natural_mortality = 0.2", "{ start = 0.3, fixed = true }"),
        ('[tables]\nlengths = "lengths.csv"', 'origin = "observed"'),
        ("[size_limits]\nstart = 2001", "double brackets"),
        ('[[size_limits]]\nstart = "1/7/2001"', "2010-03-01"),
        ("[[size_limits]]\nstart = 1/7/2001", "2010-03-01"),
        ("[fleets.hook and line]", "quotation marks"),
    ],
)
def test_a_usual_slip_is_shown_the_right_form(folder, slip, remedy):
    add(folder, "stock.toml", slip)
    (problem,) = problems(folder)
    assert remedy in problem.remedy


def test_a_workbook_of_another_kind_is_named(folder):
    (folder / "harvest.csv").rename(folder / "Harvest.xlsb")
    assert "Save Harvest.xlsb as .xlsx" in problems(folder)[0].remedy


def test_a_table_with_no_header_is_told_so(folder):
    swap(folder, "harvest.csv", "year,fleet,tonnes\n", "")
    (problem,) = problems(folder)
    assert "no header" in problem.cause and "year, fleet and tonnes" in problem.remedy
