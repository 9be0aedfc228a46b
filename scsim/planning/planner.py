"""The policies that there are, and finding a plan under one of them."""

import math
from dataclasses import replace

from scsim.model.plan import Plan
from scsim.model.settings import POLICY_NAMES
from scsim.planning.fixed.joint.constraints import has_slots
from scsim.planning.fixed.joint.whole_plan import joint_bound
from scsim.planning.fixed.policy import FixedPlan
from scsim.planning.planned import planned_bound
from scsim.planning.policy import Policy
from scsim.planning.replan.policy import Replanning
from scsim.planning.rules.policy import OrderingRules
from scsim.planning.service.promises import notes_on_promises
from scsim.planning.task import Runtime, Solution, Task

POLICIES: dict[str, Policy] = {p.name: p for p in (FixedPlan(), OrderingRules(), Replanning())}


def register(policy: Policy) -> None:
    """One that is defined elsewhere. Do so before `scsim.results` is imported, in each process."""
    POLICIES[policy.name] = policy
    POLICY_NAMES.append(policy.name)


def find_plan(task: Task, runtime: Runtime) -> Solution:
    found = POLICIES[task.settings.policy].find(task, runtime)
    return replace(found, notes=(*notes_on_promises(task, found), *found.notes))


def upper_bound(task: Task, plan: Plan, runtime: Runtime) -> float:
    """On the objective of any feasible plan, or NaN."""
    seconds = task.settings.search.bound_time
    if seconds == 0 or task.settings.objective != "planned":
        return math.nan
    runtime.progress("Bounding", None, f"HiGHS, for at most {seconds:g} s")
    if task.settings.reliability.joint is not None and has_slots(task):
        return joint_bound(task, task.settings.reliability.joint, plan, seconds)
    return planned_bound(task, plan, seconds)
