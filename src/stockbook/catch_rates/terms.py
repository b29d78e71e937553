"""Tables of a fitted model's coefficients and terms."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from stockbook.catch_rates.design import term_keys
from stockbook.catch_rates.glm import Glm
from stockbook.reading.formula import term_label


def coefficient_table(part: str, fit: Glm) -> pd.DataFrame:
    blocks = fit.design.blocks
    terms = [term_label(block.term) or "(Intercept)" for block in blocks]
    return pd.DataFrame(
        {
            "part": part,
            "term": np.repeat(terms, [block.width for block in blocks]),
            "name": [name for block in blocks for name in block.names()],
            "estimate": np.where(fit.kept, fit.coefficients, np.nan),
            "se": np.where(fit.kept, np.sqrt(np.abs(np.diag(fit.covariance))), np.nan),
            "aliased": ~fit.kept,
        }
    )


def term_table(part: str, fit: Glm, growing: Sequence[Glm] | None = None) -> pd.DataFrame:
    """``growing`` holds the fits of the first term, the first two, and so on, if they are known."""
    from scipy.special import chdtrc, fdtrc

    terms, variables = fit.design.terms, fit.design.variables
    growing = growing or [fit.with_terms(terms[: n + 1]) for n in range(len(terms))]
    null = fit.with_terms(())
    rows = []
    for term, (before, after) in zip(terms, itertools.pairwise([null, *growing]), strict=True):
        df, deviance = after.rank - before.rank, max(before.deviance - after.deviance, 0.0)
        scaled = deviance / max(fit.dispersion, 1e-300)
        if not df:
            p_value = 1.0
        elif fit.distribution.estimates_dispersion:
            p_value = fdtrc(df, fit.residual_df, scaled / df)
        else:
            p_value = chdtrc(df, scaled)
        keys = term_keys(term, variables)
        columns = fit.design.columns_of([t for t in terms if keys <= term_keys(t, variables)])
        columns = columns[fit.kept[columns]]
        estimates, covariance = fit.coefficients[columns], fit.covariance[np.ix_(columns, columns)]
        wald = estimates @ np.linalg.solve(covariance, estimates) if fit.dispersion else np.inf
        explained = deviance / null.deviance if null.deviance > 1e-6 else 0.0
        tests = (p_value, wald, len(columns), chdtrc(len(columns), wald) if len(columns) else 1.0)
        rows.append((part, term_label(term), df, deviance, explained, *tests))
    names = ["part", "term", "df", "deviance", "explained", "p_value"]
    return pd.DataFrame(rows, columns=[*names, "wald", "wald_df", "wald_p_value"])
