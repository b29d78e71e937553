"""Runs inside a report's kernel, before, between and after the cells of each chapter."""

import gc
import os
import sys
import traceback
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from IPython import get_ipython
from IPython.display import JSON

from stockbook.errors import InputError
from stockbook.report.caching.sources import Files, Sources
from stockbook.report.output import emit
from stockbook.report.pages.abilities import stock_of_run
from stockbook.report.project import Project
from stockbook.report.prose.cells import Cell, filled
from stockbook.report.prose.values import Mistake
from stockbook.report.running.live import live

_FOLDER = Path.cwd()
_PATH = list(sys.path)
_NUMPY_ERRORS = np.geterr()
_NUMPY_PRINTING = np.get_printoptions()
_watching = ExitStack()
_read: list[Files] = []
_cells: list[Cell] = []


def start(variables: dict[str, str], cells: list[tuple[Any, ...]]) -> None:
    """Undo the last chapter's settings, and begin to note what this one reads."""
    shell = get_ipython()
    shell.reset(new_session=False)
    # A cell's last value is for a notebook's reader, and only Markdown goes on the page.
    shell.display_formatter.active_types = ["text/markdown", "application/json"]
    # What has survived so far is mostly libraries, which no later collection need search.
    gc.freeze()
    for name in [name for name in os.environ if name.startswith("STOCKBOOK_")]:
        del os.environ[name]
    os.environ.update(variables)
    _cells[:] = [Cell(*cell) for cell in cells]
    os.chdir(_FOLDER)
    sys.path[:] = _PATH
    np.seterr(**_NUMPY_ERRORS)
    np.set_printoptions(**_NUMPY_PRINTING)
    with warnings.catch_warnings(action="ignore"):
        pd.reset_option("all")
    warnings.resetwarnings()
    for category in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
        warnings.simplefilter("ignore", category)
    if theme := sys.modules.get("stockbook.charts.theme"):
        theme.alt.theme.enable("stockbook")
    live().forget()
    _watching.close()
    sources = Sources(Project.find(), stock.folder if (stock := stock_of_run()) else None)
    _read[:] = [_watching.enter_context(sources.watching())]


def after(number: int) -> JSON:
    """Answer the prose that follows a cell, as far as the next code that applies."""
    found: dict[str, Any] = {"answers": [], "skipped": []}
    for cell in (cell for cell in _cells if cell.number > number):
        try:
            if cell.kind == "markdown":
                found["answers"].append([cell.number, _answers(cell)])
            elif live().unmet(cell.conditions) and live().skip(cell.source):
                found["skipped"].append(cell.number)
            else:
                break
        except Exception as error:
            kind = InputError if isinstance(error, Mistake) else type(error)
            lines = traceback.format_exc().splitlines()
            told = {"ename": kind.__name__, "evalue": str(error), "traceback": lines}
            return JSON({"number": cell.number, "error": told})
    return JSON(found)


def _answers(cell: Cell) -> dict[str, Any]:
    answers = {}

    def ask(question: str) -> Any:
        answers[question] = live().answer(question)
        return answers[question]

    filled(cell, ask, str)
    return answers


def finish() -> None:
    """Output the files that the chapter has read, for the report to collect."""
    _watching.close()
    emit({"kind": "read", "files": _read.pop()})
