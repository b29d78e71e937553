"""Pass or fail, with a remedy, for each thing that a reviewer asks of a fit."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.inference.diagnostics.hindcast import chance_of_no_skill, mase
from stockbook.inference.diagnostics.jitter import Jitters
from stockbook.inference.diagnostics.profile import Profile
from stockbook.inference.diagnostics.residuals import SIGNIFICANCE
from stockbook.inference.diagnostics.retrospective import Retrospective
from stockbook.inference.estimation.optimise import GRADIENT_TOLERANCE
from stockbook.inference.protocol import Iterated
from stockbook.inference.result import Fit

LEAST_AGREEMENT = 0.5
FEWEST_TO_JUDGE = 3
_LOWER_OPTIMUM = 0.01
# The 1% level, since the standard deviation of a revision is itself a rough estimate.
_Z = 2.576
# Cautions that describe a model's assumptions, or how it took its data. Any other is a fault.
_NOTES = {
    *("index_in_numbers", "linear_growth", "median_recruitment", "msy_at_largest_rate"),
    *("narrow_intervals", "natural_mortality_assumed", "productivity_assumed", "published_form"),
    *("recruitment_assumed", "survey_as_fishery", "unfished_start", "ageing_error_ignored"),
    *("aged_fish_as_random", "ages_as_random_sample", "ages_without_length"),
    *("ages_without_lengths", "lengths_unkeyed", "samples_left_out", "older_fish", "young_fish"),
    *("catch_gaps", "gaps", "gross_catch", "zero_catches", "ends_early", "years_left_out"),
    *("years_without_catch", "years_without_effort", "early_effort_filled", "effort_by_fleet"),
    *("effort_from_index", "catch_weights_for_stock", "plus_group_weight", "weights_filled"),
    *("curves_shortened", "units_unchecked", "index_cv_assumed", "catch_weight_differs"),
}


class Check(NamedTuple):
    """``passed`` is None for a ``note``, or where ``finding`` says why there is no verdict."""

    name: str
    passed: bool | None
    finding: str
    remedy: str = ""
    note: bool = False


def fit_checks(fit: Fit) -> list[Check]:
    """Gradient, Hessian, bounds, recruitment deviations, harvest taken, and any other cautions."""
    cautions = dict(fit.cautions)
    deviation, harvest = (
        cautions.pop("deviation_on_bound", ""),
        cautions.pop("harvest_not_taken", ""),
    )
    if isinstance(fit.model, Iterated):
        finding = " ".join(fit.failures) or "The iteration settled."
        checks = [Check("Iteration", fit.converged, finding, "Try other starting values.")]
    else:
        checks = [_gradient(fit), _hessian(fit), *_bounds(fit, deviation)]
    penalised = "harvest_not_taken" in fit.components
    takes_harvest = bool(harvest) or getattr(fit.model, "checks_harvest", penalised)
    taken = (
        "The whole recorded harvest is taken."
        if takes_harvest
        else "The model does not report on this."
    )
    remedy = "Check the harvests and their units, then the bounds on the stock's size."
    checks.append(
        Check("Harvest taken", not harvest if takes_harvest else None, harvest or taken, remedy)
    )
    for kind, sentence in cautions.items():
        name = kind.replace("_", " ").capitalize().replace("Msy", "MSY")
        if kind in _NOTES:
            checks.append(Check(name, None, sentence, note=True))
        else:
            remedy = "Review the data and settings behind this caution."
            checks.append(Check(name, False, sentence, remedy))
    return checks


def _gradient(fit: Fit) -> Check:
    return Check(
        "Gradient",
        bool(fit.max_gradient < GRADIENT_TOLERANCE),
        f"The largest is {fit.max_gradient:.2g}; the limit is {GRADIENT_TOLERANCE}."
        if np.isfinite(fit.max_gradient)
        else "The model cannot be computed at its starting values.",
        "Start nearer the answer, or fix the parameters that the data say least about.",
    )


def _hessian(fit: Fit) -> Check:
    fault = next((failure for failure in fit.failures if "Hessian" in failure), "There is none.")
    return Check(
        "Hessian",
        fit.covariance is not None,
        "Positive definite." if fit.covariance is not None else fault,
        "Fix one of the undetermined parameters, or give it a prior.",
    )


def _bounds(fit: Fit, caution: str) -> list[Check]:
    parameters = fit.model.parameters
    deviations = [name for name in fit.on_bounds if parameters[name].role == "deviation"]
    others = [name for name in fit.on_bounds if name not in deviations]
    bounds = Check(
        "Bounds",
        not others,
        f"On a bound: {', '.join(others)}." if others else "No parameter is on a bound.",
        "Widen the bound if it is arbitrary. Otherwise fix the parameter or give it a prior, and "
        "try other values as scenarios.",
    )
    name = "Recruitment deviations"
    if not caution and not any(p.role == "deviation" for p in parameters.estimated):
        return [bounds, Check(name, None, "The model has no such parameters.")]
    found = [f"On a bound: {', '.join(deviations)}."] if deviations else []
    finding = " ".join([*found, caution]).strip()
    remedy = "Check that year class in the samples, or estimate deviations for fewer years."
    return [bounds, Check(name, not finding, finding or "None is on a bound.", remedy)]


def jitter_check(jitters: Jitters | None) -> Check:
    name = "Jittered starts"
    if jitters is None:
        return Check(name, None, "None were run.")
    count = len(jitters.runs)
    finding = f"{round(jitters.agreement * count)} of {count} returned to the fit"
    if jitters.improvement:
        finding += f", and the best ended {jitters.improvement:.3g} below it."
        return Check(name, False, finding, "Start the fit from the best run's estimates.")
    remedy = "Few starts reach this optimum, so a better one may be missed. Run more jitters."
    agreed = jitters.agreement >= LEAST_AGREEMENT
    verdict = agreed if agreed or count >= FEWEST_TO_JUDGE else None
    return Check(name, verdict, f"{finding}; none did better.", remedy)


def retrospective_check(retro: Retrospective | None, limits: tuple[float, float]) -> Check:
    name = "Retrospective pattern"
    if retro is None or (retro.mohn_rho is None and not retro.left_out):
        return Check(name, None, "No peels were compared.")
    remedy = "Look for a change in catchability, mortality or harvest reporting in recent years."
    lost = f"Peels ending in {', '.join(map(str, retro.left_out))} could not be used."
    if (rho := retro.mohn_rho) is None:
        return Check(name, False, lost, "Use fewer peels, or fix what the shorter data cannot fit.")
    finding = f"Mohn's ρ is {rho:.3f}; the limits are {limits[0]:g} and {limits[1]:g}."
    finding += f" {lost}" if retro.left_out else ""
    if len(retro.errors) < FEWEST_TO_JUDGE:
        return Check(name, None, f"{finding} There are too few peels to judge.", remedy)
    if limits[0] <= rho <= limits[1]:
        return Check(name, True, finding, remedy)
    finding = f"{finding} {chance_sentence(retro)}".strip()
    if abs(retro.log_rho) > _Z * retro.chance_sd:
        return Check(name, False, finding, remedy)
    finding += " The latest biomass is imprecise, but no bias is shown."
    return Check(name, None, finding, remedy)


def chance_sentence(retro: Retrospective) -> str:
    """On the revisions that a sound model could show; empty if the peels' errors are unknown."""
    if not retro.chance_sd:
        return ""
    low, high = np.expm1(np.array([-_Z, _Z]) * min(retro.chance_sd, 10))
    return f"With such data, chance alone could give −{-low:.2f} to {high:.2f}."


