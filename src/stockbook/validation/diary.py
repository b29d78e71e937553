"""The diary catches and the bootstrap coverage study of Hoyle et al. (2000)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from stockbook.arrays import Floats
from stockbook.harvest.diary import METHOD_NAMES, METHODS, diary_intervals
from stockbook.harvest.diary_coverage import coverage_studies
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


def _cases() -> dict[str, dict[str, Any]]:
    """How each case of Table 14.7 departs from the standard one."""
    catches = published_catches()
    caught, normal = catches[catches > 0], ndtri((np.arange(len(catches)) + 0.5) / len(catches))
    return {
        "Standard": {},
        "95% intervals": {"confidence": 0.95},
        "80% intervals": {"confidence": 0.8},
        "Resamples of 50": {"resample_size": 50},
        "Resamples of 200": {"resample_size": 200},
        "50 diaries": {"diaries": 50},
        "200 diaries": {"diaries": 200},
        "Half of catches zero": {"population": np.append(caught, 0 * caught)},
        "Effort CV 5%": {"effort_cv": 0.05},
        "Effort CV 25%": {"effort_cv": 0.25},
        # The source gives no mean or variance for these, so they are the observed ones.
        "Normal catches": {"population": catches.mean() + catches.std() * normal},
    }


def coverage_cases(surveys: int, resamples: int) -> pd.DataFrame:
    """Every case of Table 14.7: case, quantity, method, nominal, published and our coverage."""
    values, rows = published(), []
    for case, key in (("Standard", "coverage"), ("Resamples of 50", "half_size_coverage")):
        values["cases"][case] = {q: [by[m] for m in METHODS] for q, by in values[key].items()}
    cases, studies = _cases(), dict[str, pd.DataFrame]()
    levels = {n: (c.pop("confidence", 0.9), c.pop("effort_cv", 0.15)) for n, c in cases.items()}
    # The cases that differ in nothing else share their resamples.
    alike = [name for name, changes in cases.items() if not changes]
    for names in (alike, *([name] for name in cases if name not in alike)):
        design: dict[str, Any] = {"population": published_catches(), **cases[names[0]]}
        design |= {"cases": [levels[n] for n in names], "surveys": surveys, "resamples": resamples}
        studies |= dict(zip(names, coverage_studies(**design), strict=True))
    for case in cases:
        ours = studies[case]["coverage"]
        rows += [
            (case, quantity, METHOD_NAMES[m], levels[case][0], share, ours[quantity, m])
            for quantity, shares in values["cases"][case].items()
            for m, share in zip(METHODS, shares, strict=True)
        ]
    columns = ["case", "quantity", "method", "nominal", "published", "coverage"]
    return pd.DataFrame(rows, columns=columns)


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
