"""EDE_con on any problem whose variables lie in a box."""

import json
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from pydantic import BaseModel, Field, ValidationError

from scsim.arrays import Floats
from scsim.checkpoint import Checkpoint
from scsim.cluster.connect import check_address, connect
from scsim.errors import Fault, InputError
from scsim.files import unwritable
from scsim.model.settings import Migration
from scsim.search.evolution import Evolution, Schedule, evolve, saved_champion
from scsim.search.function import Evaluate, Function
from scsim.search.history import LONG_NAMES
from scsim.search.population import SMALLEST
from scsim.workflow.interrupts import saved_if_stopped
from scsim.workflow.resuming import fingerprints, first_fingerprints

EVALUATIONS = 200_000
GENERATIONS_BETWEEN_MIGRATIONS = 25
MOST_GENES = 10**8  # over all candidates of all islands, which then take some 4 GB


@dataclass(frozen=True, eq=False)
class Minimum:
    """The best point that was evaluated. It is feasible only if `violation` is 0."""

    x: Floats
    objective: float
    violation: float
    evaluations: int
    history: xr.Dataset = field(repr=False)


def minimize(
    evaluate: Evaluate,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    evaluations: int | None = None,
    islands: int = 4,
    seed: int = 0,
    ray: str | None = None,
    population: int | None = None,
    migration: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
) -> Minimum:
    """Minimise a function under constraints, by differential evolution on islands.

    Args:
        evaluate: Takes an (n, d) array with a candidate in each row, and returns n objectives
            and n violations. A violation of 0 is feasible. A candidate with a NaN ranks last.
        lower, upper: The finite bounds of the d variables. One of them may be a single number.
        evaluations: Candidates to score over all islands. By default 200,000, or as many as
            `time_limit` allows.
        islands: Populations, whatever the number of cores.
        seed: Fixes the result, on any number of workers, unless there is a time limit.
        ray: "off", "local", "auto" or "HOST:PORT". By default the Ray that is connected or that
            RAY_ADDRESS names, else a private one once the work proves slow enough to gain by it.
        population: Candidates on each island at the start. By default it follows the budget.
        migration: Any of `every` (25 generations), `size` (2) and `topology` ("ring").
        time_limit: Seconds of search.
        checkpoint: A file to save progress in. It is removed on success.
        resume: Go on from `checkpoint`, if it exists.
    """
    faults: list[Fault] = []
    if not callable(evaluate):
        faults.append(Fault("evaluate", "this is not a function. Pass it without calling it."))
    box = _box(lower, upper, faults)
    if isinstance(migration, Mapping | None):
        migration = {"every": GENERATIONS_BETWEEN_MIGRATIONS, **(migration or {})}
    schedule = _schedule(
        faults,
        0 if box is None else box.shape[1],
        evaluations=EVALUATIONS if evaluations is None and time_limit is None else evaluations,
        islands=islands,
        seed=seed,
        population=population,
        migration=migration,
        time_limit=time_limit,
    )
    faults += _checkpoint_faults(checkpoint, resume) + check_address(ray)
    if faults or box is None or schedule is None:
        raise InputError(*faults)

    saved = Checkpoint(
        None if checkpoint is None else Path(checkpoint),
        fingerprints.of_search(schedule, box),
        resume,
        lambda: first_fingerprints.of_search(schedule, box),
        work="minimisation",
    )
    function = Function(evaluate, *box)
    best = saved_champion(saved, function, schedule)
    if best is not None and not function.agrees_with(best):
        message = (
            "this checkpoint belongs to another function, since its best point now scores "
            "differently. Resume with that function, or move or delete it to start afresh. "
            "It was left in place."
        )
        raise InputError(Fault(str(checkpoint), message))
    for note in saved.notes:
        warnings.warn(note, stacklevel=2)
    with saved_if_stopped(saved), connect(ray) as executor:
        evolution = evolve(function, schedule, executor, checkpoint=saved)
    saved.remove()
    return _minimum(evolution, saved.notes)


