"""The stock-recruitment curve, and the deviations from it."""

import math
from dataclasses import replace

from stockbook.exchange.ss3.account import Account, counted
from stockbook.exchange.ss3.control_file import ALPHA_AND_BETA, Recruitment
from stockbook.exchange.ss3.lines import NO_PRIOR
from stockbook.exchange.ss3.parameters import Entry, carried, free
from stockbook.exchange.ss3.priors import prior

_SHALLOWEST, _STEEPEST = 0.201, 0.999
_CONSTANT, _HOCKEY_STICK, _SURVIVAL = 4, 5, 7
_CURVES = {
    2: "Ricker",
    _CONSTANT: "constant",
    _HOCKEY_STICK: "hockey-stick",
    6: "flat-topped Beverton-Holt",
    _SURVIVAL: "survival-based",
    8: "Shepherd",
    9: "Ricker-power",
}
_NO_ADJUSTMENT = (0, -3)


def _within_limits(steepness: float) -> float:
    return min(max(steepness, _SHALLOWEST), _STEEPEST)


def compensation(steepness: float) -> float:
    """The compensation ratio r = 4h / (1 − h), for a steepness h kept within its limits."""
    return 4 * _within_limits(steepness) / (1 - _within_limits(steepness))


def _implied_steepness(recruitment: Recruitment, per_recruit: float) -> float | None:
    """The share of R0 at a fifth of unfished spawning, for a curve with no such parameter."""
    _, second, *rest = (line.value for line in recruitment.curve)
    if recruitment.kind == _HOCKEY_STICK:  # level above a share of unfished, from a least share
        return rest[0] + (1 - rest[0]) * min(0.2 / second, 1)
    if recruitment.kind == _SURVIVAL:  # a share of the pups' mortality depends on their number
        return 0.2 * per_recruit ** (second * (1 - 0.2 ** rest[0]))
    if recruitment.kind == ALPHA_AND_BETA:
        return 1 - 4 / (math.exp(rest[0]) * per_recruit + 4)
    return None


def _productivity(recruitment: Recruitment, per_recruit: float, account: Account) -> Entry:
    steepness = recruitment.curve[1]
    if recruitment.kind in _CURVES:
        kind = _CURVES[recruitment.kind]
        account.left_out.append(f"The {kind} stock-recruitment curve: SAIGE's is Beverton-Holt.")
    if recruitment.kind == _CONSTANT:
        return {"start": compensation(1.0), "fixed": True}
    if (implied := _implied_steepness(recruitment, per_recruit)) is not None:
        account.changed.append(
            f"The stock-recruitment curve has no steepness. It implies about {implied:.2f}, from "
            "which compensation_ratio starts."
        )
        shaping = (
            recruitment.curve[2:3] if recruitment.kind == ALPHA_AND_BETA else recruitment.curve[1:]
        )
        bounds = compensation(0), compensation(1)
        entry = free(compensation(implied), any(line.estimated for line in shaping), *bounds)
        return entry | ({"lower": bounds[0]} if "lower" in entry else {})
    start = steepness.value
    entry = {"start": compensation(start), "fixed": True}
    lower = _within_limits(min(steepness.lower, start))
    upper = _within_limits(max(steepness.upper, start))
    if steepness.estimated and lower < upper:
        entry |= {"lower": compensation(lower), "upper": compensation(upper), "fixed": False}
        if own := prior(steepness, lower, upper):
            entry["prior"] = own | {"of": "steepness"}
            account.priors.add(steepness.place)
    account.changed.append(
        f"Steepness {start:g} became a compensation ratio of {entry['start']:.4g}."
    )
    return entry


def recruitment_entries(
    recruitment: Recruitment, survival: float, per_recruit: float, account: Account
) -> dict[str, Entry]:
    """R0 and productivity. ``survival`` runs from settlement to the middle of the first year.

    ``per_recruit`` is the unfished spawning output of one of Stock Synthesis's recruits.
    """
    log_r0 = recruitment.curve[0]
    if recruitment.kind == ALPHA_AND_BETA:  # R0 is derived, and its line holds any value
        alpha, beta = recruitment.curve[2:]
        value = math.log(math.exp(alpha.value) - 1 / per_recruit) - beta.value
        log_r0 = replace(log_r0, value=value, lower=value - 10, upper=value + 10)
        log_r0 = replace(log_r0, estimated=beta.estimated, prior_type=NO_PRIOR)
    return {
        "log_r0": carried(log_r0, account, positive=False, shift=math.log(1000 * survival)),
        "compensation_ratio": _productivity(recruitment, per_recruit, account),
    }


def estimating_r0(recruitment: Recruitment) -> Recruitment:
    """As Stock Synthesis does for a model with an index of depletion, whatever R0's phase."""
    log_r0, *rest = recruitment.curve
    return replace(recruitment, curve=[replace(log_r0, estimated=True), *rest])


def _note_omissions(recruitment: Recruitment, first_year: int, account: Account) -> None:
    own = recruitment.deviations
    initial = sum(year < first_year for year in own.estimated)
    given = int((own.given[:, 1] != 0).sum())
    regime, correlation = recruitment.regime, recruitment.autocorrelation
    features = [
        (
            initial,
            f"The {counted(initial, 'initial age deviation')}: those of the year classes before "
            f"{first_year}. SAIGE starts with the ages of an unfished stock.",
        ),
        (regime.value or regime.estimated, "The shift in the recruitment regime."),
        (correlation.value or correlation.estimated, "Autocorrelation in recruitment."),
        (recruitment.cycles, "Cycles in recruitment."),
        (given, f"The given values of {counted(given, 'recruitment deviation')}."),
        (
            own.estimated and own.method > 2,
            "Recruitment deviations measured from R0: SAIGE's are from the curve.",
        ),
        (
            own.estimated and tuple(own.bounds) != (-5, 5),
            "The bounds on recruitment deviations, {:g} and {:g}.".format(*own.bounds),
        ),
        (
            own.late and own.late_estimated and own.late_lambda != 1,
            "The lambda on the last years' recruitment deviations.",
        ),
    ]
    account.left_out += [text for present, text in features if present]


def deviations(recruitment: Recruitment, first_year: int, account: Account) -> Entry | None:
    """The ``[saige.recruitment_deviations]`` section, if any deviations are estimated."""
    _note_omissions(recruitment, first_year, account)
    own, sd = recruitment.deviations, recruitment.sd
    years = [year for year in own.estimated if year >= first_year]
    if years and not (own.main_estimated or own.early_estimated):
        account.left_out.append("The last years' recruitment deviations, the only ones estimated.")
        return None
    if len(years) < 2 or sd.value <= 0:
        if years:
            account.left_out.append("The recruitment deviations: there is one, or sigma R is 0.")
        return None
    corrected = bool(own.greatest_adjustment not in _NO_ADJUSTMENT)
    account.changed.append(
        f"Recruitment deviations for {years[0]}-{years[-1]} are all estimated, as one series that "
        "starts from zero. "
        + (
            "Their multipliers average 1, which takes the place of the bias ramp. Where they vary "
            "more than sigma R allows for, unfished biomass is higher here, and depletion lower."
            if corrected
            else "They sum to zero, and have no bias correction, since the model has none."
        )
    )
    least, most = (max(sd.lower, 0.01), sd.upper) if sd.estimated else (sd.value, sd.value)
    return {
        "first_year": years[0],
        "last_year": years[-1],
        "sd_min": least,
        "sd_max": max(most, least),
        "bias_correction": corrected,
    }
