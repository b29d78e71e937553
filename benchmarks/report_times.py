"""How long a report takes from nothing and after an edit, and the memory of all its processes.

Run: python benchmarks/report_times.py [STOCK ...] [--effort quick] [--compile] [--beside CHECKOUT]

The report is made in a temporary copy of the project. Kernels that are already compiled are used,
unless --compile is given. With --beside, another checkout makes its own report of the same stocks
from nothing, with its own code and chapters, and the ratios are its times over ours.
"""

import argparse
import ctypes
import os
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from measure import finish

ROOT = Path(__file__).parents[1]
PR_SET_CHILD_SUBREAPER = 36


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def reaped_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def report(checkout: Path, project: Path, compiling: bool, *arguments: str) -> Cost:
    """A report's wall time, the CPU time of all its processes, and the most they hold at once."""
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve() / "src")}
    if compiling:
        environment["NUMBA_CACHE_DIR"] = str(project / "kernels")
    start, reaped, peak = time.perf_counter(), reaped_seconds(), 0
    # Where the system does not add up the times of children, these looks at each stand in.
    seen: dict[psutil.Process, float] = {}
    command = [sys.executable, "-m", "stockbook", "report", *arguments]
    process = psutil.Popen(command, cwd=project, env=environment)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = psutil.Process().children(recursive=True)
            seen |= {member: sum(member.cpu_times()[:2]) for member in family}
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.25)
    seconds = time.perf_counter() - start
    if process.returncode:
        sys.exit(f"The report failed with status {process.returncode}.")
    psutil.wait_procs(psutil.Process().children(), timeout=5)
    return Cost(seconds, max(reaped_seconds() - reaped, sum(seen.values())), peak / 1e6)


def copied(checkout: Path, project: Path) -> Path:
    for name in ("data", "notebooks"):
        shutil.copytree(checkout / name, project / name, ignore=shutil.ignore_patterns("*.ipynb"))
    shutil.copyfile(checkout / "_quarto.yml", project / "_quarto.yml")
    return project


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stocks", nargs="*")
    parser.add_argument("--effort", default="quick")
    parser.add_argument("--compile", action="store_true")
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT")
    options = parser.parse_args()
    if sys.platform == "linux":
        # A process that outlives its parent then becomes our child, and its time is counted.
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    stocks = options.stocks or sorted(p.parent.name for p in ROOT.glob("data/*/stock.toml"))
    effort, beside = ("--effort", options.effort), {}
    with tempfile.TemporaryDirectory() as folder:
        project = copied(ROOT, Path(folder, "ours"))
        first = report(ROOT, project, options.compile, *stocks, *effort)
        if options.beside:
            theirs = copied(options.beside, Path(folder, "theirs"))
            other = report(options.beside, theirs, options.compile, *stocks, *effort)
            beside = {f"beside_{name}": value for name, value in other._asdict().items()}
            beside["seconds_ratio"] = other.seconds / first.seconds
            beside["cpu_seconds_ratio"] = other.cpu_seconds / first.cpu_seconds
        unchanged = report(ROOT, project, options.compile, *stocks, *effort)
        for chapter in project.glob("notebooks/[0-9]*.py"):
            with chapter.open("a", encoding="utf-8") as file:
                file.write("\n# %% [markdown]\n# One more sentence.\n")
        edited = report(ROOT, project, options.compile, stocks[0], *effort)
    finish(
        effort=options.effort,
        stocks=len(stocks),
        report_seconds=first.seconds,
        report_cpu_seconds=first.cpu_seconds,
        report_megabytes=first.megabytes,
        unchanged_report_seconds=unchanged.seconds,
        unchanged_report_cpu_seconds=unchanged.cpu_seconds,
        one_stock_after_prose_edit_seconds=edited.seconds,
        one_stock_after_prose_edit_cpu_seconds=edited.cpu_seconds,
        **beside,
    )


if __name__ == "__main__":
    main()
