"""Names and numbers as they are written in a chapter's prose."""

import math
import re

MISSING = "–"

# What Markdown, Quarto or a citation could read as markup: anywhere, then only at the start.
_MARKUP = re.compile(
    r"""[\\`*_{}\[\]<>#$@|~^&"']|(?<=-)-|(?<=\.)\.|(?<=:)[:/]|^[-+:=(%!]|[.)](?= |$)"""
)
_LIST_MARKER = re.compile(r"\w+[.)]")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\s]+")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


def without_colour(text: str) -> str:
    """A program's output, less the codes that colour it on a terminal."""
    return _COLOUR.sub("", text)


def one_line(text: object) -> str:
    """Text with each run of spaces, line breaks and control characters as one space."""
    return _CONTROL.sub(" ", str(text)).strip()


def without_shortcodes(text: str) -> str:
    """Text with invisible joiners in ``{{< ... >}}``, which Quarto may run even if escaped."""
    return text.replace("{{<", "{{\u2060<").replace(">}}", ">\u2060}}")


def escape(text: object) -> str:
    """Markdown that shows ``text`` as it is. Use it on every name that comes from a stock."""
    line = without_shortcodes(one_line(text))
    marker = _LIST_MARKER.match(line)

    def entity(found: re.Match[str]) -> str:
        ends_clause = found[0] in ".)" and line[found.start() - 1 : found.start()] != "."
        if ends_clause and not (marker and marker.end() == found.end()):
            return found[0]
        return f"&#{ord(found[0])};"

    return _MARKUP.sub(entity, line)


def _missing(value: float) -> bool:
    """Whether a value is NaN or pandas's NA."""
    return not hasattr(value, "__float__") or math.isnan(value)


def number(value: float | None, decimals: int = 0) -> str:
    """A number with thousands separators and a true minus sign; a dash if it is missing."""
    if value is None or _missing(value):
        return MISSING
    digits = "∞" if math.isinf(value) else f"{abs(value):,.{decimals}f}"
    return f"−{digits}" if value < 0 and digits.strip("0.") else digits


def significant(value: float | None, figures: int = 3) -> str:
    """A number to so many significant figures: 12,300 or 0.0450 or 1.20 × 10⁻⁷."""
    if value is None or _missing(value) or math.isinf(value) or value == 0:
        return number(value)
    mantissa, power = f"{value:.{figures - 1}e}".split("e")
    if -5 < int(power) < 12:
        return number(float(f"{mantissa}e{power}"), max(figures - 1 - int(power), 0))
    return with_powers(f"{number(float(mantissa), figures - 1)}e{power}")


def with_powers(text: str) -> str:
    """A number in which any exponent is written out: 4.5e-05 is 4.5 × 10⁻⁵."""
    if not (found := re.fullmatch(r"(.*\d)e([-+]\d+)", text)):
        return text
    raised = str(int(found[2])).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{found[1]}\u00a0×\u00a010{raised}"


def percent(share: float | None, decimals: int = 0) -> str:
    """A share as a percentage: 0.347 is 35%."""
    return MISSING if share is None or _missing(share) else f"{number(100 * share, decimals)}%"


def p_value(p: float) -> str:
    """The probability from a test, to three decimals."""
    return "< 0.001" if p < 0.001 else number(p, 3)


def tonnes(value: float | None) -> str:
    """A weight with its unit: to the tonne from 100 t, and to three figures below that."""
    if value is None or _missing(value):
        return MISSING
    return f"{number(value) if abs(value) >= 100 else significant(value)}\u00a0t"
