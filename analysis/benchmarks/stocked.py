"""Fixed plans on networks with stock: a run beside HiGHS alone, and how the rest of it grows."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import scsim
from analysis.benchmarks.processes import as_file, command
from analysis.benchmarks.table import Row, median_seconds
from analysis.networks import Document, chain_medium, stocked_network
from scsim.model.plan import plan_of_quantities
from scsim.model.scenarios import Sampler
from scsim.planning.programme.highs import Model
from scsim.planning.programme.mixed import ProfitProgramme
from scsim.planning.task import Runtime, task_for
from scsim.workflow.measure import assessed

LARGE = (20, 112, 52)  # products, shops, periods
BASE, GROWN = (5, 24, 26), {"activities": (15, 86, 26), "periods": (5, 24, 260)}


def measure(quick: bool) -> list[Row]:
    name, source = chain_medium()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        words = "run", as_file(source, folder)
        command(folder, *words)  # compiles
        cost = command(folder, *words, repeats=1 if quick else 3)
        rows = [Row(f"`scsim run` on {name}", str(cost), "", "15 s", cost.seconds <= 15)]
        rows.append(_beside_highs(stocked_network(*(BASE if quick else LARGE)), folder))
    return rows + _growth(1 if quick else 3)


def _beside_highs(document: Document, folder: Path) -> Row:
    problem = scsim.load(document)
    model = Model(ProfitProgramme(task_for(problem)))
    started = time.perf_counter()
    optimum = model.solve().bound
    alone = time.perf_counter() - started
    cost = command(folder, "run", as_file(document, folder))
    np.testing.assert_allclose(scsim.open_result(folder / "result.nc").planned_profit, optimum)
    network, allowed = problem.network, 1.3 * alone + 20
    return Row(
        f"`scsim run`, {len(network.activities):,} activities, {len(network.periods)} periods",
        str(cost),
        f"HiGHS alone on its programme: {alone:.0f} s",
        f"{allowed:.0f} s, 4 GB",
        cost.seconds <= allowed and cost.all_megabytes <= 4000,
    )


def _growth(repeats: int) -> list[Row]:
    size, base = _costs(stocked_network(*BASE), repeats)
    rows = []
    for what, grown in GROWN.items():
        larger, costs = _costs(stocked_network(*grown), repeats)
        for stage, (seconds, megabytes) in costs.items():
            slower, fuller = seconds / base[stage][0], megabytes / base[stage][1]
            rows.append(
                Row(
                    f"{stage}, {larger / size:.1f} times the {what}",
                    f"{slower:.1f}× the time, {fuller:.1f}× the memory",
                    f"{base[stage][0]:.2f} s, {base[stage][1]:.1f} MB",
                    "12×",
                    max(slower, fuller) <= 12,
                )
            )
    return rows


def _costs(document: Document, repeats: int) -> tuple[int, dict[str, tuple[float, float]]]:
    """Activities times periods, and each stage's seconds and megabytes."""
    problem = scsim.load(document)
    network, demand = problem.network, task_for(problem).limits.demand
    everywhere = np.ones(len(network.sites), bool)
    plan = plan_of_quantities(network, demand, everywhere, everywhere, 50.0 * network.can_start)

    def validate() -> None:
        sampler = Sampler(network, problem.settings, "validation")
        assessed(plan, demand, problem, sampler, 1000, Runtime(), True)

    stages: dict[str, Callable[[], object]] = {
        "Loading": partial(scsim.load, document),
        "Building": lambda: Model(ProfitProgramme(task_for(problem))),
        "Validating": validate,
    }
    costs = {name: (median_seconds(work, repeats), _peak(work)) for name, work in stages.items()}
    return network.can_start.size, costs


def _peak(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
