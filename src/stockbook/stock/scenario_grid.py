"""Scenarios stated as axes: every combination of one level from each axis is a scenario."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any

_MOST = 100


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Nested tables, with ``changes`` laid over ``base``."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both_tables else value
    return result


def grid_levels(grid: Mapping[str, Mapping[str, Any]]) -> dict[str, tuple[str, ...]]:
    """Each scenario's level on each axis, by its name, which is those levels joined."""
    if not grid:
        return {}
    count = math.prod(len(levels) for levels in grid.values())
    if not 0 < count <= _MOST:
        raise ValueError(f"scenario_grid must give from 1 to {_MOST} scenarios, not {count}")
    cells = {"".join(levels): levels for levels in product(*grid.values())}
    if len(cells) < count:
        raise ValueError("scenario_grid gives two scenarios one name when its levels are joined")
    return cells


def with_grid_scenarios(content: Any) -> Any:
    """Unchecked settings, with the scenarios of their ``scenario_grid`` added to ``scenarios``.

    A scenario that is also written out in full keeps what is written there.
    """
    grid = content.get("scenario_grid") if isinstance(content, Mapping) else None
    if not (_tables(grid) and all(map(_tables, grid.values()))):  # type: ignore[union-attr]
        return content
    assert grid is not None
    scenarios = {}
    for name, levels in grid_levels(grid).items():
        changes: dict[str, Any] = {}
        parts = [axis[level] for axis, level in zip(grid.values(), levels, strict=True)]
        for part in parts:
            changes = merged(changes, part)
        if said := [str(part["description"]) for part in parts if "description" in part]:
            changes["description"] = "; ".join(said)
        scenarios[name] = changes
    written = content.get("scenarios", {})
    return {**content, "scenarios": merged(scenarios, written)} if _tables(written) else content


def _tables(value: Any) -> bool:
    return isinstance(value, Mapping) and all(isinstance(v, Mapping) for v in value.values())
