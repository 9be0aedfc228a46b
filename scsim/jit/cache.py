"""Compiled kernels on disk, in the folder that numba would choose.

Each processor and signature has one file, which begins with a digest of the kernel's stamp and of
its own content. So a file that is stale, cut or damaged is a miss, and is written over.
"""

import hashlib
import pickle
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from filelock import FileLock
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.serialize import dumps
from numba.core.sigutils import normalize_signature

from scsim.errors import ScsimError
from scsim.files import replacing
from scsim.jit.stamps import layout, stamp

_LONGEST_WAIT = 120.0  # seconds, for a process that is compiling and may have been suspended
_SEAL = hashlib.sha256().digest_size


class KernelCache(NullCache):  # type: ignore[misc]
    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if self._format and (content := self._read(self._path(signature))):
            with suppress(Exception):  # it may name a class that has moved
                return self._format.rebuild(context, pickle.loads(content))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._format and self._format.check_cachable(compiled):
            content = dumps(self._format.reduce(compiled))
            with suppress(OSError, ScsimError), replacing(self._path(signature)) as draft:
                draft.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(self._seal(content) + content)

    def is_unfilled(self) -> bool:
        """Whether it could hold this kernel for this processor, and does not."""
        if not self._format:
            return False
        return not any(map(self._read, self._folder.glob(f"{self._name}-*.kernel")))

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Of the processes that need a kernel, one compiles it and the others load that."""
        with ExitStack() as ending:
            if self._format:
                with suppress(OSError, NotImplementedError):  # no locks here
                    lock = FileLock(self._folder / f"{self._name}.lock", timeout=_LONGEST_WAIT)
                    ending.enter_context(lock)
            yield

    @cached_property
    def _format(self) -> Any:
        with suppress(RuntimeError):  # no folder can hold the cache: numba/numba#5566
            return CompileResultCacheImpl(self._kernel.py_func)
        return None

    @cached_property
    def _folder(self) -> Path:
        return Path(self._format.locator.get_cache_path())

    @cached_property
    def _name(self) -> str:
        function = self._kernel.py_func
        machine = self._kernel.targetctx.codegen().magic_tuple(), sys.implementation.cache_tag
        twin = self._stamp if function.__closure__ else None  # one of several from the same text
        module = function.__module__.rpartition(".")[2]
        return f"{module}.{function.__name__.strip('<>')}-{_short((machine, twin))}"

    @cached_property
    def _stamp(self) -> bytes:
        tools = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        switches = numba.config.BOUNDSCHECK, numba.config.OPT
        return stamp(self._kernel) + repr((tools, switches)).encode()

    def _path(self, signature: Any) -> Path:
        arguments, result = normalize_signature(signature)
        return self._folder / f"{self._name}-{_short([*map(layout, (*arguments, result))])}.kernel"

    def _seal(self, content: bytes) -> bytes:
        return hashlib.sha256(self._stamp + content).digest()

    def _read(self, path: Path) -> bytes | None:
        with suppress(OSError):
            stored = path.read_bytes()
            if stored[:_SEAL] == self._seal(stored[_SEAL:]):
                return stored[_SEAL:]
        return None


def _short(facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:12]
