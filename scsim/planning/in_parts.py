"""Planning a network's independent parts apart: like parts in a batch, and batches on the workers.

Batches follow from the problem alone, so the answer is the same on any number of workers.
"""

import json
import math
from collections import ChainMap
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scsim.arrays import Flags, Ints
from scsim.checkpoint import Arrays
from scsim.execution import worthwhile
from scsim.model.limits import Limits, promises_of
from scsim.model.network import Network
from scsim.model.parts import (
    Batch,
    arrays_of,
    batch_of,
    blank_plan,
    decided_sites,
    parts_of,
    plan_from,
)
from scsim.planning.programme.holding import is_certain
from scsim.planning.service.calibration_size import calibration_sizes
from scsim.planning.task import Clock, Missed, Runtime, Solution, Task
from scsim.planning.work import work_of

Method = Callable[[Task, Runtime], Solution]

# In the units of `work_of`, where one item at one shop is about 55 over 13 periods.
_BATCH = 14_000  # a step of the ascent then takes long beside its calls, and stays in the cache
_IN_FULL = 100_000  # beyond this, each part gets less effort
_LEAST_THRIFT = 0.25
_FIXED_SHARE = 1 / 8  # the items of a climb share its scenarios, and each would get too few
_SECONDS_FOR_PROGRAMMES = 0.3  # of a batch without decisions, for planned profit
_FEW_PARTS = 3  # whose margins are hardly wider together


def fixed_in_parts(task: Task, runtime: Runtime, method: Method) -> Solution:
    """A programme is exact in any company, so only its size is a reason to split it."""
    if task.settings.objective != "planned" and not is_certain(task.network):
        return solved_in_parts(task, runtime, method, _FIXED_SHARE)
    if (batches := work_of(task.network).sum() / _BATCH) <= 1:
        return method(task, runtime)
    if not task.decisions:
        executor = worthwhile(runtime.executor, batches * _SECONDS_FOR_PROGRAMMES)
        runtime = replace(runtime, executor=executor)
    return solved_in_parts(task, runtime, method)


def solved_in_parts(task: Task, runtime: Runtime, method: Method, share: float = 1.0) -> Solution:
    """A batch holds this `share` of the usual work."""
    work, most = work_of(task.network), share * _BATCH
    thrift = float(np.clip(share * _IN_FULL / work.sum(), _LEAST_THRIFT, 1.0))
    groups = _groups(task, thrift, most)
    if len(groups) == 1:
        solution = method(task, runtime)
        return replace(solution, notes=(*solution.notes, *_cost_of_joining(task, most)))
    jobs, found = _Jobs(replace(task, thrift=thrift), groups, method), dict[int, Arrays]()
    sizes = [work[points].sum() for points in groups]
    # One that is most of the work takes all the workers itself, and so does the largest search.
    decided = _has_decisions(task)
    searched = [n for n, points in enumerate(groups) if decided[points].any()]
    own = {n for n, size in enumerate(sizes) if size > max(most, work.sum() / 2)}
    own |= {max(searched, key=sizes.__getitem__)} if searched else set()
    evolution = None
    for number in sorted(own, key=sizes.__getitem__):
        left = sum(size for n, size in enumerate(sizes) if n not in found)
        kept_back = runtime.clock.left() * (1 - sizes[number] / left)
        kept_back = kept_back if math.isfinite(kept_back) else 0.0
        runtime.clock.set(runtime.clock.left() - kept_back)
        inner = replace(runtime, checkpoint=runtime.checkpoint.within(f"batch {number}"))
        solution = method(jobs.task_of(number, runtime.clock.left()), inner)
        runtime.clock.set(runtime.clock.left() + kept_back)
        found[number], evolution = _packed(solution, False), solution.evolution or evolution
    _spread(jobs, found, runtime)
    return replace(_joined(jobs, found), evolution=evolution)


def _cost_of_joining(task: Task, most: float) -> list[str]:
    """A note, where the parts would have fared better alone."""
    network, settings = task.network, task.settings
    if not settings.joins_parts or (count := np.sum(~_idle(network, parts_of(network)))) < 2:
        return []
    promises, costs = promises_of(network, settings), []
    if work_of(network).sum() > most:
        costs.append("its time grows faster than its size, and fewer workers can share it")
    if count > _FEW_PARTS and ((promises.service > 0).any() or (promises.fill > 0).any()):
        costs.append("each promise to customers gets a wider margin than alone")
    cvar, joint = settings.objective == "cvar", settings.reliability.joint is not None
    alone = ["under the objective expected"] * cvar + ["without a joint level"] * joint
    note = (
        f"{'The objective cvar' if cvar else 'The joint level'} joins the network's {count:,} "
        f"independent parts, so it was planned in one piece: {'; '.join(costs)}. "
        f"The parts are planned apart {' and '.join(alone)}."
    )
    return [note] * bool(costs)


