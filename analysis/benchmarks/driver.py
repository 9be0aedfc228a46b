"""What a task costs the driver, and so how many workers one driver can feed.

No hundreds of cores are needed for that. The driver's own work is timed on a real run whose
workers are replaced by recorded answers, and Ray's share on a real Ray whose workers only hand
such an answer back. Both are processor time, which other load on the machine hardly sways.
"""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import psutil

import scsim
from analysis.benchmarks.table import Row
from analysis.networks import chain_medium
from scsim.cluster import executor as executors
from scsim.cluster.batches import pack, unpack
from scsim.cluster.connect import connect
from scsim.execution import Executor, SerialExecutor, gather
from scsim.workflow.run import solve

PAPER = "paper-15x7x15x8x2"
ISLANDS = 200
ROUNDS = 4  # of the last stage that is watched
PLAYED = 6  # items of a round. The first few lanes of an ascent send back more than the others.
STAGES = {"advance": "search", "climb": "races", "climb_lane": "ascent"}


class EnoughError(Exception):
    """Ends a run that has been watched for long enough."""


class Round(NamedTuple):
    tasks: int
    task: bytes
    item: bytes
    answer: bytes
    worker_seconds: float  # of one task
    driver_seconds: float  # of them all, and of whatever it does before the next round


class Replay(SerialExecutor):
    """Runs the first items of a round, and gives the others a copy of the last answer."""

    def __init__(self, last_stage: str) -> None:
        self.last_stage = last_stage
        self.rounds: defaultdict[str | None, list[Round]] = defaultdict(list)
        self.under_way: tuple[str | None, Round] | None = None

    def map(
        self, task: Callable[[Any, Any], Any], context: Any, items: Sequence[Any]
    ) -> Iterator[tuple[int, Any]]:
        if self.under_way:
            stage, last = self.under_way
            seconds = time.process_time() - last.driver_seconds
            self.rounds[stage].append(last._replace(driver_seconds=seconds))
        if len(self.rounds[self.last_stage]) == ROUNDS:
            raise EnoughError
        stage, answers, seconds = STAGES.get(getattr(task, "func", task).__name__), [], 0.0
        for item in items[: 1 if stage == "races" else PLAYED]:
            start = time.process_time()
            answers.append(pack(task(context, item)))
            seconds = time.process_time() - start
        start, packed = time.process_time(), list(map(pack, items))
        self.under_way = (
            stage,
            Round(len(items), pack(task), packed[-1], answers[-1], seconds, start),
        )
        for index in range(len(items)):
            yield index, unpack(answers[min(index, len(answers) - 1)])


def typical_rounds(source: Any, overrides: dict[str, Any], last_stage: str) -> dict[str, Round]:
    replay = Replay(last_stage)
    with suppress(EnoughError):
        solve(scsim.load(source, {"search.islands": ISLANDS} | overrides), replay)
    typical = {}
    for stage, rounds in replay.rounds.items():
        if stage and rounds:
            most = max(round.tasks for round in rounds)
            full = sorted((r for r in rounds if r.tasks == most), key=lambda r: r.driver_seconds)
            typical[stage] = full[(len(full) - 1) // 2]
    return typical


def _answer(task: bytes, answer: bytes, item: bytes) -> bytes:
    return answer


def seconds_in_ray(executor: Executor, round: Round, calls: int) -> float:
    """For one round, of this process and of Ray's driver together."""
    echo, items = partial(_answer, round.task), [round.item] * round.tasks
    gather(executor, echo, round.answer, items)
    processes, repeats = [psutil.Process(), *psutil.Process().children()], calls // round.tasks

    def spent() -> float:
        return float(sum(sum(process.cpu_times()[:2]) for process in processes))

    start = spent()
    for _ in range(repeats):
        deque(executor.map(echo, round.answer, items), maxlen=0)
    return (spent() - start) / repeats


def measure(quick: bool) -> list[Row]:
    search = {"objective": "expected", "search.evaluations": 100_000 * ISLANDS}
    runs = {f"{PAPER}, expected": typical_rounds(PAPER, search, "search")}
    if not quick:
        name, source = chain_medium()
        runs[f"{name}, rules"] = typical_rounds(source, {"policy": "rules"}, "ascent")
    rows = []
    executors.LIMITS = executors.LIMITS._replace(batch_seconds=0)  # as if each task were long
    with connect("local") as executor:
        for name, rounds in runs.items():
            for stage, round in rounds.items():
                in_ray = seconds_in_ray(executor, round, 200 if quick else 1000)
                each = (round.driver_seconds + in_ray) / round.tasks
                figures = (
                    f"{round.tasks} tasks a round, each {1000 * round.worker_seconds:.0f} ms of a "
                    f"worker, {(len(round.item) + len(round.answer)) / 1000:.0f} kB and "
                    f"{1000 * each:.2f} ms of the driver ({1000 * in_ray / round.tasks:.2f} in "
                    f"Ray); it could feed {round.worker_seconds / each:.0f} workers"
                )
                rows.append(Row(f"{name}, {ISLANDS} islands: {stage}", figures, "", "", None))
    return rows
