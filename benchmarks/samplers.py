"""Whether NUTS and the random walk find the same posterior for an example stock.

They share the density and nothing else: the random walk uses no gradient and no change of
variables. Each difference in means is given in Monte Carlo standard errors, which should scatter
about zero with a standard deviation near one.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from measure import finish, timed

from stockbook.inference import fit
from stockbook.inference.sampling.mcmc import sample_posterior
from stockbook.models import build_model
from stockbook.stock import load_stock


def main():
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--stock", default=Path(__file__).parents[1] / "data" / "bream")
    stock = load_stock(options.parse_args().stock)
    fitted, tables, figures = fit(build_model(stock)), {}, {}
    for sampler in ("nuts", "random_walk"):
        settings = stock.settings.mcmc.model_copy(update={"sampler": sampler})
        run = timed(lambda settings=settings: sample_posterior(fitted, "standard", settings))
        tables[sampler] = run.result.table.dropna(subset="ess")
        figures[f"{sampler}_seconds"] = run.seconds
        figures[f"{sampler}_runs"] = run.result.evaluations
        figures[f"{sampler}_least_ess"] = run.result.min_ess
        figures[f"{sampler}_mixed"] = run.result.mixed
    nuts, walk = tables.values()
    error = np.sqrt(nuts["sd"] ** 2 / nuts["ess"] + walk["sd"] ** 2 / walk["ess"])
    scores, spread = (nuts["mean"] - walk["mean"]) / error, nuts["sd"] / walk["sd"]
    shown = {name: table[["median", "lower", "upper"]] for name, table in tables.items()}
    print(pd.concat(shown | {"difference": scores.to_frame("score")}, axis=1).round(3).to_string())
    finish(
        **figures,
        quantities=len(scores),
        largest_score=float(scores.abs().max()),
        score_rms=float(np.sqrt((scores**2).mean())),
        least_sd_ratio=float(spread.min()),
        largest_sd_ratio=float(spread.max()),
    )


if __name__ == "__main__":
    main()
