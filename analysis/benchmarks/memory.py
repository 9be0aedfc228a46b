"""The estimate by which work is refused, beside the memory that validating and saving take."""

import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

import scsim
from analysis.benchmarks.table import Row
from analysis.ranges import item, write_range
from scsim.workflow.memory import need_of

CASES: list[tuple[int, int, dict[str, Any]]] = [
    (1500, 104, {}),
    (6000, 13, {"suppliers.fixed_cost": 5}),
    (30, 13, {"scenarios.validation": 2_000_000}),
    (1500, 13, {"scenarios.store": True}),
    (30_000, 13, {}),
]


def measure(quick: bool) -> list[Row]:
    rows = []
    for items, periods, changes in CASES[: -1 if quick else None]:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            taken, estimate = pool.submit(_taken, items, periods, changes).result()
        given = "".join(f", {key}={value}" for key, value in changes.items())
        work = f"Memory to validate and save {items:,} items over {periods} periods{given}"
        figures = f"{taken / 1e6:.0f} MB", f"The estimate: {estimate / 1e6:.0f} MB"
        rows.append(Row(work, *figures, "1 to 2× the estimate", 1 <= taken / estimate <= 2))
    return rows


def _taken(items: int, periods: int, changes: dict[str, Any]) -> tuple[float, float]:
    """Beyond what the loaded problem takes."""
    lanes = [("Supplier", each.shop, each.name, each.initial) for each in map(item, range(items))]
    rules, validate = (
        pd.DataFrame(lanes, columns=["from", "to", "product", "up_to"]),
        scsim.validate,
    )
    with tempfile.TemporaryDirectory() as folder:
        problem = scsim.load(write_range(Path(folder), items, periods=periods), changes)
        before = psutil.Process().memory_info().rss
        scsim.save(validate(problem, plan={"rules": rules}, ray="off"), Path(folder, "result.nc"))
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak - before, sum(need_of(problem))
