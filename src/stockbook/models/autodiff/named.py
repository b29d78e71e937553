"""Parameters by name, as a model's function sees them."""

import difflib
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from stockbook.errors import InputError, Problem
from stockbook.inference.parameters import Parameter

# Each name's first place among the values, and for a vector its length.
Layout = tuple[tuple[str, int, int | None], ...]


class Vector(NamedTuple):
    name: str
    members: tuple[Parameter, ...]


def vector(like: Parameter, labels: Iterable[object]) -> Vector:
    """A parameter ``like`` this one for each label, named NAME_LABEL. ``p.NAME`` is their array."""
    return Vector(like.name, tuple(replace(like, name=f"{like.name}_{each}") for each in labels))


def laid_out(given: Iterable[Parameter | Vector]) -> tuple[list[Parameter], Layout]:
    """Every parameter in order, and where each scalar and vector lies."""
    parameters: list[Parameter] = []
    layout = []
    for each in given:
        members = each.members if isinstance(each, Vector) else (each,)
        layout.append(
            (each.name, len(parameters), len(members) if isinstance(each, Vector) else None)
        )
        parameters += members
    for names in ([p.name for p in parameters], ["all", *(name for name, _, _ in layout)]):
        if repeated := next((name for name in names if names.count(name) > 1), None):
            raise InputError(Problem(f"The parameter name '{repeated}' is taken.", "Use another."))
    return parameters, tuple(layout)


class UnknownParameter(AttributeError):
    """Its arguments are a cause and a remedy."""


class Named:
    """``p.NAME`` or ``p["NAME"]`` is a scalar or a vector, and ``p.all`` is every value."""

    def __init__(self, layout: Layout, values: Any) -> None:
        self._places = {name: (first, length) for name, first, length in layout}
        self.all = values

    def __getitem__(self, name: str) -> Any:
        if name not in self._places:
            close = difflib.get_close_matches(str(name), self._places, n=2)
            remedy = f"Did you mean {' or '.join(close)}?" if close else ""
            cause = f"There is no parameter '{name}'."
            raise UnknownParameter(cause, remedy or f"Use: {', '.join(self._places)}.")
        first, length = self._places[name]
        return self.all[first] if length is None else self.all[first : first + length]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]

    def __contains__(self, name: str) -> bool:
        return name in self._places
