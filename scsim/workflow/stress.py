"""The stress test: which failure would hurt most, how long we would last, and how we recover."""

import hashlib
import json
import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from scsim.arrays import Floats
from scsim.checkpoint import Arrays, Checkpoint
from scsim.cluster.connect import check_address, connect
from scsim.errors import Fault, InputError
from scsim.execution import Progress, no_progress, worthwhile
from scsim.inputs.outages import Request, outages_asked
from scsim.model.plan import Plan
from scsim.model.problem import Problem
from scsim.planning.task import Runtime
from scsim.results import stress as dataset
from scsim.results.storage import save
from scsim.results.stored_problem import problem_attributes
from scsim.results.values import plan_of, run_attributes
from scsim.validation.outages.choosing import Outage, spend_on, with_all_capacities
from scsim.validation.outages.exposure import Exposure, StressTest
from scsim.validation.outages.playing import Played, played_of
from scsim.workflow.interrupts import saved_if_stopped
from scsim.workflow.presenting import current
from scsim.workflow.resuming import fingerprints
from scsim.workflow.run import Source, announce, checkpoint_faults, runnable, solve
from scsim.workflow.saved import in_changed_world, saved_result

STAGE = "outages"
MOST_REPLANNED = 100  # scenarios, unless more are asked for: each solves a programme a period


class Subject(NamedTuple):
    """What is to be tested. Without a result, its plan is still to be found."""

    problem: Problem
    result: xr.Dataset | None
    seed: int
    scenarios: int
    outages: list[Outage]
    notes: list[str]


