"""Reports of a small project, made with real kernels, Pandoc and Typst."""

import csv
import html
import json
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import chdir

import pytest
import yaml
from support.projects import ROOT, add_chapter, add_stock, start, take_log
from typer.testing import CliRunner

from stockbook.cli import app
from stockbook.errors import InputError
from stockbook.report.render.publish import find_quarto

HOSTILE = '=1. <script>x</script> *a* $b$ @fig-c #d "e" [f](g) {{< env H >}} \\h |i| // ~j'
NOTE = """
def note(*words):
    with open("../work.log", "a") as log:
        print(*words, file=log)
"""
HARVEST = """
import warnings
import altair as alt
note("ran", page.stock.key)
warnings.warn("a stray warning")
print("a stray print")
harvest = page.stock.tables["harvest"].assign(fleet=page.stock.settings.name)
bars = alt.Chart(harvest).mark_bar().encode(x="year:O", y="tonnes", color="fleet")
page.figure("harvest", bars, f"Harvest of {page.name}.", f"Bars of {page.stock.settings.name}")
page.table("harvest", harvest, "Harvest by year.")
page.table("index", page.stock.tables["indices"], "The index.", rests_on=["indices"])
left_behind = object()
left_behind
"""
FIT = """
assert "left_behind" not in globals()
fit = page.fit()
page.text(f"The mean is {tonnes(fit.estimates['mean'])} (@tbl-fit, @fig-harvest, @eq-mean).")
page.table("fit", fit.parameters[["estimate"]], "Estimates.")
page.record(mcmc={"max_rhat": 1.01})
if page.stock.settings.seed == 13:
    1 / 0
"""
SUMMARY = """
note("summed up")
for entry in page.stocks:
    result = "failed" if entry.failure else tonnes(entry.summary["msy_tonnes"])
    page.text(f"{entry.link} gives {result}.")
"""
MEAN = 'model = "mean"'
MAKE_BOOK = 'mkdir "$2/_book"; cd "$2/_book"; echo "<main>from Quarto" > index.html; : > report.pdf'


def report(project, *arguments):
    with chdir(project):
        return CliRunner().invoke(app, ["report", "--effort", "quick", *arguments])


def words(path):
    """The text that a reader of an HTML page sees in its main part."""
    main = path.read_text("utf-8").split("<main")[1].split("</main>")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", main)).replace("\u2060", "").split())


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".cache" not in path.parts)
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.fixture(scope="module", autouse=True)
def one_core_and_no_quarto():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LOKY_MAX_CPU_COUNT", "1")
        patch.setattr("stockbook.report.render.publish.find_quarto", lambda: None)
        yield


@pytest.fixture(scope="module")
def reported(tmp_path_factory, one_core_and_no_quarto):
    project = start(tmp_path_factory.mktemp("a project"))
    add_stock(project, "cod", more=MEAN)
    add_stock(project, "odd", (1, 2, 3), HOSTILE, "simulated")
    add_chapter(project, "00_summary", "# Summary", NOTE, SUMMARY, scope="front")
    prose = "# Harvest\n\nSee @fig-harvest and @tbl-harvest [@leigh2019]."
    add_chapter(project, "20_harvest", prose, NOTE, HARVEST)
    add_chapter(project, "40_fit", "# Fit\n\nAs in @sec-how.", FIT, needs=["likelihood"])
    methods = "# Methods {#sec-how}\n\n$$ m = \\frac{1}{n} \\sum_t C_t $$ {#eq-mean}"
    add_chapter(project, "80_methods", methods, scope="back", needs=["model:mean"])
    add_chapter(project, "81_unused", "# Unused", scope="back", needs=["table:ages"])
    for name in ("95_provenance.py", "99_references.py"):
        shutil.copyfile(ROOT / "notebooks" / name, project / "notebooks" / name)
    result = report(project)
    assert result.exit_code == 0, result.output
    assert "built-in renderer" in result.stdout
    assert take_log(project) == ["fit cod", "ran cod", "ran odd", "summed up"]
    return project


@pytest.fixture
def project(reported, tmp_path):
    """A copy, in which every file has a new time."""
    return shutil.copytree(reported, tmp_path / "copy", copy_function=shutil.copyfile)


def test_stocks_get_the_chapters_that_apply(reported):
    book = yaml.safe_load((reported / "build" / "_quarto.yml").read_text())["book"]
    assert book["chapters"] == [
        "index.qmd",
        {"part": "stock-cod.qmd", "chapters": ["cod-20-harvest.qmd", "cod-40-fit.qmd"]},
        {"part": "stock-odd.qmd", "chapters": ["odd-20-harvest.qmd"]},
    ]
    assert book["appendices"] == ["80-methods.qmd", "95-provenance.qmd", "99-references.qmd"]
    assert "Cod gives 30.0 t." in words(reported / "report" / "index.html")


