"""A dot product for kernels that uses vector instructions and still adds in one fixed order.

A compiler may not vectorise a strict sum. Here the order is spelt out instead: `WIDTH` running
sums side by side, folded in halves at the end. That is the same on every processor.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from scsim.arrays import Singles

WIDTH = 32


def dot(left: Singles, right: Singles) -> np.float32:
    """Of two contiguous rows of one length, which is a multiple of `WIDTH`."""
    sums = np.zeros(WIDTH, np.float32)
    for products in (left * right).reshape(-1, WIDTH):
        sums += products
    while len(sums) > 1:
        sums = sums[: len(sums) // 2] + sums[len(sums) // 2 :]
    return np.float32(sums[0])


@overload(dot)
def _in_a_kernel(left, right):  # type: ignore[no-untyped-def]
    return lambda left, right: _vector_dot(left, right)


@intrinsic  # type: ignore[untyped-decorator]
def _vector_dot(typing_context: Any, left: Any, right: Any) -> Any:
    row = types.float32[::1]
    return types.float32(row, row), _emit


def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vector, index = ir.VectorType(ir.FloatType(), WIDTH), ir.IntType(32)
    rows = [context.make_array(signature.args[0])(context, builder, row) for row in arguments]
    running = cgutils.alloca_once_value(builder, vector(None))
    length = rows[0].nitems
    with cgutils.for_range(builder, builder.udiv(length, length.type(WIDTH))) as loop:
        starts = [builder.bitcast(row.data, vector.as_pointer()) for row in rows]
        factors = [builder.load(builder.gep(start, [loop.index]), align=4) for start in starts]
        builder.store(builder.fadd(builder.load(running), builder.fmul(*factors)), running)
    sums = builder.load(running)
    while (half := sums.type.count // 2) > 0:
        places = [ir.VectorType(index, half)(list(range(at, at + half))) for at in (0, half)]
        sums = builder.fadd(*(builder.shuffle_vector(sums, sums, place) for place in places))
    return builder.extract_element(sums, index(0))
