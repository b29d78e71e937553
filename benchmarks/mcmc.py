"""How long NUTS takes to give 400 effective draws of MSY and depletion, for bream.

The time is from the finished fit, and includes starting the processes and the warm-up. The
effective size is the smaller of those for the bulk and the tails.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

from measure import finish

from stockbook.inference import fit
from stockbook.inference.effort import EFFORTS
from stockbook.inference.mcmc import sample_posterior
from stockbook.models import build_model
from stockbook.parallel import core_count
from stockbook.stock import load_stock

RESULTS = ["msy_tonnes", "spawning_depletion", "exploitable_depletion"]


def main():
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--stock", default=Path(__file__).parents[1] / "data" / "bream")
    options.add_argument("--effective", type=int, default=400)
    chosen = options.parse_args()
    stock = load_stock(chosen.stock)
    fitted, saved = fit(build_model(stock)), {}

    def keep(name, work):
        if name not in saved:
            saved[name] = work()
        return saved[name]

    start = time.perf_counter()
    for rounds in range(1, 11):
        effort = replace(EFFORTS["standard"], most_rounds=rounds, min_ess=10**9)
        posterior = sample_posterior(fitted, effort, stock.settings.mcmc, keep=keep)
        effective = posterior.table["ess"].reindex(RESULTS).dropna()
        if effective.min() >= chosen.effective:
            break
    finish(
        mcmc_seconds=time.perf_counter() - start,
        cores=core_count(),
        **{f"ess_{name}": float(size) for name, size in effective.items()},
        **replace(posterior, effort=EFFORTS["standard"]).summary(),
        gradients=posterior.evaluations,
    )


if __name__ == "__main__":
    main()
