"""Two-stage capacitated facility location: EDE_con and HiGHS, with the same time and cores."""

import os

import scsim
from analysis.benchmarks.table import Row
from analysis.location_files import TWO_STAGE_BEST_KNOWN, files_in, read_two_stage
from analysis.networks import DATA
from scsim.model.accounts import planned_profit
from scsim.planning.planned import best_under, solver_for
from scsim.planning.programme.mixed import ProfitProgramme
from scsim.planning.task import task_for

PROVED = "PSC1-C1-50"


def measure(quick: bool) -> list[Row]:
    seconds, rows = 10 if quick else 60, []
    for name, file in files_in(DATA / "data" / "two-stage", TWO_STAGE_BEST_KNOWN).items():
        problem = scsim.load(
            read_two_stage(file), {"search": {"time_limit": seconds, "bound_time": 0}}
        )
        ours = -scsim.run(problem, ray="local").planned_profit.item()
        peer, best = _highs(problem, seconds), TWO_STAGE_BEST_KNOWN[name]
        above = ours / best - 1
        rows.append(
            Row(
                f"{name}, {seconds} s: cost, and its excess over {best:,}",
                f"{ours:,.0f} ({above:.2%})",
                f"HiGHS {peer:,.0f} ({peer / best - 1:.2%})",
                "0.1%" if name == PROVED else "cheaper, and 0.5%",
                above <= 0.001 if name == PROVED else above <= 0.005 and ours < peer,
            )
        )
    return rows or [Row("Two-stage files", f"not run: none in {DATA.name}/data", "", "", None)]


def _highs(problem: scsim.Problem, seconds: float) -> float:
    """With every core, and its flows routed afresh, which can only make them cheaper."""
    task = task_for(problem)
    programme = ProfitProgramme(task)
    values = programme.solve(seconds, threads=os.cpu_count(), parallel="on").values
    on = task.everything_on if values is None else values[programme.on] > 0.5
    return -planned_profit(task.network, task.limits, best_under(task, solver_for(task), on).plan)
