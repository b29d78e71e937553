"""Marginal increments: whether the otolith lays down one zone a year, and when."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from stockbook.biology import linear_model
from stockbook.biology.samples import require

_ZONE_GROUPS = np.array(["1", "2", "3 or more"])


def marginal_increments(fish: pd.DataFrame, zones: pd.Series) -> pd.DataFrame:
    """The dated fish whose increment is known, with their month, zones and increment.

    The increment is the growth beyond the last zone, as a share of the growth between the last two
    zones, or of the last zone's radius if it is the only one. ``zones`` is indexed by fish.
    """
    counted = fish["fish"].map(zones).astype(float)
    inner = fish["previous_zone"].mask(fish["previous_zone"].isna() & (counted <= 1), 0.0)
    increment = (fish["otolith_radius"] - fish["last_zone"]) / (fish["last_zone"] - inner)
    known = increment.notna() & fish["date"].notna() & counted.notna()
    group = np.where(inner[known] == 0, 0, np.clip(np.round(counted[known]), 2, 3) - 1)
    return fish[known].assign(
        month=fish["date"][known].dt.month,
        zones=_ZONE_GROUPS[group.astype(int)],
        increment=increment[known],
    )


def monthly_increments(increments: pd.DataFrame) -> pd.DataFrame:
    """Means by month and number of zones, with a 95% interval where there are three fish."""
    table = increments.groupby(["zones", "month"])["increment"].agg(["size", "mean", "sem"])
    margin = (stdtrit(table["size"] - 1, 0.975) * table.pop("sem")).where(table["size"] > 2)
    table = table.assign(lower=table["mean"] - margin, upper=table["mean"] + margin)
    return table.rename(columns={"size": "fish"}).reset_index()


class IncrementModel(NamedTuple):
    """Type III tests of the terms selected, and each month's least-squares mean."""

    tests: pd.DataFrame
    months: pd.DataFrame


def increment_model(increments: pd.DataFrame) -> IncrementModel:
    """Explain increments by month, and by whichever of zones, sex, area and year matter."""
    require(increments["month"].nunique(), 3, "months", "marginal increment analysis")
    factors = linear_model.usable_factors(increments, ["month", "zones", "sex", "area", "year"])
    terms = linear_model.forward_selection(increments, "increment", factors, [("month",)])
    others = [term[0] for term in terms[1:] if len(term) == 1]
    return IncrementModel(
        linear_model.type_three_tests(increments, "increment", terms),
        linear_model.least_squares_means(increments, "increment", "month", others),
    )
