"""What a second Ray worker adds. A private Ray has one for each core that this process may use."""

import time
from collections.abc import Callable
from functools import partial

import psutil
import xarray as xr

import scsim
from analysis.benchmarks.table import Row
from analysis.networks import LARGE, chain_medium, label, varied_network

Work = Callable[..., xr.Dataset]
TARGET = 1.8


def measure(quick: bool) -> list[Row]:
    search = {"evaluations": 10_000 if quick else 80_000, "bound_time": 0}
    large = scsim.load(varied_network(LARGE), {"objective": "expected", "search": search})
    name, source = chain_medium()
    rules = scsim.load(source, {"policy": "rules"})
    tuned = scsim.run(rules, ray="off")
    stress = partial(scsim.stress, tuned, scenarios=2000 if quick else 10_000)
    return [
        _row(f"A search of {label(LARGE)}", partial(scsim.run, large), "Searching"),
        _row(f"Tuning rules on {name}", partial(scsim.run, rules), "Searching", "Refining"),
        _row("Their stress test", stress, "Stress testing"),
    ]


def _row(name: str, work: Work, *stages: str) -> Row:
    process = psutil.Process()
    cores, seconds = process.cpu_affinity(), []
    for count in (1, 2):
        process.cpu_affinity(cores[:count])
        seconds.append(_seconds(work, stages, count))
    process.cpu_affinity(cores)
    one, two = seconds
    figures = f"{two:.1f} s ({one / two:.2f}×)", f"one worker: {one:.1f} s"
    return Row(f"{name}, two workers", *figures, f"{TARGET}×", one >= TARGET * two)


def _seconds(work: Work, stages: tuple[str, ...], workers: int) -> float:
    """From the first answer of a worker to the last, so without Ray's start."""
    moments = []

    def note_time(stage: str, done: float | None, note: str) -> None:
        if stage in stages and done:
            moments.append(time.perf_counter())

    assert work(ray="local", progress=note_time).attrs["workers"] == workers
    return moments[-1] - moments[0]
