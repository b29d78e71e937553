"""The decorator for numba kernels, with an on-disk cache that cannot go stale.

Numba keys its cache on a function's own file, so it misses an edit to a kernel, record type or
constant imported from another. Here the cache folder is named by the content of the kernel's file
and of every file from which that file imports a kernel or a named tuple, however indirectly.
Keep a constant that a kernel reads in the kernel's own file.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered sums let loops vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def _compiled_in(value: object) -> bool:
    is_record = inspect.isclass(value) and issubclass(value, tuple)
    return is_record or isinstance(value, numba.core.dispatcher.Dispatcher)


@cache
def _digest(module_name: str) -> str:
    module = sys.modules[module_name]
    content = hashlib.sha256(Path(__file__).read_bytes())
    content.update(Path(module.__file__ or __file__).read_bytes())
    imported = {value.__module__ for value in vars(module).values() if _compiled_in(value)}
    for name in sorted(imported - {module_name, "builtins"}):
        content.update(_digest(name).encode())
    return content.hexdigest()[:16]


def kernel(function: Function) -> Function:
    """Compile ``function`` with numba: cached on disk, free of the GIL, with IEEE division."""
    config: Any = numba.config  # Its settings are made at import, so they have no types.
    configured = config.CACHE_DIR
    home = Path(configured or platformdirs.user_cache_path("stockbook") / "kernels")
    config.CACHE_DIR = str(home / _digest(function.__module__))
    try:
        compiler = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=_FAST_MATH)
        return cast(Function, compiler(function))
    finally:
        config.CACHE_DIR = configured