def stress(
    result: xr.Dataset | Source,
    *,
    length: int | None = None,
    start: int | str | None = None,
    sites: str | Sequence[str] | None = None,
    scenarios: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    ray: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Take each supplier, plant, warehouse and cause down in turn, and measure what that loses.

    Args:
        result: A result or its file. Given a problem instead, this plans first.
        length: Periods that an outage lasts where its site has no `recovery_time`. The default
            is a quarter of the plan.
        start: The label of the period in which each outage starts. The default is the first.
        sites: Only these sites or causes. "A+B" takes both down together.
        scenarios: How many each outage is played in. The default is as many as validated the
            plan, and at most 100 for `policy: replan`.
        seed: Draws other scenarios.
        overrides: Changes to a problem, or to the world of a result as for `scsim.validate`.
        ray, checkpoint, resume, progress: As for `scsim.run`.
    """
    path = None if checkpoint is None else Path(checkpoint)
    changes = dict(overrides or {}) | ({} if seed is None else {"seed": seed})
    faults = checkpoint_faults(path, resume) + check_address(ray)
    subject = subject_of(result, Request(length, start, sites), scenarios, changes, faults)
    return stress_and_save(subject, None, ray, path, resume, progress or no_progress)


def subject_of(
    source: xr.Dataset | Source,
    request: Request,
    scenarios: int | None,
    changes: Mapping[str, Any],
    faults: list[Fault],
) -> Subject:
    """Check the input, and report what is wrong with it together with the `faults` so far."""
    counted = scenarios is not None or "scenarios.validation" in changes
    changes = {**changes, **({} if scenarios is None else {"scenarios.validation": scenarios})}
    try:
        if (result := saved_result(source, needed=False)) is None:
            assert not isinstance(source, xr.Dataset)
            problem = runnable(source, changes, [])
            seed, notes = problem.settings.seed, list(problem.warnings)
        else:
            _refuse_infeasible(result, str(source) if isinstance(source, str | Path) else "result")
            result = current(result)
            problem, seed, notes = in_changed_world(result, changes)
        outages, remarks = outages_asked(with_all_capacities(problem.network), request)
    except InputError as error:
        raise InputError(*error.faults, *faults) from None
    if faults:
        raise InputError(*faults)
    count = problem.settings.scenarios.validation
    if problem.settings.policy == "replan" and not counted:
        count = min(count, MOST_REPLANNED)
    return Subject(problem, result, seed, count, outages, [*notes, *remarks])


def stress_and_save(
    subject: Subject,
    output: Path | None,
    ray: str | None,
    checkpoint_path: Path | None,
    resume: bool,
    progress: Progress,
) -> xr.Dataset:
    """The checkpoint goes only once the dataset is safe."""
    started, result = time.monotonic(), subject.result
    checkpoint = Checkpoint(
        checkpoint_path, _fingerprint(subject) if checkpoint_path else "", resume
    )
    announce(checkpoint, resume, progress)
    with connect(ray, progress) as executor, saved_if_stopped(checkpoint):
        if result is None:
            result = solve(subject.problem, executor, checkpoint, progress)
            _refuse_infeasible(result, subject.problem.name)
        plan = plan_of(result, subject.problem.network)
        values = _tested(subject, plan, Runtime(executor, checkpoint, progress))
        attributes = {
            **run_attributes(executor.usage(), time.monotonic() - started),
            **problem_attributes(subject.problem),
            "validation_seed": subject.seed,
            "scenarios": subject.scenarios,
            "notes": json.dumps([*subject.notes, *checkpoint.notes]),
        }
        tested = dataset.assemble(values, attributes)
        if output is not None:
            save(tested, output)
    checkpoint.remove()
    return tested


def _tested(subject: Subject, plan: Plan, runtime: Runtime) -> dict[str, Any]:
    outages, settings = subject.outages, subject.problem.settings
    network = with_all_capacities(subject.problem.network)
    counts = settings.scenarios.model_copy(update={"validation": subject.scenarios})
    drawing = settings.model_copy(update={"seed": subject.seed, "scenarios": counts})
    problem = replace(subject.problem, network=network, source=None)
    test = StressTest(problem, plan, drawing, outages[0].start)
    tally = test.usual(runtime.executor, runtime.progress)
    usual = played_of(tally)
    exposures = _exposures(test, outages, usual, runtime)
    spent = (network.whole_cost * tally.sums.done).sum(axis=1) / subject.scenarios
    return {
        **dict(zip(Exposure._fields, zip(*exposures, strict=True), strict=True)),
        "outage": [outage.target.label for outage in outages],
        "kind": [outage.target.kind for outage in outages],
        "length": [outage.length for outage in outages],
        "spend": [spend_on(network, outage.target, spent, plan.used) for outage in outages],
        "period": network.periods,
        "start": network.periods[test.start],
        "usual_fill_by_period": usual.fill,
        "usual_profit": usual.profit.mean(),
        "usual_spend": spent.sum() + network.sites.fixed_cost[plan.used].sum(),
    }


def _exposures(
    test: StressTest, outages: list[Outage], usual: Played, runtime: Runtime
) -> list[Exposure]:
    """Each is saved as a row: its single figures, and then its curve."""
    rows: dict[int, Floats] = {}
    # Another plan of the same problem plays out otherwise.
    mark = np.concatenate([[usual.profit.sum()], usual.fill, test.plan.quantity.sum(axis=0)])
    saved = runtime.checkpoint.restored(STAGE, dict)
    if saved and saved["mark"].shape == mark.shape and np.allclose(saved["mark"], mark, 1e-12):
        rows = dict(zip(saved["numbers"].tolist(), saved["rows"], strict=True))
    waiting = [number for number in range(len(outages)) if number not in rows]
    jobs = [(outages[number], usual) for number in waiting]
    executor = worthwhile(runtime.executor, len(jobs) * test.seconds_each)

    def report() -> None:
        note = f"{len(rows):,} of {len(outages):,} outages"
        runtime.progress("Stress testing", len(rows) / len(outages), note)

    report()
    for index, exposure in executor.map(StressTest.exposure, test, jobs):
        rows[waiting[index]] = np.hstack(exposure)
        runtime.checkpoint.record(STAGE, partial(_packed, rows.copy(), mark))
        report()
    figures = len(Exposure._fields) - 1
    return [Exposure._make([*row[:figures], row[figures:]]) for _, row in sorted(rows.items())]


def _packed(rows: Mapping[int, Floats], mark: Floats) -> Arrays:
    return {"numbers": np.array(list(rows)), "rows": np.array(list(rows.values())), "mark": mark}


def _refuse_infeasible(result: xr.Dataset, place: str) -> None:
    if result["status"].item() == "infeasible":
        message = (
            "there is no feasible plan to stress. `scsim run` says what is short: mend that first."
        )
        raise InputError(Fault(place, message))


def _fingerprint(subject: Subject) -> str:
    outages = [[outage.target.label, outage.start, outage.length] for outage in subject.outages]
    facts = [fingerprints.of_run(subject.problem), subject.seed, subject.scenarios, outages]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()
