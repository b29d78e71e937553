import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings
from support.browser import browser, tab  # noqa: F401

from stockbook.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def examples():
    """The folder of example stocks."""
    return ROOT / "data"


@pytest.fixture(scope="session")
def reference_data():
    """Public data with known answers, which the project may not redistribute."""
    folder = os.environ.get("STOCKBOOK_REFERENCE_DATA")
    if not folder:
        pytest.skip("STOCKBOOK_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def stockbook(monkeypatch, capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["stockbook", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
