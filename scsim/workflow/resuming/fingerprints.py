"""What tells a checkpoint's work from any other, in every version of scsim.

A setting counts only where it differs from its default, and a column only where it is not blank
throughout. So a new one changes no fingerprint.
"""

import dataclasses
import hashlib
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Floats
from scsim.model.problem import Problem
from scsim.results import schema
from scsim.results.edits.digests import content_of
from scsim.results.stored_problem import network_values
from scsim.search.evolution import Schedule

# These come into play once the plan is found.
_IDLE: Any = {"scenarios": {"validation", "hindsight", "store"}, "search": {"bound_time"}}
_ZERO_IS_NOT_NAN = ("activity_cost", "backlog_cost", "point_service", "point_fill")
_ALWAYS = {*_ZERO_IS_NOT_NAN, *schema.LATER_VARIABLES}  # the later ones are there only if not blank


def of_run(problem: Problem) -> str:
    """Of everything that can sway a plan."""
    return _digest([_settings(problem, _IDLE), _network(problem)])


def of_sweep(cases: Sequence[Problem], repeats: int) -> str:
    """Of everything that is in a case's result, but for the wording of its notes."""
    facts = [
        [case.name, dict(case.scales), _settings(case), _network(case)] for case in cases[::repeats]
    ]
    return _digest([facts, repeats])


def of_search(schedule: Schedule, box: Floats) -> str:
    chosen = {
        field.name: value
        for field in dataclasses.fields(schedule)
        if (value := getattr(schedule, field.name)) != field.default
    }
    return _digest([chosen, box.tolist()])


def _settings(problem: Problem, idle: Any = None) -> dict[str, Any]:
    def filled(settings: dict[str, Any]) -> dict[str, Any]:
        inner = {key: filled(v) if isinstance(v, dict) else v for key, v in settings.items()}
        return {key: value for key, value in inner.items() if value != {}}

    return filled(problem.settings.model_dump(mode="json", exclude=idle, exclude_defaults=True))


def _network(problem: Problem) -> dict[str, str]:
    def counts(name: str, array: NDArray[Any]) -> bool:
        # Every run of one release draws a history in the same way.
        if name in schema.TIERS or name in schema.TIER_COORDINATES or name == "history_wraps":
            return False
        blank = array == "" if array.dtype.kind == "U" else np.nan_to_num(array.astype(float)) == 0
        return name in _ALWAYS or not blank.all()

    return {
        name: hashlib.sha256(content_of(values)).hexdigest()
        for name, values in network_values(problem.network).items()
        if counts(name, np.asarray(values))
    }


def _digest(facts: object) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()
