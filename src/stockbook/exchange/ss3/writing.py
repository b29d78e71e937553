"""Writing an imported stock's folder: whole and checked, or not at all."""

import json
import re
import shutil
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from stockbook.errors import InputError, Problem
from stockbook.exchange.ss3.account import Account
from stockbook.exchange.ss3.conversion import NOTES, Draft
from stockbook.exchange.ss3.model_files import read_model
from stockbook.stock.folder import load_stock

_SECTIONS_OF_SECTIONS = ("tables", "fleets", "indices", "ageing_error", "integrated.fleets")
_VALUES_A_LINE = 8


def _key(name: object) -> str:
    name = str(name)
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)


def _value(value: Any, inline: bool = False) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_key(k)} = {_value(v, True)}' for k, v in value.items())} }}"
    if isinstance(value, list | tuple | np.ndarray):
        items = [_value(item) for item in value]
        if inline or len(items) <= _VALUES_A_LINE:
            return f"[{', '.join(items)}]"
        lines = (
            items[start : start + _VALUES_A_LINE] for start in range(0, len(items), _VALUES_A_LINE)
        )
        return "[\n" + "".join(f"    {', '.join(line)},\n" for line in lines) + "]"
    if isinstance(value, float):
        return repr(float(f"{value:.9g}"))
    return json.dumps(value.item() if isinstance(value, np.generic) else value, ensure_ascii=False)


def as_toml(settings: Mapping[str, Any]) -> str:
    """Settings laid out for editing by hand: one line a parameter, and lists in rows."""
    return "\n".join(_sections(settings, ""))


def _sections(content: Mapping[str, Any], path: str) -> Iterator[str]:
    opened = path in ("", "integrated", *_SECTIONS_OF_SECTIONS)
    inner = {key: each for key, each in content.items() if opened and isinstance(each, Mapping)}
    lines = [f"{_key(key)} = {_value(each)}\n" for key, each in content.items() if key not in inner]
    if lines or not opened:
        yield f"[{path}]\n" * bool(path) + "".join(lines)
    for key, each in inner.items():
        if each or path in ("tables", "fleets", "indices"):
            yield from _sections(each, f"{path}.{_key(key)}".lstrip("."))


def _write(draft: Draft, folder: Path, heading: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "stock.toml").write_text(as_toml(draft.settings), "utf-8", newline="\n")
    (folder / NOTES).write_text(f"# {heading}\n\n{draft.account.markdown()}", "utf-8", newline="\n")
    for name, table in draft.tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, float_format="%.9g", lineterminator="\n")


def import_ss3(source: str | Path, target: str | Path, model: str = "saige") -> Account:
    """Make the new stock folder ``target`` from the Stock Synthesis 3.30 model in ``source``.

    ``model`` is ``integrated``, which holds it whole, or ``saige``, which approximates it.
    Returns the account of what was left out or changed, which the folder also holds.
    """
    target = Path(target)
    if target.exists() or target.is_symlink():
        raise InputError(Problem("It exists already.", "Name a new folder.", str(target)))
    if file := next((parent for parent in target.parents if parent.is_file()), None):
        raise InputError(Problem("It is a file.", "Name a new folder elsewhere.", str(file)))
    if model not in ("integrated", "saige"):
        raise InputError(Problem(f"Nothing imports into '{model}'.", "Use integrated or saige."))
    conversion = import_module(f"{__package__}.{'whole.' * (model == 'integrated')}conversion")
    original = read_model(Path(source))
    files = f"{original.starter.data_file} and {original.starter.control_file}"
    remedy = f"Check that Stock Synthesis runs with {files}."
    try:
        with np.errstate(all="ignore"):
            draft = conversion.convert(original, target.name)
    except InputError:
        raise
    except (ArithmeticError, ValueError, IndexError, TypeError) as error:
        cause = f"A value is one for which the model's curves are not defined ({error})."
        raise InputError(Problem(cause, remedy, original.starter.control_file)) from error
    unfinished = target.with_name(f".import-{uuid.uuid4().hex}")
    try:
        _write(draft, unfinished, f"Imported from {files}")
        stock = load_stock(unfinished)
        if model == "integrated" and conversion.weigh_harvest(draft, stock):
            _write(draft, unfinished, f"Imported from {files}")
        unfinished.rename(target)
    except InputError as error:
        raise InputError(
            replace(problem, file=f"The imported {problem.file}", row=None, remedy=remedy)
            for problem in error.problems
        ) from None
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)
    return draft.account
