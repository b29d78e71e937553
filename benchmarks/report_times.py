"""How long a report takes from nothing and after an edit, and the memory of all its processes.

Run: python benchmarks/report_times.py [STOCK ...] [--effort quick] [--compile]

The report is made in a temporary copy of the project. Kernels that are already compiled are used,
unless --compile is given.
"""

import argparse
import os
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from measure import finish

ROOT = Path(__file__).parents[1]


def report(project: Path, *arguments: str) -> tuple[float, float]:
    """The seconds that a report takes, and the most megabytes that its processes hold at once."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, "-m", "stockbook", "report", *arguments], cwd=project)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.25)
    if process.returncode:
        sys.exit(f"The report failed with status {process.returncode}.")
    return time.perf_counter() - start, peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stocks", nargs="*")
    parser.add_argument("--effort", default="quick")
    parser.add_argument("--compile", action="store_true")
    options = parser.parse_args()
    effort = ("--effort", options.effort)
    with tempfile.TemporaryDirectory() as folder:
        project = Path(folder)
        if options.compile:
            os.environ["NUMBA_CACHE_DIR"] = str(project / "kernels")
        for name in ("data", "notebooks"):
            shutil.copytree(ROOT / name, project / name, ignore=shutil.ignore_patterns("*.ipynb"))
        shutil.copyfile(ROOT / "_quarto.yml", project / "_quarto.yml")
        stocks = options.stocks or sorted(p.parent.name for p in project.glob("data/*/stock.toml"))
        seconds, megabytes = report(project, *stocks, *effort)
        unchanged, _ = report(project, *stocks, *effort)
        for chapter in project.glob("notebooks/[0-9]*.py"):
            with chapter.open("a", encoding="utf-8") as file:
                file.write("\n# %% [markdown]\n# One more sentence.\n")
        edited, _ = report(project, stocks[0], *effort)
    finish(
        effort=options.effort,
        stocks=len(stocks),
        report_seconds=seconds,
        report_megabytes=megabytes,
        unchanged_report_seconds=unchanged,
        one_stock_after_prose_edit_seconds=edited,
    )


if __name__ == "__main__":
    main()
