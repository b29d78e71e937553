"""How long NUTS takes to give 400 effective draws of MSY and depletion, for bream.

The time is from the finished fit, and includes starting the processes and the warm-up. The
effective size is the smaller of those for the bulk and the tails. Chains run in whole rounds, so
the time depends on how many a seed needs, and several seeds are tried.

With --beside, another checkout's own copy of this script is run too, and the ratios are its CPU
times over ours. Set LOKY_MAX_CPU_COUNT=1 for those, since only one process's time is counted.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd
from measure import finish

from stockbook.inference import fit
from stockbook.inference.effort import EFFORTS
from stockbook.inference.sampling.mcmc import sample_posterior
from stockbook.models import build_model
from stockbook.parallel import core_count
from stockbook.stock import load_stock

RESULTS = ["msy_tonnes", "spawning_depletion", "exploitable_depletion"]


def sampled_until(enough, fitted, settings, seed):
    saved = {}

    def keep(name, work):
        if name not in saved:
            saved[name] = work()
        return saved[name]

    start, cpu = time.perf_counter(), time.process_time()
    for rounds in range(1, 11):
        effort = replace(EFFORTS["standard"], most_rounds=rounds, min_ess=10**9)
        posterior = sample_posterior(fitted, effort, settings, seed=seed, keep=keep)
        if (effective := posterior.table["ess"].reindex(RESULTS).min()) >= enough:
            break
    return {
        "seed": seed,
        "seconds": time.perf_counter() - start,
        "cpu_seconds": time.process_time() - cpu,
        "rounds": rounds,
        "effective": effective,
        "max_rhat": posterior.max_rhat,
        "divergences": posterior.divergences,
        "gradients": posterior.evaluations,
    }


def main():
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--stock", default=Path(__file__).parents[1] / "data" / "bream")
    options.add_argument("--effective", type=int, default=400)
    options.add_argument("--seeds", type=int, default=5)
    options.add_argument("--beside", type=Path, metavar="CHECKOUT")
    chosen = options.parse_args()
    stock = load_stock(chosen.stock)
    fitted = fit(build_model(stock))
    runs = pd.DataFrame(
        sampled_until(chosen.effective, fitted, stock.settings.mcmc, seed)
        for seed in range(1, chosen.seeds + 1)
    )
    print(runs.round(3).to_string(index=False))
    figures = {
        "mcmc_seconds": float(runs["seconds"].median()),
        "longest_seconds": float(runs["seconds"].max()),
        "median_cpu_seconds": float(runs["cpu_seconds"].median()),
        "longest_cpu_seconds": float(runs["cpu_seconds"].max()),
        "median_gradients": float(runs["gradients"].median()),
        "least_effective": float(runs["effective"].min()),
    }
    if chosen.beside:
        theirs = beside(chosen)
        figures["median_cpu_ratio"] = theirs["mcmc_seconds"] / figures["median_cpu_seconds"]
        figures["longest_cpu_ratio"] = theirs["longest_seconds"] / figures["longest_cpu_seconds"]
    finish(**figures, cores=core_count())


def beside(chosen):
    """Its figures, with its wall clock replaced by the CPU's."""
    script = "import time, mcmc; time.perf_counter = time.process_time; mcmc.main()"
    options = [f"--effective={chosen.effective}", f"--seeds={chosen.seeds}"]
    options.append(f"--stock={chosen.beside.resolve() / 'data' / Path(chosen.stock).name}")
    environment = os.environ | {"PYTHONPATH": str(chosen.beside.resolve() / "src")}
    printed = subprocess.check_output(
        [sys.executable, "-c", script, *options],
        cwd=chosen.beside / "benchmarks",
        env=environment,
        text=True,
    )
    print(printed, end="")
    return json.loads(printed.splitlines()[-1])


if __name__ == "__main__":
    main()
