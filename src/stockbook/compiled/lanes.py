"""Eight numbers at a time, in the processor's vector registers.

    running = filled(0.0)
    for c in lanes(len(numbers)):
        running += numbers[c] * weight[c]
    biomass = total(running)

``c`` is eight consecutive places along the last axis of a record's array, whose length must be
``padded``. It can also read an ordinary vector. A processor with narrower registers does the same
sums in parts. Each function's Python body is what it means, and runs under NUMBA_DISABLE_JIT. The
rest of this module teaches it to numba.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, register_model, type_callable

from stockbook.arrays import Floats, Integers

WIDTH = 8
Lanes = Floats


def padded(size: int) -> int:
    """The least multiple of ``WIDTH`` that holds ``size`` numbers."""
    return size + -size % WIDTH


def pad(values: Floats, mode: Any = "constant") -> Floats:
    """With the last axis ``padded``: by zeros, or in another of NumPy's modes."""
    extra = [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % WIDTH)]
    return np.ascontiguousarray(np.pad(values, extra, mode), dtype=float)


def lanes(size: int, first: int = 0) -> Integers:
    """The places from ``first`` to ``size``, eight at a time. A whole number may be added."""
    return np.arange(first, size, WIDTH)[:, None] + np.arange(WIDTH)


def eight(first: int) -> Integers:
    """One step of ``lanes``: eight places from ``first``."""
    return first + np.arange(WIDTH)


def filled(value: float) -> Lanes:
    return np.full(WIDTH, value)


def total(x: Lanes) -> float:
    while len(x) > 1:
        x = x[: len(x) // 2] + x[len(x) // 2 :]
    return x[0]


def where(condition: Any, yes: Lanes | float, no: Lanes | float) -> Lanes:
    return np.where(condition, yes, no)


def sqrt(x: Lanes) -> Lanes:
    return np.sqrt(x)


def floor(x: Lanes) -> Lanes:
    return np.floor(x)


def two_to(power: Lanes) -> Lanes:
    """For whole powers from −1022 to 1023."""
    return np.exp2(power)


def binary_exponent(x: Lanes) -> Lanes:
    """The floor of log₂ x, for positive x."""
    return np.frexp(x)[1] - 1.0


def polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    """With the highest power first. Compiled, each step is fused where the processor can."""
    return np.polyval(coefficients, x).astype(float)


class _Primitive(types.Type):
    """A type that is one LLVM value."""


LANES, _MASK, PLACES = _Primitive("Lanes"), _Primitive("Mask"), _Primitive("Places")
_WORD = ir.IntType(64)
VECTOR, _WORDS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(_WORD, WIDTH)
_HELD = {LANES: VECTOR, _MASK: ir.VectorType(ir.IntType(1), WIDTH), PLACES: _WORD}


@register_model(_Primitive)
class _PrimitiveModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Primitive) -> None:
        super().__init__(manager, kind, _HELD[kind])


