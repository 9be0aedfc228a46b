"""The stress test: which failure would hurt most, how long we would last, and how we recover."""

import hashlib
import json
import os
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from scsim.arrays import Floats
from scsim.checkpoint import Arrays, Checkpoint
from scsim.cluster.connect import check_address, connect
from scsim.errors import Fault, InputError
from scsim.execution import WARNING, Progress, no_progress, worthwhile
from scsim.inputs.outages import Request, outages_asked
from scsim.model.network import NONE
from scsim.model.plan import Plan
from scsim.model.problem import Problem
from scsim.planning.planner import POLICIES
from scsim.planning.task import Runtime
from scsim.results import stress as dataset
from scsim.results.storage import save
from scsim.results.stored_problem import problem_attributes
from scsim.results.values import plan_of, run_attributes
from scsim.validation.outages.choosing import Outage, spend_on, with_all_capacities
from scsim.validation.outages.exposure import Exposure, StressTest
from scsim.validation.outages.playing import Played, played_of
from scsim.workflow.interrupts import saved_if_stopped
from scsim.workflow.loading import Source, runnable
from scsim.workflow.memory import check_memory
from scsim.workflow.presenting import current
from scsim.workflow.resuming import fingerprints
from scsim.workflow.run import announce, checkpoint_faults, solve
from scsim.workflow.saved import in_changed_world, saved_result


class Subject(NamedTuple):
    """What is to be tested. Without a result, its plan is still to be found."""

    problem: Problem
    result: xr.Dataset | None
    seed: int
    scenarios: int
    outages: list[Outage]
    notes: list[str]
    length_note: str


def stress(
    result: xr.Dataset | Source,
    *,
    length: int | None = None,
    same_length: bool = False,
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
        same_length: Every outage lasts `length`, whatever its site's `recovery_time`.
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
    faults = checkpoint_faults(path, resume, "stress test") + check_address(ray)
    request = Request(length, start, sites, same_length)
    subject = subject_of(result, request, scenarios, changes, faults)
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
        outages, note = outages_asked(with_all_capacities(problem.network), request)
    except InputError as error:
        raise InputError(*error.faults, *faults) from None
    if faults:
        raise InputError(*faults)
    count = problem.settings.scenarios.validation
    if not counted:
        count = min(count, POLICIES[problem.settings.policy].stress_scenarios)
    return Subject(problem, result, seed, count, outages, [note] * bool(note) + notes, note)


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
    if result is None:
        check_memory(subject.problem, ray, plans=True)
    checkpoint = Checkpoint(
        checkpoint_path,
        _fingerprint(subject) if checkpoint_path else "",
        resume,
        work="stress test",
    )
    if subject.length_note:
        progress(WARNING, None, subject.length_note)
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
            "length_note": subject.length_note,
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
    # Another plan of the same problem plays out otherwise.
    mark = np.concatenate([[usual.profit.sum()], usual.fill, plan.quantity.sum(axis=0)])
    exposures = _exposures(test, outages, usual, mark, runtime)
    spent = (network.whole_cost * tally.sums.done).sum(axis=1) / subject.scenarios
    return {
        **dict(zip(Exposure._fields, zip(*exposures, strict=True), strict=True)),
        **_remedies(test, outages, exposures, mark, runtime),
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
    test: StressTest, outages: list[Outage], usual: Played, mark: Floats, runtime: Runtime
) -> list[Exposure]:
    """Each is saved as a row: its single figures, and then its curve."""
    stage = _Stage("outages", "Stress testing", StressTest.damage, test.seconds_each)
    jobs = {number: test.jobs(outage, usual) for number, outage in enumerate(outages)}
    stage = stage._replace(joined=partial(test.exposure, usual))
    rows, figures = _rows(stage, test, jobs, mark, runtime), len(Exposure._fields) - 1
    return [Exposure._make([*rows[n][:figures], rows[n][figures:]]) for n in jobs]


def _remedies(
    test: StressTest,
    outages: list[Outage],
    exposures: list[Exposure],
    mark: Floats,
    runtime: Runtime,
) -> dict[str, list[Any]]:
    stage = _Stage("remedies", "Trying remedies", StressTest.remedy, test.seconds_for_a_remedy)
    losses = (exposure.least_profit_lost for exposure in exposures)
    jobs = {n: [job] for n, job in enumerate(zip(outages, losses, strict=True)) if job[1] > 0}
    rows = _rows(stage, test, jobs, mark, runtime) if jobs and test.decisions else {}
    found = {name: [none] * len(outages) for name, none in dataset.NO_REMEDY.items()}
    for n, (number, loss) in rows.items():
        if number != NONE:
            site, kind, cost = test.decisions[int(number)]
            found["remedy"][n], found["remedy_kind"][n] = test.network.sites.labels[site], kind
            found["remedy_profit_lost"][n], found["remedy_fixed_cost"][n] = loss, cost
    return found


class _Stage(NamedTuple):
    name: str  # in a checkpoint
    title: str
    work: Callable[[StressTest, Any], Sequence[Any]]
    seconds_each: float
    joined: Callable[[list[Any]], Sequence[Any]] = itemgetter(0)  # the answers for one outage


def _rows(
    stage: _Stage,
    test: StressTest,
    jobs: Mapping[int, Sequence[Any]],
    mark: Floats,
    runtime: Runtime,
) -> dict[int, Floats]:
    """A row of figures for each outage that is in `jobs`."""
    rows: dict[int, Floats] = {}
    saved = runtime.checkpoint.restored(stage.name, dict)
    if saved and saved["mark"].shape == mark.shape and np.allclose(saved["mark"], mark, 1e-12):
        rows = dict(zip(saved["numbers"].tolist(), saved["rows"], strict=True))
    waiting = [number for number in jobs if number not in rows]
    executor = worthwhile(runtime.executor, len(waiting) * stage.seconds_each)

    def report() -> None:
        note = f"{len(rows):,} of {len(jobs):,} outages"
        runtime.progress(stage.title, len(rows) / len(jobs), note)

    report()
    answers: dict[int, dict[int, Any]] = {number: {} for number in waiting}
    rows |= {number: np.hstack(stage.joined([])) for number in waiting if not jobs[number]}
    owners = [number for number in waiting for _ in jobs[number]]
    for index, answer in executor.map(stage.work, test, [job for n in waiting for job in jobs[n]]):
        number = owners[index]
        answers[number][index] = answer
        if len(answers[number]) == len(jobs[number]):
            own = answers.pop(number)
            rows[number] = np.hstack(stage.joined([own[each] for each in sorted(own)]))
            runtime.checkpoint.record(stage.name, partial(_packed, rows.copy(), mark))
            report()
    return rows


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
