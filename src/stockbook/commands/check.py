"""``stockbook check``."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from stockbook.errors import Problem
    from stockbook.stock import Stock


def command(
    stock: Annotated[str, typer.Argument(help="A name under data/, or a folder's path.")],
) -> None:
    """Check a stock's settings, tables, scenarios, models and text, and list every problem."""
    from stockbook.errors import InputError
    from stockbook.stock import load_stock
    from stockbook.stock.folder import in_scenario
    from stockbook.stock.scope import what_can_be_estimated
    from stockbook.stock.settings_file import located

    loaded = load_stock(stock)
    base, notes, model = _modelled(loaded)
    problems = list(base)
    for name in loaded.settings.scenarios:
        found, more, _ = _modelled(loaded.with_scenario(name))
        problems += in_scenario([problem for problem in found if problem not in base], name)
        notes += more
    if loaded.folder and (loaded.folder / "assessments").is_dir():
        from stockbook.exchange.archive import archive_problems

        problems += archive_problems(loaded)
    if loaded.folder and (loaded.folder / "text").is_dir():
        from stockbook.report.project import Project
        from stockbook.report.stock_text.placing import text_problems

        problems += text_problems(Project.find(), loaded, model)
    for note in dict.fromkeys(notes):
        if not any(note in str(problem) for problem in problems):
            typer.echo(f"Note: {note}")
    for sentence in what_can_be_estimated(loaded):
        typer.echo(sentence)
    if problems:
        raise InputError(located(problems, loaded.folder))
    for name, frame in loaded.tables.items():
        years = frame["year"].dropna() if "year" in frame else ()
        span = f", {min(years)}-{max(years)}" if len(years) else ""
        typer.echo(f"{name}: {len(frame):,} rows{span}, {loaded.settings.tables[name].origin}")
    typer.echo(f"{loaded.key}: no problems found.")


def _modelled(stock: "Stock") -> "tuple[list[Problem], list[str], object]":
    """The problems and notes from making the stock's inputs and models, and its main model.

    No model is fitted.
    """
    from stockbook.errors import InputError, Problem

    settings, problems, notes = stock.settings, list[Problem](), list[str]()

    def attempt(make: Callable[..., Any], *arguments: object) -> Any:
        try:
            made = make(*arguments)
        except InputError as error:
            problems.extend(error.problems)
            return None
        own = getattr(made, "notes", None)
        notes.extend(own.values() if isinstance(own, dict) else ())
        return made

    if settings.parameters and settings.model is None:
        cause, remedy = "They belong to no model.", 'Add, say, model = "saige".'
        problems.append(Problem(cause, remedy, "stock.toml", setting="parameters"))
    if settings.reconstruction or settings.catch_rates or settings.clubs:
        from stockbook.inputs.tables import with_records_checked

        stock = attempt(with_records_checked, stock) or stock
    names = [settings.model, *settings.other_models, *settings.model_parameters]
    models: dict[str | None, object] = {}
    for name in dict.fromkeys(filter(None, names)):
        from stockbook.models import build_model

        models[name] = attempt(build_model, stock, name)
    if "catch_at_age" in stock.tables:
        from stockbook.cohorts.arranging import catch_data

        attempt(catch_data, stock)
    return list(dict.fromkeys(problems)), [*stock.notes, *notes], models.get(settings.model)
