"""The one executor for stocks, scenarios, chains, jitters and simulation replicates."""

from collections.abc import Callable, Iterable
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def run_tasks(function: Callable[[Task], Result], tasks: Iterable[Task]) -> list[Result]:
    """Apply ``function`` to each task in parallel, and return the results in order."""
    import joblib

    return joblib.Parallel(n_jobs=-1)(joblib.delayed(function)(task) for task in tasks)
