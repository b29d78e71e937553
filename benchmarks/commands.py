"""Start-up and compiling, as a user meets them. The report's times are in report_times.py."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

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


def seconds(*arguments, repeats=1, **variables):
    def run():
        command, environment = [sys.executable, *arguments], os.environ | variables
        subprocess.run(command, cwd=ROOT, env=environment, check=True, stdout=subprocess.DEVNULL)

    return timed(run, repeats).seconds


def main():
    with tempfile.TemporaryDirectory() as empty:
        before = os.times()
        compiling = seconds("-c", COMPILE, NUMBA_CACHE_DIR=empty)
        finish(
            compile_seconds=compiling,
            compile_cpu_seconds=sum(os.times()[2:4]) - sum(before[2:4]),  # of child processes
            help_seconds=seconds("-m", "stockbook", "--help", repeats=5),
            check_seconds=seconds("-m", "stockbook", "check", "bream", repeats=5),
        )


if __name__ == "__main__":
    main()
