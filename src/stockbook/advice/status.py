"""Where the stock stands now, against its reference points."""

import numpy as np
import pandas as pd

from stockbook.advice.ensemble import Pool
from stockbook.inference import Fit
from stockbook.inference.estimation.size import TIMES_TOO_LARGE, reaches_too_far
from stockbook.inference.sampling.posterior import Posterior
from stockbook.stock.sections.assessment import Targets
from stockbook.words import listed

NO_ADVICE = (
    "The data do not determine the size of the stock, so no status, yield or catch advice is given."
)


def why_undetermined(fit: Fit, posterior: Posterior | None = None) -> str | None:
    """A sentence on why the fit, or else its posterior, leaves the stock's size open; or None.

    A level likelihood well below the peak can hold much of the posterior, if it is long enough.
    """
    if fit.undetermined or posterior is None:
        return fit.undetermined
    if not reaches_too_far(fit.trajectories, posterior.trajectories):
        return None
    return (
        f"The posterior's 95% limits reach a stock over {TIMES_TOO_LARGE} times as large as the "
        "best fit's. Give the scale parameter a prior, or an upper bound under [mcmc]."
    )


def unreliable(fit: Fit, posterior: Posterior | None = None) -> str:
    """A warning to follow numbers from a fit or chains that cannot be trusted, or else nothing."""
    faults = [] if fit.converged else ["the fit has not converged"]
    faults += ["the stock's size is undetermined"] if why_undetermined(fit, posterior) else []
    if isinstance(posterior, Pool):
        faults += [f"in the ensemble, {listed(posterior.failures)}"] * (not posterior.mixed)
    elif posterior and not posterior.mixed:
        faults.append("the MCMC chains have not mixed")
    return f"(Not reliable: {listed(faults)}.)" if faults else ""


def flagged(text: str, fit: Fit, posterior: Posterior | None = None) -> str:
    """Plain ``text``, with a warning after it if the fit or the chains cannot be trusted."""
    return f"{text} {warning}" if (warning := unreliable(fit, posterior)) else text


def usable_targets(fit: Fit, targets: Targets) -> Targets:
    """The targets, moved to exploitable biomass if that is the only biomass that the model has."""
    has = fit.derived.index
    if "spawning_depletion" not in has and "exploitable_depletion" in has:
        return targets.model_copy(update={"basis": "exploitable"})
    return targets


def status_table(fit: Fit, posterior: Posterior | None) -> pd.DataFrame:
    """Each derived quantity's estimate, median, lower, upper and defined.

    The 95% limits are the posterior's, from the share ``defined`` of draws that have the quantity.
    With no posterior they are the fit's, and there is no median. A fit whose size is
    undetermined has no rows.
    """
    if fit.undetermined:
        return pd.DataFrame(
            columns=["estimate", "lower", "upper", "median", "defined"], dtype=float
        )
    if posterior is None:
        return fit.derived[["estimate", "lower", "upper"]].assign(median=np.nan, defined=1.0)
    sampled = posterior.table[["median", "lower", "upper", "defined"]]
    return fit.derived[["estimate"]].join(sampled, how="inner")


def status_probabilities(posterior: Posterior, targets: Targets) -> dict[str, float]:
    """The chance of being at_target, below_limit, below_bmsy and overfishing, in the last year."""
    draws, chances = posterior.draws, {}
    if (now := draws.get(f"{targets.basis}_depletion")) is not None:
        chances = {"at_target": now >= targets.biomass, "below_limit": now < targets.limit}
    if len(ratios := kobe_draws(posterior, targets.basis)):
        chances |= {"below_bmsy": ratios["biomass"] < 1, "overfishing": ratios["harvest_rate"] > 1}
    return {name: float(chance.mean()) for name, chance in chances.items()}


def _over_msy(
    states: pd.DataFrame, reference: pd.DataFrame | pd.Series, basis: str
) -> pd.DataFrame:
    if not (
        {f"{basis}_depletion", "harvest_rate"} <= set(states)
        and {"bmsy_ratio", "msy_harvest_rate"} <= set(reference.keys())
    ):
        return pd.DataFrame(columns=["biomass", "harvest_rate"])
    ratios = {
        "biomass": states[f"{basis}_depletion"] / reference["bmsy_ratio"],
        "harvest_rate": states["harvest_rate"] / reference["msy_harvest_rate"],
    }
    return pd.DataFrame(ratios)


def kobe_track(fit: Fit, basis: str) -> pd.DataFrame:
    """The fit's biomass and harvest_rate over their levels at MSY, by year; may be empty."""
    series = fit.trajectories.pivot(index="year", columns="quantity", values="estimate")
    return _over_msy(series, status_table(fit, None)["estimate"], basis)


def kobe_draws(posterior: Posterior, basis: str) -> pd.DataFrame:
    """The same ratios in the last year, for each draw and against that draw's own MSY."""
    return _over_msy(posterior.draws, posterior.draws, basis)
