"""Simulated fish with known survival."""

import numpy as np

from stockbook.cohorts.survival.growth import SizeAtAge
from stockbook.cohorts.survival.samples import survival_samples
from stockbook.simulate.otolith_samples import Recipe, sample_fish
from stockbook.stock.sections.fishery import Samples

SURVIVAL = [0.45, 0.3, 0.55, 0.25, 0.4, 0.5, 0.35]
LENGTH = {"asymptotic_length": 20.6, "growth_rate": 0.32, "age_at_zero": -2.7, "variance": 1.6}
OTOLITH = {"asymptotic_length": 26.0, "growth_rate": 0.18, "age_at_zero": -3.3, "variance": 1.0}
BINS = Samples(length_bin=0.5)
# Classes 0.5 cm wide add their own variance to that of length.
GROWTH = SizeAtAge.von_bertalanffy(**{**LENGTH, "variance": 1.6 + 0.5**2 / 12})


def tables(seed=1, **changes):
    recipe = {
        "first_year": 2000,
        "survival": SURVIVAL,
        "young": [0.5, 1.6],
        "oldest_age": 7,
        "growth": LENGTH,
        "otolith_growth": OTOLITH,
        "samples_a_year": 12,
        "fish_a_sample": 150,
        "otoliths_a_class": 30,
        **changes,
    }
    return sample_fish(Recipe.model_validate(recipe), 0.5, np.random.default_rng(seed))


def arranged(drawn, **options):
    options = {"bins": BINS, "recruited_age": 2, **options}
    return survival_samples(drawn["otoliths"], drawn["length_samples"], **options)


def in_sampled_years(fit):
    return fit.survival[fit.survival["year"] >= 2000]
