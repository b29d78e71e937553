"""How often the 95% intervals hold the truth, over simulated data sets of an example stock.

Each data set has new recruitment, indices, lengths and ages. The model that fits them is the one
that drew them, so this is the best case. Fits that do not converge, and chains that do not mix, are
counted and left out. With 100 data sets, a true coverage of 95% gives 90% to 99%.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import finish, timed

from stockbook.inference import fit
from stockbook.inference.mcmc import sample_posterior
from stockbook.models import build_model
from stockbook.parallel import run_tasks
from stockbook.simulate.recipe import read_recipe, simulated_stock
from stockbook.simulate.saige import simulate

RESULTS = ["spawning_depletion", "exploitable_depletion", "msy_tonnes", "target_yield_tonnes"]


def replicate(stock, recipe, with_mcmc, seed):
    """A row for each result and each method that gave intervals."""
    truth = simulate(stock, recipe, np.random.default_rng(seed))
    fitted = fit(build_model(stock.with_tables(**truth.tables)))
    tables = {"fit": fitted.derived} if fitted.converged else {}
    if tables and with_mcmc:
        posterior = sample_posterior(fitted, "standard", stock.settings.mcmc, seed=seed)
        if posterior.mixed:
            tables["mcmc"] = posterior.table.rename(columns={"median": "estimate"})
    return [
        (method, name, truth.derived[name], *table.loc[name, ["estimate", "lower", "upper"]])
        for method, table in tables.items()
        for name in RESULTS
    ]


def main():
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--stock", type=Path, default=Path(__file__).parents[1] / "data" / "bream")
    options.add_argument("--replicates", type=int, default=100)
    options.add_argument("--mcmc", action="store_true", help="test posterior intervals too (slow)")
    chosen = options.parse_args()
    stock, recipe = simulated_stock(chosen.stock), read_recipe(chosen.stock)["saige"]
    work = partial(replicate, stock, recipe, chosen.mcmc)
    run = timed(lambda: run_tasks(work, range(chosen.replicates)))
    columns = ["method", "result", "truth", "estimate", "lower", "upper"]
    rows = pd.DataFrame([row for found in run.result for row in found], columns=columns)
    figures = {"replicates": chosen.replicates, "seconds": run.seconds, "fit_usable": 0}
    figures |= {"mcmc_usable": 0} if chosen.mcmc else {}
    for (method, name), group in rows.groupby(["method", "result"], sort=False):
        covered = group["truth"].between(group["lower"], group["upper"])
        figures[f"{method}_usable"] = len(group)
        figures[f"{method}_coverage_{name}"] = float(covered.mean())
        figures[f"{method}_bias_{name}"] = float((group["estimate"] / group["truth"] - 1).mean())
    finish(**figures)


if __name__ == "__main__":
    main()
