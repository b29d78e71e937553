"""Resampling aged fish, so that intervals carry ageing error as well as sampling error."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Floats, Integers
from stockbook.biology.growth import Growth, best_curve

_FISH_FOR_AN_SD = 10


class ReadingPicker:
    """Picks one reading of each fish at random. ``fish`` names the fish of each reading."""

    def __init__(self, fish: pd.Series) -> None:
        codes = pd.factorize(fish)[0]
        self._order = np.argsort(codes, kind="stable")
        self._readings = np.bincount(codes)
        self._first = np.cumsum(self._readings) - self._readings

    def pick(self, rng: np.random.Generator) -> Integers:
        """Positions of the readings picked, with the fish in order of first appearance."""
        return self._order[self._first + rng.integers(self._readings)]


def resample_within(strata: Integers, rng: np.random.Generator) -> Integers:
    """Positions drawn with replacement, as many from each stratum as it holds."""
    order, sizes = np.argsort(strata, kind="stable"), np.bincount(strata)
    first = np.cumsum(sizes) - sizes
    return order[first[strata] + rng.integers(sizes[strata])]


def sd_at_age(age_class: Integers, residual: Floats, weight: Floats) -> Floats:
    """The standard deviation of length about the curve, for each age from 0.

    An age class of fewer than ten fish takes the average of the younger ones that have more; if
    there is none, it takes the first that has, or else the whole sample's.
    """
    fish = np.bincount(age_class, weight)
    sd = np.sqrt(np.bincount(age_class, weight * residual**2) / np.maximum(fish, 1))
    known = np.append(fish >= _FISH_FOR_AN_SD, False)
    sd = np.append(sd, 0.0)
    if not known.any():
        return np.full(len(sd), np.sqrt(np.average(residual**2, weights=weight)))
    younger = np.cumsum(sd * known) / np.maximum(np.cumsum(known), 1)
    return np.where(known, sd, np.where(younger > 0, younger, sd[known][0]))


class GrowthDraw(NamedTuple):
    curve: Growth
    sd_at_age: Floats
    converged: bool


class GrowthResampler:
    """Draws curves from readings with the columns fish, age, decimal_age and length.

    Each draw picks one reading of every fish, and then resamples the fish within age classes.
    """

    def __init__(self, readings: pd.DataFrame) -> None:
        self._picker = ReadingPicker(readings["fish"])
        self._class = readings["age"].to_numpy(np.int64)
        self._age = readings["decimal_age"].to_numpy(float)
        self._length = readings["length"].to_numpy(float)

    def draw(self, rng: np.random.Generator) -> GrowthDraw:
        picked = self._picker.pick(rng)
        rows = picked[resample_within(self._class[picked], rng)]
        age, length, weight = self._age[rows], self._length[rows], np.ones(len(rows))
        if len(np.unique(self._class[rows])) < 3:
            return GrowthDraw(Growth(np.nan, np.nan, np.nan), np.array([np.nan]), False)
        curve, converged = best_curve(age, length, weight)
        residual = length - curve.length(age)
        return GrowthDraw(curve, sd_at_age(self._class[rows], residual, weight), converged)


def bootstrap_growth(readings: pd.DataFrame, resamples: int, seed: int = 1) -> pd.DataFrame:
    """The three parameters, and whether the fit converged, for each resample."""
    resampler, rng = GrowthResampler(readings), np.random.default_rng(seed)
    draws = (resampler.draw(rng) for _ in range(resamples))
    rows = [(*draw.curve, draw.converged) for draw in draws]
    return pd.DataFrame(rows, columns=[*Growth._fields, "converged"])