def _idle(network: Network, part: Ints) -> Flags:
    """The parts without a customer or without an activity, where there is nothing to weigh."""
    idle = np.ones(part.max() + 1, bool)
    idle[np.intersect1d(part[network.demands.point], part[network.output])] = False
    return idle


def _groups(task: Task, thrift: float, most: float) -> list[Ints]:
    """The points of each batch, the largest parts first."""
    network, part = task.network, task.parts
    if not part.any():
        return [np.arange(len(part))]
    work, count = np.bincount(part, work_of(network)), part.max() + 1
    alone = np.bincount(part, _has_decisions(task)) > 0
    scenarios = calibration_sizes(network, task.settings, part, thrift)
    # Smaller batches take as long half empty as full, so their parts need only be of like size.
    unlike = np.log2(work).astype(int) // 2 + 64 * scenarios * (most >= _BATCH)
    kind = np.where(alone, np.arange(count), -unlike)
    order, idle = (
        np.lexsort((-work, -scenarios, kind)),
        _idle(network, part),
    )  # these join the first batch
    order, batch, batches = order[~idle[order]], np.zeros(count, np.int64), 0
    for like in np.split(order, np.flatnonzero(np.diff(kind[order])) + 1):
        shares = min(math.ceil(work[like].sum() / most), len(like))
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

    def task_of(self, number: int, seconds: float) -> Task:
        """Its time limit is its own share of the whole's."""
        task, batch, settings = self.task, self.batch(number), self.task.settings
        if settings.search.time_limit is not None:
            search = settings.search.model_copy(update={"time_limit": max(seconds, 1e-6)})
            task = replace(task, settings=settings.model_copy(update={"search": search}))
        rows = (batch.resources,) * 2 + (batch.demands,) * 2
        limits = Limits(
            *(whole[at] for whole, at in zip(vars(task.limits).values(), rows, strict=True))
        )
        start = task.start and batch.share_of(task.start)
        return replace(task, network=batch.network, limits=limits, start=start)

    def solve(self, job: tuple[int, float]) -> Arrays:
        runtime = Runtime(clock=Clock(job[1]))
        return _packed(self.method(self.task_of(*job), runtime), runtime.clock.ran_out)


def _spread(jobs: _Jobs, found: dict[int, Arrays], runtime: Runtime) -> None:
    """Fill `found` with the batches that it lacks."""
    checkpoint, executor, count = runtime.checkpoint, runtime.executor, len(jobs.groups)
    for number in set(range(count)) - found.keys():
        if saved := checkpoint.restored(f"batch {number}"):
            found[number] = saved
    left, seconds = [number for number in range(count) if number not in found], math.inf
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
    facts |= {"notes": json.dumps(solution.notes), "bound": solution.bound}
    facts |= {"resource_value": solution.resource_value}
    facts |= solution.missed._asdict() if solution.missed else {}
    known = {name: np.array(fact) for name, fact in facts.items() if fact is not None}
    return arrays_of(solution.plan) | known


def _joined(jobs: _Jobs, found: dict[int, Arrays]) -> Solution:
    network, notes = jobs.task.network, list[str]()
    like: Arrays = ChainMap(*map(dict, found.values()))
    plan, shape = blank_plan(network, plan_from(like)), network.demands.price.shape
    worth = np.zeros(jobs.task.limits.resource.shape)  # a resource that nothing uses has none
    missed = Missed(np.full(shape, np.nan), np.full(shape[0], np.nan))
    for number, arrays in sorted(found.items()):
        batch = jobs.batch(number)
        batch.put(plan_from(arrays), plan)
        notes += json.loads(str(arrays["notes"]))
        worth[batch.resources] = arrays.get("resource_value", np.nan)
        for name, levels in missed._asdict().items():
            levels[batch.demands] = arrays.get(name, np.nan)
    feasible = all(arrays["feasible"] for arrays in found.values())
    bound = math.fsum(arrays.get("bound", np.nan) for arrays in found.values())
    return Solution(
        plan,
        feasible,
        bound=None if math.isnan(bound) else bound,
        notes=tuple(dict.fromkeys(notes)),
        resource_value=worth if feasible and "resource_value" in like else None,
        missed=missed if "fill" in like else None,
    )