def test_summary_has_the_fit_the_records_and_nulls(reported):
    cod, odd = (
        json.loads((reported / "results" / key / "summary.json").read_text())
        for key in ("cod", "odd")
    )
    assert cod["msy_tonnes"] == pytest.approx(30) and cod["converged"] is True
    assert cod["mcmc"] == {"max_rhat": 1.01, "min_ess": None, "divergences": None}
    assert cod["diagnostics"] == {"mohn_rho": None, "jitter_agreement": None, "mase": None}
    assert (odd["format_version"], odd["stock"], odd["simulated"]) == (1, "odd", True)
    assert all(odd[key] is None for key in ("model", "converged", "parameters", "bmsy_ratio"))


def test_references_are_numbered_within_their_own_stock(reported):
    fit = words(reported / "report" / "cod-40-fit.html")
    assert "As in Appendix A." in fit and "(Table 2.1, Figure 1.1, Equation A.1)" in fit
    odd = words(reported / "report" / "odd-20-harvest.html")
    assert "See Figure 3.1 and Table 3.1 (Leigh et al. 2019)" in odd
    references = words(reported / "report" / "99-references.html")
    assert "Wortmann" in references and "Courtney" not in references


def test_every_link_and_file_is_in_the_report(reported):
    folder, count = reported / "report", 0
    for page in folder.glob("*.html"):
        for link in re.findall(r'(?:href|src)="(?!data:)([^"]+)"', page.read_text("utf-8")):
            file, _, label = link.partition("#")
            target = folder / file if file else page
            assert target.is_file(), link
            assert not label or f'id="{label}"' in target.read_text("utf-8"), link
            count += 1
    assert count > 100


def test_pages_and_captions_carry_their_stamps(reported):
    odd = words(reported / "report" / "odd-20-harvest.html")
    assert "DRAFT" in odd and "Some of this stock’s data (harvest) are simulated" in odd
    assert "Harvest by year. Rests on simulated data. Draft." in odd
    assert "The index. Draft." in odd
    assert "imulated" not in words(reported / "report" / "cod-20-harvest.html")
    assert "are simulated for" in words(reported / "report" / "index.html")


def test_stray_output_is_logged_and_not_shown(reported):
    page = words(reported / "report" / "cod-20-harvest.html")
    assert "stray" not in page and "object at" not in page
    assert "a stray warning" in (reported / "build" / "report.log").read_text()


def test_a_name_full_of_markup_stays_text(reported):
    folder = reported / "report"
    assert f"Harvest of {HOSTILE}." in words(folder / "odd-20-harvest.html")
    assert f"2001 {HOSTILE} 1" in words(folder / "odd-20-harvest.html")
    assert f"{HOSTILE} gives" in words(folder / "index.html")
    for path in (*folder.glob("*.html"), *folder.glob("assets/charts/*")):
        assert "<script>x" not in path.read_text("utf-8"), path
    with (folder / "assets/tables/odd-20-harvest-harvest.csv").open(encoding="utf-8-sig") as file:
        row = next(csv.DictReader(file))
    assert row["fleet"] == f"'{HOSTILE}" and "simulated" in row["Caveat"]


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler is not installed")
def test_the_pdf_has_the_same_text_and_vector_charts(reported):
    pdf = reported / "report" / "report.pdf"
    text = subprocess.run(["pdftotext", "-raw", pdf, "-"], capture_output=True).stdout.decode()
    text = text.replace("\u2060", "")
    for expected in (
        "Contents",
        "(Table 2.1, Figure 1.1, Equation A.1)",
        f"Figure 3.1. Harvest of {HOSTILE}.",
        f"{HOSTILE} gives",
        "DRAFT · SIMULATED DATA",
    ):
        assert "".join(expected.split()) in "".join(text.split())
    assert not re.search(rb"/Subtype\s*/Image", pdf.read_bytes())


def test_a_prose_edit_runs_nothing(project):
    chapter = project / "notebooks" / "20_harvest.py"
    chapter.write_text(chapter.read_text().replace("See @fig", "Look at @fig"))
    (project / "report" / "my notes.txt").write_text("mine")
    assert report(project).exit_code == 0
    assert take_log(project) == []
    assert "Look at Figure 1.1" in words(project / "report" / "cod-20-harvest.html")
    assert "Look at" in chapter.with_suffix(".ipynb").read_text()
    assert (project / "report" / "my notes.txt").read_text() == "mine"


