import csv
import html
import io
import json
import math
import random
import re
import string

import altair as alt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.projects import add_stock, start

from stockbook.report import (
    escape,
    listed,
    number,
    open_book,
    open_page,
    percent,
    significant,
    tonnes,
)
from stockbook.report.markup import ITEM
from stockbook.report.render.pandoc import pandoc, plain_text
from stockbook.report.tabular.tables import printed

BARS = alt.Chart(pd.DataFrame({"x": [1.0, np.nan, np.inf]})).mark_bar().encode(x="x")


@pytest.fixture
def items(tmp_path, monkeypatch):
    """What pages output, in a project with a simulated harvest and an observed index."""
    add_stock(start(tmp_path), "cod", origin="simulated")
    monkeypatch.chdir(tmp_path)
    found = []

    def display(bundle, raw):
        json.dumps(bundle, allow_nan=False)
        found.extend([bundle[ITEM]] * (bundle[ITEM]["kind"] not in ("aside", "caveat")))

    monkeypatch.setattr("stockbook.report.output.display", display)
    return found


def cells(item):
    return [[html.unescape(cell) for cell in row] for row in (item["headers"], *item["rows"])]


def test_numbers_are_written_as_in_a_report():
    assert [tonnes(x) for x in (1234.5, 12.345, 0, None)] == [
        "1,234\xa0t",
        "12.3\xa0t",
        "0\xa0t",
        "–",
    ]
    assert [percent(0.347), percent(-0.0001), percent(1.2345, 1)] == ["35%", "0%", "123.4%"]
    assert [significant(x) for x in (12345, 0.045, 9.996, -2)] == [
        "12,300",
        "0.0450",
        "10.0",
        "−2.00",
    ]
    assert significant(1.2e-7) == "1.20\xa0×\xa010⁻⁷"
    assert [number(math.nan), number(pd.NA), number(-math.inf)] == ["–", "–", "−∞"]
    assert [listed("abc"), listed("a"), listed("ab", "or")] == ["a, b and c", "a", "a or b"]


@given(st.floats(1e-4, 1e11), st.integers(1, 6))
def test_significant_figures_round_correctly(value, figures):
    assert float(significant(value, figures).replace(",", "")) == float(f"{value:.{figures}g}")


def test_pandoc_reads_escaped_text_as_it_was(tmp_path):
    rng = random.Random(1)
    pieces = [*string.punctuation, *"ab1é  ", "<b>", "@x", "--", "...", "1.", "i)", ":::", "&amp;"]
    names = [
        " ".join("".join(rng.choices(pieces, k=rng.randint(1, 8))).split()) for _ in range(800)
    ]
    names = [name for name in names if name]
    text = "Start\n\n" + "\n\n".join(map(escape, names))
    blocks = json.loads(pandoc(text, tmp_path, "--from=markdown", "--to=json")[0])["blocks"][1:]
    assert [plain_text(block).replace("\u2060", "") for block in blocks] == names
    assert {inline["t"] for block in blocks for inline in block["c"]} == {"Str", "Space"}


def test_a_table_is_formatted_by_column(items):
    frame = pd.DataFrame(
        {
            "year": [1999, 2000],
            "fish": [12000, 3],
            "m": [0.25, np.nan],
            "ok": [True, False],
            "p": [0.5, 1],
        },
        index=pd.Index(["a|b", "*c*"], name="fleet"),
    )
    open_page("cod").table("t", frame, "C", formats={"p": percent}, headers={"m": "$M$"})
    assert cells(items[-1]) == [
        ["fleet", "year", "fish", "$M$", "ok", "p"],
        ["a|b", "1999", "12,000", "0.250", "Yes", "50%"],
        ["*c*", "2000", "3", "–", "No", "100%"],
    ]
    assert items[-1]["numeric"] == [False, True, True, True, False, True]


def test_a_long_table_says_that_it_is_cut_and_its_file_is_whole(items):
    open_page("cod").table("t", pd.DataFrame({"x": np.arange(500) / 7}), "C", rests_on=[])
    assert len(items[-1]["rows"]) == 120 and "first 120 of 500 rows" in items[-1]["caption"]
    assert [float(x) for x in items[-1]["csv"].split()[1:]] == list(np.arange(500) / 7)


