"""A series of harvests in words."""

import pandas as pd

from stockbook.report.wording import escape, percent, tonnes
from stockbook.stock import Settings
from stockbook.words import listed


def harvest_sentences(by_fleet: pd.DataFrame, total: pd.Series, settings: Settings) -> str:
    """Markdown on the peak and the recent mean, within the years assessed.

    Both tables are by year. Nothing is said that needs a missing value, which is a withheld one.
    """
    total = total.loc[settings.first_year : settings.last_year]
    if total.isna().all():
        return ""
    shown = "Among the years shown, the" if total.hasnans else "The"
    peak = f"{shown} harvest peaked at {tonnes(total.max())} in {total.idxmax()}."
    if (recent := total.tail(settings.targets.recent_years)).hasnans:
        return peak
    means = by_fleet.loc[recent.index].mean(skipna=False).sort_values(ascending=False)
    shares = [f"{percent(t / recent.mean())} by {escape(f)}" for f, t in means.items() if t > 0]
    split = f": {listed(shares)}" if len(shares) > 1 and not means.hasnans else ""
    first, last = recent.index[[0, -1]]
    return f"{peak} From {first} to {last} it averaged {tonnes(recent.mean())} a year{split}."
