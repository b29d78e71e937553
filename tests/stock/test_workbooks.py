"""Workbooks mean what they show, in each of the three formats."""

import datetime
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt
from odfdo import Document, Element

from stockbook.reading.reader import examine_table
from stockbook.reading.schema import Column, Table
from stockbook.stock import load_stock
from stockbook.stock.settings import TABLES, TableSetting

TRIPS = Table(
    "trips",
    (
        Column("date", "date"),
        Column("catch", "number", unit="kg"),
        Column("hours", "number", optional=True, unit="h"),
    ),
    open_ended=True,
    repeats="rare",
)
DAY = (datetime.datetime(2001, 2, 3), "yyyy-mm-dd")
# The formats that the tests use, as OpenDocument writes them.
ODS_STYLES = {
    "#,##0,": ("number", '<number:number number:display-factor="1000"/>'),
    '0.0,"k"': (
        "number",
        '<number:number number:display-factor="1000"/><number:text>k</number:text>',
    ),
    '0" kg"': ("number", "<number:number/><number:text> kg</number:text>"),
    '0"%"': ("number", "<number:number/><number:text>%</number:text>"),
    '0"+"': ("number", "<number:number/><number:text>+</number:text>"),
    "0.00E+00": ("number", "<number:scientific-number/>"),
    "000": ("number", '<number:number number:min-integer-digits="3"/>'),
    "yyyy": ("date", "<number:year/>"),
    "yyyy-mm-dd": ("date", "<number:year/><number:month/><number:day/>"),
}


def cells(rows):
    for top, row in enumerate(rows):
        for left, cell in enumerate(row):
            if cell is not None:
                yield top, left, *(cell if isinstance(cell, tuple) else (cell, "General"))


