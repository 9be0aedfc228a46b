"""Kernels as parts of other kernels.

numba makes a whole function of each kernel: a wrapper for Python, optimised code and machine code.
A caller then takes in that code and optimises it again. A part is only translated, and the kernel
that Python calls is optimised once with all its parts, which takes about half the time.
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral

# Parts lean on numba's insides. A release that they were not tried with compiles in its usual way.
_NEWEST_TRIED = (0, 68)


def part_of(function: Any, options: dict[str, Any]) -> Any:
    """Only kernels may call it."""
    pipeline = _PartCompiler if numba.version_info.short <= _NEWEST_TRIED else Compiler
    return _Part(function, {}, options | {"no_cpython_wrapper": True}, pipeline_class=pipeline)


class _Part(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """One translation for all whole numbers, where numba makes one for each constant."""
        return super().get_call_template([unliteral(arg) for arg in args], kws)


class _Translation(JITCodeLibrary):  # type: ignore[misc]
    codegen = SimpleNamespace(set_env=lambda *_: None)  # no machine code would read it

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _PartCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _Translation(target.codegen(), "part"), *rest)
