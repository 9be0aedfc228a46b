"""What can be said, and planned, where a joint level is out of reach."""

import math
from dataclasses import replace

import numpy as np

from scsim.arrays import Floats
from scsim.model.limits import limits_of
from scsim.model.plan import Plan
from scsim.planning.fixed.joint.allocation import sharing
from scsim.planning.fixed.joint.calibration import whole_plan_probability
from scsim.planning.fixed.joint.constraints import ChanceConstraints, has_slots
from scsim.planning.fixed.joint.objectives import at_mean_demand
from scsim.planning.fixed.joint.quantiles import HAIR, KNOTS
from scsim.planning.planned import best_under, solver_for
from scsim.planning.programme.mixed import ProfitProgramme
from scsim.planning.task import Runtime, Solution, Task
from scsim.uncertainty.history import dates_for
from scsim.uncertainty.laws import RISK_SLACK

_HOPELESS = 1e-3  # a probability below which plans are not told apart


def within_all_dates(constraints: ChanceConstraints, runtime: Runtime) -> Solution:
    """The best plan that asks no series of a history for more than its smallest value."""
    task, rows = at_mean_demand(constraints.task), constraints.windows.rows
    lowest = np.full(len(constraints.slot), np.inf)
    lowest[rows] = constraints.quantiles.quantity[rows, 0]
    on = task.everything_on
    usual = constraints.caps(on, lowest[constraints.usual_law])
    expanded = constraints.caps(on, lowest[constraints.expanded_law])
    resource = np.minimum(task.limits.resource, usual.resource)
    limits = replace(
        task.limits,
        resource=resource,
        expanded=np.maximum(np.minimum(task.limits.expanded, expanded.resource), resource),
        demand=np.minimum(task.limits.demand, usual.demand),
    )
    task = replace(task, limits=limits)
    if task.decisions:
        programme = ProfitProgramme(task)
        values = programme.solve(runtime.clock.left() / 6, None, **sharing.NODE_LIMIT).values
        on = on if values is None else values[programme.on] > 0.5
    return best_under(task, solver_for(task), on)


def too_few_dates(constraints: ChanceConstraints, plan: Plan, level: float) -> str:
    """Why even this plan, which every past date allows, fails too often. Empty if it does not."""
    asked = constraints.by_law(
        constraints.task.decisions_of(plan)[None], constraints.asked(plan)[None]
    )
    holding = float(constraints.windows.holding(constraints.quantiles.risks(asked))[0])
    if holding >= level - RISK_SLACK:
        return ""
    dates = constraints.windows.dates
    digits = next((n for n in range(2, 9) if 0 < round(holding, n) < level), 9)
    separate = math.log(max(holding, 1e-300)) / math.log(dates / (dates + 1))  # as if independent
    return (
        f"The history's {dates:,} planning dates support a joint level of about "
        f"{holding:.{digits}f} at most. That is how often new dates allow this plan, which asks no "
        f"series for more than its smallest past value. Level {level:g} needs about "
        f"{dates_for(level ** (1 / separate)):,} dates. Lower reliability.joint, plan fewer "
        "periods, or give more dates or distributions."
    )


def most_reliable(task: Task, level: float, runtime: Runtime) -> Solution:
    """The plan that meets `min_fill` and `minimum` and holds most often, whatever it earns."""
    wider, on = _without_the_joint_level(task), task.everything_on
    solver = solver_for(wider)
    utmost = best_under(wider, solver, on)
    if not (utmost.feasible and has_slots(wider)):
        return replace(best_under(task, solver_for(task), on), feasible=False)
    constraints = ChanceConstraints(wider, _HOPELESS)
    quantiles, laws = constraints.quantiles, constraints.laws_under(on)

    def within(quantities: Floats) -> tuple[Plan, float]:
        return solver.plan(on, constraints.caps(on, quantities))

    # Least hazard is best for independent sites, and equal risks where they all fail together.
    low, high, plans = 0.0, float(KNOTS), [utmost.plan]
    for _ in range(24 if task.routable else 12):
        middle = (low + high) / 2
        even, short = within(quantiles.between_knots(laws, np.full(len(laws), middle)))
        low, high, plans = (middle, high, plans) if short else (low, middle, [even])
    if safe := sharing.safest(constraints, on, math.inf):
        safer, short = within(quantiles.rounded_up(laws, safe.quantity, sharing.LP_ERROR))
        plans += [] if short else [safer]
    asked = np.array([constraints.asked(plan) for plan in plans])
    decisions = np.array([task.decisions_of(plan) for plan in plans])
    likely, proved = whole_plan_probability(constraints, decisions, asked, level, runtime)
    best = int(np.argmax(likely))
    use = task.network.uses.T @ plans[best].quantity
    if proved[best] >= level - RISK_SLACK and (use <= task.caps(on).resource * (1 + HAIR)).all():
        note = (
            "The joint level leaves almost no room, so this plan was chosen for reliability alone."
        )
        return Solution(plans[best], feasible=True, notes=(note,))
    asks = {"min_fill": task.limits.required, "the minimum stock": task.network.points.minimum}
    needs = [name for name, values in asks.items() if values.any()]
    meets = f"meets {' and '.join(needs)} and " if needs else ""
    note = (
        f"No plan was found that {meets}is proved to "
        f"hold as a whole with probability {level:g}. The best probability found is "
        f"{math.floor(likely[best] * 1e4) / 1e4:g}, and this is that plan. "
        f"Lower {' or '.join(['reliability.joint', *needs])}, or add capacity."
    )
    return Solution(plans[best], feasible=False, notes=(note,))


def _without_the_joint_level(task: Task) -> Task:
    """Demand keeps its limits."""
    levels = task.settings.reliability
    unpromised = {"joint": None, "default": 0.0 if levels.default == "auto" else levels.default}
    settings = task.settings.model_copy(
        update={"reliability": levels.model_copy(update=unpromised)}
    )
    wider = limits_of(task.network, settings)
    return Task(
        task.network,
        settings,
        replace(task.limits, resource=wider.resource, expanded=wider.expanded),
    )
