"""Reading and checking simulated logbooks: ``python benchmarks/reading.py [ROWS]``."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import finish, peak_megabytes, timed

from stockbook.stock import load_stock

SETTINGS = 'format_version = 1\nname = "Benchmark"\n[tables.logbooks]\norigin = "simulated"\n'
AT_ONCE = 100_000


def write_stock(folder: Path, rows: int) -> None:
    """Logbooks saved as a European spreadsheet saves them: semicolons, commas, day first."""
    rng = np.random.default_rng(1)
    days = pd.date_range("1990-01-01", "2019-12-31").strftime("%d/%m/%Y").to_numpy()
    (folder / "stock.toml").write_text(SETTINGS)
    with (folder / "logbooks.csv").open("w", newline="") as file:
        for start in range(0, rows, AT_ONCE):
            size = min(AT_ONCE, rows - start)
            records = {
                "Date": rng.choice(days, size),
                "Fisher": np.char.add("F", rng.integers(2000, size=size).astype(str)),
                "Catch (kg)": rng.lognormal(4, 1, size).round(1),
                "Gear": rng.choice(["gillnet", "tunnel net", "line"], size),
                "Location": np.char.add("G", rng.integers(300, size=size).astype(str)),
                "Hours": rng.uniform(1, 12, size).round(1),
                "Mesh": rng.choice([50, 75, 100], size),
                "Depth": rng.uniform(1, 60, size).round(2),
            }
            pd.DataFrame(records).to_csv(file, sep=";", decimal=",", index=False, header=not start)


if __name__ == "__main__":
    rows = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    with tempfile.TemporaryDirectory() as name:
        write_stock(Path(name), rows)
        loading = timed(lambda: len(load_stock(name).tables["logbooks"]))
        command = [sys.executable, "-m", "stockbook", "check", name]
        checking = timed(lambda: subprocess.run(command, check=True, capture_output=True))
    finish(
        rows=loading.result,
        load_seconds=loading.seconds,
        load_cpu_seconds=loading.cpu_seconds,
        check_seconds=checking.seconds,
        peak_megabytes=peak_megabytes(),
    )
