"""Loading a problem to run. `check` needs no more, so it does not wait for the solvers' imports."""

import os
from collections.abc import Mapping
from typing import Any

from scsim.errors import Fault, InputError
from scsim.inputs.problem import load
from scsim.model.problem import Problem
from scsim.planning.unsupported import unsupported

Source = Problem | str | os.PathLike[str] | Mapping[str, Any]


def runnable(source: Source, overrides: Mapping[str, Any], faults: list[Fault]) -> Problem:
    """Load a problem, and report what is wrong with it together with the `faults` so far."""
    try:
        problem = load(source, overrides)
    except InputError as error:
        raise InputError(*error.faults, *faults) from None
    if faults := unsupported(problem) + faults:
        raise InputError(*faults)
    return problem
