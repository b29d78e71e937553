"""Catch records with a known trend."""

import numpy as np
import pandas as pd

YEARS = np.arange(2001, 2013)
TREND = np.exp(-0.06 * (YEARS - YEARS[0]) + 0.15 * np.sin(YEARS))
TREND /= TREND.mean()


def expected_catches(rng, count=3000, fishers=40):
    """Records whose ``mean`` follows TREND, while better fishers replace worse ones."""
    year = rng.integers(0, len(YEARS), count)
    fisher = (year * fishers // 24 + rng.integers(0, fishers // 2, count)).astype(int)
    month, hours = rng.integers(1, 13, count), rng.uniform(2, 10, count).round(1)
    skill = 1.2 * np.arange(fishers) / fishers + rng.normal(0, 0.2, fishers)
    records = {
        "year": YEARS[year],
        "fisher": [f"F{code:03d}" for code in fisher],
        "month": month,
        "hours": hours,
        "zone": rng.choice(["north", "south", "west"], count),
        "mean": 2 * TREND[year] * hours * np.exp(skill[fisher] + 0.3 * np.cos(month / 2)),
    }
    return pd.DataFrame(records)


def gamma_catches(seed, count=3000):
    rng = np.random.default_rng(seed)
    records = expected_catches(rng, count)
    return records.assign(catch=records["mean"] * rng.gamma(3, 1 / 3, count))


def cell_records(rates, count=20):
    """``count`` records around each rate of {(year, zone): rate}, whose mean is exactly it."""
    rows = [
        (year, zone, rate * (1 + 0.2 * (-1) ** i))
        for (year, zone), rate in rates.items()
        for i in range(count)
    ]
    return pd.DataFrame(rows, columns=["year", "zone", "catch"])
