"""A stock's recorded results in brief: the advice, the cautions and the tables of the summaries."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from stockbook.advice.sentences import risk_sentences
from stockbook.advice.status import NO_ADVICE
from stockbook.report.pages.book import Assessed, Result, grouped, result, standing, why_unknown
from stockbook.report.tabular.cells import Rounded, rounded, rounded_range
from stockbook.report.wording import MISSING, escape, percent, tonnes
from stockbook.words import listed

# A fit's cautions whose own names would not tell a reader enough.
_SHORT = {
    "better_fit_without_growth": "a local optimum",
    "bootstrap_failures": "some bootstrap runs failed",
    "catch_gaps": "gaps in the catch at age",
    "catch_weights_for_stock": "catch weights used for the stock",
    "deviation_on_bound": "recruitment on a bound",
    "ends_early": "ends before the data do",
    "far_from_published": "far from the published results",
    "gross_catch": "years with no ages",
    "harvest_not_taken": "harvest not all taken",
    "index_in_numbers": "an index of numbers taken for biomass",
    "index_not_followed": "an index not followed",
    "median_recruitment": "rests on median recruitment",
    "msy_at_largest_rate": "MSY is no peak of yield",
    "narrow_intervals": "intervals too narrow",
    "no_growth": "no growth in the stock",
    "older_fish": "older fish left out",
    "plus_group_young": "plus group too young",
    "published_form": "the uncorrected published model",
    "recruitment_sd_on_bound": "variation in recruitment understated",
    "scale_on_bound": "size set by a bound",
    "scale_undetermined": "size undetermined",
    "survey_as_fishery": "a survey treated as a fishery",
}


class Caution(NamedTuple):
    """A doubt about a stock's results, in a few words and in full. Both are plain text."""

    short: str
    full: str


def _advice(stock: Assessed) -> dict[str, Any]:
    return stock.summary.get("advice") or {}


def _of_fit(fit: dict[str, Any]) -> list[Caution]:
    """A fit's warnings are the reasons that it has not converged, and then one for each caution."""
    names, warnings = fit.get("cautions", []), fit.get("warnings", [])
    failures = warnings[: len(warnings) - len(names)]
    found = [
        Caution(_SHORT.get(name, name.replace("_", " ")), text)
        for name, text in zip(names, warnings[len(failures) :], strict=False)
    ]
    if fit.get("converged") is False:
        text = " ".join(["The fit has not converged.", *failures])
        found.insert(0, Caution("not converged", text))
    return found


def cautions(stock: Assessed) -> list[Caution]:
    """Every recorded doubt about a stock's results, starting with those of its fit."""
    summary, advice, settings = stock.summary, _advice(stock), stock.settings
    found = _of_fit(summary)
    if summary.get("mcmc", {}).get("mixed") is False:
        text = "The MCMC chains have not mixed, so the intervals and probabilities are unreliable."
        found.append(Caution("chains not mixed", text))
    if clauses := (summary.get("ensemble") or {}).get("warnings"):
        found.append(Caution("a doubtful scenario", f"In the ensemble, {listed(clauses)}."))
    for name, fit in summary.get("other_models", {}).items():
        # The advice may quote a VPA. Of any other second model, only a failure matters here.
        theirs = _of_fit(fit)[: None if name == "vpa" else int(fit.get("converged") is False)]
        theirs = [each for each in theirs if each not in found or each.short == "not converged"]
        model = "the VPA" if name == "vpa" else f"the {name} model"
        found += [Caution(f"{c.short} (in {model})", f"In {model}: {c.full}") for c in theirs]
    if failed := [name.lower() for name in summary.get("diagnostics", {}).get("failed") or []]:
        text = f"The fit fails {'these diagnostics' if failed[1:] else 'one diagnostic'}"
        short = f"fails diagnostics ({', '.join(failed)})"
        found.append(Caution(short, f"{text}: {listed(failed)}."))
    if (now := standing(stock)) and now.by_vpa:
        text = (
            "A virtual population analysis (VPA) takes unfished recruitment to be the mean of its "
            "own years, so it overstates the status of a stock whose recruitment had already "
            "fallen."
        )
        found.append(Caution("a VPA may overstate status", text))
    if advice.get("rebuilding") and advice.get("intervals") != "posterior":
        text = "The projections start from the best fit alone, so they understate the risks."
        found.append(Caution("projections understate the risk", text))
    harvest = settings.tables.get("harvest") if settings else None
    if harvest and harvest.origin == "reconstructed":
        text = "The harvests were filled in from other figures, and are not records."
        found.append(Caution("harvests filled in", text))
    quota = summary.get("quota") or {}
    if quota.get("converged") is False:
        found.append(Caution("quota's fit not converged", "The quota's fit has not converged."))
    if quota.get("notes"):
        found.append(Caution("notes on the quota", " ".join(quota["notes"])))
    return found


