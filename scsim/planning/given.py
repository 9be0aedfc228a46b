"""A plan that was made elsewhere, or for another world, set beside the problem's limits."""

from dataclasses import replace

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.labels import point_labels, resource_labels
from scsim.model.plan import (
    GivenPlan,
    Plan,
    lacking_inputs,
    plan_of_quantities,
    sales_to_new_demand,
)
from scsim.planning.task import Solution, Task

_SLACK = 1e-6  # relative: spreadsheets keep fewer digits than we do
_NAMED = 3


def judged(task: Task, table: GivenPlan) -> Solution:
    """Decisions that are not given follow from the quantities, which are never changed."""
    quantity, rounding, used, expanded = table.quantity, table.rounding, table.used, table.expanded
    network, limits = task.network, task.limits
    is_plant = network.sites.kind == "plant"
    inferred = [
        rule
        for rule, decision, sites in (
            ("a supplier with an order counts as contracted", used, network.sites.supplies),
            ("a plant above its unexpanded limit counts as expanded", expanded, is_plant),
        )
        if decision is None and sites.any()
    ]
    notes = inferred_notes(inferred)
    everywhere = np.ones(len(network.sites), bool)
    if expanded is None:
        above = network.uses.T @ (quantity - rounding) > limits.resource * (1 + _SLACK)
        expanded = ~everywhere
        expanded[network.resources.site[above.any(axis=1)]] = True
        expanded &= is_plant
    plan = plan_of_quantities(
        network, limits.demand, everywhere, expanded, quantity, None, table.held_back
    )
    used = task.without_idle_sites(plan).used if used is None else used
    plan = replace(plan, used=used | (network.sites.fixed_cost == 0))
    passed = limits_passed(task, plan, rounding)
    notes += [f"The plan {passed}. It is measured as it stands."] * bool(passed)
    slack = _slack(task, rounding)
    sales, stock = task.shortfall(plan)
    short = (sales > limits.required * _SLACK + slack[network.demands.point]).any()
    short |= task.lacks_stock(plan, stock, network.points.minimum * _SLACK + slack)
    return Solution(plan, not (passed or short), notes=tuple(notes))


def inferred_notes(inferred: list[str]) -> list[str]:
    return [f"No `sites` table says otherwise, so {', and '.join(inferred)}."] * bool(inferred)


def in_world_of(task: Task, plan: Plan, demand: Floats) -> Plan:
    """Quantities that were planned for this `demand`, with the task's sales and stock."""
    network, now = task.network, task.limits.demand
    quantity = plan.quantity * network.can_start
    # Where it chose to count on less than the limit of demand, it still does.
    cautious = (plan.stock[network.demands.point] > 0) & (plan.sales < demand * (1 - _SLACK))
    most_sales = np.where(cautious & np.logical_not(task.terms.firm), plan.sales, np.inf)
    return plan_of_quantities(
        network, now, plan.used, plan.expanded, quantity, most_sales, plan.held_back
    )


def limits_passed(task: Task, plan: Plan, rounding: Floats) -> str:
    """Where the plan asks for more than there is, as in "is above its limits at ...". Or ""."""
    network, limits, slack = task.network, task.limits, _slack(task, rounding)
    resources, points, selling = network.resources, network.points, network.demands.point
    limit = limits.under(network, plan.used, plan.expanded)
    over_limit = network.uses.T @ (plan.quantity - rounding) > limit * (1 + _SLACK)
    sales = sales_to_new_demand(network, limits.demand, plan.sales)
    over_demand = sales > limits.demand * (1 + _SLACK) + slack[selling]
    lacking = lacking_inputs(network, plan) > _SLACK * (network.takes.T @ plan.quantity) + slack

    def places(kinds: list[str], labels: list[str], where: Flags) -> list[str]:
        return [
            f"{kinds[row].removeprefix('emergency_')} {labels[row]} in period {network.periods[t]}"
            for row, t in np.argwhere(where)
        ]

    kinds, at_points = network.sites.kind[points.site], point_labels(network, plain=True)
    of_resources = np.where(resources.to < 0, network.sites.kind[resources.site], "lane")
    above = places(of_resources.tolist(), resource_labels(network, plain=True), over_limit)
    above += places(kinds[selling].tolist(), [at_points[p] for p in selling], over_demand)
    found = {
        "is above its limits at": above,
        "takes more than it has at": places(kinds.tolist(), at_points, lacking),
    }
    return ", and ".join(f"{text} {_listed(named)}" for text, named in found.items() if named)


def _slack(task: Task, rounding: Floats) -> Floats:
    """By point and period: what rounding can make of the amount that is there."""
    network = task.network
    moved = network.arrivals(rounding) - network.points.arriving + network.takes.T @ rounding
    return np.asarray(np.where(network.points.keeps[:, None], moved.cumsum(axis=1), moved))


def _listed(places: list[str]) -> str:
    more = f" and {len(places) - _NAMED:,} more" if len(places) > _NAMED else ""
    return ", ".join(places[:_NAMED]) + more
