"""Planning a network's independent parts apart: like parts in a batch, and batches on the workers.

Batches follow from the problem alone, so the answer is the same on any number of workers.
"""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scsim.arrays import Ints
from scsim.checkpoint import Arrays
from scsim.model.limits import Limits
from scsim.model.parts import (
    Batch,
    arrays_of,
    batch_of,
    blank_plan,
    decided_sites,
    parts_of,
    plan_from,
)
from scsim.planning.service.calibration_size import calibration_sizes
from scsim.planning.task import Clock, Missed, Runtime, Solution, Task
from scsim.planning.work import work_of

Method = Callable[[Task, Runtime], Solution]

# In the units of `work_of`, where one item at one shop is about 55 over 13 periods.
_BATCH = 14_000  # a step of the ascent then takes long beside its calls, and stays in the cache
_IN_FULL = 100_000  # beyond this, each part gets less effort
_LEAST_THRIFT = 0.25


def solved_in_parts(task: Task, runtime: Runtime, method: Method) -> Solution:
    work = work_of(task.network)
    thrift = float(np.clip(_IN_FULL / work.sum(), _LEAST_THRIFT, 1.0))
    groups = _groups(task, thrift)
    if len(groups) == 1:
        solution = method(task, runtime)
        return replace(solution, notes=(*solution.notes, *_joined_by_objective(task)))
    jobs, found = _Jobs(replace(task, thrift=thrift), groups, method), dict[int, Arrays]()
    sizes = [work[points].sum() for points in groups]
    # One that is most of the work takes all the workers itself, and so does the largest search.
    searched = [n for n, points in enumerate(groups) if _has_decisions(task)[points].any()]
    own = {n for n, size in enumerate(sizes) if size > max(_BATCH, work.sum() / 2)}
    own |= {max(searched, key=sizes.__getitem__)} if searched else set()
    evolution = None
    for number in sorted(own, key=sizes.__getitem__):
        left = sum(size for n, size in enumerate(sizes) if n not in found)
        kept_back = runtime.clock.left() * (1 - sizes[number] / left)
        kept_back = kept_back if math.isfinite(kept_back) else 0.0
        runtime.clock.set(runtime.clock.left() - kept_back)
        inner = replace(runtime, checkpoint=runtime.checkpoint.within(f"batch {number}"))
        solution = method(jobs.task_of(jobs.batch(number)), inner)
        runtime.clock.set(runtime.clock.left() + kept_back)
        found[number], evolution = _packed(solution, False), solution.evolution or evolution
    _spread(jobs, found, runtime)
    return replace(_joined(jobs, found), evolution=evolution)


def _joined_by_objective(task: Task) -> list[str]:
    if not task.settings.joins_parts or (count := parts_of(task.network).max() + 1) == 1:
        return []
    what = "The objective cvar" if task.settings.objective == "cvar" else "The joint level"
    return [
        f"{what} joins the network's {count:,} independent parts, so they were planned as one. "
        "Each gets less effort and a wider margin than alone, and few workers can share the work. "
        "Under the objective expected, without a joint level, each is planned by itself."
    ]


