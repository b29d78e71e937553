"""How much length varies among catches, and what that does to the worth of a sample."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from stockbook.biology import linear_model
from stockbook.biology.samples import require

FACTORS = ("year", "gear", "area")


class CatchVariation(NamedTuple):
    """A nested analysis of variance of length.

    ``explained`` is the share of the total sum of squares that catch adds to the factors.
    ``effective_size`` is the number of fish, drawn singly, whose mean length would be as precise
    (Pennington and Vølstad 1994). ``catches`` has each catch's size and mean length.
    """

    tests: pd.DataFrame
    explained: float
    effective_size: float
    catches: pd.DataFrame


def catch_variation(fish: pd.DataFrame) -> CatchVariation:
    """Test catch, nested in year, gear and area; and test those factors among catches' means."""
    fish = fish.dropna(subset=["catch", "length"])
    factors = linear_model.usable_factors(fish, FACTORS)
    by_catch = fish.groupby([*factors, "catch"])["length"]
    catches = by_catch.agg(fish="size", mean="mean").reset_index()
    cells = fish.groupby(factors)["length"] if factors else None
    among_freedom = len(catches) - (1 if cells is None else cells.ngroups)
    within_freedom = len(fish) - len(catches)
    purpose = "the variation among catches"
    require(among_freedom + 1, 2, "catches of one year, gear and area", purpose)
    require(fish["length"].nunique(), 2, "different lengths", purpose)
    require(within_freedom + 1, 2, "fish in one catch", purpose)

    length, catch_mean = fish["length"], by_catch.transform("mean")
    among = np.sum(
        (catch_mean - (length.mean() if cells is None else cells.transform("mean"))) ** 2
    )
    ratio = among / among_freedom / (np.sum((length - catch_mean) ** 2) / within_freedom)
    tests = linear_model.type_three_tests(catches, "mean", [(name,) for name in factors])
    p_value = fdtrc(among_freedom, within_freedom, ratio)
    tests.loc[len(tests)] = ["catch", among_freedom, ratio, p_value, within_freedom]

    influence = catches["fish"] * (catches["mean"] - length.mean()) / len(fish)
    variance_of_mean = np.sum(influence**2) * len(catches) / (len(catches) - 1)
    explained = among / np.sum((length - length.mean()) ** 2)
    effective = length.var() / max(variance_of_mean, length.var() / len(fish))
    return CatchVariation(tests, float(explained), float(effective), catches)
