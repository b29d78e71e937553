"""Whole commands as a user meets them: start-up, compiling, and with --reports the report."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
from measure import finish, timed

ROOT = Path(__file__).parents[1]
COMPILE = """
from stockbook.models import build_model
from stockbook.models.forecast import Forecasting, HarvestRule
from stockbook.stock import load_stock

for name in ("bream", "tailor", "sea-mullet"):
    stock = load_stock(name)
    for kind in (stock.settings.model, *stock.settings.other_models):
        model = build_model(stock, kind)
        values = model.parameters.start
        model.objective(values), model.derived(values)
        if isinstance(model, Forecasting):
            model.forecast(values).project(HarvestRule(), values[:2] * 0)
"""


def run(*arguments, folder=ROOT, **variables):
    """Run Python to its end, and return the most memory that it and its children held, in MB."""
    command, most = [sys.executable, *arguments], 0
    job = subprocess.Popen(command, cwd=folder, env=os.environ | variables, stdout=subprocess.PIPE)
    while job.returncode is None:
        with suppress(psutil.Error):
            parent = psutil.Process(job.pid)
            family = [parent, *parent.children(recursive=True)]
            most = max(most, sum(process.memory_info().rss for process in family))
        with suppress(subprocess.TimeoutExpired):
            job.communicate(timeout=1)
    if job.returncode:
        sys.exit(f"{' '.join(arguments)} failed.")
    return most / 1e6


def stockbook(*arguments, **options):
    return run("-m", "stockbook", *arguments, **options)


def reports(scratch):
    """Each effort from nothing, kernels included; then one stock again after a prose edit."""
    figures = {}
    for effort in ("quick", "standard"):
        project = scratch / effort
        for folder in ("data", "notebooks"):
            shutil.copytree(ROOT / folder, project / folder)
        shutil.copy(ROOT / "_quarto.yml", project)
        options = {"folder": project, "NUMBA_CACHE_DIR": str(project / "kernels")}
        whole = timed(lambda e=effort, o=options: stockbook("report", "--effort", e, **o))
        figures[f"{effort}_report_seconds"] = whole.seconds
        figures[f"{effort}_report_megabytes"] = whole.result
    chapter = project / "notebooks" / "40_model_fit.py"
    chapter.write_text(chapter.read_text("utf-8").replace("best fit", "fit"), "utf-8")
    figures["prose_edit_seconds"] = timed(lambda: stockbook("report", "bream", **options)).seconds
    return figures


def main():
    figures = {
        "help_seconds": timed(lambda: stockbook("--help"), repeats=5).seconds,
        "check_seconds": timed(lambda: stockbook("check", "bream"), repeats=5).seconds,
    }
    with tempfile.TemporaryDirectory() as scratch:
        figures["compile_seconds"] = timed(
            lambda: run("-c", COMPILE, NUMBA_CACHE_DIR=scratch)
        ).seconds
        if "--reports" in sys.argv:
            figures |= reports(Path(scratch))
    finish(**figures)


if __name__ == "__main__":
    main()
