"""How long a problem takes to load, and how soon one past a limit is refused.

Each measurement has a process to itself, so that its peak memory is its own.
"""

import json
import statistics
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xlsxwriter

from analysis.benchmarks.table import Row

PLANTS, PERIODS = 100, 10
STORES, SKUS, WEEKS = 50, 10, 104

_TIMED = """
import json, sys, time
import psutil
{imports}
path, repeats = sys.argv[1], int(sys.argv[2])
times, refused = [], False
for _ in range(repeats):
    start = time.perf_counter()
    try:
        {work}
    except ValueError:
        refused = True
    times.append(time.perf_counter() - start)
try:  # getrusage would count the parent's memory too
    peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
except OSError:
    peak = psutil.Process().memory_info().rss
print(json.dumps([times, peak, refused]))
"""
_LOAD = _TIMED.format(imports="from scsim.inputs.problem import load", work="load(path)")
_PANDAS = _TIMED.format(
    imports="import pandas",
    work="pandas.read_csv(path) if path.endswith('csv') else "
    "pandas.read_excel(path, engine='calamine')",
)
_GROUPED = _TIMED.format(
    imports="import pandas",
    work="lines = pandas.read_csv(path, parse_dates=['Order Date']); "
    "lines.groupby([lines['Order Date'].dt.to_period('W'), 'Store', 'SKU']).Qty.sum()",
)


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    refused: bool

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def measure(quick: bool) -> list[Row]:
    usual, repeats = (10_000, 1) if quick else (100_000, 3)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = []
        costs: list[Cost] = []
        for lanes, suffix in ((usual, "csv"), (10 * usual, "csv"), (usual, "xlsx")):
            problem, table = _write_problem(folder, lanes, suffix)
            cost, peer = _cost(_LOAD, problem, repeats), _cost(_PANDAS, table, repeats)
            if lanes == usual:
                target, met = "2 s", cost.seconds <= 2
            else:
                target = "12× the above, 1.5 GB"
                met = cost.seconds <= 12 * costs[0].seconds and cost.megabytes < 1500
            costs.append(cost)
            work = f"Loading and checking {lanes:,} lane rows ({suffix})"
            beside = f"pandas, only reading the cells: {peer}"
            rows.append(Row(work, str(cost), beside, target, met and not cost.refused))
        rows += [_order_lines(folder, 10 * usual, unit, repeats) for unit in ("D", "s")]
        refusals = [_cost(_LOAD, path, 1) for path in _write_excesses(folder)]
    worst = Cost(max(c.seconds for c in refusals), max(c.megabytes for c in refusals), True)
    met = all(cost.refused for cost in refusals) and worst.seconds <= 2 and worst.megabytes <= 500
    work = f"Refusing input past a limit, worst of {len(refusals)} kinds"
    return [*rows, Row(work, str(worst), "", "2 s, 500 MB", met)]


