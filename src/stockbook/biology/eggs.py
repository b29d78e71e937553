"""Egg surveys: density by area and period, and spawning biomass from daily egg production."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import exprel, ndtri

from stockbook.arrays import Floats
from stockbook.biology import linear_model
from stockbook.biology.growth_bootstrap import resample_within
from stockbook.biology.samples import TooFewFishError, each_group
from stockbook.errors import Problem
from stockbook.stock.sections.monitoring import Adults, Eggs

_SQUARE_METRES = 1e6
_GREATEST_MORTALITY = 5.0
_DEPTHS = (0, 2, 5, 10, 20, 50, 100, 200, 500, 1000)


def tow_totals(tows: pd.DataFrame) -> pd.DataFrame:
    """Each tow's eggs, of all stages together, and its larvae, per square metre."""
    life = np.where(tows["stage"] == "larvae", "larvae", "eggs")
    by_tow = tows.assign(life=life).groupby(
        ["life", "period", "area", "zone", "tow"], dropna=False, sort=False
    )
    return by_tow["density"].sum().reset_index()


def egg_density(tows: pd.DataFrame) -> pd.DataFrame:
    """Mean density, its standard error and the share of tows with any, by period and area."""
    return _mean_density(tow_totals(tows), "area")


def _mean_density(totals: pd.DataFrame, place: str) -> pd.DataFrame:
    groups = totals.groupby(["life", "period", place], sort=False)["density"]
    table = groups.agg(tows="size", density="mean", se="sem", present=lambda d: (d > 0).mean())
    return table.reset_index()


def density_by_depth(tows: pd.DataFrame) -> pd.DataFrame:
    """As ``egg_density``, by class of water depth in place of area, from shallow to deep.

    ``depth`` is the class in words. Tows with no depth are left out.
    """
    depths = tows.groupby(["period", "tow"])["water_depth"].mean()
    totals = tow_totals(tows).join(depths, on=["period", "tow"]).dropna(subset="water_depth")
    classes = np.searchsorted(_DEPTHS, totals["water_depth"], "right") - 1
    table = _mean_density(totals.assign(depth=classes), "depth").sort_values("depth", kind="stable")
    names = [*(f"{a}–{b}" for a, b in pairwise(_DEPTHS)), f"{_DEPTHS[-1]}+"]
    return table.assign(depth=[names[i] for i in table["depth"]]).reset_index(drop=True)


def density_tests(totals: pd.DataFrame) -> pd.DataFrame:
    """Type III tests on ln(density + 1) of period, area, zone and the area × zone interaction.

    Beside each factor is the p-value of a Kruskal–Wallis test of that factor alone.
    """
    from scipy.stats import kruskal

    factors = linear_model.usable_factors(totals, ["period", "area", "zone"])
    terms: list[linear_model.Term] = [(name,) for name in factors]
    if {"area", "zone"} <= set(factors):
        terms.append(("area", "zone"))
    logged = totals.assign(logged=np.log1p(totals["density"]))
    tests = linear_model.type_three_tests(logged, "logged", terms)
    ranked = {
        name: kruskal(*(rows for _, rows in totals.groupby(name)["density"])).pvalue
        for name in (factors if totals["density"].nunique() > 1 else ())
    }
    return tests.assign(kruskal_wallis=tests["term"].map(ranked))


