"""Refitting a base case under other choices, each time from the last answer."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from stockbook.arrays import Floats
from stockbook.errors import InputError, Problem
from stockbook.explorer.choices import Choices, Source, dials, sources
from stockbook.inference import Fit, fit
from stockbook.inference.estimation.fitting import checked, search
from stockbook.inference.estimation.warm_start import refit
from stockbook.inference.protocol import Iterated, Model, Sampled, Tuned
from stockbook.inputs.tables import with_model_inputs
from stockbook.models import build_model
from stockbook.stock import Stock

UNREAD = "The model does not read its parameters from stock.toml, so no scenario can hold one."


@dataclass(frozen=True, eq=False)
class Trial:
    """One set of choices, and its ``fit``; or with no fit, the ``problems`` that stopped it.

    ``settings`` are the changes to the base case, and ``inputs`` the stock with them made.
    """

    choices: Choices
    settings: dict[str, Any]
    inputs: Stock | None = None
    fit: Fit | None = None
    problems: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


class Trials:
    """A ``base`` fit, its ``dials`` and ``sources``, and the ``latest`` trial.

    ``model`` is whatever ``build_model`` takes.
    """

    def __init__(
        self,
        stock: Stock,
        model: Any = None,
        base: Fit | None = None,
        parameters: Collection[str] = (),
    ) -> None:
        self.inputs = with_model_inputs(stock)
        self._built = built = build_model(self.inputs, model)
        self.builder = model or stock.settings.model
        self.model = self.builder if isinstance(self.builder, str) else built.name
        self.base = self._last = base or fit(built)
        # Tuning changes a model, so a tuned fit cannot be held to the likelihood as it was built.
        tuned = isinstance(built, Tuned) and _same_shape(built, self.base.model)
        if not (tuned or _alike(built, self.base.model, self.base.values)):
            cause = f"The fit is not one of the {self.model} model to {stock.key} as it stands."
            raise InputError(Problem(cause, "Fit it again, or give its own stock and model."))
        self.dials, self.sources = dials(self.base, parameters), sources(self.inputs, self.base)
        # Those that fit(model, fixed=...) held, of which the stock's settings know nothing.
        estimated = self.base.parameters["estimated"]
        self._held = {
            p.name: self.base.estimates[p.name]
            for p in built.parameters
            if not estimated[p.name] and not (p.fixed and p.start == self.base.estimates[p.name])
        }
        self._reads: dict[str, bool] = {}
        self.run(Choices())

    def run(self, choices: Choices) -> Trial:
        """Refit under ``choices``. What the model refuses is told in the trial, and not raised."""
        parameters = {**self._held, **choices.parameters}
        whole = Choices(parameters, choices.harvest, choices.sources)
        settings = whole.settings(self.inputs.settings, self.model)
        if not choices:
            self.latest, self._last = Trial(choices, settings, self.inputs, self.base), self.base
            return self.latest
        try:
            inputs = with_model_inputs(self.inputs.with_settings(settings))
            model = build_model(inputs, self.builder)
            if hasattr(model, "as_part_of"):  # which saves a compiled model from compiling again
                model = model.as_part_of(self._built)
            unread = {
                name: value
                for name, value in parameters.items()
                if value is not None
                and not (model.parameters[name].fixed and model.parameters[name].start == value)
            }
            found = self._refitted(model, unread)
            notes = [UNREAD] * bool(unread) + list(self._ignored(choices, found))
            self.latest = Trial(choices, settings, inputs, found, notes=tuple(notes))
        except InputError as error:
            problems = (f"{problem.cause} {problem.remedy}" for problem in error.problems)
            self.latest = Trial(choices, settings, problems=tuple(problems))
        except Exception as error:  # A model of the user's may fail in any way, as with no index.
            problem = f"The model stopped with {type(error).__name__}: {error}"
            self.latest = Trial(choices, settings, problems=(problem,))
        return self.latest

    def _refitted(self, model: Model, fixed: dict[str, float]) -> Fit:
        wanted = [p.name for p in model.parameters.estimated if p.name not in fixed]
        # The base case may have the curvature of a parameter that the last trial held.
        curved = self._last.parameters["estimated"].reindex(wanted, fill_value=False).all()
        earlier = self._last if curved else self.base
        found = refit(model, earlier, start=self._last.estimates, fixed=fixed)
        if not (found.converged or isinstance(model, Iterated)):
            found = min(found, search(model, fixed=fixed), key=_rank)
        if isinstance(model, Tuned) and found.converged and model.retuned(found) is not model:
            found = fit(model, found, fixed=fixed, standard_errors=False)
        else:
            found = checked(found, fixed)
        if found.converged and not found.undetermined:
            self._last = found
        return found

    def _ignored(self, choices: Choices, found: Fit) -> Iterator[str]:
        """A sentence for each change to the data that, by itself, leaves the model as it was."""
        # Another build can mean another compilation, so data that are plainly fitted are not tried.
        fitted = {
            s for f in (self.base, found) for s in f.model.index_fit(f.values).get("series", ())
        }
        alone = {
            f"the {Source(table, name)}": Choices(sources={Source(table, name): on})
            for (table, name), on in choices.sources.items()
            if not (name in fitted if table == "indices" else isinstance(found.model, Sampled))
        }
        alone |= {"the harvest": Choices(harvest=[{"times": 1.1}])} if choices.harvest else {}
        for words, change in alone.items():
            if words not in self._reads:
                self._reads[words] = True
                with suppress(Exception):  # A model that fails without some data reads them.
                    inputs = self.inputs.with_settings(change.settings(self.inputs.settings, ""))
                    model = build_model(inputs, self.builder)
                    self._reads[words] = not _alike(model, self._built, self.base.values)
            if not self._reads[words]:
                yield f"This model does not use {words}."


def _rank(found: Fit) -> tuple[bool, float]:
    return not found.converged, found.objective


def _alike(model: Model, other: Model, values: Floats) -> bool:
    """Whether two models give the same likelihood and history at these values."""
    if not _same_shape(model, other):
        return False
    with np.errstate(all="ignore"):
        first, second = (
            np.hstack([0, *each.components(values).values(), *each.trajectories(values).values()])
            for each in (model, other)
        )
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-8, equal_nan=True)


def _same_shape(model: Model, other: Model) -> bool:
    return model.parameters.names == other.parameters.names and model.years == other.years
