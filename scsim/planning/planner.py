"""Which way of planning serves which settings."""

import math
from dataclasses import replace

import numpy as np

from scsim.model.limits import mean_limits
from scsim.model.plan import Buffers, Plan
from scsim.planning.fixed.planning import plan_for_realised_profit
from scsim.planning.fixed.service_levels import plan_with_promises
from scsim.planning.in_parts import fixed_in_parts, solved_in_parts
from scsim.planning.joint.constraints import has_slots
from scsim.planning.joint.whole_plan import joint_bound, plan_jointly
from scsim.planning.planned import plan_for_planned_profit, planned_bound
from scsim.planning.programme.holding import is_certain
from scsim.planning.replan.planning import plan_anew
from scsim.planning.replan.replanner import Replanner, horizon_of
from scsim.planning.replan.window import Policy
from scsim.planning.rules.earlier import earlier_rules
from scsim.planning.rules.planning import plan_rules
from scsim.planning.service.promises import Promised, notes_on_promises
from scsim.planning.task import Runtime, Solution, Task


def find_plan(task: Task, runtime: Runtime) -> Solution:
    found = _found(task, runtime)
    return replace(found, notes=(*notes_on_promises(task, found), *found.notes))


def _found(task: Task, runtime: Runtime) -> Solution:
    settings = task.settings
    if settings.policy == "rules":
        task = replace(task, start=earlier_rules(task, runtime.checkpoint))
        return solved_in_parts(task, runtime, plan_rules)
    if settings.policy == "replan":
        return (_plan_anew_for_certain if _has_nothing_to_tune(task) else plan_anew)(task, runtime)
    return fixed_in_parts(task, runtime, _fixed_plan_with_promises)


def _fixed_plan_with_promises(task: Task, runtime: Runtime) -> Solution:
    if task.settings.objective != "planned" and Promised(task.network, task.settings):
        return plan_with_promises(task, runtime, _fixed_plan)
    return _fixed_plan(task, runtime)


def _has_nothing_to_tune(task: Task) -> bool:
    """Nothing is random or promised, and each new plan sees to the end."""
    network, settings = task.network, task.settings
    sees_all = horizon_of(network, settings.replan.horizon) == horizon_of(network, None)
    return sees_all and is_certain(network) and not Promised(network, settings)


def _plan_anew_for_certain(task: Task, runtime: Runtime) -> Solution:
    """The decisions of the best plan, which simulation cannot better, and no buffers."""
    best, points = plan_for_planned_profit(task, runtime).plan, task.network.points.minimum.shape
    none = Buffers(np.zeros(points[0]), *np.zeros((2, *points)), *np.zeros((2, *best.sales.shape)))
    replanner = Replanner(task.network, mean_limits(task.network), None)
    return Solution(replanner.plan_on_means(Policy(best.used, best.expanded, none)), True)


def _fixed_plan(task: Task, runtime: Runtime) -> Solution:
    settings = task.settings
    if settings.reliability.joint is not None and has_slots(task):
        return plan_jointly(task, settings.reliability.joint, runtime)
    # With nothing random, realised profit is planned profit.
    if settings.objective != "planned" and (task.routable or not is_certain(task.network)):
        return plan_for_realised_profit(task, runtime)
    return plan_for_planned_profit(task, runtime)


def upper_bound(task: Task, plan: Plan, runtime: Runtime) -> float:
    """On the objective of any feasible plan, or NaN."""
    seconds = task.settings.search.bound_time
    if seconds == 0 or task.settings.objective != "planned":
        return math.nan
    runtime.progress("Bounding", None, f"HiGHS, for at most {seconds:g} s")
    if task.settings.reliability.joint is not None and has_slots(task):
        return joint_bound(task, task.settings.reliability.joint, plan, seconds)
    return planned_bound(task, plan, seconds)