def _ranged(found: Result, write: Callable[[float | None], str], unit: str = "") -> str:
    limits = rounded_range(found.lower, found.upper, write)
    interval = "" if limits == MISSING else f" (95% interval {limits})"
    return f"{write(found.central)} {unit}".strip() + interval


def _vpa(stock: Assessed) -> dict[str, Any]:
    return stock.summary.get("other_models", {}).get("vpa", stock.summary)


def _last_year(stock: Assessed, fit: dict[str, Any]) -> int | None:
    return fit.get("last_year") or (_advice(stock).get("year") if fit is stock.summary else None)


def headline(stock: Assessed) -> str:
    """One plain sentence on the stock's status, with any doubt that must go with it."""
    if stock.summary.get("undetermined"):
        return NO_ADVICE
    if (now := standing(stock)) is None:
        if stock.summary.get("model"):
            return "The stock's model gives no estimate of its status against a target."
        return "The stock has no population model, so there is no estimate of its status."
    biomass = "By VPA, exploitable" if now.by_vpa else now.biomass.capitalize()
    year = _last_year(stock, _vpa(stock) if now.by_vpa else stock.summary)
    place = f"{'below' if now.below else 'at or above'} the target of {percent(now.target)}"
    place += f" and below the limit of {percent(now.limit)}" * (now.place == "below the limit")
    doubts = f" Not reliable: {listed(now.doubts)}." if now.doubts else ""
    doubts += f" This is pooled from {stock.pooled} scenarios." * (stock.pooled > 1)
    level = _ranged(now.share, percent, "of unfished")
    return f"{biomass} biomass in {year or 'its last year'} was {level}, {place}.{doubts}"


def _rebuilding(stock: Assessed) -> tuple[str, str] | None:
    """The harvest that the projections advise, in a few words and in sentences."""
    if not (now := standing(stock)) or not (plan := _advice(stock).get("rebuilding")):
        return None
    lasting, most = result(stock, "target_yield_tonnes").central, plan["tonnes"]
    goal = f"at or above its target in {plan['year']}"
    aim = f"{goal} with a probability of {100 * plan['probability']:g}%"
    if not plan["reachable"]:
        short = f"Even a closure misses the target in {plan['year']}"
        return short, f"No harvest is small enough to leave the stock {aim}."
    if most is None:
        return "No limit found", f"Any harvest that the fleets could take leaves the stock {aim}."
    sentence = f"A constant harvest of up to {tonnes(most)} a year leaves the stock {aim}."
    if lasting is None or most <= lasting:
        return f"Up to {tonnes(most)}, for the target in {plan['year']}", sentence
    stay = f"To stay at its target, the harvest should average {tonnes(lasting)} a year or less."
    if now.below:
        short = f"Up to {tonnes(most)} until {plan['year']}, then {tonnes(lasting)}"
        return short, f"{sentence} That cannot last. {stay}"
    risk = risk_sentences(_advice(stock).get("lasting_risk"))
    short = f"{tonnes(lasting)} or less, to stay at target" + "; less if it falls" * bool(risk)
    return short, " ".join(["The stock needs no rebuilding.", stay, *risk])


def _catch_limits(stock: Assessed) -> tuple[str, str] | None:
    """Next year's catch by any VPA, in a few words and in sentences."""
    vpa = _vpa(stock)
    derived, year = vpa.get("derived", {}), _last_year(stock, vpa)
    cautious, usual = derived.get("f01_catch_tonnes"), derived.get("status_quo_catch_tonnes")
    if cautious is None or vpa.get("undetermined") or stock.summary.get("undetermined"):
        return None
    when = year + 1 if year else "the next year"
    doubt = " (not converged)" * (vpa.get("converged") is False)
    return (
        f"{tonnes(cautious)} in {when} at F0.1, by VPA{doubt}",
        f"By VPA{doubt}, the catch in {when} would be {tonnes(cautious)} at the cautious rate "
        f"F0.1, and {tonnes(usual)} at the last year's effort. Neither is a sustainable yield, "
        "since both ignore the effect of the stock on recruitment.",
    )


def advice_sentences(stock: Assessed) -> list[str]:
    """Plain sentences on the recent harvest, and on what may be taken."""
    recent, sentences = _advice(stock).get("recent_harvest_tonnes"), []
    if recent is not None:
        sentences.append(f"The harvest in {_recent_years(stock)} averaged {tonnes(recent)} a year.")
    if (msy := result(stock, "msy_tonnes").central) is not None:
        more = ", which is less than that" if recent and recent > msy else ""
        sentences.append(f"The maximum sustainable yield is estimated at {tonnes(msy)}{more}.")
    if found := _rebuilding(stock) or _catch_limits(stock):
        sentences.append(found[1])
    if quota := stock.summary.get("quota"):
        sentences.append(quota["sentence"])
    return sentences


