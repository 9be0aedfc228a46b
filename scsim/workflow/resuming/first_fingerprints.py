"""The fingerprints of release 0.1.0, byte for byte, so that its checkpoints are recognised."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Floats
from scsim.model.problem import Problem
from scsim.model.settings import Settings
from scsim.results.stacking import Case
from scsim.results.stored_problem import network_values
from scsim.search.evolution import Schedule

_SETTINGS: dict[str, Any] = {
    "seed": True,
    "objective": True,
    "tail": True,
    "reliability": {
        *("default", "suppliers", "emergency_suppliers", "plants", "demand", "joint"),
        "plant_limit",
    },
    "correlation": {"common", "persistence"},
    "scenarios": {"planning", "validation"},
    "search": {
        *("solver", "encoding", "islands", "population", "evaluations", "time_limit"),
        *("bound_time", "migration"),
    },
}
_IDLE: Any = {"scenarios": {"validation"}, "search": {"bound_time"}}
_ARRAYS = (
    *("supplier", "emergency", "plant", "retailer", "period", "supplier_fixed_cost"),
    *("production_cost", "expansion_fixed_cost", "expansion_unit_cost"),
    *("price", "lost_sale_cost", "min_fill", "whole_units", "supply_cost", "delivery_cost"),
    *("supplier_capacity", "supplier_capacity_scale", "plant_capacity", "plant_capacity_scale"),
    *("extra_capacity", "extra_capacity_scale", "demand", "demand_scale"),
    *("series", "date", "history", "history_for_planning"),
)
_SCHEDULE = (
    *("islands", "population", "evaluations", "time_limit"),
    *("every", "size", "topology", "seed", "tolerant"),
)


def of_run(problem: Problem) -> str | None:
    """None if that release had no such problem."""
    settings, arrays = _settings(problem, _IDLE), _arrays(problem)
    if settings is None or arrays is None:
        return None
    digest = hashlib.sha256(settings.encode())
    for name, array in arrays.items():
        digest.update(f"{name}{array.shape}".encode())
        digest.update(
            (np.nan_to_num(array, nan=-1.0) if name.endswith("cost") else array).tobytes()
        )
    return digest.hexdigest()


def is_of_sweep(
    problems: Sequence[Problem], repeats: int, fingerprint: str, finished: Mapping[int, Case]
) -> bool:
    digest = hashlib.sha256(b"0.1.0")
    for problem in problems[::repeats]:
        facts: list[Any] = [of_run(problem), _attributes(problem), [], repeats]
        digest.update(json.dumps(facts).encode())
    if digest.hexdigest() == fingerprint:
        return True
    # Where the empty list stands, it took in the problem's warnings, whose wording has changed
    # since. But each finished case holds its own problem, and is right for any sweep that has it.
    warned = any(problem.warnings for problem in problems) or any(
        json.loads(str(case["case_notes"])) for case in finished.values()
    )
    return (
        warned
        and bool(finished)
        and all(n < len(problems) and _holds(case, problems[n]) for n, case in finished.items())
    )


def of_search(schedule: Schedule, box: Floats) -> str:
    fields = ", ".join(f"{name}={getattr(schedule, name)!r}" for name in _SCHEDULE)
    return hashlib.sha256(f"Schedule({fields})".encode() + box.tobytes()).hexdigest()


def _holds(case: Case, problem: Problem) -> bool:
    if (arrays := _arrays(problem)) is None:
        return False
    arrays |= {f"case_{name}": np.asarray(value) for name, value in _attributes(problem).items()}
    return all(
        name in case and np.array_equal(case[name], array, equal_nan=array.dtype.kind == "f")
        for name, array in arrays.items()
    )


def _attributes(problem: Problem) -> dict[str, Any]:
    return {
        "name": problem.name,
        "seed": problem.settings.seed,
        "settings": _settings(problem),
        "scales": json.dumps(dict(problem.scales)),
    }


def _settings(problem: Problem, idle: Any = None) -> str | None:
    settings = problem.settings
    if Settings.model_validate(settings.model_dump(include=_SETTINGS)) != settings:
        return None
    if settings.search.solver == "auto":  # on three tiers, that is the default of the time
        search = settings.search.model_copy(update={"solver": "ede"})
        settings = settings.model_copy(update={"search": search})
    return settings.model_dump_json(include=_SETTINGS, exclude=idle)


def _arrays(problem: Problem) -> dict[str, NDArray[Any]] | None:
    values = network_values(problem.network)
    if "supplier" not in values:
        return None
    return {name: np.asarray(values[name]) for name in _ARRAYS if name in values}