class _Survey:
    """One period's eggs. An area's expected density is P₀ ∫ exp(−z a) da over a stage's ages."""

    def __init__(self, eggs: pd.DataFrame, settings: Eggs) -> None:
        self.area, names = pd.factorize(eggs["area"])
        self.sizes = np.array([settings.areas[name] for name in names]) * _SQUARE_METRES
        self.tow = pd.factorize(eggs["tow"])[0]
        self.area_of_tow = self.area[np.unique(self.tow, return_index=True)[1]]
        self.density, self.start, end = eggs[["density", "age_from", "age_to"]].to_numpy(float).T
        self.span, self.known_mortality = end - self.start, settings.mortality
        if np.bincount(self.area_of_tow).min() < 2:
            cause = "Too few tows for egg production: every area needs two."
            raise TooFewFishError(Problem(cause, "Join small areas."))
        if settings.mortality is None and self.density.any() and len(np.unique(self.start)) < 2:
            cause = "Egg mortality cannot be estimated from one stage, and is not given."
            raise TooFewFishError(Problem(cause, "Set monitoring.eggs.mortality."))

    def fit(self, tow_weight: Floats) -> tuple[float, float]:
        """Eggs spawned a day in all areas, and daily mortality, by Poisson quasi-likelihood."""
        weight = tow_weight[self.tow]
        found = np.bincount(self.area, weight * self.density)

        def exposure(z: float) -> Floats:
            return np.exp(-z * self.start) * self.span * exprel(-z * self.span)

        def misfit(z: float) -> float:
            days = np.maximum(exposure(z), 1e-300)
            by_area = np.bincount(self.area, weight * days)
            return found @ np.log(by_area) - (weight * self.density) @ np.log(days)

        z = self.known_mortality
        if z is None and not found.any():
            return 0.0, np.nan
        if z is None:
            z = minimize_scalar(misfit, bounds=(0, _GREATEST_MORTALITY), options={"xatol": 1e-6}).x
        return float(self.sizes @ (found / np.bincount(self.area, weight * exposure(z)))), float(z)


def spawning_biomass(production: float, production_cv: float, adults: Adults) -> Floats:
    """Tonnes from eggs a day (Lasker 1985), with the CV and a lognormal 95% interval.

    The five estimates are taken to be independent.
    """
    daily = adults.proportion_female * adults.batch_fecundity * adults.spawning_fraction
    tonnes = production * adults.female_weight / daily / 1000
    adult_cvs = [value for name, value in adults if name.endswith("_cv")]
    cv = np.linalg.norm([production_cv, *adult_cvs])
    factor = np.exp(ndtri(0.975) * np.sqrt(np.log1p(cv**2)))
    return np.array([tonnes, cv, tonnes / factor, tonnes * factor])


def _impossible(mortality: float) -> str | None:
    if mortality < 1e-4:
        return "older eggs are no scarcer than new ones"
    if mortality > _GREATEST_MORTALITY - 1e-3:
        return f"eggs would have to die at a rate of over {_GREATEST_MORTALITY:g} a day"
    return None


class EggProduction(NamedTuple):
    """``table`` has a row a period; tonnes are NaN where the adults are not given."""

    table: pd.DataFrame
    notes: list[str]


def egg_production(
    tows: pd.DataFrame, settings: Eggs, resamples: int = 1000, seed: int = 1
) -> EggProduction:
    """Daily egg production for each period, with a bootstrap of tows within areas."""
    rng = np.random.default_rng(seed)
    periods = tows[tows["stage"] != "larvae"].groupby("period", sort=False)
    surveys, notes = each_group(periods, lambda eggs: _Survey(eggs, settings))
    rows = []
    for period, survey in surveys.items():
        if missed := sorted(set(settings.areas) - set(periods.get_group(period)["area"])):
            notes.append(f"{period}: production leaves out {', '.join(missed)}, which had no tows.")
        count = len(survey.area_of_tow)
        production, mortality = survey.fit(np.ones(count))
        chosen = (resample_within(survey.area_of_tow, rng) for _ in range(resamples))
        draws = [survey.fit(np.bincount(tow, minlength=count).astype(float))[0] for tow in chosen]
        cv = float(np.std(draws, ddof=1)) / production if production else np.nan
        if settings.mortality is None and (why := _impossible(mortality)):
            production = mortality = cv = np.nan
            notes.append(
                f"{period}: there is no estimate of production, because {why}, and the fit has not "
                "converged. Check the stages' ages, or set monitoring.eggs.mortality."
            )
        adults = settings.adults.get(period)
        biomass = spawning_biomass(production, cv, adults) if adults else [np.nan] * 4
        rows.append((period, count, mortality, production, cv, *biomass))
    columns = ["period", "tows", "mortality", "production", "production_cv"]
    columns += ["tonnes", "tonnes_cv", "lower", "upper"]
    return EggProduction(pd.DataFrame(rows, columns=columns), notes)