def _groups(task: Task, thrift: float) -> list[Ints]:
    """The points of each batch, the largest parts first."""
    network, part = task.network, task.parts
    if not part.any():
        return [np.arange(len(part))]
    work, count = np.bincount(part, work_of(network)), part.max() + 1
    alone = np.bincount(part, _has_decisions(task)) > 0
    scenarios = calibration_sizes(network, task.settings, part, thrift)
    kind = np.where(alone, np.arange(count), -scenarios * 64 - np.log2(work).astype(int) // 2)
    # Without a customer or an activity there is nothing to weigh, so these join any batch.
    idle = np.ones(count, bool)
    idle[np.intersect1d(part[network.demands.point], part[network.output])] = False
    order = np.lexsort((-work, kind))
    order, batch, batches = order[~idle[order]], np.zeros(count, np.int64), 0
    for like in np.split(order, np.flatnonzero(np.diff(kind[order])) + 1):
        shares = min(math.ceil(work[like].sum() / _BATCH), len(like))
        for members in np.array_split(like, shares) if shares else ():
            batch[members], batches = batches, batches + 1
    points = np.argsort(batch[part], kind="stable")
    groups = np.split(points, np.flatnonzero(np.diff(batch[part][points])) + 1)
    return sorted(groups, key=lambda points: -work[part[points]].max())


def _has_decisions(task: Task) -> Ints:
    """For each point, how many of its activities hang on one."""
    network, decided = task.network, decided_sites(task.network)
    hangs = decided[network.activities.origin] | decided[network.activities.destination]
    return np.bincount(network.output[hangs], minlength=len(network.points))


@dataclass(frozen=True, eq=False)
class _Jobs:
    """A worker gets this once, and then only numbers."""

    task: Task
    groups: list[Ints]
    method: Method

    def batch(self, number: int) -> Batch:
        return batch_of(self.task.network, self.groups[number])

    def task_of(self, batch: Batch) -> Task:
        task, rows = self.task, (batch.resources,) * 2 + (batch.demands,) * 2
        limits = Limits(
            *(whole[at] for whole, at in zip(vars(task.limits).values(), rows, strict=True))
        )
        start = task.start and batch.share_of(task.start)
        return replace(task, network=batch.network, limits=limits, start=start)

    def solve(self, job: tuple[int, float | None]) -> Arrays:
        number, seconds = job
        runtime = Runtime(clock=Clock(seconds))
        return _packed(
            self.method(self.task_of(self.batch(number)), runtime), runtime.clock.ran_out
        )


def _spread(jobs: _Jobs, found: dict[int, Arrays], runtime: Runtime) -> None:
    """Fill `found` with the batches that it lacks."""
    checkpoint, executor, count = runtime.checkpoint, runtime.executor, len(jobs.groups)
    for number in set(range(count)) - found.keys():
        if saved := checkpoint.restored(f"batch {number}"):
            found[number] = saved
    left, seconds = [number for number in range(count) if number not in found], None
    if left and math.isfinite(runtime.clock.left()):
        seconds = runtime.clock.left() / math.ceil(len(left) / executor.usage().workers)
    note = f"{jobs.task.parts.max() + 1:,} independent parts"
    runtime.progress("Refining", len(found) / count, note)
    for index, arrays in executor.map(_Jobs.solve, jobs, [(number, seconds) for number in left]):
        found[left[index]] = arrays
        checkpoint.record(f"batch {left[index]}", partial(dict, arrays))
        runtime.progress("Refining", len(found) / count, note)
    runtime.clock.ran_out |= any(arrays["timed_out"] for arrays in found.values())


def _packed(solution: Solution, timed_out: bool) -> Arrays:
    facts: dict[str, object] = {"feasible": solution.feasible, "timed_out": timed_out}
    facts |= {"notes": json.dumps(solution.notes)}
    facts |= solution.missed._asdict() if solution.missed else {}
    return arrays_of(solution.plan) | {name: np.array(fact) for name, fact in facts.items()}


def _joined(jobs: _Jobs, found: dict[int, Arrays]) -> Solution:
    network, notes = jobs.task.network, list[str]()
    plan, shape = blank_plan(network, plan_from(found[0])), network.demands.price.shape
    missed = Missed(np.full(shape, np.nan), np.full(shape[0], np.nan))
    for number, arrays in sorted(found.items()):
        batch = jobs.batch(number)
        batch.put(plan_from(arrays), plan)
        notes += json.loads(str(arrays["notes"]))
        for name, levels in missed._asdict().items():
            levels[batch.demands] = arrays.get(name, np.nan)
    feasible = all(arrays["feasible"] for arrays in found.values())
    broken = any("fill" in arrays for arrays in found.values())
    said = tuple(dict.fromkeys(notes))
    return Solution(plan, feasible, notes=said, missed=missed if broken else None)
