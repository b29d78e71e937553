"""Putting a report in place, whatever is there already and whatever the machine allows."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support.projects import add_chapter, add_stock, start

from stockbook.files import is_read_only, replacing
from stockbook.report.running.pages import Pages, Written

posix = pytest.mark.skipif(os.name == "nt", reason="It needs links or limits")


@pytest.fixture
def report(tmp_path, monkeypatch, stockbook):
    """Makes a report whose pages and one table hold some words, with no kernel or Pandoc."""
    project = start(tmp_path / "project")
    add_stock(project, "cod")
    add_chapter(project, "10_one", "# One")
    monkeypatch.chdir(project)

    def run(words):
        def page(self, chapter, *_):
            table = {"kind": "table", "label": f"tbl-{words}", "caption": "", "csv": words}
            table |= {"headers": ["x"], "rows": [], "numeric": [False]}
            return Written(chapter, [[], [table]])

        def render(book, folder):
            (folder / "assets").mkdir()
            for name in ("index.html", "report.pdf", f"assets/{words}.csv"):
                (folder / name).write_text(words)
            return []

        monkeypatch.setattr(Pages, "of", page)
        monkeypatch.setattr("stockbook.report.render.builtin.render", render)
        monkeypatch.setattr("stockbook.report.render.assemble.vega_bundle", lambda _: None)
        return stockbook("report", "--no-quarto")

    return run


def texts(folder):
    files = (p for p in Path(folder).rglob("*") if p.is_file() and not p.name.startswith("."))
    return {path.relative_to(folder).as_posix(): path.read_text("utf-8-sig") for path in files}


def whole(words):
    return dict.fromkeys(["index.html", "report.pdf", f"assets/{words}.csv"], words)


def hold_open(monkeypatch, name):
    """As on Windows, where a file that a program has open cannot be moved."""
    rename = Path.rename

    def refusing(path, target):
        if path.as_posix().endswith(name):
            raise PermissionError(errno.EACCES, "Access is denied", str(path))
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", refusing)


@posix
def test_linked_folders_stay_linked_and_keep_the_users_files(report, tmp_path):
    for name in ("report", "results", "build"):
        Path(name).symlink_to(tmp_path / name)
    assert report("first").status == 0
    mine = [Path("report/assets/mine.txt"), Path("results/cod/tables/mine.csv")]
    for path in mine:
        path.write_text("mine")
    assert [report(words).status for words in ("second", "third")] == [0, 0]
    assert all(Path(name).is_symlink() for name in ("report", "results", "build"))
    assert texts(tmp_path / "report") == whole("third") | {"assets/mine.txt": "mine"}
    assert texts("results/cod/tables") == {"10_one-third.csv": "third", "mine.csv": "mine"}


def test_a_read_only_report_is_kept_and_blocks_nothing(report):
    report("first")
    for name in ("report", "results", "build"):
        for path in (*Path(name).rglob("*"), Path(name)):
            path.chmod(0o555)
    second = report("second")
    (kept,) = Path().glob("report-before-*")
    assert second.status == 0 and kept.name in second.err
    assert texts(kept) == whole("first") and texts("report") == whole("second")
    assert not any(map(is_read_only, (Path("report"), *Path("results/.cache").rglob("*"))))
    assert report("third").status == 0 and list(Path().glob("report-before-*")) == [kept]


def test_a_users_file_with_a_reports_name_is_kept(report):
    Path("report").mkdir()
    Path("report/index.html").write_text("my home page")
    assert report("first").status == 0
    assert texts(next(Path().glob("report-before-*"))) == {"index.html": "my home page"}


def test_a_manifest_may_name_a_folder_but_nothing_outside(report):
    report("first")
    Path("mine.txt").touch()
    Path("report/.stockbook").write_text("assets\nindex.html\nreport.pdf\n../mine.txt\n\n")
    report("second")
    assert texts("report") == whole("second") and Path("mine.txt").exists()


def test_an_open_pdf_loses_neither_report(report, monkeypatch):
    report("first")
    with monkeypatch.context() as patch:
        hold_open(patch, "report/report.pdf")
        second = report("second")
    assert second.status == 1 and "report.pdf could not be replaced" in second.err
    assert str(Path("build/new-report/report.pdf")) in second.out
    assert texts("report") == whole("first") and texts("build/new-report") == whole("second")
    assert report("third").status == 0
    assert texts("report") == whole("third") and not Path("build/new-report").exists()


def test_a_table_that_is_open_holds_up_only_its_stocks_results(report, monkeypatch):
    report("first")
    before = texts("results/cod")
    hold_open(monkeypatch, "cod/tables/10_one-first.csv")
    second = report("second")
    assert second.status == 1 and "10_one-first.csv could not be replaced" in second.err
    assert texts("results/cod") == before and texts("report") == whole("second")


def test_a_working_folder_that_cannot_be_made_is_named(report):
    Path("results").touch()
    outcome = report("first")
    assert outcome.status == 2 and "results: Stockbook works in this folder" in outcome.err


def test_what_a_killed_run_had_moved_aside_is_kept(tmp_path):
    (tmp_path / "report/.replacing/old").mkdir(parents=True)
    (tmp_path / "report/.replacing/old/mine.txt").write_text("mine")
    with replacing(tmp_path / "report"):
        pass
    assert texts(next(tmp_path.glob("report-before-*"))) == {"mine.txt": "mine"}


@pytest.mark.skipif(sys.platform != "linux", reason="It limits address space")
def test_charts_survive_a_soft_limit_and_all_else_survives_a_hard_one(tmp_path):
    import resource

    if resource.getrlimit(resource.RLIMIT_AS)[1] != resource.RLIM_INFINITY:
        pytest.skip("Address space is limited already")
    add_stock(start(tmp_path), "cod")
    chart = "alt.Chart(page.stock.tables['harvest']).mark_bar().encode(x='year:O', y='tonnes')"
    cell = f"import altair as alt\npage.figure('bars', {chart}, 'Bars.')"
    add_chapter(tmp_path, "10_one", "# One", cell)

    def report(hard):
        return subprocess.run(
            [sys.executable, "-m", "stockbook", "report", "--no-quarto"],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (8 * 2**30, hard)),
        )

    svg = "assets/charts/cod-10-one-bars.svg"
    limited = report(8 * 2**30)
    assert limited.returncode == 1 and "limited to 8.0 GB (`ulimit -v`)" in limited.stderr
    assert "trace" not in limited.stderr.lower()
    assert "could not be drawn" in (tmp_path / "build/incomplete" / svg).read_text()
    assert (tmp_path / "build/incomplete/report.pdf").exists()
    assert (tmp_path / "results/cod/summary.json").exists()
    assert report(resource.RLIM_INFINITY).returncode == 0
    assert "mark-rect" in (tmp_path / "report" / svg).read_text("utf-8")


@pytest.mark.parametrize("command", ["check", "fit", "fit --json", "new"])
def test_output_in_a_narrow_encoding_loses_no_name(command, tmp_path, monkeypatch, stockbook):
    add_stock(start(tmp_path), "tāmure", more='model = "mean"')
    model = tmp_path / "models" / "mean.py"
    model.write_text(model.read_text().replace('.open("a")', '.open("a", encoding="utf-8")'))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("stockbook.report.scaffold.pair_notebooks", lambda *_, **__: [])
    with Path("out.txt").open("w", encoding="cp1252") as redirected, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", redirected)
        assert stockbook(*command.split(), "tāmure").status == 0
    output = Path("out.txt").read_text("cp1252")
    assert "\\u0101mure" in output
    if "--json" in command:
        assert json.loads(output)["stock"] == "tāmure"
