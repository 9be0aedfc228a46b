"""Many runs as one dataset."""

import json
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from scsim.cluster.connect import check_address, connect
from scsim.cluster.on_demand import OnDemand
from scsim.errors import ClusterError, ScsimError
from scsim.execution import Executor, FatalItemError, Progress, SerialExecutor, no_progress
from scsim.jit import timed
from scsim.model.problem import Problem
from scsim.results.migration import case_up_to_date
from scsim.results.stacking import Case
from scsim.results.storage import save
from scsim.results.stored_problem import problem_attributes
from scsim.results.sweeps import combined, failed_case, finished_case
from scsim.results.values import run_attributes
from scsim.tables.diagnostics import counted, printable
from scsim.workflow.compiling import compiling_ahead
from scsim.workflow.interrupts import sigterm_as_interrupt
from scsim.workflow.loading import Source
from scsim.workflow.resuming import fingerprints, first_fingerprints
from scsim.workflow.resuming.journal import Journal
from scsim.workflow.run import checkpoint_faults, solve
from scsim.workflow.sweeps.axes import renaming_notes
from scsim.workflow.sweeps.cases import Design, designed

LONGEST_ERROR = 1000


def sweep(
    problem: Source,
    axes: Mapping[str, Any] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    repeats: int = 1,
    ray: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Run every combination of the axes, into one dataset with a dimension for each.

    Args:
        problem: What `scsim.load` returns, or anything that it takes.
        axes: Each is a dotted key and a list of its values, or a name and a mapping of named
            cases, each a set of overrides. They join the axes under the problem's `sweep`: one
            with the same key replaces it, and None removes it.
        overrides: Changes to the problem for every case, as for `scsim.load`.
        repeats: Runs of each combination. Repeat r uses the seed plus r.
        ray: As for `scsim.run`. All cases share it.
        checkpoint: A file in which to keep each case as it ends. It is removed once all have
            succeeded.
        resume: Skip the cases that `checkpoint` has, if it exists.
        progress: As for `scsim.run`.

    A case that fails is no error: it has the status "failed", and its reason in `case_error`.
    """
    path = None if checkpoint is None else Path(checkpoint)
    faults = checkpoint_faults(path, resume, "sweep") + check_address(ray)
    design = designed(problem, overrides or {}, axes, repeats, faults)
    return sweep_and_save(design, None, ray, path, resume, progress or no_progress)


def sweep_and_save(
    design: Design,
    output: Path | None,
    ray: str | None,
    checkpoint_path: Path | None,
    resume: bool,
    progress: Progress,
) -> xr.Dataset:
    """The checkpoint goes only once the result is safe, and no case is left to try again."""
    journal = Journal(
        checkpoint_path,
        fingerprints.of_sweep(design.cases, design.repeats) if checkpoint_path else "",
        resume,
        partial(first_fingerprints.is_of_sweep, design.cases, design.repeats),
    )
    for note in journal.notes:
        progress("Resuming", None, f"from {checkpoint_path}. {note}")
    with sigterm_as_interrupt():
        with compiling_ahead(design.problem, ray), connect(ray, progress) as executor:
            result = swept(design, executor, journal, progress)
        if output is not None:
            save(result, output)
    if not (result["status"] == "failed").any():
        journal.remove()
    return result


def swept(
    design: Design,
    executor: Executor,
    journal: Journal | None = None,
    progress: Progress = no_progress,
) -> xr.Dataset:
    started = time.monotonic()
    journal = journal or Journal(None, "", resume=False)
    cases = {number: case_up_to_date(case) for number, case in journal.restored.items()}
    total, failures = len(design.cases), 0
    waiting = [number for number in range(total) if number not in cases]

    def report() -> None:
        note = f"{len(cases):,} of {counted(total, 'case')}"
        progress("Sweeping", len(cases) / total, note + f", {failures:,} failed" * bool(failures))

    report()
    for index, case in _outcomes([design.cases[n] for n in waiting], executor, progress):
        cases[waiting[index]] = case
        if "case_error" in case:
            failures += 1
        else:
            journal.record(waiting[index], case)
        report()
    attributes = {
        **run_attributes(executor.usage(), time.monotonic() - started),
        **problem_attributes(design.problem),
        "notes": json.dumps([*renaming_notes(design.axes), *journal.notes]),
        "resumed_cases": len(journal.restored),
    }
    dimensions = [axis.dimension for axis in design.axes]
    return combined([cases[n] for n in range(total)], dimensions, design.repeats, attributes)


def _outcomes(
    problems: Sequence[Problem], executor: Executor, progress: Progress
) -> Iterator[tuple[int, Case]]:
    """A case to each CPU, unless they are so few that sharing out their islands uses more."""
    done = 0
    if isinstance(executor, OnDemand) and problems:  # the first shows if the others need Ray
        case, seconds = timed(partial(_outcome, problems[0], executor, progress))
        yield 0, case
        done, problems = 1, problems[1:]
        executor.expect(seconds, len(problems))
    islands = min((problem.settings.search.islands for problem in problems), default=1)
    if len(problems) > 1 and len(problems) > min(islands, executor.cpus()) // 2:
        cases = _pooled(problems, executor)
    else:
        cases = enumerate(_outcome(problem, executor, progress) for problem in problems)
    for index, case in cases:
        yield done + index, case


def _pooled(problems: Sequence[Problem], executor: Executor) -> Iterator[tuple[int, Case]]:
    """A case that kills its workers, as by filling their memory, fails like any other."""
    left = dict(enumerate(problems))
    while numbers := list(left):
        try:
            for index, case in executor.map(_alone, None, list(left.values())):
                del left[numbers[index]]
                yield numbers[index], case
        except FatalItemError as error:
            number = numbers[error.index]
            yield number, failed_case(left.pop(number), str(error))


def _alone(_: None, problem: Problem) -> Case:
    return _outcome(problem, SerialExecutor(), no_progress)


def _outcome(problem: Problem, executor: Executor, progress: Progress) -> Case:
    try:
        return finished_case(solve(problem, executor, progress=progress))
    except ClusterError:
        raise
    except Exception as error:
        foreseen = isinstance(error, ScsimError)
        reason = str(error) if foreseen else f"{type(error).__name__}: {error}".removesuffix(": ")
        return failed_case(problem, printable(reason, LONGEST_ERROR))