def _order_lines(folder: Path, lines: int, unit: str, repeats: int) -> Row:
    """With `unit` "s" each has a time of day, so that hardly two dates are alike."""
    random, table = np.random.default_rng(0), folder / f"orders-{unit}.csv"
    moments = np.datetime64("2023-01-02", "s") + np.sort(
        random.integers(WEEKS * 604_800, size=lines)
    )
    columns = (
        np.char.replace(np.datetime_as_string(moments.astype(f"M8[{unit}]")), "T", " "),
        *(random.integers(1, most + 1, lines) for most in (STORES, SKUS, 60)),
        random.uniform(1, 500, lines).round(2),
    )
    rows = enumerate(zip(*(column.tolist() for column in columns), strict=True))
    table.write_text(
        "Order,Order Date,Store,SKU,Qty,Amount,Status\n"
        + "".join("SO-{},{},Store {},SKU-{},{},{},shipped\n".format(n, *row) for n, row in rows)
    )
    stores, skus = (
        [f"{noun}{n + 1}" for n in range(count)]
        for noun, count in (("Store ", STORES), ("SKU-", SKUS))
    )
    problem = {
        "periods": 13,
        "suppliers": {"rows": [{"name": "S", "product": sku} for sku in skus], "capacity": 1e6},
        "retailers": {
            "rows": [{"name": name, "product": sku} for name, sku in product(stores, skus)],
            "demand": "history()",
            "price": 10,
        },
        "lanes": {"rows": [{"from": "S", "to": name} for name in stores], "cost": 1},
        "history": {"file": table.name, "per": "week", "missing": "zero"},
    }
    path = table.with_suffix(".yaml")
    path.write_text(json.dumps(problem))
    cost, peer = _cost(_LOAD, path, repeats), _cost(_GROUPED, table, repeats)
    dated = "with times of day" if unit == "s" else "dated"
    return Row(
        f"Loading {lines:,} order lines ({dated}) into {STORES * SKUS} weekly series",
        str(cost),
        f"pandas, reading and grouping: {peer}",
        "6 s, 1 GB",
        cost.seconds <= 6 and cost.megabytes <= 1000 and not cost.refused,
    )


def _cost(script: str, path: Path, repeats: int) -> Cost:
    """With more than one repeat, a first one warms up."""
    runs = repeats + (repeats > 1)
    command = [sys.executable, "-c", script, str(path), str(runs)]
    times, peak, refused = json.loads(subprocess.check_output(command))
    return Cost(statistics.median(times[-repeats:]), peak / 1e6, refused)


def _write_problem(folder: Path, lanes: int, suffix: str) -> tuple[Path, Path]:
    """Costs have four decimals, so that few of them are alike."""
    retailers = lanes // (PLANTS * PERIODS)
    costs = np.random.default_rng(0).uniform(1, 500, lanes).round(4).tolist()
    keys = product(range(1, PLANTS + 1), range(1, retailers + 1), range(1, PERIODS + 1))
    rows = [(f"P{p}", f"R{r}", n, cost) for (p, r, n), cost in zip(keys, costs, strict=True)]
    header, table = ("from", "to", "period", "cost"), folder / f"lanes-{lanes}.{suffix}"
    if suffix == "csv":
        table.write_text("".join(",".join(map(str, row)) + "\n" for row in (header, *rows)))
    else:
        with xlsxwriter.Workbook(table) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate((header, *rows)):
                sheet.write_row(number, 0, row)
    problem = folder / f"{table.name}.yaml"
    problem.write_text(
        f"extends: paper-3x2x5x2x4\nperiods: {PERIODS}\nplants: {{count: {PLANTS}}}\n"
        f"retailers: {{count: {retailers}}}\ndelivery_lanes: {{file: {table.name}, cost: null}}\n"
    )
    return problem, table


def _write_excesses(folder: Path) -> list[Path]:
    with (folder / "huge.csv").open("wb") as file:
        file.truncate(10**9)
    (folder / "cells.csv").write_text(("," * 999 + "\n") * 30_000)
    with xlsxwriter.Workbook(folder / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "name")
        sheet.write("XFD1048576", 1)
    aliases = "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
    excesses = [
        "suppliers: {count: 1000000000}",
        "periods: 1000000000",
        "plants: {count: 100000}\nretailers: {count: 100000}",
        "scenarios: {validation: 1000000000000}",
        "search: {islands: 1000000000}",
        "suppliers: {file: huge.csv}",
        "suppliers: {file: cells.csv}",
        "suppliers: {file: far.xlsx}",
        "name: " + "[" * 100_000,
        f"a0: &a0 [0]\n{aliases}",
    ]
    paths = [folder / f"excess-{n}.yaml" for n in range(len(excesses))]
    for path, text in zip(paths, excesses, strict=True):
        path.write_text(f"extends: paper-3x2x5x2x4\n{text}\n")
    return paths
