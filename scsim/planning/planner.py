"""Which way of planning serves which settings."""

import math

import numpy as np

from scsim.errors import Fault
from scsim.model.accounts import planned_profit
from scsim.model.plan import Plan
from scsim.model.problem import Problem
from scsim.planning.islands import Effort, search
from scsim.planning.milp import ProfitProgramme
from scsim.planning.refinement import refine
from scsim.planning.reliance import RelianceLandscape
from scsim.planning.scoring import PlayedScorer
from scsim.planning.sites import SiteLandscape, routed_plan
from scsim.planning.task import ON, Means, Solution, Task


def unsupported(problem: Problem) -> list[Fault]:
    return []


def find_plan(task: Task, means: Means) -> Solution:
    utmost = routed_plan(task, task.everything_on)
    if task.shortfall(utmost).any():
        return Solution(utmost, feasible=False)
    if task.settings.objective != "planned":
        scorer = PlayedScorer(task)
        landscape = RelianceLandscape(task, scorer)
        evolution = search(task, landscape, Effort(40, 12000, 0.5), means, landscape.starts())
        on, capacities = landscape.decode(evolution.genes)
        return Solution(
            task.plan(*refine(scorer, on, task.routed(capacities), means)), True, evolution
        )
    starts = np.full((1, task.decisions), ON)
    evolution = search(task, SiteLandscape(task), Effort(20, 2000), means, starts)
    plan = routed_plan(task, evolution.genes >= 0.5)
    return Solution(plan, True, evolution)


def upper_bound(task: Task, plan: Plan, means: Means) -> float:
    seconds = task.settings.search.bound_time
    if seconds == 0 or task.settings.objective != "planned":
        return math.nan
    means.progress("Bounding", None, f"HiGHS, for at most {seconds:g} s")
    programme = ProfitProgramme(task)
    bound = programme.solve(seconds, programme.values_of(plan)).bound
    return max(bound, planned_profit(task.network, task.limits, plan))
