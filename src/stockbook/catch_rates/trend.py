"""How far an index has moved between its first and last years."""

import pandas as pd


def end_years(index: pd.DataFrame, most: int) -> int:
    """How many years to average at each end: ``most``, unless the two ends would overlap."""
    return max(1, min(most, int(index["index"].count()) // 2))


def change(index: pd.DataFrame, years: int) -> float:
    """The mean of the last ``years`` that have a value, as a share of the mean of the first."""
    values = index["index"].dropna()
    return float(values.tail(years).mean() / values.head(years).mean())
