"""A plan that was made elsewhere, or for another world, set beside the problem's limits."""

from dataclasses import replace

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.labels import point_labels, resource_labels
from scsim.model.plan import Plan, Rule, lacking_inputs, plan_of_quantities, sales_to_new_demand
from scsim.model.settings import Settings
from scsim.planning.task import Solution, Task

_SLACK = 1e-6  # relative: spreadsheets keep fewer digits than we do
_NAMED = 3


def judged(
    task: Task,
    quantity: Floats,
    rounding: Floats,
    used: Flags | None,
    expanded: Flags | None,
    held_back: Floats | None = None,
) -> Solution:
    """`rounding` is how far each quantity may be from the number that it was rounded from.

    Decisions that are not given follow from the quantities, and no quantity is ever changed.
    """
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
    notes = [f"No `sites` table says otherwise, so {', and '.join(inferred)}."] if inferred else []
    everywhere = np.ones(len(network.sites), bool)
    if expanded is None:
        above = network.uses.T @ (quantity - rounding) > limits.resource * (1 + _SLACK)
        expanded = ~everywhere
        expanded[network.resources.site[above.any(axis=1)]] = True
        expanded &= is_plant
    plan = plan_of_quantities(
        network, limits.demand, everywhere, expanded, quantity, None, held_back
    )
    used = task.without_idle_sites(plan).used if used is None else used
    plan = replace(plan, used=used | (network.sites.fixed_cost == 0))
    passed = _limits_passed(task, plan, rounding)
    notes += [f"The plan {passed}. It is measured as it stands."] * bool(passed)
    slack = _slack(task, rounding)
    sales, stock = task.shortfall(plan)
    short = (sales > limits.required * _SLACK + slack[network.demands.point]).any()
    short |= task.lacks_stock(plan, stock, network.points.minimum * _SLACK + slack)
    return Solution(plan, not (passed or short), notes=tuple(notes))


def settings_for(settings: Settings, has_rules: bool) -> tuple[Settings, list[str]]:
    """Those of a problem, under the policy of a plan that is given for it. And what to say."""
    if not has_rules:
        note = (
            "These quantities were tested as a fixed plan, which is asked for whatever happens. "
            f"That says nothing of policy: {settings.policy}, which reacts: to test that, validate "
            "its result without --plan."
        )
        return settings.model_copy(update={"policy": "fixed"}), [note] * settings.reacts
    levels = settings.reliability
    kept = type(levels)(service=levels.service, fill=levels.fill, plant_limit=levels.plant_limit)
    unused = [
        f"reliability.{name}"
        for name, level in levels
        if isinstance(level, float) and level != getattr(kept, name) and level > 0
    ]
    note = f"Rules ask for more than may come, so they are not held to {' or '.join(unused)}."
    objective = "expected" if settings.objective == "planned" else settings.objective
    changes = {"policy": "rules", "objective": objective, "reliability": kept}
    return settings.model_copy(update=changes), [note] * bool(unused)


def following(task: Task, rule: Rule, used: Flags | None, expanded: Flags | None) -> Solution:
    """Rules that were made elsewhere. The plan's quantities are still to be played out."""
    network = task.network
    everywhere, nothing = np.ones(len(network.sites), bool), np.zeros(network.can_start.shape)
    plan = plan_of_quantities(network, task.limits.demand, everywhere, ~everywhere, nothing)
    plan, inferred = task.without_idle_sites(replace(plan, rule=rule)), []
    if used is not None:
        plan = replace(plan, used=used | (network.sites.fixed_cost == 0))
    elif len(task.to_use):
        inferred.append("only the sites with a rule are used")
    if expanded is not None:
        plan = replace(plan, expanded=expanded)
    elif len(task.to_expand):
        inferred.append("no plant is expanded")
    notes = [f"No `sites` table says otherwise, so {', and '.join(inferred)}."] if inferred else []
    return Solution(plan, True, notes=tuple(notes))


def carried_over(task: Task, plan: Plan, demand: Floats) -> Solution:
    """A plan that was made for this `demand`, with the sales and stock of the task's world."""
    network, now = task.network, task.limits.demand
    quantity = plan.quantity * network.can_start
    late = "What would now arrive after the last period is left out of the plan."
    notes = [late] * bool((quantity != plan.quantity).any() and plan.rule is None)
    # Where it chose to count on less than the limit of demand, it still does.
    cautious = (plan.stock[network.demands.point] > 0) & (plan.sales < demand * (1 - _SLACK))
    most_sales = np.where(cautious & np.logical_not(task.terms.firm), plan.sales, np.inf)
    moved = plan_of_quantities(
        network, now, plan.used, plan.expanded, quantity, most_sales, plan.held_back
    )
    passed = "" if plan.rule else _limits_passed(task, moved, np.zeros(quantity.shape))
    if passed and task.settings.objective == "planned":
        notes.append(f"In this world the plan {passed}, so its planned profit is out of reach.")
    return Solution(replace(moved, rule=plan.rule), not passed, notes=tuple(notes))


def _limits_passed(task: Task, plan: Plan, rounding: Floats) -> str:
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
