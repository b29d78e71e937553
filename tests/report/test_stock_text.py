"""A stock's own introduction, discussion and commentary."""

import base64
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.projects import add_chapter, add_stock, start, take_log
from typer.testing import CliRunner

from stockbook.cli import app
from stockbook.report.chapters import read_chapters
from stockbook.report.project import Project
from stockbook.report.prose.values import Mistake
from stockbook.report.render.pandoc import changed, pandoc
from stockbook.report.running.execute import Job
from stockbook.report.running.progress import Reporter
from stockbook.report.stock_text.folder import read_text
from stockbook.report.stock_text.names import looked_up

SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="40" height="20"><path d="M0 0h9v9z"/></svg>'
SUMMARY = {"msy_tonnes": 1234.4, "a": {"years": [2001, 2003], "none": None, "b c": 0.347}}


def write(folder, **files):
    (folder / "text").mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / "text" / name.replace("__", ".")).write_text(text, "utf-8")
    return folder / "text"


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("msy_tonnes | tonnes", "1,234\u00a0t"),
        ("a.years[-1]", 2003),
        ("a.years | listed('or')", "2001 or 2003"),
        ('a["b c"] | percent(1)', "34.7%"),
        ("a.none.year | number", None),
        ("msy_tonnes | '.1f'", "1234.4"),
    ],
)
def test_values_are_looked_up(expression, expected):
    assert looked_up(expression, SUMMARY) == expected


@pytest.mark.parametrize(
    "expression",
    ["msy_tonnes * 2", "len(a)", "a.keys", "a.years.count", "a", "a.years[2]", "a.years | tonnes",
     "msy_tonnes | markdown", "msy_tonnes | number(1 + 1)"],
)  # fmt: skip
def test_nothing_is_evaluated(expression):
    with pytest.raises(Mistake):
        looked_up(expression, SUMMARY)


def read_by_pandoc(folder, source):
    text = read_text(write(folder, a__md=source) / "a.md", [])
    items, _ = text.filled({"v": "(x){{", "e": ""})
    markdown = "\n\n".join(item.get("text") or item["caption"] for item in items)
    return json.loads(pandoc(markdown, folder, "--from=markdown", "--to=json")[0])


PIECES = [
    *(
        "<b>",
        "`",
        "```",
        "{=html}",
        "{a=b}",
        "$",
        "$$",
        "\\",
        "\n",
        "\n\n",
        " ",
        "[",
        "]",
        "x",
        "!",
    ),
    *("(f.txt)", "(https://a.b)", "\n---\nk: v\n---\n", ":::", "~~~", "{{< meta k >}}", "# ", "> "),
    *(": f.txt", "<!-- -->", "{{ v }}", "{{ e }}", "\\emph{x}", "[x]", "    ", "<"),
]


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(st.randoms(use_true_random=True))
def test_whatever_is_written_stays_text(tmp_path_factory, random):
    source = "\n\n".join("".join(random.choices(PIECES, k=8)) for _ in range(60))
    document = read_by_pandoc(tmp_path_factory.mktemp("cod"), source.replace("{{ ", "{{"))
    tree = json.dumps(document["blocks"], ensure_ascii=False)
    assert document["blocks"]
    assert not document["meta"]
    assert not [word for word in ("Raw", "Image", "Div", '["a", "b"]', "{{<") if word in tree]
    links = []
    changed(document["blocks"], {"Link": lambda link: links.append(link[2][0])})
    assert all(link.startswith(("https://", "#")) for link in links)


def test_ordinary_markdown_is_kept(tmp_path):
    source = (
        "## Fish {#sec-fish}\n\n*Big* $L_{50} < \\sqrt[3]{x}$ `a.csv` [site](https://a.b/c?d=1&e)"
        "[^1]\n\n[^1]: Note.\n\n- one\n\n| a | b |\n|---|---|\n| 1 | 2 |\n\n: Rules {#tbl-rules}\n"
    )
    tree = json.dumps(read_by_pandoc(tmp_path, source))
    kept = [
        "sec-fish",
        "Emph",
        "Math",
        "Code",
        "https://a.b/c?d=1&e",
        "Note",
        "BulletList",
        "Table",
    ]
    assert [word for word in [*kept, "tbl-rules"] if f'"{word}"' not in tree] == []


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(start(tmp_path))
    code = 'page.record(mine={"size": 3})\npage.text("## Section")'
    add_chapter(tmp_path, "10_mine", "# Mine", code)
    add_chapter(tmp_path, "20_other", "# Other", needs=["stock:ling"])
    return tmp_path


