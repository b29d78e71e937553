"""How length varies among years, zones, vessels and samples: a mixed model fitted by REML."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, optimize, stats

from stockbook.arrays import Floats
from stockbook.biology.linear_model import usable_factors
from stockbook.errors import InputError, Problem


@dataclass(frozen=True, eq=False)
class LengthVariance:
    """``components`` has source, levels, variance (cm²) and se, which is NaN at a variance of zero.

    The Wald F statistic tests for differences among years, and is NaN with one year.
    """

    components: pd.DataFrame
    year_f: float
    year_df: tuple[int, int]
    year_p: float
    converged: bool


def _sample_means(samples: pd.DataFrame, factors: list[str]) -> tuple[pd.DataFrame, float]:
    """Each sample's size and mean length, and the sum of squares within samples."""
    keys = ["year", *factors, "sample"]
    sums = samples.assign(total=samples["count"] * samples["length"]).groupby(keys)
    fitted = sums["total"].transform("sum") / sums["count"].transform("sum")
    means = sums[["count", "total"]].sum().reset_index()
    within = float((samples["count"] * (samples["length"] - fitted) ** 2).sum())
    return means.assign(mean=means["total"] / means["count"]), within


def length_variance(samples: pd.DataFrame) -> LengthVariance:
    """Fit length = year + zone + vessel + sample + error, with all but year random.

    Zone and vessel enter where every record has one and they take two values or more.
    """
    samples = samples[samples["count"] > 0]
    factors = usable_factors(samples, [name for name in ("zone", "vessel") if name in samples])
    means, within = _sample_means(samples, factors)
    blocks = [pd.get_dummies(means[name]).to_numpy(float) for name in ("year", *factors)]
    years, levels = blocks[0].shape[1], [block.shape[1] for block in blocks[1:]]
    design, sizes = np.hstack(blocks), means["count"].to_numpy()
    spare, within_df = len(means) - np.linalg.matrix_rank(design), sizes.sum() - len(means)
    if spare < 2 or within_df < 2 or within <= 0:
        cause = "Too few samples, or too few fish in each, to divide up the variance in length."
        raise InputError(Problem(cause, "It needs several samples a year, each of several fish."))
    response = (means["mean"] - means["mean"].mean()).to_numpy()

    def solved(variances: Floats) -> tuple[float, Floats, Floats]:
        """Henderson's equations: −log restricted likelihood, the solution and its factor."""
        scaled = design * np.r_[np.ones(years), np.repeat(np.sqrt(variances[:-2]), levels)]
        noise = variances[-2] + variances[-1] / sizes
        weighted = scaled.T / noise
        factor = linalg.cholesky(weighted @ scaled + np.diag(np.arange(len(weighted)) >= years))
        effects = linalg.cho_solve((factor, False), weighted @ response)
        value = np.log(noise).sum() + 2 * np.log(np.diag(factor)).sum()
        value += response @ ((response - scaled @ effects) / noise)
        value += within_df * np.log(variances[-1]) + within / variances[-1]
        return float(value / 2), effects, factor

    unit = within / within_df
    found = optimize.minimize(
        lambda roots: solved(unit * roots**2)[0] - within_df * (np.log(unit) + 1) / 2,
        np.r_[np.full(len(factors) + 1, 0.3), 1.0],
        method="Nelder-Mead",
        options={"xatol": 1e-6, "fatol": 1e-8, "maxfev": 4000, "maxiter": 4000},
    )
    variances = np.where(found.x**2 < 1e-8, 0.0, unit * found.x**2)

    free = np.flatnonzero(variances)
    steps = 0.01 * np.diag(variances)[free]
    corners = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]
    curvature = np.array(
        [
            [sum(s * solved(variances + i * a + j * b)[0] for i, j, s in corners) for b in steps]
            for a in steps
        ]
    ) / (4 * np.outer(steps.sum(1), steps.sum(1)))
    errors = np.full(len(variances), np.nan)
    if np.all(np.linalg.eigvalsh(curvature) > 0):
        errors[free] = np.sqrt(np.diag(np.linalg.inv(curvature)))

    _, effects, factor = solved(variances)
    contrasts = np.diff(np.eye(years, len(effects)), axis=0)
    f = np.nan
    if years > 1:
        covariance = contrasts @ linalg.cho_solve((factor, False), contrasts.T)
        f = contrasts @ effects @ np.linalg.solve(covariance, contrasts @ effects) / (years - 1)
    components = {
        "source": [*factors, "sample", "fish"],
        "levels": [*levels, len(means), round(sizes.sum())],
        "variance": variances,
        "se": errors,
    }
    df = (years - 1, int(spare))
    p = float(stats.f.sf(f, *df))
    return LengthVariance(pd.DataFrame(components), float(f), df, p, bool(found.success))
