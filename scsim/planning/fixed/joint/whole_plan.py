"""The best plan that holds as a whole with a given probability.

HiGHS and then EDE_con share out the risk. A search fits its sample, so its best is then tried with
slightly more and less risk, and the plan is the best of those that provably keep the level.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.plan import Plan
from scsim.planning.effort import joint_effort
from scsim.planning.fixed.joint.allocation import sharing
from scsim.planning.fixed.joint.calibration import whole_plan_probability
from scsim.planning.fixed.joint.constraints import ChanceConstraints
from scsim.planning.fixed.joint.infeasible import most_reliable, too_few_dates, within_all_dates
from scsim.planning.fixed.joint.objectives import at_mean_demand
from scsim.planning.fixed.joint.quantiles import KNOTS
from scsim.planning.fixed.joint.risk_scaling import budget_of
from scsim.planning.fixed.joint.risk_shares import RiskLandscape
from scsim.planning.islands import search
from scsim.planning.planned import best_under, checked_bound, planned_bound, solver_for
from scsim.planning.task import Caps, Runtime, Solution, Task
from scsim.planning.work import affordable_programmes
from scsim.search.evolution import Evolution
from scsim.uncertainty.laws import RISK_SLACK

STAGE = "starts"
_STEPS = 0.1 * 1.25 ** np.arange(24)  # in knots
_FAR_BELOW = (-25, -40, -80, -160, -KNOTS)
_BLENDS = np.geomspace(0.002, 1, 20)
_FEWEST_EVALUATIONS = 300
_WORTH_OF_A_MARGIN = 0.005  # of the objective


def plan_jointly(task: Task, level: float, runtime: Runtime) -> Solution:
    if not best_under(task, solver_for(task), task.everything_on).feasible:
        return most_reliable(task, level, runtime)
    runtime.progress("Sharing out the risk", None, "")
    constraints = ChanceConstraints(task, level)
    if len(constraints.windows.rows):
        cautious = within_all_dates(constraints, runtime)
        if cautious.feasible and (note := too_few_dates(constraints, cautious.plan, level)):
            return Solution(cautious.plan, feasible=False, notes=(note,))
        constraints = ChanceConstraints(task, level, floors=constraints.asked(cautious.plan))
    landscape = RiskLandscape(constraints, budget_of(constraints, runtime.executor))
    genes, evolution = _searched(landscape, runtime)
    if found := _best_that_holds(landscape, genes, level, runtime):
        plan = landscape.objective.refined(*found, runtime)
        within, notes = (task.decisions_of(found[0]), found[1]), tuple(_cautions(constraints))
        return Solution(plan, True, evolution, notes=notes, within=within)
    return replace(most_reliable(task, level, runtime), evolution=evolution)


def joint_bound(task: Task, level: float, plan: Plan, seconds: float) -> float:
    """On the planned profit of any plan that keeps the level."""
    constraints = ChanceConstraints(task, level)
    if constraints.dependence.resampled.all():
        return planned_bound(task, plan, seconds)
    return checked_bound(sharing.joint_bound(constraints, seconds), task, plan)


def _searched(landscape: RiskLandscape, runtime: Runtime) -> tuple[Floats, Evolution | None]:
    """Where a few generations would take minutes, `auto` keeps the best of the starts."""
    task, wanted, starts = (
        landscape.task,
        landscape.task.settings.search,
        _starts(landscape, runtime),
    )
    effort = joint_effort(task.network, task.settings, len(landscape.lower))
    left_open = (wanted.solver, wanted.evaluations, wanted.time_limit) == ("auto", "auto", None)
    if left_open and effort.evaluations < _FEWEST_EVALUATIONS:
        return starts[np.lexsort(landscape.evaluate(starts))[0]], None
    evolution = search(task, landscape, effort, runtime, starts)
    return evolution.genes, evolution


def _starts(landscape: RiskLandscape, runtime: Runtime) -> Floats:
    """An even split, and what HiGHS makes of the budget. Where scenarios show that failures
    overlap more than it knows, it is given more."""
    shape = landscape.lower.shape
    if saved := runtime.checkpoint.restored(
        STAGE, lambda old: old if old["genes"].shape[1:] == shape else None
    ):
        return saved["genes"]
    task, constraints = at_mean_demand(landscape.task), landscape.constraints
    starts, hazard = [], -math.log(constraints.aim)
    for _ in range(3 if landscape.budget.scenarios else 1):
        if found := sharing.most_profitable(task, constraints, hazard, runtime.clock.left() / 6):
            starts.append(landscape.genes_of(found))
            spent = landscape.hazard_spent(starts[-1])
        else:
            spent = 2 * hazard
        if spent < 1.1 * hazard:
            break
        hazard = spent
    if not starts and (
        found := sharing.safest(constraints, task.everything_on, runtime.clock.left() / 6)
    ):
        starts.append(landscape.genes_of(found))
    genes = np.array([*starts, landscape.even_split(task.everything_on)])
    runtime.checkpoint.record(STAGE, {"genes": genes}.copy)
    return genes


def _best_that_holds(
    landscape: RiskLandscape, genes: Floats, level: float, runtime: Runtime
) -> tuple[Plan, Caps] | None:
    """The plan, and the caps within which it keeps the level."""
    task, constraints = landscape.task, landscape.constraints
    # Where each candidate is a slow programme, fewer are tried.
    stride = (
        1 if task.routable else min(1 + 120 // max(affordable_programmes(task.network, 2), 1), 6)
    )
    steps = _STEPS[::stride]
    rises = np.concatenate([steps - 0.5, [-0.5], -0.5 - steps, _FAR_BELOW])
    on, quantities = landscape.around(genes, rises)
    loss, shortfall = landscape.losses(genes, on, quantities)
    if shortfall.any():
        blends = list(_towards_safety(constraints, on[0], quantities[0], _BLENDS[::-stride][::-1]))
        on = np.vstack([on, *(decisions for decisions, _ in blends)])
        quantities = np.vstack([quantities, *(blend for _, blend in blends)])
        loss, shortfall = landscape.losses(genes, on, quantities)
    on, quantities, loss = (part[shortfall == 0] for part in (on, quantities, loss))
    if len(loss) == 0:
        return None
    solver, plans = landscape.objective.new_solver(), []
    for decisions, allowed in zip(on, quantities, strict=True):
        plans.append(solver.plan(decisions, landscape.caps(genes, decisions, allowed))[0])
        decisions[:] = task.decisions_of(plans[-1])
        laws, asked = constraints.laws_under(decisions), constraints.asked(plans[-1])
        allowed[:] = constraints.quantiles.rounded_up(laws, asked)
    likely, proved = whole_plan_probability(constraints, on, quantities, level, runtime)
    loss += _WORTH_OF_A_MARGIN * abs(loss) * (likely < constraints.aim - RISK_SLACK)
    holding = np.flatnonzero(proved >= level - RISK_SLACK)
    if len(holding) == 0:
        return None
    row = holding[np.argmin(loss[holding])]
    return plans[row], constraints.caps(on[row], quantities[row])


def _towards_safety(
    constraints: ChanceConstraints, on: Flags, best: Floats, shares: Floats
) -> Iterator[tuple[Flags, Floats]]:
    """With less risk everywhere a plan falls short, so move towards the safest that does not."""
    everything = constraints.task.everything_on
    for decisions in [on] if on.all() else [on, everything]:
        if safe := sharing.safest(constraints, decisions, math.inf):
            laws = constraints.laws_under(decisions)
            least = constraints.quantiles.rounded_up(laws, safe.quantity, sharing.LP_ERROR)
            for share in shares:
                yield decisions, np.minimum(best + share * (least - best), np.maximum(best, least))


def _cautions(constraints: ChanceConstraints) -> Iterator[str]:
    settings, dependence = constraints.task.settings, constraints.dependence
    if len(constraints.windows.rows):
        yield (
            f"The joint level is for new dates like the history's {constraints.windows.dates:,}. "
            "The plan was fitted to those, so it holds more often on them."
        )
    loose = dependence.resampled.any() or not dependence.exact
    if settings.objective == "planned" and settings.search.bound_time and loose:
        yield (
            "With correlation, history or unlike quantities under one cause, the bound allows for "
            "only part of the joint level, so it overstates the gap."
        )
