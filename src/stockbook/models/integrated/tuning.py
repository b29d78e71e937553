"""Settings that a fit suggests: the bias ramp, and the weights of length and age samples."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from stockbook.arrays import Floats
from stockbook.inference import Fit
from stockbook.inference.diagnostics.residuals import effective_sizes
from stockbook.models.integrated.setup.dynamics import ramp_shares

_FEWEST_DEVIATIONS, _FEWEST_SAMPLES = 5, 3


class Ramp(NamedTuple):
    """As ``ramp`` and ``greatest_adjustment`` in ``[integrated.recruitment]``."""

    years: tuple[float, ...] | None
    greatest: float

    def at(self, years: Floats) -> Floats:
        return ramp_shares(self.years, self.greatest, years)

    def ending_earlier(self, by: int) -> "Ramp":
        if self.years is None:
            return self
        none, full, *fall = self.years
        return self._replace(years=(none, full, *(max(year - by, full) for year in fall)))


def information(fit: Fit) -> pd.Series:
    """By year, the share of a recruitment deviation's variance that the data remove.

    That is the share of σ²/2 that keeps mean recruitment unbiased (Methot and Taylor 2011).
    """
    table = fit.parameters[fit.parameters["estimated"]]
    errors = table["se"][table.index.str.fullmatch(r"recruitment_deviation_\d+")]
    if fit.covariance is None or errors.empty:
        return pd.Series(dtype=float)
    years = pd.Index([int(name.rpartition("_")[2]) for name in errors.index], name="year")
    shares = 1 - (errors.fillna(0) / fit.estimates["recruitment_sd"]) ** 2
    return shares.clip(0).set_axis(years).rename(None).sort_index()


def suggested_ramp(shares: pd.Series) -> Ramp | None:
    """The ramp that is nearest, by least squares, to each year's share; None from too few."""
    if len(shares) < _FEWEST_DEVIATIONS:
        return None
    years = shares.index.to_numpy(float)
    first, last, span = years[0], years[-1], len(years)
    bounds = [first - span] * 4 + [0], [last + span] * 4 + [1]

    def misses(x: Floats) -> Floats:
        return Ramp(tuple(np.sort(x[:4])), x[4]).at(years) - shares.to_numpy()

    starts = (
        [first + span * start, first + span * (start + rise), last - span * fall, last + 1.5, 0.5]
        for start, rise, fall in product((-0.05, 0.3, 0.6), (0.1, 0.25), (0.02, 0.12))
    )
    found = (scipy.optimize.least_squares(misses, x, bounds=bounds, max_nfev=60) for x in starts)
    best = min(found, key=lambda each: each.cost).x
    return Ramp(tuple(np.sort(best[:4]).round(1).tolist()), round(float(best[4]), 3))


def francis_factors(fit: Fit) -> dict[tuple[str, str], float]:
    """By kind and source, what sample sizes must be multiplied by for their means to fit."""
    sizes = effective_sizes(fit)
    sizes = sizes[sizes["samples"] >= _FEWEST_SAMPLES].set_index(["kind", "fleet"])
    return (sizes["francis"] / sizes["model"]).dropna().to_dict()