def default_population(islands: int, evaluations: int | None) -> int:
    """Large enough to explore, and small enough that a short search has generations to settle."""
    most = max(90, 360 // islands)
    if evaluations is None:
        return most
    return min(most, max(SMALLEST, round(0.47 * math.sqrt(evaluations / islands))))


class _Options(BaseModel):
    evaluations: int | None = Field(ge=1, le=10**15)
    islands: int = Field(ge=1, le=4096)
    seed: int = Field(ge=0, lt=2**63)
    population: int | None = Field(ge=SMALLEST, le=100_000)
    migration: Migration
    time_limit: float | None = Field(gt=0, allow_inf_nan=False)


def _schedule(faults: list[Fault], variables: int, **given: object) -> Schedule | None:
    try:
        options = _Options.model_validate(given)
    except ValidationError as error:
        for problem in error.errors():
            message = f"{problem['input']!r} will not do. {problem['msg']}."
            if problem["type"] == "extra_forbidden":
                message = f"there is no such key. Use {', '.join(Migration.model_fields)}."
            faults.append(Fault(".".join(map(str, problem["loc"])), message))
        return None
    islands, evaluations = options.islands, options.evaluations
    population = options.population or default_population(islands, evaluations)
    if evaluations is not None and evaluations < islands * population:
        message = (
            f"{evaluations:,} cannot score the first {population} candidates of each island. "
            f"Give at least {islands * population:,}, or fewer islands or candidates."
        )
        faults.append(Fault("evaluations", message))
    if islands * population * variables > MOST_GENES:
        message = (
            f"{islands:,} islands of {population:,} candidates with {variables:,} variables are "
            f"more than {MOST_GENES:,} numbers. Use fewer islands or candidates."
        )
        faults.append(Fault("population", message))
    migration = options.migration.model_dump()
    return Schedule(
        islands, population, evaluations, options.time_limit, seed=options.seed, **migration
    )


def _box(lower: ArrayLike, upper: ArrayLike, faults: list[Fault]) -> Floats | None:
    """The bounds as two rows."""

    def refuse(message: str) -> None:
        faults.append(Fault("lower and upper", message))

    try:
        low, high = np.asarray(lower, np.float64), np.asarray(upper, np.float64)
    except (TypeError, ValueError):
        refuse("these are not lists of numbers. Give each a number for every variable.")
        return None
    shapes = {low.shape, high.shape} - {()}
    if len(shapes) != 1 or max(low.ndim, high.ndim) != 1 or (0,) in shapes:
        refuse(f"their shapes are {low.shape} and {high.shape}. Give each one number a variable.")
        return None
    box = np.array(np.broadcast_arrays(low, high))
    with np.errstate(over="ignore", invalid="ignore"):
        unbounded = ~np.isfinite(2 * (box[1] - box[0]))  # a mutation spans two ranges at most
    for wrong, remedy in (
        (unbounded, "Give it a finite range."),
        (box[0] > box[1], "Put the smaller bound in lower."),
    ):
        if wrong.any():
            first, others = int(wrong.argmax()), int(wrong.sum()) - 1
            also = f" So too for {others} more." if others else ""
            refuse(f"x[{first}] runs from {box[0, first]} to {box[1, first]}. {remedy}{also}")
    return box


def _checkpoint_faults(checkpoint: object, resume: bool) -> list[Fault]:
    if checkpoint is None:
        return [Fault("resume", "there is nothing to resume. Give checkpoint too.")] * bool(resume)
    if not isinstance(checkpoint, str | os.PathLike):
        return [Fault("checkpoint", f"{checkpoint!r} is not a path. Give a file name.")]
    path = Path(checkpoint)
    if path.is_file() and not resume:
        return [Fault(str(path), "this file exists. Pass resume=True, or move or delete it.")]
    return unwritable(path)


def _minimum(evolution: Evolution, notes: Sequence[str]) -> Minimum:
    if evolution.violation == math.inf:
        message = (
            f"all {evolution.evaluations:,} candidates had a NaN or infinite objective or "
            "violation. Check the function and the bounds, and give an infeasible candidate a "
            "finite objective and violation."
        )
        raise InputError(Fault("evaluate", message))
    tables = evolution.history
    history = xr.Dataset(
        {
            name: (("island", "epoch"), tables[name], {"long_name": long_name})
            for name, long_name in LONG_NAMES.items()
        },
        coords={"island": np.arange(len(tables["population"])), "epoch": evolution.epochs},
        attrs={"notes": json.dumps(notes)},
    )
    return Minimum(
        evolution.genes, evolution.objective, evolution.violation, evolution.evaluations, history
    )
