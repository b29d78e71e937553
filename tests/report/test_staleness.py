"""A saved result is used again only if the code and the files that made it are unchanged."""

import importlib
import json
import os
import py_compile
import shutil
import subprocess
import sys
from contextlib import chdir

import pytest
from support.projects import add_chapter, add_stock, start, take_log

from stockbook import watch
from stockbook.models import build_model
from stockbook.report import open_page
from stockbook.report.caching.fingerprint import fingerprint
from stockbook.report.project import Project
from stockbook.report.running.run import make_report
from stockbook.stock import load_stock

MEAN = 'model = "mean"'
HIGH = 'tables.harvest.file = "others/high.csv"'


@pytest.fixture
def project(tmp_path, monkeypatch):
    add_stock(start(tmp_path), "cod", more=MEAN)
    monkeypatch.chdir(tmp_path / "notebooks")
    monkeypatch.syspath_prepend(tmp_path / "notebooks")
    monkeypatch.setattr(watch, "_imported", {})
    yield tmp_path
    sys.modules.pop("helpers", None)


def harvest(path, tonnes):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"year,fleet,tonnes\n2001,net,{tonnes}\n2002,net,{tonnes}\n")


def new_kernel():
    """As if Python had started again."""
    watch._imported.clear()
    sys.modules.pop("helpers", None)
    importlib.invalidate_caches()
    return importlib.import_module("helpers")


@pytest.mark.parametrize("home", ["notebooks", "shared/code"])
def test_an_open_kernel_saves_nothing_under_an_edited_helpers_name(project, home, monkeypatch):
    (project / home).mkdir(parents=True, exist_ok=True)
    monkeypatch.syspath_prepend(project / home)
    helper = project / home / "helpers.py"
    helper.write_text("SCALE = 1\ndef scale(): return SCALE")
    old = new_kernel()
    assert open_page("cod").cached(old.scale) == 1
    helper.write_text("SCALE = 2\ndef scale(): return SCALE")
    with pytest.warns(UserWarning, match="helpers.py has changed.*Restart the kernel"):
        assert open_page("cod").cached(old.scale) == 1
    assert open_page("cod").cached(new_kernel().scale) == 2


@pytest.mark.filterwarnings("ignore:.*Restart the kernel")
def test_a_reloaded_helper_is_cached_for_that_kernel_alone(project):
    helper = project / "notebooks" / "helpers.py"
    code = "import os\ndef scale(by={}): return by, os.urandom(8)"
    helper.write_text(code.format(1))
    helpers, page = new_kernel(), open_page("cod")
    left_over = helpers.scale
    helper.write_text(code.format(2))
    importlib.reload(helpers)
    assert page.cached(left_over) == page.cached(left_over)
    assert page.cached(new_kernel().scale)[0] == 2


@pytest.mark.filterwarnings("ignore:.*Restart the kernel")
def test_a_file_that_a_helper_reads_on_import_counts_as_its_code(project):
    setting = project / "notebooks" / "scale.txt"
    setting.write_text("1")
    code = "SCALE = open('scale.txt').read()\ndef scale(): return SCALE"
    setting.with_name("helpers.py").write_text(code)
    old = new_kernel()
    assert open_page("cod").cached(old.scale) == "1"
    setting.write_text("2")
    assert open_page("cod").cached(old.scale) == "1"
    assert open_page("cod").cached(new_kernel().scale) == "2"


def test_old_bytecode_of_the_same_size_and_time_is_not_run(project):
    helper = project / "notebooks" / "helpers.py"
    helper.write_text("SCALE = 1")
    os.utime(helper, (0, 0))
    py_compile.compile(helper)
    helper.write_text("SCALE = 2")
    os.utime(helper, (0, 0))
    assert new_kernel().SCALE == 2


def test_a_result_is_not_saved_if_code_is_edited_while_it_is_computed(project):
    model = project / "models" / "mean.py"
    before, keep = model.read_text(), open_page("cod").keeper()
    keep("piece", lambda: model.write_text(f"{before}\n"))
    model.write_text(before)
    assert keep("piece", lambda: "again") == "again"


def test_a_projects_model_is_known_by_the_code_that_was_run(project):
    path, page = project / "models" / "mean.py", open_page("cod")
    old = build_model(page.stock)
    assert fingerprint(old) == fingerprint(build_model(page.stock))
    path.write_text(path.read_text().replace('"msy_tonnes": values[0]', '"msy_tonnes": 7.0'))
    assert fingerprint(old) != fingerprint(build_model(page.stock))
    assert page.fit().derived.loc["msy_tonnes", "estimate"] == 7
    path.write_text(path.read_text().replace("7.0", "8.0"))
    assert page.fit().derived.loc["msy_tonnes", "estimate"] == 8


