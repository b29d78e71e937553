"""Yield and spawning per recruit under a size limit, and fishing mortality fitted to ages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares
from scipy.special import chdtrc, ndtr

from stockbook.arrays import Floats
from stockbook.biology.samples import require

_FISH_IN_LAST_CLASS = 5
_GREATEST_F = 10.0


@dataclass(frozen=True, eq=False)
class Schedule:
    """One sex, at the middle of each time step from birth. The last step is a plus group.

    ``spawning`` is a fish's spawning output, which is NaN if maturity is unknown. ``recruits`` is
    this sex's share of one recruit.
    """

    steps_per_year: int
    natural_mortality: float
    recruits: float
    length: Floats
    length_sd: Floats
    weight: Floats
    spawning: Floats


class Fishing(NamedTuple):
    """Fully selected fishing mortality, and selectivity by fork length in centimetres.

    Beyond ``decline_from``, selectivity falls by the rate ``decline`` for each centimetre.
    """

    mortality: float
    minimum: float = 0.0
    maximum: float = np.inf
    decline: float = 0.0
    decline_from: float = 0.0


def _fished(sex: Schedule, fishing: Fishing, mortality: Floats, limit: Floats) -> Floats:
    """Fishing mortality by step, on the last axis."""
    legal = ndtr((sex.length - limit[..., None]) / sex.length_sd)
    if np.isfinite(fishing.maximum):
        legal = np.maximum(legal - ndtr((sex.length - fishing.maximum) / sex.length_sd), 0)
    within_reach = np.exp(-fishing.decline * np.maximum(sex.length - fishing.decline_from, 0))
    return mortality[..., None] * np.minimum(legal, within_reach)


def _years_lived(sex: Schedule, fished: Floats) -> Floats:
    """Years lived in each step by one recruit. Times F, this is Baranov's catch."""
    total = fished + sex.natural_mortality
    lost = total / sex.steps_per_year
    dying = -np.expm1(-lost)
    dying[..., -1] = 1.0
    return sex.recruits * np.exp(lost - np.cumsum(lost, axis=-1)) * dying / total


def per_recruit(
    sexes: Sequence[Schedule],
    fishing: Fishing,
    mortality: ArrayLike | None = None,
    limit: ArrayLike | None = None,
) -> tuple[Floats, Floats]:
    """Yield and spawning output per recruit.

    ``mortality`` and ``limit`` replace those of ``fishing``, and broadcast against each other.
    """
    rates = np.asarray(fishing.mortality if mortality is None else mortality, float)
    limits = np.asarray(fishing.minimum if limit is None else limit, float)
    harvest, spawning = np.zeros((2, *np.broadcast_shapes(rates.shape, limits.shape)))
    for sex in sexes:
        fished = _fished(sex, fishing, rates, limits)
        lived = _years_lived(sex, fished)
        harvest, spawning = harvest + fished * lived @ sex.weight, spawning + lived @ sex.spawning
    return harvest, spawning


def isopleths(
    sexes: Sequence[Schedule], fishing: Fishing, mortalities: ArrayLike, limits: ArrayLike
) -> pd.DataFrame:
    """Yield per recruit, and spawning as a share of unfished, for every mortality and limit."""
    rates, sizes = np.meshgrid(np.asarray(mortalities), np.asarray(limits), indexing="ij")
    harvest, spawning = per_recruit(sexes, fishing, rates[:, :1], sizes[:1])
    ratio = spawning / per_recruit(sexes, fishing, 0.0)[1]
    columns = {"mortality": rates, "limit": sizes, "yield": harvest, "spawning_ratio": ratio}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def best_limit(sexes: Sequence[Schedule], fishing: Fishing) -> float:
    """The minimum size with the greatest yield per recruit, all else staying as it is."""
    low, high = 0.0, min(max(sex.length[-1] for sex in sexes), fishing.maximum)
    for points in (25, 9):
        limits = np.linspace(low, high, points)
        harvest = per_recruit(sexes, fishing, limit=limits)[0]
        middle = int(np.clip(harvest.argmax(), 1, points - 2))
        low, high = limits[middle - 1], limits[middle + 1]
    left, centre, right = harvest[middle - 1 : middle + 2]
    if not left < centre > right:
        return float(limits[harvest.argmax()])
    return float(limits[middle] + (high - low) / 4 * (left - right) / (left - 2 * centre + right))


