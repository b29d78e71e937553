"""Forecasting indices that a fit has not seen, and scoring the forecasts."""

import numpy as np
import pandas as pd
import scipy

from stockbook.arrays import Floats
from stockbook.inference.protocol import Model
from stockbook.inference.result import Fit

HINDCAST_COLUMNS = ["series", "year", "observed", "predicted", "naive"]


def hindcast(full: Model, peeled: Fit) -> pd.DataFrame:
    """The peeled fit's forecast of each index in the year after its data, given the harvest.

    ``naive`` is the last index that the peeled fit saw. A series is left out if it has no value in
    that year, or if ``full`` does not retrace the peeled fit and so cannot carry it forward. A
    peeled model with ``indices_ahead`` makes its own forecast.
    """
    year, rows = peeled.model.years[-1] + 1, []
    seen = peeled.model.index_fit(peeled.values)
    if seen.empty:
        return pd.DataFrame(columns=HINDCAST_COLUMNS)
    own = getattr(peeled.model, "indices_ahead", None)
    ahead = own(peeled.values) if own else full.index_fit(_carried_forward(full, peeled))
    ahead = ahead.set_index(["series", "year"]).sort_index()
    for series, past in seen.sort_values("year").groupby("series"):
        if (series, year) not in ahead.index:
            continue
        # The full model estimates catchability from every year. This puts back the peeled fit's.
        retraced = ahead.loc[series, "predicted"].reindex(past["year"]).to_numpy()
        ratio = past["predicted"].to_numpy() / retraced
        if np.allclose(ratio, ratio[-1], rtol=1e-3, atol=0):
            observed, predicted = ahead.loc[(series, year), ["observed", "predicted"]]
            rows.append((series, year, observed, predicted * ratio[-1], past["observed"].iloc[-1]))
    return pd.DataFrame(rows, columns=HINDCAST_COLUMNS)


def _carried_forward(full: Model, peeled: Fit) -> Floats:
    """The full model's values that repeat the peeled fit, with no deviations after it."""
    values = peeled.estimates
    series = peeled.trajectories[peeled.trajectories["quantity"] == "recruitment_deviation"]
    deviations = dict(zip(map(str, series["year"]), series["estimate"], strict=True))
    for p in full.parameters:
        if p.role == "deviation" and p.name not in values:
            # The peeled fit's last deviation may follow from the others, and be no parameter.
            values[p.name] = deviations.get(p.name.rpartition("_")[2], 0.0)
    return np.array([values.get(p.name, p.start) for p in full.parameters])


def mase(hindcasts: pd.DataFrame) -> float | None:
    """The mean absolute error of the log forecasts, over that of the naive ones."""
    logs = np.log(hindcasts[["observed", "predicted", "naive"]].astype(float))
    naive = (logs["observed"] - logs["naive"]).abs().sum()
    return float((logs["observed"] - logs["predicted"]).abs().sum() / naive) if naive > 0 else None


def chance_of_no_skill(hindcasts: pd.DataFrame) -> float:
    """The chance of forecasts so much worse than the naive ones, if on average they were as good.

    It is a one-sided paired t test of the absolute errors. Series share a year's surprises, so each
    year counts once.
    """
    logs = np.log(hindcasts[["observed", "predicted", "naive"]].astype(float))
    errors = logs[["predicted", "naive"]].sub(logs["observed"], axis=0).abs()
    excess = (errors["predicted"] - errors["naive"]).groupby(hindcasts["year"]).mean()
    if len(excess) < 2:
        return 1.0
    with np.errstate(all="ignore"):
        return float(scipy.special.stdtr(len(excess) - 1, -np.divide(excess.mean(), excess.sem())))
