"""Refitting without the last few years: Mohn's rho, and the skill of one-year-ahead forecasts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.errors import InputError
from stockbook.inference.diagnostics.hindcast import HINDCAST_COLUMNS, hindcast
from stockbook.inference.estimation.fitting import checked
from stockbook.inference.estimation.intervals import jacobian_of
from stockbook.inference.estimation.warm_start import refit
from stockbook.inference.protocol import Model, Peelable
from stockbook.inference.result import Fit
from stockbook.parallel import run_tasks

_BIOMASSES = ("spawning_biomass", "spawning_output", "exploitable_biomass")
_FEWEST_YEARS = 3
# A few years are about this share of a fit's data, and so remove at least this share of a variance.
_LEAST_REVISED = 0.1


def biomass_series(trajectories: pd.DataFrame) -> str | None:
    """The series that best stands for the stock's size, of those that the trajectories have."""
    quantities = set(trajectories["quantity"])
    return next((q for q in (*_BIOMASSES, "recruitment") if q in quantities), None)


@dataclass(frozen=True, eq=False)
class Retrospective:
    """Fits that end in earlier years, beside the full fit.

    ``trajectories`` has last_year, converged, quantity, year and estimate; the full fit is the one
    whose last year is ``last_year``. ``hindcasts`` has each peel's forecast of the next year's
    indices. ``left_out`` says why a peel, named by its last year, counts in neither statistic.
    ``chance_sd`` is the standard deviation of ``log_rho`` if the model were right.
    """

    last_year: int
    trajectories: pd.DataFrame
    hindcasts: pd.DataFrame
    left_out: dict[int, str]
    chance_sd: float = 0.0

    @cached_property
    def errors(self) -> pd.DataFrame:
        """Each converged peel's estimate for its own last year, relative to the full fit's."""
        series = self.trajectories[~self.trajectories["quantity"].str.contains("deviation|taken")]
        full = series[series["last_year"] == self.last_year]
        ends = series[(series["year"] == series["last_year"]) & series["converged"]]
        pairs = ends[ends["year"] < self.last_year].merge(
            full, on=["quantity", "year"], suffixes=("", "_full")
        )
        pairs = pairs[pairs["estimate_full"] > 0]
        pairs = pairs.assign(error=pairs["estimate"] / pairs["estimate_full"] - 1)
        return pairs.pivot(index="year", columns="quantity", values="error")

    @property
    def biomass(self) -> str | None:
        """The series by which the pattern is judged: spawning biomass, if the model has it."""
        return biomass_series(self.trajectories)

    @property
    def mohn_rho(self) -> float | None:
        """The mean relative error of the peels' last-year biomass."""
        errors = self.errors
        return float(errors[self.biomass].mean()) if self.biomass in errors else None

    @property
    def log_rho(self) -> float:
        """As ``mohn_rho``, but the mean of the log ratios, which chance moves evenly either way."""
        return float(np.log1p(self.errors[self.biomass]).mean())


class _Peel(NamedTuple):
    trajectories: pd.DataFrame | None
    hindcasts: pd.DataFrame | None
    fault: str | None
    covariance: Floats | None = None


def retrospective(fit: Fit, ending_in: Callable[[int], Model], peels: int = 5) -> Retrospective:
    """Refit ``peels`` times, each with a year less. ``ending_in(year)`` builds each model."""
    years = fit.model.years
    ends = [years[-1] - peel for peel in range(1, min(peels, len(years) - _FEWEST_YEARS) + 1)]
    peeled = run_tasks(partial(_peel, fit, ending_in), ends)
    trajectories = [_labelled(fit), *(p.trajectories for p in peeled if p.trajectories is not None)]
    hindcasts = [p.hindcasts for p in peeled if p.hindcasts is not None and len(p.hindcasts)]
    return Retrospective(
        years[-1],
        pd.concat(trajectories, ignore_index=True),
        pd.concat(hindcasts or [pd.DataFrame(columns=HINDCAST_COLUMNS)], ignore_index=True),
        {end: p.fault for end, p in zip(ends, peeled, strict=True) if p.fault},
        _chance_sd(fit, {end: p.covariance for end, p in zip(ends, peeled, strict=True)}),
    )


def _chance_sd(fit: Fit, peels: dict[int, Floats | None]) -> float:
    """The standard deviation of the mean log revision, from each peel's covariance by last year.

    If a model is right, two years' revisions covary as those years do in the later peel, less as
    they do in the full fit (Hausman's lemma). That difference is noisy, so it has a floor. Nothing
    is taken off for a model that says that its intervals are too narrow.
    """
    known = {end - fit.model.years[0]: each for end, each in peels.items() if each is not None}
    if not known or (full := _log_covariance(fit)) is None:
        return 0.0
    pairs = list(product(known, known))
    before = np.mean([known[max(pair)][pair] for pair in pairs])
    after = 0.0 if "narrow_intervals" in fit.cautions else np.mean([full[pair] for pair in pairs])
    return float(np.sqrt(np.nan_to_num(max(before - after, _LEAST_REVISED * before, 0.0))))


def _log_covariance(fit: Fit) -> Floats | None:
    """The covariance of log biomass among a fit's years."""
    model, parameters = fit.model, fit.model.parameters
    if (name := biomass_series(fit.trajectories)) is None:
        return None
    if fit.covariance is None:
        # A bootstrap gives no correlations, and those of neighbouring years are near 1.
        rows = fit.trajectories[fit.trajectories["quantity"] == name]
        errors = (rows["se"] / rows["estimate"]).to_numpy()
        return np.outer(errors, errors)
    with np.errstate(all="ignore"):
        slopes = jacobian_of(
            lambda point: np.log(model.trajectories(parameters.values(point))[name]),
            parameters.point(fit.values),
            parameters.point_bounds()[1],
            fit.covariance,
        )
        return slopes @ fit.covariance @ slopes.T


def _peel(fit: Fit, ending_in: Callable[[int], Model], year: int) -> _Peel:
    try:
        model = ending_in(year)
    except InputError as error:
        return _Peel(None, None, " ".join(problem.cause for problem in error.problems))
    if model.years[-1] != year:
        return _Peel(None, None, f"The model ends in {model.years[-1]}.")
    if isinstance(model, Peelable):
        model = model.as_peel_of(fit.model)  # type: ignore[arg-type]
    found = refit(model, fit)
    if not found.converged:
        return _Peel(_labelled(found), None, " ".join(found.failures))
    if not fit.undetermined and checked(found).undetermined:
        return _Peel(None, None, "Its data do not determine the size of the stock.")
    return _Peel(_labelled(found), hindcast(fit.model, found), None, _log_covariance(found))


def _labelled(fit: Fit) -> pd.DataFrame:
    series = fit.trajectories[["quantity", "year", "estimate"]]
    return series.assign(last_year=fit.model.years[-1], converged=fit.converged)
