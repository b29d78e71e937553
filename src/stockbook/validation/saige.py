"""The bream, whiting and flathead reference points, from the published parameters alone."""

from typing import Any

import pandas as pd

from stockbook.biology.conversions import refit_on_fork_length
from stockbook.models import build_model
from stockbook.stock import Settings, Stock
from stockbook.stock.sections.biology import PowerCurve, TotalLength
from stockbook.validation import Comparison, printed

# The published name, our derived quantity, and what it is.
_RESULTS = {
    "msy": ("msy_tonnes", "MSY (t)"),
    "bmsy_per_recruit": ("bmsy_per_recruit", "biomass per recruit at MSY, over unfished"),
    "yield60_per_recruit": (
        "target_yield_per_recruit_tonnes",
        "harvest (t) at 60% per recruit",
    ),
}


def comparisons() -> list[Comparison]:
    inputs = printed("saige")
    rows = _weight_refit(inputs["weight_refit"])
    for name, case in inputs["cases"].items():
        model = build_model(_stock(name, case))
        derived = model.derived(model.parameters.start)
        for result, published in case["published"].items():
            quantity, meaning = _RESULTS[result]
            meaning = f"{case['name']}: {meaning}"
            figures = (published["value"], derived[quantity], published["tolerance"])
            rows.append(Comparison(f"saige.{name}.{result}", *figures, case["source"], meaning))
    return rows


def _weight_refit(case: dict[str, Any]) -> list[Comparison]:
    weight, conversion = PowerCurve(**case["weight"]), TotalLength(**case["total_length"])
    curve = refit_on_fork_length(weight, conversion, *case["fork_lengths"])
    return [
        Comparison(
            name,
            published["value"],
            getattr(curve, published["result"]),
            published["tolerance"],
            case["source"],
            f"{case['name']}: {published['result']} of the weight curve on fork length",
        )
        for name, published in case["published"].items()
    ]


def _stock(name: str, case: dict[str, Any]) -> Stock:
    """A stock at the published parameters. Its harvest serves only to give the fleets' shares."""
    parameters = {key: {"start": value, "fixed": True} for key, value in case["parameters"].items()}
    settings = case["settings"] | {
        "format_version": 1,
        "name": name,
        "model": "saige",
        "fleets": {fleet: {} for fleet in case["shares"]},
        "parameters": parameters,
    }
    rows = [
        (year, fleet, share / 100) for year in (1, 2) for fleet, share in case["shares"].items()
    ]
    harvest = pd.DataFrame(rows, columns=["year", "fleet", "tonnes"])
    return Stock(name, Settings.model_validate(settings), {"harvest": harvest})
