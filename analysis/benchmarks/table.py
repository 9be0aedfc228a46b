"""What every benchmark reports, and how it takes a time."""

import statistics
import time
from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple


class Row(NamedTuple):
    """One line of the table."""

    work: str
    ours: str
    peer: str  # its name and its figure, or empty
    target: str
    met: bool | None  # None where there is no target


def median_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """After one call to warm up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def measured(benchmark: str, quick: bool) -> list[Row]:
    rows: list[Row] = import_module(f"analysis.benchmarks.{benchmark}").measure(quick)
    return rows
