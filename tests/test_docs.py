"""The manual's commands and code, run as written."""

import json
import re
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:^`([^`\n]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.S | re.M)


def blocks(page):
    """Each block's file name (if the line before gives one), language and text."""
    return BLOCK.findall((ROOT / "docs" / page).read_text("utf-8"))


def follow(page, folder):
    """Does as a page says, with an editor in place of JupyterLab. Returns the folder it ends in."""
    prose = (ROOT / "docs" / page).read_text("utf-8")
    chapter = re.search(r"open `(\w+)\.ipynb`", prose)[1]
    file, old, new = re.search(r"In `(.+?)`.* change `(.+?)` to `(.+?)`", prose).groups()
    for name, language, text in blocks(page):
        if name:
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text, "utf-8")
        elif language != "sh":
            cell = f'[markdown]\n"""\n{text}"""\n' if language == "markdown" else f"\n{text}"
            with (folder / "notebooks" / f"{chapter}.py").open("a", encoding="utf-8") as notebook:
                notebook.write(f"\n# %% {cell}")
        for words in map(shlex.split, text.splitlines() if language == "sh" else []):
            if words[0] == "cd":
                folder /= words[1]
                settings = (folder / file).read_text("utf-8")
                (folder / file).write_text(settings.replace(old, new), "utf-8")
                continue
            run = subprocess.run([sys.executable, "-m", *words], cwd=folder, capture_output=True)
            assert run.returncode == 0, run.stderr.decode()
    return folder


def test_the_walk_through_ends_in_a_report(tmp_path):
    folder = follow("your-own-stock.md", tmp_path)
    assert (folder / "report" / "report.pdf").read_bytes().startswith(b"%PDF")
    front = (folder / "report" / "index.html").read_text("utf-8")
    assert "Reef fish" in front and "simulated" in front and "DRAFT" in front
    summary = json.loads((folder / "results" / "reef-fish" / "summary.json").read_text("utf-8"))
    # The index fell to 0.64 of its first value, by when the stock had been fished for a year.
    assert summary["converged"] and 0.5 < summary["exploitable_depletion"] < 0.64
    assert summary["mcmc"]["max_rhat"] > 0.9 and summary["diagnostics"]["mohn_rho"] is not None

    with zipfile.ZipFile(folder / "report" / "reef-fish.docx") as word:
        body = word.read("word/document.xml").decode()
    words = " ".join(re.sub(r"<[^>]+>", "", body).split())
    msy = re.search(r"The best fit puts the maximum sustainable yield at ([\d.]+) t", words)[1]
    assert float(msy) == pytest.approx(summary["msy_tonnes"], rel=0.005)
    figure = re.search(r"catch rates fell \((Figure [\d.]+)\)", words)[1]
    assert f"{figure} follows the fishery over 9 index values." in words
    assert re.search(rf"{figure}\W+The index against the harvest", words)


def test_the_python_example_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    ((_, _, code),) = blocks("commands.md")
    names = {}
    exec(code, names)
    assert names["lower_mortality"].converged
    assert names["lower_mortality"].objective > names["result"].objective


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]+`", "", page.read_text("utf-8"))
    links = re.findall(r"\]\((?!http|#)([^)#\s]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []
