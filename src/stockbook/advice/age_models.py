"""Further runs of the age and age-length models (Leigh and O'Neill 2004, sections 7.4 to 8.6)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import stdtrit

from stockbook.arrays import Floats
from stockbook.inference import Fit, Model, fit
from stockbook.inference.diagnostics.profile import Profile, profiles
from stockbook.inference.estimation.intervals import standard_errors
from stockbook.inference.estimation.warm_start import refit
from stockbook.models.age_structured.by_length import AgeLengthModel

_MORTALITY = "natural_mortality"
_STRIDE = 1.1
_FEWEST_YEARS = 4


@dataclass(frozen=True, eq=False)
class MortalityCases:
    """Fits with M at its profile limits, and at the value that gives a chosen selectivity.

    Each is None where the profile, or the bounds of M, do not reach it.
    """

    profile: Profile
    lower: Fit | None
    upper: Fit | None
    by_selectivity: Fit | None


def mortality_cases(best: Fit, age_one_selectivity: float | None = None) -> MortalityCases:
    """Profile M, and refit at each end of its 95% interval and for ``age_one_selectivity``."""
    (profile,) = profiles(best, [_MORTALITY], points=4)
    lower, upper = (None if end is None else _at(best, end) for end in profile.interval)
    chosen = age_one_selectivity and at_age_one_selectivity(best, age_one_selectivity)
    return MortalityCases(profile, lower, upper, chosen or None)


def _at(near: Fit, mortality: float) -> Fit:
    fixed = {_MORTALITY: mortality}
    return fit(near.model, refit(near.model, near, fixed=fixed), fixed=fixed)


def at_age_one_selectivity(best: Fit, share: float) -> Fit | None:
    """The fit with M held where ``share`` of one-year-olds are selected, if any M does that.

    A higher M needs more young fish, and so a smaller share of them selected.
    """
    bounds, latest = best.model.parameters[_MORTALITY], best

    def excess(mortality: float) -> float:
        nonlocal latest
        latest = refit(best.model, latest, fixed={_MORTALITY: mortality})
        return float(latest.derived.loc["age_one_selectivity", "estimate"]) - share

    near = best.estimates[_MORTALITY]
    first = excess(near)
    for stride in (_STRIDE, 1 / _STRIDE)[:: 1 if first > 0 else -1]:
        near, latest = best.estimates[_MORTALITY], best
        while (far := min(max(near * stride, bounds.lower), bounds.upper)) != near:
            if excess(far) * first <= 0:
                found = _at(latest, brentq(excess, near, far, xtol=1e-4))
                reached = found.derived.loc["age_one_selectivity", "estimate"]
                # Where the fit jumps between two optima, the search ends at the jump.
                return found if abs(reached - share) < 2e-3 else None
            near = far
    return None


@dataclass(frozen=True, eq=False)
class WithoutIndices:
    """A fit to the samples alone, and how the indices compare with its biomass.

    ``indices`` is as a model's ``index_fit``. ``exponents`` has, by series, the estimate, lower and
    upper (95%) of β in index ∝ abundance^β. Below 1, the index is hyperstable.
    """

    fit: Fit
    indices: pd.DataFrame
    exponents: pd.DataFrame


def without_indices(full: Fit, samples_only: Model) -> WithoutIndices:
    """Refit as ``samples_only``, the same model with no indices, with M held as in ``full``.

    The limits of β add the uncertainty of the abundance to the scatter of the index. The two are
    independent, because the index is not in this fit.
    """
    fixed = {_MORTALITY: full.estimates[_MORTALITY]}
    found = fit(samples_only, full.estimates, fixed=fixed)
    parameters = samples_only.parameters.fixing(fixed)

    def lines(values: Floats) -> dict:
        logs = full.model.index_fit(values).set_index("series")[["predicted", "observed"]]
        return {
            name: _slope(*np.log(rows.to_numpy()).T)
            for name, rows in logs.groupby("series")
            if len(rows) >= _FEWEST_YEARS and np.ptp(rows["predicted"]) > 0
        }

    def slopes(point: Floats) -> Floats:
        return np.array([slope for slope, _, _ in lines(parameters.values(point)).values()])

    fitted, point = lines(found.values), parameters.point(found.values)
    errors = np.full(len(fitted), np.nan)
    if found.covariance is not None and fitted:
        errors = standard_errors(slopes, point, parameters.point_bounds()[1], found.covariance)
    rows = {}
    for (name, (slope, scatter, freedom)), error in zip(fitted.items(), errors, strict=True):
        reach = stdtrit(freedom, 0.975) * np.hypot(scatter, error)
        rows[name] = (slope, slope - reach, slope + reach)
    exponents = pd.DataFrame.from_dict(rows, "index", columns=["estimate", "lower", "upper"])
    return WithoutIndices(found, full.model.index_fit(found.values), exponents)


def _slope(x: Floats, y: Floats) -> tuple[float, float, int]:
    """The least-squares slope, its standard error and its degrees of freedom."""
    x, y, freedom = x - x.mean(), y - y.mean(), len(x) - 2
    slope = x @ y / (x @ x)
    return slope, np.sqrt(((y - slope * x) ** 2).sum() / (freedom * (x @ x))), freedom


def per_recruit_by_limit(fitted: Fit, minima: Iterable[float]) -> pd.DataFrame:
    """The yield_kg and eggs (over unfished) of an age-0 fish, for each minimum total length.

    Legal fish that the gear selects are caught at the last year's harvest rate. Any maximum legal
    length that is then in force stays.
    """
    model = fitted.model
    if not isinstance(model, AgeLengthModel):
        raise TypeError(f"The {model.name} model is not the age-length model.")
    rate = float(fitted.derived.loc["harvest_rate", "estimate"])
    begun = [limit for limit in model.settings.size_limits if limit.first_year <= model.years[-1]]
    maximum = max(begun, key=lambda limit: limit.first_year).maximum if begun else None
    rows = [
        (size, *model.forecast_with_limits(fitted.values, size, maximum).per_recruit(rate)[:2])
        for size in minima
        if size < (maximum or np.inf)
    ]
    return pd.DataFrame(rows, columns=["minimum", "yield_kg", "eggs"])
