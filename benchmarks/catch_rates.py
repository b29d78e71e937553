"""Standardising a large logbook: time, memory, growth with the records, and R's glm beside it.

The targets: 235,000 records with 800 fishers in under 5 s and 1 GB; ten times the records in at
most twelve times as long; and 50 times the speed of glm, on a size that R can finish.
"""

import argparse
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import finish, peak_megabytes, timed

from stockbook.catch_rates import standardise

YEARS = np.arange(1988, 2018)
TREND = np.exp(-0.02 * (YEARS - YEARS[0]) + 0.1 * np.sin(YEARS))
FORMULA = "catch ~ factor(year) + factor(month) + location + factor(mesh) + fisher + log(hours)"
R_SCRIPT = f"""
d <- read.csv("records.csv", stringsAsFactors = TRUE)
time <- system.time(m <- glm({FORMULA}, quasipoisson, d))
cat(time[["elapsed"]], time[["user.self"]] + time[["sys.self"]], "")
cat(format(coef(m)[grep("year", names(coef(m)))], digits = 12))
"""


def logbook(records: int, fishers: int) -> pd.DataFrame:
    """Fisher-days in which each fisher has a 12-year career, and later fishers are better."""
    rng = np.random.default_rng(1)
    fisher = rng.integers(0, fishers, records)
    start = rng.integers(0, len(YEARS) - 11, fishers)
    year = start[fisher] + rng.integers(0, 12, records)
    month, place = rng.integers(1, 13, records), rng.integers(0, 20, records)
    mesh, hours = rng.integers(0, 4, records), rng.uniform(2, 12, records).round(1)
    effects = rng.normal(0.02 * start, 0.4)[fisher] + rng.normal(0, 0.2, 20)[place]
    mean = 15 * TREND[year] * hours**0.7 * np.exp(effects + 0.3 * np.cos(month / 2) - 0.1 * mesh)
    columns = {
        "year": YEARS[year],
        "month": month,
        "location": pd.Index([f"L{code:02d}" for code in range(20)])[place],
        "mesh": 50 + 25 * mesh,
        "fisher": pd.Index([f"F{code:04d}" for code in range(fishers)])[fisher],
        "hours": hours,
        "catch": np.ceil(mean * rng.gamma(1.5, 1 / 1.5, records)),
    }
    return pd.DataFrame(columns)


def against_r(records: pd.DataFrame) -> dict[str, float | None]:
    if not shutil.which("Rscript"):
        return {"r_seconds": None}
    ours = timed(lambda: standardise(records, FORMULA), 3)
    with tempfile.TemporaryDirectory() as folder:
        records.to_csv(Path(folder) / "records.csv", index=False)
        (Path(folder) / "fit.R").write_text(R_SCRIPT)
        printed = subprocess.check_output(["Rscript", "fit.R"], cwd=folder, text=True)
    seconds, cpu_seconds, *effects = map(float, printed.split())
    estimates = ours.result.coefficients.query("term == 'factor(year)'")["estimate"]
    return {
        "r_records": len(records),
        "r_seconds": seconds,
        "seconds_beside_r": ours.seconds,
        "times_faster_than_r": seconds / ours.seconds,
        "times_less_cpu_than_r": cpu_seconds / ours.cpu_seconds,
        "largest_difference_from_r": float(np.abs(estimates - effects).max()),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=235_000)
    parser.add_argument("--fishers", type=int, default=800)
    parser.add_argument("--r-records", type=int, default=20_000, help="0 leaves R out")
    options = parser.parse_args()

    records = logbook(options.records, options.fishers)
    base = timed(lambda: standardise(records, FORMULA), 3)
    megabytes = peak_megabytes()
    counts = timed(lambda: standardise(records, FORMULA, "negative_binomial"))
    many = logbook(10 * options.records, options.fishers)
    tenfold = timed(lambda: standardise(many, FORMULA))
    error = np.abs(base.result.index["index"] * TREND.mean() / TREND - 1).max()
    finish(
        records=options.records,
        fishers=options.fishers,
        seconds=base.seconds,
        cpu_seconds=base.cpu_seconds,
        megabytes=megabytes,
        largest_trend_error=float(error),
        negative_binomial_seconds=counts.seconds,
        tenfold_time_ratio=tenfold.seconds / base.seconds,
        tenfold_cpu_ratio=tenfold.cpu_seconds / base.cpu_seconds,
        tenfold_megabytes=peak_megabytes(),
        **(against_r(logbook(options.r_records, options.fishers)) if options.r_records else {}),
    )


if __name__ == "__main__":
    main()
