"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with strict floating point, so that equal inputs always give equal bits.

    With any `fastmath` flag, a kernel rounds one way when it has just been compiled and another
    when it comes from the cache, so a new node would disagree with one that has run before.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": False}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can hold the cache: numba/numba#5566
        compiled = numba.njit(**options)(function)
    return cast(Function, compiled)
