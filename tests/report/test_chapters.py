from types import SimpleNamespace

import pytest
from support.projects import ROOT, add_chapter, add_stock, start

from stockbook.errors import InputError
from stockbook.report.chapters import read_chapters
from stockbook.report.needs import meets, parse_needs
from stockbook.report.render.config import read_config
from stockbook.report.render.labels import bibliography, resolve
from stockbook.report.render.pages import slug
from stockbook.stock import load_stock


@pytest.mark.parametrize(
    ("needs", "expected"),
    [
        ([], True),
        (["table:harvest", "table:ages"], False),
        (["table:ages or table:harvest", "model"], True),
        (["not table:ages", "model:vpa", "model:schaefer"], True),
        (["model:saige"], False),
        (["main:schaefer", "not main:vpa", "stock:ling or stock:cod", "not stock:ling"], True),
        (["setting:mcmc.run"], False),
        (["setting:quota"], False),
        (["setting:fleets.net", "setting:other_models"], True),
        (["likelihood", "not forecast"], True),
    ],
)
def test_needs(tmp_path, needs, expected):
    stock = load_stock(add_stock(tmp_path, "cod", more="[mcmc]\nrun = false"))
    stock = stock.with_settings({"model": "schaefer", "other_models": ["vpa"]})
    assert meets(stock, parse_needs(needs), {"likelihood": True, "forecast": False}.get) is expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (' tags=["parameters"]', "", "no parameters cell"),
        ("scope: stock", "scope: middle", "no scope 'middle'"),
        ("scope:", "scop:", "unknown key"),
        ("needs: []", "needs: ['table:harvests']", "no table 'harvests'. Use: harvest"),
        ("needs: []", "needs: [fit]", "'fit' is not a need"),
        ("needs: []", "needs: [", "header cannot be read"),
    ],
)
def test_a_faulty_chapter_is_refused_by_name(tmp_path, old, new, message):
    path = add_chapter(start(tmp_path), "10_mine", "# Mine")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"10_mine.py: .*{message}"):
        read_chapters(path.parent)


def test_chapters_are_in_numerical_order_and_helpers_are_not_chapters(tmp_path):
    start(tmp_path)
    for name in ("100_c", "9_a", "10_b", "helpers"):
        add_chapter(tmp_path, name, "# Title")
    assert [c.name for c in read_chapters(tmp_path / "notebooks")] == ["9_a", "10_b", "100_c"]
    assert [c.name for c in read_chapters(tmp_path / "notebooks", "10")] == ["10_b"]


def page(name, group, text):
    return SimpleNamespace(name=name, group=group, place=name, text=text, cites=set(), refers=set())


def test_a_label_is_sought_in_the_chapter_then_the_stock_then_the_book():
    pages = [
        page("a1", "a", "{#fig-x} {#fig-y} @fig-x"),
        page("a2", "a", "{#fig-x} @fig-x, @fig-y; @fig-z. `@fig-no` a@b.c [@known]"),
        page("b1", "b", "@fig-y"),
        page("book", "", "{#fig-y} {#fig-z}"),
    ]
    assert resolve(pages, ["known"]) == []
    assert (
        pages[1].text == "{#fig-a2-x} @fig-a2-x, @fig-a1-y; @fig-book-z. `@fig-no` a@b.c [@known]"
    )
    assert pages[2].text == "@fig-book-y"


def test_duplicate_ambiguous_and_dangling_labels_are_faults():
    pages = [
        page("a1", "a", "{#eq-x} {#eq-x}"),
        page("a2", "a", "{#eq-x}"),
        page("a3", "a", "@eq-x @nobody2001"),
        page("b1", "b", "@eq-x"),
    ]
    faults = [f"{place} {message}" for place, message in resolve(pages, [])]
    expected = ("a1 The label", "a3 @eq-x could mean a1 or a2", "a3 @nobody2001", "b1 @eq-x refers")
    assert all(fault.startswith(e) for fault, e in zip(faults, expected, strict=True))


def test_the_projects_own_chapters_cite_only_what_the_bibliography_holds():
    chapters = read_chapters(ROOT / "notebooks")
    prose = [
        page(c.name, "", "\n".join(x.source for x in c.cells if x.kind == "markdown"))
        for c in chapters
    ]
    faults = resolve(prose, bibliography((ROOT / "notebooks").glob("references/*.bib")))
    assert [fault for fault in faults if "notebooks/references" in fault[1]] == []


def test_slugs_are_safe_and_distinct():
    names = ["cod", "Cod", "../cod", "c o d", "鱈", "鯛", "x" * 300, "a-b", "a_b", "a--b"]
    slugs = [slug(name) for name in names]
    assert len(set(slugs)) == len(names) and slugs[0] == "cod"
    assert all(s.replace("-", "").isalnum() and s.isascii() and len(s) < 60 for s in slugs)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("book:\n  title: a: b", "row 2: It is not valid YAML"),
        ("", "no title"),
        ("book: {title: a}\nformat: epub", "no format that Stockbook makes"),
        ("book: {title: a}\nformat: {html: {css: x.css}}", "no style sheet x.css"),
    ],
)
def test_a_faulty_quarto_file_is_bad_input(tmp_path, text, message):
    (tmp_path / "_quarto.yml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_config(tmp_path / "_quarto.yml")
