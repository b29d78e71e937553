"""The stout whiting quota for 2016, from the indicators of O'Neill and Leigh (2016)."""

import tomllib
from importlib.resources import files
from statistics import fmean

from stockbook.advice.quota_rules import OVERALL, quota_options, survival_at
from stockbook.validation import Comparison


def comparisons() -> list[Comparison]:
    text = (files("stockbook.validation") / "published" / "quota.toml").read_text("utf-8")
    published = tomllib.loads(text)
    ratios = {}
    for name, indicator in published["indicators"].items():
        target = indicator.get("target") or survival_at(
            published["natural_mortality"], indicator["target_mortality"]
        )
        ratios[name] = fmean(indicator["recent"]) / target
    options = quota_options(ratios, published["bases"], published["maximum_tonnes"])
    overall = options[options["indicator"] == OVERALL].set_index(["rule", "transformation"])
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
