"""Catch-curve mixture Model 3 with 500 resamples of 12,000 aged fish: under 30 s and 1 GB."""

import argparse

import numpy as np
from measure import finish, peak_megabytes, timed

from stockbook.cohorts.survival.ages_at_length import fit_model_3
from stockbook.cohorts.survival.growth import SizeAtAge
from stockbook.cohorts.survival.samples import survival_samples
from stockbook.simulate.otolith_samples import Recipe, sample_fish
from stockbook.stock.sections.fishery import Samples

GROWTH = {"asymptotic_length": 20.6, "growth_rate": 0.32, "age_at_zero": -2.7, "variance": 1.6}
FIRST_YEAR = 1993


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fish", type=int, default=12_000)
    parser.add_argument("--resamples", type=int, default=500)
    options = parser.parse_args()

    rng = np.random.default_rng(1)
    truth = rng.uniform(0.25, 0.55, 20)
    recipe = {
        "first_year": FIRST_YEAR,
        "survival": truth.tolist(),
        "young": [0.5, 1.6],
        "oldest_age": 8,
        "growth": GROWTH,
        "otolith_growth": GROWTH,
        "samples_a_year": 1,
        "fish_a_sample": options.fish // 4,
        "otoliths_a_class": options.fish // 300,
    }
    fish = sample_fish(Recipe.model_validate(recipe), 0.5, rng)["otoliths"]
    fish = fish.sample(options.fish, random_state=rng)

    def work():
        samples = survival_samples(fish, bins=Samples(length_bin=0.5), recruited_age=2)
        growth = SizeAtAge.von_bertalanffy(**GROWTH)
        return fit_model_3(samples, growth, resamples=options.resamples)

    timing = timed(work)
    estimates = timing.result.survival.query("year >= @FIRST_YEAR")
    known = truth[estimates["year"] - FIRST_YEAR]
    finish(
        fish=len(fish),
        resamples=timing.result.resamples,
        converged=timing.result.converged,
        seconds=timing.seconds,
        cpu_seconds=timing.cpu_seconds,
        peak_megabytes=peak_megabytes(),
        mean_absolute_error=float(np.abs(estimates["survival"] - known).mean()),
        share_covered=float(((estimates["lower"] < known) & (known < estimates["upper"])).mean()),
    )


if __name__ == "__main__":
    main()
