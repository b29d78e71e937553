"""A trial beside its base case: its warnings, its table and its chart."""

from typing import Any

import numpy as np
import pandas as pd

from stockbook.advice.status import usable_targets
from stockbook.charts.explored import BASE, EXPLORED, explored_chart
from stockbook.charts.quantities import title
from stockbook.explorer.trials import Trial, Trials
from stockbook.inference import Fit
from stockbook.stock import Stock

_RESULTS = ("spawning_depletion", "exploitable_depletion", "harvest_rate", "msy_tonnes")


def alarms(trials: Trials, trial: Trial) -> list[str]:
    """Why the numbers on show must not be relied on."""
    said = [*(f"No fit. {problem}" for problem in trial.problems), *trial.notes]
    for name, each in _fits(trials, trial).items():
        if not each.converged:
            said.append(f"{name}: the fit has NOT CONVERGED. {' '.join(each.failures)}")
        if each.undetermined:
            said.append(f"{name}: {each.undetermined}")
    return said


def remarks(trial: Trial) -> list[str]:
    """The fit's lesser cautions."""
    if (shown := trial.fit) is None:
        return []
    cautions = [text for text in shown.cautions.values() if text not in (shown.undetermined or "")]
    bounded = [f"On a bound: {', '.join(shown.on_bounds)}."] * bool(shown.on_bounds)
    return [*cautions, *bounded]


def _fits(trials: Trials, trial: Trial) -> dict[str, Fit]:
    return {BASE: trials.base} | ({EXPLORED: trial.fit} if trial.fit and trial.choices else {})


def _named(name: str, shown: Fit) -> str:
    fault = "not converged" if not shown.converged else shown.undetermined and "undetermined"
    return f"{name} ({fault})" if fault else name


def comparison(trials: Trials, trial: Trial) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Results, and the negative log-likelihood by source, with a column for each fit."""
    results, parts = {}, {}
    for name, each in _fits(trials, trial).items():
        derived, last = each.derived["estimate"], each.model.years[-1:]
        known = [key for key in _RESULTS if key in derived]
        known = known if known[1:] else list(dict.fromkeys([*known, *derived.index]))[:4]
        when = f", {last[0]}" if last else ""
        rows = {title(key) + when * (key in _RESULTS[:3]): derived[key] for key in known}
        rows |= {title(dial.name): each.estimates.get(dial.name) for dial in trials.dials}
        results[_named(name, each)] = pd.Series(rows, dtype=float)
        shares = {key.replace("_", " ").capitalize(): v for key, v in each.components.items()}
        total = {"Total": each.objective} if shares and np.isfinite(each.objective) else {}
        parts[_named(name, each)] = pd.Series(shares | total, dtype=float)
    table = pd.concat(parts, axis=1)
    return pd.concat(results, axis=1), table.loc[sorted(table.index, key="Total".__eq__)]


def _series(shown: Fit, inputs: Stock) -> pd.DataFrame:
    series = shown.trajectories.drop(columns="se")
    if "harvest" not in inputs.tables:
        return series
    tonnes = inputs.tables["harvest"].groupby("year")["tonnes"].sum()
    harvest = tonnes[tonnes.index.isin(shown.model.years)].reset_index(name="estimate")
    return pd.concat([series, harvest.assign(quantity="harvest")])


def chart(trials: Trials, trial: Trial) -> Any:
    """The trajectories and the fit to each index, over those of the base case."""
    stocks = {BASE: trials.inputs, EXPLORED: trial.inputs or trials.inputs}
    fits = _fits(trials, trial)
    series = pd.concat(_series(f, stocks[n]).assign(fit=_named(n, f)) for n, f in fits.items())
    indices = pd.concat(
        f.model.index_fit(f.values).assign(fit=_named(n, f)) for n, f in fits.items()
    )
    targets = usable_targets(trials.base, trials.inputs.settings.targets)
    heading = "Simulated data" if stocks[EXPLORED].simulated else ""
    return explored_chart(series, indices, targets.basis, targets.biomass, targets.limit, heading)
