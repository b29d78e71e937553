"""A whole model from its parameters and one function."""

import copy
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.errors import InputError, Problem
from stockbook.inference.parameters import Parameter, Parameters
from stockbook.models.autodiff.compiling import Program, is_built_in, joined, split
from stockbook.models.autodiff.mistakes import explained
from stockbook.models.autodiff.named import Layout, Named, Vector, laid_out
from stockbook.models.autodiff.records import Records
from stockbook.models.lognormal_indices import index_table
from stockbook.models.registry import configured
from stockbook.stock import Stock
from stockbook.words import briefly, spans

# The last year's value of each of these series is a result too.
_AT_THE_END = ("spawning_depletion", "exploitable_depletion", "harvest_rate")


class Results(NamedTuple):
    """What a model's function returns. ``stockbook.inference.Model`` lists the shared names.

    ``parts`` are the negative log-likelihood by source, as numbers or as arrays to be summed.
    ``series`` have a value for each year, and ``derived`` are single numbers, NaN if there is none.
    ``index`` is the predicted value of each index, and the standard deviation of its logarithm.
    ``extra`` is anything else that is wanted back from ``AutodiffModel.run``.
    """

    parts: Mapping[str, Any]
    series: Mapping[str, Any] = {}
    derived: Mapping[str, Any] = {}
    index: tuple[Any, Any] | None = None  # type: ignore[assignment]
    extra: Any = None


Equations = Callable[[Any, Any], Results]


def _results(equations: Equations, layout: Layout, data: Any, values: Any) -> Results:
    results = equations(Named(layout, values), data)
    if not (isinstance(results, Results) and isinstance(results.parts, Mapping) and results.parts):
        remedy = 'End it with, say, return Results(parts={"indices": ...}).'
        raise InputError(Problem("The model's function gives no parts of an objective.", remedy))
    return results._replace(
        parts={name: jnp.sum(jnp.asarray(part, float)) for name, part in results.parts.items()},
        series={name: jnp.asarray(each, float) for name, each in results.series.items()},
        derived={name: jnp.asarray(each, float) for name, each in results.derived.items()},
    )


def _objective(equations: Equations, layout: Layout, data: Any, values: Any) -> Any:
    return jax.value_and_grad(
        lambda values: sum(_results(equations, layout, data, values).parts.values())
    )(values)


def _overruns(equations: Equations, layout: Layout, data: Any, values: Any) -> str | None:
    """What JAX has to say of an index past the end of an array, where it would use the last."""
    from jax.experimental import checkify

    arrays: list[Any] = []
    skeleton = split(data, arrays)

    def run(arrays: list[Any], values: Any) -> list[Any]:
        outputs: list[Any] = []
        split(_results(equations, layout, joined(skeleton, iter(arrays)), values), outputs)
        return outputs

    return jax.jit(checkify.checkify(run, errors=checkify.index_checks))(arrays, values)[0].get()


