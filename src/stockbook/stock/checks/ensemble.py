"""An ensemble whose members could not be sampled, or whose results would not mean the same."""

from collections.abc import Iterator

from stockbook.errors import Problem, setting_problem
from stockbook.stock.checks.common import Tables, unknown
from stockbook.stock.settings import Settings


def check(settings: Settings, tables: Tables) -> Iterator[Problem]:
    if settings.ensemble is None:
        return
    names = settings.ensemble.weights
    yield from unknown("ensemble.weights", "scenario", names, {"base", *settings.scenarios})
    if settings.model is None or not settings.mcmc.run:
        cause = "An ensemble pools MCMC draws, and this stock has none."
        yield setting_problem(
            "ensemble", cause, "Name a model and leave mcmc.run on, or remove it."
        )
    for name in names:
        if {"biomass", "basis"} & set(settings.scenarios.get(name, {}).get("targets", ())):
            cause = f"'{name}' has a target of its own, so its results would not mean the same."
            yield setting_problem("ensemble.weights", cause, "Leave it out of the ensemble.")
