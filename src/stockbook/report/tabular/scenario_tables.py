"""The tables and chart data of pooled scenarios, and of earlier assessments."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stockbook.advice.bridge import Step
from stockbook.advice.ensemble import Pool, doubts
from stockbook.advice.status import status_probabilities
from stockbook.exchange.archive import Archive
from stockbook.inference import Fit
from stockbook.report.tabular.cells import Format, rounded
from stockbook.report.tabular.model_tables import labelled
from stockbook.report.wording import percent, tonnes
from stockbook.stock.sections.assessment import Targets

POOL, TODAY = "Pooled", "This assessment"


def member_results(pool: Pool, basis: str) -> pd.DataFrame:
    """Depletion and MSY in each member and then in the pool: member, quantity and the limits."""
    together = pool.table.rename_axis("quantity").reset_index().assign(member=POOL)
    results = pd.concat(
        [pool.by_member(), together[["member", "quantity", "median", "lower", "upper"]]]
    )
    shown = [results[results["quantity"] == name] for name in (f"{basis}_depletion", "msy_tonnes")]
    return pd.concat(shown, ignore_index=True)


def member_table(pool: Pool, targets: Targets) -> pd.DataFrame:
    """A row for each member, and one for the pool."""
    columns: dict[str, tuple[str, Format]] = {
        f"{targets.basis}_depletion": ("Biomass / unfished", percent),
        "msy_tonnes": ("MSY", tonnes),
    }
    entries = [
        (m.name, pool.shares[m.name], m.posterior, "; ".join(doubts([m]))) for m in pool.members
    ]
    rows = []
    for name, share, posterior, doubt in [*entries, (POOL, 1.0, pool, "")]:
        row: dict[str, object] = {"Member": name, "Weight": rounded(share, percent)}
        for quantity, (heading, write) in columns.items():
            if posterior and quantity in pool.table.index:
                found = posterior.table.loc[quantity]
                row[heading] = rounded(found["median"], write, found[["lower", "upper"]])
        chances = status_probabilities(posterior, targets) if posterior else {}
        row["At target"] = rounded(chances.get("at_target"), percent)
        row["Below limit"] = rounded(chances.get("below_limit"), percent)
        rows.append(row | ({"Doubts": doubt[:1].upper() + doubt[1:]} if pool.failures else {}))
    return pd.DataFrame(rows)


def pooled_series(pool: Pool, quantity: str) -> pd.DataFrame:
    """Medians by year for ``compared_fits``: the pool's with its limits, then each member's."""
    bands = {POOL: pool} | {m.name: m.posterior for m in pool.members if m.posterior}
    series = pd.concat({name: each.trajectories for name, each in bands.items()}, names=["fit"])
    series = series[series["quantity"] == quantity].rename(columns={"median": "estimate"})
    return series.reset_index("fit").reset_index(drop=True)


def assessment_series(fit: Fit, archives: Sequence[Archive], names: Sequence[str]) -> pd.DataFrame:
    """Best fits by year for ``compared_fits``: this assessment's, then the earlier ones'."""
    each = {labelled(TODAY, fit): fit.trajectories}
    each |= {old.label: old.series for old in archives[::-1] if old.results}
    series = pd.concat(each, names=["fit"]).reset_index("fit")
    shown = [series[series["quantity"] == name] for name in names]
    return pd.concat(shown)[["fit", "quantity", "year", "estimate", "lower", "upper"]]


def assessment_table(fit: Fit, archives: Sequence[Archive], quantity: str) -> pd.DataFrame:
    """What each assessment found for its last year, and what this one finds for that year."""
    hindsight = fit.trajectories[fit.trajectories["quantity"] == quantity].set_index("year")
    today = {} if fit.undetermined else fit.derived["estimate"].to_dict()
    entries = [(a.label, a.about["summary"]["model"], a.last_year, a.results) for a in archives]
    entries.append((labelled(TODAY, fit), fit.model.name, fit.model.years[-1], today))
    rows = [
        {
            "Assessment": name,
            "Model": model,
            "Last year": str(year),
            "Biomass / unfished": rounded(results.get(quantity), percent),
            "As it seems now": rounded(hindsight["estimate"].get(year) if today else None, percent),
            "MSY": rounded(results.get("msy_tonnes"), tonnes),
        }
        for name, model, year, results in entries
    ]
    return pd.DataFrame(rows)


def step_table(table: pd.DataFrame, earlier: Archive, steps: Sequence[Step]) -> pd.DataFrame:
    """A ``bridge_table``, with the doubts of each step beside its name."""
    names = [labelled(step.name, step.fit) if step.fit else step.name for step in steps]
    remarks = ["remark"] * any(step.remark for step in steps)
    return table.reset_index(drop=True).assign(
        step=[f"Archived: {earlier.label}", *names],
        change=lambda rows: rows["change"].where(~np.isclose(rows["change"], 0, atol=5e-5), 0.0),
        remark=["", *(step.remark for step in steps)],
    )[["step", "year", "then", "now", "change", "msy_tonnes", *remarks]]
