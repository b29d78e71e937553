"""Refitting from scattered starts, to see whether the fit is the best to be found."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from stockbook.inference.estimation.optimise import Surface
from stockbook.inference.estimation.warm_start import refit
from stockbook.inference.result import Fit
from stockbook.parallel import run_tasks

# Objectives this close are the same optimum.
SAME_OBJECTIVE = 0.01
_DEVIATION_SD = 0.2


@dataclass(frozen=True, eq=False)
class Jitters:
    """``runs`` has a row for each start.

    Its columns are start and change (the objective there and at the end, less the fit's), converged
    and the derived quantities. ``best`` holds the estimates of the run that ended lowest.
    """

    runs: pd.DataFrame
    best: dict[str, float]

    @property
    def agreement(self) -> float:
        """The share of starts that came back to the fit's objective."""
        return float((self.runs["change"].abs() <= SAME_OBJECTIVE).mean())

    @property
    def improvement(self) -> float:
        """How far below the fit's objective any run went; zero if none did materially."""
        lowest = float(self.runs["change"].min())
        return -lowest if lowest < -SAME_OBJECTIVE else 0.0


def jitter(fit: Fit, count: int, *, size: float = 0.05, seed: int = 1) -> Jitters:
    """Refit from ``count`` starts scattered about ``fit``.

    On the search scale, each start is normal with a standard deviation of ``size`` times the span
    of the bounds, reflected at them. A start that the model cannot compute is drawn again.
    """
    results = run_tasks(partial(_run, fit, size), [(seed, run) for run in range(count)])
    runs = pd.DataFrame([row for row, _ in results], index=pd.RangeIndex(1, count + 1, name="run"))
    return Jitters(runs, results[int(runs["change"].fillna(np.inf).argmin())][1])


def _run(fit: Fit, size: float, seed: tuple[int, int]) -> tuple[dict[str, float], dict[str, float]]:
    rng, parameters = np.random.default_rng(seed), fit.model.parameters
    surface, centre = Surface(fit.model), parameters.point(fit.values)
    lower, upper = surface.lower, surface.upper
    spread = size * np.where(np.isfinite(upper - lower), upper - lower, 4 * (1 + np.abs(centre)))
    deviation = np.array([p.role == "deviation" for p in parameters.estimated])
    # A deviation's bounds are far wider than its distribution, and the last one takes up the sum.
    spread[deviation] = np.minimum(spread[deviation], _DEVIATION_SD)
    for _ in range(20):
        point = centre + spread * rng.normal(size=len(centre))
        point = np.where(point < lower, 2 * lower - point, point)
        point = np.clip(np.where(point > upper, 2 * upper - point, point), lower, upper)
        with np.errstate(all="ignore"):
            objective = surface(point)[0]
        if np.isfinite(objective):
            break
    start = dict(zip(parameters.names, parameters.values(point), strict=True))
    found = refit(fit.model, fit, start=start)
    row = {
        "start": objective - fit.objective,
        "change": found.objective - fit.objective,
        "converged": found.converged,
    }
    return row | found.results_like(fit), found.estimates
