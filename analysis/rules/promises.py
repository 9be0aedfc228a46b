"""Whether rules keep `service` and `fill` under the true distribution, seed after seed.

python -m analysis.rules.promises [--seeds N]
"""

import click
import numpy as np

import scsim
from analysis.networks import Document
from scsim.arrays import Floats
from scsim.model.problem import Problem
from scsim.model.scenarios import Sampler
from scsim.model.simulator.simulator import Simulator
from scsim.planning.planner import find_plan
from scsim.planning.service.promises import Promised, combined
from scsim.planning.task import Runtime, task_for

TRUE_SCENARIOS = 400_000


def two_shops() -> Document:
    """A slow supplier that fails, a quick one and a depot. Only the promises call for stock."""
    lanes = [("Far", "Depot", 4, 2), ("Near", "Depot", 6, 1)]
    lanes += [("Depot", "North", 1, 1), ("Depot", "South", 1, 1)]
    stock = [("Depot", 400, 0.5), ("North", 220, 1), ("South", 140, 1)]
    return {
        "periods": 8,
        "policy": "rules",
        "suppliers": {
            "rows": [
                {"name": "Far", "capacity": "outage(0.1, 400, 0, 2)"},
                {"name": "Near", "capacity": "uniform(60, 160)"},
            ]
        },
        "warehouses": {"rows": [{"name": "Depot"}]},
        "retailers": {
            "rows": [
                {"name": "North", "demand": "normal(100, 30)", "service": 0.9},
                {"name": "South", "demand": "uniform(10, 110)", "backlog_cost": 0.1, "fill": 0.95},
            ]
        },
        "lanes": {
            "rows": [dict(zip(("from", "to", "cost", "lead_time"), n, strict=True)) for n in lanes]
        },
        "stock": {
            "rows": [dict(zip(("site", "initial", "holding_cost"), n, strict=True)) for n in stock]
        },
    }


def true_margins(problem: Problem) -> Floats:
    """By how much the tuned rule beats each promised level. NaN if it ends infeasible."""
    network, settings = problem.network, problem.settings
    solution, promised = find_plan(task_for(problem), Runtime()), Promised(network, settings)
    plan, simulator = solution.plan, Simulator(network)
    orders = simulator.orders(plan.asks, plan.used, plan.expanded)
    record = combined(
        promised.record(simulator.outcomes(orders, drawn)[1], drawn)
        for _, drawn in Sampler(network, settings, "validation").blocks(0, TRUE_SCENARIOS)
    )
    return np.where(solution.feasible, 1 - promised.risks(record) - promised.levels, np.nan)


@click.command(help=__doc__)
@click.option("--seeds", default=20)
def main(seeds: int) -> None:
    tightest = []
    for seed in range(seeds):
        margins = true_margins(scsim.load(two_shops(), {"seed": seed}))
        service, fill = margins[:-1].min(), margins[-1]
        click.echo(f"seed {seed}: service {service:+.4f} and fill {fill:+.4f} at the tightest")
        tightest.append(margins.min())
    click.echo(
        f"Every promise holds for {np.sum(np.array(tightest) >= 0)} of {seeds} seeds. The tightest "
        f"is {np.nanmin(tightest):+.4f} to {np.nanmax(tightest):+.4f} from its level."
    )


if __name__ == "__main__":
    main()
