"""The selectivity of one-year-old tailor, from the parameters of Leigh and O'Neill (2004)."""

from typing import Any

import pandas as pd

from stockbook.models import build_model
from stockbook.stock import Settings, Stock
from stockbook.validation import Comparison, printed


def comparisons() -> list[Comparison]:
    inputs, rows = printed("tailor"), []
    for name, case in inputs["age"].items():
        width = case["age_95"] - case["age_50"]
        parameters = {"vulnerability_50": case["age_50"], "vulnerability_diff": width}
        rows.append(_row(f"age.{name}", case, _model(_sampled(inputs), "age", parameters)))
    for name, case in inputs["age_length"].items():
        model = _model(_stock(inputs), "age-length", case["parameters"])
        rows.append(_row(f"age_length.{name}", case, model))
    return rows


def published_equilibria() -> pd.DataFrame:
    """The published egg depletions, beside equilibria with spawning before and after fishing."""
    inputs, rows = printed("tailor"), []
    for case in inputs["eggs"]:
        row = {name: case[name] for name in ("case", "harvest_rate", "published")}
        for when in ("before", "after"):
            timed = _stock(inputs).with_settings(
                {"age_structured": {"spawning": f"{when}_fishing"}}
            )
            model = _model(timed, "age-length", case["parameters"])
            forecast = model.forecast(model.parameters.start)
            row[when] = forecast.equilibrium(case["harvest_rate"]).spawning
        rows.append(row)
    return pd.DataFrame(rows)


def _stock(inputs: dict[str, Any]) -> Stock:
    """No result depends on the history of the fishery, so any harvest serves."""
    harvest = pd.DataFrame({"year": [1, 2], "fleet": "all", "tonnes": 1.0})
    return Stock("tailor", Settings.model_validate(inputs["settings"]), {"harvest": harvest})


def _sampled(inputs: dict[str, Any]) -> Stock:
    """The age model takes its weights from samples. Selectivity does not depend on them."""
    fish = pd.DataFrame(
        {"year": 2, "fleet": "all", "sex": "unknown", "length": [30.0, 40.0], "count": 10.0}
    )
    return _stock(inputs).with_tables(lengths=fish, ages=fish.assign(age=[1, 2]))


def _model(stock: Stock, name: str, parameters: dict[str, float]) -> Any:
    known = {key: {"start": value, "fixed": True} for key, value in parameters.items()}
    return build_model(stock.with_settings({"model": name, "parameters": known}))


def _row(name: str, case: dict[str, Any], model: Any) -> Comparison:
    curves = model.vulnerability(model.parameters.start)
    selected = curves.query("kind == 'age' and x == 1")["vulnerability"].item()
    meaning = f"{model.name.capitalize()} model, 2B, {case['mortality']}: one-year-olds selected"
    figures = (case["published"], float(selected), case["tolerance"])
    return Comparison(f"tailor.{name}", *figures, case["source"], meaning)
