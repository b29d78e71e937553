"""From an earlier assessment to this one, changing one kind of input at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stockbook.errors import InputError
from stockbook.inference import Fit, fit
from stockbook.models import build_model
from stockbook.stock import Stock
from stockbook.stock.checks.registry import problems_across

OLD_INPUTS, NEW_SETTINGS = "Old inputs, today's code", "New settings"
# Each step's tables, and the settings that say how those are read. The last takes all the rest.
_STEPS = {
    "New harvests": (("harvest",), ("first_year", "last_year")),
    "New indices": (("indices", "effort"), ("indices",)),
    "New samples": ((), ("samples", "ageing_error")),
}


class Step(NamedTuple):
    """A step's fit. If its inputs cannot be fitted it has none, and ``remark`` says why."""

    name: str
    fit: Fit | None
    remark: str = ""


def _stages(old: Stock, new: Stock) -> Iterator[tuple[str, Stock]]:
    """Each stage has the changes of those before it. New fleets are known from the first."""
    yield OLD_INPUTS, old
    stage, left = old, {*old.tables, *new.tables}
    fleets = {**new.settings.fleets, **old.settings.fleets}
    for name, (tables, keys) in _STEPS.items():
        moved = left.intersection(tables or left)
        left -= moved
        stage = stage.with_tables(**{table: new.tables.get(table) for table in moved})
        seen = {fleet for t in stage.tables.values() if "fleet" in t for fleet in t["fleet"]}
        changes: dict[str, Any] = {key: getattr(new.settings, key) for key in keys}
        changes["fleets"] = {
            key: fleet
            for key, fleet in fleets.items()
            if key in seen or (fleet.survey and key in new.settings.fleets)
        }
        changes["tables"] = {
            t: (old.settings.tables | new.settings.tables)[t] for t in stage.tables
        }
        stage = replace(stage, settings=stage.settings.model_copy(update=changes))
        yield name, stage


def _refitted(stock: Stock, start: Mapping[str, float]) -> Fit:
    if problems := problems_across(stock.settings, stock.tables, whole=True):
        raise InputError(problems)
    model = build_model(stock)
    near = fit(model, start)
    return near if near.converged else min(near, fit(model), key=lambda f: not f.converged)


def _same(one: Stock, other: Stock) -> bool:
    """Whether two stocks hold the same inputs, wherever those are said to be from."""
    bare = [replace(s, settings=s.settings.model_copy(update={"tables": {}})) for s in (one, other)]
    return bare[0].digest == bare[1].digest


def bridge(old: Stock, estimates: Mapping[str, float], new: Stock, today: Fit) -> list[Step]:
    """Refit ``old`` from its ``estimates``, then bring in the inputs of ``new`` step by step.

    Both stocks hold a model's inputs alone. The last step is ``today``, the fit of ``new``.
    """
    steps, last = list[Step](), None
    for name, stage in _stages(old, new):
        if last is not None and _same(stage, last):
            steps.append(Step(name, steps[-1].fit, "No change."))
            continue
        try:
            steps.append(Step(name, found := _refitted(stage, estimates)))
            estimates, last = found.estimates if found.converged else estimates, stage
        except InputError as error:
            remark = f"It cannot be fitted, so its effect is in the next step. {error.problems[0]}"
            steps.append(Step(name, None, remark))
            last = None
    return [*steps, Step(NEW_SETTINGS, today)]


def bridge_table(
    before: Mapping[str, float], year: int, steps: list[Step], quantity: str
) -> pd.DataFrame:
    """By step: ``quantity`` in the earlier last ``year`` (then) and in its own (now), and MSY.

    The first row is the earlier assessment, whose results were ``before``. ``change`` is the step's
    effect on ``now``; with new harvests, that includes the passing of the years.
    """
    level = before.get(quantity, np.nan)
    rows: dict[str, tuple[float, ...]] = {}
    rows["As archived"] = (year, level, level, before.get("msy_tonnes", np.nan))
    for step in steps:
        rows[step.name] = (np.nan,) * 4
        if step.fit is not None and not step.fit.undetermined:
            series = step.fit.trajectories.set_index(["quantity", "year"])["estimate"]
            results = step.fit.derived["estimate"].reindex([quantity, "msy_tonnes"])
            then = series.get((quantity, year), np.nan)
            rows[step.name] = (step.fit.model.years[-1], then, *results)
    table = pd.DataFrame.from_dict(rows, "index", float, ["year", "then", "now", "msy_tonnes"])
    return table.assign(change=table["now"] - table["now"].ffill().shift()).rename_axis("step")
