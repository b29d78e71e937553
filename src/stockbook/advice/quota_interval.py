"""The error that a quota takes on from its indicators."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from stockbook.advice.quota_rules import ROOTS
from stockbook.arrays import Floats
from stockbook.stock.sections.quota import Quota

_DRAWS = 20_000


class QuotaInterval(NamedTuple):
    """``limits`` has the overall quota's lower and upper 95% limits by rule and transformation.

    ``exact`` names the indicators with a value whose error is unknown, and so left out.
    """

    limits: pd.DataFrame
    exact: tuple[str, ...]


def _drawn(values: pd.DataFrame, rng: np.random.Generator) -> tuple[Floats, pd.Series]:
    """Draws [draw, year] with each value's own median and limits, and which values have limits."""
    value, lower, upper = values[["value", "lower", "upper"]].to_numpy(float).T
    with np.errstate(all="ignore"):
        down, up = np.log(value / lower), np.log(upper / value)
    known = np.isfinite(up) & ~np.isnan(down)
    down = np.where(np.isfinite(down), down, up)
    noise = rng.standard_normal((_DRAWS, len(value))) / ndtri(0.975)
    spread = np.where(known, np.where(noise < 0, down, up), 0.0).clip(min=0)
    return value * np.exp(noise * spread), pd.Series(known, values.index)


def quota_interval(
    quota: Quota,
    history: pd.DataFrame,
    targets: Mapping[str, float],
    bases: Mapping[str, float],
    seed: int = 1,
) -> QuotaInterval | None:
    """Draw the indicators and apply the rules to each draw; None if no indicator has an error.

    ``history`` is as in ``QuotaAdvice``. Years and series are drawn independently. Indicators of
    one series share its draws, and a target that is a mean of its years moves with them.
    """
    rng, series = np.random.default_rng(seed), {}
    sources = {each.name: f"{each.source} {each.series}" for each in quota.indicators}
    for source, rows in history.groupby(history["indicator"].map(sources)):
        values = rows.drop_duplicates("year").set_index("year")
        draws, known = _drawn(values, rng)
        series[source] = pd.DataFrame(draws, columns=values.index), known
    ratios, exact, varied = [], [], False
    for indicator in quota.indicators:
        drawn, known = series[sources[indicator.name]]
        recent = history["year"][(history["indicator"] == indicator.name) & history["recent"]]
        past = indicator.target_years or []
        target = drawn[past].mean(axis=1) if past else targets[indicator.name]
        ratios.append(drawn[recent].mean(axis=1) / target)
        varied |= known[[*recent, *past]].any()
        exact += [indicator.name] * (not known[[*recent, *past]].all())
    if not varied:
        return None
    limits = {}
    for transformation, root in ROOTS.items():
        multipliers = np.quantile(np.mean(np.power(ratios, 1 / root), axis=0), [0.025, 0.975])
        for rule, base in bases.items():
            limits[rule, transformation] = (base * multipliers).clip(0, quota.maximum_tonnes)
    table = pd.DataFrame(limits, index=["lower", "upper"]).T
    return QuotaInterval(table.rename_axis(["rule", "transformation"]).sort_index(), tuple(exact))