def catch_at_age(sex: Schedule, fishing: Fishing) -> Floats:
    """The number caught from one recruit at each whole age."""
    fished = _fished(sex, fishing, np.asarray(fishing.mortality), np.asarray(fishing.minimum))
    caught = fished * _years_lived(sex, fished)
    return np.add.reduceat(caught, np.arange(0, len(caught), sex.steps_per_year))


@dataclass(frozen=True, eq=False)
class FishingFit:
    """Fishing fitted to ages. ``classes`` has, for each sex, rows of age, observed and expected.

    ``recruits`` is the share of each sex at birth that the catch implies. ``positive`` is false if
    natural mortality alone explains the ages, so that the best fit is no fishing at all.
    """

    fishing: Fishing
    recruits: Floats
    classes: list[Floats]
    chi_square: float
    p_value: float
    converged: bool
    positive: bool


def _class_starts(observed: Floats, first_age: int, plus_age: int) -> list[int]:
    """Ages from ``first_age``, the last of which pools the sparse tail."""
    older = np.cumsum(observed[::-1])[::-1]
    return [
        a
        for a in range(first_age, min(len(older), plus_age + 1))
        if older[a] >= _FISH_IN_LAST_CLASS
    ]


def fit_fishing(
    sexes: Sequence[Schedule],
    fishing: Fishing,
    observed: Floats,
    first_age: int,
    *,
    declining: bool = False,
) -> FishingFit:
    """Minimise chi-square between each sex's ``observed`` numbers at age and the model's catch.

    ``fishing`` gives the size limits and the starting values.
    """
    whole = [replace(sex, recruits=1.0) for sex in sexes]
    plus_age = len(sexes[0].length) // sexes[0].steps_per_year - 1
    starts = [_class_starts(row, first_age, plus_age) for row in observed]
    require(min(map(len, starts)), 2 + declining, f"age classes from age {first_age}", "fitting F")
    seen = [np.add.reduceat(row, start) for row, start in zip(observed, starts, strict=True)]

    def trial(values: Floats) -> Fishing:
        return fishing._replace(mortality=values[0], decline=values[1] if declining else 0.0)

    def caught(values: Floats) -> list[Floats]:
        pairs = zip(whole, starts, strict=True)
        return [np.add.reduceat(catch_at_age(sex, trial(values)), s) + 1e-200 for sex, s in pairs]

    def expected(values: Floats) -> list[Floats]:
        return [c * o.sum() / c.sum() for c, o in zip(caught(values), seen, strict=True)]

    def residuals(values: Floats) -> Floats:
        model = np.concatenate(expected(values))
        return (np.concatenate(seen) - model) / np.sqrt(model + 1e-12)

    free = slice(1 + declining)
    start = np.array([np.clip(fishing.mortality, 0.05, 3), max(fishing.decline, 0.005)])[free]
    bounds = np.array([1e-6, 0.0])[free], np.array([_GREATEST_F, 1.0])[free]
    result = least_squares(residuals, start, bounds=bounds, x_scale=start, xtol=1e-5, ftol=1e-7)
    births = np.array([o.sum() / c.sum() for o, c in zip(seen, caught(result.x), strict=True)])
    freedom = sum(len(row) - 1 for row in seen) - len(start)
    return FishingFit(
        fishing=trial(result.x),
        recruits=births / births.sum(),
        classes=[np.array(rows) for rows in zip(starts, seen, expected(result.x), strict=True)],
        chi_square=2 * result.cost,
        p_value=float(chdtrc(freedom, 2 * result.cost)) if freedom else np.nan,
        converged=bool(result.success and result.x[0] < 0.99 * _GREATEST_F),
        positive=bool(result.x[0] > 1e-3),
    )
