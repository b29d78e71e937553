"""What a stock's settings and records say of growth, weight, maturity and natural mortality."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import expit

from stockbook.arrays import Floats
from stockbook.biology import conversions
from stockbook.biology.aged_fish import (
    aged_fish,
    fish_plus_group,
    fish_table,
    growth_sample,
    monitoring_settings,
    of_sex,
)
from stockbook.biology.allometry import Line, fit_length_weight
from stockbook.biology.growth import Growth, fit_growth
from stockbook.biology.growth_bootstrap import GrowthResampler, sd_at_age
from stockbook.biology.maturity import fit_maturity
from stockbook.biology.natural_mortality import hoenig_mortality, pauly_mortality
from stockbook.biology.samples import NoEstimateError, TooFewFishError
from stockbook.errors import InputError, setting_error
from stockbook.stock import Stock
from stockbook.stock.sections.monitoring import GrowthSetting
from stockbook.stock.years import study_years

_LEAST_SD = 1e-3


@dataclass(frozen=True, eq=False)
class GivenGrowth:
    """A curve from stock.toml, whose parameters vary as a multivariate normal."""

    curve: Growth
    setting: GrowthSetting

    @property
    def source(self) -> str:
        given = self.setting.source or "stock.toml"
        if self.varies and not any(self.setting.correlations):
            given += ", with errors taken as uncorrelated"
        return f"{given}; length varies with an assumed CV of {self.setting.length_cv:g}"

    @property
    def varies(self) -> bool:
        return any(self.setting.standard_errors)

    def length_sd(self, age: Floats) -> Floats:
        return np.maximum(self.setting.length_cv * self.curve.length(age), _LEAST_SD)

    def draw(self, rng: np.random.Generator) -> Self | None:
        a, b, c = self.setting.correlations
        normal = np.linalg.cholesky([[1, a, b], [a, 1, c], [b, c, 1]]) @ rng.standard_normal(3)
        curve = Growth(*(self.curve + normal * self.setting.standard_errors))
        return replace(self, curve=curve) if min(curve[:2]) > 0 else None


@dataclass(frozen=True, eq=False)
class FittedGrowth:
    """A curve fitted to aged fish, which varies as their bootstrap does."""

    curve: Growth
    sd_at_age: Floats
    resampler: GrowthResampler
    source: str
    varies: bool = True

    def length_sd(self, age: Floats) -> Floats:
        place = np.minimum(age.astype(int), len(self.sd_at_age) - 1)
        return np.maximum(self.sd_at_age[place], _LEAST_SD)

    def draw(self, rng: np.random.Generator) -> Self | None:
        drawn = self.resampler.draw(rng)
        return (
            replace(self, curve=drawn.curve, sd_at_age=drawn.sd_at_age) if drawn.converged else None
        )


def given_growth(setting: GrowthSetting) -> GivenGrowth:
    curve = Growth(setting.asymptotic_length, setting.growth_rate, setting.age_at_zero)
    return GivenGrowth(curve, setting)


def growth_of(stock: Stock, sex: str) -> GivenGrowth | FittedGrowth:
    """The curve that stock.toml gives for "female", "male" or "both", or else the one fitted."""
    for name, setting in monitoring_settings(stock).growth.items():
        if name == sex:
            return given_growth(setting)
    rows = of_sex(stock, growth_sample(stock).readings, sex)
    age, length, share = rows[["decimal_age", "length", "share"]].to_numpy(float).T
    fit = fit_growth(age, length, share)
    if not fit.converged:
        cause = f"The growth curve has not converged: {fit.fault}."
        raise setting_error(f"monitoring.growth.{sex}", cause, "Give a curve, or age more fish.")
    spread = sd_at_age(rows["age"].to_numpy(), length - fit.curve.length(age), share)
    source = f"fitted to {fit.fish:,.0f} aged fish"
    return FittedGrowth(fit.curve, spread, GrowthResampler(rows), source)


def known_growth(stock: Stock) -> dict[str, Growth]:
    """The curves that stock.toml gives, or else those that the aged fish are enough to fit."""
    sexes: list[str] = list(monitoring_settings(stock).growth)
    if not sexes and "fish" in stock.tables:
        sexed = {"female", "male"} <= set(stock.tables["fish"]["sex"])
        sexes = ["female", "male"] if sexed else ["both"]
    curves = {}
    for sex in sexes:
        with suppress(InputError):
            curves[sex] = growth_of(stock, sex).curve
    return curves


def fitted_weight(stock: Stock, sex: str) -> Line | None:
    """ln kilograms on ln length from the fish table, or None if stock.toml's curve must serve."""
    if "fish" not in stock.tables:
        return None
    fish = of_sex(stock, fish_table(stock), sex)
    try:
        return fit_length_weight(fish["length"], fish["weight"])
    except TooFewFishError:
        if stock.settings.biology.weight is None:
            raise
        return None


def maturity_of(stock: Stock) -> tuple[Callable[[Floats, Floats], Floats], str]:
    """The proportion of females mature, as a function of age and length, and where it is from."""
    biology, unfitted = stock.settings.biology, ""
    if "fish" in stock.tables:
        fish = fish_table(stock)
        females = fish[fish["sex"] != "male"]
        try:
            ogive = fit_maturity(females["length"], females["mature"].astype(float))
        except TooFewFishError as error:
            ogive = None
            unfitted = " (the fish give no estimate)" * isinstance(error, NoEstimateError)
        if ogive and ogive.converged:
            intercept, slope = ogive.coefficients
            source = f"fitted by length to {ogive.fish:,} female and unsexed fish"
            return lambda _, length: expit(intercept + slope * length), source
    if biology.maturity is None:
        return lambda age, _: np.full(len(age), np.nan), f"not known{unfitted}"

    def given(age: Floats, length: Floats) -> Floats:
        by_age = conversions.maturity_at_age(biology, age)
        return by_age * conversions.maturity_at_length(biology, length)

    return given, f"stock.toml{unfitted}"


def longevity(stock: Stock) -> float | None:
    """The greatest age: as set, or else the greatest that any aged fish averages.

    A plus group hides it.
    """
    if (given := monitoring_settings(stock).longevity) is not None:
        return given
    if "fish" in stock.tables and len(rows := aged_fish(stock).readings):
        oldest, pooled = rows.groupby("fish")["age"].mean().max(), fish_plus_group(stock)
        return None if rows["age"].max() == pooled else float(oldest)
    if "age_keys" in stock.tables:
        oldest = (
            study_years(stock, stock.tables["age_keys"], "keys")[0].query("count > 0")["age"].max()
        )
        return None if oldest == stock.plus_group("age_keys") else float(oldest)
    return None


def natural_mortality_estimates(stock: Stock, curves: dict[str, Growth]) -> pd.DataFrame:
    """M by Hoenig and, for each curve, by Pauly: as many of them as the stock has inputs for."""
    rows, names = [], {"both": "both sexes"}
    if oldest := longevity(stock):
        rows.append(("Hoenig", f"greatest age {oldest:g}", hoenig_mortality(oldest)))
    if temperature := monitoring_settings(stock).water_temperature:
        for sex, (length, rate, _) in curves.items():
            basis = f"{names.get(sex, sex)}: L∞ {length:.1f} cm, K {rate:.3f}, {temperature:g} °C"
            rows.append(("Pauly", basis, pauly_mortality(length, rate, temperature)))
    return pd.DataFrame(rows, columns=["method", "basis", "natural_mortality"])
