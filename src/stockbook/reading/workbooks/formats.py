"""From a stored value and its number format to the text that the cell shows, but unrounded."""

import datetime
import re
from functools import lru_cache
from typing import Any, NamedTuple

from stockbook.reading import units
from stockbook.reading.cells import SCALED, tagged

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^]]*]')
_RESTORES = re.compile(r"k|m|mn|mio|mill?\.?|bn?|(thousand|million|billion)s?|[,. ']?000.*")


class Style(NamedTuple):
    """A number is shown ``times`` its stored value, in ``digits`` or more, then a ``suffix``."""

    times: float = 1.0
    digits: int = 0
    suffix: str = ""
    scientific: bool = False


def _parts(code: str) -> tuple[str, str]:
    """A format's first section without its literal text, and the text that follows the number."""
    literals = [match[1] or match[2] or "" for match in _LITERAL.finditer(code)]
    bare = _LITERAL.sub("\0", code).split(";")[0]
    start = max(map(bare.lower().rfind, ("0", "#", "?", "general")))
    later = iter(literals[bare[: max(start, 0)].count("\0") :])
    after = re.sub(r"(?i)^(general|[0#?])[,.]*", "", bare[max(start, 0) :])
    return bare.replace("\0", "").lower(), re.sub("\0", lambda _: next(later), after).strip()


@lru_cache(maxsize=1000)
def number_style(code: str) -> Style:
    """What one of Excel's format codes does to a number's meaning."""
    bare, suffix = _parts(code)
    commas = re.search(r"[0#?](,+)(?![0#?,])", bare)
    times = (100 if "%" in bare else 1) / 1000 ** (len(commas[1]) if commas else 0)
    return Style(times, len(bare) if re.fullmatch("00+", bare) else 0, suffix, "e+" in bare)


def number_text(value: float, style: Style, mark: str | None) -> str:
    """A number, with the decimal ``mark`` that the table's typed numbers have."""
    times, tag = style.times, style.suffix
    if times < 1 and _RESTORES.fullmatch(tag.casefold()):  # 1.2k is still 1,200
        times, tag = 1, ""
    elif tag != "%" and (re.search(r"\d", tag) or not units.is_unit(tag)):
        tag = SCALED if times < 1 else ""
    if times != 1:
        value = float(f"{value * times:.15g}")
    if isinstance(value, float) and f"{value:.15g}" == f"{value:.11g}":
        value = float(f"{value:.11g}")  # A formula's 22.999999999999996 shows as 23.
    if style.scientific and abs(value) >= 10 and float(f"{value:.2E}") == value:
        text = f"{value:.2E}".replace(".", mark or ".")  # as a typed code such as 31E5 shows
    elif isinstance(value, int) or value.is_integer():
        text = str(int(value)).zfill(style.digits)
    else:
        # A fourth decimal place shows that the mark is no thousands separator.
        text = repr(value)
        text = (text + "0" * (text[-4:-3] == "." and "e" not in text)).replace(".", mark or ".")
    return tagged(text + "+" * (style.suffix == "+"), tag)


def date_text(value: datetime.date, year_alone: bool, with_time: bool) -> str:
    if year_alone:
        return str(value.year)
    return value.isoformat()[: 19 if with_time else 10].replace("T", " ")


def cell_text(value: Any, code: str | None, mark: str | None) -> str:
    """Any stored value, under one of Excel's format codes."""
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return number_text(value, number_style(code or ""), mark)
    if isinstance(value, datetime.date):
        letters = set(_parts(code or "")[0]) & set("ymdh")
        return date_text(value, letters == {"y"}, "h" in letters)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)
