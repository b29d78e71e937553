"""Each stock's own PDF and Word file, and pictures, from chapters that need no kernel."""

import base64
import re
import shutil
import subprocess
import zipfile
from pathlib import Path
from types import SimpleNamespace

import docx
import pytest
import yaml
from support.projects import ROOT, add_stock, start

from stockbook.errors import InputError
from stockbook.report.chapters import Cell, Chapter
from stockbook.report.needs import parse_needs
from stockbook.report.project import Project
from stockbook.report.render import RenderError, builtin, pandoc
from stockbook.report.render.assemble import assemble
from stockbook.report.render.config import read_config
from stockbook.report.render.publish import find_quarto, publish
from stockbook.report.running import run
from stockbook.report.running.execute import Outcome, Written
from stockbook.stock import load_stock

poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler is not installed")

NAME = "Odd *fish* <&> #1"
SVG = (
    b'<svg xmlns="http://www.w3.org/2000/svg" width="300pt" height="150pt">'
    b'<rect width="100%" height="100%" fill="teal"/></svg>'
)
FIGURE = {"kind": "figure", "label": "fig-map", "caption": "A map.", "alt": "Teal."}
FIGURE |= {"image": base64.b64encode(SVG).decode(), "suffix": ".svg"}
TABLE = {"kind": "table", "label": "tbl-catch", "caption": "The catch.", "csv": ""}
TABLE |= {"headers": ["Year", "Tonnes"], "rows": [[str(2001 + i), "10"] for i in range(40)]}
TABLE |= {"numeric": [False, True]}
STAMP = {"kind": "stamp", "style": "caution", "title": "Simulated data", "text": "Made up."}


def page(name, prose, *items, scope="stock", needs=()):
    cells = (Cell(1, "markdown", prose, ()), Cell(2, "code", "", ()))
    return Written(Chapter(Path(f"{name}.py"), scope, parse_needs(needs), cells, ""), [list(items)])


def book(root, formats, odd_prose="", key="odd"):
    """Two stocks, each with its own methods and literature."""
    (root / "_quarto.yml").write_text(f"book: {{title: Our stocks}}\nformat: {{{formats}}}")
    cod = load_stock(add_stock(root, "cod"))
    odd = load_stock(add_stock(root, key, name=NAME, origin="simulated"))
    cod_pages = [page("20_fit", "# Cod fit\n\nBy @sec-lines [@leigh2019].", FIGURE)]
    prose = f"# Odd fit\n\n@fig-map and @tbl-catch follow @eq-net [@bell2005]. {odd_prose}"
    odd_pages = [
        page("01_summary", "# Summary\n\nAll is well.", STAMP, scope="opening"),
        page("20_fit", prose, STAMP, FIGURE, TABLE),
    ]
    stocks = [
        Outcome("cod", cod, cod_pages, wanted={"80_lines", "95_runs"}),
        Outcome(key, odd, odd_pages, wanted={"81_nets", "95_runs"}),
    ]
    nets = "# Nets\n\nUnlike @sec-lines:\n\n$$ m = \\frac{1}{n} $$ {#eq-net}"
    own = [
        page("80_lines", "# Lines {#sec-lines}\n\nSee @hoyle2000.", scope="back", needs=["model"]),
        page("81_nets", nets, scope="back", needs=["table:harvest"]),
        page("95_runs", "# Runs\n\nEvery stock.", {"kind": "reads stocks"}, scope="back"),
    ]
    config = read_config(root / "_quarto.yml")
    return assemble(Project(root), config, stocks, own, root / "build", draft=True)


def published(root, formats, **options):
    notes = []
    publish(book(root, formats, **options), root / "report", notes, quarto=False)
    return notes


def text(pdf):
    output = subprocess.run(["pdftotext", "-raw", pdf, "-"], capture_output=True, check=True)
    return " ".join(output.stdout.decode().split())


@pytest.fixture(autouse=True, scope="module")
def no_vega():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("stockbook.report.render.assemble.vega_bundle", lambda _: None)
        yield


@pytest.fixture(scope="module")
def report(tmp_path_factory, no_vega):
    root = start(tmp_path_factory.mktemp("project"))
    assert published(root, "html: default, typst: default, docx: default") == []
    return root / "report"


@poppler
def test_a_stocks_pdf_is_numbered_afresh_and_has_only_what_it_uses(report):
    whole, odd, cod = (text(report / f"{name}.pdf") for name in ("report", "odd", "cod"))
    assert "Figure 2.1 and Table 2.1 follow Equation B.1" in whole and "Every stock" in whole
    assert "Figure 1.1 and Table 1.1 follow Equation A.1" in odd and "Figure 1.1. A map." in odd
    assert "Unlike Appendix A of the full report" in odd and "(A.1)" in odd
    assert "Bell, Paul" in odd and "Wortmann" not in odd and "Hoyle" not in odd
    assert "Wortmann" in cod and "Hoyle, S" in cod and "Bell, Paul" not in cod
    assert "Cod" not in odd and "Odd" not in cod and "Every stock" not in odd + cod
    assert odd.index("SIMULATED DATA") < odd.index(NAME) < odd.index("Contents")
    assert "SIMULATED" not in cod and "DRAFT" in cod


def test_a_title_page_has_the_summary_or_else_the_chapters_and_links_to_the_files(report):
    odd, cod = ((report / f"stock-{key}.html").read_text("utf-8") for key in ("odd", "cod"))
    assert "All is well." in odd and 'class="chapters"' not in odd and odd.count("Made up.") == 1
    assert 'class="chapters"' in cod
    assert '<a href="odd.pdf">' in odd and '<a href="odd.docx">' in odd


