"""Total mortality from catch curves."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from stockbook.arrays import Floats
from stockbook.biology.linear_model import FTest, f_test
from stockbook.biology.samples import no_estimate
from stockbook.errors import InputError, Problem


class CatchCurve(NamedTuple):
    """Total mortality a year, with its standard error and 95% limits.

    ``intercept`` is the fitted logarithm of the number at age 0. ``empty_ages`` lie within the
    curve but had no fish, so that a regression could not use them.
    """

    total_mortality: float
    se: float
    lower: float
    upper: float
    intercept: float
    first_age: int
    last_age: int
    empty_ages: tuple[int, ...] = ()

    @property
    def survival(self) -> float:
        return float(np.exp(-self.total_mortality))


class CurveSet(NamedTuple):
    """Catch curves for several groups, with one slope for all and with a slope for each.

    ``slopes`` has columns group, points, total_mortality, se, lower and upper, for groups seen at
    two ages or more; they are blank for a group whose numbers do not fall. ``points`` has group,
    age, log_abundance and the fitted values common and separate. ``empty`` counts the zeros left
    out. ``test`` is None with too few points.
    """

    total_mortality: float
    se: float
    lower: float
    upper: float
    slopes: pd.DataFrame
    points: pd.DataFrame
    test: FTest | None
    empty: int


def _refused(cause: str, remedy: str = "Widen the range of ages, or pool samples.") -> InputError:
    return InputError(Problem(cause, remedy))


def _no_fall() -> InputError:
    why = "the numbers do not fall with age"
    return no_estimate("total mortality", why, "Start from an age that the gear selects fully.")


def _descending_limb(
    ages: ArrayLike, numbers: ArrayLike, first_age: int | None, last_age: int | None
) -> tuple[Floats, Floats]:
    """Numbers at every age from ``first_age`` (or the commonest age), absent ages being zero."""
    age, number = np.asarray(ages, float), np.asarray(numbers, float)
    usable = np.isfinite(age + number) & (number >= 0) & (age >= 0) & (age == np.round(age))
    if not usable.all():
        raise _refused("A catch curve needs whole ages and numbers from 0 up.", "Correct them.")
    if not number.sum() > 0:
        raise _refused("A catch curve needs some fish, and there are none.")
    totals = np.bincount(age.astype(int), number).astype(float)
    first = int(totals.argmax()) if first_age is None else first_age
    last = int(np.flatnonzero(totals)[-1])
    last = last if last_age is None else min(last, last_age)
    return np.arange(first, last + 1.0), totals[first : last + 1]


def catch_curve(
    ages: ArrayLike, numbers: ArrayLike, first_age: int | None = None, last_age: int | None = None
) -> CatchCurve:
    """Regress log numbers on age, from ``first_age`` (default: the commonest) to ``last_age``."""
    age, number = _descending_limb(ages, numbers, first_age, last_age)
    seen = number > 0
    if seen.sum() < 3:
        raise _refused(f"A catch curve needs fish at three ages or more, not {seen.sum()}.")
    line = _curves(np.zeros(seen.sum()), age[seen], number[seen])
    intercept = float(np.mean(np.log(number[seen]) + line.total_mortality * age[seen]))
    empty = tuple(int(a) for a in age[~seen])
    return CatchCurve(*line[:4], intercept, int(age[0]), int(age[-1]), empty)


def chapman_robson(
    ages: ArrayLike,
    numbers: ArrayLike,
    first_age: int | None = None,
    last_age: int | None = None,
    *,
    plus_group: bool = False,
) -> CatchCurve:
    """The estimator of Chapman and Robson (1960): survival S = T / (n + T − 1), and Z = −log S.

    Of n fish, T is the sum of their years beyond ``first_age`` (default: the commonest age).
    ``numbers`` must count the fish aged, or the standard error means nothing. The estimator assumes
    that no old fish are left out, so a ``last_age`` that cuts off many makes Z too high. If
    the last age is a ``plus_group`` of m fish, S = T / (n − m + T), by maximum likelihood.
    """
    age, number = _descending_limb(ages, numbers, first_age, last_age)
    n, total = number.sum(), number @ (age - age[:1])
    if n <= 1 or total <= 0 or n + total <= 2:
        raise _refused("The Chapman-Robson estimator needs several fish, some above the first age.")
    exact = slice(len(age) - plus_group)
    # The formula gives a survival below 1 even to numbers that rise.
    if len(age[exact]) > 1 and number[exact] @ (age[exact] - age[exact].mean()) >= 0:
        raise _no_fall()
    if plus_group:
        if not (trials := number[exact].sum() + total) > total:
            raise _no_fall()
        survival = total / trials
        se = float(np.sqrt((1 - survival) / survival / trials))
    else:
        survival = total / (n + total - 1)
        se = float(np.sqrt(survival * (survival - (total - 1) / (n + total - 2))) / survival)
    z = float(-np.log(survival))
    intercept = float(np.log(n * (1 - survival)) + z * age[0])
    reach = 1.959964 * se
    return CatchCurve(z, se, z - reach, z + reach, intercept, int(age[0]), int(age[-1]))


def cross_sectional_curves(catch: pd.DataFrame, first_age: int, last_age: int) -> CurveSet:
    """A curve for each year's proportions at age. ``catch`` has columns year, age and number."""
    rows = _proportions(catch, first_age, last_age)
    return _curves(rows["year"], rows["age"], rows["proportion"])


