"""The selectivity of one-year-old tailor, from the parameters of Leigh and O'Neill (2004)."""

import tomllib
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from stockbook.models.age_structured.design import logistic
from stockbook.simulate.age_length import true_model
from stockbook.stock import Settings, Stock
from stockbook.validation import Comparison


def comparisons() -> list[Comparison]:
    inputs, rows = _inputs(), []
    for name, case in inputs["age"].items():
        selected = logistic(np.ones(1), case["age_50"], case["age_95"] - case["age_50"])[0]
        rows.append(_row(f"age.{name}", case, selected))
    for name, case in inputs["age_length"].items():
        model = true_model(_stock(inputs), case["parameters"])
        selected = model.selectivity_at_age(model.parameters.start)[1]
        rows.append(_row(f"age_length.{name}", case, selected))
    return rows


def published_equilibria() -> pd.DataFrame:
    """The published egg depletions, beside equilibria with spawning before and after fishing."""
    inputs, rows = _inputs(), []
    for case in inputs["eggs"]:
        row = {name: case[name] for name in ("case", "harvest_rate", "published")}
        for when in ("before", "after"):
            timed = _stock(inputs).with_settings(
                {"age_structured": {"spawning": f"{when}_fishing"}}
            )
            model = true_model(timed, case["parameters"])
            forecast = model.forecast(model.parameters.start)
            row[when] = forecast.equilibrium(case["harvest_rate"]).spawning
        rows.append(row)
    return pd.DataFrame(rows)


def _inputs() -> dict[str, Any]:
    return tomllib.loads((files(__package__) / "published" / "tailor.toml").read_text("utf-8"))


def _stock(inputs: dict[str, Any]) -> Stock:
    """No result depends on the history of the fishery, so any harvest serves."""
    harvest = pd.DataFrame({"year": [1, 2], "fleet": "all", "tonnes": 1.0})
    return Stock("tailor", Settings.model_validate(inputs["settings"]), {"harvest": harvest})


def _row(name: str, case: dict[str, Any], selected: float) -> Comparison:
    model = name.partition(".")[0].replace("_", "-").capitalize()
    meaning = f"{model} model, 2B, {case['mortality']}: one-year-olds selected"
    figures = (case["published"], float(selected), case["tolerance"])
    return Comparison(f"tailor.{name}", *figures, case["source"], meaning)
