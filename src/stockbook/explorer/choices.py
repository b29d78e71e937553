"""What can be changed in a fit, and a set of such changes as settings of stock.toml."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, get_args

from stockbook.inference import Fit, Parameter
from stockbook.inference.protocol import Sampled
from stockbook.stock import Settings, Stock
from stockbook.stock.scenario_grid import merged
from stockbook.stock.sections import adjustments
from stockbook.stock.sections.assessment import ParameterSetting
from stockbook.stock.sections.catch_rates import CLUB_SERIES

# The roles that get a slider, and the factor by which it reaches on each side of the base case.
_REACH = {"mortality": 2.0, "productivity": 4.0}


class Dial(NamedTuple):
    """A parameter's slider."""

    name: str
    lowest: float
    highest: float
    step: float


class Source(NamedTuple):
    """A series of the indices, or one fleet's rows of a table of samples."""

    table: str
    name: str

    def __str__(self) -> str:
        return adjustments.described(self.table, self.name)


@dataclass(frozen=True)
class Choices:
    """Departures from the base case.

    A parameter is held at its value, or for None is estimated. ``harvest`` holds entries of
    ``adjustments.harvest``, and ``sources`` says whether each is fitted.
    """

    parameters: Mapping[str, float | None] = field(default_factory=dict)
    harvest: Sequence[Mapping[str, Any]] = ()
    sources: Mapping[Source, bool] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.parameters or self.harvest or self.sources)

    def phrases(self) -> list[str]:
        said = [
            f"{name} is {'estimated' if value is None else f'held at {value:g}'}".replace("_", " ")
            for name, value in self.parameters.items()
        ]
        said += [str(adjustments.Multiplier.model_construct(**entry)) for entry in self.harvest]
        switched = self.sources.items()
        return said + [f"{Source(*each)} {'fitted' if on else 'left out'}" for each, on in switched]

    def settings(self, base: Settings, model: str) -> dict[str, Any]:
        """The changes to ``base``, nested as stock.toml is."""
        changes: list[tuple[tuple[str, ...], Any]] = []
        for name, value in self.parameters.items():
            entry = {"fixed": False} if value is None else {"start": float(value), "fixed": True}
            changes.append((parameter_key(base, model, name), entry))
        if self.harvest:
            earlier = [each.model_dump(exclude_unset=True) for each in base.adjustments.harvest]
            changes.append((("adjustments", "harvest"), [*earlier, *map(dict, self.harvest)]))
        left_out = {str(table): set(names) for table, names in base.adjustments.leave_out.items()}
        for (table, name), on in self.sources.items():
            if on and table == "indices":
                changes += [((*key, "use"), True) for key in _switched_off(base, name)]
            if on == (name in (names := left_out.setdefault(table, set()))):
                names ^= {name}
                changes.append((("adjustments", "leave_out", table), sorted(names)))
        settings: dict[str, Any] = {}
        for key, value in changes:
            settings = merged(settings, nested(key, value))
        return settings


def nested(key: Sequence[str], value: Any) -> dict[str, Any]:
    return {key[0]: nested(key[1:], value) if key[1:] else value}


def parameter_key(settings: Settings, model: str, name: str) -> tuple[str, ...]:
    """Where a setting has the last word on one of a model's parameters."""
    if model == settings.model and name not in settings.model_parameters.get(model, {}):
        return "parameters", name
    return "model_parameters", model, name


def _switched_off(settings: Settings, series: str) -> list[tuple[str, ...]]:
    """The sections that set ``use = false`` for a series."""
    sections: dict[tuple[str, ...], Any] = {
        ("indices", series): settings.indices.get(series),
        ("catch_rates", series): settings.catch_rates.get(series),
        (CLUB_SERIES,): settings.clubs if series == CLUB_SERIES else None,
    }
    return [key for key, section in sections.items() if section and not section.use]


def sources(inputs: Stock, base: Fit) -> dict[Source, bool]:
    """Each source of data that might be fitted, and whether the base case fits it."""
    settings, found = inputs.settings, dict[Source, bool]()
    sampled = isinstance(base.model, Sampled)
    for table in get_args(adjustments.Source):
        named = any(table.rstrip("s") in part for part in base.components)
        if table in inputs.tables and (table == "indices" or named or sampled):
            rows = settings.years.of(inputs.tables[table])
            for name in rows[adjustments.label_column(table)].unique():
                entry = settings.indices.get(name) if table == "indices" else None
                left_out = name in settings.adjustments.leave_out.get(table, ())
                found[Source(table, name)] = not left_out and (entry is None or entry.use)
        if table == "indices":  # Series that are standardised only for comparison.
            for name in [*settings.catch_rates, *[CLUB_SERIES] * bool(settings.clubs)]:
                found.setdefault(Source(table, name), False)
    return found


def dials(base: Fit, further: Collection[str] = ()) -> list[Dial]:
    """A slider for each parameter of mortality or productivity, and for the ``further`` ones."""
    parameters = base.model.parameters
    # This refuses an unknown name, and suggests another.
    parameters.configured({n: ParameterSetting() for n in further if n not in parameters})
    chosen = [p for p in parameters if p.role in _REACH or p.name in further]
    return [_dial(p, base.estimates[p.name]) for p in chosen]


def _dial(p: Parameter, value: float) -> Dial:
    reach = _REACH.get(p.role, 2.0)
    low, high = (value / reach, value * reach) if value > 0 else (value * 2 - 1, 1.0)
    if p.lower <= value <= p.upper and p.lower < p.upper:
        low, high = max(low, p.lower), min(high, p.upper)
    low, high = max(low, p.possible[0]), min(high, p.possible[1])
    step = 10.0 ** math.floor(math.log10((high - low) / 30))
    if p.floor is not None:
        low = max(low, p.floor + step)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return Dial(p.name, round(first * step, 12), round(last * step, 12), step)
