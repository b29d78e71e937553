"""The diary catches and the bootstrap coverage study of Hoyle et al. (2000)."""

from typing import Any

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.harvest.diary import METHOD_NAMES, diary_intervals
from stockbook.stock import Settings, Stock
from stockbook.validation import Comparison, printed

# Half the published number of surveys leaves a Monte Carlo error of 0.01, a quarter of the
# tolerance. Coverage hardly changes beyond 1,000 resamples.
SURVEYS, RESAMPLES, DIARIES = 2000, 1000, 100


def published() -> dict[str, Any]:
    return printed("diary")


def published_catches() -> Floats:
    """The mackerel caught in each of 2,844 boat-quarters."""
    frequencies = published()["catches"]
    return np.repeat(np.array(list(frequencies), float), list(frequencies.values()))


def _intervals(surveys: Floats) -> pd.DataFrame:
    """The intervals of a stock whose diaries have a stratum for each row of ``surveys``."""
    strata = np.repeat(np.arange(len(surveys)), surveys.shape[1])
    diaries = pd.DataFrame({"year": 1, "stratum": strata, "catch": surveys.ravel(), "count": 1})
    settings = Settings.model_validate({"format_version": 1, "name": "Mackerel"})
    return diary_intervals(Stock("mackerel", settings, {"diaries": diaries}), RESAMPLES).table


def comparisons() -> list[Comparison]:
    values, catches = published(), published_catches()
    truth = _intervals(catches[None])["estimate"].iloc[0]
    study = _intervals(np.random.default_rng(1).choice(catches, (SURVEYS, DIARIES)))
    covered = ((study["lower"] <= truth) & (truth <= study["upper"])).groupby(study["method"])
    mean = Comparison(
        "diary.mean_catch",
        values["mean_catch"],
        float(truth),
        0.001,
        "Hoyle et al. (2000), section 6.3.7.3 and Table 14.6",
        "Mean catch (fish a boat-quarter)",
    )
    return [mean] + [
        Comparison(
            f"diary.coverage.{method}",
            coverage,
            float(covered.mean()[METHOD_NAMES[method]]),
            0.04,
            "Hoyle et al. (2000), Table 14.7",
            f"Coverage of the 90% catch-rate interval ({method}) from 100 diaries",
        )
        for method, coverage in values["coverage"]["catch rate"].items()
    ]
