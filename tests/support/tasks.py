"""Tasks for testing the executor. Another process must be able to import them."""

import os
import time

import numpy as np

from stockbook.errors import InputError, Problem
from stockbook.parallel import run_tasks


def draw(seed):
    return np.random.default_rng(seed).normal(size=3).tolist()


def nested_draws(outer):
    return run_tasks(draw, [(outer, inner) for inner in range(3)])


def meet(task):
    """Return this process's id, once a second task is running too."""
    folder, name = task
    (folder / name).touch()
    deadline = time.monotonic() + 120
    while len(list(folder.iterdir())) < 2:
        assert time.monotonic() < deadline, "No other task started."
        time.sleep(0.02)
    return os.getpid()


def _span(_):
    start = time.time()
    time.sleep(0.25)
    return start, time.time()


def tree(task):
    meet(task)
    return run_tasks(_span, range(10))


def fail_in_helper(task):
    folder, name, caller = task
    if meet((folder, name)) != caller:
        raise InputError(Problem("It is wrong.", "Mend it."))