def test_edits_to_stockbook_and_to_what_was_imported_before_it_are_seen(tmp_path):
    package = tmp_path / "stockbook"
    package.mkdir()
    for name in ("__init__.py", "moved.py", "watch.py", "files.py", "errors.py"):
        shutil.copyfile(watch.PACKAGE / name, package / name)
    for name in ("early.py", "untouched.py"):
        (tmp_path / name).touch()
    session = """if True:
        import early, untouched, pathlib, time
        time.sleep(0.1)
        pathlib.Path(early.__file__).write_text("A = 1")
        from stockbook import errors, watch
        pathlib.Path(errors.__file__).write_text("A = 1")
        print(*sorted(path.name for path in watch.outdated()))
    """
    output = subprocess.check_output([sys.executable, "-c", session], cwd=tmp_path, text=True)
    assert output.split() == ["early.py", "errors.py"]


def test_a_fit_by_an_older_stockbook_is_not_handed_on(project):
    watch._imported[watch.PACKAGE / "inference" / "estimation" / "fitting.py"] = {"as it was"}
    with pytest.warns(UserWarning, match="fitting.py has changed"):
        open_page("cod").fit()
    watch._imported.clear()
    open_page("cod").fit()
    assert take_log(project) == ["fit cod", "fit cod"]


def test_a_cached_result_follows_the_files_that_it_read(project):
    folder, page = project / "data" / "cod" / "surveys", open_page("cod")
    harvest(folder / "a.csv", 1)

    def inner():
        return [path.read_text()[-2] for path in sorted(folder.glob("*.csv"))], os.urandom(8)

    def outer():
        return page.cached(inner)

    first = page.cached(inner)
    (folder / "unread.txt").touch()
    assert page.cached(outer) == first
    harvest(folder / "a.csv", 2)
    assert page.cached(outer)[0] == ["2"]
    harvest(folder / "b.csv", 3)
    assert page.cached(outer)[0] == ["2", "3"]


@pytest.mark.parametrize("section", ["scenarios.high", "scenario_grid.catch.high"])
def test_a_stocks_fingerprint_covers_its_scenarios_tables(project, section):
    folder = add_stock(project, "cod", more=f"[{section}]\n{HIGH}")
    harvest(folder / "others" / "high.csv", 1)
    before = fingerprint(load_stock(folder))
    harvest(folder / "others" / "high.csv", 2)
    assert fingerprint(load_stock(folder)) != before


def test_confidentiality_refits_nothing(project):
    def peel():
        page = open_page("cod")
        page.fit()
        return page.cached(lambda stock: os.urandom(8), page.inputs)

    first = peel()
    add_stock(project, "cod", more=f"{MEAN}\n[confidentiality]\nminimum_boats = 3")
    assert peel() == first and take_log(project) == ["fit cod"]


@pytest.mark.skipif(os.name == "nt", reason="It makes links and pipes")
def test_a_chapter_runs_again_for_its_inputs_and_for_no_other_file(tmp_path, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    project = start(tmp_path / "project")
    folder = add_stock(project, "cod", more=f"{MEAN}\n[scenarios.high]\n{HIGH}")
    (folder / "others").mkdir()
    (folder / "others" / "high.csv").symlink_to(tmp_path / "high.csv")
    harvest(tmp_path / "high.csv", 45)
    (folder / "others" / "depth").write_text("deep")
    chapters = {
        "high": "page.fit('high').estimates['mean']",
        "depth": "(page.stock.folder / 'others' / 'depth').read_text()",
        "words": "(page.stock.folder / 'words.md').exists()",
    }
    for i, (name, value) in enumerate(chapters.items()):
        note = f"with open('../work.log', 'a') as log: print('{name}', file=log)"
        add_chapter(project, f"1{i}_{name}", "# Title", note, f"page.record({name}={value})")

    def report():
        with chdir(project):
            assert not make_report(Project(project), [], "quick", quarto=False).failures
        summary = json.loads((project / "results" / "cod" / "summary.json").read_text())
        return [summary[name] for name in chapters], take_log(project)

    assert report()[0] == [pytest.approx(45), "deep", False]

    places = [
        folder,
        project,
        *(project / n for n in ("notebooks", "notebooks/references", "models")),
    ]
    for place in (*places, project / "report", project / "build"):
        for suffix in (".py", ".bib", ".md", ".qmd"):
            (place / f".#edited{suffix}").symlink_to("nobody@nowhere.1234")
        (place / "~$harvest.xlsx").touch(0)
        (place / "gone.py").symlink_to("nowhere")
        os.mkfifo(place / "pipe.py")
        os.mkfifo(place / "pipe.bib")
        with (place / "tags.db").open("wb") as database:
            database.truncate(5 * 2**30)
    database = (project / "report" / "tags.db").stat()
    assert report()[1] == []
    assert (project / "report" / "tags.db").stat().st_ino == database.st_ino

    (folder / "others" / "depth").write_text("shallow")
    (folder / "words.md").touch()
    assert report() == ([pytest.approx(45), "shallow", True], ["depth", "words"])
    harvest(tmp_path / "high.csv", 90)
    assert report()[0][0] == pytest.approx(90)
    for place in tmp_path.rglob("tags.db"):
        place.unlink()
