"""Fecundity at length, and the gonad index through the year."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from stockbook.biology import linear_model
from stockbook.biology.allometry import fit_line
from stockbook.biology.samples import each_group, require


class Fecundity(NamedTuple):
    """Two curves of mean eggs against length L: a exp(b L), and the power curve a L^b.

    ``fits`` has form, coefficient (a), slope (b), slope_se, residual_sd (of log eggs) and fish.
    ``curves`` and ``points`` have length and eggs, and ``curves`` the form too.
    """

    fits: pd.DataFrame
    curves: pd.DataFrame
    points: pd.DataFrame


def fit_fecundity(gonads: pd.DataFrame) -> Fecundity:
    """Regress log eggs on length, and on its log. Half the residual variance gives the mean."""
    points = gonads[["length", "fecundity"]].dropna().rename(columns={"fecundity": "eggs"})
    lengths, fits, curves = np.linspace(points["length"].min(), points["length"].max()), [], []
    for form, scale in (("exponential", np.asarray), ("power", np.log)):
        line = fit_line(scale(points["length"]), np.log(points["eggs"]))
        coefficient = np.exp(line.intercept + line.residual_sd**2 / 2)
        se = np.sqrt(line.covariance[1, 1])
        fits.append((form, coefficient, line.slope, se, line.residual_sd, line.fish))
        eggs = coefficient * np.exp(line.slope * scale(lengths))
        curves.append(pd.DataFrame({"form": form, "length": lengths, "eggs": eggs}))
    columns = ["form", "coefficient", "slope", "slope_se", "residual_sd", "fish"]
    return Fecundity(pd.DataFrame(fits, columns=columns), pd.concat(curves), points)


class GonadIndex(NamedTuple):
    """``months`` has sex, month, fish, and the index (a share of body weight) with 95% limits.

    ``tests`` has each sex's F tests of month, year and body weight.
    """

    months: pd.DataFrame
    tests: pd.DataFrame
    notes: list[str]

    @property
    def peaks(self) -> dict[str, int]:
        """Each sex's month with the highest index."""
        rising = self.months.sort_values(["sex", "index"]) if len(self.months) else self.months
        return {row["sex"]: row["month"] for row in rising.to_dict("records")}


def _monthly(fish: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    require(fish["month"].nunique(), 2, "months", "a gonad index")
    others = [linear_model.Slope("weight"), *linear_model.usable_factors(fish, ["year"])]
    tests = linear_model.type_three_tests(fish, "root", [(name,) for name in ("month", *others)])
    means = linear_model.least_squares_means(fish, "root", "month", others)
    margin = stdtrit(tests["residual_freedom"].iloc[0], 0.975) * means["se"]
    index = {
        name: (means["mean"] + side * margin).clip(lower=0) ** 2 / fish["weight"].mean()
        for name, side in (("index", 0), ("lower", -1), ("upper", 1))
    }
    counts = means["month"].map(fish["month"].value_counts())
    return means[["month"]].assign(fish=counts, **index), tests


def gonad_index(gonads: pd.DataFrame) -> GonadIndex:
    """Model the square root of gonad weight on body weight, year and month, for each sex.

    The index is a month's mean at the sex's mean body weight, squared, over that weight.
    """
    weighed = gonads.dropna(subset="gonad_weight")
    fish = weighed.dropna(subset=["date", "weight"])
    date = pd.to_datetime(fish["date"]).dt
    fish = fish.assign(month=date.month, year=date.year, root=np.sqrt(fish["gonad_weight"]))
    found, notes = each_group(fish.groupby("sex"), _monthly)
    if lacking := len(weighed) - len(fish):
        notes.append(f"Weighed gonads left out for want of a date or a body weight: {lacking:,}.")
    months, tests = (
        pd.concat([each[part].assign(sex=sex) for sex, each in found.items()], ignore_index=True)
        if found
        else pd.DataFrame()
        for part in (0, 1)
    )
    return GonadIndex(months, tests, notes)
