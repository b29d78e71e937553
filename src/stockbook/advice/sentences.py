"""The advice in words, computed from the results."""

import math
from collections.abc import Callable, Mapping

import pandas as pd

from stockbook.advice.outlook import Outlook
from stockbook.advice.rebuilding import COLLAPSED, HORIZON
from stockbook.advice.status import status_probabilities, status_table
from stockbook.advice.strategies import RecentHarvest, tonnes
from stockbook.inference import Fit
from stockbook.inference.sampling.posterior import Posterior
from stockbook.stock.sections.assessment import Targets
from stockbook.words import chance

# How far the posterior median may stray from the best fit, as a share of it, without remark.
_NOTABLE_GAP = 0.15
_NOTABLE_RISK = 0.1


def _percent(value: float) -> str:
    return f"{value:.0%}"


def _central(row: pd.Series) -> float:
    return row["estimate"] if pd.isna(row["median"]) else row["median"]


def _with_interval(row: pd.Series, shown: Callable[[float], str], unit: str) -> str:
    central = f"{shown(_central(row))} {unit}".strip()
    if pd.isna(row["lower"]):
        return central
    interval = f"95% interval {shown(row['lower'])} to {shown(row['upper'])}"
    return f"{central} ({interval})"


def _place(share: float, targets: Targets) -> str:
    place = "at or above" if share >= targets.biomass else "below"
    place += f" the target of {targets.biomass:.0%}"
    return place + (f" and below the limit of {targets.limit:.0%}" if share < targets.limit else "")


def status_sentences(
    status: pd.DataFrame, posterior: Posterior | None, year: int, targets: Targets
) -> list[str]:
    """On depletion in the last ``year``. Figures are posterior medians, if there are any."""
    sentences, known = [], status.dropna(subset="estimate")
    if (name := f"{targets.basis}_depletion") in known.index:
        now = _central(known.loc[name])
        place = _place(now, targets)
        level = _with_interval(known.loc[name], _percent, "of unfished")
        sentences.append(f"{targets.basis.capitalize()} biomass in {year} was {level}, {place}.")
        best = known.loc[name, "estimate"]
        sides = [(now >= mark) != (best >= mark) for mark in (targets.biomass, targets.limit)]
        if any(sides) or abs(now - best) > _NOTABLE_GAP * best:
            sentences.append(f"That is the posterior median; the best fit puts it at {best:.0%}.")
    if posterior and "at_target" in (shares := status_probabilities(posterior, targets)):
        chances = {name: chance(share, len(posterior.draws)) for name, share in shares.items()}
        sentences.append(
            f"The probability that it was at or above the target is {chances['at_target']},"
            f" and that it was below the limit of {targets.limit:.0%} is"
            f" {chances['below_limit']}."
        )
    if targets.basis != "spawning" and "spawning_depletion" in known.index:
        level = _with_interval(known.loc["spawning_depletion"], _percent, "of unfished")
        sentences.append(f"Spawning biomass was {level}.")
    if "unfished_ratio" in known.index:
        ratio = known.loc["unfished_ratio"]
        level = _with_interval(ratio, _percent, "")
        sentences.append(
            f"The virtual population's exploitable biomass in {year} was {level} of what "
            f"mean recruitment would sustain with no fishing, {_place(_central(ratio), targets)}."
        )
    return sentences


def yield_sentences(status: pd.DataFrame, recent: RecentHarvest) -> list[str]:
    """On MSY, the harvest at the target, and the recent harvest."""
    sentences, year, known = [], recent.years[-1], status.dropna(subset="estimate")
    if "msy_tonnes" in known.index:
        msy = _with_interval(known.loc["msy_tonnes"], tonnes, "a year")
        sentences.append(f"The maximum sustainable yield is {msy}.")
    if "target_yield_tonnes" in known.index:
        lasting = _with_interval(known.loc["target_yield_tonnes"], tonnes, "a year")
        sentences.append(
            f"The harvest that holds the stock at its target in the long run is {lasting}."
        )
    elif "bmsy_per_recruit" in known.index:
        # This comes from the search for reference points, which also looks for the target.
        sentences.append("No harvest rate that was tried takes the stock as low as its target.")
    span = f"from {recent.years[0]} to {year}" if len(recent.years) > 1 else f"in {year}"
    if recent.tonnes:
        sentences.append(f"The harvest {span} averaged {tonnes(recent.tonnes)} a year.")
        sentences += _excess(known, recent.tonnes)
    elif recent.tonnes is not None:
        sentences.append(f"Nothing was harvested {span}.")
    return sentences


def _excess(status: pd.DataFrame, harvest: float) -> list[str]:
    for name, level, outcome in (
        ("msy_tonnes", "the maximum sustainable yield", ", so it cannot be sustained"),
        ("target_yield_tonnes", "what the stock can yield at its target", ""),
    ):
        if name in status.index and harvest > _central(status.loc[name]):
            if harvest <= status.loc[name, "upper"]:
                return [
                    f"That is more than the central estimate of {level}, but within its interval."
                ]
            return [f"That is more than {level}{outcome}."]
    return []


def lasting_risk(status: pd.DataFrame, outlook: Outlook) -> dict[str, float] | None:
    """Of the constant harvests projected, the largest within the yield at the target, and its risk.

    That yield is an equilibrium, and takes no account of a run of poor recruitments.
    """
    if "target_yield_tonnes" not in status.index:
        return None
    most = _central(status.loc["target_yield_tonnes"])
    within = {s.rule.tonnes: s.name for s in outlook.strategies if 0 < s.rule.tonnes <= most}
    if not within:
        return None
    risk = float(outlook.performance.loc[within[max(within)], "below_limit"])
    return {"tonnes": max(within), "year": outlook.years[-1], "below_limit": risk}


