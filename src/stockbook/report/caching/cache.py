"""Results kept on disk under a hash of all that they depend on."""

import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import cloudpickle

from stockbook.files import locked, write_atomically
from stockbook.report.caching.fingerprint import fingerprint, identify, package_digest
from stockbook.report.caching.sources import Sources
from stockbook.report.project import Project
from stockbook.stock import Settings, Stock

if TYPE_CHECKING:
    from stockbook.inference.result import Fit

Result = TypeVar("Result")

# Settings that no fit reads, and those that the making of a model's inputs does not read either.
_AFTER_FIT = ("name", "species", "region", "description", "published", "scenarios")
_AFTER_FIT_ANALYSES = ("mcmc", "ensemble", "diagnostics", "projections", "confidentiality")
_NOT_FITTED = (*_AFTER_FIT, *_AFTER_FIT_ANALYSES)
_NOT_INPUTS = (*_NOT_FITTED, "parameters", "model_parameters", "saige", "targets")


def _digest_without(stock: Stock, names: tuple[str, ...]) -> str:
    blank = {
        name: Settings.model_fields[name].get_default(call_default_factory=True) for name in names
    }
    settings = stock.settings.model_copy(update=blank | {"name": ""})
    return replace(stock, settings=settings).digest


class Cache:
    """The cached results of one stock, or with no stock those of the book's own chapters."""

    def __init__(self, project: Project, stock: Stock | None = None) -> None:
        self.folder = results_folder(project) / (f"stock-{stock.key}" if stock else "book")
        self._sources = Sources(project, stock.folder if stock else None)
        self._stock = stock and _digest_without(stock, _NOT_FITTED)

    def get(self, key: object, compute: Callable[[], Result]) -> Result:
        """The result for this stock and ``key``, computed now if it has not been."""
        return self._stored((self._stock, key), compute)[0]

    def inputs(self, stock: Stock) -> Stock:
        """The stock with the harvest and indices that a model reads."""
        from stockbook.inputs.tables import with_model_inputs

        def changes() -> tuple[dict, list[str], dict, tuple[str, ...]]:
            made = with_model_inputs(stock)
            tables = {k: t for k, t in made.tables.items() if t is not stock.tables.get(k)}
            settings = {k: v for k, v in made.settings if v != getattr(stock.settings, k)}
            notes = tuple(note for note in made.notes if note not in stock.notes)
            return tables, [k for k in stock.tables if k not in made.tables], settings, notes

        key = ("inputs", _digest_without(stock, _NOT_INPUTS))
        tables, removed, settings, notes = self._stored(key, changes)[0]
        made = stock.with_tables(**tables, **dict.fromkeys(removed))
        return replace(
            made, settings=stock.settings.model_copy(update=settings), notes=stock.notes + notes
        )

    def fit(self, stock: Stock, model: str | None = None) -> "Fit":
        """The fit of the named model, or of the stock's own. It is the same at every effort."""
        from stockbook.inference import fit
        from stockbook.models import build_model
        from stockbook.models.origins import note_origin

        name = model or stock.settings.model
        key = ("fit", _digest_without(stock, _NOT_FITTED), name)
        result, known_as = self._stored(key, lambda: fit(build_model(self.inputs(stock), name)))
        identify(result.model, known_as)
        note_origin(result.model, stock, name)
        return result

    def _stored(self, key: object, compute: Callable[[], Result]) -> tuple[Result, str]:
        """The result, and a hash of all that went into it."""
        sources = self._sources
        code = sources.running_code()
        name = fingerprint(code, key)
        path = self.folder / f"{name}.pickle"
        with locked(path.with_suffix(".lock")):
            with suppress(FileNotFoundError, EOFError, pickle.UnpicklingError):
                files, content = pickle.loads(path.read_bytes())
                if sources.unchanged(files):
                    return pickle.loads(content), fingerprint(name, files)
            with sources.watching() as files:
                content = cloudpickle.dumps(compute())
            # Code that was edited meanwhile may have been run in either form.
            if sources.running_code() == code:
                write_atomically(path, pickle.dumps((files, content)))
            else:
                name = uuid.uuid4().hex
        # A new result is read back too, so that a first run and a later one cannot differ.
        return pickle.loads(content), fingerprint(name, files)


def results_folder(project: Project) -> Path:
    """Where this version of the code keeps its cached results."""
    return project.cache / f"results-{package_digest(with_charts=False)[:12]}"