def test_new_data_redo_one_stock_and_an_unconverged_fit_says_so(project):
    add_stock(project, "cod", (0, 0, 0), more=MEAN)
    result = report(project)
    assert take_log(project) == ["fit cod", "ran cod", "summed up"]
    assert result.exit_code == 1 and "cod: the fit has not converged" in result.stderr
    assert "Estimates. The fit has not converged." in words(project / "report" / "cod-40-fit.html")


def test_a_fuller_effort_reruns_chapters_but_shares_the_fit(project, tmp_path):
    elsewhere = shutil.move(project / "data" / "cod", tmp_path / "cod")
    result = report(project, str(elsewhere), "--effort", "standard")
    assert result.exit_code == 0, result.output
    assert take_log(project) == ["ran cod", "summed up"]
    assert not (project / "report" / "odd-20-harvest.html").exists()
    assert not any("draft" in words(page).lower() for page in (project / "report").glob("*.html"))


def test_a_failed_chapter_is_named_and_loses_nothing(project):
    before = contents(project / "report"), contents(project / "results" / "cod")
    add_stock(project, "cod", more=f"{MEAN}\nseed = 13")
    shutil.rmtree(project / "results" / "odd")
    result = report(project)
    line = (project / "notebooks" / "40_fit.py").read_text().split("\n").index("    1 / 0") + 1
    assert result.exit_code == 1
    assert f"cod, chapter 40_fit, cell 4 (line {line}): ZeroDivisionError" in result.stderr
    assert (contents(project / "report"), contents(project / "results" / "cod")) == before
    assert (project / "results" / "odd" / "summary.json").exists()
    assert "Cod gives failed." in words(project / "build" / "incomplete" / "index.html")


def test_a_bad_table_is_bad_input(project):
    add_stock(project, "cod", (10, -20, 60), more=MEAN)
    result = report(project, "cod")
    assert result.exit_code == 2 and "harvest.csv, row 3" in result.stderr


def test_a_faulty_record_is_quoted_to_the_user_but_not_in_the_report(project):
    add_stock(project, "cod", (10, "F0417", 60), more=MEAN)
    assert "F0417" in report(project).stderr
    pages = list((project / "build" / "incomplete").glob("*.html"))
    assert any("Not assessed" in words(page) for page in pages)
    assert not any("F0417" in words(page) for page in pages)


@pytest.mark.parametrize("arguments", [["haddock"], ["--effort", "most"], ["--chapter", "7"]])
def test_bad_arguments_are_refused_before_any_work(reported, arguments):
    assert isinstance(report(reported, *arguments).exception, InputError)


def test_a_dangling_reference_stops_the_report_but_not_a_preview(project):
    before = contents(project / "report")
    chapter = project / "notebooks" / "40_fit.py"
    chapter.write_text(chapter.read_text().replace("@sec-how", "@sec-why"))
    result = report(project)
    assert result.exit_code == 1
    assert "cod, chapter 40_fit: @sec-why refers to nothing" in result.stderr
    assert report(project, "cod", "--chapter", "40").exit_code == 0
    assert "?sec-why" in words(project / "build" / "preview" / "cod-40-fit" / "index.html")
    assert contents(project / "report") == before


def test_a_kernel_that_dies_is_a_failed_cell(project):
    add_chapter(project, "30_crash", "# Crash", "import os\nos._exit(1)")
    result = report(project, "cod")
    assert result.exit_code == 1 and "cod, chapter 30_crash, cell 4" in result.stderr


@pytest.mark.skipif(os.name == "nt", reason="It sends a POSIX signal")
def test_an_interrupted_run_loses_nothing_and_resumes(project):
    import signal

    before = contents(project / "report"), contents(project / "results")
    slow = """
    import pathlib, time
    page.cached(note, "first piece")
    note("waiting")
    time.sleep(0 if pathlib.Path("../go").exists() else 600)
    """
    add_chapter(project, "30_slow", "# Slow", NOTE, slow)
    command = [sys.executable, "-m", "stockbook", "report", "cod", "--effort", "quick"]

    def interruptible():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with subprocess.Popen(
        command, cwd=project, stderr=subprocess.PIPE, text=True, preexec_fn=interruptible
    ) as process:
        log = project / "work.log"
        while process.poll() is None and not (log.exists() and "waiting" in log.read_text()):
            time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        message = process.communicate(timeout=120)[1]
    assert process.returncode == 1 and "Interrupted in cod, chapter 30_slow, cell 5" in message
    assert "Traceback" not in message
    assert (contents(project / "report"), contents(project / "results")) == before
    assert take_log(project) == ["first piece", "waiting"]
    (project / "go").touch()
    assert report(project, "cod", "--chapter", "30").exit_code == 0
    assert take_log(project) == ["waiting"]