def xlsx(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, (rows, merged, hidden) in sheets.items():
        sheet = book.create_sheet(title)
        for top, left, value, code in cells(rows):
            sheet.cell(top + 1, left + 1, value).number_format = code
        for top, bottom, left, right in merged:
            sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
        if hidden is True:
            sheet.sheet_state = "hidden"
        elif hidden:
            sheet.row_dimensions[hidden].hidden = True
    book.save(path)


def xls(path, sheets):
    book = xlwt.Workbook()
    for title, (rows, merged, hidden) in sheets.items():
        sheet = book.add_sheet(title, cell_overwrite_ok=True)
        for span in merged:
            sheet.merge(*span)
        for top, left, value, code in cells(rows):
            if value == "#DIV/0!":
                sheet.row(top).set_cell_error(left, value)
            else:
                sheet.write(top, left, value, xlwt.easyxf(num_format_str=code))
        sheet.visibility = int(hidden is True)
        if hidden and hidden is not True:
            sheet.row(hidden - 1).hidden = True
    book.save(path)


def ods_cell(value, code):
    style = f'table:style-name="c{list(ODS_STYLES).index(code)}" ' if code in ODS_STYLES else ""
    if isinstance(value, str):
        if value.startswith("="):
            return f'table:formula="of:{value}">'
        return f'office:value-type="string"><text:p>{value}</text:p>'
    if isinstance(value, bool):
        return f'office:value-type="boolean" office:boolean-value="{str(value).lower()}">'
    if isinstance(value, datetime.datetime):
        return f'{style}office:value-type="date" office:date-value="{value.isoformat()}">'
    if isinstance(value, datetime.time):
        return f'office:value-type="time" office:time-value="{value:PT%HH%MM%SS}">'
    kind = "percentage" if code.endswith("0%") else "float"
    return f'{style}office:value-type="{kind}" office:value="{value}">'


def ods(path, sheets):
    book = Document("spreadsheet")
    book.body.clear()
    styles = book.content.get_element("//office:automatic-styles")
    for number, (kind, parts) in enumerate(ODS_STYLES.values()):
        for xml in (
            f'<number:{kind}-style style:name="n{number}">{parts}</number:{kind}-style>',
            f'<style:style style:name="c{number}" style:family="table-cell" '
            f'style:data-style-name="n{number}"/>',
        ):
            styles.append(Element.from_tag(xml))
    for title, (rows, merged, hidden) in sheets.items():
        filled = {(top, left): ods_cell(*cell) for top, left, *cell in cells(rows)}
        for top, bottom, left, right in merged:
            spans = f'table:number-rows-spanned="{bottom - top + 1}" '
            spans += f'table:number-columns-spanned="{right - left + 1}" '
            filled[top, left] = spans + filled[top, left]
        xml = ""
        for top, row in enumerate(rows):
            state = "collapse" if hidden is not True and hidden == top + 1 else "visible"
            xml += f'<table:table-row table:visibility="{state}">'
            for left in range(len(row)):
                xml += f"<table:table-cell {filled.get((top, left), '>')}</table:table-cell>"
            xml += '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
        xml += '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/>'
        xml = f'<table:table table:name="{title}">{xml}</table:table-row></table:table>'
        book.body.append(Element.from_tag(xml))
        if hidden is True:
            book.set_table_displayed(title, False)
    book.save(path)


@pytest.fixture(params=[xlsx, xls, ods])
def write(request):
    return request.param


@pytest.fixture
def read(write, tmp_path):
    def run(rows, table="harvest", merged=(), hidden=None, others=None, **options):
        path = tmp_path / f"table.{write.__name__}"
        write(path, {"Data": (rows, merged, hidden), **(others or {})})
        table = TABLES[table] if isinstance(table, str) else table
        setting = TableSetting(origin="observed", **options)
        return examine_table(path, table, setting, {"fleet": ["line", "net"]})

    return run


def column(reading, name):
    assert reading.problems == ()
    return reading.frame[name].tolist()


@pytest.mark.parametrize(
    ("heading", "cell", "options"),
    [
        ("cv (%)", (0.2, "0%"), {}),
        ("cv", (0.2, "0.0%"), {}),
        ("cv", (0.2, "0%"), {"units": {"cv": "percent"}}),
        ("cv", (20, '0"%"'), {}),
        ("cv (%)", 20, {}),
    ],
)
def test_a_cell_that_shows_20_percent_is_a_fifth(read, heading, cell, options):
    rows = [["series", "year", "index", heading], ["a", 2001, (1.255, "0%"), cell]]
    reading = read(rows, "indices", **options)
    assert (column(reading, "cv"), column(reading, "index")) == ([0.2], [1.255])


@pytest.mark.parametrize(
    ("heading", "cell", "tonnes"),
    [
        ("tonnes", (1234567, "#,##0,"), 1234.567),
        ("tonnes ('000)", (1234567, "#,##0,"), 1234567),
        ("tonnes", (1200, '0.0,"k"'), 1200),
        ("tonnes", (500, '0" kg"'), 0.5),
        ("tonnes", (1234.567, "#,##0"), 1234.567),
    ],
)
def test_a_format_that_scales_or_names_a_unit(read, heading, cell, tonnes):
    assert column(read([["year", "fleet", heading], [2001, "line", cell]]), "tonnes") == [tonnes]


def test_a_scaled_format_beside_a_stated_unit_is_queried(read):
    rows = [["year", "line"], [2001, (1234567, "#,##0,")]]
    (problem,) = read(rows, units={"tonnes": "kg"}).problems
    assert "could be the unit of either" in problem.cause


def test_dates_times_truths_and_codes(read):
    rows = [["date", "catch", "hours", "night", "grid", "rectangle", "cloud (%)", "wet", "typed"]]
    shown = [(7, "000"), "31E5", (0.2, "0%"), (0.2, "0%"), (31e5, "0.00E+00")]
    rows += [[DAY, 1, (datetime.time(6, 30), "h:mm"), True, *shown]]
    assert read(rows, TRIPS).frame.iloc[0].to_dict() == {
        "date": pd.Timestamp("2001-02-03"),
        "catch": 1,
        "hours": 6.5,
        "night": "true",
        "grid": "007",
        "rectangle": "31E5",
        "cloud_percent": 20,
        "wet": 0.2,
        "typed": "3.10E+06",
    }
    assert column(read([["year", "line"], [(DAY[0], "yyyy"), 1]]), "year") == [2001]
    assert "'True' is not a number" in read([["year", "line"], [2001, True]]).problems[0].cause


def test_hauls_at_different_times_are_no_repeats(read):
    hauls = [[(DAY[0].replace(hour=hour), "yyyy-mm-dd hh:mm"), 5] for hour in (6, 9, 9)]
    assert "1 of its 3 rows repeats" in " ".join(read([["date", "catch"], *hauls], TRIPS).notes)


def test_a_plus_group_shown_by_its_format_and_a_formulas_rounding(read):
    rows = [["year", "fleet", "length", 1, (2, '0"+"')], [2001, "line", 23 - 4e-15, 5, 6]]
    reading = read(rows, "ages")
    assert reading.plus_groups == {"age": 2} and column(reading, "length") == [23, 23]


def test_error_cells(read):
    (problem,) = read([["year", "line", "net"], ["#DIV/0!", 1, None], [2002, 1, 2]]).problems
    assert problem.row == 2 and "spreadsheet's error" in problem.cause
    reading = read([["date", "catch", "depth"], [DAY, 1, "#DIV/0!"], [DAY, 2, 3.5]], TRIPS)
    assert column(reading, "depth")[1] == 3.5 and "read as blank" in " ".join(reading.notes)


def test_merged_cells(read):
    rows = [["year", "fleet", "tonnes"], [2001, "line", 1], [None, "net", 2]]
    assert column(read(rows, merged=[(1, 2, 0, 0)]), "year") == [2001, 2001]
    rows = [["year", "line", "net"], [2001, 5, None]]
    (problem,) = read(rows, merged=[(1, 1, 1, 2)]).problems
    assert "merged cell" in problem.cause
    rows = [["year", "Fleet's catch", None], [None, "line", "net"], [2001, 1, 2]]
    assert column(read(rows, merged=[(0, 1, 0, 0), (0, 0, 1, 2)]), "tonnes") == [1, 2]


def test_hidden_rows_and_sheets(read):
    rows = [["year", "line"], [2001, 1], [2002, 2]]
    reading = read(rows, hidden=3)
    assert column(reading, "tonnes") == [1, 2] and "rest: row 3" in " ".join(reading.notes)
    old = [["year", "line"], [2001, 9]]
    assert column(read(rows, others={"Old": (old, (), True)}), "tonnes") == [1, 2]
    assert "Several sheets" in read(rows, others={"harvest": (old, (), True)}).problems[0].cause


def test_hidden_rows_can_be_skipped(write, tmp_path):
    rows = [["year", "line"], [2001, 1], [2002, 2]]
    write(tmp_path / f"harvest.{write.__name__}", {"Data": (rows, (), 3)})
    (tmp_path / "stock.toml").write_text(
        'format_version = 1\nname = "A"\n[fleets.line]\n'
        '[tables.harvest]\norigin = "observed"\nhidden = "skip"'
    )
    assert load_stock(tmp_path).tables["harvest"]["tonnes"].tolist() == [1]


@pytest.mark.parametrize(
    ("writer", "stored", "tonnes"),
    [(xlsx, b"", None), (xlsx, b"0", None), (xlsx, b"2", [1, 2]), (ods, b"", None)],
)
def test_a_formula_with_no_stored_value(writer, stored, tonnes, tmp_path):
    path = tmp_path / f"a.{writer.__name__}"
    writer(path, {"Data": ([["year", "line"], [2001, 1], [2002, "=1+1"]], (), None)})
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, part in parts.items():
            new.writestr(name, part.replace(b"</f><v></v>", b"</f><v>" + stored + b"</v>"))
    setting = TableSetting(origin="observed")
    reading = examine_table(path, TABLES["harvest"], setting, {"fleet": ["line"]})
    if tonnes:
        assert column(reading, "tonnes") == tonnes
    else:
        assert [(p.row, p.cause) for p in reading.problems] == [
            (3, "The formula has no stored value.")
        ]
