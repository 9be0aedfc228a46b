"""A value for each of `WIDTH` scenarios, as one number of a kernel.

A kernel then reads as if it played one scenario, while the processor plays `WIDTH` in its vector
registers. Each scenario's arithmetic is its own and strict, so the width never shows in a result.
The Python bodies below say what each function means. Kernels use the instructions further down.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from scsim.arrays import Floats

WIDTH = 16

Vector = Floats


def vectors(*shape: int) -> Floats:
    """Zeros with a last axis of `WIDTH`. Each vector starts on a cache line."""
    size = math.prod(shape) * WIDTH
    room = np.zeros(size + 8)
    first: int = -room.ctypes.data % 64 // 8
    return room[first : first + size].reshape((*shape, WIDTH))


class Rows:
    """The first `WIDTH` values in each row of a table. They must lie side by side."""

    def __init__(self, table: Floats) -> None:
        self._table = table

    def __getitem__(self, row: Any) -> Vector:
        return np.array(self._table[row, :WIDTH])

    def __setitem__(self, row: Any, value: Vector | float) -> None:
        self._table[row, :WIDTH] = value


def splat(value: float) -> Vector:
    return np.full(WIDTH, value)


def if_less(left: Any, right: Any, then: Any, otherwise: Any) -> Vector:
    return np.asarray(np.where(left < right, then, otherwise))


def least(left: Any, right: Any) -> Vector:
    """`right` where `left` is NaN."""
    return if_less(left, right, left, right)


def greatest(left: Any, right: Any) -> Vector:
    return if_less(right, left, left, right)


def total(vector: Vector) -> float:
    """Folded in halves, which is the same order on every processor."""
    while len(vector) > 1:
        vector = vector[: len(vector) // 2] + vector[len(vector) // 2 :]
    return float(vector[0])


_DOUBLES, _INDEX = ir.VectorType(ir.DoubleType(), WIDTH), ir.IntType(32)


class _VectorType(types.Type):  # type: ignore[misc]
    pass


class _RowsType(types.Type):  # type: ignore[misc]
    pass


_VECTOR, _ROWS = _VectorType("scsim vector"), _RowsType("scsim rows")
register_model(_VectorType)(lambda owner, kind: models.PrimitiveModel(owner, kind, _DOUBLES))
register_model(_RowsType)(
    lambda owner, kind: models.StructModel(
        owner, kind, [("data", types.CPointer(types.float64)), ("stride", types.intp)]
    )
)


def _widened(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _VECTOR:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_DOUBLES(None), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _define(function: Any, count: int, emit: Callable[..., Any], result: Any = _VECTOR) -> None:
    """Let kernels call `function` on vectors. Numbers among them count for every scenario."""

    def kind_of(*kinds: Any) -> Any:
        return result if _VECTOR in kinds or function is splat else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_widened(context, builder, *pair) for pair in pairs))

    # numba reads the number of arguments from the signature.
    typers = {
        1: lambda a: kind_of(a),
        2: lambda a, b: kind_of(a, b),
        4: lambda a, b, c, d: kind_of(a, b, c, d),
    }
    type_callable(function)(lambda context: typers[count])
    if function is splat:
        lower_builtin(function, types.Number)(lower)
    for mix in range(1, 2**count):
        kinds = (_VectorType if mix >> place & 1 else types.Number for place in range(count))
        lower_builtin(function, *kinds)(lower)


def _select(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)


def _fold(builder: Any, sums: Any) -> Any:
    while (half := sums.type.count // 2) > 0:
        places = [ir.VectorType(_INDEX, half)(list(range(at, at + half))) for at in (0, half)]
        sums = builder.fadd(*(builder.shuffle_vector(sums, sums, place) for place in places))
    return builder.extract_element(sums, _INDEX(0))


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operator in (_name, f"i{_name}"):
        _define(getattr(operator, _operator), 2, getattr(ir.IRBuilder, _instruction))
_define(splat, 1, lambda builder, value: value)
_define(if_less, 4, _select)
_define(least, 2, lambda builder, left, right: _select(builder, left, right, left, right))
_define(greatest, 2, lambda builder, left, right: _select(builder, right, left, left, right))
_define(total, 1, _fold, types.float64)


def _rows_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    table = context.make_array(signature.args[0])(context, builder, values[0])
    rows = cgutils.create_struct_proxy(_ROWS)(context, builder)
    rows.data, rows.stride = table.data, builder.extract_value(table.strides, 0)
    return rows._getvalue()


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    rows = cgutils.create_struct_proxy(_ROWS)(context, builder, values[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    start = builder.bitcast(rows.data, ir.IntType(8).as_pointer())
    place = builder.gep(start, [builder.mul(row, rows.stride)])
    return builder.bitcast(place, _DOUBLES.as_pointer())


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=8)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = _widened(context, builder, signature.args[2], values[2])
    builder.store(vector, _address(context, builder, signature, values), align=8)
    return context.get_dummy_value()


type_callable(Rows)(lambda _: lambda table: _ROWS if table.ndim == 2 else None)
type_callable(operator.getitem)(lambda _: lambda rows, row: _VECTOR if rows == _ROWS else None)
type_callable(operator.setitem)(
    lambda _: lambda rows, row, value: types.none if rows == _ROWS else None
)
lower_builtin(Rows, types.Array)(_rows_of)
lower_builtin(operator.getitem, _RowsType, types.Integer)(_load)
lower_builtin(operator.setitem, _RowsType, types.Integer, types.Any)(_store)
