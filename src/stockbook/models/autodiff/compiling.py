"""Compiling a function with JAX: 64-bit, on one core, and kept on disk.

Arrays and floats are arguments of the machine code, so other values of the same shapes reuse it.
All else (whole numbers, flags, text, None) is built in, and a function may branch and loop on it.
"""

import copy
import dataclasses
import os
from collections.abc import Callable, Hashable, Iterator
from functools import cache, lru_cache, wraps
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeVar, cast

import jax
import numpy as np
import pandas as pd

from stockbook.errors import InputError, Problem
from stockbook.files import user_cache
from stockbook.models.autodiff.storing import stored

Function = TypeVar("Function", bound=Callable[..., Any])


# XLA is tuned for a few large arrays, and a stock has many small ones. These settings make each
# loop one piece of machine code, with plain sums. Their names and effects differ between versions.
_TUNED = jax.__version_info__[:2] == (0, 10)
_FLAGS = ["--xla_cpu_multi_thread_eigen=false"] + _TUNED * [
    "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000000",
    "--xla_cpu_experimental_ynn_fusion_type=",
]
_TUNING = {
    "xla_backend_optimization_level": 1,
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_parallel_codegen_split_count": 1,
    "xla_disable_hlo_passes": "tree_reduction_rewriter,cpu-parallel-task-assigner",
}
OPTIONS: dict[str, Any] = _TUNING if _TUNED else {}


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
        home = user_cache() / "jax"
        jax.config.update("jax_compilation_cache_dir", str(home))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


_set_up()


def split(value: Any, arrays: list[Any]) -> tuple[str, Any, Any]:
    """The skeleton of a nest of containers. Its arrays and floats are added to ``arrays``."""
    if value is None or type(value) in (str, int, bool):
        return ("fixed", type(value), value)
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


def is_built_in(function: Callable[..., Any]) -> bool:
    """Whether a function is Stockbook's own, whose globals do not change as a notebook's may."""
    return (getattr(function, "__module__", None) or "").startswith("stockbook.")


class Program:
    """``function(*fixed, *given)`` as machine code, with ``fixed`` sent to it once.

    With ``shared``, programs of one function and shape are traced once, and kept for every process.
    """

    def __init__(self, function: Callable[..., Any], fixed: tuple[Any, ...], shared: bool) -> None:
        self._function = function
        self._machine_code = _shared if shared else cache(_machine_code)
        self._bind(fixed)

    def _bind(self, fixed: tuple[Any, ...]) -> None:
        arrays: list[Any] = []
        self._form, self._arrays = _form(fixed, arrays), jax.device_put(arrays)
        self._mine: dict[Form, Any] = {}

    def rebound(self, fixed: tuple[Any, ...]) -> "Program":
        """The same machine code, wherever it suits, with other data."""
        other = copy.copy(self)
        other._bind(fixed)
        return other

    def __call__(self, *given: Any) -> Any:
        arrays: list[Any] = []
        form = _form(given, arrays)
        if (run := self._mine.get(form)) is None:
            run = self._mine[form] = self._machine_code(self._function, self._form, form)
        result, flat = run(self._arrays, arrays)
        return joined(result.skeleton, _cut(flat, result.places))


class Form(NamedTuple):
    """All that machine code depends on: a nest's skeleton, and each array's shape and type."""

    skeleton: Hashable
    arrays: tuple[tuple[tuple[int, ...], np.dtype[Any]], ...]


def _form(value: Any, arrays: list[Any]) -> Form:
    return Form(split(value, arrays), tuple((each.shape, each.dtype) for each in arrays))


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class _Result:
    """Results come back as one array of each type, since each array costs more than its size."""

    skeleton: Hashable
    places: tuple[tuple[str, int, int, tuple[int, ...]], ...]


def _packed(result: Any) -> tuple[_Result, dict[str, Any]]:
    arrays: list[Any] = []
    skeleton, places = split(result, arrays), []
    kinds: dict[str, list[Any]] = {}
    for array in arrays:
        earlier = kinds.setdefault(array.dtype.name, [])
        start = sum(each.size for each in earlier)
        places.append((array.dtype.name, start, start + array.size, array.shape))
        earlier.append(array.ravel())
    flat = {kind: jax.lax.concatenate(each, 0) for kind, each in kinds.items()}
    return _Result(skeleton, tuple(places)), flat


def _cut(flat: dict[str, Any], places: Any) -> Iterator[Any]:
    flat = {kind: np.asarray(array) for kind, array in flat.items()}
    return (flat[kind][start:stop].reshape(shape) for kind, start, stop, shape in places)


def _machine_code(function: Callable[..., Any], *forms: Form, name: str = "program") -> Any:
    def flat(*arrays: list[Any]) -> Any:
        nests = (joined(f.skeleton, iter(own)) for f, own in zip(forms, arrays, strict=True))
        return _packed(function(*(argument for nest in nests for argument in nest)))

    flat.__name__ = name
    shapes = ([jax.ShapeDtypeStruct(*each) for each in form.arrays] for form in forms)
    return jax.jit(flat).lower(*shapes).compile(OPTIONS)


@lru_cache(maxsize=32)
def _shared(*inputs: Any) -> Any:
    return stored(_machine_code, *inputs)


def compiled(function: Function) -> Function:
    """Compile a function of arrays and nests of them. It returns NumPy arrays."""
    program = cache(lambda: Program(function, (), shared=is_built_in(function)))

    @wraps(function)
    def run(*arguments: Any) -> Any:
        return program()(*arguments)

    return cast(Function, run)
