"""Runs inside a kernel before each chapter, to undo the settings that the last one changed."""

import gc
import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

_FOLDER = Path.cwd()
_PATH = list(sys.path)
_NUMPY_ERRORS = np.geterr()
_NUMPY_PRINTING = np.get_printoptions()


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
