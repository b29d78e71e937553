"""A fit and a posterior as a notebook shows them, with every reason to doubt their numbers."""

from contextlib import suppress
from typing import TYPE_CHECKING

from stockbook.inference.protocol import Model
from stockbook.stock.card import SIMULATED, card
from stockbook.words import listed

if TYPE_CHECKING:
    from stockbook.inference.result import Fit
    from stockbook.inference.sampling.posterior import Posterior

_LIMITS = {"lower": "2.5%", "upper": "97.5%"}


def note_simulated(model: Model, simulated: bool) -> None:
    """Keep with a model whether any of its stock's data are simulated."""
    with suppress(AttributeError):
        object.__setattr__(model, "_simulated", simulated)


def doubts(fit: "Fit") -> tuple[str, ...]:
    """What must be said wherever a fit's numbers, or its posterior's, are shown."""
    simulated = [SIMULATED] if getattr(fit.model, "_simulated", False) else []
    failed = [f"The fit has not converged. {' '.join(fit.failures)}"] if fit.failures else []
    return (*simulated, *failed, *fit.cautions.values())


def fit_card(fit: "Fit") -> str:
    estimated = fit.model.parameters.estimated
    main = [p.name for p in estimated if p.role != "deviation" and p.name in fit.parameters.index]
    about = (
        f"{'Converged' if fit.converged else 'Not converged'}. Objective {fit.objective:,.2f}, "
        f"largest gradient {fit.max_gradient:.2g}, "
        f"parameters estimated {fit.parameters['estimated'].sum()}."
    )
    bounds = [f"On a bound: {listed(fit.on_bounds)}."] if fit.on_bounds else []
    return card(
        f"Fit of the {fit.model.name} model",
        about,
        [*doubts(fit), *bounds],
        fit.derived[["estimate", "se", *_LIMITS]].rename(columns=_LIMITS),
        fit.parameters.loc[main, ["estimate", "se"]],
    )


def posterior_card(posterior: "Posterior") -> str:
    about = (
        f"{'Mixed' if posterior.mixed else 'Not mixed'}. {len(posterior.draws):,} draws in "
        f"{posterior.chains} chains, of which {posterior.divergences:,} diverged."
    )
    warnings = [*posterior.doubts]
    warnings += ["Draft: sampled at quick effort. Do not quote it."] * posterior.effort.draft
    if not posterior.mixed:
        warnings.append(f"The chains have not mixed: {listed(posterior.failures)}.")
    table = posterior.table.reindex(columns=["median", *_LIMITS, "rhat", "ess"])
    table = table.rename(columns=_LIMITS | {"rhat": "R-hat", "ess": "effective size"})
    # Three figures would show an R-hat of 1.014 as the 1.01 that passes.
    table["R-hat"] = table["R-hat"].map("{:.3f}".format, na_action="ignore")
    return card("Posterior", about, warnings, table)
