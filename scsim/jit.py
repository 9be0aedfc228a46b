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
    return _compiled(function)


def inner_kernel(function: Function) -> Function:
    """A kernel that makes no array. It counts no references, which would slow one that is handed
    many arrays and called often."""
    return _compiled(function, _nrt=False)


def _compiled(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "fastmath": False}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can hold the cache: numba/numba#5566
        compiled = numba.njit(**options)(function)
    return cast(Function, compiled)
