"""Which way of planning serves which settings."""

import math
from dataclasses import replace

from scsim.model.plan import Plan
from scsim.planning.in_parts import solved_in_parts
from scsim.planning.joint.constraints import has_slots
from scsim.planning.joint.whole_plan import joint_bound, plan_jointly
from scsim.planning.planned import plan_for_planned_profit, planned_bound
from scsim.planning.policies.promises import Promised, note_on
from scsim.planning.policies.replan.planning import plan_anew
from scsim.planning.policies.rules.earlier import earlier_rules
from scsim.planning.policies.rules.planning import plan_rules
from scsim.planning.realised.planning import plan_for_realised_profit
from scsim.planning.realised.promising import plan_with_promises
from scsim.planning.task import Runtime, Solution, Task


def find_plan(task: Task, runtime: Runtime) -> Solution:
    settings = task.settings
    if settings.policy == "rules":
        task = replace(task, start=earlier_rules(task, runtime.checkpoint))
        found = solved_in_parts(task, runtime, plan_rules)
        if found.missed is None:
            return found
        return replace(found, notes=(note_on(found.missed, task.network, settings), *found.notes))
    if settings.policy == "replan":
        return plan_anew(task, runtime)
    if settings.objective != "planned" and Promised(task.network, settings):
        return plan_with_promises(task, runtime, _fixed_plan)
    return _fixed_plan(task, runtime)


def _fixed_plan(task: Task, runtime: Runtime) -> Solution:
    settings = task.settings
    if settings.reliability.joint is not None and has_slots(task):
        return plan_jointly(task, settings.reliability.joint, runtime)
    if settings.objective != "planned":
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
