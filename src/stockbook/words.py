"""Lists and chances in words, for messages and prose alike. Nothing here is escaped."""

import math
from collections.abc import Iterable
from itertools import groupby


def listed(items: Iterable[object], conjunction: str = "and") -> str:
    """Items as in a sentence: "a, b and c"."""
    words = [str(item) for item in items]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if words[1:] else "".join(words)


def briefly(items: Iterable[object], most: int = 12, conjunction: str = "and") -> str:
    """As ``listed``, with a count in place of the items past ``most``."""
    words = list(items)
    rest = [f"{len(words) - most:,} more"] if words[most:] else []
    return listed([*words[:most], *rest], conjunction)


def spans(years: Iterable[int]) -> str:
    """Years with their runs joined: "2001–2003 and 2007"."""
    ordered = enumerate(sorted({int(year) for year in years}))
    runs = [[year for _, year in run] for _, run in groupby(ordered, lambda p: p[1] - p[0])]
    return listed(f"{run[0]}–{run[-1]}" if run[1:] else run[0] for run in runs)


def chance(share: float, count: int) -> str:
    """The share of ``count`` draws as a probability, claiming no more than so few can show."""
    # An event that never happens in n draws has a probability below 3/n, with 95% confidence.
    least = max(math.ceil(300 / count), 1)
    if min(share, 1 - share) >= 0.01:
        return f"{share:.0%}"
    return f"under {least}%" if share < 0.5 else f"over {100 - least}%"
