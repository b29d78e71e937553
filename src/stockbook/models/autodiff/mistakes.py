"""Plain words for the mistakes that are made in a first JAX function."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from jax import errors

from stockbook.errors import InputError, Problem
from stockbook.models.autodiff.named import UnknownParameter
from stockbook.watch import PACKAGE, is_library

_USE_JAX = "Use jax.numpy in its place: import jax.numpy as jnp, then jnp.exp, jnp.array and so on."
_SHAPES = (
    "Sizes must not depend on parameters or on arrays of data. Give the size as a whole number, or "
    "keep every element and mask some with jnp.where."
)
# The first that matches is used: a kind of error, words of its message, a cause and a remedy.
_KNOWN: tuple[tuple[type[Exception], str, str, str], ...] = (
    (
        errors.TracerBoolConversionError,
        "",
        "An if, while, and, or, min or max tests a parameter or the data.",
        "Use jnp.where(test, a, b), jnp.minimum or jnp.maximum.",
    ),
    (
        errors.TracerArrayConversionError,
        "",
        "A NumPy function, or a NumPy array's index, is given a parameter or the data.",
        _USE_JAX,
    ),
    (errors.TracerIntegerConversionError, "", "An array is used as a count or a place.", _SHAPES),
    (errors.NonConcreteBooleanIndexError, "", "An array is cut by a test.", _SHAPES),
    (
        errors.ConcretizationTypeError,
        "",
        "A plain number is needed here, as by float(), math or a NumPy array, but it is given a "
        "parameter or the data.",
        _USE_JAX,
    ),
    (ValueError, "setting an array element", "A NumPy array is given a parameter.", _USE_JAX),
    (
        TypeError,
        "immutable",
        "A JAX array cannot be changed in place.",
        "Write x = x.at[i].set(value), or step through the years with jax.lax.scan.",
    ),
    (IndexError, "must have static start", "A slice depends on an array.", _SHAPES),
    (
        ValueError,
        "Reverse-mode differentiation does not work",
        "A loop of unknown length cannot be differentiated.",
        "Use jax.lax.scan, with a fixed number of steps.",
    ),
)


@contextmanager
def explained(model: str) -> Iterator[None]:
    """Turn an error in a user's function into one that gives its line, cause and remedy."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [
            f for f in frames if not (is_library(f.filename) or PACKAGE in Path(f.filename).parents)
        ]
        known = _known(error)
        if not (own or known):
            raise
        first_line = str(error).strip().partition("\n")[0].rstrip(".")
        cause, remedy = known or (f"{type(error).__name__}: {first_line}.", "Correct that line.")
        raise InputError(Problem(cause, remedy, _place(model, own[-1] if own else None))) from None


def _known(error: Exception) -> tuple[str, str] | None:
    if isinstance(error, UnknownParameter):
        return error.args[0], error.args[1]
    matches = (each for each in _KNOWN if isinstance(error, each[0]) and each[1] in str(error))
    return next(((cause, remedy) for _, _, cause, remedy in matches), None)


def _place(model: str, frame: traceback.FrameSummary | None) -> str:
    if frame is None:
        return f"Model {model}"
    file = frame.filename if Path(frame.filename).is_file() else f"Model {model}"
    return f"{file}, line {frame.lineno}" + (f", `{frame.line}`" if frame.line else "")
