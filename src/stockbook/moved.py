"""Modules that have moved since a release. Importing one by its old name gives its new contents."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each old name, and the modules that hold what it held.
MOVED = {
    "biology.catch_ages": "cohorts.sampled_ages",
    "biology.catch_at_age": "cohorts.arranging cohorts.catch_data cohorts.schedules",
    "biology.keyed_catch": "cohorts.raising",
    "biology.length_variance": "cohorts.length_variance",
    "biology.length_weighting": "cohorts.length_weighting",
    "biology.mortality": "cohorts.catch_curves biology.natural_mortality",
    "biology.per_recruit_analysis": "cohorts.per_recruit_analysis",
    "biology.survival": "cohorts.survival.analysis",
    "biology.survival_cohorts": "cohorts.survival.mixture",
    "biology.survival_em": "cohorts.survival.em",
    "biology.survival_growth": "cohorts.survival.growth",
    "biology.survival_model_2": "cohorts.survival.partly_aged",
    "biology.survival_model_3": "cohorts.survival.ages_at_length",
    "biology.survival_samples": "cohorts.survival.samples",
    "inference.checks": "inference.diagnostics.checks",
    "inference.density": "inference.sampling.density",
    "inference.fitting": "inference.estimation.fitting",
    "inference.hindcast": "inference.diagnostics.hindcast",
    "inference.index_only": "inference.diagnostics.index_only",
    "inference.intervals": "inference.estimation.intervals",
    "inference.jitter": "inference.diagnostics.jitter",
    "inference.mcmc": "inference.sampling.mcmc",
    "inference.optimise": "inference.estimation.optimise",
    "inference.posterior": "inference.sampling.posterior",
    "inference.profile": "inference.diagnostics.profile",
    "inference.residuals": "inference.diagnostics.residuals",
    "inference.retrospective": "inference.diagnostics.retrospective",
    "inference.ridges": "inference.sampling.ridges",
    "inference.samplers": "inference.sampling.samplers",
    "inference.warm_start": "inference.estimation.warm_start",
    "inference.whitening": "inference.sampling.whitening",
    "models.effort": "inputs.effort",
    "models.inputs": "inputs.tables",
    "report.advice_tables": "report.tabular.advice_tables",
    "report.book": "report.pages.book",
    "report.cache": "report.caching.cache",
    "report.diagnostic_tables": "report.tabular.diagnostic_tables",
    "report.execute": "report.running.execute",
    "report.fingerprint": "report.caching.fingerprint",
    "report.fresh": "report.running.fresh",
    "report.kernel": "report.running.kernel",
    "report.layout": "report.tabular.layout",
    "report.model_tables": "report.tabular.model_tables",
    "report.page": "report.pages.page",
    "report.progress": "report.running.progress",
    "report.run": "report.running.run",
    "report.stock_page": "report.pages.stock_page",
    "report.summary": "report.pages.summary",
    "report.tables": "report.tabular.tables",
    "report.uncertainty": "report.pages.uncertainty",
    "stock.cells": "reading.cells",
    "stock.dates": "reading.dates",
    "stock.findings": "reading.findings",
    "stock.fishery_checks": "stock.checks.fishery",
    "stock.formula": "reading.formula",
    "stock.grid": "reading.grid",
    "stock.layout": "reading.layout",
    "stock.limits": "reading.limits",
    "stock.numbers": "reading.numbers",
    "stock.reader": "reading.reader",
    "stock.schema": "reading.schema",
    "stock.sections.base": "reading.section",
    "stock.sections.tables": "reading.options",
    "stock.ss3": "exchange.ss3",
    "stock.ss3.account": "exchange.ss3.account",
    "stock.ss3.writing": "exchange.ss3.writing",
    "stock.text": "reading.text",
    "stock.unit_checks": "stock.checks.units",
    "stock.units": "reading.units",
    "stock.values": "reading.values",
    "stock.wide": "reading.wide",
}


class _OldNames:
    """The finder and loader for them."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, old = name.partition(".")
        if package != "stockbook" or old not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for new in MOVED[module.__name__.partition(".")[2]].split():
            names = vars(import_module(f"stockbook.{new}"))
            vars(module).update({key: names[key] for key in names if not key.startswith("__")})


sys.meta_path.append(_OldNames())
