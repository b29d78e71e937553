"""The manual's commands and code, run as written."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:^`([^`\n]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.S | re.M)


def blocks(page):
    """Each block's file name (if the line before gives one), language and text."""
    return BLOCK.findall((ROOT / "docs" / page).read_text("utf-8"))


def test_the_walk_through_ends_in_a_report(tmp_path):
    folder = tmp_path
    for name, language, text in blocks("your-own-stock.md"):
        if name:
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text, "utf-8")
        for words in map(shlex.split, text.splitlines() if language == "sh" else []):
            if words[0] == "cd":
                folder /= words[1]
                continue
            run = subprocess.run([sys.executable, "-m", *words], cwd=folder, capture_output=True)
            assert run.returncode == 0, run.stderr.decode()
    assert (folder / "report" / "report.pdf").read_bytes().startswith(b"%PDF")
    front = (folder / "report" / "index.html").read_text("utf-8")
    assert "Reef fish" in front and "simulated" in front and "DRAFT" in front
    summary = json.loads((folder / "results" / "reef-fish" / "summary.json").read_text("utf-8"))
    # The index fell to 0.64 of its first value, by when the stock had been fished for a year.
    assert summary["converged"] and 0.5 < summary["exploitable_depletion"] < 0.64
    assert summary["mcmc"]["max_rhat"] > 0.9 and summary["diagnostics"]["mohn_rho"] is not None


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