def risk_sentences(risk: Mapping[str, float] | None) -> list[str]:
    """A warning, if the ``lasting_risk`` is notable."""
    if not risk or risk["below_limit"] <= _NOTABLE_RISK:
        return []
    return [
        f"But even a constant {tonnes(risk['tonnes'])} a year takes the stock below its limit by "
        f"{risk['year']} in {risk['below_limit']:.0%} of projections, so the harvest must be cut "
        "when the stock falls."
    ]


def harvest_sentences(
    status: pd.DataFrame,
    outlook: Outlook,
    times: pd.DataFrame,
    recent: RecentHarvest,
    targets: Targets,
) -> list[str]:
    """On the harvest that meets the target in time, and on where the recent harvest leads."""
    above = _central(status.loc[f"{targets.basis}_depletion"]) >= targets.biomass
    fit_above = status.loc[f"{targets.basis}_depletion", "estimate"] >= targets.biomass
    sentences = ["The stock needs no rebuilding."] if above else []
    if above and "target_yield_tonnes" in status.index:
        lasting = tonnes(_central(status.loc["target_yield_tonnes"]))
        sentences.append(f"To stay at its target, the harvest should average {lasting} or less.")
        sentences += risk_sentences(lasting_risk(status, outlook))
    sentences += _rebuilding(status, outlook, times, above, fit_above)
    if (steady := outlook.effort) and not above:
        share = f", or {steady.rate / recent.rate:.0%} of the recent one" if recent.rate else ""
        sentences.append(
            f"Constant effort meets the target by then at a harvest rate of {steady.rate:.3g}"
            f"{share}, which takes about {tonnes(steady.first_tonnes)} in {outlook.years[0]}."
        )
    if recent.tonnes:
        name = next(s.name for s in outlook.strategies if s.rule.tonnes == recent.tonnes)
        results = {
            key: chance(outlook.performance.loc[name, key], outlook.count)
            for key in ("at_target", "below_limit")
        }
        sentences.append(
            "If the recent harvest continues, the probability of being at or above the target in "
            f"{outlook.rebuilding.year} is {results['at_target']}, and of being below the "
            f"limit at some time by {outlook.years[-1]} is {results['below_limit']}."
        )
        sentences.append(_at_best_fit("that harvest", times, name, fit_above))
    return sentences


def _rebuilding(
    status: pd.DataFrame, outlook: Outlook, times: pd.DataFrame, above: bool, fit_above: bool
) -> list[str]:
    year, probability, harvest, closed, _ = outlook.rebuilding
    aim = f"at or above its target in {year} with a probability of {100 * probability:g}%"
    if harvest is None:
        name = next(s.name for s in outlook.strategies if not (s.rule.tonnes or s.rule.rate))
        return [
            f"No harvest is small enough to leave the stock {aim}: "
            f"with none at all, the probability is {chance(closed, outlook.count)}.",
            _at_best_fit("a closure", times, name, fit_above),
        ]
    if math.isinf(harvest):
        return [f"Any harvest that the fleets could take leaves the stock {aim}."]
    sentences = [f"A constant harvest of up to {tonnes(harvest)} a year leaves the stock {aim}."]
    if "target_yield_tonnes" in status.index:
        lasting = _central(status.loc["target_yield_tonnes"])
        if harvest > lasting:
            source = "the biomass above the target" if above else "the fish now in the water"
            sentences.append(
                f"That harvest draws on {source} and cannot last: to stay at the target, it must "
                f"then fall to {tonnes(lasting)}."
            )
            name = next(s.name for s in outlook.strategies if s.rule.tonnes == harvest)
            risk = chance(outlook.performance.loc[name, "below_limit"], outlook.count)
            sentences.append(
                f"If it does not, the probability of going below the limit by {outlook.years[-1]} "
                f"is {risk}."
            )
    return sentences


def catch_limit_sentences(fit: Fit) -> list[str]:
    """On next year's catch at F0.1 and at the status quo, from a virtual population analysis."""
    if fit.undetermined:
        return ["The virtual population analysis gives no catch limits.", fit.undetermined]
    status = status_table(fit, None)
    cautious, usual = (
        _with_interval(status.loc[name], tonnes, "")
        for name in ("f01_catch_tonnes", "status_quo_catch_tonnes")
    )
    return [
        f"By virtual population analysis, the catch in {fit.model.years[-1] + 1} would be "
        f"{cautious} at F0.1, and {usual} at the last year's effort. Neither is a sustainable "
        "yield, since both ignore the effect of the stock on recruitment.",
        *fit.cautions.values(),
    ]


def _at_best_fit(subject: str, times: pd.DataFrame, strategy: str, above: bool) -> str:
    outcome = _time(times.loc[strategy], times.attrs.get("collapse", {}).get(strategy), above)
    return f"At the best fit, with no chance in recruitment, {subject} {outcome}."


def _years(count: float) -> str:
    return f"{count:.0f} year{'s' * int(count > 1)}"


def _time(row: pd.Series, collapse: int | None, above: bool) -> str:
    if pd.isna(row["years"]):
        if collapse:
            return (
                f"collapses the stock in {_years(collapse)}, to under {COLLAPSED:.0%} of unfished"
            )
        level = f"{row['depletion']:.0%} of unfished"
        return f"leaves the stock at {level} after {HORIZON} years, short of the target"
    if row["years"] == 0:
        return "keeps the stock at or above the target"
    years = _years(row["years"])
    if above:
        return f"lets the stock dip below the target, and be back at it in {years}"
    return f"brings the stock to its target in {years}"
