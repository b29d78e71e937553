"""From parameter lines to entries of ``[parameters]``, and the stock-recruitment curve."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from stockbook.stock.ss3 import lines
from stockbook.stock.ss3.account import Account, counted
from stockbook.stock.ss3.control_file import Recruitment
from stockbook.stock.ss3.lines import Line

Entry = dict[str, Any]

_STEEPEST = 0.999
_CURVES = {
    2: "Ricker",
    4: "constant",
    5: "hockey-stick",
    6: "flat-topped Beverton-Holt",
    7: "survival-based",
    8: "Shepherd",
    9: "Ricker-power",
    10: "Beverton-Holt (alpha and beta)",
}


def free(start: float, estimated: bool, lower: float, upper: float) -> Entry:
    """An entry with no prior, whose bounds are widened if need be to hold its start."""
    if not estimated:
        return {"start": start, "fixed": True}
    margin = abs(start) / 10
    lower, upper = min(lower, start - margin), max(upper, start + margin)
    return {"start": start, "lower": lower, "upper": upper, "fixed": False}


def _prior(line: Line) -> Entry | None:
    mean, sd, span = line.prior_mean, line.prior_sd, line.upper - line.lower
    if line.prior_type == lines.NO_PRIOR or sd <= 0:
        return None
    if line.prior_type == lines.SYMMETRIC_BETA:  # whose density is (x (1 − x)) to the power sd
        mean, sd = line.lower + span / 2, span / (2 * math.sqrt(2 * sd + 3))
    elif line.prior_type == lines.CORRECTED_LOGNORMAL:
        mean -= sd**2 / 2
    names = ("", "beta", "beta", "lognormal", "lognormal", "gamma", "normal")
    return {"distribution": names[line.prior_type], "mean": mean, "sd": sd}


def carried(line: Line, account: Account, positive: bool = True, shift: float = 0.0) -> Entry:
    """The entry for a parameter that means the same in both models, but for a ``shift``."""
    start = line.value + shift
    if not line.estimated or line.lower >= line.upper:
        return {"start": start, "fixed": True}
    lower = max(line.lower + shift, min(start, 1) / 1000) if positive else line.lower + shift
    entry: Entry = {"start": start, "lower": min(lower, start)}
    entry |= {"upper": max(line.upper + shift, start), "fixed": False}
    prior = _prior(line)
    if prior and shift and prior["distribution"] not in ("normal", "beta"):
        account.left_out.append(f"The {prior['distribution']} prior on {line.name}.")
    elif prior:
        entry["prior"] = prior | {"mean": prior["mean"] + shift}
    return entry


def compensation(steepness: Any) -> Any:
    """The compensation ratio r = 4h / (1 − h), for a steepness h kept within its limits."""
    steepness = np.clip(steepness, 0.201, _STEEPEST)
    return 4 * steepness / (1 - steepness)


def _compensation_prior(line: Line) -> Entry | None:
    """The lognormal prior on r with the mean and s.d. of log r that the prior on h implies."""
    if (prior := _prior(line)) is None:
        return None
    edges = np.linspace(max(line.lower, 0.2), min(line.upper, 1.0), 2001)
    h, mean, sd = (edges[:-1] + edges[1:]) / 2, prior["mean"], prior["sd"]
    if prior["distribution"] == "beta":
        span = line.upper - line.lower
        share, x = (mean - line.lower) / span, (h - line.lower) / span
        size = share * (1 - share) * (span / sd) ** 2 - 1
        density = (share * size - 1) * np.log(x) + ((1 - share) * size - 1) * np.log1p(-x)
    elif prior["distribution"] == "gamma":
        density = ((mean / sd) ** 2 - 1) * np.log(h) - mean / sd**2 * h
    elif prior["distribution"] == "lognormal":
        density = -(((np.log(h) - mean) / sd) ** 2) / 2 - np.log(h)
    else:
        density = -(((h - mean) / sd) ** 2) / 2
    weights, logs = np.exp(density - density.max()), np.log(compensation(h))
    middle = np.average(logs, weights=weights)
    spread = np.sqrt(np.average((logs - middle) ** 2, weights=weights))
    return {"distribution": "lognormal", "mean": middle, "sd": max(spread, 1e-3)}


def _productivity(recruitment: Recruitment, account: Account) -> Entry:
    steepness = recruitment.curve[1]
    if recruitment.kind in _CURVES:
        kind = _CURVES[recruitment.kind]
        account.left_out.append(f"The {kind} stock-recruitment curve: SAIGE's is Beverton-Holt.")
    if recruitment.kind == 4:
        return {"start": compensation(1.0), "fixed": True}
    if recruitment.kind in (5, 7, 10):
        account.changed.append(
            "Steepness has no counterpart in that curve, so compensation_ratio is estimated from "
            "Stockbook's default. Fix it or give it a prior."
        )
        return {"fixed": False}
    ratio = compensation(steepness.value)
    entry: Entry = {"start": ratio, "fixed": True}
    lower, upper = compensation(np.array([steepness.lower, steepness.upper]))
    text = f"Steepness {steepness.value:g} became a compensation ratio of {ratio:.4g}"
    if steepness.estimated and lower < upper:
        entry |= {"lower": min(lower, ratio), "upper": max(upper, ratio), "fixed": False}
        if prior := _compensation_prior(steepness):
            entry["prior"] = prior
            text += ", and its prior a lognormal one with the same mean and s.d. of the log ratio"
    account.changed.append(f"{text}.")
    return entry


def recruitment_entries(
    recruitment: Recruitment, survival: float, account: Account
) -> dict[str, Entry]:
    """R0 and productivity. ``survival`` runs from settlement to the middle of the first year."""
    log_r0 = replace(recruitment.curve[0], name="log R0")
    return {
        "log_r0": carried(log_r0, account, positive=False, shift=math.log(1000 * survival)),
        "compensation_ratio": _productivity(recruitment, account),
    }


def deviations(recruitment: Recruitment, account: Account) -> Entry | None:
    """The ``[saige.recruitment_deviations]`` section, if any deviations are estimated."""
    sd, years = recruitment.sd, recruitment.years
    extras = {
        "The shift in the recruitment regime.": recruitment.regime.value,
        "Autocorrelation in recruitment.": recruitment.autocorrelation.value,
        "Cycles in recruitment.": recruitment.cycles,
        f"The given values of {counted(recruitment.given_deviations, 'recruitment deviation')}.": (
            recruitment.given_deviations
        ),
    }
    account.left_out += [text for text, present in extras.items() if present]
    if len(years) < 2 or sd.value <= 0:
        return None
    if recruitment.bias_adjusted:
        ratio = math.exp(min(sd.value, 5) ** 2 / 2)
        account.left_out.append(
            "The bias adjustment of recruitment. SAIGE's R0 is the median recruitment, and Stock "
            f"Synthesis's the mean, which is up to {ratio:.2f} times as much. "
            "For the same recruitments, unfished biomass and MSY are that much lower here."
        )
    account.changed.append(
        f"Recruitment deviations for {years[0]}-{years[-1]} form one series that sums to zero, "
        "early and late ones included, and start from zero."
    )
    least, most = (max(sd.lower, 0.01), sd.upper) if sd.estimated else (sd.value, sd.value)
    return {
        "first_year": years[0],
        "last_year": years[-1],
        "sd_min": least,
        "sd_max": max(most, least),
    }
