"""Quota control rules that scale a tonnage by indicators (O'Neill and Leigh 2016)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockbook.errors import InputError, Problem
from stockbook.stock.sections.quota import OVERALL

ROOTS = {"cube_root": 3, "square_root": 2, "linear": 1}


def survival_at(natural_mortality: float, multiple: float) -> float:
    """Annual survival when total mortality is ``multiple`` times natural mortality."""
    return float(np.exp(-multiple * natural_mortality))


def quota_options(
    ratios: Mapping[str, float], bases: Mapping[str, float], maximum_tonnes: float | None = None
) -> pd.DataFrame:
    """The quota, min(base × ratio^(1/x), maximum), for each rule, transformation and indicator.

    ``ratios`` holds each indicator's recent mean over its target, and ``bases`` the tonnes that
    each rule scales. The indicator "Overall" takes the mean of the others' multipliers. Columns:
    rule, transformation, indicator, multiplier, tonnes, capped.
    """
    values = np.array(list(ratios.values()), dtype=float)
    if not len(values) or not np.all(np.isfinite(values) & (values >= 0)):
        cause = f"A quota needs indicators whose ratios are zero or more, not {dict(ratios)}."
        raise InputError(Problem(cause, "Check the indicators and their targets."))
    if OVERALL in ratios:
        raise InputError(Problem(f"'{OVERALL}' names the mean of the indicators.", "Rename it."))
    cap = np.inf if maximum_tonnes is None else maximum_tonnes
    if not cap > 0 or not bases or not all(0 < base < np.inf for base in bases.values()):
        raise InputError(Problem("A base or maximum tonnage is not above zero.", "Correct it."))
    rows = []
    for rule, base in bases.items():
        for transformation, root in ROOTS.items():
            multipliers = values ** (1 / root)
            for name, theta in [
                *zip(ratios, multipliers, strict=True),
                (OVERALL, multipliers.mean()),
            ]:
                tonnes = float(base * theta)
                rows.append((rule, transformation, name, theta, min(tonnes, cap), tonnes > cap))
    columns = ["rule", "transformation", "indicator", "multiplier", "tonnes", "capped"]
    return pd.DataFrame(rows, columns=columns)
