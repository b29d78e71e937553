"""The diary catches and the bootstrap coverage study of Hoyle et al. (2000)."""

import tomllib
from importlib.resources import files
from typing import Any

import numpy as np

from stockbook.arrays import Floats
from stockbook.harvest.diary_coverage import coverage_study
from stockbook.validation import Comparison

# Half the published number of surveys leaves a Monte Carlo error of 0.01, a quarter of the
# tolerance. Coverage hardly changes beyond 1,000 resamples.
SURVEYS, RESAMPLES = 2000, 1000


def published() -> dict[str, Any]:
    path = files("stockbook.validation") / "published" / "diary.toml"
    return tomllib.loads(path.read_text("utf-8"))


def published_catches() -> Floats:
    """The mackerel caught in each of 2,844 boat-quarters."""
    frequencies = published()["catches"]
    return np.repeat(np.array(list(frequencies), float), list(frequencies.values()))


def comparisons() -> list[Comparison]:
    values, catches = published(), published_catches()
    study = coverage_study(catches, surveys=SURVEYS, resamples=RESAMPLES).loc["catch rate"]
    mean = Comparison(
        "diary.mean_catch",
        values["mean_catch"],
        float(catches.mean()),
        0.001,
        "Hoyle et al. (2000), section 6.3.7.3 and Table 14.6",
        "Mean catch (fish a boat-quarter)",
    )
    return [mean] + [
        Comparison(
            f"diary.coverage.{method}",
            coverage,
            float(study.loc[method, "coverage"]),
            0.04,
            "Hoyle et al. (2000), Table 14.7",
            f"Coverage of the 90% catch-rate interval ({method}) from 100 diaries",
        )
        for method, coverage in values["coverage"]["catch rate"].items()
    ]