class AutodiffModel:
    """The model that ``equations(p, data)`` defines. See ``stockbook.inference.Model``.

    With a ``stock``, its parameter settings apply, and ``data`` defaults to its ``Records``.
    ``indices`` has the series, year and index of each value that the function predicts.
    With ``peel``, retrospective fits reuse the compiled code on ``data.through(year)``: data of the
    same shapes that count for nothing after that year.
    """

    def __init__(
        self,
        name: str,
        parameters: Iterable[Parameter | Vector],
        equations: Equations,
        data: Any = None,
        *,
        years: range | None = None,
        indices: pd.DataFrame | None = None,
        stock: Stock | None = None,
        peel: bool = False,
    ) -> None:
        if data is None and stock is not None:
            data = Records.of(stock)
        self.name, self.equations, self.data, self.peel = name, equations, data, peel
        self.years: range = getattr(data, "years", range(0)) if years is None else years
        if indices is None and stock is not None:
            indices = index_table(stock, self.years)
        self.indices = (
            pd.DataFrame(columns=["series", "year", "index"]) if indices is None else indices
        )
        listed, self._layout = laid_out(parameters)
        self.parameters = Parameters(listed)
        if faults := [(p.name, fault) for p in listed if stock is None and (fault := p.fault())]:
            raise InputError(Problem(*fault, f"Parameter {name}") for name, fault in faults)
        if stock is not None:
            self.parameters = configured(self.parameters, stock, name)
        # The values that the function takes, and which of them are this model's: a peel has fewer.
        self._template, self._places = self.parameters.start, np.arange(len(listed))
        self._programs: dict[Callable[..., Any], Program] = {}
        self._last: tuple[bytes, Results] | None = None
        self._checked = is_built_in(equations)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_programs": {}, "_last": None}

    def call(self, function: Callable[..., Any], values: Floats, *more: Any) -> Any:
        """``function(equations, layout, data, values, *more)``, compiled, as NumPy arrays."""
        every = self._template.copy()
        every[self._places] = values
        with explained(self.name):
            fixed = (self.equations, self._layout, self.data)
            if function not in self._programs:
                self._programs[function] = Program(function, fixed, is_built_in(self.equations))
            result = self._programs[function](every, *more)
            if not self._checked:
                self._check(_overruns(*fixed, every))
        return result

    def _check(self, overrun: str | None) -> None:
        if overrun:
            cause = f"It reads past the end of an array: {overrun.strip().rstrip('.')}."
            raise InputError(Problem(cause, "Places count from 0.", f"Model {self.name}"))
        self._checked = True

    def with_data(self, data: Any) -> Self:
        """A copy with other data. If their shapes are the same, so is the compiled code."""
        other = copy.copy(self)
        other.data = data
        fixed = (self.equations, self._layout, data)
        other._programs = {key: each.rebound(fixed) for key, each in self._programs.items()}
        return other

    def as_peel_of(self, full: Self) -> Self:
        """With ``peel``, this model on the full one's arrays. Later years' parameters stay put."""
        if not (full.peel and set(self.parameters.names) <= set(full.parameters.names)):
            return self
        return self._on(full, full.data.through(self.years[-1]))

    def _on(self, full: Self, data: Any) -> Self:
        """The full model's compiled code, with this one's years and parameters, and these data."""
        peeled, position = full.with_data(data), full.parameters.position
        peeled.years, peeled.parameters = self.years, self.parameters
        peeled._places = full._places[[position[name] for name in self.parameters.names]]
        return peeled

    def run(self, values: Floats) -> Results:
        """All that the function returns at ``values``, as NumPy arrays."""
        key, last = np.asarray(values, float).tobytes(), self._last
        if last is None or last[0] != key:
            last = self._last = (key, self.call(_results, values))
        return last[1]

    def objective(self, values: Floats) -> tuple[float, Floats]:
        value, gradient = self.call(_objective, values)
        return float(value), gradient[self._places]

    def components(self, values: Floats) -> dict[str, float]:
        return {name: float(part) for name, part in self.run(values).parts.items()}

    def trajectories(self, values: Floats) -> dict[str, Floats]:
        series, count = self.run(values).series, len(self.years)
        for name, each in series.items():
            if each.ndim != 1 or not 0 < count <= len(each):
                cause = f"The series {name} has shape {each.shape}, for {count} years."
                remedy = "Give one value for each year." if count else "Give the model its years."
                raise InputError(Problem(cause, remedy, f"Model {self.name}"))
        return {name: np.array(each[:count]) for name, each in series.items()}

    def derived(self, values: Floats) -> dict[str, float]:
        series, given = self.trajectories(values), self.run(values).derived
        if many := [name for name, value in given.items() if value.ndim]:
            cause = f"The derived result {briefly(many)} is not a single number."
            raise InputError(Problem(cause, "Put it in series or extra.", f"Model {self.name}"))
        results = {name: series[name][-1] for name in _AT_THE_END if name in series} | dict(given)
        return {name: float(value) for name, value in results.items() if not np.isnan(value)}

    def index_fit(self, values: Floats) -> pd.DataFrame:
        return self._index_fit(values, self.years.stop - 1)

    def _index_fit(self, values: Floats, last_year: int) -> pd.DataFrame:
        table, index = self.indices, self.run(values).index
        if index is None:
            table, index = table[:0], (np.nan, np.nan)
        elif np.shape(index[0]) != (len(table),):
            cause = f"It predicts {np.size(index[0])} index values, and has {len(table)}."
            remedy = "Predict one for each row of the model's indices table."
            raise InputError(Problem(cause, remedy, f"Model {self.name}"))
        fitted = table[["series", "year"]].assign(
            observed=table["index"], predicted=index[0], sd=np.broadcast_to(index[1], len(table))
        )
        return fitted[fitted["year"] <= last_year].reset_index(drop=True)

    def cautions(self, values: Floats) -> dict[str, str]:
        return self._not_computable(values) or self._harvest_not_taken(values)

    def _harvest_not_taken(self, values: Floats) -> dict[str, str]:
        taken = self.trajectories(values).get("harvest_taken")
        if taken is None or not isinstance(self.data, Records):
            return {}
        short = np.array(self.years)[taken < 0.999 * self.data.harvest[: len(taken)]]
        said = f"The model does not take the whole recorded harvest in {spans(short)}."
        return {"harvest_not_taken": said} if len(short) else {}

    def _not_computable(self, values: Floats) -> dict[str, str]:
        results = self.run(values)
        if parts := [name for name, part in results.parts.items() if not np.isfinite(part)]:
            firsts = [
                (self.years[int(np.argmin(np.isfinite(each)))], name)
                for name, each in self.trajectories(values).items()
                if not np.isfinite(each).all()
            ]
            since = ", nor is {1} in {0}".format(*min(firsts)) if firsts else ""
            return {
                "not_computable": f"The objective's part for {briefly(parts)} is not a finite "
                f"number{since}. Look for the logarithm or root of a number below zero, a division "
                "by zero or a missing value, and try other starting values."
            }
        gradient = self.objective(values)[1][self.parameters.free]
        estimated = zip(self.parameters.estimated, gradient, strict=True)
        if names := [p.name for p, slope in estimated if not np.isfinite(slope)]:
            return {
                "not_computable": f"The objective has no finite slope in {briefly(names)}. Look "
                "for a root or power of zero, or a jnp.where whose unused side is not finite."
            }
        return {}
