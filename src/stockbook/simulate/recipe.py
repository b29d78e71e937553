"""A stock's simulation.toml: a seed, then steps that each draw some tables.

Each table of the file is a step, named for a module of this package that offers
``draw(stock, recipe, rng)`` and returns tables by name. Steps run in order, and each sees the
tables that earlier ones drew.
"""

import pkgutil
import tomllib
import zlib
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

import stockbook.simulate
from stockbook.errors import InputError, Problem
from stockbook.stock import Stock
from stockbook.stock.folder import load_settings

RECIPE = "simulation.toml"

Step = Callable[[Stock, dict[str, Any], np.random.Generator], dict[str, pd.DataFrame]]


def read_recipe(folder: Path) -> dict[str, Any]:
    path = folder / RECIPE
    if not path.is_file():
        raise InputError(Problem("There is no such file.", "Copy an example's.", str(path)))
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(Problem(f"{error}.", "Correct the TOML.", str(path))) from None


def _step(name: str) -> Step:
    known = {module.name for module in pkgutil.iter_modules(stockbook.simulate.__path__)}
    module = import_module(f"stockbook.simulate.{name}") if name in known else None
    if module is None or not hasattr(module, "draw"):
        raise InputError(Problem("There is no such step.", "Remove it.", RECIPE, setting=name))
    return module.draw


def simulated_stock(folder: Path, seed: int | None = None) -> Stock:
    """The stock with every table that its recipe draws, those that are never written included."""
    steps = read_recipe(folder)
    recipe_seed = steps.pop("seed", 0)
    stock = Stock(folder.resolve().name, load_settings(folder), {}, folder)
    for name, recipe in steps.items():
        # A stream for each step, so that editing one step leaves the others' draws alone.
        stream = [recipe_seed if seed is None else seed, zlib.crc32(name.encode())]
        try:
            stock = stock.with_tables(**_step(name)(stock, recipe, np.random.default_rng(stream)))
        except ValidationError as error:
            raise InputError(
                Problem(f"{e['msg']}.", "Correct it.", RECIPE, setting=_dotted(name, *e["loc"]))
                for e in error.errors()
            ) from None
    return stock


def _dotted(*parts: str | int) -> str:
    return ".".join(map(str, parts))


def redraw(folder: Path, seed: int | None = None) -> dict[Path, pd.DataFrame]:
    """New draws of the tables that stock.toml calls simulated, by the file that each belongs in."""
    stock = simulated_stock(folder, seed)
    return {
        folder / (entry.file or f"{name}.csv"): stock.tables[name]
        for name, entry in stock.settings.tables.items()
        if entry.origin == "simulated" and name in stock.tables
    }
