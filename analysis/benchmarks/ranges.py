"""A range of many items, from its files to a saved result: its time, its growth and its workers."""

import tempfile
import time
from pathlib import Path

import psutil

import scsim
from analysis.benchmarks.driver import Round, seconds_in_ray
from analysis.benchmarks.processes import Cost, command
from analysis.benchmarks.table import Row
from analysis.ranges import write_range
from scsim.cluster import executor as executors
from scsim.cluster.batches import pack, unpack
from scsim.cluster.connect import connect
from scsim.execution import SerialExecutor
from scsim.planning.planner import find_plan
from scsim.planning.task import Runtime, task_for


def measure(quick: bool) -> list[Row]:
    items, process = 3_000 if quick else 30_000, psutil.Process()
    with tempfile.TemporaryDirectory() as temporary:
        folder, cores = Path(temporary), process.cpu_affinity()

        def run(count: int, workers: int) -> Cost:
            problem = write_range(folder / str(count), count)
            process.cpu_affinity(cores[:workers])
            try:
                return command(folder, "run", str(problem), "--ray=local")
            finally:
                process.cpu_affinity(cores)

        run(3, 2)  # compiles
        tenth, two, one = run(items // 10, 2), run(items, 2), run(items, 1)
        fed = _workers_fed(folder / str(items) / "range.yaml")
    name, growth, gain = f"{items:,} items", two.seconds / tenth.seconds, one.seconds / two.seconds
    whole = f"{two.seconds:.0f} s, {two.at_once:,.0f} MB in all"
    return [
        Row(name, whole, "", "300 s, 3 GB", two.seconds <= 300 and two.at_once <= 3000),
        Row(
            "Beside a tenth as many",
            f"{growth:.1f}×",
            f"{tenth.seconds:.0f} s",
            "12×",
            growth <= 12,
        ),
        Row("Two workers", f"{gain:.2f}×", f"one: {one.seconds:.0f} s", "1.8×", gain >= 1.8),
        fed,
    ]


class _FirstBatch(SerialExecutor):
    """Tunes one batch, and times what the driver does with each answer. Then it ends the run."""

    def map(self, task, context, items):
        task(context, items[0])
        start = time.process_time()
        answer = pack(task(context, items[len(items) // 2]))
        worker, start = time.process_time() - start, time.process_time()
        packed = list(map(pack, items))
        for index in range(len(items)):
            yield index, unpack(answer)
        driver = time.process_time() - start
        raise _EnoughError(Round(len(items), pack(task), packed[0], answer, worker, driver))


class _EnoughError(Exception):
    pass


def _workers_fed(problem: Path) -> Row:
    try:
        find_plan(task_for(scsim.load(problem)), Runtime(_FirstBatch()))
    except _EnoughError as enough:
        (round,) = enough.args
    executors.LIMITS = executors.LIMITS._replace(batch_seconds=0)  # as if each task were long
    with connect("local") as executor:
        each = (round.driver_seconds + seconds_in_ray(executor, round, 1000)) / round.tasks
    fed = round.worker_seconds / each
    figures = (
        f"{fed:,.0f}: {round.tasks} batches, each {round.worker_seconds:.1f} s of a worker and "
        f"{1000 * each:.2f} ms of the driver"
    )
    return Row("Workers that one driver could feed", figures, "", "1,000", fed >= 1000)