def test_plain_papermill_runs_one_chapter_from_any_folder(project):
    command = [sys.executable, "-m", "papermill", "../notebooks/40_fit.ipynb", "out.ipynb"]
    subprocess.run([*command, "-p", "stock", "cod"], cwd=project / "data", check=True)
    assert "The mean is 30.0" in (project / "data" / "out.ipynb").read_text("utf-8")
    assert take_log(project) == []


def use_stand_in(monkeypatch, folder, version, render):
    """Put a script in Quarto's place, to test how Stockbook calls it."""
    script = folder / "quarto"
    script.write_text(f'#!/bin/sh\nif [ "$1" = --version ]; then echo {version}; else {render}; fi')
    script.chmod(0o755)
    monkeypatch.setattr("stockbook.report.render.publish.find_quarto", lambda: str(script))


@pytest.mark.skipif(os.name == "nt", reason="The stand-in is a shell script")
@pytest.mark.parametrize(
    ("version", "render", "said", "index"),
    [
        ("1.10.2", MAKE_BOOK, "Rendered with Quarto 1.10.2", "from Quarto"),
        ("1.8.0", MAKE_BOOK, "not Quarto 1.9 or later", "Cod gives"),
        ("1.10.2", "exit 1", "Quarto 1.10.2 failed", "Cod gives"),
    ],
)
def test_quarto_is_used_if_it_can_be(project, monkeypatch, version, render, said, index):
    use_stand_in(monkeypatch, project, version, render)
    result = report(project)
    assert result.exit_code == 0 and said in result.output
    assert index in words(project / "report" / "index.html")


@pytest.mark.skipif(os.name == "nt", reason="The stand-in is a shell script")
def test_quarto_can_be_declined(project, monkeypatch):
    use_stand_in(monkeypatch, project, "1.10.2", MAKE_BOOK)
    assert "Rendered with the built-in renderer" in report(project, "--no-quarto").output
    assert "Cod gives" in words(project / "report" / "index.html")


@pytest.mark.skipif(os.name == "nt", reason="The stand-in is a shell script")
@pytest.mark.parametrize(
    ("message", "noted"),
    [
        ("\x1b[33mWARN: lost link\x1b[39m", True),
        ("[WARNING] lost link", True),
        ("[typst]: Compiling...warning: lost link", True),
        ("warning: unknown font family: lost link", False),
    ],
)
def test_quarto_s_warnings_are_passed_on(project, monkeypatch, message, noted):
    use_stand_in(monkeypatch, project, "1.10.2", f"{MAKE_BOOK}; echo '{message}' >&2")
    result = report(project)
    assert result.exit_code == 0 and "Rendered with Quarto" in result.output
    assert ("The first: lost link" in " ".join(result.output.split())) == noted
    assert (project / "build/quarto.log").read_text().endswith("lost link\n")


@pytest.mark.skipif(not find_quarto(), reason="Quarto is not installed")
def test_real_quarto_renders_the_book(project, monkeypatch):
    monkeypatch.setattr("stockbook.report.render.publish.find_quarto", find_quarto)
    config = project / "_quarto.yml"
    config.write_text(config.read_text("utf-8").replace("papersize: a4", "papersize: a5"), "utf-8")
    result = report(project)
    assert "Rendered with Quarto" in result.output, (project / "build/quarto.log").read_text()
    folder = project / "report"
    assert "(Table 2.1, Figure 1.1, Equation A.1)" in words(folder / "cod-40-fit.html")
    assert HOSTILE in words(folder / "stock-odd.html")
    assert (folder / "assets/charts/cod-20-harvest-harvest.js").exists()
    pdf = folder / "report.pdf"
    assert re.search(rb"/MediaBox\s*\[0 0 419\.\d+ 595\.", pdf.read_bytes())
    if shutil.which("pdftotext"):
        text = subprocess.run(["pdftotext", "-raw", pdf, "-"], capture_output=True).stdout.decode()
        pages = [" ".join(page.split()) for page in text.split("\f")[:-1]]
        assert all("DRAFT" in page for page in pages)
        assert all(page.endswith(f" {number}") for number, page in enumerate(pages[1:], 2))
        (fit,) = (page for page in pages if page.startswith("Cod: Fit"))
        assert "As in Appendix A. The" in fit and "SIMULATED" not in fit
        assert "(Table 2.1, Figure 1.1, Equation (A.1))" in fit
        assert "SIMULATED DATA" in next(page for page in pages if "Figure 3.1." in page)
