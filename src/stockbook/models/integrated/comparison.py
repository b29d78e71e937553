"""An imported model's own fit, beside that of the program that it came from."""

from typing import Any

import numpy as np
import pandas as pd

from stockbook.inference import Fit
from stockbook.inference.estimation.intervals import with_limits
from stockbook.models.integrated.original import compared_parts

_COLUMNS = ["ours", "original", "se", "original_se"]


def _original(fit: Fit, kind: str) -> pd.DataFrame:
    model: Any = fit.model
    table = model.frame.stock.tables["original"].reindex(
        columns=["kind", "name", "year", "value", "se"]
    )
    return table[table["kind"] == kind].astype({"name": str})


def _paired(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    theirs = theirs.rename(columns={"value": "original", "se": "original_se"})
    ours = ours[["estimate", "se"]].rename(columns={"estimate": "ours"})
    return theirs.join(ours, how="inner")[_COLUMNS]


def series(fit: Fit) -> pd.DataFrame:
    """Columns source, quantity, year, estimate, se, lower and upper, in the years both have."""
    rows = _original(fit, "series")
    rows = rows[
        rows["year"].isin(fit.model.years) & rows["name"].isin(fit.trajectories["quantity"])
    ]
    value, se = rows[["value", "se"]].to_numpy(float).T
    theirs = with_limits(value, se, np.zeros(len(rows), bool))
    theirs = theirs.assign(quantity=rows["name"].to_numpy(), year=rows["year"].to_numpy(int))
    ours = theirs[["quantity", "year"]].merge(fit.trajectories)
    both = [ours.assign(source="Stockbook"), theirs.assign(source="Original")]
    return pd.concat(both, ignore_index=True)


def gaps(both: pd.DataFrame) -> pd.Series:
    """The largest relative difference in each of the ``series``."""
    wide = both.pivot(index=["quantity", "year"], columns="source", values="estimate")
    return (wide["Stockbook"] / wide["Original"] - 1).abs().groupby("quantity").max()


def results(fit: Fit) -> pd.DataFrame:
    """Ours and the original's, with errors: each series in the last year, and shared results."""
    year, rows = fit.model.years[-1], _original(fit, "series")
    last = fit.trajectories[fit.trajectories["year"] == year].set_index("quantity")
    ends = _paired(last, rows[rows["year"] == year].set_index("name"))
    return pd.concat([ends, _paired(fit.derived, _original(fit, "result").set_index("name"))])


def parts(fit: Fit) -> pd.DataFrame:
    """The parts of the objective that either has, and their total: ours, original, difference."""
    if _original(fit, "part").empty:
        return pd.DataFrame()
    table = compared_parts(fit.model, fit.values)  # type: ignore[arg-type]
    table.loc["total"] = table.sum()
    table = table[table.abs().max(axis=1) >= 5e-4]
    return table.assign(difference=table["ours"] - table["original"])


def parameters(fit: Fit) -> pd.DataFrame:
    """Those estimated by both, by falling ``difference`` in the original's standard errors."""
    estimated = fit.parameters[fit.parameters["estimated"]]
    table = _paired(estimated, _original(fit, "parameter").set_index("name"))
    table = table.assign(difference=(table["ours"] - table["original"]) / table["original_se"])
    return table.dropna(subset="difference").sort_values("difference", key=abs, ascending=False)
