"""How long `scsim report` takes as a command, imports included, and how large its page is."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import scsim
from analysis.benchmarks.table import Row, median_seconds

MOST_SECONDS, MOST_MEGABYTES = 10, 3
# The report's work does not depend on how good the plan is.
_BRIEF = {"search.evaluations": 400, "search.bound_time": 0}


def measure(quick: bool) -> list[Row]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        saved, page = Path(folder, "result.nc"), Path(folder, "report.html")
        command = [sys.executable, "-m", "scsim.cli", "report", str(saved), "-o", str(page), "-q"]
        for name, result in _results(quick):
            scsim.save(result, saved)
            seconds = median_seconds(
                partial(subprocess.run, command, check=True), 1 if quick else 3
            )
            megabytes = page.stat().st_size / 1e6
            rows.append(
                Row(
                    f"Report of {name}",
                    f"{seconds:.1f} s, {megabytes:.2f} MB",
                    "",
                    f"{MOST_SECONDS} s, {MOST_MEGABYTES} MB",
                    seconds <= MOST_SECONDS and megabytes <= MOST_MEGABYTES,
                )
            )
    return rows


def _results(quick: bool) -> Iterator[tuple[str, xr.Dataset]]:
    def run(source: Any) -> xr.Dataset:
        return scsim.run(scsim.load(source, overrides=_BRIEF), ray="off")

    sanitiser = run("sanitiser")
    yield "sanitiser", sanitiser
    if quick:
        return
    yield "sanitiser, 1,000,000 scenarios", scsim.validate(sanitiser, scenarios=10**6, ray="off")
    yield "paper-15x7x15x8x2", run("paper-15x7x15x8x2")
    yield "200 sites over 12 periods", run(_two_hundred_sites())
    axes = {
        "reliability.default": [0.8, 0.85, 0.9, 0.95, 0.99],
        "retailers.price": [30, 40, 50, 60],
        "emergency_suppliers.count": [2, 4],
    }
    problem = scsim.load("paper-3x2x5x2x4", overrides=_BRIEF)
    yield "a sweep of 40 cases", scsim.sweep(problem, axes, ray="off")


def _two_hundred_sites() -> dict[str, Any]:
    random = np.random.default_rng(0)

    def sites(kind: str, count: int, column: str, typical: float) -> dict[str, Any]:
        means = typical * random.uniform(0.4, 1.6, count)
        cells = (f"normal({mean:.0f}, {0.15 * mean:.0f})" for mean in means)
        return {"rows": [{"name": f"{kind} {n + 1}", column: cell} for n, cell in enumerate(cells)]}

    return {
        "periods": 12,
        "suppliers": sites("Supplier", 55, "capacity", 1400),
        "plants": sites("Plant", 25, "capacity", 3000),
        "retailers": sites("Retailer", 120, "demand", 500) | {"price": 40},
        "supply_lanes": {"cost": 6},
        "delivery_lanes": {"cost": 3},
    }
