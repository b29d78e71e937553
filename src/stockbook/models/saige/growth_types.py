"""The paths of single fish under each of SAIGE's three types of growth."""

import numpy as np
import pandas as pd


def growth_paths(
    length_at_zero: tuple[float, float],
    asymptotic_length: tuple[float, float],
    growth_rate: float,
    oldest_age: int,
    threshold_age: int,
    fish: int = 10,
    seed: int = 1,
) -> pd.DataFrame:
    """Columns growth, fish, age and length. The two lengths are each a mean and an s.d.

    A fish follows its own von Bertalanffy curve up to some age, and from there keeps its number of
    standard deviations from the mean. That age is the oldest under random growth, 0 under
    deterministic growth, and ``threshold_age`` under hybrid growth.
    """
    ages = np.arange(oldest_age + 1)
    left = np.exp(-growth_rate * ages)
    parts = np.array([left, 1 - left])
    means, sds = np.transpose([length_at_zero, asymptotic_length])
    spread = sds[:, None] * parts
    sd = np.hypot(*spread)
    scores = np.random.default_rng(seed).standard_normal((fish, 2)) @ spread / sd
    cells = pd.MultiIndex.from_product([range(fish), ages], names=["fish", "age"])
    lengths = {
        growth: pd.Series((means @ parts + sd * scores[:, ages.clip(max=last)]).ravel(), cells)
        for growth, last in (
            ("random", oldest_age),
            ("deterministic", 0),
            ("hybrid", threshold_age),
        )
    }
    return pd.concat(lengths, names=["growth"]).reset_index(name="length")
