"""Biology and harvests that were copied from a source in other units, such as grams."""

from collections.abc import Iterator

import pandas as pd

from stockbook.errors import Problem, setting_problem
from stockbook.reading.findings import Findings, quoted
from stockbook.stock.checks.common import Tables, stated_units
from stockbook.stock.settings import Settings
from stockbook.words import briefly

# Grams for each cubed centimetre of length: about 0.01 in a fish, 0.001 in an eel, and nearly 1 in
# a lobster that is measured by its carapace.
LIGHTEST, HEAVIEST = 5e-5, 3.0
_ANY_LENGTH = 30.0
# A ratio beyond this is more likely a slip of 1,000 than a fact.
_THOUSANDFOLD = 300


def _oldest_length(settings: Settings) -> float:
    starts = [p.start for n, p in settings.parameters.items() if n.startswith("length_at_oldest")]
    return max((start for start in starts if start and start > 0), default=0.0)


def usual_length(settings: Settings) -> float | None:
    """The length of a grown fish, if the settings give some idea of it."""
    maturity = settings.biology.maturity
    mature = (maturity.length_50 or 0) if maturity else 0
    return max(_oldest_length(settings), 1.5 * mature) or None


def unit_problems(settings: Settings) -> Iterator[Problem]:
    """Weights and lengths at maturity that no animal of this size has."""
    biology, oldest = settings.biology, _oldest_length(settings)
    if biology.maturity and 0 < 3 * oldest < (biology.maturity.length_50 or 0):
        cause = f"{biology.maturity.length_50:g} cm is far beyond this fish's {oldest:g} cm."
        key = "biology.maturity.length_50"
        yield setting_problem(key, cause, "Give it in centimetres.")
    length = min(oldest, 1000.0) if oldest > 1 else _ANY_LENGTH
    for name, curve in (("weight", biology.weight), ("male_weight", biology.male_weight)):
        if curve is None or not 2 <= curve.exponent <= 4:
            continue
        kilograms = curve.coefficient * length**curve.exponent
        if not LIGHTEST < 1000 * kilograms / length**3 < HEAVIEST:
            remedy = (
                "The curve takes centimetres and gives kilograms. Divide a coefficient for grams "
                "by 1000, and multiply one for millimetres by 10 to the power of the exponent."
            )
            cause = f"A fish of {length:g} cm would weigh {kilograms:,.4g} kg."
            yield setting_problem(f"biology.{name}", cause, remedy)
    if biology.weight and (male := biology.male_weight):
        ratio = male.coefficient / biology.weight.coefficient
        ratio *= length ** (male.exponent - biology.weight.exponent)
        if not 1 / _THOUSANDFOLD < ratio < _THOUSANDFOLD:
            cause = f"A male of {length:g} cm would weigh {ratio:,.4g} times as much as a female."
            remedy = "Give both curves in centimetres and kilograms."
            yield setting_problem("biology.male_weight", cause, remedy)


def harvest_spikes(found: Findings, harvest: pd.DataFrame, settings: Settings) -> None:
    """Refuse a harvest that dwarfs every other year's, as one typed in kilograms would."""
    totals = harvest.groupby("year")["tonnes"].sum().sort_values()
    if (totals > 0).sum() > 4 and (most := totals.iloc[-1]) > _THOUSANDFOLD * totals.iloc[-2]:
        if "tonnes" in stated_units(settings, "harvest") or "harvest" not in settings.tables:
            return
        row = harvest.loc[harvest["year"] == totals.index[-1], "tonnes"].idxmax()
        cause = f"{most:,.0f} t is {most / totals.iloc[-2]:,.0f} times any other year's harvest."
        option = found.option('units = { tonnes = "t" }')
        found.problem(cause, f"Give it in tonnes; or, if it is so, set {option}.", int(row))


def unit_notes(settings: Settings, tables: Tables) -> Iterator[str]:
    """Harvests that may be out by 1,000, going by their neighbours, the samples or a source."""
    if (harvest := tables.get("harvest")) is None or harvest.empty:
        return
    ask = "Check that every harvest is in tonnes."
    taken = harvest[harvest["tonnes"] > 0].sort_values("year")
    for fleet, rows in taken.groupby("fleet"):
        step = rows["tonnes"] / rows["tonnes"].shift()
        # A fleet's first small catches may well be followed by a great one.
        step = step.where(rows["tonnes"] > rows["tonnes"].max() / 10, step.clip(upper=1))
        if len(years := rows["year"][(step > _THOUSANDFOLD) | (step < 1 / _THOUSANDFOLD)]):
            yield (
                f"The harvest of {quoted(fleet)} changes more than {_THOUSANDFOLD}-fold in "
                f"{briefly(years)}. {ask}"
            )
    totals, curve = taken.groupby("year")["tonnes"].sum(), settings.biology.weight
    if curve and (fish := tables.get("lengths")) is not None:
        fish = fish[fish["fleet"].isin(taken["fleet"]) & fish["year"].isin(totals.index)]
        weighed = (
            fish["count"] * curve.coefficient * fish["length"] ** curve.exponent
        ).sum() / 1000
        if weighed > 3 * (landed := totals[fish["year"].unique()].sum()):
            yield (
                f"The fish in the lengths table would weigh {weighed:,.4g} t, but the harvest of "
                f"their years is {landed:,.4g} t. {ask} Check the lengths and the weight curve too."
            )
    published = settings.published
    usual = published and (published.recent_harvest_tonnes or published.msy_tonnes)
    if usual and len(totals) and not 1 / 100 < totals.max() / usual < _THOUSANDFOLD:
        yield (
            f"The greatest harvest is {totals.max():,.4g} t, beside {usual:,.4g} t under "
            f"[published]. {ask}"
        )
