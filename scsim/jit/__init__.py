"""The one way in which kernels are compiled."""

import gc
from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from scsim.execution import excuse, working_time
from scsim.jit.cache import KernelCache
from scsim.jit.parts import part_of
from scsim.jit.stamps import read_sources

Function = TypeVar("Function", bound=Callable[..., Any])
Answer = TypeVar("Answer")

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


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


def awaits_cache(compiled: Any) -> bool:
    """Whether a kernel has yet to be compiled, and has a cache that another process could fill."""
    return (
        isinstance(compiled, _Kernel) and not compiled.overloads and compiled._cache.is_unfilled()
    )


def timed(work: Callable[[], Answer]) -> tuple[Answer, float]:
    """Its answer, and its seconds without those spent on compiling or loading kernels."""
    start = working_time()
    return work(), working_time() - start


def _compiled(function: Function, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    compiled = _Kernel(function, {}, _OPTIONS | {"fastmath": False} | options)
    compiled._cache = KernelCache(compiled)
    read_sources(function)
    return cast(Function, compiled)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    @cached_property
    def _numba_type_(self) -> Any:
        """What another kernel sees."""
        return self._part._numba_type_

    @cached_property
    def _part(self) -> Any:
        return part_of(self.py_func, self.targetoptions)

    def compile(self, signature: Any) -> Any:
        start = working_time()
        with global_compiler_lock, self._cache.locked(), ExitStack() as ending:
            ending.callback(lambda: excuse(working_time() - start))
            if gc.isenabled():  # looking through the compiler's objects takes a tenth of its time
                gc.disable()
                ending.callback(gc.enable)
            return super().compile(signature)
