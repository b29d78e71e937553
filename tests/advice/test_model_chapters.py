"""The chapters on particular models fill in their prose, and show what it refers to."""

import re

import pytest
from support import projects
from support.chapters import run_chapter

from stockbook.report import project


@pytest.mark.parametrize(
    ("chapter", "words"),
    [
        (42, "the gross weight of the catch is fitted: 5,560 t (1997)"),
        (43, "For 2003, fishing at"),
        (45, "The log-likelihoods span"),
        (46, "No status comes from paloheimo"),
    ],
)
def test_sea_mullet(examples, tmp_path, monkeypatch, chapter, words):
    monkeypatch.setenv(project.ROOT_VARIABLE, str(projects.start(tmp_path)))
    items = run_chapter(chapter, examples / "sea-mullet")
    text = " ".join(" ".join(item["text"] for item in items if item["kind"] == "text").split())
    assert words in text
    assert set(re.findall(r"@((?:fig|tbl)-[\w-]+)", text)) <= {item.get("label") for item in items}
