"""Routing the candidates of a real search: scsim's network simplex, OR-Tools and HiGHS.

Each peer builds its model once, a period at a time, and then only has capacities changed. HiGHS
goes on from its last basis. Repeated candidates are left out, so no cache plays a part.
"""

from collections.abc import Callable
from unittest.mock import patch

import highspy
import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

import scsim
from analysis.benchmarks.table import Row, median_seconds
from analysis.networks import LARGE, USUAL, label, varied_network
from scsim.arrays import Floats, Ints
from scsim.planning.fixed.tier_scoring import TierScorer
from scsim.planning.task import task_for
from scsim.planning.three_tier.routing.router import Capacities, Router
from scsim.planning.three_tier.routing.tier_task import TierTask

Routing = Callable[[], Floats]
COST_SCALE, FLOW_SCALE = 100, 1000  # OR-Tools takes whole numbers


def measure(quick: bool) -> list[Row]:
    rows = []
    for size, count in ((USUAL, 2000), (LARGE, 60 if quick else 300)):
        for objective in ("planned", "expected"):
            problem = scsim.load(varied_network(size), {"objective": objective})
            task = TierTask(task_for(problem))
            batch = candidates(problem, count)
            ways = {"": scsim_routing, "OR-Tools": _or_tools, "HiGHS": _highs}
            routings = {name: way(task, batch) for name, way in ways.items()}
            micros = {
                name: 1e6 * median_seconds(routing, 3) / len(batch.plant)
                for name, routing in routings.items()
            }
            for peer in ("OR-Tools", "HiGHS"):
                np.testing.assert_allclose(routings[peer](), routings[""](), rtol=1e-4, atol=50)
            ours = micros.pop("")
            ratio = min(micros.values()) / ours
            rows.append(
                Row(
                    f"Routing a candidate, {label(size)}, {objective}",
                    f"{ours:,.0f} µs ({ratio:.1f}×)",
                    ", ".join(f"{name} {value:,.0f} µs" for name, value in micros.items()),
                    "3×",
                    ratio >= 3,
                )
            )
    return rows


def candidates(problem: scsim.Problem, count: int) -> Capacities:
    """Some runs of consecutive candidates, from the start of a search to its end."""
    played = problem.settings.objective != "planned"
    owner, method = (TierScorer, "losses") if played else (Router, "profits")
    with patch.object(owner, method, autospec=True, side_effect=getattr(owner, method)) as spy:
        search = {"bound_time": 0, "evaluations": 4000}
        with patch("scsim.planning.fixed.planning.refine", lambda scorer, on, plan, _: plan):
            scsim.run(scsim.load(problem, {"search": search}), ray="off")
    batches = [call.args[-1] for call in spy.call_args_list]
    if played:
        batches = list(map(spy.call_args.args[0].tiers.by_site, batches))
    parts = [np.concatenate(part) for part in zip(*batches, strict=True)]
    runs = np.array_split(np.arange(len(parts[0])), 10)
    rows = np.concatenate([run[: count // 10] for run in runs])
    return Capacities(*(part[rows] for part in parts))


def scsim_routing(task: TierTask, batch: Capacities) -> Routing:
    router = Router(task.network, task.limits)
    return lambda: router.profits(batch)[0] + router.all_sales_lost


def _arcs(task: TierTask, n: int) -> tuple[Ints, Ints, Floats]:
    """Tails, heads and costs of a circulation through node 0. Arcs with capacities are first."""
    network = task.network
    sizes = np.array([1, *network.shape[:2], *network.shape[1:3]])
    root, supplier, intake, outlet, retailer = np.split(np.arange(sizes.sum()), sizes.cumsum()[:-1])
    making = network.plants.production_cost[:, n]
    blocks: list[tuple[Ints, Ints, Floats | float]] = [
        (root, supplier, 0.0),
        (intake, outlet, making),
        (intake, outlet, making + network.plants.expansion_unit_cost[:, n]),
        (retailer, root, -(network.retailers.price + network.retailers.lost_sale_cost)[:, n]),
        (supplier[:, None], intake, network.supply_cost[:, :, n]),
        (outlet[:, None], retailer, network.delivery_cost[:, :, n]),
    ]
    tails, heads, costs = np.hstack([np.reshape(np.broadcast_arrays(*b), (3, -1)) for b in blocks])
    return tails.astype(np.int64), heads.astype(np.int64), costs


def _capacities(task: TierTask, batch: Capacities) -> Floats:
    """Over (period, candidate, arc)."""
    usual = np.minimum(batch.plant, task.limits.plant)
    parts = [batch.supplier, usual, batch.plant - usual, batch.demand]
    return np.concatenate(parts, axis=1).transpose(2, 0, 1).copy()


def _or_tools(task: TierTask, batch: Capacities) -> Routing:
    capacities = np.rint(FLOW_SCALE * _capacities(task, batch)).astype(np.int64)
    bounded, solvers = np.arange(capacities.shape[2], dtype=np.int32), []
    for n, period in enumerate(capacities):
        tails, heads, costs = _arcs(task, n)
        solvers.append(SimpleMinCostFlow())
        solvers[-1].add_arcs_with_capacity_and_unit_cost(
            tails, heads, np.full(len(costs), period.max()), np.rint(COST_SCALE * costs).astype(int)
        )

    def profit(solver: SimpleMinCostFlow, row: Ints) -> float:
        solver.set_arc_capacities(bounded, row)
        solver.solve()
        return -float(solver.optimal_cost()) / COST_SCALE / FLOW_SCALE

    return lambda: np.sum(
        [[profit(s, row) for row in rows] for s, rows in zip(solvers, capacities, strict=True)], 0
    )


def _highs(task: TierTask, batch: Capacities) -> Routing:
    capacities = _capacities(task, batch)
    bounded, solvers = np.arange(capacities.shape[2], dtype=np.int32), []
    zeros = np.zeros(len(bounded))
    for n in range(len(capacities)):
        tails, heads, costs = _arcs(task, n)
        arcs, nodes = len(costs), int(tails.max()) + 1
        model = highspy.HighsLp()
        model.num_col_, model.num_row_, model.col_cost_ = arcs, nodes, costs
        model.col_lower_, model.col_upper_ = np.zeros(arcs), np.full(arcs, np.inf)
        model.row_lower_ = model.row_upper_ = np.zeros(nodes)
        model.a_matrix_.start_ = np.arange(0, 2 * arcs + 1, 2)
        model.a_matrix_.index_ = np.column_stack([tails, heads]).ravel()
        model.a_matrix_.value_ = np.tile([-1.0, 1.0], arcs)
        solvers.append(highspy.Highs())
        solvers[-1].setOptionValue("output_flag", False)
        solvers[-1].setOptionValue("presolve", "off")
        solvers[-1].passModel(model)

    def profit(solver: highspy.Highs, row: Floats) -> float:
        solver.changeColsBounds(len(bounded), bounded, zeros, row)
        solver.run()
        return -float(solver.getObjectiveValue())

    return lambda: np.sum(
        [[profit(s, row) for row in rows] for s, rows in zip(solvers, capacities, strict=True)], 0
    )
