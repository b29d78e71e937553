"""Starting a project, from the checkout and from a Stockbook installed elsewhere."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from support.projects import ROOT, add_chapter, start

from stockbook.report.project import EXAMPLE
from stockbook.report.scaffold import pair_notebooks, start_project
from stockbook.stock import load_stock


def test_a_new_project_has_paired_chapters_and_a_simulated_example(tmp_path):
    written, kept = start_project(tmp_path / "new")
    chapters = {path.stem for path in (ROOT / "notebooks").glob("[0-9]*.py")}
    assert {path.stem for path in (tmp_path / "new/notebooks").glob("*.ipynb")} == chapters
    assert tmp_path / "new/_quarto.yml" in written and kept == []
    assert load_stock(tmp_path / "new" / EXAMPLE).simulated
    texts = "".join(path.read_text("utf-8") for path in written if path.suffix == ".py")
    assert set(re.findall(r'^stock = "(.*?)"', texts, re.M)) == {"flathead-fraser", "your-stock"}


def test_new_overwrites_nothing_and_leaves_a_stock_of_the_same_name_alone(tmp_path):
    mine = ["_quarto.yml", "notebooks/99_references.py", "notebooks/95_provenance.ipynb"]
    mine += [f"{EXAMPLE}/stock.toml", ".gitignore"]
    for name in mine:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("# mine")
    start_project(tmp_path)
    assert {(tmp_path / name).read_text() for name in mine} == {"# mine"}
    assert [path.name for path in (tmp_path / EXAMPLE).iterdir()] == ["stock.toml"]
    assert (tmp_path / "notebooks/95_provenance.py").exists()


def test_a_notebook_with_edits_of_its_own_is_never_overwritten(tmp_path):
    chapter = add_chapter(start(tmp_path), "10_mine", "# Old")
    paired = chapter.with_suffix(".ipynb")
    assert pair_notebooks(chapter.parent) == []
    assert json.loads(paired.read_text())["metadata"]["stockbook"]["scope"] == "stock"
    paired.write_text(paired.read_text().replace("# Old", "# New"))
    os.utime(chapter, (0, 0))
    assert "jupytext --sync" in pair_notebooks(chapter.parent)[0]
    assert "# New" in paired.read_text()


def pip(*arguments):
    options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([sys.executable, "-m", "pip", *arguments, *options], check=True)


def from_wheel(folder):
    pip("wheel", str(ROOT), "--wheel-dir", str(folder))
    return str(next(folder.glob("*.whl")))


def from_git(folder):
    if not shutil.which("git"):
        pytest.skip("Git is not installed")
    skipped = shutil.ignore_patterns("__pycache__", "*.ipynb")
    for name in ("src", "notebooks", EXAMPLE):
        shutil.copytree(ROOT / name, folder / name, ignore=skipped)
    for name in ("pyproject.toml", "README.md", "LICENSE", "_quarto.yml"):
        shutil.copyfile(ROOT / name, folder / name)
    git = ["git", "-C", str(folder), "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test", "--no-gpg-sign"]):
        subprocess.run([*git, *arguments], check=True)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize("source", [from_wheel, from_git])
def test_an_installed_stockbook_starts_a_project_and_reports_on_it(tmp_path, source):
    pytest.importorskip("hatchling")
    site, project = tmp_path / "site", tmp_path / "project"
    pip("install", source(tmp_path / "source"), "--target", str(site), "--no-compile")
    assert not list(site.rglob("*.ipynb"))

    def stockbook(folder, *arguments):
        environment = os.environ | {"PYTHONPATH": str(site), "LOKY_MAX_CPU_COUNT": "1"}
        command = [sys.executable, "-m", "stockbook", *arguments]
        subprocess.run(command, cwd=folder, env=environment, check=True)

    stockbook(tmp_path, "new", "project")
    for original in (ROOT / "notebooks").glob("[0-9]*.py"):
        assert (project / "notebooks" / original.name).exists()
        # The long analyses have tests of their own.
        if original.name[:2] not in ("95", "99"):
            (project / "notebooks" / original.name).unlink()
    settings = project / EXAMPLE / "stock.toml"
    settings.write_text(settings.read_text("utf-8").replace('\nmodel = "saige"', "\n"), "utf-8")
    # The discussion quotes the advice, which needs the model.
    (project / EXAMPLE / "text" / "discussion.md").unlink()
    where = "import stockbook\npage.record(package=stockbook.__file__)"
    add_chapter(project, "15_mine", "# Mine\n\nAfter @leigh2019.", where)
    stockbook(project, "report", "--effort", "quick")
    (summary,) = project.glob("results/*/summary.json")
    assert json.loads(summary.read_text())["package"].startswith(str(site))
    assert "Simulated data" in next(project.glob("report/*15-mine.html")).read_text("utf-8")
    assert (project / "report" / "report.pdf").read_bytes().startswith(b"%PDF")


@pytest.fixture
def later_release(tmp_path, monkeypatch):
    """A project with five chapters, and a template in which each has since changed."""
    source, names = start(tmp_path / "template"), ["10_a", "20_b", "30_c", "40_d", "50_e"]
    shutil.copytree(ROOT / EXAMPLE, source / EXAMPLE)
    monkeypatch.setattr("stockbook.report.scaffold.template", lambda: source)
    for name in names:
        add_chapter(source, name, "# Old")
    start_project(tmp_path / "project")
    for name in [*names, "60_f"]:
        add_chapter(source, name, "# New")
    return tmp_path / "project"


def test_update_replaces_unedited_chapters_and_lists_the_rest(stockbook, later_release):
    def edit(name, old, new):
        path = later_release / "notebooks" / name
        path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))

    edit("10_a.py", "\n", "\r\n")
    edit("20_b.py", "flathead-fraser", "my-stock")
    edit("30_c.py", "# Old", "# Mine")
    edit("40_d.ipynb", "# Old", "# Mine, not yet in the .py file")
    (later_release / "notebooks/50_e.py").unlink()
    edited = [later_release / "notebooks" / name for name in ("30_c.py", "40_d.py", "40_d.ipynb")]
    before = [path.read_bytes() for path in edited]
    status, out, _ = stockbook("new", later_release, "--update")
    told = re.findall(r"^(\w+) .*?notebooks/(\d+)", out, re.M)
    expected = {"10": "Updated", "20": "Updated", "30": "Kept", "40": "Kept", "50": "Left"}
    assert status == 0 and {number: word for word, number in told} == expected | {"60": "Added"}
    assert [path.read_bytes() for path in edited] == before
    for name in ("10_a.py", "10_a.ipynb", "20_b.py", "60_f.py", "60_f.ipynb"):
        assert "# New" in (later_release / "notebooks" / name).read_text()
    assert 'stock = "my-stock"' in (later_release / "notebooks/20_b.py").read_text()
    again = stockbook("new", later_release, "--update").out
    assert "Updated" not in again and "Added" not in again and again.count("Kept") == 2


def test_a_project_from_the_first_release_is_updated(stockbook, tmp_path):
    (tmp_path / "notebooks").mkdir()
    released = ROOT / "tests/released/21_reported_catch.py.txt"
    shutil.copyfile(released, tmp_path / "notebooks/21_reported_catch.py")
    shutil.copyfile(released, tmp_path / "notebooks/20_harvest.py")
    out = stockbook("new", tmp_path, "--update").out
    assert "Kept notebooks/20_harvest.py" in out and "Kept notebooks/21" not in out


def test_update_needs_a_project_and_new_a_folder(stockbook, tmp_path):
    status, _, err = stockbook("new", tmp_path, "--update")
    assert status == 2 and "no notebooks folder" in err and not list(tmp_path.iterdir())
    assert stockbook("new").status == 2
