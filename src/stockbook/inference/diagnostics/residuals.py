"""What the residuals say: runs tests, and the effective sizes of length and age samples."""

from math import comb

import numpy as np
import pandas as pd
import scipy

from stockbook.arrays import Floats
from stockbook.inference.protocol import Sampled
from stockbook.inference.result import Fit

SIGNIFICANCE = 0.05
_SAMPLE = ["kind", "fleet", "year", "sex"]


def runs_test(residuals: Floats) -> tuple[int, float]:
    """The number of runs of one sign, and the exact chance of so few in a random order.

    Zeros are left out. Where all signs are the same, the chance is that of a fair coin.
    """
    signs = np.sign(residuals[residuals != 0])
    above, below = int((signs > 0).sum()), int((signs < 0).sum())
    if not above or not below:
        return min(len(signs), 1), min(2.0 ** (1 - len(signs)), 1.0)
    runs = 1 + int((signs[1:] != signs[:-1]).sum())

    def orders(count: int) -> int:
        more, fewer = (count - 1) // 2, count // 2 - 1
        starting_above = comb(above - 1, more) * comb(below - 1, fewer)
        return starting_above + comb(above - 1, fewer) * comb(below - 1, more)

    return runs, sum(map(orders, range(2, runs + 1))) / comb(above + below, above)


def residual_series(fit: Fit) -> pd.DataFrame:
    """Log residuals of indices, mean lengths and mean ages: data, series, year, residual."""
    index = fit.model.index_fit(fit.values)
    parts = [index.assign(data="index")] if len(index) else []
    samples = _samples(fit)
    if len(samples):
        weighted = samples[["observed", "predicted"]].mul(samples["size"].fillna(1.0), axis=0)
        means = weighted.groupby(["kind", "fleet", "year"]).sum().reset_index()
        parts.append(means.assign(data="mean " + means["kind"], series=means["fleet"]))
    if not parts:
        return pd.DataFrame(columns=["data", "series", "year", "residual"])
    both = pd.concat(parts).query("observed > 0 and predicted > 0")
    both = both.assign(residual=np.log(both["observed"] / both["predicted"]))
    both = both.sort_values(["data", "series", "year"], ignore_index=True)
    return both[["data", "series", "year", "residual"]]


def runs_tests(residuals: pd.DataFrame) -> pd.DataFrame:
    """A runs test of each series: data, series, years, runs, p and passed.

    ``passed`` is None where no order of the signs could have failed. The 5% level is shared among
    the series tested, so that a sound model fails the whole table no more than one time in twenty.
    """
    rows = []
    for (data, series), group in residuals.groupby(["data", "series"], sort=False):
        ordered = group.sort_values("year")["residual"].to_numpy(float)
        rows.append(
            (data, series, len(ordered), *runs_test(ordered), runs_test(np.sort(ordered))[1])
        )
    table = pd.DataFrame(rows, columns=["data", "series", "years", "runs", "p", "least"])
    level = SIGNIFICANCE / max((table["least"] < SIGNIFICANCE).sum(), 1)
    passed = (table["p"] >= level).astype(object).where(table["least"] < level, None)
    return table.drop(columns="least").assign(level=level, passed=passed)


def _samples(fit: Fit) -> pd.DataFrame:
    """Each sample's sizes, observed and predicted mean, predicted variance and raggedness."""
    if not isinstance(fit.model, Sampled) or (rows := fit.model.sample_fit(fit.values)).empty:
        return pd.DataFrame()
    x, observed, predicted = rows["x"], rows["observed"], rows["predicted"]
    terms = {
        "observed": x * observed,
        "predicted": x * predicted,
        "square": x**2 * predicted,
        "binomial": predicted * (1 - predicted),
        "error": (observed - predicted) ** 2,
    }
    grouped = rows.assign(**terms).groupby(_SAMPLE, dropna=False)
    samples = grouped[list(terms)].sum().join(grouped[["size", "effective_size"]].first())
    variance = samples["square"] - samples["predicted"] ** 2
    if "variance" in rows:
        variance = grouped["variance"].first().fillna(variance)
    return samples.assign(variance=variance)


def effective_sizes(fit: Fit) -> pd.DataFrame:
    """For each kind and fleet: samples, and the mean fish, model, raggedness and francis sizes.

    ``model`` is the model's own size. ``raggedness`` is the harmonic mean of McAllister and
    Ianelli's size. ``francis`` is the size at which the means scatter as much as they should.
    """
    columns = ["kind", "fleet", "samples", "fish", "model", "raggedness", "francis"]
    if (samples := _samples(fit)).empty:
        return pd.DataFrame(columns=columns)
    rows = []
    for (kind, fleet), s in samples.groupby(["kind", "fleet"]):
        used = s["effective_size"].fillna(s["size"]).fillna(1.0)
        scatter = ((s["observed"] - s["predicted"]) / np.sqrt(s["variance"] / used)).var()
        with np.errstate(divide="ignore"):
            raggedness = 1 / (s["error"] / s["binomial"]).mean()
            francis = used.mean() / np.float64(scatter)
        model = s["effective_size"].mean()
        rows.append((kind, fleet, len(s), s["size"].mean(), model, raggedness, francis))
    return pd.DataFrame(rows, columns=columns)


def overweighted(sizes: pd.DataFrame) -> pd.DataFrame:
    """The rows of ``effective_sizes`` whose means scatter more than their weight allows.

    The model's size over Francis's is a variance that should be 1, so its test is chi-squared. The
    5% level is shared among the rows.
    """
    tested = sizes[(sizes["samples"] > 1) & (sizes["model"] > 0)]
    freedom, ratio = tested["samples"] - 1.0, tested["model"] / tested["francis"]
    chance = scipy.special.chdtrc(freedom.to_numpy(float), (freedom * ratio).to_numpy(float))
    return tested[chance < SIGNIFICANCE / max(len(tested), 1)]
