"""Which way of planning serves which settings."""

import math

import numpy as np

from scsim.model.accounts import planned_profit
from scsim.model.plan import Plan
from scsim.planning.effort import effort_for
from scsim.planning.islands import search
from scsim.planning.joint.allocation import joint_bound
from scsim.planning.joint.ladders import Ladders
from scsim.planning.joint.whole_plan import plan_jointly
from scsim.planning.programme.profit import ProfitProgramme
from scsim.planning.realised.quantile_caps import CapLandscape
from scsim.planning.realised.refinement import refine
from scsim.planning.realised.scoring import PlayedScorer
from scsim.planning.routing.flows import FlowLandscape
from scsim.planning.routing.router import Router
from scsim.planning.routing.sites import SiteLandscape, routed_plan
from scsim.planning.task import ON, Runtime, Solution, Task

_SOLVER_ERROR = 1e-6  # relative: how far below a plan's profit HiGHS's tolerances may put a bound


def find_plan(task: Task, runtime: Runtime) -> Solution:
    settings = task.settings
    effort = effort_for(task.network, settings)
    if settings.reliability.joint is not None:
        return plan_jointly(task, settings.reliability.joint, effort, runtime)
    utmost = routed_plan(task, task.everything_on)
    if task.shortfall(utmost).any():
        return Solution(utmost, feasible=False)
    if settings.search.solver == "exact":
        return _solve_exactly(task, utmost, runtime)

    if settings.objective != "planned":
        scorer = PlayedScorer(task)
        caps = CapLandscape(task, scorer)
        evolution = search(task, caps, effort, runtime, caps.starts())
        on, capacities = caps.decode(evolution.genes)
        return Solution(
            task.plan(*refine(scorer, on, task.routed(capacities), runtime)), True, evolution
        )
    if settings.search.encoding == "flows":
        flows = FlowLandscape(task)
        evolution = search(task, flows, effort, runtime)
        plan = task.plan(*flows.settled(evolution.genes))
        note = (
            f"The search over flows ended {evolution.violation:.3g} units from feasible, so this "
            "is the nearest plan within the limits. search.encoding=limits does far better."
        )
        feasible = not task.shortfall(plan).any()
        return Solution(plan, feasible, evolution, notes=(note,) * (evolution.violation > 0))
    starts = np.full((1, task.decisions), ON)
    evolution = search(task, SiteLandscape(task), effort, runtime, starts)
    return Solution(routed_plan(task, evolution.genes >= 0.5), True, evolution)


def _solve_exactly(task: Task, start: Plan, runtime: Runtime) -> Solution:
    """HiGHS picks the sites. The router then gives flows that owe nothing to its tolerances."""
    runtime.progress("Solving", None, "HiGHS")
    programme = ProfitProgramme(task)
    answer = programme.solve(runtime.clock.left(), programme.values_of(start))
    runtime.clock.ran_out |= answer.timed_out
    plans = [start]
    if answer.values is not None:
        decisions = answer.values[programme.on]
        # A site that is on by less than HiGHS's tolerance may still be needed for `min_fill`.
        plans = [routed_plan(task, decisions > least) for least in (0.5, 1e-12)] + plans
    plan = max(
        (plan for plan in plans if not task.shortfall(plan).any()),
        key=lambda plan: planned_profit(task.network, task.limits, plan),
    )
    return Solution(plan, True, bound=_checked(answer.bound, task, plan))


def upper_bound(task: Task, plan: Plan, runtime: Runtime) -> float:
    """On the objective of any feasible plan, or NaN."""
    seconds, level = task.settings.search.bound_time, task.settings.reliability.joint
    if seconds == 0 or task.settings.objective != "planned":
        return math.nan
    runtime.progress("Bounding", None, f"HiGHS, for at most {seconds:g} s")
    if level is not None and (ladders := Ladders(task, level)).independent:
        return _checked(joint_bound(ladders, seconds), task, plan)
    programme = ProfitProgramme(task)
    return _checked(programme.solve(seconds, programme.values_of(plan)).bound, task, plan)


def _checked(bound: float, task: Task, plan: Plan) -> float:
    """The bound from HiGHS, or the profit with every site open for free if that is lower."""
    profit = planned_profit(task.network, task.limits, plan)
    if bound < profit - _SOLVER_ERROR * max(1, abs(profit)):
        bound = math.nan  # a feasible plan passes it, so it proves nothing
    everything = task.capacities(task.everything_on[None])
    for_free = Router(task.network, task.limits).profits(everything)[0][0]
    return max(float(np.fmin(bound, for_free)), profit)
