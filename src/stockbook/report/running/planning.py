"""The order of a report's tasks, so that no core waits while a model is being compiled."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from stockbook.errors import InputError
from stockbook.files import kernel_folder
from stockbook.parallel import core_count
from stockbook.report.caching.cache import Cache
from stockbook.report.project import Project
from stockbook.stock.folder import load_settings, load_stock


def in_turn(folders: list[Path]) -> list[Path]:
    """One stock of each model, and then the rest, which will find their model compiled."""
    models = [_model(folder) for folder in folders]
    first = [f for i, f in enumerate(folders) if models[i] and models[i] not in models[:i]]
    return [*first, *(folder for folder in folders if folder not in first)]


def fits_ahead(project: Project, folders: list[Path]) -> list[Callable[[], Any]]:
    """On a first run, tasks for the spare cores that compile models while early chapters run."""
    if any(kernel_folder().glob("*.kernel")):
        return []
    from stockbook.models.registry import BUILT_IN

    by_model = {_model(folder): folder for folder in reversed(folders)}
    tasks = [partial(_fit, project, f) for model, f in by_model.items() if model in BUILT_IN]
    return list(tasks[: max(core_count() - len(folders), 0)])


def _model(folder: Path) -> str | None:
    with suppress(InputError):
        return load_settings(folder).model
    return None


def _fit(project: Project, folder: Path) -> None:
    # Whatever goes wrong here does so again in the chapter that wants the fit, and is told there.
    with suppress(Exception):
        stock = load_stock(folder)
        Cache(project, stock).fit(stock)
