"""Compiling with numba: ``kernel``, and the ``records`` and ``lanes`` that fast kernels work on.

Arithmetic is done exactly as it is written, so a kernel gives the same bits on every run. If the
compiler were free to reorder a sum, the order would depend on where the arrays lie in memory. A
loop that sums is therefore vectorised only where it asks for that, by ``lanes``.
"""

import gc
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from stockbook.compiled.cache import DiskCache

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile ``function`` with numba: cached on disk, free of the GIL, with IEEE arithmetic."""
    if cast(Any, numba.config).DISABLE_JIT:
        return function
    # Numba gets a copy, which the cache may rename.
    given = cast(types.FunctionType, function)
    copy = types.FunctionType(
        given.__code__, given.__globals__, given.__name__, given.__defaults__, given.__closure__
    )
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(copy)
    compiled.__wrapped__ = function
    compiled._cache = DiskCache(compiled)
    compiled.compile = _uncollected()(compiled._cache.in_turn(compiled.compile))
    return cast(Function, compiled)


@contextmanager
def _uncollected() -> Iterator[None]:
    """Numba makes so many objects that looking among them for garbage is a sixth of its time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def bind(compiled: Callable[..., Result], *arguments: Any) -> Callable[[], Result]:
    """A call of a kernel on the same records each time, whose types are looked up only once."""
    if isinstance(compiled, numba.core.dispatcher.Dispatcher):
        compiled = compiled.compile(tuple(map(compiled.typeof_pyval, arguments)))
    return partial(compiled, *arguments)


def inlined(function: Function) -> Function:
    """Compile ``function`` into each kernel that calls it. Called from Python, it is Python."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)
