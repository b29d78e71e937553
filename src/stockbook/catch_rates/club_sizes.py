"""The size of the fish in club catches, through time (Hoyle et al. 2000, section 7.4.2.6)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from stockbook.biology import linear_model
from stockbook.biology.allometry import fit_line
from stockbook.biology.samples import require
from stockbook.stock.sections.biology import PowerCurve


class ClubSizes(NamedTuple):
    """Sizes are fork lengths in centimetres, or with no weight curve, kilograms: see ``unit``.

    ``years`` has year, trips, mean, lower, upper and the fitted line. ``tests`` has the F tests of
    two models, in which ``year_as`` is a factor or a line. ``trend`` is the change a year and its
    95% limits, from the scatter of the yearly means.
    """

    years: pd.DataFrame
    tests: pd.DataFrame
    trend: tuple[float, float, float]
    unit: str


def weighed_trips(trips: pd.DataFrame) -> pd.DataFrame:
    """The trips that give both a number of this stock and their weight."""
    return trips[(trips["catch"] > 0) & (trips["catch_weight"] > 0)]


def club_sizes(trips: pd.DataFrame, curve: PowerCurve | None) -> ClubSizes:
    """Model the size of each weighed trip's average fish on place, month, club and year."""
    require(trips["year"].nunique(), 4, "years with weights", "a trend in size")
    size = trips["catch_weight"] / trips["catch"]
    rows = trips.assign(size=(size / curve.coefficient) ** (1 / curve.exponent) if curve else size)
    factors = linear_model.usable_factors(rows, ["location", "month", "club"])
    terms: list[linear_model.Term] = [(name,) for name in factors]
    terms += [("location", "month")] * ({"location", "month"} <= set(factors))
    tests = [
        linear_model.type_three_tests(rows, "size", [*terms, (year,)]).assign(year_as=name)
        for name, year in (("factor", "year"), ("line", linear_model.Slope("year")))
    ]
    means = linear_model.least_squares_means(rows, "size", "year", factors)
    margin = stdtrit(tests[0]["residual_freedom"].iloc[0], 0.975) * means["se"]
    since = means["year"] - means["year"].mean()
    line = fit_line(since, means["mean"])
    years = means[["year", "mean"]].assign(
        trips=means["year"].map(rows["year"].value_counts()),
        lower=means["mean"] - margin,
        upper=means["mean"] + margin,
        fitted=line.intercept + line.slope * since,
    )
    reach = float(stdtrit(len(years) - 2, 0.975) * np.sqrt(line.covariance[1, 1]))
    trend = (line.slope, line.slope - reach, line.slope + reach)
    return ClubSizes(years, pd.concat(tests, ignore_index=True), trend, "cm" if curve else "kg")
