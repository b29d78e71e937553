"""The units that a table's columns may come in."""

# Each unit's quantity, and its size in that quantity's first unit.
_SIZES = {
    ("cm", "centimetres", "centimeters"): ("length", 1.0),
    ("mm", "millimetres", "millimeters"): ("length", 0.1),
    ("m", "metres", "meters"): ("length", 100.0),
    ("in", "inch", "inches"): ("length", 2.54),
    ("km",): ("length", 1e5),
    ("kg", "kgs", "kilograms"): ("mass", 1.0),
    ("g", "grams"): ("mass", 1e-3),
    ("t", "mt", "tonne", "tonnes"): ("mass", 1e3),
    ("kt",): ("mass", 1e6),
    ("lb", "lbs", "pounds"): ("mass", 0.45359237),
    ("oz", "ounces"): ("mass", 0.028349523125),
    ("h", "hr", "hrs", "hour", "hours"): ("time", 1.0),
    ("min", "minutes"): ("time", 1 / 60),
    ("proportion",): ("share", 1.0),
    ("percent", "%"): ("share", 0.01),
    ("fish",): ("number", 1.0),
    ("thousands",): ("number", 1e3),
    ("millions",): ("number", 1e6),
}
UNITS = {name: size for names, size in _SIZES.items() for name in names}


def factor(given: str, wanted: str | None) -> float | None:
    """What turns a value in ``given`` into one in ``wanted``; None if nothing does."""
    given = given.strip().casefold()
    if given == wanted:
        return 1.0
    if given not in UNITS or wanted not in UNITS or UNITS[given][0] != UNITS[wanted][0]:
        return None
    return UNITS[given][1] / UNITS[wanted][1]


def alternatives(wanted: str) -> list[str]:
    """The short names of the units that convert to ``wanted``."""
    return [names[0] for names in _SIZES if factor(names[0], wanted)] or [wanted]
