"""Supply chain recovery plans under uncertainty, and how often they really hold.

The names in `__all__` are the whole public interface. They are imported on first use, so that
`import scsim` and `scsim --help` do not wait for numba, xarray or Ray.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scsim import plots
    from scsim.errors import InputError, ScsimError
    from scsim.inputs.problem import load
    from scsim.model.problem import Problem
    from scsim.results.storage import open_result, save
    from scsim.workflow.minimize import minimize
    from scsim.workflow.orders import orders
    from scsim.workflow.presenting import export, report
    from scsim.workflow.run import run
    from scsim.workflow.stress import stress
    from scsim.workflow.sweep import sweep
    from scsim.workflow.validate import validate

__version__ = "0.3.0"

__all__ = [
    "InputError",
    "Problem",
    "ScsimError",
    "export",
    "load",
    "minimize",
    "open_result",
    "orders",
    "plots",
    "report",
    "run",
    "save",
    "stress",
    "sweep",
    "validate",
]

_MODULES = {
    "InputError": "errors",
    "Problem": "model.problem",
    "ScsimError": "errors",
    "export": "workflow.presenting",
    "load": "inputs.problem",
    "minimize": "workflow.minimize",
    "open_result": "results.storage",
    "orders": "workflow.orders",
    "report": "workflow.presenting",
    "run": "workflow.run",
    "save": "results.storage",
    "stress": "workflow.stress",
    "sweep": "workflow.sweep",
    "validate": "workflow.validate",
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("scsim.plots")
    if name not in _MODULES:
        raise AttributeError(f"module 'scsim' has no attribute '{name}'")
    return getattr(import_module(f"scsim.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
