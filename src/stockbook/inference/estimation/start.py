"""Whether a model that starts from an unfished stock does so after the fishery began."""

import contextlib

import pandas as pd

from stockbook.inference.protocol import Model
from stockbook.inference.result import Fit

_LARGE_SHARE = 0.5
_UNFISHED_WITHIN = 0.005
_USUAL_REMEDY = "add the earlier harvests, even as rough estimates"


def note_harvest(model: Model, tonnes: pd.Series) -> None:
    """Keep the recorded harvest by year with a model, which need not report what it takes."""
    with contextlib.suppress(AttributeError):
        object.__setattr__(model, "_recorded_harvest", tonnes)


def start_cautions(fit: Fit) -> dict[str, str]:
    """``unfished_start``, if a harvest up to the model's first year is half the largest or more."""
    if not (remedy := _remedy(fit)):
        return {}
    first, last = fit.model.years[0], fit.model.years[-1]
    taken = fit.trajectories[fit.trajectories["quantity"] == "harvest_taken"]
    harvest = getattr(fit.model, "_recorded_harvest", taken.set_index("year")["estimate"])
    if not (early := harvest.loc[:first]).max() > 0:
        return {}
    shares = early / harvest.loc[:last].max()
    if shares.max() < _LARGE_SHARE:
        return {}
    year = first if shares.get(first, 0) >= _LARGE_SHARE else shares.idxmax()
    return {
        "unfished_start": f"The stock is taken as unfished before {first}, yet the harvest of "
        f"{year} is {shares[year]:.0%} of the largest. If fishing began earlier, {remedy}."
    }


def _remedy(fit: Fit) -> str | None:
    """What to do about earlier fishing, or None if the model does not start unfished."""
    series = fit.model.trajectories(fit.values)
    firsts = [values[0] for name, values in series.items() if name.endswith("_depletion")]
    unfished = any(abs(first - 1) < _UNFISHED_WITHIN for first in firsts)
    return getattr(fit.model, "earlier_fishing", _USUAL_REMEDY if unfished else None)
