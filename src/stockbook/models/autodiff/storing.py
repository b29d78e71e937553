"""Machine code on disk, which a later process can run without tracing the function again.

JAX's own cache is found by the traced function, and tracing takes longer than most fits. This one
is found by a hash of all that tracing would read: the bytecode that is in memory, every function,
class and constant that it reaches by name, the shapes, the libraries and the processor. That is
complete for Stockbook's own equations, and is used for no others.
"""

import hashlib
import math
import os
import pickle
import platform
import sys
import types
import uuid
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from stockbook.files import write_atomically
from stockbook.watch import is_library

_WORTH_KEEPING = "jax_persistent_cache_min_compile_time_secs"


def stored(make: Callable[..., Any], *inputs: object) -> Any:
    """What ``make(*inputs, name=...)`` compiles under that name. A faulty file is made again."""
    settings = jax.config.values
    if not settings["jax_enable_compilation_cache"] or jax.default_backend() != "cpu":
        return make(*inputs)
    processor = platform.machine(), np._core._multiarray_umath.__cpu_features__  # type: ignore[attr-defined]
    versions = sys.version, jax.__version__, jaxlib.__version__, np.__version__
    flags = os.environ.get("XLA_FLAGS"), settings["jax_enable_x64"]
    key = digest(make, inputs, processor, versions, flags)
    file = Path(settings["jax_compilation_cache_dir"]) / f"{key}.program"
    with suppress(OSError, zlib.error, jax.errors.JaxRuntimeError):
        code, given, result = pickle.loads(zlib.decompress(file.read_bytes()))
        return deserialize_and_load(code, given, result, execution_devices=jax.devices()[:1])
    # Code that comes from JAX's cache cannot be saved again. So this gets a name that is not there,
    # and is not added to it.
    least = settings[_WORTH_KEEPING]
    jax.config.update(_WORTH_KEEPING, math.inf)
    try:
        made = make(*inputs, name=f"program_{uuid.uuid4().hex}")
    finally:
        jax.config.update(_WORTH_KEEPING, least)
    with suppress(OSError, NotImplementedError):
        write_atomically(file, zlib.compress(pickle.dumps(serialize(made)), 1))
    return made


def digest(*values: object) -> str:
    """A hash of some values, and of all the code and constants that they reach."""
    texts: list[str] = []
    seen: dict[object, int] = {}

    def add(value: Any, names: tuple[str, ...]) -> None:
        parts: Any = ()
        if isinstance(value, types.FunctionType | type) and value in seen:
            texts.append(f"@{seen[value]}")
        elif isinstance(value, types.FunctionType | type):
            seen[value] = len(seen)
            texts.append(f"{value.__module__}.{value.__qualname__}")
            parts, names = _definition(value)
        else:
            parts = _contents(value, names)
            texts.append(repr(value) if parts is None else f"{type(value).__name__}{len(parts)}")
        for part in parts or ():
            add(part, () if isinstance(value, types.ModuleType) else names)

    add(values, ())
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:32]


def _names(code: types.CodeType) -> tuple[str, ...]:
    inner = (each for each in code.co_consts if isinstance(each, types.CodeType))
    return tuple(dict.fromkeys([*code.co_names, *(n for each in inner for n in _names(each))]))


def _definition(value: Any) -> tuple[list[Any], tuple[str, ...]]:
    """What a function or class is made of, and the names that it may look up in a module."""
    if isinstance(value, type):
        if is_library(getattr(sys.modules.get(value.__module__), "__file__", None)):
            return [], ()
        methods = {k: v for k, v in vars(value).items() if isinstance(v, _METHODS)}
        return [methods, *(getattr(value, k, None) for k in ("_fields", "_field_defaults"))], ()
    if is_library(value.__code__.co_filename):
        return [getattr(value, "__wrapped__", None)], ()
    names, known = _names(value.__code__), value.__globals__
    cells = [cell.cell_contents for cell in value.__closure__ or ()]
    read = {name: known[name] for name in names if name in known}
    return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, read], names


_METHODS = types.FunctionType | property | staticmethod | classmethod


def _contents(value: Any, names: tuple[str, ...]) -> Any:
    """The parts of anything else, or None if its ``repr`` says all."""
    match value:
        case str() | int() | float() | None:
            return None
        case tuple() | list():
            return value
        case dict():
            return list(value.items())
        case set() | frozenset():
            return sorted(value, key=repr)
        case np.ndarray():
            return str(value.dtype), value.shape, value.tobytes()
        case types.CodeType():
            return value.co_code, value.co_consts, value.co_names, value.co_varnames
        case types.ModuleType() if is_library(getattr(value, "__file__", None)):
            return [value.__name__]
        case types.ModuleType():
            return [(name, vars(value)[name]) for name in names if name in vars(value)]
        case types.BuiltinFunctionType():
            return value.__module__, value.__qualname__
        case property():
            return [value.fget]
        case jax.custom_jvp():
            return value.fun, value.jvp
    return [value.__wrapped__] if hasattr(value, "__wrapped__") else None
