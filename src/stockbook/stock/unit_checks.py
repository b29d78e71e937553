"""Biology that was copied from a source in other units, such as grams or millimetres."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from stockbook.errors import Problem

if TYPE_CHECKING:
    from stockbook.stock.settings import Settings

# Grams for each cubed centimetre of length: about 0.01 in a fish, 0.001 in an eel, and nearly 1 in
# a lobster that is measured by its carapace.
_LIGHTEST, _HEAVIEST = 5e-5, 3.0
_ANY_LENGTH = 30.0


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
        yield Problem(cause, "Give it in centimetres.", "stock.toml", setting=key)
    length = min(oldest, 1000.0) if oldest > 1 else _ANY_LENGTH
    for name, curve in (("weight", biology.weight), ("male_weight", biology.male_weight)):
        if curve is None or not 2 <= curve.exponent <= 4:
            continue
        kilograms = curve.coefficient * length**curve.exponent
        if not _LIGHTEST < 1000 * kilograms / length**3 < _HEAVIEST:
            remedy = (
                "The curve takes centimetres and gives kilograms. Divide a coefficient for grams "
                "by 1000, and multiply one for millimetres by 10 to the power of the exponent."
            )
            cause = f"A fish of {length:g} cm would weigh {kilograms:,.4g} kg."
            yield Problem(cause, remedy, "stock.toml", setting=f"biology.{name}")
