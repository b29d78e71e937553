"""What a release offered keeps working: its Python names, commands and notebook parameters."""

import dataclasses
import inspect
import re
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest
import typer

import stockbook
from stockbook.cli import app
from stockbook.moved import MOVED

ROOT = Path(__file__).parents[1]
TEXT = (ROOT / "tests/released/07d424d.txt").read_text("utf-8")
MODULES = dict(re.findall(r"^(stockbook\S*)\n((?: .*\n)*)", TEXT, re.M))
COMMANDS = {
    "check": "STOCK",
    "fit": "STOCK --scenario --model --json",
    "import-ss3": "FROM TO",
    "lab": "--port --no-browser",
    "new": "DIR",
    "report": "STOCK --effort --chapter --scheduler --no-quarto",
    "simulate": "STOCK --seed",
    "validate": "--json",
}
BOOK_CHAPTERS = """00_summary 80_saige_methods 81_record_methods 82_uncertainty_methods
83_catch_at_age_methods 84_age_model_methods 85_quota_methods 86_monitoring_methods 90_validation
95_provenance 99_references"""
STOCK_CHAPTERS = """10_biology 11_growth 12_ageing 13_egg_surveys 14_per_recruit 20_harvest
21_reported_catch 22_club_catch_rates 24_commercial_catch_rates 30_data 32_catch_at_age
34_length_samples 35_survival 36_vessel_speeds 40_model_fit 42_paloheimo 43_virtual_population
44_age_models 45_statistical_catch_at_age 46_model_comparison 50_mcmc 60_diagnostics
70_recommendations 75_quota"""


def break_in(function, released):
    """Why a call that suited the ``released`` arguments might now fail, or None."""
    now = {n: p for n, p in inspect.signature(function).parameters.items() if n != "self"}
    placed = [n for n, p in now.items() if p.kind <= p.POSITIONAL_OR_KEYWORD]
    words = [word for word in released.split(", ") if word]
    first = [w.rstrip("=") for w in released.split("*")[0].split(", ") if w]
    if placed[: len(first)] != first:
        return f"it takes {placed}, not {first}"
    for stars in re.findall(r"(\*+)\w", released):
        kind = inspect.Parameter.VAR_POSITIONAL if stars == "*" else inspect.Parameter.VAR_KEYWORD
        if all(p.kind != kind for p in now.values()):
            return f"it has no {stars} argument"
    if lost := {w.rstrip("=") for w in words if w[0] != "*"} - set(now):
        return f"it has lost {sorted(lost)}"
    variable = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    needed = {n for n, p in now.items() if p.default is p.empty and p.kind not in variable}
    return f"it needs {sorted(needed - set(words))}" if needed - set(words) else None


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda a, b=1, d=2, *, c=3, e=4: 0, False),
        (lambda b, a=1, *, c=3: 0, True),
        (lambda a, b, *, c=3: 0, True),
        (lambda a, b=1: 0, True),
        (lambda a, *, b=1, c=3: 0, True),
        (lambda a, b=1, *, c=3, d: 0, True),
    ],
)
def test_a_changed_signature_is_told_from_an_extended_one(function, broken):
    assert bool(break_in(function, "a, b=, *, c=")) == broken


@pytest.mark.parametrize("name", MODULES)
def test_released_names_keep_their_arguments(name):
    module, breaks = import_module(name), {}
    for path, called, arguments in re.findall(r"([\w.]+)(\((.*)\))?", MODULES[name]):
        *owners, last = path.split(".")
        owner = reduce(getattr, owners, module)
        fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
        if not hasattr(owner, last):
            declared = [field.name for field in fields] + list(inspect.get_annotations(owner))
            breaks[path] = None if last in declared else "it is gone"
        elif called:
            breaks[path] = break_in(getattr(owner, last), arguments)
    assert {path: why for path, why in breaks.items() if why} == {}


@pytest.mark.parametrize("old", MOVED)
def test_a_moved_module_gives_the_very_objects_of_its_new_homes(old):
    module = import_module(f"stockbook.{old}")
    for home in (import_module(f"stockbook.{new}") for new in MOVED[old].split()):
        own = {n: v for n, v in vars(home).items() if getattr(v, "__module__", "") == home.__name__}
        assert all(getattr(module, name) is value for name, value in own.items())


def test_stockbook_itself_uses_no_old_name():
    old = re.compile(rf"\bstockbook\.({'|'.join(map(re.escape, MOVED))})\b")
    folders = ("src", "notebooks", "benchmarks", "docs")
    paths = [p for f in folders for p in (ROOT / f).rglob("*") if p.suffix in (".py", ".md")]
    assert [path.name for path in paths if old.search(path.read_text("utf-8"))] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_released_commands_keep_their_flags(name):
    parameters = typer.main.get_command(app).commands[name].params
    flags = {flag for p in parameters for flag in (*p.opts, *p.secondary_opts) if flag[0] == "-"}
    released = COMMANDS[name].split()
    assert {word for word in released if word[0] == "-"} <= flags
    arguments = [p for p in parameters if p.param_type_name == "argument"]
    assert len(arguments) >= sum(word.isupper() for word in released)


@pytest.mark.parametrize("name", [*BOOK_CHAPTERS.split(), *STOCK_CHAPTERS.split()])
def test_released_chapters_keep_their_names_and_parameters(name):
    text = (ROOT / "notebooks" / f"{name}.py").read_text("utf-8")
    cell = text.split('# %% tags=["parameters"]')[1].split("# %%")[0]
    wanted = {"effort"} if name in BOOK_CHAPTERS else {"stock", "effort"}
    assert wanted <= set(re.findall(r"^(\w+) =", cell, re.M))


def test_the_front_door_opens_on_every_name_and_loads_nothing_first():
    assert all(getattr(stockbook, name).__name__ == name for name in stockbook.__all__)
    assert set(stockbook.__all__) <= set(dir(stockbook)) and not hasattr(stockbook, "nothing")
    code = "import stockbook, sys; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
