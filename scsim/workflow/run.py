"""The main job: plan, bound, validate."""

import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from scsim.checkpoint import Checkpoint, in_the_way
from scsim.cluster.connect import check_address, connect
from scsim.errors import Fault
from scsim.execution import Executor, Progress, no_progress
from scsim.files import unwritable
from scsim.model.problem import Problem
from scsim.planning.planner import find_plan
from scsim.planning.task import Clock, Runtime, task_for
from scsim.results.storage import save
from scsim.validation.sample_size import planning_notes
from scsim.workflow.compiling import compiling_ahead
from scsim.workflow.interrupts import saved_if_stopped
from scsim.workflow.loading import Source, runnable
from scsim.workflow.measure import Trial, solution_values, validated
from scsim.workflow.memory import check_memory
from scsim.workflow.resuming import fingerprints, first_fingerprints


def run(
    problem: Source,
    *,
    overrides: Mapping[str, Any] | None = None,
    ray: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Find a plan, bound its gap, and test it on fresh scenarios.

    Args:
        problem: What `scsim.load` returns, or anything that it takes.
        overrides: Changes to the problem, as for `scsim.load`.
        ray: "local" starts a private Ray, "auto" or "HOST:PORT" joins a cluster, and "off" stays
            in this process. The default is the Ray that is connected or that `RAY_ADDRESS` names,
            else a private one once the work proves slow. The numbers are the same either way.
        checkpoint: A file in which to save the search as it goes. Success removes it.
        resume: Go on from `checkpoint`, if it exists.
        progress: Called with the stage, the share of it that is done or None, and a note.

    A problem without a feasible plan is no error: its result has the status "infeasible".
    """
    path = None if checkpoint is None else Path(checkpoint)
    faults = checkpoint_faults(path, resume) + check_address(ray)
    loaded = runnable(problem, overrides or {}, faults)
    return run_and_save(loaded, None, ray, path, resume, progress or no_progress)


def checkpoint_faults(path: Path | None, resume: bool, work: str = "run") -> list[Fault]:
    if resume and path is None:
        return [Fault("resume", "there is nothing to resume from. Give `checkpoint` too.")]
    if path is None:
        return []
    return unwritable(path) if resume else in_the_way(path, work)  # resuming checks it itself


def announce(checkpoint: Checkpoint, resume: bool, progress: Progress) -> None:
    if checkpoint.resumed:
        progress("Resuming", None, ". ".join([f"from {checkpoint.path}", *checkpoint.notes[:1]]))
    elif resume:
        progress("Starting afresh", None, f"there is no {checkpoint.path}")


def run_and_save(
    problem: Problem,
    output: Path | None,
    ray: str | None,
    checkpoint_path: Path | None,
    resume: bool,
    progress: Progress,
) -> xr.Dataset:
    """The checkpoint goes only once the result is safe."""
    check_memory(problem, ray, plans=True)
    checkpoint = Checkpoint(
        checkpoint_path,
        fingerprints.of_run(problem) if checkpoint_path else "",
        resume,
        lambda: first_fingerprints.of_run(problem),
    )
    announce(checkpoint, resume, progress)
    with (
        compiling_ahead(problem, ray),
        connect(ray, progress, _search_seconds(problem)) as executor,
        saved_if_stopped(checkpoint),
    ):
        result = solve(problem, executor, checkpoint, progress)
    if output is not None:  # the workers have given their memory back
        with saved_if_stopped(checkpoint):
            save(result, output)
    checkpoint.remove()
    return result


def _search_seconds(problem: Problem) -> float | None:
    """How long the search is sure to take, or None if there is none."""
    search = problem.settings.search
    if search.solver == "exact":
        return None
    return (search.time_limit or 0.0) if search.evaluations == "auto" else 0.0


def solve(
    problem: Problem,
    executor: Executor,
    checkpoint: Checkpoint | None = None,
    progress: Progress = no_progress,
) -> xr.Dataset:
    """Run a problem that is known to be runnable."""
    started = time.monotonic()
    settings = problem.settings
    progress("Preparing", None, "kernels are compiled on first use, and kept")
    task = task_for(problem)
    runtime = Runtime(
        executor, checkpoint or Checkpoint(), progress, Clock(settings.search.time_limit)
    )
    solution = find_plan(task, runtime)
    known = solution_values(problem, task, solution, runtime)
    too_few = planning_notes(task, solution.plan, executor) if solution.feasible else []
    notes = (*problem.warnings, *solution.notes, *too_few, *runtime.checkpoint.notes)
    return validated(solution.plan, known, notes, Trial(problem), runtime, started)
