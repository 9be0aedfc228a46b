"""Short names for the array types used throughout."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.str_]
Cells = NDArray[Any]  # of objects, such as distributions


def dot(left: NDArray[Any], right: NDArray[Any]) -> float:
    """The sum of products. With `@` or `np.vdot`, its last bit would depend on BLAS's threads."""
    return float(np.sum(np.ravel(left) * np.ravel(right)))


def aligned(*shape: int) -> Floats:
    """Like `np.empty`, but starting on a cache line, so that no vector straddles two."""
    room = np.empty(math.prod(shape) + 8)
    first: int = -room.ctypes.data % 64 // 8
    return room[first : first + len(room) - 8].reshape(shape)
