"""A large network with default settings, beside the plan that a simpler rule gives."""

import tempfile
from dataclasses import replace
from pathlib import Path

import xarray as xr

import scsim
from analysis.benchmarks.processes import as_file, command
from analysis.benchmarks.table import Row
from analysis.networks import LARGE, USUAL, label, varied_network
from scsim.model.scenarios import Sampler
from scsim.model.simulator.simulator import Simulator
from scsim.results.values import plan_of
from scsim.uncertainty.distributions import Distributions, fixed
from scsim.uncertainty.marginals import law_of

FRESH = 100_000
LEVEL = 0.9


def measure(quick: bool) -> list[Row]:
    size = USUAL if quick else LARGE
    document = varied_network(size)
    problem = scsim.load(document)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        costs, results = [], []
        for goal in ("objective=expected", f"reliability.joint={LEVEL}"):
            costs.append(command(folder, "run", as_file(document, folder), f"--set={goal}"))
            results.append(scsim.validate(folder / "result.nc", scenarios=FRESH, ray="off"))
    expected, joint = results
    average = _profit_of_average_plan(problem)
    even = even_split(problem, LEVEL)
    gains = (
        (
            f"expected profit {expected.expected_profit.item():,.0f}",
            f"average values: {average:,.0f}",
        ),
        (
            f"planned profit {joint.planned_profit.item():,.0f} (gap {joint.gap.item():.2%}), "
            f"holds {joint.joint_reliability.item():.1%}",
            f"even split: {even.planned_profit.item():,.0f}",
        ),
    )
    better = expected.expected_profit > average, joint.planned_profit > even.planned_profit
    return [
        Row(
            f"{label(size)}, {goal}",
            f"{cost.seconds:.0f} s, {cost.all_megabytes:,.0f} MB in all processes; {ours}",
            peer,
            "5 min, 4 GB, a better plan",
            bool(wins) and cost.seconds <= 300 and cost.all_megabytes <= 4000,
        )
        for goal, cost, (ours, peer), wins in zip(
            ("expected", f"joint {LEVEL}"), costs, gains, better, strict=True
        )
    ]


def even_split(problem: scsim.Problem, level: float) -> xr.Dataset:
    """The optimal plan in which every supplier and plant takes the same risk (Bonferroni)."""
    each = 1 - (1 - level) / problem.network.resources.capacity.size
    levels = {"default": each, "joint": None, "plant_limit": "total"}
    return scsim.run(
        scsim.load(problem, {"reliability": levels, "search.solver": "exact"}), ray="off"
    )


def _profit_of_average_plan(problem: scsim.Problem) -> float:
    """Of the optimal plan for a world in which everything is at its mean."""
    network = problem.network

    def at_mean(cells: Distributions) -> Distributions:
        return Distributions.of(cells.each(lambda cell: fixed(law_of(cell).mean), object))

    resources, demands = network.resources, network.demands
    capacity, extra = at_mean(resources.capacity), at_mean(resources.extra_capacity)
    certain = replace(
        network,
        resources=replace(resources, capacity=capacity, extra_capacity=extra),
        demands=replace(demands, demand=at_mean(demands.demand)),
    )
    plan = plan_of(scsim.run(replace(problem, network=certain, source=None), ray="off"), certain)
    simulator = Simulator(network)
    orders = simulator.orders(plan.asks, plan.used, plan.expanded)
    blocks = Sampler(network, problem.settings, "validation").blocks(0, FRESH)
    return float(sum(simulator.profits(orders, drawn).sum() for _, drawn in blocks) / FRESH)
