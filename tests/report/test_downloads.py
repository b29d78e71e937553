"""A table's file holds plain text, and numbers with all their digits."""

import ast
import csv
import io
import re
from collections import defaultdict

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.projects import ROOT

from stockbook.report import Rounded, escape, percent, rounded, rounded_range, tonnes
from stockbook.report.tabular.tables import as_csv, printed

WRITERS = {"number", "percent", "significant", "tonnes", "p_value"}
KEEPERS = {"Rounded", "rounded", "rounded_range"}


def rows(frame, note="", markdown=()):
    return list(csv.reader(io.StringIO(as_csv(frame, note, markdown))))


@given(st.lists(st.floats(-1e12, 1e12), min_size=3, max_size=3))
def test_rounded_cells_keep_every_digit(values):
    frame = pd.DataFrame({"MSY": [rounded(values[0], tonnes, values[1:])]})
    header, row = rows(frame)
    assert header == ["MSY", "MSY lower", "MSY upper"] and list(map(float, row)) == values
    assert frame.loc[0, "MSY"] == "{} ({} to {})".format(*map(tonnes, values))


def test_words_stay_and_dashes_become_blanks():
    frame = pd.DataFrame(
        {
            "Share": [rounded(1 / 3, percent), rounded(None), "withheld"],
            "Interval": [rounded_range(0.125, 0.5, ".1f"), "–", rounded_range(None, None)],
            "Runs": [Rounded("3 (75%)", 3, of_all=0.75), 1, None],
        }
    )
    assert printed(frame, {}, {}, ())["rows"][0] == ["33%", "0.1 to 0.5", "3 (75%)"]
    assert rows(frame) == [
        ["Share", "Interval lower", "Interval upper", "Runs", "Runs of all"],
        [repr(1 / 3), "0.125", "0.5", "3", "0.75"],
        ["", "", "", "1", ""],
        ["withheld", "", "", "", ""],
    ]


def test_markdown_becomes_the_text_that_a_reader_sees():
    name = "1. *Cod* & [ling] $2 {{< x >}}"
    cells = [f"[{escape(name)}](#stock-00)", r"$\theta$ **(cm)**", escape("a_b"), "=*1*"]
    frame = pd.DataFrame({"Name": cells, "Plain": "*as is*"})
    _, *found = rows(frame, "*Low* $M$.", ["Name"])
    assert [row[0] for row in found] == [name, "θ (cm)", "a_b", "'=1"]
    assert found[0][1:] == ["*as is*", "Low M."]


def definitions(tree):
    """By name, the expressions that are assigned to it, appended to it or returned by it."""
    made = defaultdict(list)
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            own = (part for part in node.body if not isinstance(part, ast.FunctionDef))
            returns = (n for part in own for n in ast.walk(part) if isinstance(n, ast.Return))
            made[node.name] += [n.value for n in returns if n.value]
        elif isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign) and node.value:
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            names = getattr(target, "elts", [target])
            values = getattr(node.value, "elts", [])
            values = values if len(values) == len(names) > 1 else [node.value] * len(names)
            for name, value in zip(names, values, strict=True):
                made[re.search(r"\w+", ast.unparse(name))[0]].append(value)
        elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("append", "extend"):
            made[ast.unparse(node.func.value)] += node.args
    return made


def rounding(source, builders=False):
    """The lines that turn a number into text, or round it, on its way to a table."""
    tree = ast.parse(source)
    made = definitions(tree)
    keepers = KEEPERS | {
        name
        for name, values in made.items()
        if values and all(getattr(getattr(v, "func", v), "id", "") in KEEPERS for v in values)
    }

    def search(node):
        if isinstance(node, ast.Call):
            names = {ast.unparse(part) for part in (node.func, *node.args)}
            method = getattr(node.func, "attr", "")
            if names & KEEPERS or ast.unparse(node.func) in keepers or method == "groupby":
                return search(node.func) if method else set()
            if names & WRITERS:
                return {node.lineno}
        if isinstance(node, ast.JoinedStr):
            literal = "".join(part.value for part in node.values if isinstance(part, ast.Constant))
            if re.search(r"[^\W\d]", literal.replace(" to ", "")):
                return set()  # A label or a sentence may quote a number.
        spec = isinstance(node, ast.FormattedValue) and node.format_spec
        if spec and re.search("[,f%]", ast.unparse(spec)[1:]):
            return {node.lineno}
        if isinstance(node, ast.Attribute) and node.attr in ("round", "format"):
            return {node.lineno}
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
            return set().union(*map(search, made.pop(node.id, [])))
        return set().union(*map(search, ast.iter_child_nodes(node)))

    if builders:
        tables = [ast.Name(name, ast.Load()) for name in made if name.endswith("_table")]
    else:
        calls = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
        tables = [call.args[1] for call in calls if ast.unparse(call.func) == "page.table"]
    return sorted(set().union(*map(search, tables)))


@pytest.mark.parametrize(
    ("cell", "rounds"),
    [
        ("tonnes(x)", True),
        ("xs.map(percent)", True),
        ("xs.round(2)", True),
        ("f'{x:.2f} to {y:.2f}'", True),
        ("helper(x)", True),
        ("rounded(x, tonnes)", False),
        ("xs.map(rounded, write=percent)", False),
        ("f'Harvest at {percent(x)}'", False),
    ],
)
def test_rounding_is_found(cell, rounds):
    source = f"def helper(x): return significant(x)\nrows = []\nrows.append({cell})\n"
    assert bool(rounding(source + "page.table('t', pd.DataFrame(rows), 'C')")) is rounds


def test_no_table_is_given_numbers_that_are_already_rounded():
    chapters = dict.fromkeys((ROOT / "notebooks").glob("*.py"), False)
    builders = dict.fromkeys((ROOT / "src/stockbook/report").glob("*_tables.py"), True)
    found = [
        f"{path.name}:{line}"
        for path, is_builder in sorted((chapters | builders).items())
        for line in rounding(path.read_text("utf-8"), is_builder)
    ]
    assert not found, "Use `formats` or `rounded`, so that the table's file has the numbers."
