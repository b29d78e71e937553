import json
import os
import time

import psutil
import pytest
from support.projects import add_chapter, add_stock, start

from stockbook import files
from stockbook.report.project import Project
from stockbook.report.running import planning
from stockbook.report.running.run import make_report


@pytest.fixture
def project(tmp_path, monkeypatch):
    start(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    return tmp_path


@pytest.mark.parametrize("shipped", [True, False])
def test_only_stockbooks_own_chapters_share_a_kernel_between_stocks(project, monkeypatch, shipped):
    (project / "models" / "mean.py").unlink()
    add_stock(project, "cod", (1, 2))
    add_stock(project, "ling", (3, 4))
    record = "page.record(pid=os.getpid(), total=page.stock.tables['harvest'].tonnes.sum())"
    add_chapter(project, "10_one", "# One", "import os", record)
    add_chapter(project, "90_all", "# All", "assert len(page.stocks) == 2", scope="back")
    if shipped:
        monkeypatch.setattr("stockbook.report.updating.template", lambda: project)
    assert not make_report(Project(project), [], "quick", quarto=False).failures
    cod, ling = (
        json.loads((project / "results" / key / "summary.json").read_text())
        for key in ("cod", "ling")
    )
    assert (cod["total"], ling["total"]) == (3, 7)
    assert (cod["pid"] == ling["pid"]) == shipped
    assert not psutil.pid_exists(ling["pid"])


def test_each_model_is_started_early_and_compiled_ahead_only_on_a_first_run(project, monkeypatch):
    models = {"a": "schaefer", "b": "schaefer", "c": None, "d": "mean"}
    a, b, c, d = folders = [
        add_stock(project, key, more=f'model = "{model}"' if model else "")
        for key, model in models.items()
    ]
    assert planning.in_turn(folders) == [a, d, b, c]
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(project))
    monkeypatch.setattr(planning, "core_count", lambda: 8)
    assert [task.args[1] for task in planning.fits_ahead(Project(project), folders)] == [a]
    (project / "any.kernel").touch()
    assert planning.fits_ahead(Project(project), folders) == []


def test_a_remembered_hash_does_not_outlive_an_edit_of_the_same_size_and_time(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(files, "_SETTLED_SECONDS", 0.02)
    path = tmp_path / "helper.py"
    path.write_text("A = 1")
    time.sleep(0.05)
    before, status = files.code_digest(path), path.stat()
    path.write_text("A = 2")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert before != files.code_digest(path) == files.file_digest(path)


def test_an_invalid_chart_is_named_with_its_cell(project):
    add_stock(project, "cod")
    chart = "alt.Chart(alt.Data(values=[{'x': 1}])).mark_bar().transform_filter('datum.x >')"
    add_chapter(
        project, "10_one", "# One", "import altair as alt", f"page.figure('x', {chart}, '')"
    )
    (failure,) = make_report(Project(project), [], "quick", chapter="10", quarto=False).failures
    assert failure.place == "cod, chapter 10_one, cell 5"
    assert "fig-x cannot be drawn" in failure.message
