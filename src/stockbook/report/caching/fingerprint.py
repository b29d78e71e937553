"""Hashes of content: of values, of functions with all that they use, and of the code on disk."""

import dis
import hashlib
import inspect
import os
import sys
import types
import weakref
from collections.abc import Iterable, Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from stockbook.files import STRAY, code_digest, file_digest, is_stray
from stockbook.reading.options import TableSetting
from stockbook.report.project import PACKAGE
from stockbook.stock import Stock
from stockbook.stock.table_files import file_names

LIBRARIES = ("numpy", "scipy", "pandas", "numba", "jax", "arviz-stats", "altair")

# Objects that stand for a known key, by id. A model is one: its work arrays change as it is used.
_known: dict[int, str] = {}
# Read once, with the libraries themselves: an upgrade does not reach a kernel that is running.
_VERSIONS = [*map(metadata.version, LIBRARIES), sys.version_info[:2]]


def identify(value: object, key: str) -> None:
    """Let ``key`` stand for the content of ``value``, which must not change, while it lives."""
    try:
        weakref.finalize(value, _known.pop, id(value), None)
    except TypeError:
        return
    _known[id(value)] = key


def fingerprint(*values: object) -> str:
    """A hash that differs whenever the content of ``values`` does."""
    content = hashlib.sha256()
    for part in _parts(values, ()):
        data = part if isinstance(part, bytes) else part.encode(errors="backslashreplace")
        content.update(len(data).to_bytes(8, "little") + data)
    return content.hexdigest()[:32]


def _parts(value: Any, within: tuple[int, ...]) -> Iterator[str | bytes]:
    yield type(value).__name__
    if id(value) in _known:
        yield _known[id(value)]
    elif id(value) in within:
        yield str(within.index(id(value)))
    elif isinstance(value, bytes):
        yield value
    elif value is None or isinstance(value, str | int | float | complex | range | Path):
        yield repr(value)
    elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        yield f"{value.dtype}{value.shape}"
        yield value.tobytes()
    else:
        members = list(_members(value))
        yield str(len(members))
        for member in members:
            yield from _parts(member, (*within, id(value)))


def _members(value: Any) -> Iterable[object]:
    """What a compound value is made of."""
    if isinstance(value, Stock):
        computed = value.with_settings(
            {"description": None, "confidentiality": {"minimum_boats": 0}}
        )
        return [value.key, value.scenario, computed.digest, scenario_files(value)]
    if isinstance(value, pd.DataFrame):
        return [
            value.columns,
            value.index,
            *(column.array for _, column in value.items()),
            *value.attrs.items(),
        ]
    if isinstance(value, pd.Series):
        return [value.name, value.index, value.array]
    if isinstance(value, pd.Index | pd.api.extensions.ExtensionArray | np.ndarray):
        array = np.asarray(value)
        content = repr(array.tolist()) if array.dtype.hasobject else array
        return [repr(value.dtype), list(getattr(value, "names", ())), content]
    if isinstance(value, BaseModel):
        return [value.model_dump_json()]
    if isinstance(value, Mapping):
        return value.items()
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, set | frozenset):
        return sorted(fingerprint(member) for member in value)
    if isinstance(value, types.ModuleType):
        return [value.__name__]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, types.FunctionType):
        return _function_members(value)
    if isinstance(value, type):
        return _class_members(value)
    if isinstance(value, property):
        return [value.fget]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    try:
        reduced = value.__reduce_ex__(4)
    except TypeError as error:
        if isinstance(value, np.ufunc):
            return [value.__name__]
        raise TypeError(f"A cached result cannot depend on a {type(value).__name__}.") from error
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _unimported(value: types.FunctionType | type) -> bool:
    """Whether it comes from a notebook or a project's model, and is known only by its content."""
    return (value.__module__ or "").startswith(("__main__", "<"))


def _function_members(function: types.FunctionType) -> list[object]:
    members: list[object] = [function.__module__, function.__qualname__, function.__code__]
    if not _unimported(function) and "<locals>" not in function.__qualname__:
        return members
    members += [function.__defaults__, function.__kwdefaults__]
    members += [cell.cell_contents for cell in function.__closure__ or ()]
    names = sorted(set(_global_names(function.__code__)) & set(function.__globals__))
    return [*members, {name: function.__globals__[name] for name in names}]


def _class_members(kind: type) -> list[object]:
    members: list[object] = [kind.__module__, kind.__qualname__]
    if _unimported(kind):
        simple = (str, int, float, tuple, list, property, staticmethod, classmethod)
        own = vars(kind).items()
        members += [kind.__bases__]
        members += [(k, v) for k, v in own if inspect.isfunction(v) or isinstance(v, simple)]
    return members


def _global_names(code: types.CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _global_names(constant)


def scenario_files(stock: Stock) -> dict[str, str | None]:
    """A hash of each file from which a scenario reads a table of its own, by the file's name."""
    if stock.folder is None:
        return {}
    files = set()
    for changes in stock.settings.scenarios.values():
        for name, entry in changes.get("tables", {}).items():
            usual = stock.settings.tables.get(name)
            setting = TableSetting(origin="observed", file=entry.get("file", usual and usual.file))
            files |= set(file_names(stock.folder, {name: setting}).values())
    return {file: file_digest(stock.folder / file) for file in sorted(files)}


def _code_digest(files: Iterable[str], folder: Path) -> str:
    """A hash of the content of some source files, and of their names within ``folder``.

    What is not a file, or cannot be read, can be no input, and is passed over.
    """
    start = len(f"{folder}{os.sep}")
    digests = ((file[start:], code_digest(file)) for file in files)
    return fingerprint(repr(sorted(item for item in digests if item[1])))


def _files_under(folder: Path, suffixes: tuple[str, ...], left_out: set[str]) -> Iterator[str]:
    # Names stay strings, since making a Path of each would take most of the time.
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if name not in left_out and name[0] != "."]
        wanted = (name for name in names if name.endswith(suffixes) and not name.startswith(STRAY))
        yield from (parent + os.sep + name for name in wanted)


def package_files(*, with_charts: bool) -> list[str]:
    """Stockbook's source.

    No result depends on the commands or the renderers, and only a page depends on the charts.
    """
    left_out = {"__pycache__", "commands", "template", "render", "" if with_charts else "charts"}
    return list(_files_under(PACKAGE, (".py", ".toml", ".csv"), left_out))


def package_digest(*, with_charts: bool) -> str:
    """A hash of Stockbook's source, as it is on disk, and of its libraries' versions."""
    return fingerprint(_code_digest(package_files(with_charts=with_charts), PACKAGE), _VERSIONS)


def own_code_files(root: Path) -> list[Path]:
    """The Python files, other than chapters, that a user keeps in a project."""
    files = [path for path in root.glob("*.py") if not is_stray(path)]
    files += map(Path, _files_under(root / "models", (".py",), {"site-packages"}))
    beside = map(Path, _files_under(root / "notebooks", (".py",), {"site-packages"}))
    return [*files, *(path for path in beside if not path.name[0].isdigit())]


def own_code_digest(root: Path) -> str:
    """A hash of those files."""
    return _code_digest(map(str, own_code_files(root)), root)
