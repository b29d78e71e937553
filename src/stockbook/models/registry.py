"""Finding a model by name, and building it on a stock."""

from collections.abc import Callable
from importlib import import_module

from stockbook.errors import setting_error
from stockbook.inference.parameters import Parameters
from stockbook.inference.protocol import Model
from stockbook.models.inputs import with_model_inputs
from stockbook.stock import Stock

# Each entry is "module:callable", and the callable takes a Stock.
BUILT_IN = {
    "saige": "stockbook.models.saige.model:Saige",
    "schaefer": "stockbook.models.schaefer:build",
    "age": "stockbook.models.age_structured:build_age",
    "age-length": "stockbook.models.age_structured:build_age_length",
    "catch-at-age": "stockbook.models.age_structured:build_catch_at_age",
    "paloheimo": "stockbook.models.paloheimo:build",
    "vpa": "stockbook.models.vpa:build",
}


def _builder(name: str) -> Callable[[Stock], Model]:
    if name not in BUILT_IN:
        raise setting_error("model", f"There is no model '{name}'.", f"Use: {', '.join(BUILT_IN)}.")
    module, builder = BUILT_IN[name].split(":")
    return getattr(import_module(module), builder)


def build_model(stock: Stock, name: str | None = None) -> Model:
    """The named model, or the stock's own, bound to the stock's data and parameter settings."""
    name = name or stock.settings.model
    if name is None:
        raise setting_error("model", "The stock names no model.", 'Add, say, model = "saige".')
    return _builder(name)(with_model_inputs(stock))


def configured(defaults: Parameters, stock: Stock, name: str) -> Parameters:
    """A model's default parameters with the stock's settings for that model applied."""
    settings = stock.settings
    if name == settings.model:
        defaults = defaults.configured(settings.parameters)
    return defaults.configured(settings.model_parameters.get(name, {}), f"model_parameters.{name}")