def test_check_finds_each_mistake_without_fitting(project, monkeypatch):
    folder = add_stock(project, "cod", more='model = "mean"')
    (project / "outside.svg").write_text(SVG)
    rows = [
        "{{ msy_tonnes | tonnes }} {{ parameters.mean }} {{ mine.size }} [@leigh2019]",
        "{{ msy_tones }}",
        "{{ parameters.maen }}",
        "{{ mine.sise }}",
        "![A map](mapp.svg)",
        "![A map](../../../outside.svg)",
        "![A map](active.svg)",
        "[@leigh2091]",
    ]
    write(folder, introduction__md="\n".join(rows), map__svg=SVG, discusion__md="", other__md="")
    write(folder, _notes__md="", active__svg=SVG.replace("<path", "<script/><path"))
    monkeypatch.setattr("stockbook.inference.fit", None)
    error = CliRunner().invoke(app, ["check", "cod"]).exception
    found = {(p.file.removeprefix("text/"), p.row): str(p) for p in error.problems}
    expected = {
        ("discusion.md", None): "Did you mean 'discussion.md'",
        ("other.md", None): "No chapter of this stock",
        ("introduction.md", 2): "Did you mean 'msy_tonnes'",
        ("introduction.md", 3): "Did you mean 'mean'",
        ("introduction.md", 4): "Did you mean 'size'",
        ("introduction.md", 5): "Did you mean 'map.svg'",
        ("introduction.md", 6): "outside the stock's folder",
        ("introduction.md", 7): "holds a script",
        ("introduction.md", 8): "Did you mean 'leigh2019'",
    }
    assert found.keys() == expected.keys()
    assert all(words in found[place] for place, words in expected.items())


def test_text_goes_to_its_own_stock_and_editing_it_runs_nothing(project):
    cod = add_stock(project, "cod", (0, 0), origin="simulated", more='model = "mean"')
    write(
        cod,
        introduction__md="# The fish\n\n![Size {{ mine.size }}](map.svg){#fig-map}\n\nSee [@own].",
        discussion__md="Last words.",
        mine__md="On {{ name }}.",
        map__svg=SVG,
        own__bib="@book{own, title = {Cod}, year = {1990}}",
    )

    def run():
        job = Job(
            Project(project), "quick", read_chapters(project / "notebooks"), Reporter(project)
        )
        return job.run_stock(cod)

    introduction, mine, discussion = run().written
    assert [i["text"] for i in mine.blocks() if i["kind"] == "text"] == [
        "# Mine",
        "On Cod.",
        "## Section",
    ]
    (figure,), (literature,) = introduction.items("figure"), introduction.items("literature")
    assert (figure["caption"], base64.b64decode(figure["image"])) == ("Size 3", SVG.encode())
    assert introduction.items("text")[-1]["text"] == f"See [@{min(literature['entries'])}]."
    assert "not converged" in introduction.items("callout")[0]["text"]
    assert {stamp["title"] for stamp in discussion.items("stamp")} == {"DRAFT", "Simulated data"}
    assert take_log(project) == ["fit cod"]

    events = set(project.glob("*.event"))
    write(cod, discussion__md="Now {{ seed }}.")
    assert (
        run()
        .written[-1]
        .items("text")[0]["text"]
        .startswith("# Discussion {#sec-discussion}\n\nNow ")
    )
    assert not any("running" in path.read_text() for path in set(project.glob("*.event")) - events)
    write(cod, discussion__md="Of {{ advice.status.msy_tonnes.median | tonnes }}.")
    add_chapter(project, "30_advice", "# Advice", 'page.record(advice={"status": dict()})')
    discussion = run().written[-1]
    assert discussion.items("text")[0]["text"].endswith("Of –.")
    assert "row 1: {{ advice.status" in discussion.items("caveat")[0]["text"]
    write(cod, discussion__md="\n{{ sead }}")
    assert "text/discussion.md, row 2: {{ sead }}" in run().failure.message
