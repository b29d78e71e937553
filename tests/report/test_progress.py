from contextlib import chdir

from support.projects import add_chapter, add_stock, start
from typer.testing import CliRunner

from stockbook.cli import app
from stockbook.report.running import progress

STEPS = """
keep = page.keeper()
keep("round 1", lambda: 1)
keep("round 1", lambda: 1)

def profile_points():
    return 2

page.cached(profile_points)
"""


def test_each_piece_of_work_is_announced_once_as_it_starts(tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    add_stock(start(tmp_path), "cod")
    add_chapter(tmp_path, "50_long", "# Long {#sec-long}", STEPS)
    with chdir(tmp_path):
        result = CliRunner().invoke(app, ["report", "--chapter", "50"])
    assert result.exit_code == 0, result.output
    steps = [line.split("cod: ")[1] for line in result.stderr.splitlines() if "cod: " in line]
    assert steps == ["50_long", "50_long: round 1", "50_long: profile points", "done"]
