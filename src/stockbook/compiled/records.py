"""Records of arrays, which reach a kernel as one pointer.

Numba takes a tuple of arrays apart at every call, which costs microseconds and much compiling. A
record is described once, in a table of addresses and sizes that its kernels read.

In a kernel a record's arrays are *views*, which have ``shape`` and ``len``, and take whole numbers
and ``lanes`` as indices. They take no slices, and no index counts back from the end.
NUMBA_BOUNDSCHECK=1 checks every index.
"""

import functools
import hashlib
import math
import operator
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, dataclass_transform

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
    unbox,
)

from stockbook.arrays import Floats
from stockbook.compiled.lanes import LANES, PLACES, VECTOR, WIDTH, padded

_WORD = ir.IntType(64)


@dataclass_transform(frozen_default=True, eq_default=False)
class Record:
    """A frozen data class of C-contiguous arrays, numbers, flags and other records."""

    _address: int
    _numba_type_: "_RecordType"

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)

    def __post_init__(self) -> None:
        words: list[int] = []
        fields = []
        for name, value in vars(self).items():
            kind, described = _describe(value)
            fields.append((name, kind, len(words)))
            words += described
        table = np.array(words, dtype=np.int64)
        kind = _record_type(tuple(fields))
        vars(self).update(_table=table, _address=_address_of(table), _numba_type_=kind)

    def as_dict(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __reduce__(self) -> tuple[type, tuple]:
        """A copy has other addresses, so it makes its own table."""
        return type(self), tuple(self.as_dict().values())


def carve(*shapes: Sequence[int]) -> tuple[Floats, list[Floats]]:
    """One block of zeros, and arrays of these shapes within it, each starting on a cache line."""
    sizes = [math.prod(shape) for shape in shapes]
    block = np.zeros(sum(map(padded, sizes)) + WIDTH)
    block = block[-_address_of(block) // block.itemsize % WIDTH :][: len(block) - WIDTH]
    arrays, start = [], 0
    for shape, size in zip(shapes, sizes, strict=True):
        arrays.append(block[start : start + size].reshape(shape))
        start += padded(size)
    return block, arrays


def _address_of(array: np.ndarray) -> int:
    return array.ctypes.data


def _describe(value: Any) -> tuple[types.Type, tuple[int, ...]]:
    """A field's type, and its words in the table."""
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise ValueError("A record's arrays must be C-contiguous.")
        return _view_type(value.dtype, value.ndim), (_address_of(value), *value.shape)
    if isinstance(value, Record):
        return value._numba_type_, (value._address,)
    if isinstance(value, float):
        return types.float64, struct.unpack("q", struct.pack("d", value))
    if isinstance(value, bool | np.bool_):
        return types.boolean, (int(value),)
    return types.int64, (operator.index(value),)


class _RecordType(types.Type):
    def __init__(self, fields: tuple[tuple[str, types.Type, int], ...]) -> None:
        self.fields = {name: (kind, word) for name, kind, word in fields}
        super().__init__(f"Record_{hashlib.sha256(repr(fields).encode()).hexdigest()[:16]}")


class _View(types.Type):
    def __init__(self, dtype: types.Type, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"View_{dtype}_{ndim}")


# These also keep the types alive, which numba's dispatchers count on.
_record_type = functools.cache(_RecordType)
_view_type = functools.cache(lambda dtype, ndim: _View(numba.from_dtype(dtype), ndim))


@register_model(_RecordType)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _RecordType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@register_model(_View)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, kind: _View) -> None:
        shape = types.UniTuple(types.int64, kind.ndim)
        super().__init__(manager, kind, [("data", types.CPointer(kind.dtype)), ("shape", shape)])


make_attribute_wrapper(_View, "shape", "shape")


@unbox(_RecordType)
def _unbox(kind: _RecordType, record: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(record, "_address")
    table = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(table)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _RecordType

    def resolve(self, record: _RecordType, name: str) -> types.Type | None:
        return record.fields[name][0] if name in record.fields else None


@lower_getattr_generic(_RecordType)
def _field(context: Any, builder: Any, record: _RecordType, table: Any, name: str) -> Any:
    kind, first = record.fields[name]

    def word(n: int) -> Any:
        # The table never changes, so the compiler may read it once, outside any loop.
        value = builder.load(builder.gep(table, [_WORD(first + n)], inbounds=True))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    held = context.get_value_type(kind)
    if isinstance(kind, _View):
        data = builder.inttoptr(word(0), held.elements[0])
        return _view(builder, data, [word(1 + axis) for axis in range(kind.ndim)])
    if isinstance(kind, _RecordType):
        return builder.inttoptr(word(0), held)
    return (builder.trunc if kind == types.boolean else builder.bitcast)(word(0), held)


def _view(builder: Any, data: Any, shape: list) -> Any:
    return cgutils.make_anonymous_struct(builder, [data, cgutils.pack_array(builder, shape)])


def _each(index: Any) -> tuple[types.Type, ...]:
    return tuple(index) if isinstance(index, types.Tuple | types.UniTuple) else (index,)


def _item(view: types.Type, index: types.Type) -> types.Type | None:
    """The type of ``view[index]``, if it has one."""
    if not isinstance(view, _View) or not 0 < len(_each(index)) <= view.ndim:
        return None
    (*leading, last), left = _each(index), view.ndim - len(_each(index))
    if not all(isinstance(each, types.Integer) for each in leading):
        return None
    if isinstance(last, types.Integer):
        return _View(view.dtype, left) if left else view.dtype
    return LANES if last == PLACES and not left and view.dtype == types.float64 else None


def _locate(context: Any, builder: Any, kinds: Sequence, values: Sequence) -> tuple[Any, list]:
    """The address of ``view[index]``, and the shape of the axes that the index leaves."""
    (view, index, *_), (kind, index_kind, *_) = values, kinds
    shape = cgutils.unpack_tuple(builder, builder.extract_value(view, 1), kind.ndim)
    many = isinstance(index_kind, types.BaseTuple)
    places = cgutils.unpack_tuple(builder, index) if many else [index]
    offset = _WORD(0)
    for place, each, size in zip(places, _each(index_kind), shape, strict=False):
        at = place if each == PLACES else context.cast(builder, place, each, types.int64)
        if context.enable_boundscheck:
            for reach in (0, WIDTH - 1) if each == PLACES else (0,):
                cgutils.do_boundscheck(context, builder, builder.add(at, _WORD(reach)), size)
        offset = builder.add(builder.mul(offset, size), at)
    offset = functools.reduce(builder.mul, shape[len(places) :], offset)
    address = builder.gep(builder.extract_value(view, 0), [offset], inbounds=True)
    return address, shape[len(places) :]


@type_callable(operator.getitem)
def _type_get(context: Any) -> Callable:
    return _item


@lower_builtin(operator.getitem, _View, types.Any)
def _get(context: Any, builder: Any, signature: Any, values: Sequence) -> Any:
    address, shape = _locate(context, builder, signature.args, values)
    if signature.return_type == LANES:
        return builder.load(builder.bitcast(address, VECTOR.as_pointer()), align=8)
    if shape:
        return _view(builder, address, shape)
    return context.unpack_value(builder, signature.return_type, address)


@type_callable(operator.setitem)
def _type_set(context: Any) -> Callable:
    def typer(view: types.Type, index: types.Type, value: types.Type) -> Any:
        item = _item(view, index)
        whole = item is None or isinstance(item, _View)
        return None if whole or not context.can_convert(value, item) else types.none

    return typer


@lower_builtin(operator.setitem, _View, types.Any, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Sequence) -> Any:
    address, _ = _locate(context, builder, signature.args, values)
    item = _item(*signature.args[:2])
    if item == LANES:
        builder.store(values[2], builder.bitcast(address, VECTOR.as_pointer()), align=8)
    else:
        value = context.cast(builder, values[2], signature.args[2], item)
        context.pack_value(builder, item, value, address)
    return context.get_dummy_value()


@type_callable(len)
def _type_len(context: Any) -> Callable:
    return lambda view: types.int64 if isinstance(view, _View) else None


@lower_builtin(len, _View)
def _len(context: Any, builder: Any, signature: Any, values: Sequence) -> Any:
    return builder.extract_value(values[0], [1, 0])
