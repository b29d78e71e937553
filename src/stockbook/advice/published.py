"""Setting a fit beside the results of an earlier assessment."""

from typing import Any

from stockbook.advice.strategies import tonnes
from stockbook.inference import Fit
from stockbook.stock import Settings

# A result is far from the published one beyond this factor either way. A share of unfished is also
# far beyond the first gap, and never within the second.
FAR_FACTOR = 1.5
FAR_GAP, NEAR_GAP = 0.2, 0.05
_WORDS = {
    "spawning_depletion": "spawning biomass over unfished",
    "exploitable_depletion": "exploitable biomass over unfished",
    "msy_tonnes": "MSY",
    "bmsy_ratio": "biomass at MSY over unfished",
    "bmsy_per_recruit": "biomass per recruit at MSY over unfished",
    "target_yield_per_recruit_tonnes": "the yield at the per-recruit target",
    "recent_harvest_tonnes": "the recent harvest",
}


def far_from_published(fit: Fit, settings: Settings) -> str | None:
    """A sentence on the results that are far from those of ``[published]``, if any are.

    It is no caution of the fit itself, since a fit is cached without regard to that section.
    """
    if (published := settings.published) is None:
        return None
    found = fit.derived["estimate"].dropna().to_dict()
    taken = fit.trajectories.query("quantity == 'harvest_taken'")["estimate"]
    if len(taken):
        found["recent_harvest_tonnes"] = taken.tail(settings.targets.recent_years).mean()
    gaps = []
    for name, earlier in published:
        if earlier is not None and name in found and _far(name, found[name], earlier):
            shown = tonnes if name.endswith("_tonnes") else "{:.0%}".format
            words = _WORDS.get(name, name.removesuffix("_tonnes").replace("_", " "))
            gaps.append(f"{words} is {shown(found[name])} against {shown(earlier)}")
    if not gaps:
        return None
    return (
        f"The fit is far from the published results ({published.source}): {'; '.join(gaps)}. "
        "Find out why before using it: compare the data, their units, the years and the "
        "assumptions."
    )


def _far(name: str, one: float, other: float) -> bool:
    by_factor, gap = max(one, other) > FAR_FACTOR * min(one, other), abs(one - other)
    return by_factor if name.endswith("_tonnes") else gap > (NEAR_GAP if by_factor else FAR_GAP)


def all_cautions(fit: Fit, settings: Settings) -> list[str]:
    """The fit's cautions, and any that it is far from the published results."""
    return list(filter(None, [*fit.cautions.values(), far_from_published(fit, settings)]))


def compared_summary(fit: Fit, settings: Settings) -> dict[str, Any]:
    """The fit's summary, with any warning that it is far from the published results."""
    summary = fit.summary()
    if far := far_from_published(fit, settings):
        summary["warnings"].append(far)
        summary["cautions"].append("far_from_published")
    return summary
