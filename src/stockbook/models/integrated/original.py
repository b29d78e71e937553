"""An imported model at the parameter values of its original, beside what the original found."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.models.integrated.model import Integrated

_AS_PRIORS = ("soft_bounds", "catchability_priors")


class Agreement(NamedTuple):
    """``parts`` has the columns ours and original. The ratio is of spawning output, by year."""

    parts: pd.DataFrame
    spawning_ratio: pd.Series


def _rows(model: Integrated, kind: str) -> pd.DataFrame:
    table = model.frame.stock.tables["original"]
    return table[table["kind"] == kind]


def original_values(model: Integrated) -> Floats:
    """The original's estimates. Its fishing mortalities become the catches that they land."""
    values, position, fishing = (
        model.parameters.start.copy(),
        model.parameters.position,
        model.data.fishing,
    )
    estimated = {p.name for p in model.parameters.estimated}
    for name, value in _rows(model, "parameter")[["name", "value"]].itertuples(index=False):
        if name in estimated:
            values[position[name]] = value
    rates = _rows(model, "fishing_mortality")
    step = rates["year"].to_numpy(int) - model.years[0] + 1
    fleet = rates["name"].map(model.fleets.index).to_numpy(int)
    given = np.zeros(fishing.catch.shape, bool)
    given[step, fleet] = fishing.places[step, fleet] >= 0
    kept = given[step, fleet]
    values[fishing.places[step, fleet][kept]] = np.log(rates["value"].to_numpy()[kept])
    if (solved := given & fishing.solved).any():
        free = fishing._replace(solved=fishing.solved & ~given, free=fishing.free | given)
        details = model.with_data(model.data._replace(fishing=free)).details(values)
        multiplier = 1 if fishing.multiplier is None else details.values[fishing.multiplier]
        values[fishing.places[solved]] = np.log(
            (details.landed * multiplier)[solved] / fishing.catch[solved]
        )
    return values


def compared_parts(model: Integrated, values: Floats) -> pd.DataFrame:
    """Our parts of the objective, with the original's constants added, beside the original's."""
    ours = pd.Series(model.components(values))
    ours["priors"] = ours.filter(_AS_PRIORS).sum() + model.parameters.prior_penalty(values)[0]
    theirs = _rows(model, "part").set_index("name")
    ours = ours.drop(list(_AS_PRIORS), errors="ignore").add(theirs["constant"], fill_value=0)
    return pd.DataFrame({"ours": ours, "original": theirs["value"]}).fillna(0.0)


def agreement(model: Integrated) -> Agreement:
    values, series = original_values(model), _rows(model, "series")
    theirs = series[series["name"] == "spawning_output"].set_index("year")["value"]
    ours = pd.Series(model.trajectories(values)["spawning_output"], model.years)
    return Agreement(compared_parts(model, values), ours[theirs.index] / theirs)