def profile_check(profiles: list[Profile]) -> Check:
    name, estimated = "Profiles", [p for p in profiles if p.estimated]
    if not estimated:
        return Check(name, None, "No estimated parameter was profiled.")
    lower = [p.parameter for p in estimated if p.changes["total"].min() < -_LOWER_OPTIMUM]
    finding = (
        f"A better fit lies along {', '.join(lower)}." if lower else "None finds a better fit."
    )
    return Check(name, not lower, finding, "Start the fit from the profile's lowest point.")


def runs_check(tests: pd.DataFrame) -> Check:
    name, tested = "Runs tests", tests[tests["passed"].notna()]
    if tested.empty:
        return Check(name, None, "No series is long enough to test.")
    failed = [f"{row.series} {row.data}" for row in tested.itertuples() if not row.passed]
    finding = f"Too few runs in: {', '.join(failed)}." if failed else "No series has too few runs."
    remedy = "Look for a change in catchability or vulnerability, or a conflict between data."
    return Check(name, not failed, f"{finding} {len(tested)} were tested.", remedy)


def hindcast_check(retro: Retrospective | None) -> Check:
    name = "Hindcast skill"
    if retro is None or (score := mase(retro.hindcasts)) is None:
        return Check(name, None, "No index could be forecast from the peels.")
    finding = f"MASE is {score:.2f} over {len(retro.hindcasts)} forecasts; the limit is 1."
    remedy = "Last year's index forecasts better than the model. Trust short projections less."
    if len(retro.hindcasts) < FEWEST_TO_JUDGE:
        return Check(name, None, f"{finding} There are too few to judge.", remedy)
    if score < 1:
        return Check(name, True, finding, remedy)
    if chance_of_no_skill(retro.hindcasts) < SIGNIFICANCE:
        return Check(name, False, f"{finding} They are worse than chance would explain.", remedy)
    finding += " So few forecasts cannot tell the model's skill from that of last year's index."
    return Check(name, None, finding, remedy)