def longitudinal_curves(
    catch: pd.DataFrame, index: pd.Series, first_age: int, last_age: int
) -> CurveSet:
    """A curve for each cohort, named by the year in which it was aged 0.

    ``catch`` has columns year, age and number. Each year's proportions at age are multiplied by
    ``index`` (abundance by year), so that years can be compared.
    """
    rows = _proportions(catch, first_age, last_age)
    abundance = rows["year"].map(index)
    if missing := sorted(set(rows["year"][~(abundance > 0)])):
        cause = f"There is no index of abundance for {', '.join(map(str, missing))}."
        raise _refused(cause, "Add it, or leave out those years.")
    return _curves(rows["year"] - rows["age"], rows["age"], rows["proportion"] * abundance)


def _proportions(catch: pd.DataFrame, first_age: int, last_age: int) -> pd.DataFrame:
    rows = catch.dropna(subset="number").groupby(["year", "age"], as_index=False)["number"].sum()
    rows["proportion"] = rows["number"] / rows.groupby("year")["number"].transform("sum")
    return rows[rows["age"].between(first_age, last_age)]


def _curves(groups: ArrayLike, ages: ArrayLike, abundance: ArrayLike) -> CurveSet:
    """Analysis of covariance: each group has its own intercept, so work within groups."""
    seen = np.asarray(abundance, float) > 0
    age, height = np.asarray(ages, float)[seen], np.log(np.asarray(abundance, float)[seen])
    names, group, points = np.unique(
        np.asarray(groups)[seen], return_inverse=True, return_counts=True
    )
    common_df = len(age) - len(names) - 1
    if common_df < 1:
        raise _refused("Too few ages with fish are left to fit a catch curve.")
    x, y = (v - (np.bincount(group, v) / points)[group] for v in (age, height))
    spread, product, sloped = np.bincount(group, x * x), np.bincount(group, x * y), points > 1
    z, each = -product.sum() / spread.sum(), -product / np.where(sloped, spread, 1.0)
    if not z > 1e-9:
        raise _no_fall()
    common, separate = y + z * x, y + each[group] * x
    separate_df = len(age) - len(names) - int(sloped.sum())

    se = np.sqrt(common @ common / common_df / spread.sum())
    reach = stdtrit(common_df, 0.975) * se
    variance = separate @ separate / separate_df if separate_df else np.nan
    slopes = pd.DataFrame({"group": names, "points": points, "total_mortality": each})[sloped]
    slopes["se"] = np.sqrt(variance / spread[sloped])
    for limit, tail in (("lower", 0.025), ("upper", 0.975)):
        slopes[limit] = each[sloped] + stdtrit(separate_df, tail) * slopes["se"]
    slopes.loc[slopes["total_mortality"] <= 0, ["total_mortality", "se", "lower", "upper"]] = np.nan
    fitted = {"log_abundance": height, "common": height - common, "separate": height - separate}
    testable = 0 < separate_df < common_df
    return CurveSet(
        float(z),
        float(se),
        float(z - reach),
        float(z + reach),
        slopes.reset_index(drop=True),
        pd.DataFrame({"group": names[group], "age": age, **fitted}),
        f_test(common @ common, common_df, separate @ separate, separate_df) if testable else None,
        int((~seen).sum()),
    )
