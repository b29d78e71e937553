"""The units that a table's columns may come in."""

import re
import unicodedata

# Each unit's quantity, and its size in that quantity's first unit.
_SIZES = {
    ("cm", "centimetres", "centimeters"): ("length", 1.0),
    ("mm", "millimetres", "millimeters"): ("length", 0.1),
    ("m", "metres", "meters"): ("length", 100.0),
    ("in", "inch", "inches"): ("length", 2.54),
    ("km",): ("length", 1e5),
    ("kg", "kgs", "kilograms"): ("mass", 1.0),
    ("g", "grams"): ("mass", 1e-3),
    ("t", "mt", "tonne", "tonnes", "metric_tons", "metric_tonnes"): ("mass", 1e3),
    ("kt", "kilotonnes"): ("mass", 1e6),
    ("lb", "lbs", "pounds"): ("mass", 0.45359237),
    ("oz", "ounces"): ("mass", 0.028349523125),
    ("h", "hr", "hrs", "hour", "hours"): ("time", 1.0),
    ("min", "minutes"): ("time", 1 / 60),
    ("proportion",): ("share", 1.0),
    ("percent",): ("share", 0.01),
    ("fish", "number", "numbers", "no", "count", "individuals"): ("number", 1.0),
}
UNITS = {name: size for names, size in _SIZES.items() for name in names}
# As ``plain`` leaves them: '000, 000s, ×1,000, 10^3, 10³ and 1e3 are all thousands.
_MULTIPLES = {
    1e6: r"millions?|(x_?)?(1?_?000_?000_?s?|10_?6|1e0?6)",
    1e3: r"thousands?|(x_?)?(1?_?000_?s?|10_?3|1e0?3)",
}


def plain(text: str) -> str:
    """Text in lower case, with an underscore for each run of spaces and punctuation."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("%", " percent")
    return re.sub(r"[\W_]+", "_", text).strip("_")


def _size(given: str, of: str) -> tuple[str, float] | None:
    word = plain(given).removeprefix("in_")
    for multiple, pattern in _MULTIPLES.items():
        if parts := re.fullmatch(rf"(?P<a>[a-z]+_)??({pattern})(_of)?_?(?P<b>[a-z_]*)", word):
            name = (parts["a"] or "").removesuffix("_") + parts["b"]
            size = UNITS.get(name or (of if of in UNITS else "fish"))
            return (size[0], size[1] * multiple) if size else None
    return UNITS.get(word)


def is_unit(text: str) -> bool:
    return _size(text, "") is not None


def factor(given: str, wanted: str | None, of: str = "") -> float | None:
    """What turns a value in ``given`` into one in ``wanted``; None if nothing does.

    Bare thousands or millions are of fish, unless the column's name, ``of``, is itself a unit.
    """
    if given.strip().casefold() == wanted:
        return 1.0
    size = _size(given, of)
    if size is None or wanted not in UNITS or size[0] != UNITS[wanted][0]:
        return None
    return size[1] / UNITS[wanted][1]


def split(heading: str, wanted: str | None) -> tuple[str, str] | None:
    """A heading's plain name and its unit, if it ends in one that converts to ``wanted``."""
    words = plain(heading).split("_")
    for place in range(max(len(words) - 6, 1), len(words)):
        stem, unit = "_".join(words[:place]), " ".join(words[place:])
        if factor(unit, wanted, stem):
            return stem, unit.removeprefix("in ")
    return None


def alternatives(wanted: str) -> list[str]:
    """The short names of the units that convert to ``wanted``."""
    names = [*(names[0] for names in _SIZES), "thousands", "millions"]
    return [name for name in names if factor(name, wanted)] or [wanted]
