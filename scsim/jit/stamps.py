"""A digest of all that a kernel is compiled from.

numba stamps a kernel with its own file alone, though it takes in the code of the kernels that it
calls and the values of the constants that it reads. Here those are followed, as they are in memory,
so a file that changes under a running process cannot lend its stamp to the old code.
"""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_COMPILER = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("[!.]*.py"))]
_PLAIN = (bool, int, float, complex, str, bytes, type(None), np.generic, np.dtype, Enum)


def stamp(kernel: Any) -> bytes:
    facts = _Walk(kernel.py_func).facts(kernel)
    return hashlib.sha256(repr([_COMPILER, *facts]).encode()).digest()


def read_sources(function: Any) -> None:
    """Read now the files of what its module has imported, while they are as they were imported."""
    walk = _Walk(function)
    for value in list(function.__globals__.values()):
        if isinstance(value, FunctionType) and walk.is_own(value.__module__):
            _source(value)


def layout(kind: Any) -> list[Any]:
    """A numba type, with the order of its named tuples' fields, which its name leaves out."""
    cls = getattr(kind, "instance_class", None)
    named = [cls.__module__, kind.fields] if cls and hasattr(kind, "fields") else []
    return [str(kind), *named, *map(layout, getattr(kind, "types", ()))]


@cache
def _source(defined: Any) -> bytes:
    with suppress(OSError, TypeError):
        return hashlib.sha256(Path(inspect.getfile(defined)).read_bytes()).digest()
    return b""


class _Walk:
    def __init__(self, function: Any) -> None:
        self._packages = {"scsim", function.__module__.partition(".")[0]}
        self._seen: dict[int, int] = {}

    def is_own(self, module: str | None) -> bool:
        return str(module).partition(".")[0] in self._packages

    def facts(self, value: Any, names: tuple[str, ...] = ()) -> Iterator[Any]:
        """`names` are the attributes that may be read, should it be a module."""
        if isinstance(value, _PLAIN):
            yield pickle.dumps(value, 4) if isinstance(value, np.generic) else repr(value)
        elif isinstance(value, np.ndarray):
            yield str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
        elif isinstance(value, tuple | list):
            yield len(value), getattr(value, "_fields", ())
            for item in value:
                yield from self.facts(item)
        elif isinstance(value, frozenset):
            yield sorted(map(repr, value))
        elif isinstance(value, CodeType):
            yield value.co_code, value.co_names, value.co_varnames, value.co_exceptiontable
            yield from self.facts(value.co_consts)
        elif isinstance(value, ModuleType):
            yield value.__name__
            for name in names if self.is_own(value.__name__) else ():
                yield from self.facts(vars(value).get(name), tuple(n for n in names if n != name))
        elif id(value) in self._seen:
            yield self._seen[id(value)]
        else:
            self._seen[id(value)] = len(self._seen)
            yield from self._definition(value)

    def _definition(self, value: Any) -> Iterator[Any]:
        module = getattr(value, "__module__", None)
        yield module, getattr(value, "__name__", type(value).__name__)
        if hasattr(value, "py_func"):
            yield sorted(value.targetoptions.items())
            yield from self._function(value.py_func)
        elif isinstance(value, type) and issubclass(value, tuple):
            yield getattr(value, "_fields", ()), repr(getattr(value, "_field_defaults", ()))
        elif isinstance(value, type) and issubclass(value, Enum):
            yield repr(list(value))
        elif isinstance(value, FunctionType | type) and self.is_own(module):
            # No kernel, so its module tells numba what to make of it, anywhere in its text.
            yield _source(value)
            for name, other in list(vars(sys.modules[str(module)]).items()):
                if not name.startswith("__"):
                    yield from self.facts(other)

    def _function(self, function: FunctionType) -> Iterator[Any]:
        names = tuple(dict.fromkeys(_names(function.__code__)))
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        yield from self.facts((function.__code__, function.__defaults__))
        for value in (*cells, *map(function.__globals__.get, names)):
            yield from self.facts(value, names)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
