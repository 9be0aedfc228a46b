"""What one island's epoch costs the driver, and so how many workers one driver can keep busy.

No thousand cores are needed for that. The driver's own work is timed on a real search whose
workers are replaced by one recorded answer, and Ray's share on a real Ray whose workers only
hand that answer back. Both are processor time, which other load on the machine hardly sways.
"""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import psutil

import scsim
from analysis.benchmarks.table import Row, median_seconds
from scsim.checkpoint import Checkpoint
from scsim.cluster.batches import pack, unpack
from scsim.cluster.connect import connect
from scsim.execution import SerialExecutor, gather
from scsim.search.island import advance, found
from scsim.workflow.run import solve

PROBLEM = "paper-15x7x15x8x2"
OBJECTIVE = "expected"
EPOCHS = 6


class EnoughError(Exception):
    """Ends a search that has been watched for long enough."""


class Replay(SerialExecutor):
    """Runs the first island's task, and gives every island a copy of its answer."""

    def __init__(self) -> None:
        self.worker_seconds: list[float] = []
        self.driver_clock: list[float] = []  # as each epoch starts, less the time of its tasks
        self.elsewhere = 0.0
        self.leg: Any = None
        self.bytes = 0

    def map(
        self, task: Callable[[Any, Any], Any], context: Any, items: Sequence[Any]
    ) -> Iterator[tuple[int, Any]]:
        if task not in (found, advance):
            yield from super().map(task, context, items)
            return
        start = time.process_time()
        if task is advance:
            self.driver_clock.append(start - self.elsewhere)
            if len(self.driver_clock) > EPOCHS:
                raise EnoughError
        answer = pack(task(context, items[0]))
        seconds = time.process_time() - start
        if task is advance:
            self.worker_seconds.append(seconds)
            self.leg, self.bytes = items[0], len(pack(items[0])) + len(answer)
        self.elsewhere += time.process_time() - start
        for index, item in enumerate(items):
            pack((task, [item]))
            yield index, unpack(answer)


class Costs(NamedTuple):
    replay: Replay
    driver_seconds: float  # for an epoch of all the islands
    checkpoint_bytes: int
    checkpoint_seconds: float


def costs_of(islands: int) -> Costs:
    search = {"islands": islands, "evaluations": 100_000 * islands}
    problem, replay = scsim.load(PROBLEM, {"objective": OBJECTIVE, "search": search}), Replay()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "checkpoint")
        checkpoint = Checkpoint(path)
        with suppress(EnoughError):
            solve(problem, replay, checkpoint)
        saving = median_seconds(checkpoint.save, 3)
        epochs = [end - start for start, end in pairwise(replay.driver_clock)]
        return Costs(replay, statistics.median(epochs), path.stat().st_size, saving)


def seconds_in_a_call(leg: Any, calls: int) -> float:
    """Of this process and of Ray's driver together, with one island in each call."""
    work = pack(leg)  # `Replay` has counted the packing

    def echo() -> None:
        gather(executor, lambda _, item: item, None, [work])

    with connect("local") as executor:
        echo()
        processes = [psutil.Process(), *psutil.Process().children()]

        def spent() -> float:
            return float(sum(sum(process.cpu_times()[:2]) for process in processes))

        start = spent()
        for _ in range(calls):
            echo()
        return (spent() - start) / calls


def measure(quick: bool) -> list[Row]:
    costs = {islands: costs_of(islands) for islands in ((100,) if quick else (100, 1000))}
    replay = costs[100].replay
    epoch = statistics.median(replay.worker_seconds)
    call = seconds_in_a_call(replay.leg, 200 if quick else 2000)
    lines = {
        f"One island's epoch, {PROBLEM}, {OBJECTIVE}": (
            f"{1000 * epoch:.0f} ms of a worker, {replay.bytes / 1000:.0f} kB there and back"
        ),
        "One call through Ray": f"{1000 * call:.2f} ms of the driver",
    }
    for islands, cost in costs.items():
        total = cost.driver_seconds + islands * call
        lines[f"An epoch of {islands:,} islands"] = (
            f"{1000 * total:.0f} ms of the driver ({1000 * cost.driver_seconds:.0f} ms outside "
            f"Ray), {islands * replay.bytes / 1e6:.1f} MB; "
            f"keeps {islands * epoch / total:.0f} workers busy"
        )
        lines[f"A checkpoint of {islands:,} islands"] = (
            f"{cost.checkpoint_bytes / 1e6:.1f} MB in {1000 * cost.checkpoint_seconds:.0f} ms"
        )
    return [Row(work, ours, "", "", None) for work, ours in lines.items()]