def test_the_word_file_has_pictures_tables_equations_and_labels(report):
    document = docx.Document(report / "odd.docx")
    lines = [(p.style.name, p.text.replace("\u00a0", " ")) for p in document.paragraphs]
    assert lines[0] == ("Title", NAME)
    assert ("Image Caption", "Figure 1.1. A map.") in lines
    assert ("Table Caption", "Table 1.1. The catch.") in lines
    assert ("Warning Box", "Simulated data. Made up.") in lines
    assert any("follow Equation A.1 (Bell et al. 2005)" in line for _, line in lines)
    assert [line[:10] for style, line in lines if style == "Bibliography"] == ["Bell, Paul"]
    (table,) = document.tables
    assert [cell.text for cell in table.rows[1].cells] == ["2001", "10"]
    assert document.sections[0].header.paragraphs[0].text == f"{NAME}\tDRAFT · SIMULATED DATA"
    (picture,) = document.inline_shapes
    assert picture.width.cm == pytest.approx(400 / 680 * 16.6, abs=0.1)
    with zipfile.ZipFile(report / "odd.docx") as archive:
        (name,) = (name for name in archive.namelist() if "/media/" in name)
        assert archive.read(name).startswith(b"\x89PNG")
        xml = archive.read("word/document.xml").decode()
    assert re.search(r"<m:oMathPara>.*<m:f>.*\(A\.1\).*</m:oMathPara>", xml, re.S)
    targets = set(re.findall(r'w:anchor="([^"]+)"', xml))
    assert len(targets) == 4 and targets <= set(re.findall(r'w:name="([^"]+)"', xml))


def test_the_stocks_pdfs_cost_no_more_of_pandoc(tmp_path, monkeypatch):
    runs, start_program = [], subprocess.run
    monkeypatch.setattr(
        pandoc.subprocess, "run", lambda *a, **k: runs.append(a) or start_program(*a, **k)
    )
    published(start(tmp_path), "typst: default", key="Report")
    names = sorted(path.name for path in (tmp_path / "report").glob("*.*") if path.suffix)
    assert names == ["Report-stock.pdf", "cod.pdf", "report.pdf"]
    assert sum("--wrap=none" in command for (command,) in runs) == 2


def test_a_format_that_is_not_made_is_noted(tmp_path):
    (note,) = published(start(tmp_path), "html: default, word: default")
    assert "'word', which was not made" in note and "docx (Word)" in note
    assert "Download" not in (tmp_path / "report" / "stock-odd.html").read_text("utf-8")
    with pytest.raises(InputError, match="html, typst, docx"):
        book(tmp_path, "epub: default")


def test_a_fault_in_typst_names_its_chapter(tmp_path):
    with pytest.raises(RenderError) as caught:
        published(start(tmp_path), "typst: default", odd_prose="`#nothing`{=typst}")
    assert caught.value.faults[0][0] == "odd, chapter 20_fit"


def test_pages_made_from_memory_are_those_made_afresh(tmp_path):
    root, memory = start(tmp_path), builtin.Memory()

    def pages(name, prose, memory):
        (root / name).mkdir()
        builtin.render(book(root, "html: default", prose), root / name, memory)
        return {path.name: path.read_text("utf-8") for path in (root / name).glob("*.html")}

    pages("first", "", memory)
    for i, prose in enumerate(["More words, as in @sec-lines.", "See @leigh2004."]):
        assert pages(f"again-{i}", prose, memory) == pages(f"afresh-{i}", prose, None)


def test_the_book_for_quarto_leaves_out_word_and_the_projects_own_scripts(tmp_path):
    formats = "html: default, typst: default, docx: default, epub: default"
    settings = yaml.safe_load((book(start(tmp_path), formats).folder / "_quarto.yml").read_text())
    assert list(settings["format"]) == ["html", "typst", "epub"]
    assert settings["project"]["type"] == "book" and "post-render" not in settings["project"]


@pytest.mark.parametrize(("action", "runs"), [("render", 1), ("preview", 0)])
def test_quarto_s_script_makes_a_report_unless_it_is_previewing(
    action, runs, monkeypatch, stockbook
):
    project = yaml.safe_load((ROOT / "_quarto.yml").read_text("utf-8"))["project"]
    quarto, made = SimpleNamespace(cmdline=lambda: ["deno", "quarto.js", action]), []
    monkeypatch.setattr("psutil.Process.parents", lambda _: [quarto])
    monkeypatch.setattr(run, "make_report", lambda *_, **__: made.append(1) or run.Run())
    assert stockbook(*project["post-render"].split()[1:]).status == 0 and len(made) == runs


@poppler
@pytest.mark.skipif(not find_quarto(), reason="Quarto is not installed")
def test_real_quarto_folds_tables_and_marks_simulated_stocks(tmp_path):
    formats, report = "html: default, typst: {citeproc: true}, docx: default", tmp_path / "report"
    assert publish(book(start(tmp_path), formats), report, []).startswith("Quarto")
    assert "2001 10 2021 10 2002 10" in text(report / "report.pdf")
    assert "Figure 1.1. A map." in text(report / "odd.pdf") and (report / "odd.docx").exists()
    page = (report / "stock-odd.html").read_text("utf-8")
    assert "All is well." in page and 'href="report.pdf"' in page and "quarto.css" in page
    assert re.findall(r"stock-\w+", (report / "assets" / "quarto.css").read_text()) == ["stock-odd"]
