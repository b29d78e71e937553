"""The time and memory of the Schaefer, age, age-length and catch-at-age fits.

Each fit should take under 5 s and 500 MB, once the kernels are compiled. With --replicates, the
age-length model is also fitted to that many new draws of the tailor samples, to measure its bias
and how often its 95% interval holds the true egg depletion.
"""

import argparse
from pathlib import Path

import numpy as np
from measure import finish, peak_megabytes, timed

from stockbook.inference import fit
from stockbook.inputs.tables import with_model_inputs
from stockbook.models import build_model
from stockbook.simulate.age_length import draw, true_model
from stockbook.simulate.recipe import read_recipe
from stockbook.stock import load_stock

DATA = Path(__file__).parents[1] / "data"
FITS = {"schaefer": "tailor", "age": "tailor", "age-length": "tailor", "catch-at-age": "sea-mullet"}


def speed(name, stock):
    model = build_model(stock, name)
    model.objective(model.parameters.start)
    whole = timed(lambda: fit(build_model(stock, name)), repeats=3)
    gradient = timed(lambda: model.objective(whole.result.values), repeats=200)
    key = name.replace("-", "_")
    return {
        f"{key}_seconds": whole.seconds,
        f"{key}_cpu_seconds": whole.cpu_seconds,
        f"{key}_gradient_ms": 1000 * gradient.cpu_seconds,
        f"{key}_converged": whole.result.converged,
    }


def recovery(stock, replicates, school_sd):
    recipe = read_recipe(DATA / "tailor")["age_length"]
    recipe |= {} if school_sd is None else {"school_sd": school_sd}
    truth = true_model(stock, recipe["parameters"])
    true = truth.derived(truth.parameters.start)["spawning_depletion"]
    draws = (draw(stock, recipe, np.random.default_rng(seed)) for seed in range(replicates))
    fits = [fit(build_model(stock.with_tables(**tables))) for tables in draws]
    found = [result.derived.loc["spawning_depletion"] for result in fits]
    return {
        "replicates_converged": sum(result.converged for result in fits),
        "true_depletion": true,
        "mean_depletion": float(np.mean([row["estimate"] for row in found])),
        "coverage": float(np.mean([row["lower"] < true < row["upper"] for row in found])),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=0)
    parser.add_argument("--school-sd", type=float, help="replaces that of the tailor recipe")
    options = parser.parse_args()
    stocks = {key: with_model_inputs(load_stock(DATA / key)) for key in set(FITS.values())}
    figures = {}
    for name, key in FITS.items():
        figures |= speed(name, stocks[key])
    figures["peak_megabytes"] = peak_megabytes()
    if options.replicates:
        figures |= recovery(stocks["tailor"], options.replicates, options.school_sd)
    finish(**figures)


if __name__ == "__main__":
    main()