def test_no_exported_cell_is_a_formula(items):
    frame = pd.DataFrame({"=h": ["=1+1", "+a", "-b", "@c", " =d", "-2.5"], "x": -1.5})
    open_page("cod").table("t", frame, "C", rests_on=[])
    names, numbers = zip(*csv.reader(io.StringIO(items[-1]["csv"])), strict=True)
    assert names == ("'=h", "'=1+1", "'+a", "'-b", "'@c", "' =d", "-2.5")
    assert set(numbers[1:]) == {"-1.5"}


@pytest.mark.parametrize(
    ("rests_on", "caption"),
    [
        (None, "C **Rests on simulated data.**"),
        (["harvest"], "C **Simulated data.**"),
        (["harvest", "ages"], "C **Simulated data.**"),
        (["indices"], "C"),
        ([], "C"),
    ],
)
def test_a_caption_says_when_it_rests_on_simulated_data(items, rests_on, caption):
    open_page("cod").figure("f", BARS, "C", rests_on=rests_on)
    assert items[-1]["caption"] == caption


def test_a_misspelt_table_cannot_hide_the_label(items):
    with pytest.raises(ValueError, match="harvests"):
        open_page("cod").figure("f", BARS, "C", rests_on=["harvests"])


def test_a_caveat_is_boxed_once_and_follows_every_later_caption(items):
    page = open_page("cod")
    page.figure("a", BARS, "Before.", rests_on=[])
    page.caveat("Not mixed.")
    page.caveat("Not mixed.")
    page.figure("b", BARS, "After.", rests_on=[])
    assert [item.get("caption") for item in items[1:]] == ["Before.", None, "After. **Not mixed.**"]


def test_no_chart_or_table_may_carry_fishers(items):
    records = pd.DataFrame({"Fisher": ["A17"], "x": [1]})
    with pytest.raises(ValueError, match="fisher"):
        open_page("cod").figure("f", BARS + alt.Chart(records).mark_point().encode(x="x"), "C")
    with pytest.raises(ValueError, match="fisher"):
        open_page("cod").table("t", records, "C")


def test_records_become_strict_json(items):
    open_page("cod").record(a=np.float32(0.5), b={1: np.array([np.nan, 2])}, c=np.bool_(True))
    assert items[-1]["results"] == {"a": 0.5, "b": {"1": [None, 2.0]}, "c": True}


def test_a_book_page_alone_fits_what_it_lacks_and_shows_failures(items, tmp_path):
    add_stock(tmp_path, "hake", more='model = "mean"')
    add_stock(tmp_path, "ling", (1, -1))
    page = open_book()
    page.figure("method", BARS, "C")
    assert items[-1]["caption"] == "C"
    cod, hake, ling = page.stocks
    assert cod.simulated and hake.summary["msy_tonnes"] == pytest.approx(30)
    assert re.search("harvest.csv, row 3", ling.failure) and ling.name == "ling"
    page.figure("all", BARS, "C")
    assert items[-1]["caption"] == "C **Simulated data for Cod.**"


def test_exponents_are_written_out_and_a_few_words_leave_numbers_aligned():
    frame = pd.DataFrame({"size": [-4.5e-05, 2, 3, 4, "Not within 100"], "note": [*"1abcd"]})
    table = printed(frame, {"size": "g"}, {}, ())
    assert table["rows"][0][0] == "−4.5\u00a0×\u00a010⁻⁵"
    assert table["numeric"] == [True, False]


def test_plain_data_may_leave_out_a_caveat_but_not_the_other_flags(items):
    page = open_page("cod", "quick")
    page.caveat("The chains have not mixed.")
    page.figure("fitted", BARS, "Biomass.")
    page.figure("plain", BARS, "Harvest.", rests_on=["harvest"], caveats=False)
    assert "have not mixed" in items[-2]["caption"]
    assert items[-1]["caption"] == "Harvest. **Simulated data. Draft.**"
