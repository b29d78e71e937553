"""The record chapters run, and publish nothing that identifies a fisher."""

import json
import re
import runpy

import pytest

from stockbook.report.pages import page


@pytest.mark.parametrize(
    "chapter", ["20_harvest", "22_club_catch_rates", "24_commercial_catch_rates"]
)
def test_no_fisher_or_club_code_is_published(examples, monkeypatch, chapter):
    items = []
    monkeypatch.setattr(page, "emit", lambda item, view=None: items.append(item))
    monkeypatch.chdir(examples.parent)
    runpy.run_path(f"notebooks/{chapter}.py")
    shown = [item for item in items if item["kind"] in ("figure", "table")]
    assert len(shown) >= 5
    assert all("Simulated" in item["caption"] for item in shown)
    assert not re.findall(
        r"F\d{3}(?![0-9A-F])|C\d{2}(?![0-9A-F])", re.sub(r"#\w{6}", "", json.dumps(items))
    )
