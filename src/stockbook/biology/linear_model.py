"""Analysis of variance on factors: F tests, forward selection and least-squares means."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from stockbook.arrays import Floats
from stockbook.biology.samples import require

Term = tuple[str, ...]
Residual = tuple[float, int]


class Slope(str):
    """The name of a column that enters a model as a straight line, and not as a factor."""


class FTest(NamedTuple):
    """Whether a model's extra parameters reduce the sum of squares by more than chance would."""

    statistic: float
    extra_parameters: int
    residual_df: int
    p_value: float


def f_test(simple_rss: float, simple_df: int, full_rss: float, full_df: int) -> FTest:
    """Compare nested least-squares fits by residual sum of squares and degrees of freedom."""
    extra = simple_df - full_df
    if extra < 1 or full_df < 1:
        raise ValueError("The fuller model needs more parameters, and fewer than there are data.")
    error = max(full_rss, 1e-300 * full_df), full_df
    _, statistic, p_value = _f_test((simple_rss, simple_df), (full_rss, full_df), error)
    return FTest(statistic, extra, full_df, p_value)


def usable_factors(frame: pd.DataFrame, candidates: Sequence[str]) -> list[str]:
    """The candidates that every row has, and that vary."""
    return [name for name in candidates if frame[name].notna().all() and frame[name].nunique() > 1]


def _contrasts(levels: int) -> Floats:
    return np.vstack([np.eye(levels - 1), -np.ones(levels - 1)])


def _design(frame: pd.DataFrame, terms: Sequence[Term]) -> Floats:
    """An intercept, and then each term's columns, with effects that sum to zero."""
    blocks = [np.ones((len(frame), 1))]
    for term in terms:
        block = blocks[0]
        for factor in term:
            if isinstance(factor, Slope):
                values = frame[str(factor)].to_numpy(float)
                columns = (values - values.mean())[:, None] / (values.std() or 1.0)
            else:
                codes, levels = pd.factorize(frame[factor], sort=True)
                columns = _contrasts(len(levels))[codes]
            block = (block[:, :, None] * columns[:, None, :]).reshape(len(frame), -1)
        blocks.append(block)
    return np.hstack(blocks)


def _residual(frame: pd.DataFrame, response: str, terms: Sequence[Term]) -> Residual:
    """The residual sum of squares and its degrees of freedom."""
    design, values = _design(frame, terms), frame[response].to_numpy(float)
    fitted, _, rank, _ = np.linalg.lstsq(design, values, rcond=1e-9)
    return float(np.sum((values - design @ fitted) ** 2)), len(values) - int(rank)


def _f_test(smaller: Residual, larger: Residual, error: Residual) -> tuple[int, float, float]:
    freedom = smaller[1] - larger[1]
    if freedom < 1 or error[1] < 1 or error[0] <= 0:
        return freedom, np.nan, np.nan
    ratio = max(smaller[0] - larger[0], 0) / freedom / (error[0] / error[1])
    return freedom, ratio, float(fdtrc(freedom, error[1], ratio))


def type_three_tests(frame: pd.DataFrame, response: str, terms: Sequence[Term]) -> pd.DataFrame:
    """Test each term, given all the others. A term that they wholly confound has no test.

    Where an interaction has empty cells, its factors have no type III test. They are then tested
    without it (type II), against the whole model's error.
    """
    full = _residual(frame, response, terms)
    require(len(frame), len(frame) - full[1] + 1, "records", "an analysis of variance")
    complete = len(frame) - full[1] == _design(frame, terms).shape[1]
    rows = []
    for term in terms:
        given = [t for t in terms if t != term and (complete or not set(term) < set(t))]
        without, with_it = (_residual(frame, response, model) for model in (given, [*given, term]))
        rows.append((" × ".join(term), *_f_test(without, with_it, full), full[1]))
    columns = ["term", "degrees_of_freedom", "f_ratio", "p_value", "residual_freedom"]
    return pd.DataFrame(rows, columns=columns)


def forward_selection(
    frame: pd.DataFrame, response: str, factors: Sequence[str], start: Sequence[Term] = ()
) -> list[Term]:
    """Add the most significant factor, or pair of factors already in, while one has p < 0.05."""
    terms = list(start)
    while True:
        pairs = combinations([name for name in factors if (name,) in terms], 2)
        waiting = [t for t in (*((name,) for name in factors), *pairs) if t not in terms]
        current = _residual(frame, response, terms)
        added = {term: _residual(frame, response, [*terms, term]) for term in waiting}
        p_values = {term: _f_test(current, fit, fit)[2] for term, fit in added.items()}
        significant = [term for term in waiting if p_values[term] < 0.05]
        if not significant:
            return terms
        terms.append(min(significant, key=p_values.__getitem__))


def least_squares_means(
    frame: pd.DataFrame, response: str, factor: str, others: Sequence[str] = ()
) -> pd.DataFrame:
    """The mean of each level of ``factor``, with the other factors' levels weighted equally.

    The model is additive, and leaves out any other factor that is confounded with the rest.
    ``p_value`` compares each level with the lowest, with Tukey's adjustment for all pairs.
    """
    from scipy.stats import studentized_range

    terms: list[Term] = [(factor,)]
    for other in others:
        design = _design(frame, [*terms, (other,)])
        if np.linalg.matrix_rank(design) == design.shape[1]:
            terms.append((other,))
    design, (squares, freedom) = _design(frame, terms), _residual(frame, response, terms)
    require(len(frame), len(frame) - freedom + 1, "records", "least-squares means")
    levels = np.sort(frame[factor].unique())
    rows = np.zeros((len(levels), design.shape[1]))
    rows[:, 0], rows[:, 1 : len(levels)] = 1, _contrasts(len(levels))
    inverse = np.linalg.inv(design.T @ design)
    means = rows @ inverse @ design.T @ frame[response].to_numpy(float)
    covariance = rows @ inverse @ rows.T * squares / freedom
    variance, lowest = np.diag(covariance), means.argmin()
    with np.errstate(invalid="ignore", divide="ignore"):
        spread = np.sqrt((variance + variance[lowest] - 2 * covariance[lowest]) / 2)
        ranges = (means - means[lowest]) / spread
    p_value = studentized_range.sf(ranges, len(levels), freedom)
    return pd.DataFrame({factor: levels, "mean": means, "se": variance**0.5, "p_value": p_value})
