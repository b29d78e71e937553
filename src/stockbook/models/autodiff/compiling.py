"""Compiling a function with JAX: 64-bit, on one core, and kept on disk.

Arrays and floats are arguments of the machine code, so other values of the same shapes reuse it.
All else (whole numbers, flags, text, None) is built in, and a function may branch and loop on it.
"""

import copy
import dataclasses
import os
from collections.abc import Callable, Hashable, Iterator
from functools import lru_cache, wraps
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import jax
import numpy as np
import pandas as pd
import platformdirs

from stockbook.errors import InputError, Problem

Function = TypeVar("Function", bound=Callable[..., Any])


# XLA is tuned for a few large arrays, and a stock has many small ones. These settings make each
# loop one piece of machine code, with plain sums. Their names and effects differ between versions.
_TUNED = jax.__version_info__[:2] == (0, 10)
_FLAGS = ["--xla_cpu_multi_thread_eigen=false"] + _TUNED * [
    "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000000",
    "--xla_cpu_experimental_ynn_fusion_type=",
]
_TUNING = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_parallel_codegen_split_count": 1,
    "xla_disable_hlo_passes": "tree_reduction_rewriter,cpu-parallel-task-assigner",
}
OPTIONS = _TUNING if _TUNED else {}


def _set_up() -> None:
    # Chains and refits each have a process. At these sizes a second thread only spins.
    os.environ.setdefault("PJRT_NPROC", "1")
    given = os.environ.get("XLA_FLAGS", "").split()
    named = {flag.partition("=")[0] for flag in given}
    os.environ["XLA_FLAGS"] = " ".join(
        [flag for flag in _FLAGS if flag.partition("=")[0] not in named] + given
    )
    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    if not jax.config.values["jax_platforms"]:
        jax.config.update("jax_platforms", "cpu")
    if not jax.config.values["jax_compilation_cache_dir"]:
        home = platformdirs.user_cache_path("stockbook") / "jax"
        jax.config.update("jax_compilation_cache_dir", str(home))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


_set_up()


def split(value: Any, arrays: list[Any]) -> tuple[str, Any, Any]:
    """The skeleton of a nest of containers. Its arrays and floats are added to ``arrays``."""
    if isinstance(value, pd.Series | pd.Index):
        value = value.to_numpy()
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind not in "biuf":
        return ("fixed", type(None), tuple(np.ravel(value).tolist()))
    if isinstance(value, float | np.ndarray | np.generic | jax.Array):
        arrays.append(value if isinstance(value, jax.Array) else np.asarray(value))
        return ("array", None, None)
    if isinstance(value, tuple | list):
        return ("sequence", type(value), tuple(split(each, arrays) for each in value))
    if (members := _members(value)) is not None:
        kind = dict if isinstance(value, pd.DataFrame) else type(value)
        return ("named", kind, tuple((name, split(each, arrays)) for name, each in members.items()))
    if not isinstance(value, Hashable):
        cause = f"A model's data cannot hold a {type(value).__name__}."
        raise InputError(Problem(cause, "Use arrays, numbers and text, in dicts or tuples."))
    return ("fixed", type(value), value)


def _members(value: Any) -> dict[Any, Any] | None:
    if isinstance(value, dict | pd.DataFrame):
        return dict(value.items())
    if isinstance(value, SimpleNamespace):
        return vars(value)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return None


def joined(skeleton: Any, arrays: Iterator[Any]) -> Any:
    """The reverse of ``split``."""
    form, kind, content = skeleton
    if form == "array":
        return next(arrays)
    if form == "fixed":
        return content
    if form == "sequence":
        members = [joined(each, arrays) for each in content]
        return kind(*members) if hasattr(kind, "_fields") else kind(members)
    named = {name: joined(each, arrays) for name, each in content}
    if issubclass(kind, dict):
        return named
    # A dataclass's own checks are for real values, and are not run again on JAX's stand-ins.
    made = kind.__new__(kind)
    for name, value in named.items():
        object.__setattr__(made, name, value)
    return made


class Program:
    """``function(*fixed, *given)`` as machine code, with ``fixed`` sent to it once.

    With ``shared``, programs of one function and skeleton are traced once in a process. That is
    only right for a function whose globals never change, as they may in a notebook.
    """

    def __init__(self, function: Callable[..., Any], fixed: tuple[Any, ...], shared: bool) -> None:
        self._function, self._shared = function, shared
        self._traced: dict[Hashable, _Traced] = {}
        self._bind(fixed)

    def _bind(self, fixed: tuple[Any, ...]) -> None:
        arrays: list[Any] = []
        self._skeleton, self._arrays = split(fixed, arrays), jax.device_put(arrays)
        self._mine: dict[Hashable, _Traced] = {}

    def rebound(self, fixed: tuple[Any, ...]) -> "Program":
        """The same machine code, wherever it suits, with other data."""
        other = copy.copy(self)
        other._bind(fixed)
        return other

    def __call__(self, *given: Any) -> Any:
        arrays: list[Any] = []
        skeleton = split(given, arrays)
        if skeleton not in self._mine:
            key = (self._function, self._skeleton, skeleton)
            found = _shared(*key) if self._shared else self._traced.setdefault(key, _Traced(*key))
            self._mine[skeleton] = found
        return self._mine[skeleton](self._arrays, arrays)


class _Traced:
    def __init__(self, function: Callable[..., Any], fixed: Hashable, given: Hashable) -> None:
        def flat(fixed_arrays: list[Any], given_arrays: list[Any]) -> Any:
            result = function(
                *joined(fixed, iter(fixed_arrays)), *joined(given, iter(given_arrays))
            )
            arrays: list[Any] = []
            skeleton = split(result, arrays)
            return _Skeleton(skeleton), arrays

        self._run = jax.jit(flat, compiler_options=OPTIONS)

    def __call__(self, fixed: list[Any], given: list[Any]) -> Any:
        skeleton, arrays = self._run(fixed, given)
        return joined(skeleton.content, map(np.asarray, arrays))


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class _Skeleton:
    content: Hashable


_shared = lru_cache(maxsize=32)(_Traced)


def compiled(function: Function) -> Function:
    """Compile a function of arrays and nests of them. It returns NumPy arrays."""
    program = lru_cache(lambda: Program(function, (), shared=False))

    @wraps(function)
    def run(*arguments: Any) -> Any:
        return program()(*arguments)

    return cast(Function, run)
