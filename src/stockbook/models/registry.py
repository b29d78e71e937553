"""Finding a model by name, and building it on a stock."""

import runpy
from collections.abc import Callable, Collection, Iterable
from importlib import import_module
from pathlib import Path

from stockbook.biology.conversions import maturity_at_age
from stockbook.errors import InputError, Problem, setting_error
from stockbook.inference.estimation.start import note_harvest
from stockbook.inference.parameters import Parameters
from stockbook.inference.protocol import Model
from stockbook.inference.result import note_simulated
from stockbook.inputs.adjustments import without_left_out
from stockbook.inputs.tables import with_model_inputs
from stockbook.models.origins import note_origin
from stockbook.stock import Stock
from stockbook.stock.years import within_years

# Each entry is "module:callable", and the callable takes a Stock.
BUILT_IN = {
    "saige": "stockbook.models.saige.model:Saige",
    "integrated": "stockbook.models.integrated.assessment:build",
    "schaefer": "stockbook.models.schaefer:build",
    "age": "stockbook.models.age_structured:build_age",
    "age-length": "stockbook.models.age_structured:build_age_length",
    "catch-at-age": "stockbook.models.age_structured:build_catch_at_age",
    "paloheimo": "stockbook.models.paloheimo:build",
    "vpa": "stockbook.models.vpa:build",
}


def project_models() -> dict[str, Path]:
    """The project's own models: the files of ``models/``, in the folder that has _quarto.yml.

    They are never looked for in a stock's folder, so that a stock cannot bring code with it.
    """
    here = Path.cwd()
    project = next((p for p in (here, *here.parents) if (p / "_quarto.yml").is_file()), here)
    return {path.stem: path for path in sorted((project / "models").glob("*.py"))}


def _builder(name: str) -> Callable[[Stock], Model]:
    if name in BUILT_IN:
        module, builder = BUILT_IN[name].split(":")
        return getattr(import_module(module), builder)
    own = project_models()
    if name not in own:
        known = ", ".join([*BUILT_IN, *own])
        raise setting_error("model", f"There is no model '{name}'.", f"Use one of: {known}.")
    # Run, not imported, so that its classes travel to other processes by value.
    definitions = runpy.run_path(str(own[name]), run_name=f"<model {name}>")
    if "build" not in definitions:
        remedy = "Define build(stock), which returns the model."
        raise InputError(Problem("It has no build function.", remedy, str(own[name])))
    return definitions["build"]


def build_model(stock: Stock, name: str | Callable[[Stock], Model] | None = None) -> Model:
    """The named model, or the stock's own, bound to the stock's data and parameter settings.

    A ``build`` function, as from a notebook's cell, may stand in place of the name.
    """
    name = name or stock.settings.model
    if name is None:
        raise setting_error("model", "The stock names no model.", 'Add, say, model = "saige".')
    build, stock = name if callable(name) else _builder(name), with_model_inputs(stock)
    model = build(without_left_out(within_years(stock)))
    note_origin(model, stock, name)
    note_simulated(model, stock.simulated)
    if "harvest" in stock.tables:
        note_harvest(model, stock.tables["harvest"].groupby("year")["tonnes"].sum())
    return model


def configured(
    defaults: Parameters, stock: Stock, name: str, set_aside: Collection[str] = ()
) -> Parameters:
    """A model's default parameters with the stock's settings for that model applied.

    Settings for the parameters in ``set_aside`` are passed over.
    """
    settings = stock.settings
    sections = {
        "parameters": settings.parameters if name == settings.model else {},
        f"model_parameters.{name}": settings.model_parameters.get(name, {}),
    }
    for section, given in sections.items():
        kept = {key: setting for key, setting in given.items() if key not in set_aside}
        defaults = defaults.configured(kept, section)
    return defaults


def require_settings(
    stock: Stock, model: str, of_biology: Iterable[str], lacking: Iterable[str] = ()
) -> None:
    """Refuse a stock that is ``lacking`` something, or any ``of_biology``, or a mature age."""
    biology = stock.settings.biology
    cause, remedy = f"The {model} model needs this.", "Add it, or choose another model."
    if missing := [*lacking, *(f"biology.{n}" for n in of_biology if getattr(biology, n) is None)]:
        raise InputError(Problem(cause, remedy, "stock.toml", setting=name) for name in missing)
    if not maturity_at_age(biology, range((biology.oldest_age or 0) + 1)).any():
        raise setting_error("biology.maturity", "No age is mature.", "Give proportions above 0.")
