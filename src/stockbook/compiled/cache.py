"""An on-disk cache of numba kernels that cannot go stale.

Numba keys its own cache on the function's file, so it misses an edit to a kernel, record type or
constant that comes from another. Here machine code is saved under a hash of what went into it: the
kernel's bytecode, every kernel and value that it reaches by name or as ``module.name``, and its
arguments' types. An edit therefore recompiles the kernels that it can affect, and no others.
"""

import dis
import enum
import hashlib
import pickle
import sqlite3
import sys
import types
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, cast

import numba
import numpy as np
from numba.core import caching, compiler, compiler_lock, serialize

from stockbook.files import file_digest, kernel_folder, locked, write_atomically
from stockbook.watch import is_library

_config: Any = numba.config  # Its settings are made at import, so they have no types.
# Kernels use the types that this package adds to numba without naming them.
_EXTENSIONS = [file_digest(path) for path in sorted(Path(__file__).parent.glob("*.py"))]
# Numba freezes the values that a function reads when it compiles it. These are as first seen.
_first_seen: weakref.WeakKeyDictionary[types.FunctionType, str] = weakref.WeakKeyDictionary()


class DiskCache(caching.NullCache):
    """A file for each compiled form of a kernel. One that cannot be read or written is no error."""

    def __init__(self, compiled: Any) -> None:
        self._compiled = compiled
        self._file: Path | None = None
        self._turn = ExitStack()

    def in_turn(self, compile_for: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """Numba's ``compile``, such that a process waits for another that is at the same work."""

        def compile_once(sig: Any) -> Any:
            with compiler_lock.global_compiler_lock, self._turn:
                return compile_for(sig)

        return compile_once

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        machine = target_context.codegen().magic_tuple()
        settings = (
            numba.__version__,
            np.__version__,
            sys.version,
            _config.OPT,
            _config.BOUNDSCHECK,
            _EXTENSIONS,
        )
        key, as_compiled = _digest(self._compiled, sig, repr((machine, settings)))
        # Machine code is linked by name, so two versions in one process must not share one.
        function = self._compiled.py_func
        function.__qualname__ = f"{function.__name__}_{key[:12]}"
        home = Path(_config.CACHE_DIR or kernel_folder())
        self._file = home / f"{function.__name__}-{key}.kernel" if as_compiled else None
        if self._file is None:
            return None
        with suppress(OSError, sqlite3.Error):
            if not self._file.exists():
                self._turn.enter_context(locked(self._file.with_suffix(".lock")))
        # Loading imports the kernel's module, and a project's model is run without being one.
        module, stand_in = function.__module__, types.ModuleType(function.__module__)
        sys.modules.setdefault(module, stand_in)
        try:
            content = pickle.loads(self._file.read_bytes())
            return compiler.CompileResult._rebuild(target_context, *content)
        except (OSError, EOFError, ImportError, AttributeError, pickle.UnpicklingError):
            return None
        finally:
            if sys.modules[module] is stand_in:
                del sys.modules[module]

    def save_overload(self, sig: Any, result: Any) -> None:
        if self._file and not result.lifted and not result.library.has_dynamic_globals:
            # Only Python code needs the globals, and a project's model would take them all along.
            result.fndesc.global_dict = None
            with suppress(OSError, TypeError, pickle.PicklingError):
                write_atomically(self._file, serialize.dumps(result._reduce()))


def _digest(*values: object) -> tuple[str, bool]:
    """A hash of some values and all that they reach, and whether none of it has been changed."""
    functions: list[types.FunctionType] = []
    content = hashlib.sha256(_described(values, (), functions).encode())
    unchanged = True
    for function in functions:  # The list grows as it is read.
        reached: list[types.FunctionType] = []
        text = _function_described(function, reached)
        unchanged &= _first_seen.setdefault(function, text) == text
        functions += [other for other in reached if other not in functions]
        content.update(f"{text}{[functions.index(other) for other in reached]}".encode())
    return content.hexdigest()[:32], unchanged


def _function_described(function: types.FunctionType, reached: list[types.FunctionType]) -> str:
    codes = list(_codes(function.__code__))
    steps = (step for code in codes for step in dis.get_instructions(code))
    read = dict.fromkeys(step.argval for step in steps if step.opname == "LOAD_GLOBAL")
    values = [(name, function.__globals__[name]) for name in read if name in function.__globals__]
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    parts = (function.__module__, function.__code__, function.__defaults__, values, cells)
    return _described(parts, tuple(name for code in codes for name in code.co_names), reached)


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _described(
    value: Any,
    names: tuple[str, ...],
    reached: list[types.FunctionType],
    within: tuple[types.ModuleType, ...] = (),
) -> str:
    """A value as text. Of a module, only ``names`` count. Functions are added to ``reached``."""

    def each(*parts: object) -> str:
        texts = (_described(part, names, reached, within) for part in parts)
        return f"{type(value).__name__}({','.join(texts)})"

    if isinstance(value, np.ndarray | np.generic):
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, tuple | list):
        return each(getattr(value, "_fields", ""), *value)
    if isinstance(value, set | frozenset):
        return each(*sorted(value, key=repr))
    if isinstance(value, types.CodeType):
        return each(
            value.co_name, value.co_code, value.co_consts, value.co_names, value.co_varnames
        )
    if isinstance(value, types.ModuleType):
        place = vars(value).get("__file__") or next(iter(vars(value).get("__path__", ())), "")
        if value in within or is_library(place):
            return value.__name__
        members = [(name, vars(value)[name]) for name in names if name in vars(value)]
        return _described(members, names, reached, (*within, value))
    if isinstance(value, numba.core.dispatcher.Dispatcher):
        reached.append(value.py_func)
        return each(sorted(value.targetoptions.items()), sorted(value.locals.items()))
    if isinstance(value, types.FunctionType):
        if is_library(value.__code__.co_filename):
            return f"{value.__module__}.{value.__qualname__}"
        # Numba may be given another body for a plain function, which is usually beside it.
        reached.append(value)
        return each(file_digest(Path(value.__code__.co_filename)))
    if isinstance(value, enum.EnumType):
        return each(value.__name__, list(value.__members__.values()))
    if isinstance(value, type):
        defaults = list(getattr(value, "_field_defaults", {}).items())
        methods = list(getattr(getattr(value, "class_type", None), "methods", {}).values())
        return each(
            value.__module__, value.__name__, getattr(value, "_fields", ""), defaults, methods
        )
    if isinstance(value, numba.types.BaseTuple):
        return each(getattr(value, "instance_class", None), *cast(Any, value).types)
    if isinstance(value, numba.types.Dispatcher):
        return each(value.dispatcher)
    if hasattr(value, "__wrapped__"):
        return each(value.__wrapped__)
    return repr(value)
