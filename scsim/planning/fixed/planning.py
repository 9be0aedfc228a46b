"""The fixed plan of most expected profit, or of most CVaR."""

import numpy as np

from scsim.model.limits import means_of
from scsim.planning.effort import effort_for, worth_searching
from scsim.planning.fixed.network_scoring import NetworkScorer
from scsim.planning.fixed.quantile_caps import CapLandscape
from scsim.planning.fixed.refinement import refine
from scsim.planning.fixed.scoring import Scorer
from scsim.planning.fixed.tier_scoring import TierScorer
from scsim.planning.islands import search
from scsim.planning.planned import best_under
from scsim.planning.sampling import turns_on_rare_shortages
from scsim.planning.task import Caps, Runtime, Solution, Task


def scorer_for(task: Task) -> Scorer:
    return TierScorer(task) if task.routable else NetworkScorer(task)


def for_refining(scorer: Scorer) -> Scorer:
    """The three-tier climb measures its steps by a shortage's cost. Where that dwarfs all others,
    it would hardly move."""
    general = isinstance(scorer, TierScorer) and turns_on_rare_shortages(scorer.task)
    return NetworkScorer(scorer.task) if general else scorer


def plan_for_realised_profit(task: Task, runtime: Runtime) -> Solution:
    scorer, on = scorer_for(task), task.everything_on
    if not worth_searching(task.network, task.settings):
        runtime.progress("Solving", None, "HiGHS")
        for caps in (_at_means(task), task.caps(on)):
            plan, short = scorer.solver.plan(on, caps)
            if not short:
                return Solution(refine(scorer, on, plan, runtime), True)
        return Solution(task.without_idle_expansions(plan), False)
    if not (utmost := best_under(task, scorer.solver, on)).feasible:
        return utmost
    effort = effort_for(task.network, task.settings)
    landscape = CapLandscape(scorer, effort.genes)
    evolution = search(task, landscape, effort, runtime, landscape.starts())
    on, caps = landscape.decode(evolution.genes)
    plan = refine(for_refining(scorer), on, scorer.plan(on, caps)[0], runtime)
    return Solution(plan, True, evolution)


def _at_means(task: Task) -> Caps:
    network, most = task.network, task.caps(task.everything_on)
    capacity = means_of(network, network.resources.capacity)
    capacity[network.expandable] += means_of(
        network, network.resources.extra_capacity[network.expandable]
    )
    demand = means_of(network, network.demands.demand)
    return Caps(np.minimum(capacity, most.resource), np.minimum(demand, most.demand))
