"""Ten times the lanes, periods or scenarios at equal evaluations."""

import tracemalloc

import scsim
from analysis.benchmarks.routing import candidates, scsim_routing
from analysis.benchmarks.table import Row, median_seconds
from analysis.networks import USUAL, Size, label, varied_network
from scsim.planning.task import task_for
from scsim.planning.three_tier.routing.tier_task import TierTask

MORE_LANES: Size = (47, 22, 48, 26, 2)
MORE_PERIODS: Size = (15, 7, 15, 8, 20)
SEARCH = {"objective": "expected", "search.evaluations": 10_000}


def measure(quick: bool) -> list[Row]:
    repeats = 1 if quick else 3
    usual = _run(USUAL, 1000, repeats)
    rows = []
    for what, size, scenarios in (
        ("lanes", MORE_LANES, 1000),
        ("periods", MORE_PERIODS, 1000),
        ("scenarios", USUAL, 10_000),
    ):
        seconds, megabytes = _run(size, scenarios, repeats)
        slower, larger = seconds / usual[0], megabytes / usual[1]
        rows.append(
            Row(
                f"Ten times the {what}, `objective=expected`",
                f"{slower:.1f}× the time, {larger:.1f}× the memory",
                f"{label(USUAL)}: {usual[0]:.1f} s, {usual[1]:.0f} MB",
                "12×",
                max(slower, larger) <= 12,
            )
        )
    base = _routing(USUAL)
    for what, size in (("lanes", MORE_LANES), ("periods", MORE_PERIODS)):
        slower = _routing(size) / base
        work, peer = f"Ten times the {what}, routing alone", f"{label(USUAL)}: {1e6 * base:.0f} µs"
        rows.append(Row(work, f"{slower:.1f}× the time", peer, "20×", slower <= 20))
    return rows


def _run(size: Size, scenarios: int, repeats: int) -> tuple[float, float]:
    """Seconds, and the most megabytes that the run itself allocates."""
    counts = {"planning": scenarios, "validation": scenarios}
    problem = scsim.load(varied_network(size), SEARCH | {"scenarios": counts})
    seconds = median_seconds(lambda: scsim.run(problem, ray="off"), repeats)
    tracemalloc.start()
    scsim.run(problem, ray="off")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def _routing(size: Size) -> float:
    problem = scsim.load(varied_network(size), {"objective": "expected"})
    task = TierTask(task_for(problem))
    batch = candidates(problem, 1000)
    return median_seconds(scsim_routing(task, batch)) / len(batch.plant)