class _Loop(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("LaneLoop", PLACES)


@register_model(_Loop)
class _LoopModel(models.StructModel):
    def __init__(self, manager: Any, kind: _Loop) -> None:
        members = [("next", types.EphemeralPointer(types.int64)), ("size", types.int64)]
        super().__init__(manager, kind, members)


@type_callable(lanes)
def _type_lanes(context: Any) -> Callable:
    def typer(size: types.Type, first: Any = None) -> _Loop | None:
        given = {types.unliteral(size), types.unliteral(first or size)}
        return _Loop() if given == {types.int64} else None

    return typer


def _eight(builder: Any, first: Any) -> Any:
    # This function's loops are vectors already. To unroll them too would only be slow to compile.
    builder.function.attributes.add("optsize")
    return first


@lower_builtin(lanes, types.VarArg(types.Integer))
def _start(context: Any, builder: Any, signature: Any, values: Sequence) -> Any:
    size, first, *_ = *values, _WORD(0)
    counter = cgutils.alloca_once_value(builder, _eight(builder, first))
    return cgutils.make_anonymous_struct(builder, [counter, size])


@lower_builtin("iternext", _Loop)
@iternext_impl(RefType.UNTRACKED)
def _step(context: Any, builder: Any, signature: Any, values: Sequence, result: Any) -> None:
    counter, size = (builder.extract_value(values[0], n) for n in range(2))
    place = builder.load(counter)
    result.set_valid(builder.icmp_signed("<", place, size))
    result.yield_(place)
    builder.store(builder.add(place, _WORD(WIDTH), flags=["nsw"]), counter)


@type_callable(operator.getitem)
def _type_read(context: Any) -> Callable:
    def typer(array: Any, index: types.Type) -> types.Type | None:
        plain = isinstance(array, types.Array) and (array.ndim, array.layout) == (1, "C")
        return LANES if plain and array.dtype == types.float64 and index == PLACES else None

    return typer


@lower_builtin(operator.getitem, types.Array, PLACES)
def _read(context: Any, builder: Any, signature: Any, values: Sequence) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.load(
        builder.bitcast(builder.gep(data, values[1:]), VECTOR.as_pointer()), align=8
    )


def _shuffled(builder: Any, x: Any, order: Sequence[int]) -> Any:
    return builder.shuffle_vector(x, x, ir.VectorType(ir.IntType(32), len(order))(list(order)))


def _define(function: Any, result: types.Type, emit: Callable, *forms: tuple) -> None:
    """Let ``emit(builder, *values)`` make the code of a function with one of these ``forms`` of
    arguments. A number among them is first copied to every lane."""

    def typer(a: Any, b: Any = None, c: Any = None) -> types.Type | None:
        given = [kind for kind in (a, b, c) if kind is not None]
        fits = (len(form) == len(given) and all(map(_fits, given, form)) for form in forms)
        return result if any(fits) else None

    def lower(context: Any, builder: Any, signature: Any, values: Sequence) -> Any:
        def widened(value: Any, kind: types.Type) -> Any:
            if result == PLACES or not isinstance(kind, types.Number):
                return value
            number = context.cast(builder, value, kind, types.float64)
            return _filled(builder, number)

        return emit(builder, *map(widened, values, signature.args))

    type_callable(function)(lambda context: typer)
    for form in forms:
        lower_builtin(function, *form)(lower)


def _fits(kind: types.Type, wanted: Any) -> bool:
    return isinstance(kind, wanted) if isinstance(wanted, type) else kind == wanted


def _filled(builder: Any, number: Any) -> Any:
    return _shuffled(builder, builder.insert_element(VECTOR(None), number, _WORD(0)), [0] * WIDTH)


def _intrinsic(name: str) -> Callable:
    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(VECTOR, [VECTOR] * len(values))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, values)

    return emit


def _total(builder: Any, x: Any) -> Any:
    while half := x.type.count // 2:
        x = builder.fadd(*(_shuffled(builder, x, range(n, n + half)) for n in (0, half)))
    return builder.extract_element(x, _WORD(0))


def _two_to(builder: Any, power: Any) -> Any:
    """Adding 2⁵² leaves a whole number in the lowest bits, from where it moves to the exponent."""
    bits = builder.bitcast(builder.fadd(power, VECTOR([2.0**52 + 1023] * WIDTH)), _WORDS)
    return builder.bitcast(builder.shl(bits, _WORDS([52] * WIDTH)), VECTOR)


def _binary_exponent(builder: Any, x: Any) -> Any:
    biased = builder.lshr(builder.bitcast(x, _WORDS), _WORDS([52] * WIDTH))
    return builder.fsub(builder.sitofp(biased, VECTOR), VECTOR([1023.0] * WIDTH))


def _polynomial(builder: Any, x: Any, coefficients: Any) -> Any:
    terms = cgutils.unpack_tuple(builder, coefficients)
    value, *others = (_filled(builder, term) for term in terms)
    for term in others:
        value = _intrinsic("fmuladd")(builder, value, x, term)
    return value


_PAIRS = ((LANES, LANES), (LANES, types.Number), (types.Number, LANES))
for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _prefix in ("", "i"):
        _define(
            getattr(operator, _prefix + _name), LANES, getattr(ir.IRBuilder, _instruction), *_PAIRS
        )
_define(operator.lt, _MASK, lambda builder, a, b: builder.fcmp_ordered("<", a, b), *_PAIRS)
_define(operator.gt, _MASK, lambda builder, a, b: builder.fcmp_ordered(">", a, b), *_PAIRS)
_define(operator.add, PLACES, ir.IRBuilder.add, (types.Integer, PLACES))
_define(eight, PLACES, _eight, (types.Integer,))
_define(operator.neg, LANES, ir.IRBuilder.fneg, (LANES,))
_define(abs, LANES, _intrinsic("fabs"), (LANES,))
_define(filled, LANES, lambda builder, x: x, (types.Number,))
_define(total, types.float64, _total, (LANES,))
_define(where, LANES, ir.IRBuilder.select, *((_MASK, *pair) for pair in _PAIRS))
_define(sqrt, LANES, _intrinsic("sqrt"), (LANES,))
_define(floor, LANES, _intrinsic("floor"), (LANES,))
_define(two_to, LANES, _two_to, (LANES,))
_define(binary_exponent, LANES, _binary_exponent, (LANES,))
_define(polynomial, LANES, _polynomial, (LANES, types.UniTuple))
