"""Runs inside a kernel around each chapter: undoes the last one's settings, and notes its reads."""

import gc
import os
import sys
import warnings
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
from IPython.display import display

from stockbook.report.caching.sources import Files, Sources
from stockbook.report.markup import ITEM
from stockbook.report.pages.abilities import stock_of_run
from stockbook.report.project import Project
from stockbook.report.running.live import live

_FOLDER = Path.cwd()
_PATH = list(sys.path)
_NUMPY_ERRORS = np.geterr()
_NUMPY_PRINTING = np.get_printoptions()
_watching = ExitStack()
_read: list[Files] = []


def start() -> None:
    # What has survived so far is mostly libraries, which no later collection need search.
    gc.freeze()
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


def finish() -> None:
    """Output the files that the chapter has read, for the report to collect."""
    _watching.close()
    display({ITEM: {"kind": "read", "files": _read.pop()}}, raw=True)
