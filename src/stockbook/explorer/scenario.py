"""A trial as a scenario for stock.toml, checked by fitting it as a report would."""

import itertools
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import tomli_w

from stockbook.errors import InputError
from stockbook.explorer.choices import nested, parameter_key
from stockbook.explorer.trials import UNREAD, Trial, Trials
from stockbook.inference import Fit, fit
from stockbook.inputs.tables import with_model_inputs
from stockbook.models import build_model
from stockbook.stock import Stock, load_stock
from stockbook.stock.scenario_grid import merged

# What no scenario can change, and the tables' entries, which the making of inputs rewrites.
_APART = {"format_version", "scenarios", "scenario_grid", "tables"}


def scenario(trials: Trials, trial: Trial | None = None) -> str:
    """A section to add at the end of stock.toml, for the latest trial or for the one given.

    It is fitted afresh from the stock's folder. If that search ends elsewhere, the section gets
    the trial's estimates as starting values; if it still differs, a comment says so.
    """
    trial = trial or trials.latest
    if trial.fit is None:
        raise ValueError(f"The trial has no fit. {' '.join(trial.problems)}")
    saved, inherited = _as_saved(trials.inputs)
    settings = merged(inherited, trial.settings)
    said = [inherited.get("description"), *trial.choices.phrases()]
    words = "; ".join(filter(None, said)) or "as the base case"
    settings = {"description": "", **settings} | {"description": words[0].upper() + words[1:]}
    names = itertools.chain(["explored"], (f"explored-{n}" for n in itertools.count(2)))
    name = next(name for name in names if name not in saved.settings.scenarios)

    def fitted(changes: dict[str, Any]) -> Fit:
        pasted = saved.with_settings({"scenarios": {name: changes}}).with_scenario(name)
        return fit(build_model(pasted, trials.builder), standard_errors=False)

    comments = [UNREAD] * (UNREAD in trial.notes)
    if trials.model != (settings.get("model") or saved.settings.model):
        comments.append(f"This is for the {trials.model} model: fit it with --model.")
    if not isinstance(trials.builder, str):
        comments.append(f"Save that model as models/{trials.model}.py first.")
    if not trial.fit.converged:
        comments.append("The explorer's fit has not converged.")
    try:
        if not _agree(fresh := fitted(settings), trial.fit):
            started = merged(settings, _starts(trials, trial.fit))
            if _agree(fitted(started), trial.fit):
                settings = started
                comments.append(_why_started(fresh, trial.fit))
            else:
                comments.append("This does NOT give the explorer's fit from the stock's folder.")
    except InputError as error:
        comments += ["The stock's folder refuses this:", *map(str, error.problems)]
    lines = [f"[scenarios.{name}]", *(f"# {' '.join(each.split())}" for each in comments)]
    return "\n".join([*lines, *_assignments(settings)]) + "\n"


def _as_saved(inputs: Stock) -> tuple[Stock, dict[str, Any]]:
    """The stock as its folder has it, and the settings by which the base case differs from that."""
    if inputs.folder is None:
        return inputs, {}
    saved = load_stock(inputs.folder)
    own = saved.settings.scenarios.get(inputs.scenario or "", {})
    usual = with_model_inputs(saved.with_scenario(inputs.scenario) if own else saved).settings
    given = inputs.settings.model_dump(exclude=_APART, exclude_unset=True)
    return saved, merged(own, _differences(given, usual.model_dump()))


def _differences(given: Mapping[str, Any], usual: Mapping[str, Any]) -> dict[str, Any]:
    found = {}
    for key, value in given.items():
        if isinstance(value, Mapping) and isinstance(usual.get(key), Mapping):
            if within := _differences(value, usual[key]):
                found[key] = within
        elif value is not None and not _same(value, usual.get(key)):
            found[key] = value
    return found


def _same(value: Any, usual: Any) -> bool:
    """Whether a setting as it was given equals one that has its defaults filled in."""
    if isinstance(value, list) and isinstance(usual, list):
        return len(value) == len(usual) and all(map(_same, value, usual))
    if isinstance(value, Mapping) and isinstance(usual, Mapping):
        return not _differences(value, usual)
    return bool(value == usual)


def _agree(fresh: Fit, shown: Fit) -> bool:
    series = [each.trajectories["estimate"].to_numpy() for each in (fresh, shown)]
    return (
        series[0].shape == series[1].shape
        and bool(np.isclose(fresh.objective, shown.objective, rtol=0, atol=1e-3, equal_nan=True))
        and np.allclose(series[0], series[1], rtol=1e-3, atol=1e-4, equal_nan=True)
    )


def _starts(trials: Trials, shown: Fit) -> dict[str, Any]:
    starts: dict[str, Any] = {}
    for p in shown.model.parameters.estimated:
        value = min(max(float(f"{shown.estimates[p.name]:.9g}"), p.lower), p.upper)
        key = parameter_key(trials.inputs.settings, trials.model, p.name)
        starts = merged(starts, nested(key, {"start": float(value)}))
    return starts


def _why_started(fresh: Fit, shown: Fit) -> str:
    if fresh.converged and fresh.objective < shown.objective - 1e-3:
        gain = shown.objective - fresh.objective
        return f"Without these starting values the search finds a BETTER fit, by {gain:.3g}."
    return "Without these starting values the search ends elsewhere."


def _assignments(settings: Mapping[str, Any], above: tuple[str, ...] = ()) -> Iterator[str]:
    """Lines with dotted keys, so that the scenario is one section."""
    for key, value in settings.items():
        path = (*above, key)
        if isinstance(value, Mapping) and (not above or any(map(_is_table, value.values()))):
            yield from _assignments(value, path)
        elif value is not None:
            yield f"{'.'.join(map(_key, path))} = {_inline(value)}"


def _is_table(value: Any) -> bool:
    return isinstance(value, Mapping)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _inline(key)


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_key(k)} = {_inline(v)}" for k, v in value.items() if v is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()
