"""How often the 95% intervals hold the truth, over simulated data sets of an example stock.

Each data set has new recruitment, indices, lengths and ages. The model that fits them is the one
that drew them, so this is the best case. Fits that do not converge or that leave the stock's size
undetermined, and chains that do not mix, are counted and left out. With 100 data sets, a true
coverage of 95% gives 90% to 99%.

`--small YEAR` takes a made-up stock of 1991 to 2020 that fits in a fraction of a second, with
lengths and ages from that year on. The later it is, the more deviations the data do not inform.
"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import finish, timed

from stockbook.inference import fit
from stockbook.inference.effort import EFFORTS
from stockbook.inference.sampling.mcmc import sample_posterior
from stockbook.models import build_model
from stockbook.parallel import run_tasks
from stockbook.simulate.recipe import read_recipe, simulated_stock
from stockbook.simulate.saige import simulate
from stockbook.stock import Settings, Stock

RESULTS = ["spawning_depletion", "exploitable_depletion", "msy_tonnes", "target_yield_tonnes"]
SHORT = replace(EFFORTS["standard"], chains=2, most_rounds=1, max_rhat=1.2, min_ess=10)


def small_stock(sampled_from):
    """A stock that is fished to about half of unfished, and its recipe. Growth is known."""
    known = {"length_at_zero": 10, "length_at_zero_sd": 3, "length_at_oldest": 42}
    known |= {"asymptotic_length_sd": 5, "growth_rate": 0.25, "compensation_ratio": 8}
    unknown = {"log_r0": 14, "natural_mortality": 0.3}
    unknown |= {"vulnerability_50_net": 25, "vulnerability_diff_net": 3}
    years = {"first_year": 1991, "last_year": 2020}
    settings = {
        "format_version": 1,
        "name": "Small",
        "model": "saige",
        "biology": {
            "oldest_age": 10,
            "weight": {"coefficient": 1e-5, "exponent": 3},
            "maturity": {"at_age": [0, 0, 0.5, 1]},
        },
        "fleets": {"net": {}},
        "samples": {"length_bin": 3},
        "saige": {"reference_lengths": 15, "recruitment_deviations": years},
        "parameters": {n: {"start": v, "fixed": n in known} for n, v in (known | unknown).items()},
    }
    tonnes = np.minimum(np.linspace(5, 90, 30), 65)
    harvest = pd.DataFrame({"year": range(1991, 2021), "fleet": "net", "tonnes": tonnes})
    seen = years | {"fleet": "net"}
    recipe = {
        "parameters": {},
        "recruitment_sd": 0.2,
        "longest": 66,
        "indices": [seen | {"first_year": sampled_from, "cv": 0.1, "sd": 0.1}],
        "samples": [seen | {"first_year": sampled_from, "measured": 300, "aged_per_bin": 10}],
    }
    return Stock("small", Settings.model_validate(settings), {"harvest": harvest}), recipe


def case(chosen):
    """The stock and recipe that the options ask for. The truth has its mean on the curve."""
    if chosen.small:
        stock, recipe = small_stock(chosen.small)
    else:
        stock, recipe = simulated_stock(chosen.stock), read_recipe(chosen.stock)["saige"]
    span, recipe = {"bias_correction": not chosen.uncorrected}, recipe | {"bias_correction": True}
    if (sd := chosen.recruitment_sd) is not None:
        recipe["recruitment_sd"] = sd
        span |= {"sd_min": sd, "sd_max": sd}
    if chosen.sd_bounds:
        span["sd_min"], span["sd_max"] = chosen.sd_bounds
    if stock.settings.saige.recruitment_deviations:
        stock = stock.with_settings({"saige": {"recruitment_deviations": span}})
    return stock, recipe


def replicate(stock, recipe, effort, seed):
    """A row for each result and each method that gave intervals."""
    truth = simulate(stock, recipe, np.random.default_rng(seed))
    fitted = fit(build_model(stock.with_tables(**truth.tables)))
    tables = {"fit": fitted.derived} if fitted.converged and not fitted.undetermined else {}
    if tables and effort:
        posterior = sample_posterior(fitted, effort, stock.settings.mcmc, seed=seed)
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
    options.add_argument("--small", type=int, metavar="YEAR", help="in place of --stock")
    options.add_argument("--recruitment-sd", type=float, help="the true s.d., known to the fit")
    options.add_argument("--sd-bounds", type=float, nargs=2, help="estimate the s.d. within these")
    options.add_argument("--uncorrected", action="store_true", help="fit the source's form")
    options.add_argument("--short", action="store_true", help="with --mcmc: 2 chains of 150 draws")
    chosen = options.parse_args()
    work = partial(
        replicate, *case(chosen), chosen.mcmc and (SHORT if chosen.short else "standard")
    )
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