def _recent_years(stock: Assessed) -> str:
    return "–".join(map(str, dict.fromkeys(_advice(stock).get("recent_years", []))))


def _quota(stock: Assessed) -> str:
    if not (quota := stock.summary.get("quota")):
        return ""
    amount = "withheld" if quota["tonnes"] is None else tonnes(quota["tonnes"])
    return f"Quota for {quota['year']}: {amount}" + " (not converged)" * (not quota["converged"])


def _chance(share: float) -> str:
    """No run has the draws to show that something is certain."""
    return "under 5%" if share < 0.05 else "over 95%" if share > 0.95 else percent(share)


def status_table(stock: Assessed) -> pd.DataFrame:
    """The stock's chief figures, with any intervals and published values. It may be empty."""
    advice, now = _advice(stock), standing(stock)
    published = stock.settings.published if stock.settings else None
    rows: list[tuple[object, ...]] = []

    def add(label: str, found: Result, write: Callable[[Any], str], earlier: str = "") -> None:
        if found.central is not None:
            limits = rounded_range(found.lower, found.upper, write)
            before = rounded(getattr(published, earlier, None), write)
            rows.append((label, rounded(found.central, write), limits, before))

    if now:
        name = "Exploitable biomass by VPA" if now.by_vpa else f"{now.biomass.capitalize()} biomass"
        add(f"{name}, as a share of unfished", now.share, percent, f"{now.biomass}_depletion")
        chances = advice.get("probabilities", {})
        at_target, below = (Result(chances.get(key)) for key in ("at_target", "below_limit"))
        add(
            f"Chance that it is at or above the target of {percent(now.target)}", at_target, _chance
        )
        add(f"Chance that it is below the limit of {percent(now.limit)}", below, _chance)
    recent = Result(advice.get("recent_harvest_tonnes"))
    add(f"Mean harvest, {_recent_years(stock)}", recent, tonnes, "recent_harvest_tonnes")
    for name, label in {
        "msy_tonnes": "Maximum sustainable yield",
        "target_yield_tonnes": "Yearly harvest once at the target",
        "f01_catch_tonnes": "Next year's catch at F0.1",
    }.items():
        add(label, result(stock, name), tonnes, name)
    table = pd.DataFrame(rows, columns=["Quantity", "Estimate", "95% interval", "Published"])
    return table.loc[:, ~table.isin([MISSING]).all()]


def status_list(stocks: Sequence[Assessed]) -> str:
    """Markdown: every stock, under its status."""
    return "\n".join(
        f"- **{words}:** {'; '.join(stock.link + remarks for stock, remarks in group)}."
        for words, group in grouped(stocks).items()
    )


def status_points(stocks: Sequence[Assessed]) -> pd.DataFrame:
    """What the chart of status shows, by the key of each stock that has one."""
    points = {
        s.stock.key: (s.stock.name + s.flags, *s.share, s.target, s.published)
        for s in filter(None, map(standing, stocks))
    }
    columns = ["stock", "depletion", "lower", "upper", "target", "published"]
    return pd.DataFrame(list(points.values()), list(points), columns)


def overview_table(stocks: Sequence[Assessed]) -> pd.DataFrame:
    """A row for every stock. The first column is Markdown."""
    rows = []
    for stock in stocks:
        now, advised = standing(stock), _rebuilding(stock) or _catch_limits(stock)
        status = Rounded(why_unknown(stock).capitalize())
        if now:
            words = f"{percent(now.share.central)} ({now.biomass}), {now.place}"
            status = Rounded(words, now.share.central, lower=now.share.lower, upper=now.share.upper)
        advice = "; ".join(filter(None, [advised and advised[0], _quota(stock)]))
        rows.append(
            {
                "Stock": stock.link + (now.flags if now else " (simulated)" * stock.simulated),
                "Share of unfished": status,
                "Recent harvest": rounded(_advice(stock).get("recent_harvest_tonnes"), tonnes),
                "MSY": rounded(result(stock, "msy_tonnes").central, tonnes),
                "Advice on the yearly harvest": advice or "None given",
            }
        )
    return pd.DataFrame(rows)


def caution_list(stocks: Sequence[Assessed]) -> str:
    """Markdown: each stock's cautions, in a few words."""
    found = ((stock, "; ".join(c.short for c in cautions(stock))) for stock in stocks)
    return "\n".join(f"- {stock.link}: {escape(words)}." for stock, words in found if words)


def bullets(sentences: Iterable[str]) -> str:
    """Plain sentences as a Markdown list."""
    return "\n".join(f"- {escape(sentence)}" for sentence in sentences)
