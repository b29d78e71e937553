"""What a run of Stock Synthesis found, and the ``[published]`` section that it makes."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

# Labels of the first releases, and what they became.
_RENAMED = {"SPB": "SSB", "TotYield": "Dead_Catch", "RetYield": "Ret_Catch"}
_QUANTITY = re.compile(
    r"^ *(SSB|SPB|B|Ret_Catch|RetYield|Dead_Catch|TotYield)(_\S+) +(\d+\.?\d*(?:e[+-]?\d+)?)(?!\S)",
    re.MULTILINE,
)
_SPR, _BIOMASS = "a target for spawning per recruit", "a target for biomass, or F0.1"
# By the forecast file's option for MSY. Option 2 seeks the greatest yield.
_PROXIES = {0: _SPR, 1: _SPR, 3: _BIOMASS, 4: "a given fishing mortality"}
_BY_CHOSEN_UNITS, _PROFIT = 5, 3


@dataclass(frozen=True)
class Results:
    """Derived quantities by label. ``msy_option`` and ``msy_units`` are the forecast file's."""

    file: str = ""
    values: dict[str, float] = field(default_factory=dict)
    msy_option: int | None = None
    msy_units: int | None = None
    summary: str = ""  # the text of ss_summary.sso

    @property
    def msy_proxy(self) -> str | None:
        """What stood in for the greatest yield. The results show it even if the option changed."""
        at_msy = self.values.get("SSB_MSY", math.nan)
        for label, proxy in (
            ("SPR", _SPR),
            ("SPRtgt", _SPR),
            ("Btgt", _BIOMASS),
            ("F01", _BIOMASS),
        ):
            if math.isclose(at_msy, self.values.get(f"SSB_{label}", math.nan), rel_tol=1e-5):
                return proxy
        if self.msy_option == _BY_CHOSEN_UNITS and (self.msy_units or 0) >= _PROFIT:
            return "the greatest profit"
        return None if self.msy_option is None else _PROXIES.get(self.msy_option)


def quantities(text: str) -> dict[str, float]:
    """Spawning output and yields from the text of ss_summary.sso or Report.sso."""
    found = reversed(_QUANTITY.findall(text))  # The first of a label counts.
    return {
        (_RENAMED.get(kind, kind) + rest).replace("Unfished", "unfished"): float(value)
        for kind, rest, value in found
    }


def published(results: Results, last_year: int, peeled: int) -> dict[str, Any] | None:
    """Only the figures that mean what Stockbook's do: the last year's stock, and a landed MSY."""
    values, figures, notes = results.values, {}, []
    if values.get("SSB_Virgin") and f"SSB_{last_year}" in values:
        figures["spawning_depletion"] = values[f"SSB_{last_year}"] / values["SSB_Virgin"]
        notes.append("Depletion is at spawning time in the last year of data.")
    landed, dead = values.get("Ret_Catch_MSY"), values.get("Dead_Catch_MSY")
    if landed and results.msy_proxy:
        notes.append(
            f"The run sought no MSY. In its place it used {results.msy_proxy}, which lands "
            f"{landed:,.6g} t."
        )
    elif landed:
        figures["msy_tonnes"] = landed
        if values.get("SSB_MSY") and values.get("SSB_unfished"):
            figures["bmsy_ratio"] = values["SSB_MSY"] / values["SSB_unfished"]
        if dead and dead > 1.001 * landed:
            notes.append(f"MSY is landed catch; with dead discards it is {dead:,.6g} t.")
        if results.msy_option is None:
            notes.append("There is no forecast file to confirm that its MSY is no proxy.")
    if not notes and not figures:
        return None
    if peeled:
        notes.append(f"The run ignored the observations after {last_year - peeled}.")
    source = f"The Stock Synthesis run ({results.file})"
    return {"source": source, **figures} | ({"note": " ".join(notes)} if notes else {})
