"""The tables and chart data of the diagnostics chapter, as they are printed."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from stockbook.charts.quantities import title
from stockbook.inference import Fit
from stockbook.inference.diagnostics.checks import Check
from stockbook.inference.diagnostics.jitter import SAME_OBJECTIVE, Jitters
from stockbook.inference.diagnostics.profile import Profile
from stockbook.inference.diagnostics.retrospective import Retrospective, biomass_series
from stockbook.report.tabular.cells import Rounded, rounded
from stockbook.report.wording import MISSING, escape, number, significant

_RESULTS = ("spawning_depletion", "exploitable_depletion", "msy_tonnes")
_YEARS_SHOWN = 25

# The formats and headers of ``effective_sizes``, as arguments of ``page.table``.
SIZE_LAYOUT = {
    "formats": dict.fromkeys(["fish", "model", "raggedness", "francis"], number),
    "headers": {
        "kind": "Kind",
        "fleet": "Fleet",
        "samples": "Samples",
        "fish": "Measured",
        "model": "By the model",
        "raggedness": "By raggedness",
        "francis": "By Francis",
    },
}


def check_table(checks: Iterable[Check]) -> pd.DataFrame:
    outcome = {True: "Pass", False: "FAIL", None: "No verdict"}
    rows = [
        (c.name, "Note" if c.note else outcome[c.passed], c.finding.replace(" -", " −"), c.remedy)
        for c in checks
    ]
    return pd.DataFrame(rows, columns=["Check", "Result", "Finding", "Remedy if it fails"])


def _span(values: pd.Series) -> Rounded:
    ends = {"lower": values.min(), "upper": values.max()}
    return Rounded(" to ".join(dict.fromkeys(map(significant, ends.values()))), **ends)


def jitter_table(jitters: Jitters) -> pd.DataFrame:
    """A row for the runs that agree with the fit, and one for each other place where runs ended."""
    runs = jitters.runs
    ended = runs["change"].mask(runs["change"].abs() <= SAME_OBJECTIVE, 0.0).round(2)
    rows = [
        {
            "Objective at the end": Rounded(number(change, 2), group["change"].mean()),
            "Runs": len(group),
            "Converged": int(group["converged"].sum()),
            "Objective at the start": _span(group["start"]),
            **{title(name): _span(group[name]) for name in _RESULTS if name in runs},
        }
        for change, group in runs.groupby(ended.fillna(np.inf))
    ]
    return pd.DataFrame(rows)


def better_table(fit: Fit, jitters: Jitters) -> pd.DataFrame:
    """The estimated parameters of the fit, and of the jittered run that ended lowest."""
    both = pd.DataFrame({"The fit": fit.estimates, "Best run": jitters.best})
    return both[fit.parameters["estimated"]].rename_axis("Parameter")


def mohn_table(retro: Retrospective) -> pd.DataFrame:
    errors = retro.errors.sort_index(ascending=False).rename(index=str)
    errors.loc["Mohn's ρ"] = errors.mean()
    words = errors.rename(columns=lambda name: name.replace("_", " ").capitalize())
    return words.map(lambda error: Rounded(number(error, 3), error)).rename_axis(
        index="Last year", columns=None
    )


def peel_series(fit: Fit, retro: Retrospective) -> pd.DataFrame:
    """The recent years of the full fit and each converged peel, for ``compared_fits``."""
    peels = retro.trajectories.query("converged and last_year < @retro.last_year")
    peels = peels.assign(fit="To " + peels["last_year"].astype(str))
    series = pd.concat([fit.trajectories.assign(fit=f"To {retro.last_year}"), peels])
    depletion = next((name for name in _RESULTS[:2] if name in retro.errors), None)
    shown = dict.fromkeys([retro.biomass, depletion, "recruitment", "harvest_rate"])
    series = series[series["year"] > retro.last_year - _YEARS_SHOWN]
    series = pd.concat([series[series["quantity"] == name] for name in shown])
    return series[["fit", "quantity", "year", "estimate", "lower", "upper"]]


def profile_table(profiles: Iterable[Profile], depletion: str) -> pd.DataFrame:
    rows = []
    for profile in profiles:
        converged = profile.results[profile.results["converged"]]
        ends = ("open" if end is None else significant(end, 4) for end in profile.interval)
        lower, upper = profile.interval
        interval = " to ".join(ends) if any(profile.interval) else "Open"
        held = "" if profile.estimated else " (fixed)"
        rows.append(
            {
                "Parameter": title(profile.parameter),
                "In the fit": Rounded(
                    significant(profile.estimate, 4) + held,
                    profile.estimate,
                    fixed=not profile.estimated,
                ),
                "Values tried": _span(profile.results.index.to_series()),
                "95% interval": Rounded(interval, lower=lower, upper=upper),
                **{
                    title(n): _span(converged[n])
                    for n in (depletion, "msy_tonnes")
                    if n in converged
                },
            }
        )
    return pd.DataFrame(rows)


def runs_table(tests: pd.DataFrame) -> pd.DataFrame:
    outcome = {True: "Pass", False: "Fail", None: "Too short"}
    columns = {
        "Series": tests["series"].astype(str) + ", " + tests["data"],
        "Values": tests["years"],
        "Runs": tests["runs"],
        "Chance": tests["p"],
        "Result": [outcome[passed] for passed in tests["passed"]],
    }
    return pd.DataFrame(columns)


def _labelled(name: str, fit: Fit) -> str:
    return name if fit.converged else f"{name} (NOT CONVERGED)"


def fit_table(fits: Mapping[str, Fit], objective: bool = False) -> pd.DataFrame:
    """A row for each fit: its main results with their 95% limits, and its cautions.

    A caution that the first fit has is not repeated for the others.
    """
    rows: list[dict[str, object]] = []
    shared: list[str] = []
    for name, fit in fits.items():
        row: dict[str, object] = {"Fit": _labelled(name, fit)}
        row |= {"Objective": Rounded(number(fit.objective, 2), fit.objective)} if objective else {}
        known = [quantity for quantity in _RESULTS if quantity in fit.derived.index]
        for quantity, result in fit.derived.loc[known or fit.derived.index[:3]].iterrows():
            limits = result[["lower", "upper"]] if result["se"] > 0 else None
            row[title(str(quantity))] = rounded(result["estimate"], limits=limits)
        cautions = [f"{parameter} on a bound" for parameter in fit.on_bounds]
        cautions += [kind.replace("_", " ") for kind in fit.cautions]
        new = [caution for caution in cautions if caution not in shared]
        shared = shared if rows else cautions
        own = "; ".join(["as the first"] * (len(new) < len(cautions)) + new)
        rows.append(row | {"Cautions": own or MISSING})
    table = pd.DataFrame(rows).fillna(MISSING)
    return table.loc[:, (table != MISSING).any()]


def descriptions(scenarios: Mapping[str, Mapping[str, Any]], otherwise: str = "") -> str:
    """A Markdown list of the scenarios' descriptions. One with none says ``otherwise``, if any."""
    said = {name: changes.get("description") or otherwise for name, changes in scenarios.items()}
    return "\n".join(f"- **{escape(name)}.** {escape(text)}" for name, text in said.items() if text)


def fit_series(fits: Mapping[str, Fit], basis: str) -> pd.DataFrame:
    """Each fit's biomass and depletion, for ``compared_fits``."""
    series = pd.concat(
        fit.trajectories.assign(fit=_labelled(name, fit)) for name, fit in fits.items()
    )
    shown = [biomass_series(series), f"{basis}_depletion"]
    return series[series["quantity"].isin(shown)].drop(columns="se")
