"""The stout whiting quota for 2016, from the indicators of O'Neill and Leigh (2016)."""

import pandas as pd

from stockbook.advice.quota import quota_advice
from stockbook.stock import Settings, Stock
from stockbook.validation import Comparison, printed


def comparisons() -> list[Comparison]:
    published = printed("quota")
    rows = [
        (series, int(year), value)
        for series, values in published["series"].items()
        for year, value in values.items()
    ]
    tables = {"quota_indicators": pd.DataFrame(rows, columns=["series", "year", "value"])}
    settings = Settings.model_validate(published["settings"])
    overall = quota_advice(Stock("stout-whiting", settings, tables)).overall
    return [
        Comparison(
            f"quota.{result['rule']}.{result['transformation']}",
            result["tonnes"],
            float(overall["tonnes"][result["rule"], result["transformation"]]),
            published["tolerance_tonnes"],
            f"O'Neill and Leigh (2016), Table {result['table']}",
            "Quota (t): {rule} base, {transformation}".format(**result).replace("_", " "),
        )
        for result in published["results"]
    ]
