"""The fixed plan of most expected profit, or of most CVaR."""

from scsim.planning.effort import effort_for
from scsim.planning.islands import search
from scsim.planning.planned import best_under
from scsim.planning.realised.quantile_caps import CapLandscape
from scsim.planning.realised.refinement import refine
from scsim.planning.realised.scoring import PlayedScorer
from scsim.planning.routing.tier_task import TierTask
from scsim.planning.solvers import solver_for
from scsim.planning.task import Runtime, Solution, Task


def plan_for_realised_profit(task: Task, runtime: Runtime) -> Solution:
    utmost = best_under(task, solver_for(task), task.everything_on)
    if not utmost.feasible:
        return utmost
    tiers = TierTask(task)
    scorer = PlayedScorer(tiers)
    landscape = CapLandscape(tiers, scorer)
    effort = effort_for(task.network, task.settings)
    evolution = search(task, landscape, effort, runtime, landscape.starts())
    on, capacities = landscape.decode(evolution.genes)
    plan = tiers.plan(*refine(scorer, on, tiers.routed(capacities), runtime))
    return Solution(plan, True, evolution)
