"""Controls for the reader of the HTML report. In print, a chart is as its controls start."""

import json
from collections.abc import Sequence
from typing import Any

import altair as alt


def checkboxes(column: str, names: Sequence[str]) -> tuple[list[Any], str]:
    """A ticked box for each of several names, and a filter that keeps the rows of those ticked.

    Give the boxes to the whole chart's ``add_params``, and the filter to each layer. Fix the
    domain of its colours, so that they stay as a box is ticked.
    """
    names = names if len(names) > 1 else []
    boxes = [
        alt.param(f"show_{column}_{i}", True, bind=alt.binding_checkbox(name=str(name)))
        for i, name in enumerate(names)
    ]
    tests = [
        f"({box.name} || datum.{column} !== {json.dumps(name)})"
        for box, name in zip(boxes, names, strict=True)
    ]
    return boxes, " && ".join(tests) or "true"
